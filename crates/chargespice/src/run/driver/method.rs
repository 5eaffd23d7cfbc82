//! Chooses between following every cycle of a clocked circuit and following its envelope.

use chargespice_engine::Circuit;
use chargespice_netlist::statement::{Analysis, AnalysisKind};
use chargespice_netlist::{Diagnostic, Result};

use crate::input::Switching;
use crate::run::job::Job;
use crate::run::measure;

/// The most cycles that `auto` simulates one by one.
const FEW_CYCLES: f64 = 50_000.0;
/// The same where a measurement needs real cycles at a time that no envelope can know in advance.
const AFFORDABLE_CYCLES: f64 = 2e6;
/// A longer period is a load's and not a converter's, and measurements look inside its cycles.
const SLOW_PERIOD: f64 = 1e-4;
/// Below this many, the choice is not worth a word.
const UNREMARKABLE_CYCLES: f64 = 1000.0;

/// How a transient is advanced.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Method {
    /// Every step is solved.
    Steps,
    /// The same, but a periodic circuit that has settled repeats its last cycle.
    Replay,
    /// Single clock cycles are solved, with leaps between them.
    Envelope,
}

pub(crate) fn has_slow_rhythm(circuit: &Circuit) -> bool {
    circuit.clock().is_some_and(|clock| clock.period > SLOW_PERIOD)
}

/// Whether a measurement may look inside any cycle.
pub(crate) fn needs_every_cycle(job: &Job, circuit: &Circuit) -> bool {
    has_slow_rhythm(circuit) && job.statements.measures.iter().any(measure::reads_at_unknown_time)
}

/// The method for an analysis, and what to tell the user of the choice.
pub(crate) fn choose(
    job: &Job,
    analysis: &Analysis,
    circuit: &Circuit,
) -> Result<(Method, Option<String>)> {
    let AnalysisKind::Tran(tran) = analysis.kind else { return Ok((Method::Steps, None)) };
    let cycles = circuit.clock().map(|clock| (tran.stop / clock.period).round());
    let most_cycles = if needs_every_cycle(job, circuit) { AFFORDABLE_CYCLES } else { FEW_CYCLES };
    Ok(match (job.settings.switching, cycles) {
        (Switching::Cycle, _) => (Method::Steps, None),
        (Switching::Envelope(_), Some(_)) => (Method::Envelope, None),
        (Switching::Envelope(span), None) => {
            let problem = if circuit.is_clocked() {
                "its clocks have no cycle in common"
            } else {
                "it has no clock"
            };
            return Err(Diagnostic::at(
                span,
                format!("this circuit has no envelope to follow: {problem}"),
            ));
        }
        (Switching::Auto, None) => (
            Method::Replay,
            circuit.is_clocked().then(|| {
                "the clocks have no cycle in common, so every cycle is simulated".to_owned()
            }),
        ),
        (Switching::Auto, Some(cycles)) if cycles > most_cycles => {
            let note = format!(
                "{cycles:.2e} cycles are followed as an envelope, so waveforms are cycle averages; .zoom shows real cycles"
            );
            (Method::Envelope, Some(note))
        }
        (Switching::Auto, Some(cycles)) => (
            Method::Replay,
            (cycles > UNREMARKABLE_CYCLES)
                .then(|| format!("the {cycles} cycles are followed one by one")),
        ),
    })
}

//! Chooses between following every cycle of a clocked circuit and following its envelope.

use chargespice_engine::Circuit;
use chargespice_netlist::statement::{Analysis, AnalysisKind};
use chargespice_netlist::{Diagnostic, Result};

use crate::input::Switching;
use crate::run::job::Job;

/// The most cycles that `auto` simulates one by one.
const FEW_CYCLES: f64 = 50_000.0;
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

/// The method for an analysis, and what to tell the user of the choice.
pub(crate) fn choose(
    job: &Job,
    analysis: &Analysis,
    circuit: &Circuit,
) -> Result<(Method, Option<String>)> {
    let AnalysisKind::Tran(tran) = analysis.kind else { return Ok((Method::Steps, None)) };
    let cycles = circuit.clock().map(|clock| (tran.stop / clock.period).round());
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
        (Switching::Auto, Some(cycles)) if cycles > FEW_CYCLES => {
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

//! Chooses between following every cycle of a clocked circuit and following its envelope.

use chargespice_engine::Circuit;
use chargespice_netlist::statement::{Analysis, AnalysisKind};
use chargespice_netlist::{Diagnostic, Result};

use crate::job::Job;
use crate::settings::Switching;

/// The most cycles that `auto` simulates one by one.
const FEW_CYCLES: f64 = 50_000.0;
/// Below this many, the choice is not worth a word.
const UNREMARKABLE_CYCLES: f64 = 1000.0;

/// Whether the analysis is run as an envelope, and what to tell the user of the choice.
pub(super) fn choose(
    job: &Job,
    analysis: &Analysis,
    circuit: &Circuit,
) -> Result<(bool, Option<String>)> {
    let AnalysisKind::Tran(tran) = analysis.kind else { return Ok((false, None)) };
    let cycles = circuit.clock().map(|clock| (tran.stop / clock.period).round());
    Ok(match (job.settings.switching, cycles) {
        (Switching::Cycle, _) => (false, None),
        (Switching::Envelope(_), Some(_)) => (true, None),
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
            false,
            circuit.is_clocked().then(|| {
                "the clocks have no cycle in common, so every cycle is simulated".to_owned()
            }),
        ),
        (Switching::Auto, Some(cycles)) if cycles > FEW_CYCLES => {
            let note = format!(
                "{cycles:.2e} cycles are followed as an envelope, so waveforms are cycle averages; .zoom shows real cycles"
            );
            (true, Some(note))
        }
        (Switching::Auto, Some(cycles)) => (
            false,
            (cycles > UNREMARKABLE_CYCLES)
                .then(|| format!("the {cycles} cycles are followed one by one")),
        ),
    })
}

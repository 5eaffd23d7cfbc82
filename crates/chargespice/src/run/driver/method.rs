//! Chooses which cycles of a transient are all solved, and which may be averaged.

use chargespice_engine::{Circuit, FreeLeadIn, LeadIn, Rhythms};
use chargespice_netlist::statement::{Analysis, AnalysisKind, Transient};
use chargespice_netlist::{Diagnostic, Result};

use crate::build::Assembled;
use crate::input::Switching;
use crate::run::job::Job;
use crate::run::measure;

/// The most cycles of a converter that `auto` simulates one by one.
const FEW_CYCLES: f64 = 50_000.0;
/// A longer period is a load's and not a converter's, and measurements look inside its cycles.
const SLOW_PERIOD: f64 = 1e-4;
/// Below this many, the choice is not worth a word.
const UNREMARKABLE_CYCLES: f64 = 1000.0;
/// The most periods of a load that are all solved for a measurement that may read any of them.
const AFFORDABLE_PERIODS: f64 = 2e6;

/// How a transient is advanced.
#[derive(Clone, Default)]
pub(crate) struct Method {
    /// What may be averaged. `None` if every step must be solved.
    pub rhythms: Option<Rhythms>,
    /// Whether a periodic circuit that has settled repeats its last cycle instead.
    pub may_replay: bool,
    /// How cycles before the start time of `.tran` may be leapt over, though the later ones are solved.
    pub lead_in: Option<LeadIn>,
    pub free_lead_in: Option<FreeLeadIn>,
    /// Whether it is known from the start that waveforms will be averages.
    pub is_envelope: bool,
    /// Why every cycle is solved, if some of them could be averaged.
    pub why_every_cycle: Option<&'static str>,
    /// What to tell the user of the choice.
    pub note: Option<String>,
}

impl Method {
    /// The shortest period of a source or a converter that may be skipped.
    pub fn skipped_period(&self, circuit: &Circuit) -> Option<f64> {
        let rhythms = self.rhythms.as_ref()?;
        let converter = circuit.clock().filter(|_| rhythms.has_envelope());
        converter.map(|clock| clock.period).or(rhythms.fastest())
    }
}

/// Whether a measurement may look inside any period of a rhythm.
pub(crate) fn needs_every_period(job: &Job) -> bool {
    measure::any_reads_at_unknown_time(&job.statements.measures)
}

fn has_converter(circuit: &Circuit) -> bool {
    circuit.clock().is_some_and(|clock| clock.period <= SLOW_PERIOD)
}

pub(crate) fn choose(job: &Job, analysis: &Analysis, assembled: &Assembled) -> Result<Method> {
    let (AnalysisKind::Tran(tran), circuit) = (&analysis.kind, &assembled.circuit) else {
        return Ok(Method::default());
    };
    let period = circuit.clock().map(|clock| clock.period);
    let is_converter = has_converter(circuit);
    let cycles = period.map(|period| (tran.stop / period).round());
    let rhythms = |has_envelope| Rhythms::new(circuit, tran.stop, tran.spacing(), has_envelope);
    if let Some(element) = circuit.element_with_history() {
        return with_history(job, circuit.element_name(element), cycles);
    }
    match job.settings.switching {
        Switching::Cycle => Ok(Method {
            why_every_cycle: Some("`.options switching=cycle` asks for that"),
            ..Method::default()
        }),
        Switching::Envelope(span) if period.is_none() => {
            Err(Diagnostic::at(span, no_envelope(circuit)))
        }
        Switching::Envelope(_) => {
            let mut rhythms = rhythms(is_converter);
            if !is_converter {
                rhythms.demand(circuit, tran.stop);
            }
            Ok(Method { rhythms: Some(rhythms), is_envelope: true, ..Method::default() })
        }
        Switching::Auto => {
            let rhythms = rhythms(is_converter && cycles > Some(FEW_CYCLES));
            Ok(automatic(job, assembled, rhythms, tran))
        }
    }
}

/// No cycle can be skipped, since the `element` delays a waveform or counts.
fn with_history(job: &Job, element: &str, cycles: Option<f64>) -> Result<Method> {
    let why = format!("`{element}` remembers more than one cycle shows");
    if let Switching::Envelope(span) = job.settings.switching {
        return Err(Diagnostic::at(span, format!("this circuit has no envelope to follow: {why}")));
    }
    let note = cycles.filter(|&cycles| cycles > UNREMARKABLE_CYCLES);
    let note =
        note.map(|cycles| format!("the {cycles} cycles are followed one by one, since {why}"));
    Ok(Method {
        why_every_cycle: Some("an element delays a waveform or counts"),
        note,
        ..Method::default()
    })
}

fn automatic(job: &Job, assembled: &Assembled, mut rhythms: Rhythms, tran: &Transient) -> Method {
    let (circuit, count) = (&assembled.circuit, |period: f64| (tran.stop / period).round());
    let period = circuit.clock().map(|clock| clock.period);
    let mut why_every_cycle =
        (circuit.is_clocked() && period.is_none() && rhythms.fastest().is_none())
            .then_some("the clocks have no cycle in common");
    if let Some(periods) = rhythms.fastest().map(count).filter(|_| !rhythms.has_envelope()) {
        if needs_every_period(job) && periods < AFFORDABLE_PERIODS {
            why_every_cycle = Some("a measurement reads the circuit at a time that others give");
            rhythms.forbid_driven();
        } else if periods <= FEW_CYCLES && rhythms.fastest() <= Some(SLOW_PERIOD) {
            rhythms.forbid_driven();
        }
    }
    let averaged = if rhythms.has_envelope() { period } else { rhythms.fastest() }.map(count);
    let is_envelope = averaged > Some(FEW_CYCLES);
    let note = match (averaged, period.map(count)) {
        (Some(cycles), _) => is_envelope.then(|| format!(
            "{cycles:.2e} cycles are followed as an envelope, so waveforms are cycle averages; .zoom shows real cycles"
        )),
        (None, Some(cycles)) => (cycles > UNREMARKABLE_CYCLES)
            .then(|| {
                let why = why_every_cycle.map_or(String::new(), |why| format!(", since {why}"));
                format!("the {cycles} cycles are followed one by one{why}")
            }),
        (None, None) => why_every_cycle.map(|why| format!("{why}, so every cycle is simulated")),
    };
    // A battery never settles, and its charger may have a rhythm of its own.
    let may_replay = !is_envelope && assembled.parts.is_empty();
    let may_lead_in =
        may_replay && why_every_cycle.is_none() && job.statements.snapshots.is_empty();
    let lead_in =
        LeadIn::new(circuit, tran.start, tran.stop, has_converter(circuit)).filter(|_| may_lead_in);
    let free_lead_in = FreeLeadIn::new(circuit, tran.start, tran.stop).filter(|_| may_lead_in);
    Method {
        rhythms: Some(rhythms),
        may_replay,
        lead_in,
        free_lead_in,
        is_envelope,
        why_every_cycle,
        note,
    }
}

fn no_envelope(circuit: &Circuit) -> String {
    let problem =
        if circuit.is_clocked() { "its clocks have no cycle in common" } else { "it has no clock" };
    format!("this circuit has no envelope to follow: {problem}")
}

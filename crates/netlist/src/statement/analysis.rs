//! `.op`, `.dc`, `.ac` and `.tran`.

use super::sweep::{Sweep, count, logarithmic, read_spacing};
use crate::diagnostic::{Diagnostic, Result};
use crate::fields::{Fields, Unit};
use crate::limits::SWEEP_POINTS;
use crate::source::Span;

/// The kinds of analysis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    /// An operating point.
    Op,
    /// A DC sweep.
    Dc,
    /// A frequency sweep.
    Ac,
    /// A transient.
    Tran,
}

impl Domain {
    /// The keyword, without its dot.
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Op => "op",
            Self::Dc => "dc",
            Self::Ac => "ac",
            Self::Tran => "tran",
        }
    }

    pub(super) fn read(fields: &mut Fields) -> Option<Self> {
        [Self::Op, Self::Dc, Self::Ac, Self::Tran]
            .into_iter()
            .find(|domain| fields.keyword(domain.keyword()))
    }
}

/// The fields of `.tran`.
#[derive(Clone, Copy, Debug)]
pub struct Transient {
    /// The spacing wanted in the output, or zero.
    pub step: f64,
    /// When to stop.
    pub stop: f64,
    /// When to start keeping waveforms.
    pub start: f64,
    /// The longest step, or infinity.
    pub max_step: f64,
    /// `uic`: start from the initial conditions, with no operating point.
    pub uic: bool,
    /// LTspice's `startup`: ramp the DC supplies up from zero.
    pub startup: bool,
}

/// An analysis and its arguments.
#[derive(Clone, Debug)]
pub enum AnalysisKind {
    /// `.op`.
    Op,
    /// `.dc`, with its sweeps innermost first.
    Dc(Vec<Sweep>),
    /// `.ac`, with its frequencies.
    Ac(Vec<f64>),
    /// `.tran`.
    Tran(Transient),
}

/// One analysis to run.
#[derive(Clone, Debug)]
pub struct Analysis {
    /// What to run.
    pub kind: AnalysisKind,
    /// Its card.
    pub span: Span,
}

impl Analysis {
    /// The kind of analysis.
    pub fn domain(&self) -> Domain {
        match self.kind {
            AnalysisKind::Op => Domain::Op,
            AnalysisKind::Dc(_) => Domain::Dc,
            AnalysisKind::Ac(_) => Domain::Ac,
            AnalysisKind::Tran(_) => Domain::Tran,
        }
    }

    pub(super) fn read(keyword: &str, fields: &mut Fields) -> Result<Self> {
        let kind = match keyword {
            "dc" => AnalysisKind::Dc(read_sweeps(fields)?),
            "ac" => AnalysisKind::Ac(read_frequencies(fields)?),
            "tran" => AnalysisKind::Tran(read_transient(fields)?),
            _ => AnalysisKind::Op,
        };
        Ok(Self { kind, span: fields.card() })
    }
}

fn read_sweeps(fields: &mut Fields) -> Result<Vec<Sweep>> {
    let mut sweeps = vec![Sweep::read(fields, false)?];
    while !fields.is_done() && sweeps.len() < 3 {
        sweeps.push(Sweep::read(fields, false)?);
    }
    let points: f64 = sweeps.iter().map(|sweep| sweep.values.len() as f64).product();
    count(points - 1.0, fields.card())?;
    Ok(sweeps)
}

fn read_frequencies(fields: &mut Fields) -> Result<Vec<f64>> {
    let card = fields.card();
    let mut frequencies = Vec::new();
    if fields.keyword("list") {
        while frequencies.is_empty() || fields.has_value() && frequencies.len() < SWEEP_POINTS {
            frequencies.push(fields.list_value("a frequency", Unit::Plain)?);
        }
    } else {
        if fields.has_value() {
            return Err(fields.wanted("dec, oct, lin or list"));
        }
        let spacing = read_spacing(fields);
        let points = fields.value("the number of points", Unit::Plain)?;
        let start = fields.value("the first frequency", Unit::Plain)?;
        let stop = fields.value("the last frequency", Unit::Plain)?;
        frequencies = match spacing {
            Some(ratio) => logarithmic(start, stop, ratio, points, card)?,
            None => {
                let last = count(points - 1.0, card)?;
                (0..=last).map(|i| start + (stop - start) * i as f64 / last.max(1) as f64).collect()
            }
        };
        // The sweep ends where the user asked, even between two points of the series.
        if spacing.is_some() && frequencies.last().is_some_and(|&last| last < stop * (1.0 - 1e-9)) {
            frequencies.push(stop);
        }
    }
    if frequencies[0] < 0.0 || !frequencies.is_sorted() {
        return Err(Diagnostic::at(card, "frequencies must not be negative, and must rise"));
    }
    Ok(frequencies)
}

fn read_transient(fields: &mut Fields) -> Result<Transient> {
    let mut times = vec![fields.value("the time to stop at", Unit::Seconds)?];
    while times.len() < 4 && fields.has_value() {
        times.push(fields.value("a time", Unit::Seconds)?);
    }
    // LTspice's short form gives only the time to stop at.
    if times.len() == 1 {
        times.insert(0, 0.0);
    }
    times.resize(4, 0.0);
    let max_step = if times[3] == 0.0 { f64::INFINITY } else { times[3] };
    let mut tran = Transient {
        step: times[0],
        stop: times[1],
        start: times[2],
        max_step,
        uic: false,
        startup: false,
    };
    while !fields.is_done() {
        if fields.keyword("uic") || fields.keyword("skipbp") {
            tran.uic = true;
        } else if fields.keyword("startup") {
            tran.startup = true;
        } else if fields.keyword("steady") || fields.keyword("nodiscard") {
            fields.warn(Diagnostic::at(
                fields.last(),
                "this is not supported; the run goes on to its stop time",
            ));
        } else {
            return Err(fields.wanted("uic or startup"));
        }
    }
    if times.iter().any(|&time| time < 0.0) || tran.stop <= tran.start {
        return Err(Diagnostic::at(
            fields.card(),
            "the stop time must come after the start, and no time may be negative",
        )
        .hint("the form is .tran STEP STOP [START [MAX_STEP]]"));
    }
    Ok(tran)
}

impl Transient {
    /// The wanted time between rows.
    pub fn spacing(&self) -> f64 {
        if self.step > 0.0 { self.step } else { self.stop / 1000.0 }
    }
}

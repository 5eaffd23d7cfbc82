//! What each charger and cell did in a transient.

use chargespice_chargers::Phase;

/// In seconds. Anything shorter is the solver settling on a mode.
const SHORTEST_PHASE: f64 = 1e-6;

/// What one charger did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Charge {
    /// The element, such as `x1`.
    pub element: String,
    /// The part.
    pub part: String,
    /// Its phases, in order and without gaps.
    pub phases: Vec<PhaseSpan>,
    /// The die's highest temperature, in °C.
    pub peak_die_temperature: f64,
}

/// A stretch of time in one phase.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PhaseSpan {
    /// The phase.
    pub phase: Phase,
    /// When it began, in seconds.
    pub start: f64,
    /// When it ended.
    pub end: f64,
    /// The charge that the charger put out meanwhile, in ampere-hours.
    pub delivered: f64,
}

/// What one cell went through.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CellSummary {
    /// The element, such as `xb`.
    pub element: String,
    /// The cell.
    pub part: String,
    /// Its state of charge at the start and at the end.
    pub soc: (f64, f64),
    /// Its lowest and highest state of charge.
    pub soc_range: (f64, f64),
    /// Its terminal voltage at the start and at the end.
    pub voltage: (f64, f64),
    /// Its highest temperature, in °C.
    pub peak_temperature: f64,
}

impl Charge {
    /// The charge put out in all, in ampere-hours.
    pub fn delivered(&self) -> f64 {
        self.phases.iter().map(|span| span.delivered).sum()
    }

    /// Adds a stretch of time. A phase that was over in an instant gives way to the next.
    pub(crate) fn extend(&mut self, mut span: PhaseSpan) {
        let merges = |last: &mut PhaseSpan, phase| {
            last.phase == phase || last.end - last.start < SHORTEST_PHASE
        };
        while let Some(last) = self.phases.pop_if(|last| merges(last, span.phase)) {
            (span.start, span.delivered) = (last.start, last.delivered + span.delivered);
        }
        self.phases.push(span);
    }

    /// When a charge first ended, by its current or by its timer.
    pub fn terminated_at(&self) -> Option<f64> {
        self.first(Phase::Standby)
    }

    /// When a phase first began.
    pub fn first(&self, phase: Phase) -> Option<f64> {
        self.phases.iter().find(|span| span.phase == phase).map(|span| span.start)
    }
}

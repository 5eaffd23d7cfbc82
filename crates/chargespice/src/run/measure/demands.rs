//! The real cycles that measurements need from an envelope.

use crate::run::trace::Trace;

/// What a measurement compares.
#[derive(Clone, Copy)]
pub(crate) enum Level {
    Fixed(f64),
    /// A waveform, by the place of its statistics in an envelope's points.
    Followed(usize),
}

impl Level {
    /// `None` for a formula of the time alone, which needs no cycle to be known.
    pub(super) fn of(trace: &Trace) -> Option<Self> {
        trace.place_of_statistics().map(Self::Followed).or(trace.constant().map(Self::Fixed))
    }
}

#[derive(Default)]
pub(crate) struct Demands {
    /// The cycles that hold these times.
    pub times: Vec<f64>,
    /// Those in which one of a pair reaches the other.
    pub crossings: Vec<[Level; 2]>,
}

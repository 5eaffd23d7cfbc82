//! The kinds of comparator that the chips share.

use chargespice_engine::plugin::Watch;

/// Where a thermistor's pin is, from the bottom up.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Zone {
    /// So low that the temperature is not watched.
    Grounded,
    Hot,
    #[default]
    Inside,
    Cold,
}

/// The edges between the zones, each with its hysteresis.
pub(crate) struct Window {
    pub off: (f64, f64),
    pub hot: (f64, f64),
    pub cold: (f64, f64),
}

impl Zone {
    /// The window's edges are exact on the way out, and have their hysteresis on the way back.
    pub fn next(
        self,
        v: f64,
        Window { off, hot, cold }: &Window,
        watch: &mut Watch,
    ) -> Option<Self> {
        match self {
            Self::Grounded if watch.above(v, off.0 + off.1) => Some(Self::Hot),
            Self::Hot if watch.below(v, off.0) => Some(Self::Grounded),
            Self::Hot if watch.above(v, hot.0 + hot.1) => Some(Self::Inside),
            Self::Inside if watch.below(v, hot.0) => Some(Self::Hot),
            Self::Inside if watch.above(v, cold.0) => Some(Self::Cold),
            Self::Cold if watch.below(v, cold.0 - cold.1) => Some(Self::Inside),
            _ => None,
        }
    }
}

/// A change in a comparator that must hold for a time before it counts.
pub(crate) enum Filtered {
    /// It started or stopped holding: the new deadline, if any.
    Pending(Option<f64>),
    Expired,
}

/// Watches a comparator that holds while `margin` is positive. If it starts to hold now, it
/// counts at `new_deadline`.
pub(crate) fn filter(
    deadline: Option<f64>,
    (margin, hysteresis): (f64, f64),
    new_deadline: f64,
    watch: &mut Watch,
) -> Option<Filtered> {
    if watch.flips(deadline.is_some(), margin, -hysteresis, 0.0) {
        return Some(Filtered::Pending(deadline.is_none().then_some(new_deadline)));
    }
    deadline.is_some_and(|deadline| watch.reached(deadline)).then_some(Filtered::Expired)
}

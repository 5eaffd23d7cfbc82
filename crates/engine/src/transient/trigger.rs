//! Marks the cycles of a circuit that makes its own rhythm, as an oscilloscope does.

use super::{Parabola, Segment};
use crate::tuning::free_running::{LONGEST_CYCLE, TRIGGER_LEVELS};

/// Sees a voltage rise through a level, once it has been well below it.
#[derive(Clone, Copy)]
pub(crate) struct Trigger {
    pub unknown: usize,
    low: f64,
    level: f64,
    is_armed: bool,
}

impl Trigger {
    pub fn new(unknown: usize, (least, most): (f64, f64)) -> Self {
        let at = |share: f64| least + share * (most - least);
        Self {
            unknown,
            low: at(TRIGGER_LEVELS.start),
            level: at(TRIGGER_LEVELS.end),
            is_armed: false,
        }
    }

    pub fn arm_if_below(&mut self, x: &[f64]) {
        self.is_armed = x[self.unknown] < self.level;
    }

    /// The time at which it fires within a step.
    pub fn follow(&mut self, segment: &Segment) -> Option<f64> {
        let curve = segment.curve_at(self.unknown);
        self.is_armed |= curve.end < self.low;
        if !self.is_armed || curve.end < self.level {
            return None;
        }
        self.is_armed = false;
        let margin =
            Parabola { start: curve.start - self.level, end: curve.end - self.level, ..curve };
        Some(segment.time(margin.root()))
    }
}

/// A rhythm that has been found, and may stop at any time.
pub(super) struct OwnRhythm {
    pub trigger: Trigger,
    pub period: f64,
    /// The time since its trigger last fired.
    pub silence: f64,
}

impl OwnRhythm {
    /// Takes in a step, and tells whether the rhythm goes on.
    pub fn follow(&mut self, segment: &Segment) -> bool {
        let has_fired = self.trigger.follow(segment).is_some();
        self.silence = if has_fired { 0.0 } else { self.silence + segment.end - segment.start };
        self.silence < LONGEST_CYCLE * self.period
    }
}

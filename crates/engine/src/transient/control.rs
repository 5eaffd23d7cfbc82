//! Chooses the length of each step from the errors of the last ones.

use super::Start;
use crate::system::System;
use crate::tuning::step_size::*;

/// The power of the step with which the error grows, and that just after a corner.
const ORDER: f64 = 3.0;
const CORNER_ORDER: f64 = 2.0;

/// The length of the next step, and the limits on it.
pub(super) struct StepControl {
    /// The length to try next.
    pub next: f64,
    /// The next corner of a source, which no step may pass.
    pub corner: f64,
    /// The longest step that the user and the devices allow until `corner`.
    pub longest: f64,
    /// The longest step that the user allows.
    pub max_step: f64,
    /// The shortest time of interest.
    pub resolution: f64,
    floor: f64,
}

impl StepControl {
    pub fn new(start: &Start, system: &System) -> Self {
        Self {
            next: start.resolution,
            corner: 0.0,
            longest: start.max_step,
            max_step: start.max_step,
            resolution: start.resolution,
            floor: start.step_floor(system),
        }
    }

    /// The shortest step that can be told apart from `time`.
    pub fn shortest(&self, time: f64) -> f64 {
        (MIN_ROUNDINGS * f64::EPSILON * time).max(self.floor)
    }

    /// The end and the length of the next try from `time`. It leaves no sliver before `target`.
    pub fn propose(&self, time: f64, target: f64, limit: f64) -> (f64, f64) {
        let (wanted, gap) = (self.next.min(self.longest).min(limit), target - time);
        let end = match gap / wanted {
            ..=1.0 => target,
            ..=2.0 => time + 0.5 * gap,
            _ => time + wanted,
        };
        // Rounding must not make the same step look like another, which needs new factors.
        let is_wanted = (end - time - wanted).abs() <= SAME_LENGTH * wanted;
        (end, if is_wanted { wanted } else { end - time })
    }
}

/// The tries at one step.
pub(super) struct Tries {
    follows_restart: bool,
    holds_length: bool,
    /// The length and the error of the last try that was too inaccurate.
    rejected: Option<(f64, f64)>,
}

impl Tries {
    pub fn new(follows_restart: bool, holds_length: bool) -> Self {
        Self { follows_restart, holds_length, rejected: None }
    }

    /// The factor for the step after a good one, whose `error` is in units of the tolerance.
    pub fn after_success(&self, error: f64, was_first_try: bool) -> f64 {
        let factor = (SAFETY / error.cbrt()).min(if was_first_try { MAX_GROWTH } else { 1.0 });
        if self.holds_length && HOLD.contains(&factor) { 1.0 } else { factor }
    }

    /// The factor for another try, after one of `h` that erred too much.
    pub fn after_rejection(&mut self, h: f64, error: f64) -> f64 {
        let order = match self.rejected.replace((h, error)) {
            Some((longer, larger)) if longer > h => {
                ((larger / error).ln() / (longer / h).ln()).clamp(1.0, ORDER)
            }
            _ if self.follows_restart => CORNER_ORDER,
            _ => ORDER,
        };
        (SAFETY * error.powf(-order.recip())).max(MAX_SHRINK)
    }
}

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
    /// The length with which the last step would have just met the tolerance.
    ideal: f64,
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
            ideal: f64::INFINITY,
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
    pub has_failed: bool,
    /// The length and the error of the last try that was too inaccurate.
    rejected: Option<(f64, f64)>,
}

impl Tries {
    pub fn new(follows_restart: bool, holds_length: bool) -> Self {
        Self { follows_restart, holds_length, has_failed: false, rejected: None }
    }

    /// The step after a good one of `h`, whose `error` is in units of the tolerance.
    pub fn after_success(&self, control: &mut StepControl, h: f64, error: f64) -> f64 {
        let room = error.cbrt().recip();
        // Towards an edge, each step must be shorter than the last (Gustafsson, 1994).
        let before = std::mem::replace(&mut control.ideal, h * room);
        let trend =
            if self.follows_restart || before.is_infinite() { 1.0 } else { h * room / before };
        let most = if self.has_failed { 1.0 } else { MAX_GROWTH };
        let factor = (SAFETY * room * trend.clamp(TREND.start, TREND.end)).min(most);
        if self.holds_length && HOLD.contains(&factor) { h } else { h * factor }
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

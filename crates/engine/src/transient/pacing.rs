//! Chooses the length of the next step from the errors of the last ones.

const SAFETY: f64 = 0.85;
const MAX_GROWTH: f64 = 6.0;
const MAX_SHRINK: f64 = 0.1;
/// The power of the step with which the error grows, and that just after a corner.
const ORDER: f64 = 3.0;
const CORNER_ORDER: f64 = 2.0;
/// Where factors are costly, a step keeps its length unless it could change by more than this.
const HOLD: std::ops::Range<f64> = 0.9..1.7;

/// The tries at one step.
pub(super) struct Pacing {
    follows_restart: bool,
    holds_length: bool,
    /// The length and the error of the last try that was too inaccurate.
    refused: Option<(f64, f64)>,
}

impl Pacing {
    pub fn new(follows_restart: bool, holds_length: bool) -> Self {
        Self { follows_restart, holds_length, refused: None }
    }

    /// The factor for the step after a good one, whose `error` is in units of the tolerance.
    pub fn after_success(&self, error: f64, was_first_try: bool) -> f64 {
        let factor = (SAFETY / error.cbrt()).min(if was_first_try { MAX_GROWTH } else { 1.0 });
        if self.holds_length && HOLD.contains(&factor) { 1.0 } else { factor }
    }

    /// The factor for another try, after one of `h` that erred too much.
    pub fn after_refusal(&mut self, h: f64, error: f64) -> f64 {
        let order = match self.refused.replace((h, error)) {
            Some((longer, larger)) if longer > h => {
                ((larger / error).ln() / (longer / h).ln()).clamp(1.0, ORDER)
            }
            _ if self.follows_restart => CORNER_ORDER,
            _ => ORDER,
        };
        (SAFETY * error.powf(-order.recip())).max(MAX_SHRINK)
    }
}

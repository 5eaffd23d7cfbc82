//! What the multipliers of a cycle say about a leap over many.
//!
//! The logarithm of a multiplier is a pole of the envelope, with the cycle as the unit of time. Like
//! a step, a leap damps a growing pole that it does not resolve, and misjudges one that rings.

use std::f64::consts::FRAC_PI_2;

use num_complex::Complex64;

use crate::tuning::floquet::*;

/// A corrected leap of `θ` radians adds `LEAP_GAIN × θ⁴` to the logarithm of an amplitude.
const LEAP_GAIN: f64 = 0.25;

/// The poles of the envelope at one cycle.
pub(super) struct Floquet {
    poles: Vec<Complex64>,
    /// The cycles left in the run, and those since the circuit was last disturbed.
    left: f64,
    age: f64,
    allowed_loss: f64,
}

impl Floquet {
    pub fn new(multipliers: Vec<Complex64>, (left, age): (f64, f64), reltol: f64) -> Self {
        let lasting = multipliers
            .into_iter()
            .filter(|multiplier| multiplier.norm() > LASTING && multiplier.im >= 0.0);
        let poles = lasting
            .map(|multiplier| Complex64::new(multiplier.norm().ln(), multiplier.arg().abs()))
            .collect();
        Self { poles, left, age, allowed_loss: LOSS_IN_RELTOLS * reltol }
    }

    fn growing(&self) -> impl Iterator<Item = Complex64> {
        let grows =
            |pole: &Complex64| pole.re * self.left > NOTABLE_GROWTH && pole.re > NEUTRAL * pole.im;
        self.poles.iter().copied().filter(grows)
    }

    /// The fastest growth of an oscillation that lasts several cycles.
    pub fn oscillation(&self) -> Option<Complex64> {
        let oscillating = self.growing().filter(|pole| pole.im > pole.re && pole.im < FRAC_PI_2);
        oscillating.max_by(|a, b| a.re.total_cmp(&b.re))
    }

    /// The fastest growth that does not oscillate, or zero.
    pub fn divergence(&self) -> f64 {
        self.growing().filter(|pole| pole.im <= pole.re).map(|pole| pole.re).fold(0.0, f64::max)
    }

    /// Whether a disturbance grows within so few cycles that real ones can show what comes of it.
    pub fn grows_fast(&self) -> bool {
        let limit =
            |pole: &Complex64| if pole.im < FRAC_PI_2 { FAST_GROWTH } else { SUBHARMONIC_GROWTH };
        self.poles.iter().any(|pole| pole.re >= limit(pole))
    }

    /// For each pole that may still ring: its radians in a leap, and over its life.
    fn ringing(&self, cycles: f64) -> impl Iterator<Item = (f64, f64)> {
        let alive = self.poles.iter().filter(|pole| -pole.re * self.age < DECAY);
        let angles = alive
            .map(move |pole| (pole.im * cycles, pole.im * self.left.min(pole.re.abs().recip())));
        angles.filter(|&(angle, lifetime)| angle < UNEXCITED_ANGLE && lifetime > SHORT_LIFE)
    }

    /// The `error` of a leap, weighted by the number of such errors that ringing adds up.
    pub fn weigh(&self, error: f64, cycles: f64) -> f64 {
        self.ringing(cycles).fold(error, |worst, (angle, lifetime)| {
            let loss = lifetime * LEAP_GAIN * angle.powi(3) / self.allowed_loss;
            worst.max(loss.min(error * lifetime / SHORT_LIFE))
        })
    }

    /// Whether the correction to third order, which is not A-stable, would amplify a pole.
    pub fn forbids_correction(&self, cycles: f64) -> bool {
        self.poles.iter().any(|pole| {
            let angle = pole.im * cycles;
            let excess = LEAP_GAIN * angle.min(1.0).powi(4) + pole.re.min(0.0) * cycles;
            angle < UNEXCITED_ANGLE && excess * self.left / cycles > 2.0 * self.allowed_loss
        })
    }
}

/// The cycles in a leap that lets this pole grow at nearly its own rate.
pub(super) fn resolving_leap(pole: Complex64) -> f64 {
    (GROWTH_ERROR * pole.re / (LEAP_GAIN * pole.norm())).cbrt().min(GROWTH_ANGLE) / pole.norm()
}

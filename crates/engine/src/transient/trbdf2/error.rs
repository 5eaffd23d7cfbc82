//! The error of a step, and the correction that follows from it.
//!
//! The usual error estimate (Hosea and Shampine, 1996) is filtered through `A⁻¹C` twice instead
//! of once. That makes it vanish for stiff components, so it can be added to the solution: the
//! result is third order and still L-stable, for one more back-substitution.

use std::f64::consts::SQRT_2;

use super::{D, GAMMA, Stepper, W};
use crate::extremes::larger;
use crate::system::System;
use crate::transient::Tolerance;
use crate::tuning::step_tolerance;

/// The weights of the three slopes in the error estimate.
const ERROR_WEIGHTS: [f64; 3] = [(1.0 - 4.0 * W) / 3.0, 1.0 / 3.0, -2.0 * D / 3.0];
/// The share of the step's error that has built up by the inner point.
const INNER_ERROR_SHARE: f64 = SQRT_2 - 1.0;
/// The peak of `|s (s − γ) (s − 1)|` on 0 to 1, which scales a cubic's interpolation error.
const INTERPOLATION_PEAK: f64 = 0.0631;

/// An unknown that is the rate of a charge, such as a source's current into a capacitor, is
/// missed by the second filter. Its error is half of what the first filter leaves.
const RATE_ERROR_SHARE: f64 = 0.5;

impl Stepper {
    /// Corrects the step, and gives its largest error in units of the tolerance: in the solution
    /// carried forward, or in the waveform between the points.
    pub(super) fn estimate_error(
        &mut self,
        system: &mut System,
        tolerance: &Tolerance,
        alpha: f64,
        lag: f64,
    ) -> f64 {
        let changes = self.newton.charge_change.iter().zip(&self.history);
        for (rate, (change, history)) in self.end_rate.iter_mut().zip(changes) {
            *rate = alpha * (change - history);
        }
        let ([first, second, third], rates) = (
            ERROR_WEIGHTS.map(|weight| weight / D),
            self.rate.iter().zip(&self.inner_rate).zip(&self.end_rate),
        );
        for (estimate, ((start, inner), end)) in self.correction.iter_mut().zip(rates) {
            *estimate = first * start + second * inner + third * end;
        }
        system.solve(&mut self.correction);
        self.errors.copy_from_slice(&self.correction);
        self.correct(system, alpha);

        // The end's miss of the parabola through the three points before is a third difference.
        let scale = INTERPOLATION_PEAK / ((1.0 + lag) * (1.0 - GAMMA));
        let share = if system.is_diffusive() { step_tolerance::DIFFUSIVE_SHARE } else { 1.0 };
        tolerance.weigh(&self.end, &mut self.scratch);
        let (ends, filtered) =
            (self.end.iter().zip(&self.predicted_end), self.correction.iter().zip(&self.scratch));
        for ((error, (end, guess)), (twice, weight)) in
            self.errors.iter_mut().zip(ends).zip(filtered)
        {
            let integration = larger(RATE_ERROR_SHARE * error.abs(), twice.abs());
            *error = weight * larger(share * integration, scale * (end - guess).abs());
        }
        let error = self.errors.iter().copied().fold(0.0, larger);
        self.noise_age = self.noise_age.saturating_add(1);
        let is_due = self.noise_age >= step_tolerance::NOISE_INTERVAL;
        if !self.is_noisy && error <= if is_due { step_tolerance::NOISE_SUSPECTED } else { 1.0 } {
            return error;
        }
        self.noise_age = 0;
        let beyond_noise = self.error_beyond_noise(system, tolerance, scale).min(error);
        self.is_noisy = beyond_noise < error;
        beyond_noise
    }

    /// The largest error, where each unknown may also err by its noise, and each charge by rounding.
    /// `scratch` must hold the weights of the errors.
    fn error_beyond_noise(
        &mut self,
        system: &mut System,
        tolerance: &Tolerance,
        scale: f64,
    ) -> f64 {
        system.noise(&self.x, Some(&tolerance.step), &mut self.history);
        let mut is_excused = false;
        for ((error, weight), noise) in
            self.errors.iter_mut().zip(&mut self.scratch).zip(&self.history)
        {
            is_excused |= noise * *weight > 1.0;
            *error /= larger(1.0, noise * *weight);
            *weight = weight.recip();
        }
        let error = self.errors.iter().copied().fold(0.0, larger);
        if !is_excused {
            return error;
        }
        system.noise(&self.x, None, &mut self.history);
        self.scratch.iter_mut().zip(&self.history).for_each(|(allowed, noise)| *allowed += noise);
        system.charge_tolerances(&self.scratch, &mut self.history);
        self.predicted_end
            .iter_mut()
            .zip(&self.end)
            .for_each(|(miss, end)| *miss = scale * (end - *miss));
        [&self.correction, &self.predicted_end].into_iter().fold(error, |error, estimate| {
            self.scratch.fill(0.0);
            system.add_charges(estimate, &mut self.scratch);
            self.scratch
                .iter()
                .zip(&self.history)
                .map(|(miss, allowed)| miss.abs() / allowed)
                .fold(error, larger)
        })
    }

    /// Filters the estimate in `correction` a second time, and applies it to the step.
    fn correct(&mut self, system: &mut System, alpha: f64) {
        self.scratch.fill(0.0);
        system.add_charges(&self.correction, &mut self.scratch);
        for (correction, charge) in self.correction.iter_mut().zip(&self.scratch) {
            *correction = alpha * charge;
        }
        system.solve(&mut self.correction);

        // The rate changes by −G·correction, which is alpha C (correction − once-filtered).
        self.history.fill(0.0);
        system.add_varying_charges(&self.correction, &mut self.history);
        for (charge, change) in system.stamps.q.iter_mut().zip(&self.history) {
            *charge += change;
        }
        system.add_linear_charges(&self.correction, &mut self.history);
        for (rate, (twice, once)) in
            self.end_rate.iter_mut().zip(self.history.iter().zip(&self.scratch))
        {
            *rate += alpha * (twice - once);
        }
        for ((end, inner), correction) in
            self.end.iter_mut().zip(&mut self.inner).zip(&self.correction)
        {
            *end += correction;
            *inner += INNER_ERROR_SHARE * correction;
        }
    }
}

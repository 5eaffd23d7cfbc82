//! One step of TR-BDF2, corrected to third order.
//!
//! A trapezoidal stage to `γh` and a BDF2 stage to `h` share the matrix `A = G + C / (Dh)`.
//! The usual error estimate (Hosea and Shampine, 1996) is filtered through `A⁻¹C` twice instead
//! of once. That makes it vanish for stiff components, so it can be added to the solution: the
//! result is third order and still L-stable, for one more back-substitution.

use std::f64::consts::SQRT_2;

use super::segment::{Parabola, Segment};
use super::sensitivity::Sensitivity;
use super::tolerance::Tolerance;
use crate::error::Trouble;
use crate::newton::{Convergence, Newton, Problem};
use crate::plugin::Conditions;
use crate::system::System;

pub(super) const GAMMA: f64 = 2.0 - SQRT_2;
pub(super) const D: f64 = GAMMA / 2.0;
pub(super) const W: f64 = SQRT_2 / 4.0;
/// The weights of the three slopes in the error estimate.
const ERROR_WEIGHTS: [f64; 3] = [(1.0 - 4.0 * W) / 3.0, 1.0 / 3.0, -2.0 * D / 3.0];
/// The share of the step's error that has built up by the inner point.
const INNER_ERROR_SHARE: f64 = SQRT_2 - 1.0;
/// The peak of `|s (s − γ) (s − 1)|` on 0 to 1, which scales a cubic's interpolation error.
const INTERPOLATION_PEAK: f64 = 0.0631;

/// An unknown that is the rate of a charge, such as a source's current into a capacitor, is
/// missed by the second filter. Its error is half of what the first filter leaves.
const RATE_ERROR_SHARE: f64 = 0.5;

const STAGE_ITERATIONS: usize = 10;
const RESTART_ITERATIONS: usize = 100;
const STALENESS: f64 = 0.1;

/// The errors of a step that has been tried, in units of the tolerance.
pub(super) struct Errors {
    /// In the solution carried forward.
    pub integration: f64,
    /// In the waveform between the points.
    pub interpolation: f64,
    /// The unknown with the largest of either.
    pub worst: usize,
}

pub(super) struct Stepper {
    /// The accepted solution, the varying charges there, and the rate of all charges.
    pub x: Vec<f64>,
    charge: Vec<f64>,
    rate: Vec<f64>,
    /// The start and inner point of the segment that led to `x`.
    segment_start: Vec<f64>,
    segment_inner: Vec<f64>,
    /// The length of that segment, or zero if it says nothing about the next.
    last_step: f64,

    /// The step being tried, as increments over `x`.
    inner: Vec<f64>,
    end: Vec<f64>,
    end_rate: Vec<f64>,
    predicted_end: Vec<f64>,
    history: Vec<f64>,
    correction: Vec<f64>,
    scratch: Vec<f64>,
    newton: Newton,

    /// The sum of the increments since it was last cleared. A battery moves by a few ulps in a
    /// clock cycle, which a difference of two solutions would not show.
    pub moved: Vec<f64>,
    /// The rates at the inner point of the step last tried.
    inner_rate: Vec<f64>,
    pub sensitivity: Sensitivity,
    pub tracks_sensitivity: bool,
}

impl Stepper {
    pub fn new(system: &mut System, x: Vec<f64>) -> Self {
        system.load_exactly(&x, Conditions::at(0.0));
        let zeros = || vec![0.0; x.len()];
        Self {
            charge: system.stamps.q.clone(),
            rate: zeros(),
            segment_start: x.clone(),
            segment_inner: x.clone(),
            last_step: 0.0,
            inner: zeros(),
            end: zeros(),
            end_rate: zeros(),
            predicted_end: zeros(),
            history: zeros(),
            correction: zeros(),
            scratch: zeros(),
            newton: Newton::new(x.len()),
            moved: zeros(),
            inner_rate: zeros(),
            sensitivity: Sensitivity::default(),
            tracks_sensitivity: false,
            x,
        }
    }

    /// Tries a step of `h` from `time`.
    pub fn attempt(
        &mut self,
        system: &mut System,
        tolerance: &Tolerance,
        time: f64,
        h: f64,
    ) -> Result<Errors, Trouble> {
        let alpha = 1.0 / (D * h);
        let goal = Convergence {
            absolute: &tolerance.newton,
            relative: 0.0,
            max_iterations: STAGE_ITERATIONS,
            slack: tolerance.slack(h),
            staleness: if self.tracks_sensitivity { 0.0 } else { STALENESS },
        };
        let (base, base_charge) = (&self.x[..], &self.charge[..]);
        let stage = |fraction: f64| Problem {
            conditions: Conditions::at(time + fraction * h),
            base,
            base_charge,
            alpha,
            history: &[],
            anchors: &[],
        };
        let unknowns = 0..self.x.len();
        let has_past = self.last_step > 0.0;
        // How far before `time` the last inner point lies, in units of `h`.
        let lag = (1.0 - GAMMA) * self.last_step / h;

        let ahead = if has_past { 1.0 + GAMMA * h / self.last_step } else { 1.0 };
        for i in unknowns.clone() {
            let past = Parabola::through(self.segment_start[i], self.segment_inner[i], self.x[i]);
            self.inner[i] = past.at(ahead) - self.x[i];
            self.history[i] = D * h * self.rate[i];
        }
        let problem = Problem { history: &self.history, ..stage(GAMMA) };
        self.newton.solve(system, &problem, &goal, &mut self.inner)?;
        if self.tracks_sensitivity {
            self.sensitivity.trapezoidal_stage(system, time, h);
        }

        let (per_lag, bend_weight) =
            if has_past { (lag.recip(), (lag + GAMMA).recip()) } else { (0.0, 0.0) };
        for i in unknowns.clone() {
            let slope = self.inner[i] * GAMMA.recip();
            let bend = (slope - (self.x[i] - self.segment_inner[i]) * per_lag) * bend_weight;
            self.end[i] = self.inner[i] + (1.0 - GAMMA) * (slope + bend);
            let change = self.newton.charge_change[i];
            self.inner_rate[i] = alpha * (change - self.history[i]);
            self.correction[i] =
                ERROR_WEIGHTS[0] * self.rate[i] + ERROR_WEIGHTS[1] * self.inner_rate[i];
            self.history[i] = W / D * change;
        }
        self.predicted_end.copy_from_slice(&self.end);
        let problem = Problem { history: &self.history, ..stage(1.0) };
        self.newton.solve(system, &problem, &goal, &mut self.end)?;
        if self.tracks_sensitivity {
            self.sensitivity.bdf2_stage(system, time, h);
        }

        for i in unknowns {
            self.end_rate[i] = alpha * (self.newton.charge_change[i] - self.history[i]);
            self.correction[i] =
                (self.correction[i] + ERROR_WEIGHTS[2] * self.end_rate[i]) * D.recip();
        }
        system.solve(&mut self.correction);
        let once = tolerance
            .worst(self.correction.iter().map(|error| RATE_ERROR_SHARE * error), &self.end);
        self.correct(system, alpha);

        let twice = tolerance.worst(self.correction.iter().copied(), &self.end);
        let integration = if once.0 > twice.0 { once } else { twice };
        // The end's miss of the parabola through the three points before is a third difference.
        let scale = INTERPOLATION_PEAK / ((1.0 + lag) * (1.0 - GAMMA));
        let misses =
            self.end.iter().zip(&self.predicted_end).map(|(end, guess)| scale * (end - guess));
        let interpolation = tolerance.worst(misses, &self.end);
        let worst = if integration.0 > interpolation.0 { integration.1 } else { interpolation.1 };
        Ok(Errors { integration: integration.0, interpolation: interpolation.0, worst })
    }

    /// Filters the estimate in `correction` a second time, and applies it to the step.
    fn correct(&mut self, system: &mut System, alpha: f64) {
        self.scratch.fill(0.0);
        system.add_linear_charges(&self.correction, &mut self.scratch);
        system.add_varying_charges(&self.correction, &mut self.scratch);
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
        for i in 0..self.x.len() {
            self.end_rate[i] += alpha * (self.history[i] - self.scratch[i]);
            self.end[i] += self.correction[i];
            self.inner[i] += INNER_ERROR_SHARE * self.correction[i];
        }
    }

    /// Moves on to the end of the step just tried.
    pub fn accept(&mut self, system: &System, h: f64) {
        self.segment_start.copy_from_slice(&self.x);
        for i in 0..self.x.len() {
            self.segment_inner[i] = self.x[i] + self.inner[i];
            self.moved[i] += self.end[i];
            self.x[i] += self.end[i];
        }
        self.charge.copy_from_slice(&system.stamps.q);
        std::mem::swap(&mut self.rate, &mut self.end_rate);
        self.last_step = h;
    }

    /// Cuts the accepted step short at a `fraction` of it. A restart must follow.
    pub fn cut(&mut self, system: &mut System, fraction: f64, time: f64) {
        for i in 0..self.x.len() {
            let curve = Parabola::through(self.segment_start[i], self.segment_inner[i], self.x[i]);
            (self.segment_inner[i], self.x[i]) = (curve.at(GAMMA * fraction), curve.at(fraction));
            self.moved[i] +=
                Parabola::through(0.0, self.inner[i], self.end[i]).at(fraction) - self.end[i];
        }
        system.load_exactly(&self.x, Conditions::at(time));
        self.charge.copy_from_slice(&system.stamps.q);
    }

    /// Notes the `delays` of the event at which the accepted step was cut.
    pub fn note_event(&mut self, delays: Vec<f64>, fraction: f64) {
        // Accepting has swapped the rates at the two ends.
        let rates = self.end_rate.iter().zip(&self.inner_rate).zip(&self.rate);
        self.sensitivity.note_event(
            delays,
            rates.map(|((&start, &inner), &end)| Parabola::through(start, inner, end).at(fraction)),
        );
    }

    /// Takes `x`, at which the system has just been loaded, as the solution. A restart must follow.
    pub fn jump_to(&mut self, system: &System, x: &[f64]) {
        self.x.copy_from_slice(x);
        self.charge.copy_from_slice(&system.stamps.q);
    }

    /// The accepted step, or restart, that led to `x`.
    pub fn segment(&self, start: f64, end: f64) -> Segment<'_> {
        Segment {
            start,
            end,
            is_restart: self.last_step == 0.0,
            at_start: &self.segment_start,
            at_inner: &self.segment_inner,
            at_end: &self.x,
        }
    }

    /// Starts a restart's segment at `x`.
    pub fn begin_restart(&mut self) {
        self.segment_start.copy_from_slice(&self.x);
        self.last_step = 0.0;
    }

    /// Tries a backward Euler step of `h` that ends at `time`, with `impulse` added to the
    /// charges. It needs no rates, and lets whatever is not stored jump. Gives the solution.
    pub fn attempt_euler(
        &mut self,
        system: &mut System,
        tolerance: &Tolerance,
        (time, h): (f64, f64),
        impulse: &[f64],
    ) -> Result<&[f64], Trouble> {
        let problem = Problem {
            conditions: Conditions::at(time),
            base: &self.x,
            base_charge: &self.charge,
            alpha: h.recip(),
            history: impulse,
            anchors: &[],
        };
        let goal = Convergence {
            absolute: &tolerance.newton,
            relative: 0.01 * tolerance.relative,
            max_iterations: RESTART_ITERATIONS,
            slack: 1.0,
            staleness: 0.0,
        };
        self.end.fill(0.0);
        self.newton.solve(system, &problem, &goal, &mut self.end)?;
        for ((rate, change), impulse) in
            self.end_rate.iter_mut().zip(&self.newton.charge_change).zip(impulse)
        {
            *rate = (change - impulse) * problem.alpha;
        }
        Ok(&self.newton.x)
    }

    /// Moves on to the end of the Euler step just tried, and tells whether anything jumped.
    pub fn accept_euler(
        &mut self,
        system: &mut System,
        tolerance: &Tolerance,
        span: (f64, f64),
    ) -> bool {
        if self.tracks_sensitivity {
            self.sensitivity.euler_step(system, span, &self.end_rate);
        }
        for i in 0..self.x.len() {
            self.moved[i] += self.end[i];
            self.x[i] += self.end[i];
            self.segment_inner[i] = Parabola::line(self.segment_start[i], self.x[i]).at(GAMMA);
        }
        self.charge.copy_from_slice(&system.stamps.q);
        std::mem::swap(&mut self.rate, &mut self.end_rate);
        self.end.iter().zip(&tolerance.step).any(|(change, allowed)| change.abs() > *allowed)
    }

    /// Makes the restart's segment flat, as if the run had begun at its end.
    pub fn forget_jump(&mut self) {
        self.segment_start.copy_from_slice(&self.x);
        self.segment_inner.copy_from_slice(&self.x);
    }

    /// Widens the tolerance by the rounding noise of the matrix last factored.
    pub fn allow_for_rounding(&mut self, system: &mut System, tolerance: &mut Tolerance) {
        system.rounding_noise(&self.x, &mut self.scratch);
        tolerance.allow(&self.scratch);
    }
}

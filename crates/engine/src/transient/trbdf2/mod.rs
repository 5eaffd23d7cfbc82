//! One step of TR-BDF2, corrected to third order.
//!
//! A trapezoidal stage to `γh` and a BDF2 stage to `h` share the matrix `A = G + C / (Dh)`.

mod error;
mod euler;

use std::f64::consts::SQRT_2;

use super::segment::{Parabola, Segment};
use super::sensitivity::Sensitivity;
use super::tolerance::Tolerance;
use crate::error::Trouble;
use crate::extremes::place_of_largest;
use crate::newton::{Convergence, Newton, Problem, Updates};
use crate::plugin::Conditions;
use crate::system::System;
use crate::tuning::events::CUT_CHARGE_ERROR;
use crate::tuning::{factoring, newton};

pub(super) const GAMMA: f64 = 2.0 - SQRT_2;
pub(super) const D: f64 = GAMMA / 2.0;
pub(super) const W: f64 = SQRT_2 / 4.0;

pub(super) struct Stepper {
    /// The accepted solution, the varying charges there, and the rate of all charges.
    pub x: Vec<f64>,
    charge: Vec<f64>,
    rate: Vec<f64>,
    /// The varying charges at the start and the inner point of the step last tried or accepted.
    start_charge: Vec<f64>,
    inner_charge: Vec<f64>,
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
    errors: Vec<f64>,
    scratch: Vec<f64>,
    newton: Newton,
    /// Whether noise hid a part of the last error.
    is_noisy: bool,
    /// The errors since noise was last looked at.
    noise_age: u32,
    /// The largest first update that ends an inner stage.
    trusted_update: f64,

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
            start_charge: zeros(),
            inner_charge: zeros(),
            segment_start: x.clone(),
            segment_inner: x.clone(),
            last_step: 0.0,
            inner: zeros(),
            end: zeros(),
            end_rate: zeros(),
            predicted_end: zeros(),
            history: zeros(),
            correction: zeros(),
            errors: zeros(),
            scratch: zeros(),
            newton: Newton::new(x.len()),
            is_noisy: false,
            noise_age: 0,
            trusted_update: 0.0,
            moved: zeros(),
            inner_rate: zeros(),
            sensitivity: Sensitivity::default(),
            tracks_sensitivity: false,
            x,
        }
    }

    /// Tries a step of `h` from `time`, and gives its error in units of the tolerance.
    pub fn attempt(
        &mut self,
        system: &mut System,
        tolerance: &Tolerance,
        time: f64,
        h: f64,
    ) -> Result<f64, Trouble> {
        let alpha = 1.0 / (D * h);
        // How far before `time` the last inner point lies, in units of `h`.
        let lag = (1.0 - GAMMA) * self.last_step / h;
        self.predict_inner(h);
        self.solve_stage(system, tolerance, (time + GAMMA * h, h), true)?;
        let inner = self.newton.updates;
        self.inner_charge.copy_from_slice(&system.stamps.q);
        if self.tracks_sensitivity {
            self.sensitivity.trapezoidal_stage(system, time, h);
        }
        self.predict_end(alpha, lag);
        self.solve_stage(system, tolerance, (time + h, h), false)?;
        // Without trust, the second try cannot fail this test too.
        let has_trusted = self.trusted_update > 1.0 && !system.is_linear();
        let is_vouched_for = self.vouch_for(inner) || !has_trusted;
        let error = self.estimate_error(system, tolerance, alpha, lag);
        if error <= 1.0 && !is_vouched_for {
            self.trusted_update = 0.0;
            return self.attempt(system, tolerance, time, h);
        } else if error <= 1.0 && self.tracks_sensitivity {
            self.sensitivity.bdf2_stage(system, time, h);
        }
        Ok(error)
    }

    /// Whether the `inner` stage has converged, to judge by how fast the end stage just has. The
    /// same rate tells how large an update the next inner stage may take on trust.
    fn vouch_for(&mut self, inner: Updates) -> bool {
        let largest = match self.newton.updates {
            Updates::One(_) => self.trusted_update.max(1.0),
            Updates::Two(first, second) => (first / second).max(1.0),
            Updates::More => 1.0,
        };
        self.trusted_update = (newton::TRUST_SHARE * largest).min(newton::MAX_TRUSTED_UPDATE);
        !matches!(inner, Updates::One(size) if size > largest)
    }

    /// The unknown with the largest error in the step just tried.
    pub fn worst(&self) -> usize {
        place_of_largest(self.errors.iter().copied())
    }

    fn predict_inner(&mut self, h: f64) {
        let ahead = if self.last_step > 0.0 { 1.0 + GAMMA * h / self.last_step } else { 1.0 };
        let past = self.segment_start.iter().zip(&self.segment_inner).zip(&self.x);
        for (guess, ((&start, &inner), &x)) in self.inner.iter_mut().zip(past) {
            let curve = Parabola::through(start, inner, x);
            *guess = (ahead - 1.0) * (x - start - ahead * curve.bow);
        }
        for (history, rate) in self.history.iter_mut().zip(&self.rate) {
            *history = D * h * rate;
        }
    }

    /// Also takes the rates at the inner point.
    fn predict_end(&mut self, alpha: f64, lag: f64) {
        let (per_lag, bend_weight) =
            if lag > 0.0 { (lag.recip(), (lag + GAMMA).recip()) } else { (0.0, 0.0) };
        let past = self.x.iter().zip(&self.segment_inner).zip(&self.inner);
        for ((end, predicted), ((x, before), inner)) in
            self.end.iter_mut().zip(&mut self.predicted_end).zip(past)
        {
            let slope = inner * GAMMA.recip();
            let bend = (slope - (x - before) * per_lag) * bend_weight;
            *end = inner + (1.0 - GAMMA) * (slope + bend);
            *predicted = *end;
        }
        let rates = self.inner_rate.iter_mut().zip(&mut self.history);
        for ((rate, history), change) in rates.zip(&self.newton.charge_change) {
            (*rate, *history) = (alpha * (change - *history), W / D * change);
        }
    }

    fn solve_stage(
        &mut self,
        system: &mut System,
        tolerance: &Tolerance,
        (time, h): (f64, f64),
        is_inner: bool,
    ) -> Result<(), Trouble> {
        let goal = Convergence {
            absolute: &tolerance.newton,
            relative: 0.0,
            max_iterations: newton::STAGE_ITERATIONS,
            tests_residual: true,
            trusted_update: if is_inner { self.trusted_update } else { 0.0 },
            max_drift: match system.has_costly_factors() {
                _ if self.tracks_sensitivity => 0.0,
                true => factoring::MAX_DRIFT_IF_COSTLY,
                false => factoring::MAX_DRIFT,
            },
        };
        let problem = Problem {
            conditions: Conditions::at(time),
            base: &self.x,
            base_charge: &self.charge,
            alpha: 1.0 / (D * h),
            history: &self.history,
            anchors: &[],
        };
        self.newton.solve(
            system,
            &problem,
            &goal,
            if is_inner { &mut self.inner } else { &mut self.end },
        )
    }

    /// Moves on to the end of the step just tried.
    pub fn accept(&mut self, system: &System, h: f64) {
        std::mem::swap(&mut self.segment_start, &mut self.x);
        let (points, increments) =
            (self.segment_inner.iter_mut().zip(&mut self.x), self.inner.iter().zip(&self.end));
        for (((inner, x), (to_inner, to_end)), start) in
            points.zip(increments).zip(&self.segment_start)
        {
            (*inner, *x) = (start + to_inner, start + to_end);
        }
        self.moved.iter_mut().zip(&self.end).for_each(|(moved, change)| *moved += change);
        std::mem::swap(&mut self.start_charge, &mut self.charge);
        self.charge.copy_from_slice(&system.stamps.q);
        std::mem::swap(&mut self.rate, &mut self.end_rate);
        self.last_step = h;
    }

    /// Cuts the accepted step short at a `fraction` of it. A restart must follow.
    pub fn cut(&mut self, system: &mut System, tolerance: &Tolerance, fraction: f64, time: f64) {
        for i in 0..self.x.len() {
            let curve = Parabola::through(self.segment_start[i], self.segment_inner[i], self.x[i]);
            (self.segment_inner[i], self.x[i]) = (curve.at(GAMMA * fraction), curve.at(fraction));
            self.moved[i] +=
                Parabola::through(0.0, self.inner[i], self.end[i]).at(fraction) - self.end[i];
            self.charge[i] =
                Parabola::through(self.start_charge[i], self.inner_charge[i], self.charge[i])
                    .at(fraction);
        }
        system.charge_tolerances(&tolerance.step, &mut self.scratch);
        system.load_exactly(&self.x, Conditions::at(time));
        // Across a junction, a voltage within the tolerance can mean a charge that was never there.
        // The interpolated charges then stay.
        let mut charges = system.stamps.q.iter().zip(&self.charge).zip(&self.scratch);
        if charges
            .all(|((exact, passed), allowed)| (exact - passed).abs() <= CUT_CHARGE_ERROR * allowed)
        {
            self.charge.copy_from_slice(&system.stamps.q);
        }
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

    /// The same, with its times counted from its start.
    pub fn last_segment(&self) -> Segment<'_> {
        self.segment(0.0, self.last_step)
    }

    /// Adds a small `change` to the solution.
    pub fn disturb(&mut self, system: &System, change: impl Iterator<Item = f64>) {
        self.scratch.iter_mut().zip(change).for_each(|(kept, change)| *kept = change);
        self.x.iter_mut().zip(&self.scratch).for_each(|(x, change)| *x += change);
        system.add_varying_charges(&self.scratch, &mut self.charge);
    }
}

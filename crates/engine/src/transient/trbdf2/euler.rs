//! The backward Euler steps of a restart.

use super::{GAMMA, Stepper};
use crate::error::Trouble;
use crate::extremes::larger;
use crate::newton::{Convergence, Problem};
use crate::plugin::Conditions;
use crate::system::System;
use crate::transient::{Parabola, Tolerance};
use crate::tuning::newton;

impl Stepper {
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
            relative: newton::RELTOL_SHARE * tolerance.relative,
            max_iterations: newton::RESTART_ITERATIONS,
            tests_residual: true,
            trusted_update: 0.0,
            max_drift: 0.0,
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

    /// The largest error of the Euler step of `h` just tried, as a share of how far it moved that
    /// charge. That is about `h` over the fastest time constant that it has stirred.
    pub fn euler_error(&mut self, system: &mut System, tolerance: &Tolerance, h: f64) -> f64 {
        let (moved, kept, allowed) = (&mut self.scratch, &mut self.correction, &mut self.errors);
        system.charge_tolerances(&tolerance.step, allowed);
        moved.fill(0.0);
        system.add_charges(&self.end, moved);
        if moved.iter().zip(&*allowed).all(|(moved, allowed)| moved.abs() <= *allowed) {
            return 0.0;
        }
        kept.iter_mut().zip(&*moved).for_each(|(rate, moved)| *rate = moved / h);
        system.solve(kept);
        self.history.fill(0.0);
        system.add_charges(kept, &mut self.history);
        let errors =
            moved.iter().zip(&self.history).zip(&*allowed).map(|((moved, kept), allowed)| {
                let error = (moved - kept).abs();
                if error > *allowed { error / moved.abs().max(error) } else { 0.0 }
            });
        errors.fold(0.0, larger)
    }

    /// How far the Euler step just tried moved a state, in units of its tolerance.
    pub fn states_moved(&self, system: &System, tolerance: &Tolerance) -> f64 {
        let states = system.charge_terms().map(|term| term.column as usize);
        states
            .map(|i| {
                self.end[i].abs()
                    / tolerance.of(i, self.x[i].abs() + self.end[i].abs()).max(tolerance.step[i])
            })
            .fold(0.0, larger)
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
}

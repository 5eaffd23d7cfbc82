//! The map from a cycle's start to its end, its Jacobian, and Newton's method on it.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::Cycle;
use crate::circuit::Quantity;
use crate::error::{Cause, Failure};
use crate::plugin::Clock;
use crate::poles::Shape;
use crate::system::Pace;
use crate::transient::{Checkpoint, Transient};
use crate::tuning::poles;
use crate::tuning::shooting::*;

/// `start − base − lead × (Φ(start) − start) = 0`: the cycle whose own change, kept up for
/// `lead` cycles from `base`, arrives at its start. With `lead` zero that is the cycle from
/// `base`; as `lead` grows it becomes the periodic orbit.
pub(super) struct Shot<'a> {
    pub from: &'a Checkpoint,
    pub clock: Clock,
    /// The number of the tick at which the cycle starts.
    pub tick: f64,
    pub base: &'a [f64],
    pub lead: f64,
    /// The error allowed in each unknown's mean.
    pub tolerance: &'a [f64],
    /// Whether a cycle with the right currents will do. Where they hardly depend on a control
    /// voltage, or jump with it, Newton's method would chase that voltage for ever.
    pub relaxes_voltages: bool,
}

pub(super) struct Shooter {
    /// The unknowns that some charge depends on. Only they carry over to the next cycle.
    pub states: Vec<usize>,
    pub cycle: Cycle,
    /// Each unknown at the cycle's end, its mean and its ripple.
    pub end: Vec<f64>,
    pub means: Vec<f64>,
    pub ripples: Vec<f64>,
    /// The derivatives by the states: of the states' change, and of every unknown's mean.
    pub change_slopes: DMatrix<f64>,
    pub mean_slopes: DMatrix<f64>,
}

impl Shooter {
    pub fn new(len: usize) -> Self {
        let (states, cycle, change_slopes, mean_slopes) = Default::default();
        Self {
            states,
            cycle,
            end: vec![0.0; len],
            means: vec![0.0; len],
            ripples: vec![0.0; len],
            change_slopes,
            mean_slopes,
        }
    }

    /// Simulates the cycle from the transient's present state, which is at this tick.
    pub fn run_cycle(
        &mut self,
        transient: &mut Transient,
        clock: Clock,
        tick: f64,
    ) -> Result<(), Failure> {
        let (start, period) = (clock.tick(tick), clock.tick(tick + 1.0) - clock.tick(tick));
        transient.rebase(start);
        transient.system.statistics.cycles += 1;
        transient.system.clear_changes();
        self.cycle.clear(start, period);
        for steps in 0.. {
            if transient.offset() >= period {
                break;
            } else if steps == MAX_STEPS {
                return Err(transient.system.failure_at_clock(Cause::StepTooSmall, start));
            }
            self.cycle.push(&transient.advance(period)?);
        }
        self.cycle.survey(&mut self.means, &mut self.ripples);
        self.end.copy_from_slice(transient.unknowns());
        Ok(())
    }

    /// Simulates a cycle from `start`, with the modes of a checkpoint. Only what belongs to
    /// switching may change mode.
    pub fn try_cycle(
        &mut self,
        transient: &mut Transient,
        (from, clock, tick): (&Checkpoint, Clock, f64),
        start: &[f64],
        with_slopes: bool,
    ) -> Result<(), Failure> {
        transient.resume_at(from, clock.tick(tick), start);
        if self.states.is_empty() {
            self.states = transient.system.states();
        }
        transient.track(with_slopes.then_some(&self.states));
        transient.system.pace = Pace::Fast;
        let outcome = self.run_cycle(transient, clock, tick);
        transient.system.pace = Pace::All;
        transient.track(None);
        if with_slopes {
            let (sensitivity, states) = (transient.sensitivity(), &self.states);
            let (count, width, period) = (states.len(), sensitivity.width, self.cycle.period);
            let change = |row: usize, column| {
                sensitivity.unknowns()[states[row] * width + column] - f64::from(row == column)
            };
            self.change_slopes = DMatrix::from_fn(count, count, change);
            self.mean_slopes = DMatrix::from_fn(start.len(), count, |row, column| {
                sensitivity.integral[row * width + column] / period
            });
        }
        outcome
    }

    /// Improves `start` until it solves `shot`, and gives the number of cycles that took.
    pub fn solve(
        &mut self,
        transient: &mut Transient,
        shot: &Shot,
        start: &mut [f64],
    ) -> Option<usize> {
        let (mut last_size, mut needs_slopes) = (f64::INFINITY, true);
        for iteration in 1..=MAX_ITERATIONS {
            self.try_cycle(transient, (shot.from, shot.clock, shot.tick), start, needs_slopes)
                .ok()?;
            let (states, change) = (&self.states, transient.moved());
            let residual = states.iter().map(|&i| shot.base[i] - start[i] + shot.lead * change[i]);
            let residual = DVector::from_iterator(states.len(), residual);
            let update = self.respond(shot.lead, residual)?;
            let (end_update, mean_update) = self.effects(&update);

            let allowed = |i: usize| shot.tolerance[i].max(RIPPLE_SHARE * self.ripples[i]);
            let of_states = states.iter().zip(&update).map(|(&i, update)| (i, update / allowed(i)));
            let of_means =
                mean_update.iter().zip(shot.tolerance).map(|(update, allowed)| update / allowed);
            let sizes = of_states.chain(of_means.enumerate());
            let size = sizes.clone().map(|(_, size)| size.abs()).fold(0.0, f64::max);
            if !update.iter().all(|update| update.is_finite())
                || iteration > 2 && size > DIVERGENCE_RATIO * last_size
            {
                return None;
            }
            let relaxed = self.relaxed(transient, shot);
            if sizes
                .clone()
                .all(|(i, size)| size.abs() <= if relaxed[i] { RELAXED_ERROR } else { 1.0 })
            {
                let kept = |i: usize, update: f64| {
                    if relaxed[i] && update.abs() > MAX_RELAXED_UPDATE * allowed(i) {
                        0.0
                    } else {
                        update
                    }
                };
                for (place, &i) in states.iter().enumerate() {
                    start[i] += kept(i, update[place]);
                    self.end[i] += kept(i, end_update[place]);
                }
                for (i, mean) in self.means.iter_mut().enumerate() {
                    *mean += kept(i, mean_update[i]);
                }
                return Some(iteration);
            }
            states.iter().zip(&update).for_each(|(&i, update)| start[i] += update);
            (needs_slopes, last_size) =
                (size > LARGE_UPDATE || size > SLOW_CONTRACTION * last_size, size);
        }
        None
    }

    /// How far the cycle's end is from a prediction, in tolerances, among the states that last from cycle to
    /// cycle. A tank that rings near the clock's frequency shows there, and not in the means.
    pub fn miss_of_end(&self, predicted: &[f64], tolerance: &[f64]) -> f64 {
        let states = self.states.iter().enumerate();
        let lasting =
            states.filter(|&(place, _)| (1.0 + self.change_slopes[(place, place)]).abs() > LASTING);
        let allowed = |i: usize| tolerance[i].max(END_SHARE * self.ripples[i]);
        lasting.map(|(_, &i)| (self.end[i] - predicted[i]).abs() / allowed(i)).fold(0.0, f64::max)
    }

    /// Which unknowns the shot relaxes. Never a slow state, whose errors would add up.
    fn relaxed(&self, transient: &Transient, shot: &Shot) -> Vec<bool> {
        let signals = transient.system.circuit.signals();
        let is_level = |quantity| matches!(quantity, Quantity::Voltage | Quantity::Temperature);
        let mut relaxed: Vec<_> =
            signals.map(|(_, signal)| shot.relaxes_voltages && is_level(signal.quantity)).collect();
        for (place, &i) in self.states.iter().enumerate() {
            relaxed[i] &= shot.lead * self.change_slopes[(place, place)] < -1.0;
        }
        relaxed
    }

    /// Moves the cycle just solved as if the shot's base had been moved by `shift`.
    pub fn shift_base(&mut self, lead: f64, shift: impl Fn(usize) -> f64) {
        let shift =
            DVector::from_iterator(self.states.len(), self.states.iter().map(|&i| shift(i)));
        let Some(update) = self.respond(lead, shift) else { return };
        let (end_update, mean_update) = self.effects(&update);
        self.states.iter().zip(&end_update).for_each(|(&i, update)| self.end[i] += update);
        self.means.iter_mut().zip(&mean_update).for_each(|(mean, update)| *mean += update);
    }

    /// What becomes of columns of disturbances in so many `cycles`. Like a leap, it damps what grows fast.
    pub fn carry(&self, columns: DMatrix<f64>, cycles: f64) -> DMatrix<f64> {
        let count = self.states.len();
        let part = &self.change_slopes * (cycles / f64::from(1 << CARRYING_HALVINGS));
        let Some(step) = (DMatrix::identity(count, count) - part).try_inverse() else {
            return columns;
        };
        (0..CARRYING_HALVINGS).fold(step, |step, _| &step * &step) * columns
    }

    /// The change of the start that cancels a shot's residual.
    fn respond(&self, lead: f64, residual: DVector<f64>) -> Option<DVector<f64>> {
        let count = self.states.len();
        let matrix = DMatrix::identity(count, count) - &self.change_slopes * lead;
        if count == 0 { Some(residual) } else { matrix.lu().solve(&residual) }
    }

    /// What a change of the start does to the states at the end, and to the means.
    fn effects(&self, update: &DVector<f64>) -> (DVector<f64>, DVector<f64>) {
        (update + &self.change_slopes * update, &self.mean_slopes * update)
    }

    /// The eigenvector of a multiplier, by inverse iteration, with its pole in radians a second.
    pub fn shape(&self, multiplier: Complex64) -> Shape {
        let (count, shift) = (self.states.len(), (multiplier - 1.0) * (1.0 + poles::SHIFT_OFFSET));
        let factors = (self.change_slopes.map(Complex64::from)
            - DMatrix::identity(count, count) * shift)
            .lu();
        let mut vector = DVector::from_fn(count, |i, _| Complex64::cis(i as f64));
        for _ in 0..poles::INVERSE_ITERATIONS {
            vector = factors.solve(&vector).unwrap_or(vector).normalize();
        }
        let phasors = (self.mean_slopes.map(Complex64::from) * vector).data.into();
        Shape { pole: multiplier.ln() / self.cycle.period, phasors }
    }

    /// The most that a disturbance grows in one cycle.
    pub fn largest_multiplier(&self) -> f64 {
        self.multipliers().iter().map(|multiplier| multiplier.norm()).fold(0.0, f64::max)
    }

    /// The Floquet multipliers of the last cycle whose slopes were taken.
    pub fn multipliers(&self) -> Vec<Complex64> {
        multipliers(&self.change_slopes)
    }
}

/// The factors by which disturbances grow, given the derivative of their change.
pub(crate) fn multipliers(slopes: &DMatrix<f64>) -> Vec<Complex64> {
    if slopes.is_empty() || !slopes.iter().all(|entry| entry.is_finite()) {
        return Vec::new();
    }
    let schur = EIGENVALUE_GOALS
        .into_iter()
        .find_map(|goal| slopes.clone().try_schur(goal, QR_ITERATIONS_PER_STATE * slopes.nrows()));
    schur.map_or(Vec::new(), |schur| {
        schur.complex_eigenvalues().iter().map(|change| change + 1.0).collect()
    })
}

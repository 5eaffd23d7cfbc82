//! Newton's method on the one form that every analysis reduces to.

use crate::circuit::Anchor;
use crate::error::{Cause, Trouble};
use crate::extremes::{larger, place_of_largest};
use crate::plugin::{Conditions, Stamps};
use crate::system::System;
use crate::tuning::{factoring, newton};

/// `f(x) + alpha (q(x) − q(base) − history) + anchors = 0`, to be solved for `z = x − base`.
///
/// Working in the increment keeps a nanosecond's change in a 4000 F battery from being lost
/// in the rounding of its charge.
pub(crate) struct Problem<'a> {
    pub conditions: Conditions,
    pub base: &'a [f64],
    /// The varying part of `q(base)`.
    pub base_charge: &'a [f64],
    pub alpha: f64,
    pub history: &'a [f64],
    pub anchors: &'a [Anchor],
}

/// When to stop iterating.
pub(crate) struct Convergence<'a> {
    /// An update is small enough when it is below `absolute + relative × |x|`.
    pub absolute: &'a [f64],
    pub relative: f64,
    pub max_iterations: usize,
    /// How much the Jacobian may drift before it is factored again.
    pub max_drift: f64,
    /// Whether `absolute` is a time step's tolerance, which is too coarse to vouch for the currents.
    pub tests_residual: bool,
    /// A first update of up to this many tolerances ends the iteration. The caller must then vouch for it.
    pub trusted_update: f64,
}

impl Convergence<'_> {
    fn allowed(&self, unknown: usize, x: f64) -> f64 {
        self.absolute[unknown] + self.relative * x.abs()
    }
}

/// The updates that led to a solution, in units of the goal.
#[derive(Clone, Copy)]
pub(crate) enum Updates {
    One(f64),
    Two(f64, f64),
    More,
}

pub(crate) struct Newton {
    /// The solution, `base + z`.
    pub x: Vec<f64>,
    /// `q(x) − q(base)` at the solution.
    pub charge_change: Vec<f64>,
    pub updates: Updates,
    update: Vec<f64>,
    last_update: Vec<f64>,
    scratch: Vec<f64>,
}

impl Newton {
    pub fn new(len: usize) -> Self {
        let zeros = || vec![0.0; len];
        Self {
            x: zeros(),
            charge_change: zeros(),
            updates: Updates::More,
            update: zeros(),
            last_update: zeros(),
            scratch: zeros(),
        }
    }

    /// Improves the guess in `z` until it converges. The system's stamps are left with the
    /// varying charges at the solution.
    pub fn solve(
        &mut self,
        system: &mut System,
        problem: &Problem,
        goal: &Convergence,
        z: &mut [f64],
    ) -> Result<(), Trouble> {
        for ((x, base), z) in self.x.iter_mut().zip(problem.base).zip(&*z) {
            *x = base + z;
        }
        let (mut last_size, mut radius) = (f64::INFINITY, f64::INFINITY);
        let is_exact = system.is_linear() && problem.alpha > 0.0;
        for iteration in 0..goal.max_iterations {
            system.statistics.iterations += 1;
            system.load(&self.x, problem.conditions);
            self.negated_residual(system, problem, z);
            let is_balanced =
                !goal.tests_residual || !is_exact && self.is_balanced(system, problem);
            let max_drift =
                if iteration < factoring::ITERATIONS_ON_OLD_FACTORS { goal.max_drift } else { 0.0 };
            system.factor(problem.alpha, problem.anchors, max_drift)?;
            system.solve(&mut self.update);
            let is_damped =
                iteration >= newton::UNDAMPED_ITERATIONS && self.damp(goal, iteration, &mut radius);

            let size = self.apply_update(problem, goal, z)?;
            self.updates = match iteration {
                0 => Updates::One(size),
                1 => Updates::Two(last_size, size),
                _ => Updates::More,
            };
            // What is left after an update is about the next one (Hairer and Wanner, IV.8).
            let rate = (size / last_size).max(newton::FASTEST_CONTRACTION).max(goal.max_drift);
            let left =
                if iteration > 0 && goal.max_drift > 0.0 { size * rate.min(1.0) } else { size };
            let share = if is_balanced { 1.0 } else { newton::NEGLIGIBLE_UPDATE };
            let is_stalled =
                iteration >= 2 && (goal.tests_residual || size > newton::STALL_RATIO * last_size);
            if !system.stamps.limited
                && !is_damped
                && (left <= share
                    || is_exact
                    || iteration == 0 && size < goal.trusted_update && self.keeps_flows(system)
                    || is_stalled && self.is_only_noise(system, goal, share))
            {
                self.update_charges(system, problem, z);
                return Ok(());
            }
            last_size = size;
        }
        let sizes = (0..z.len()).map(|i| self.update[i].abs() / goal.allowed(i, self.x[i]));
        Err(Trouble::new(Cause::NoConvergence, place_of_largest(sizes)))
    }

    /// Adds the update to the solution, and gives its size in units of the goal.
    fn apply_update(
        &mut self,
        problem: &Problem,
        goal: &Convergence,
        z: &mut [f64],
    ) -> Result<f64, Trouble> {
        let (mut size, mut is_finite) = (0.0, true);
        let unknowns = self.x.iter_mut().zip(z).zip(problem.base);
        for (((x, z), base), (update, absolute)) in
            unknowns.zip(self.update.iter().zip(goal.absolute))
        {
            *z += update;
            *x = base + *z;
            is_finite &= x.abs() < f64::INFINITY;
            size = larger(size, update.abs() / (absolute + goal.relative * x.abs()));
        }
        if is_finite {
            return Ok(size);
        }
        Err(Trouble::new(Cause::NotFinite, self.x.iter().take_while(|x| x.is_finite()).count()))
    }

    /// Shortens an update that doubles back on the one before, and tells whether it did. Between
    /// two flat stretches, such as an amplifier's rails, that turns the iteration into bisection.
    fn damp(&mut self, goal: &Convergence, iteration: usize, radius: &mut f64) -> bool {
        let (mut turn, mut length, mut last_length) = (0.0, 0.0, 0.0);
        for ((update, last), absolute) in
            self.update.iter().zip(&self.last_update).zip(goal.absolute)
        {
            let weight = f64::from(*absolute < 1.0);
            turn += weight * update * last;
            length += weight * update * update;
            last_length += weight * last * last;
        }
        let (length, last_length) = (f64::sqrt(length), f64::sqrt(last_length));
        *radius = if turn < 0.0 && iteration > newton::UNDAMPED_ITERATIONS {
            newton::TRUST_RADIUS_SHRINK * last_length
        } else {
            newton::TRUST_RADIUS_GROWTH * *radius
        };
        let share = *radius / length;
        if share < 1.0 {
            self.update.iter_mut().for_each(|update| *update *= share);
        }
        self.last_update.copy_from_slice(&self.update);
        share < 1.0
    }

    fn measure_charge_change(&mut self, system: &System, problem: &Problem, z: &[f64]) {
        let charges = system.stamps.q.iter().zip(problem.base_charge);
        for (change, (now, base)) in self.charge_change.iter_mut().zip(charges) {
            *change = now - base;
        }
        system.add_linear_charges(z, &mut self.charge_change);
    }

    fn negated_residual(&mut self, system: &System, problem: &Problem, z: &[f64]) {
        self.measure_charge_change(system, problem, z);
        let residual = &mut self.update;
        residual.copy_from_slice(&system.stamps.f);
        system.add_linear_flows(&self.x, residual);
        for Anchor { unknown, conductance, target } in problem.anchors {
            residual[unknown.index()] += conductance * (self.x[unknown.index()] - target);
        }
        for ((r, change), history) in
            residual.iter_mut().zip(&self.charge_change).zip(problem.history)
        {
            *r = -*r - problem.alpha * (change - history);
        }
    }

    /// Whether each equation that a device stamps has a residual that is small beside its terms.
    fn is_balanced(&self, system: &System, problem: &Problem) -> bool {
        let Stamps { f, q, .. } = &system.stamps;
        system.circuit.0.nonlinear_rows.iter().all(|&row| {
            let row = row as usize;
            let stored = (q[row] - problem.base_charge[row]).abs() + self.charge_change[row].abs();
            self.update[row].abs()
                <= newton::RESIDUAL_SHARE * (f[row].abs() + problem.alpha * stored)
                    + newton::LEAST_RESIDUAL
        })
    }

    /// Whether the last update has changed no device's flow by much. Far up a junction's curve, an update is
    /// small however wrong the current is.
    fn keeps_flows(&mut self, system: &System) -> bool {
        self.scratch.fill(0.0);
        system.add_varying_flows(&self.update, &mut self.scratch);
        let share = newton::TRUSTED_FLOW_CHANGE;
        self.scratch
            .iter()
            .zip(&system.stamps.f)
            .all(|(change, flow)| change.abs() <= share * flow.abs() + newton::LEAST_RESIDUAL)
    }

    /// Carries the charges over the last update along their tangents, so that they balance the
    /// currents that were solved for without another evaluation.
    fn update_charges(&mut self, system: &mut System, problem: &Problem, z: &[f64]) {
        let mut charges = std::mem::take(&mut system.stamps.q);
        system.add_varying_charges(&self.update, &mut charges);
        system.stamps.q = charges;
        self.measure_charge_change(system, problem, z);
    }

    /// Whether the updates that miss the goal are no more than noise can explain.
    fn is_only_noise(&mut self, system: &mut System, goal: &Convergence, share: f64) -> bool {
        system.noise(&self.x, Some(goal.absolute), &mut self.scratch);
        let most = if goal.tests_residual { f64::INFINITY } else { newton::MAX_NOISE };
        (0..self.x.len()).all(|i| {
            let allowed = goal.allowed(i, self.x[i]);
            self.update[i].abs() <= share * allowed + self.scratch[i].min(most * allowed)
        })
    }
}

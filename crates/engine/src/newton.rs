//! Newton's method on the one form that every analysis reduces to.

use crate::circuit::Anchor;
use crate::error::{Cause, Trouble};
use crate::plugin::Conditions;
use crate::system::System;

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
    pub staleness: f64,
}

pub(crate) struct Newton {
    /// The solution, `base + z`.
    pub x: Vec<f64>,
    /// `q(x) − q(base)` at the solution.
    pub charge_change: Vec<f64>,
    update: Vec<f64>,
    noise: Vec<f64>,
}

impl Newton {
    pub fn new(len: usize) -> Self {
        let zeros = || vec![0.0; len];
        Self { x: zeros(), charge_change: zeros(), update: zeros(), noise: zeros() }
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
        let (mut last_size, mut worst) = (f64::INFINITY, 0);
        for iteration in 0..goal.max_iterations {
            system.statistics.iterations += 1;
            system.load(&self.x, problem.conditions);
            self.negated_residual(system, problem, z);
            system.factor(problem.alpha, problem.anchors, goal.staleness)?;
            system.solve(&mut self.update);

            let mut size = 0.0;
            for (i, (x, z)) in self.x.iter_mut().zip(z.iter_mut()).enumerate() {
                *z += self.update[i];
                *x = problem.base[i] + *z;
                if !x.is_finite() {
                    return Err(Trouble::new(Cause::NotFinite, i));
                }
                let allowed = goal.absolute[i] + goal.relative * x.abs();
                if self.update[i].abs() > size * allowed {
                    (size, worst) = (self.update[i].abs() / allowed, i);
                }
            }
            let is_exact = system.is_linear() && problem.alpha > 0.0;
            let is_stalled = iteration >= 2 && size > 0.5 * last_size;
            if !system.stamps.limited
                && (size <= 1.0 || is_exact || is_stalled && self.is_only_noise(system, goal))
            {
                self.update_charges(system, problem, z);
                return Ok(());
            }
            last_size = size;
        }
        Err(Trouble::new(Cause::NoConvergence, worst))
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

    /// Carries the charges over the last update along their tangents, so that they balance the
    /// currents that were solved for without another evaluation.
    fn update_charges(&mut self, system: &mut System, problem: &Problem, z: &[f64]) {
        let mut charges = std::mem::take(&mut system.stamps.q);
        system.add_varying_charges(&self.update, &mut charges);
        system.stamps.q = charges;
        self.measure_charge_change(system, problem, z);
    }

    /// Whether the updates that miss the goal are no more than rounding can explain.
    fn is_only_noise(&mut self, system: &mut System, goal: &Convergence) -> bool {
        system.rounding_noise(&self.x, &mut self.noise);
        (0..self.x.len()).all(|i| {
            let allowed = goal.absolute[i] + goal.relative * self.x[i].abs();
            self.update[i].abs() <= allowed + self.noise[i].min(1e4 * allowed)
        })
    }
}

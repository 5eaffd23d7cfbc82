//! The operating point: Newton's method, three ways to help it, and settling the devices' modes.

use crate::circuit::{Anchor, Circuit, ElementId, Quantity};
use crate::error::{Cause, Failure, Trouble};
use crate::newton::{Convergence, Newton, Problem};
use crate::options::{Options, Statistics};
use crate::plugin::{Conditions, Unknown, Watch};
use crate::system::System;
use crate::tuning::operating_point::*;
use crate::tuning::{modes, newton};

/// Finds the circuit's state just after power is applied. Each solve starts from the last, so
/// a sweep follows one branch of a hysteresis loop.
pub struct OperatingPoint {
    pub(crate) system: System,
    pub(crate) x: Vec<f64>,
    pub(crate) conditions: Conditions,
    options: Options,
    newton: Newton,
    watch: Watch,
    absolute: Vec<f64>,
    zeros: Vec<f64>,
    charge: Vec<f64>,
    /// Charge that the next step in time adds.
    impulse: Vec<f64>,
    /// The circuit's and the user's holds, followed by those of any convergence aid.
    anchors: Vec<Anchor>,
    guesses: Vec<Anchor>,
}

impl OperatingPoint {
    /// Prepares to solve `circuit`.
    pub fn new(circuit: &Circuit, options: &Options) -> Self {
        let absolute = circuit.signals().map(|(_, s)| options.absolute(s.quantity)).collect();
        Self {
            system: System::new(circuit),
            x: vec![0.0; circuit.len()],
            conditions: Conditions::DC,
            options: *options,
            newton: Newton::new(circuit.len()),
            watch: Watch::default(),
            absolute,
            zeros: vec![0.0; circuit.len()],
            impulse: vec![0.0; circuit.len()],
            charge: vec![0.0; circuit.len()],
            anchors: circuit.0.parts.holds.clone(),
            guesses: Vec::new(),
        }
    }

    /// Steers the next solve towards a solution with `node` near `value`.
    pub fn guess(&mut self, node: Unknown, value: f64) {
        self.guesses.push(Anchor { unknown: node, conductance: GUESS_CONDUCTANCE, target: value });
    }

    /// Starts the next solve from a solution of a circuit with the same unknowns.
    pub fn start_from(&mut self, x: &[f64]) {
        if x.len() == self.x.len() {
            self.x.copy_from_slice(x);
            self.system.load_exactly(&self.x, self.conditions);
        }
    }

    /// Overrides the value of one independent source.
    pub fn sweep(&mut self, source: ElementId, value: f64) {
        self.conditions.swept = Some((source, value));
    }

    pub(crate) fn hold(&mut self, node: Unknown, value: f64) {
        self.anchors.retain(|anchor| anchor.unknown != node);
        self.anchors.push(Anchor::firm(node, value));
    }

    /// Solves, changing the devices' modes until none wants to change.
    pub fn solve(&mut self) -> Result<&[f64], Failure> {
        if let Err(failure) = self.settle_modes() {
            // The modes may have been led astray by solutions that the circuit never has.
            self.system.reset_modes();
            if !self.power_up(true) || self.settle_modes().is_err() {
                return Err(failure);
            }
        }
        Ok(&self.x)
    }

    fn settle_modes(&mut self) -> Result<(), Failure> {
        for round in 0.. {
            self.solve_in_present_modes()?;
            match self.system.change_modes(&self.x, self.conditions, &mut self.watch, round) {
                None => break,
                Some(element) if round == modes::MAX_ROUNDS => {
                    return Err(Failure::of(
                        &self.system.circuit,
                        element,
                        Cause::NoSteadyMode,
                        None,
                    ));
                }
                Some(_) => {}
            }
        }
        Ok(())
    }

    /// The work done so far.
    pub fn statistics(&self) -> Statistics {
        self.system.statistics
    }

    pub(crate) fn solve_in_present_modes(&mut self) -> Result<(), Failure> {
        if !self.guesses.is_empty() {
            let holds = self.anchors.len();
            self.anchors.append(&mut self.guesses);
            // A guess that cannot be met is only a poor guess.
            let _ = self.solve_with_aids();
            self.anchors.truncate(holds);
        }
        self.solve_with_aids().map_err(|trouble| trouble.into_failure(&self.system.circuit, None))
    }

    fn solve_with_aids(&mut self) -> Result<(), Trouble> {
        let Err(trouble) = self.iterate(self.options.itl1) else { return Ok(()) };
        let aids = [Self::step_gmin, Self::step_sources, |op: &mut Self| op.power_up(false)];
        let start = self.x.clone();
        for aid in aids {
            if aid(self) {
                return Ok(());
            }
            self.start_from(&start);
        }
        let may_settle = trouble.cause == Cause::Singular;
        if may_settle && !self.system.circuit.0.parts.initial_charges.is_empty() {
            if self.settle_from_initial_charges() {
                return Ok(());
            }
            self.start_from(&start);
        }
        if self.ground_islands() || may_settle && self.settle_from_initial_charges() {
            Ok(())
        } else {
            Err(trouble)
        }
    }

    /// Ties down each group of nodes whose only leak is lost in the rounding of its conductances.
    /// That solves the circuit itself if the ties carry no current.
    fn ground_islands(&mut self) -> bool {
        let (holds, mut outcome) = (self.anchors.len(), self.iterate(self.options.itl1));
        while let Err(Trouble { cause: Cause::Singular, unknown }) = outcome {
            let is_node = self.system.circuit.signal(unknown).quantity == Quantity::Voltage;
            let is_new = self.anchors.iter().all(|anchor| anchor.unknown != unknown);
            if !is_node || !is_new || self.anchors.len() - holds == MAX_ISLANDS {
                break;
            }
            self.anchors.push(Anchor { unknown, conductance: 1.0, target: 0.0 });
            outcome = self.iterate(self.options.itl1);
        }
        let ties = self.anchors.split_off(holds);
        outcome.is_ok()
            && ties.iter().all(|tie| self.x[tie.unknown.index()].abs() <= self.options.abstol)
    }

    /// Where the equations hold for any value of some charge, as in a model's hold cell, that charge
    /// keeps its initial condition. Ever longer Euler steps bring the others to rest.
    fn settle_from_initial_charges(&mut self) -> bool {
        let (x, impulse) = self.system.circuit.initial_state(&[]);
        self.start_from(&x);
        self.impulse = impulse;
        let (mut step, mut is_at_rest) = (PSEUDO_STEPS.start * FIRST_PSEUDO_STEP, false);
        while step < SETTLING_TIME {
            let before = self.x.clone();
            is_at_rest = self.iterate_in_time(STEP_ITERATIONS, step.recip()).is_ok();
            if is_at_rest {
                self.impulse.fill(0.0);
            }
            let mut changes = self.x.iter().zip(before).zip(&self.absolute);
            is_at_rest &= changes.all(|((x, before), absolute)| {
                (x - before).abs() <= absolute + self.options.reltol * x.abs()
            });
            step *= PSEUDO_GROWTH;
        }
        self.impulse.fill(0.0);
        is_at_rest
    }

    /// Runs Newton's method from `x`, which it leaves as it was on failure.
    fn iterate(&mut self, max_iterations: usize) -> Result<(), Trouble> {
        self.iterate_in_time(max_iterations, 0.0)
    }

    /// The same for a backward Euler step of `1 / alpha` seconds.
    fn iterate_in_time(&mut self, max_iterations: usize, alpha: f64) -> Result<(), Trouble> {
        if alpha > 0.0 {
            self.system.load_exactly(&self.x, self.conditions);
            self.charge.copy_from_slice(&self.system.stamps.q);
        }
        // From zero, the solution is not the difference of two numbers that may be huge.
        let base = if alpha > 0.0 { &self.x } else { &self.zeros };
        let problem = Problem {
            conditions: self.conditions,
            base,
            base_charge: &self.charge,
            alpha,
            history: &self.impulse,
            anchors: &self.anchors,
        };
        let relative = newton::RELTOL_SHARE * self.options.reltol;
        let goal = Convergence {
            absolute: &self.absolute,
            relative,
            max_iterations,
            tests_residual: false,
            trusted_update: 0.0,
            max_drift: 0.0,
        };
        let mut trial: Vec<_> = self.x.iter().zip(base).map(|(x, base)| x - base).collect();
        let outcome = self.newton.solve(&mut self.system, &problem, &goal, &mut trial);
        match outcome {
            Ok(()) => self.x.copy_from_slice(&self.newton.x),
            Err(_) => self.system.load_exactly(&self.x, self.conditions),
        }
        outcome
    }

    /// Solves with every node pulled by `conductance`: to ground, or in a step of time to where
    /// it is.
    fn iterate_shunted(&mut self, conductance: f64, alpha: f64) -> bool {
        let holds = self.anchors.len();
        for (unknown, signal) in self.system.circuit.signals().skip(1) {
            if signal.quantity == Quantity::Voltage {
                let target = if alpha > 0.0 { self.x[unknown.index()] } else { 0.0 };
                self.anchors.push(Anchor { unknown, conductance, target });
            }
        }
        let converged = self.iterate_in_time(STEP_ITERATIONS, alpha).is_ok();
        self.anchors.truncate(holds);
        converged
    }

    /// Shunts every node to ground, and takes the shunts away by degrees.
    fn step_gmin(&mut self) -> bool {
        // Progress is linear in the logarithm of the conductance, from 1 S down.
        self.continuation(|op, progress| op.iterate_shunted(LAST_SHUNT.powf(progress), 0.0))
            && self.iterate(STEP_ITERATIONS).is_ok()
    }

    /// Ramps the sources up from zero.
    fn step_sources(&mut self) -> bool {
        self.start_from(&self.zeros.clone());
        let converged = self.continuation(|op, progress| {
            op.conditions.source_scale = progress * progress;
            op.iterate(STEP_ITERATIONS).is_ok()
        });
        self.conditions.source_scale = 1.0;
        converged
    }

    /// Solves at each `progress` from 0 to 1, in steps that shrink where it fails.
    fn continuation(&mut self, mut solve_at: impl FnMut(&mut Self, f64) -> bool) -> bool {
        if !(solve_at(self, 0.0) || solve_at(self, SECOND_START)) {
            return false;
        }
        let (mut progress, mut stride) = (0.0, FIRST_STRIDE);
        for _ in 0..MAX_CONTINUATION_STEPS {
            let next = f64::min(progress + stride, 1.0);
            if solve_at(self, next) {
                (progress, stride) = (next, f64::min(STRIDE_GROWTH * stride, STRIDES.end));
            } else {
                stride *= STRIDE_SHRINK;
            }
            if progress == 1.0 || stride < STRIDES.start {
                break;
            }
        }
        progress == 1.0
    }

    /// Pseudo-transient continuation: switches the supplies on and follows the circuit by
    /// backward Euler in ever longer steps, which gets past the folds where the others stop.
    fn power_up(&mut self, follows_modes: bool) -> bool {
        self.start_from(&self.zeros.clone());
        let (mut step, mut scale) = (PSEUDO_STEPS.start * FIRST_PSEUDO_STEP, 0.0);
        for _ in 0..MAX_PSEUDO_STEPS {
            self.conditions.source_scale = f64::min(scale + FIRST_STRIDE, 1.0);
            if !self.iterate_shunted(STRAY_CAPACITANCE / step, step.recip()) {
                step *= PSEUDO_SHRINK;
            } else {
                scale = self.conditions.source_scale;
                let change =
                    || self.system.change_modes(&self.x, self.conditions, &mut self.watch, 0);
                step *= if follows_modes.then(change).flatten().is_some() {
                    PSEUDO_GROWTH_AFTER_EVENT
                } else {
                    PSEUDO_GROWTH
                };
            }
            if !PSEUDO_STEPS.contains(&step) {
                break;
            }
        }
        self.conditions.source_scale = 1.0;
        self.iterate(STEP_ITERATIONS).is_ok()
    }
}

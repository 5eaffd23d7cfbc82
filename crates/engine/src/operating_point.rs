//! The operating point: Newton's method, three ways to help it, and settling the devices' modes.

use crate::circuit::{Anchor, Circuit, ElementId, Quantity};
use crate::error::{Cause, Failure, Trouble};
use crate::newton::{Convergence, Newton, Problem};
use crate::options::{Options, Statistics};
use crate::plugin::{Conditions, Unknown, Watch};
use crate::system::System;

/// Mode changes after which the modes are taken to be going round in a circle.
pub(crate) const MAX_MODE_ROUNDS: usize = 64;
/// Newton iterations for one step of a continuation.
const STEP_ITERATIONS: usize = 40;
/// Steps after which a continuation is given up.
const MAX_CONTINUATION_STEPS: usize = 400;
/// A conductance too small to matter beside `gmin`.
const NEGLIGIBLE: f64 = 1e-13;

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
            anchors: circuit.0.parts.holds.clone(),
            guesses: Vec::new(),
        }
    }

    /// Steers the next solve towards a solution with `node` near `value`.
    pub fn guess(&mut self, node: Unknown, value: f64) {
        self.guesses.push(Anchor { unknown: node, conductance: 1e3, target: value });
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
        let mut rounds = 0;
        loop {
            self.solve_in_present_modes()?;
            let Some(changed) = self.system.change_modes(&self.x, self.conditions, &mut self.watch)
            else {
                return Ok(&self.x);
            };
            rounds += 1;
            if rounds > MAX_MODE_ROUNDS + self.watch.margins.len() {
                return Err(Failure::of(&self.system.circuit, changed, Cause::NoSteadyMode, None));
            }
        }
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
        let aids = [Self::step_gmin, Self::step_sources, Self::step_pseudo_time];
        let start = self.x.clone();
        for aid in aids {
            if aid(self) {
                return Ok(());
            }
            self.start_from(&start);
        }
        Err(trouble)
    }

    /// Runs Newton's method from `x`, which it leaves as it was on failure.
    fn iterate(&mut self, max_iterations: usize) -> Result<(), Trouble> {
        let problem = Problem {
            conditions: self.conditions,
            base: &self.zeros,
            base_charge: &self.zeros,
            alpha: 0.0,
            history: &self.zeros,
            anchors: &self.anchors,
        };
        let relative = 0.01 * self.options.reltol;
        let goal =
            Convergence { absolute: &self.absolute, relative, max_iterations, staleness: 0.0 };
        let mut trial = self.x.clone();
        let outcome = self.newton.solve(&mut self.system, &problem, &goal, &mut trial);
        match outcome {
            Ok(()) => self.x = trial,
            Err(_) => self.system.load_exactly(&self.x, self.conditions),
        }
        outcome
    }

    /// Solves with every node pulled by `conductance`: to where it is, or else to ground.
    fn iterate_shunted(&mut self, conductance: f64, in_place: bool) -> bool {
        let holds = self.anchors.len();
        for (unknown, signal) in self.system.circuit.signals().skip(1) {
            if signal.quantity == Quantity::Voltage {
                let target = if in_place { self.x[unknown.index()] } else { 0.0 };
                self.anchors.push(Anchor { unknown, conductance, target });
            }
        }
        let converged = self.iterate(STEP_ITERATIONS).is_ok();
        self.anchors.truncate(holds);
        converged
    }

    /// Shunts every node to ground, and takes the shunts away by degrees.
    fn step_gmin(&mut self) -> bool {
        // Progress is linear in the logarithm of the conductance, from 1 S down.
        self.continuation(|op, progress| op.iterate_shunted(NEGLIGIBLE.powf(progress), false))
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
        // The first solve has no neighbour to start from, so it gets a second chance.
        if !(solve_at(self, 0.0) || solve_at(self, 0.01)) {
            return false;
        }
        let (mut progress, mut stride) = (0.0, 0.05);
        for _ in 0..MAX_CONTINUATION_STEPS {
            let next = f64::min(progress + stride, 1.0);
            if solve_at(self, next) {
                (progress, stride) = (next, f64::min(1.5 * stride, 0.1));
            } else {
                stride /= 4.0;
            }
            if progress == 1.0 || stride < 1e-6 {
                break;
            }
        }
        progress == 1.0
    }

    /// Gives every node a capacitor and lets the circuit settle by backward Euler, which gets
    /// past the folds where a continuation stops.
    fn step_pseudo_time(&mut self) -> bool {
        let mut conductance = 1.0;
        for _ in 0..5 * MAX_CONTINUATION_STEPS {
            conductance *= if self.iterate_shunted(conductance, true) { 0.6 } else { 8.0 };
            if !(NEGLIGIBLE..1e9).contains(&conductance) {
                break;
            }
        }
        self.iterate(STEP_ITERATIONS).is_ok()
    }
}

//! The parts of a Newton iteration, each on its own, for benchmarks.

use crate::circuit::Circuit;
use crate::plugin::Conditions;
use crate::system::System;

/// A circuit's equations, with no analysis around them.
pub struct Workbench(System);

impl Workbench {
    /// Takes up a circuit.
    pub fn new(circuit: &Circuit) -> Self {
        Self(System::new(circuit))
    }

    /// Evaluates every device at `x`.
    pub fn load(&mut self, x: &[f64]) {
        self.0.load_exactly(x, Conditions::at(0.0));
    }

    /// Factors the Jacobian for a step of `h`, unless that is the last one. Tells if it could.
    pub fn factor(&mut self, h: f64) -> bool {
        self.0.factor(h.recip(), &[], 0.0).is_ok()
    }

    /// Solves with the factors, in place.
    pub fn solve(&mut self, vector: &mut [f64]) {
        self.0.solve(vector);
    }
}

//! The solver's settings, and its counts of work done.

use crate::circuit::Quantity;
use crate::tuning::step_tolerance;

/// Tolerances and limits, named as in SPICE's `.options`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The relative tolerance.
    pub reltol: f64,
    /// The absolute tolerance on voltages.
    pub vntol: f64,
    /// The absolute tolerance on currents.
    pub abstol: f64,
    /// The most Newton iterations for an operating point, before the convergence aids.
    pub itl1: usize,
    /// The most mode changes that devices may make on their own between two corners of the
    /// sources. It ends a run that a fast oscillation would keep going for days.
    pub max_events: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self { reltol: 1e-3, vntol: 1e-6, abstol: 1e-12, itl1: 100, max_events: 500_000 }
    }
}

impl Options {
    pub(crate) fn absolute(&self, quantity: Quantity) -> f64 {
        match quantity {
            Quantity::Voltage => self.vntol,
            Quantity::Current => self.abstol,
            Quantity::Temperature => step_tolerance::KELVINS,
            Quantity::Number => step_tolerance::PURE_NUMBER,
            Quantity::Auxiliary => 1e30,
        }
    }
}

/// The work that an analysis has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Time steps accepted, restarts included.
    pub steps: u64,
    /// Time steps tried and thrown away.
    pub rejected_steps: u64,
    /// Instants at which a device changed its mode.
    pub events: u64,
    /// Clock cycles simulated for an envelope, an orbit or a replay.
    pub cycles: u64,
    /// Cycles that repeated a simulated one, and were not solved.
    pub replayed_cycles: u64,
    /// Leaps of an envelope accepted.
    pub leaps: u64,
    /// Leaps tried and thrown away.
    pub rejected_leaps: u64,
    /// Newton iterations.
    pub iterations: u64,
    /// LU factorisations.
    pub factorisations: u64,
    /// Factorisations that had to choose new pivots.
    pub pivot_searches: u64,
}

impl std::ops::AddAssign for Statistics {
    fn add_assign(&mut self, other: Self) {
        self.steps += other.steps;
        self.rejected_steps += other.rejected_steps;
        self.events += other.events;
        self.cycles += other.cycles;
        self.replayed_cycles += other.replayed_cycles;
        self.leaps += other.leaps;
        self.rejected_leaps += other.rejected_leaps;
        self.iterations += other.iterations;
        self.factorisations += other.factorisations;
        self.pivot_searches += other.pivot_searches;
    }
}

//! How much error each unknown's mean may take in one leap.

use crate::circuit::Quantity;
use crate::transient::{Tolerance, Transient};

/// These shares, times the relative tolerance, are the least that is resolved. Below them lies
/// the scatter from one simulated cycle to the next.
const OF_OWN_RIPPLE: f64 = 0.5;
const OF_LARGEST_RIPPLE: f64 = 0.03;
const OF_PEAK_CURRENT: f64 = 0.05;
const KELVINS: f64 = 100.0;
/// A leap shorter than this share of the run may err more, by up to `MAX_SLACK` times.
const BRIEF: f64 = 1e-4;
const MAX_SLACK: f64 = 8.0;
/// How far the floor rises while Newton's method keeps failing. At a milliampere, the charge
/// that a cycle delivers depends on the phase of the ringing, and is no monotonic function.
const MAX_DOUBT: f64 = 32.0;

pub(super) struct Allowance {
    /// The part that follows each mean's own size and swing.
    tolerance: Tolerance,
    quantities: Vec<Quantity>,
    /// The largest ripple of each so far.
    ripples: Vec<f64>,
    /// The largest mean of any current so far.
    peak_current: f64,
    doubt: f64,
    duration: f64,
}

impl Allowance {
    pub fn new(transient: &Transient) -> Self {
        let (circuit, duration) = (&transient.system.circuit, transient.duration);
        let mut tolerance = transient.tolerance().clone();
        tolerance.reset(transient.unknowns());
        let quantities = circuit.signals().map(|(_, signal)| signal.quantity).collect();
        let ripples = vec![0.0; circuit.len()];
        Self { tolerance, quantities, ripples, peak_current: 0.0, doubt: 1.0, duration }
    }

    /// Takes in a cycle.
    pub fn follow(&mut self, means: &[f64], ripples: &[f64]) {
        self.tolerance.follow(means);
        self.ripples.iter_mut().zip(ripples).for_each(|(peak, ripple)| *peak = peak.max(*ripple));
        self.peak_current = self.peak_current.max(self.largest(Quantity::Current, means));
    }

    /// Takes in whether Newton's method converged on a leap.
    pub fn note_solution(&mut self, was_found: bool) {
        self.doubt = (self.doubt * if was_found { 0.97 } else { 2.0 }).clamp(1.0, MAX_DOUBT);
    }

    /// Whether it has failed lately.
    pub fn is_in_doubt(&self) -> bool {
        self.doubt > 1.5
    }

    /// Whether it has failed several times, and these means show next to no load.
    pub fn is_at_a_loss(&self, means: &[f64]) -> bool {
        self.doubt > 6.0 && self.largest(Quantity::Current, means) < 0.02 * self.peak_current
    }

    /// The error allowed in each mean by a leap of this many seconds.
    pub fn for_leap(&self, length: f64) -> Vec<f64> {
        let slack = (BRIEF * self.duration / length).sqrt().clamp(1.0, MAX_SLACK);
        let [volts, amperes] = [Quantity::Voltage, Quantity::Current]
            .map(|quantity| OF_LARGEST_RIPPLE * self.largest(quantity, &self.ripples));
        let allowed = |((step, ripple), quantity): ((&f64, &f64), &Quantity)| {
            let floor = match quantity {
                Quantity::Voltage => volts,
                Quantity::Current => amperes.max(OF_PEAK_CURRENT * self.peak_current),
                Quantity::Temperature => KELVINS,
                _ => 0.0,
            };
            let floor = self.tolerance.relative * floor.max(OF_OWN_RIPPLE * ripple);
            (step.max(floor) * slack).max(floor * self.doubt)
        };
        self.tolerance.step.iter().zip(&self.ripples).zip(&self.quantities).map(allowed).collect()
    }

    /// Whether some current differs between two cycles' means by a hundredth of the peak.
    pub fn currents_differ(&self, means: &[f64], others: &[f64]) -> bool {
        let differences: Vec<_> = means.iter().zip(others).map(|(a, b)| a - b).collect();
        self.largest(Quantity::Current, &differences) > 0.01 * self.peak_current
    }

    fn largest(&self, quantity: Quantity, values: &[f64]) -> f64 {
        let chosen = values.iter().zip(&self.quantities).filter(|(_, its)| **its == quantity);
        chosen.map(|(value, _)| value.abs()).fold(0.0, f64::max)
    }
}

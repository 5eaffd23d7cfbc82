//! How much error each unknown's mean may take in one leap.

use crate::circuit::Quantity;
use crate::transient::{Tolerance, Transient};
use crate::tuning::leap_tolerance::*;

pub(super) struct LeapTolerance {
    /// The part that follows each mean's own size and swing.
    tolerance: Tolerance,
    quantities: Vec<Quantity>,
    /// The largest ripple of each so far.
    pub ripples: Vec<f64>,
    /// The largest mean of any current so far.
    peak_current: f64,
    /// The factor on the floor, which rises while Newton's method fails.
    relaxation: f64,
    duration: f64,
    /// The period of the slowest rhythm that is being averaged, or zero.
    pub averaged_period: f64,
}

impl LeapTolerance {
    pub fn new(transient: &Transient) -> Self {
        let (circuit, duration) = (&transient.system.circuit, transient.duration);
        let mut tolerance = transient.tolerance().clone();
        tolerance.reset(transient.unknowns());
        let quantities = circuit.signals().map(|(_, signal)| signal.quantity).collect();
        let ripples = vec![0.0; circuit.len()];
        Self {
            tolerance,
            quantities,
            ripples,
            peak_current: 0.0,
            relaxation: 1.0,
            duration,
            averaged_period: 0.0,
        }
    }

    /// Takes in a cycle.
    pub fn follow(&mut self, means: &[f64], ripples: &[f64]) {
        self.tolerance.follow(means);
        self.ripples.iter_mut().zip(ripples).for_each(|(peak, ripple)| *peak = peak.max(*ripple));
        self.peak_current = self.peak_current.max(self.largest(Quantity::Current, means));
    }

    /// Takes in whether Newton's method converged on a leap.
    pub fn note_solution(&mut self, was_found: bool) {
        self.relaxation = (self.relaxation
            * if was_found { RELAXATION_DECAY } else { RELAXATION_GROWTH })
        .clamp(1.0, MAX_RELAXATION);
    }

    /// Whether it has failed lately.
    pub fn has_failed_lately(&self) -> bool {
        self.relaxation > RECENT_FAILURE
    }

    /// Whether it has failed several times, and these means show next to no load.
    pub fn fails_at_light_load(&self, means: &[f64]) -> bool {
        self.relaxation > REPEATED_FAILURES && self.is_light_load(means)
    }

    /// Whether it has failed lately at such a load. Cycles then scatter by more than their ringing could lose.
    pub fn scatters(&self, means: &[f64]) -> bool {
        self.has_failed_lately() && self.is_light_load(means)
    }

    fn is_light_load(&self, means: &[f64]) -> bool {
        self.largest(Quantity::Current, means) < LIGHT_LOAD * self.peak_current
    }

    /// The error allowed in each mean by a leap of this many seconds.
    pub fn for_leap(&self, length: f64) -> Vec<f64> {
        let slack = (BRIEF * self.duration / length).sqrt().clamp(1.0, MAX_SLACK);
        let slack =
            slack.max((BRIEF_IN_PERIOD * self.averaged_period / length).min(MAX_SLACK_IN_PERIOD));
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
            (step.max(floor) * slack).max(floor * self.relaxation)
        };
        self.tolerance.step.iter().zip(&self.ripples).zip(&self.quantities).map(allowed).collect()
    }

    /// Whether some current differs between two cycles' means by this share of the peak.
    pub fn currents_differ(&self, means: &[f64], others: &[f64], share: f64) -> bool {
        let differences: Vec<_> = means.iter().zip(others).map(|(a, b)| a - b).collect();
        self.largest(Quantity::Current, &differences) > share * self.peak_current
    }

    fn largest(&self, quantity: Quantity, values: &[f64]) -> f64 {
        let chosen = values.iter().zip(&self.quantities).filter(|(_, its)| **its == quantity);
        chosen.map(|(value, _)| value.abs()).fold(0.0, f64::max)
    }
}

//! The p-n junction that every semiconductor device is made of.

use std::f64::consts::{E, SQRT_2};

use chargespice_engine::plugin::{Branch, Device, Dual, Layout, Point, Port, Stamps};

use crate::Temperature;

/// Beyond this argument the exponential goes on as a straight line, and so stays finite.
const EXPONENT_LIMIT: f64 = 300.0;

/// `exp(x)` and its slope.
#[inline]
pub(crate) fn bounded_exp(x: f64) -> (f64, f64) {
    if x < EXPONENT_LIMIT {
        let value = x.exp();
        return (value, value);
    }
    let slope = EXPONENT_LIMIT.exp();
    (slope * (1.0 + x - EXPONENT_LIMIT), slope)
}

/// Shockley's law.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Exponential {
    pub saturation: f64,
    /// The emission coefficient times `kT/q`.
    pub scale: f64,
    per_scale: f64,
    /// Where the curve bends most sharply; Newton's method is safe below it.
    pub critical: f64,
}

impl Exponential {
    pub fn new(saturation: f64, scale: f64) -> Self {
        let critical = scale * (scale / (SQRT_2 * saturation.max(1e-100))).ln().max(1.0);
        Self { saturation, scale, per_scale: scale.recip(), critical }
    }

    /// In reverse bias SPICE approaches the saturation current by a cubic, which is cheaper
    /// than the exponential and keeps some slope.
    #[inline]
    pub fn current<const N: usize>(&self, v: Dual<N>) -> Dual<N> {
        let x = v.value * self.per_scale;
        if x >= -3.0 {
            let (value, slope) = bounded_exp(x);
            v.chain(self.saturation * (value - 1.0), self.saturation * slope * self.per_scale)
        } else {
            let per_volt = v.value.recip();
            let tail = (3.0 / E * self.scale * per_volt).powi(3);
            v.chain(-self.saturation * (1.0 + tail), 3.0 * self.saturation * tail * per_volt)
        }
    }

    /// Where to evaluate next, if Newton's method asks for `new` after `old`: a rise goes only
    /// as far as the current that the tangent promised.
    #[inline]
    pub fn limit(&self, new: f64, old: f64) -> f64 {
        let rise = (new - old) * self.per_scale;
        if new > self.critical && rise > 2.0 {
            (old + self.scale * rise.ln_1p()).max(self.critical)
        } else {
            new
        }
    }
}

/// The charge of a depletion layer. Above `fc × potential` its capacitance goes on as a
/// straight line instead of towards infinity.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Depletion {
    zero_bias: f64,
    potential: f64,
    grading: f64,
    knee: f64,
    /// The charge, the capacitance and its slope at the knee.
    at_knee: [f64; 3],
}

impl Depletion {
    pub fn new(zero_bias: f64, potential: f64, grading: f64, fc: f64) -> Self {
        let (potential, fc) = (potential.max(0.01), fc.min(0.95));
        let knee = fc * potential;
        let mut layer = Self { zero_bias, potential, grading, knee, at_knee: [0.0; 3] };
        let (charge, capacitance) = layer.below_knee(knee);
        layer.at_knee = [charge, capacitance, capacitance * grading / (potential - knee)];
        layer
    }

    /// From the model's nominal values.
    pub fn at(
        temperature: Temperature,
        zero_bias: f64,
        potential: f64,
        grading: f64,
        fc: f64,
    ) -> Self {
        let zero_bias = zero_bias * temperature.capacitance_factor(potential, grading);
        Self::new(zero_bias, temperature.potential(potential), grading, fc)
    }

    pub fn is_present(&self) -> bool {
        self.zero_bias != 0.0
    }

    #[inline]
    fn below_knee(&self, v: f64) -> (f64, f64) {
        let width = 1.0 - v / self.potential;
        // The capacitance over its value at zero bias, and the integral of that over the width.
        let (factor, integral) = match 1.0 - self.grading {
            0.5 => (width.sqrt().recip(), 2.0 * (width.sqrt() - 1.0)),
            0.0 => (width.recip(), width.ln()),
            power => {
                // `exp` is twice as fast, and keeps enough digits unless the power is tiny.
                let exponent = power * width.ln();
                let growth =
                    if power.abs() > 0.01 { exponent.exp() - 1.0 } else { exponent.exp_m1() };
                ((1.0 + growth) / width, growth / power)
            }
        };
        let charge = -self.zero_bias * self.potential * integral;
        (charge, self.zero_bias * factor)
    }

    #[inline]
    pub fn charge<const N: usize>(&self, v: Dual<N>) -> Dual<N> {
        if !self.is_present() {
            return Dual::constant(0.0);
        }
        let ([charge, capacitance, slope], beyond) = (self.at_knee, v.value - self.knee);
        if beyond > 0.0 {
            return v.chain(
                charge + beyond * (capacitance + 0.5 * slope * beyond),
                capacitance + slope * beyond,
            );
        }
        let (charge, capacitance) = self.below_knee(v.value);
        v.chain(charge, capacitance)
    }
}

/// A depletion layer on its own, which passes no current.
pub(crate) struct DepletionCapacitor(Branch<1>, Depletion);

impl DepletionCapacitor {
    pub fn add(layout: &mut Layout, port: Port, depletion: Depletion) {
        if depletion.is_present() && port.plus != port.minus {
            let capacitor = Self(layout.branch(port, [port]), depletion);
            layout.stores_charge(port);
            layout.install(capacitor);
        }
    }
}

impl Device for DepletionCapacitor {
    type Mode = ();

    fn load(&self, at: &Point, _: &(), out: &mut Stamps) {
        out.charge(&self.0, self.1.charge(at.controls(&self.0)[0]));
    }
}

/// Reverse breakdown: a second exponential, facing the other way.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Breakdown {
    /// The reverse voltage at which it carries the saturation current.
    onset: f64,
    law: Exponential,
}

impl Breakdown {
    /// The breakdown of `forward` that passes `current` at the reverse `voltage`.
    pub fn new(
        forward: &Exponential,
        voltage: f64,
        current: f64,
        scale: f64,
        thermal_voltage: f64,
    ) -> Self {
        let (saturation, mut onset) = (forward.saturation, voltage);
        if current >= saturation * voltage / thermal_voltage {
            for _ in 0..25 {
                onset =
                    voltage - scale * (current / saturation + 1.0 - onset / thermal_voltage).ln();
            }
        }
        Self { onset, law: Exponential::new(saturation, scale) }
    }

    /// The current, if `v` is in breakdown.
    #[inline]
    pub fn current<const N: usize>(&self, v: Dual<N>) -> Option<Dual<N>> {
        (v.value < -self.onset.max(0.0))
            .then(|| -self.law.current(-v - self.onset) - self.law.saturation)
    }

    /// Like [`Exponential::limit`], if `new` is in breakdown.
    #[inline]
    pub fn limit(&self, new: f64, old: f64) -> Option<f64> {
        let (beyond, before) = (-new - self.onset, -old - self.onset);
        (beyond > 0.0 && new < 0.0).then(|| match self.law.limit(beyond, before) {
            limited if limited == beyond => new,
            limited => -limited - self.onset,
        })
    }
}

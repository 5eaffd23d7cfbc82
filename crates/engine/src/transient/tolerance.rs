//! How much error each unknown may take in one step.

use crate::circuit::{Circuit, Quantity};
use crate::extremes::{larger, smaller};
use crate::options::Options;
use crate::tuning::step_tolerance::*;

const VOLTAGE: usize = 0;

/// Errors are relative to an unknown's value, but to no more than its recent swing: 20 mV of
/// ripple on a 4 V battery is resolved as well as it would be on its own.
#[derive(Clone)]
pub(crate) struct Tolerance {
    /// The error allowed in each unknown.
    pub step: Vec<f64>,
    /// The last Newton update allowed in each unknown.
    pub newton: Vec<f64>,
    pub relative: f64,
    unknowns: Vec<Tracked>,
    /// Whether the run is about what its cycles deliver, more than about any one edge.
    pub has_many_cycles: bool,
}

#[derive(Clone)]
struct Tracked {
    kind: usize,
    absolute: f64,
    /// One for a node behind a series resistance, and zero for any other.
    inner: f64,
    low: f64,
    high: f64,
}

impl Tolerance {
    pub fn new(circuit: &Circuit, options: &Options, duration: f64, x: &[f64]) -> Self {
        let clock = circuit.clock().filter(|clock| duration >= MANY_CYCLES * clock.period);
        let unknowns = circuit.signals().zip(x).map(|((_, signal), &x)| Tracked {
            kind: match signal.quantity {
                Quantity::Voltage => VOLTAGE,
                Quantity::Current => 1,
                Quantity::Temperature => 2,
                Quantity::Number => 3,
                Quantity::Auxiliary => 4,
            },
            absolute: options.absolute(signal.quantity),
            inner: 0.0,
            low: x,
            high: x,
        });
        let mut tolerance = Self {
            step: vec![0.0; x.len()],
            newton: vec![0.0; x.len()],
            relative: options.reltol,
            unknowns: unknowns.collect(),
            has_many_cycles: clock.is_some(),
        };
        for node in &circuit.0.parts.inner_nodes {
            tolerance.unknowns[node.index()].inner = 1.0;
        }
        tolerance.follow(x);
        tolerance
    }

    /// Forgets the swings so far.
    pub fn reset(&mut self, x: &[f64]) {
        for (unknown, &x) in self.unknowns.iter_mut().zip(x) {
            (unknown.low, unknown.high) = (x, x);
        }
        self.follow(x);
    }

    /// Takes in the solution at the end of a step.
    pub fn follow(&mut self, x: &[f64]) {
        let mut largest = [0.0f64; 5];
        for (unknown, &x) in self.unknowns.iter_mut().zip(x) {
            unknown.low = smaller(x, unknown.low + FADING * (x - unknown.low));
            unknown.high = larger(x, unknown.high + FADING * (x - unknown.high));
            let size = larger(unknown.high, -unknown.low);
            if size > largest[unknown.kind] {
                largest[unknown.kind] = size;
            }
        }
        let (swing_share, inner_volts) = if self.has_many_cycles {
            (RIPPLE_SHARE, INNER_NODE_VOLTS)
        } else {
            (SWING_SHARE, 0.0)
        };
        let allowed = self.step.iter_mut().zip(&mut self.newton);
        for ((unknown, x), (step, newton)) in self.unknowns.iter().zip(x).zip(allowed) {
            let swing = unknown.high - unknown.low;
            let own = larger(smaller(x.abs(), swing), swing_share * swing);
            let floor = larger(LEVEL_SHARE * x.abs(), CIRCUIT_SHARE * largest[unknown.kind]);
            *step = unknown.absolute
                + self.relative * larger(own, larger(floor, inner_volts * unknown.inner));
            *newton = NEWTON_SHARE * *step;
        }
    }

    /// The largest recent swing of a voltage, as a share of its own size or of the `least` one.
    pub fn voltage_swing(&self, least: f64) -> f64 {
        let voltages = self.unknowns.iter().filter(|unknown| unknown.kind == VOLTAGE);
        let share = |Tracked { high, low, .. }: &Tracked| (high - low) / high.max(-low).max(least);
        voltages.map(share).fold(0.0, larger)
    }

    /// The largest value that an unknown has had lately, or the least that counts.
    pub fn size(&self, unknown: usize) -> f64 {
        let Tracked { high, low, .. } = self.unknowns[unknown];
        high.max(-low).max(self.step[unknown] / self.relative)
    }

    /// The error allowed in an unknown whose size is `scale`.
    pub fn of(&self, unknown: usize, scale: f64) -> f64 {
        self.unknowns[unknown].absolute + self.relative * scale
    }

    /// Resolves everything finely enough to read a junction's current off its voltage.
    pub fn tighten(&mut self, x: &[f64]) {
        self.relative = self.relative.min(POWER_RELTOL);
        self.follow(x);
    }

    /// The inverse of the error allowed in each unknown. A step's own `change` counts as swing,
    /// or an unknown at rest could hardly start to move.
    pub fn weigh(&self, change: &[f64], weights: &mut [f64]) {
        for ((weight, step), change) in weights.iter_mut().zip(&self.step).zip(change) {
            *weight = larger(*step, self.relative * change.abs()).recip();
        }
    }
}

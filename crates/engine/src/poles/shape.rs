//! The waveforms that go with a pole, and the elements that hold their energy.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::circuit::{Circuit, ElementId};
use crate::sparse::Lu;
use crate::system::System;
use crate::tuning::poles::*;

/// The circuit oscillates by itself.
#[derive(Clone, Debug)]
pub struct Oscillation {
    /// When that was first seen.
    pub time: f64,
    /// In hertz.
    pub frequency: f64,
    /// The time in which a small amplitude grows by a factor of e.
    pub growth_time: f64,
    /// The elements that hold most of its energy, the largest share first.
    pub elements: Vec<ElementId>,
}

/// A pole with its eigenvector.
pub(crate) struct Shape {
    pub pole: Complex64,
    /// The phasor of each unknown.
    pub phasors: Vec<Complex64>,
}

impl Shape {
    /// Inverse iteration from an `estimate` of a pole. `None` if the circuit has no pole there.
    pub fn near(system: &System, estimate: Complex64) -> Option<Self> {
        let shift = estimate * (1.0 + SHIFT_OFFSET);
        let matrix: Vec<_> = system.jacobians().map(|(g, c)| g + shift * c).collect();
        let mut lu = Lu::default();
        lu.factor(&system.circuit.0.pattern, &matrix).ok()?;
        let mut phasors: Vec<_> =
            (0..system.len()).map(|i| Complex64::from(((i * i) as f64).sin())).collect();
        let mut last = Complex64::ZERO;
        for _ in 0..INVERSE_ITERATIONS {
            let mut next = vec![Complex64::ZERO; phasors.len()];
            for term in system.charge_terms() {
                next[term.row as usize] += term.value * phasors[term.column as usize];
            }
            lu.solve(&mut next);
            let largest = crate::extremes::place_of_largest(next.iter().map(|z| z.norm()));
            let pole = shift - phasors[largest] / next[largest];
            phasors = next.iter().map(|z| z / next[largest]).collect();
            if (pole - last).norm() <= POLE_PRECISION * pole.re.abs() {
                return Some(Self { pole, phasors });
            }
            last = pole;
        }
        None
    }

    pub fn oscillation(&self, circuit: &Circuit, time: f64) -> Oscillation {
        let (frequency, growth_time) = (self.pole.im.abs() / TAU, self.pole.re.recip());
        Oscillation { time, frequency, growth_time, elements: self.elements(circuit) }
    }

    fn elements(&self, circuit: &Circuit) -> Vec<ElementId> {
        let energies = circuit.0.parts.stores.iter().map(|&(element, port, capacity)| {
            let across = self.phasors[port.plus.index()] - self.phasors[port.minus.index()];
            (element, capacity.abs() * across.norm_sqr())
        });
        let mut energies: Vec<_> = energies.collect();
        energies.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut elements = Vec::new();
        for &(element, energy) in &energies {
            let is_notable = energy > NOTABLE_ENERGY * energies[0].1;
            if is_notable && elements.len() < ELEMENTS_NAMED && !elements.contains(&element) {
                elements.push(element);
            }
        }
        elements
    }
}

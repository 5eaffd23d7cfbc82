//! The poles of the circuit linearised at one instant: the `s` for which `G + sC` is singular.
//!
//! They follow from the eigenvalues `α / (α − s)` of `(G + αC)⁻¹ αC`. Arnoldi's method reduces that
//! operator to Hessenberg form: wholly for a small circuit, and for a large one in the directions
//! of the poles nearest to the shift `α`.

mod hessenberg;
mod shape;

use num_complex::Complex64;
pub use shape::Oscillation;
pub(crate) use shape::Shape;

use crate::sparse::Lu;
use crate::system::System;
use crate::tuning::poles::*;

#[derive(Default)]
pub(crate) struct PoleFinder {
    /// The poles last found. Of a complex pair, only the one with a positive imaginary part.
    pub poles: Vec<Complex64>,
    lu: Lu<f64>,
    matrix: Vec<f64>,
    /// Each unknown that a charge depends on, and the factor that makes its square an energy.
    states: Vec<(usize, f64)>,
    basis: Vec<f64>,
    hessenberg: Vec<f64>,
    x: Vec<f64>,
    charges: Vec<f64>,
}

impl PoleFinder {
    /// Whether the last search found every pole.
    pub fn is_complete(&self) -> bool {
        self.states.len() <= MAX_DIMENSION
    }

    /// Finds the poles at the system's latest stamps, but for those too far from `shift` in size to
    /// be told from rounding.
    pub fn search(&mut self, system: &System, shift: f64) {
        self.poles.clear();
        self.find_states(system);
        self.matrix.clear();
        self.matrix.extend(system.jacobians().map(|(g, c)| g + shift * c));
        if self.states.is_empty()
            || self.lu.factor(&system.circuit.0.pattern, &self.matrix).is_err()
        {
            return;
        }
        let size = self.states.len().min(MAX_DIMENSION);
        self.reduce(system, shift, size);
        hessenberg::eigenvalues(&mut self.hessenberg, size, &mut self.poles);
        for pole in &mut self.poles {
            let found = shift * (1.0 - pole.inv());
            *pole = Complex64::new(found.re, found.im.abs());
        }
        self.poles.retain(|pole| TRUSTED_SIZES.contains(&(pole.norm() / shift)));
    }

    fn find_states(&mut self, system: &System) {
        self.x.clear();
        self.x.resize(system.len(), 0.0);
        self.charges.resize(system.len(), 0.0);
        for term in system.charge_terms() {
            let largest = &mut self.x[term.column as usize];
            *largest = largest.max(term.value.abs());
        }
        self.states.clear();
        let stored = self.x.iter().enumerate().filter(|(_, capacity)| **capacity > 0.0);
        self.states.extend(stored.map(|(index, capacity)| (index, capacity.sqrt())));
    }

    /// Arnoldi's method. Where the basis spans an invariant subspace, it goes on in a new direction.
    fn reduce(&mut self, system: &System, shift: f64, size: usize) {
        let len = self.states.len();
        self.basis.resize((size + 1) * len, 0.0);
        self.hessenberg.clear();
        self.hessenberg.resize(size * size, 0.0);
        let mut needs_direction = true;
        for column in 0..size {
            if needs_direction {
                let (known, rest) = self.basis.split_at_mut(column * len);
                for (index, entry) in rest[..len].iter_mut().enumerate() {
                    // Irregular, so that no symmetry of the circuit hides a pole.
                    *entry = (((index + 1) * (index + 2 + column * len)) as f64).sin();
                }
                orthonormalise(known, &mut rest[..len], |_, _| {});
            }
            self.apply(system, shift, column);
            let (known, rest) = self.basis.split_at_mut((column + 1) * len);
            let (h, before) = (&mut self.hessenberg, dot(&rest[..len], &rest[..len]).sqrt());
            let left = orthonormalise(known, &mut rest[..len], |row, share| {
                h[row * size + column] += share
            });
            needs_direction = left <= BREAKDOWN * before;
            if column + 1 < size && !needs_direction {
                h[(column + 1) * size + column] = left;
            }
        }
    }

    /// Sets the basis vector after this one to the operator times this one.
    fn apply(&mut self, system: &System, shift: f64, column: usize) {
        let len = self.states.len();
        let (from, to) = self.basis[column * len..].split_at_mut(len);
        self.x.fill(0.0);
        for (&(index, scale), value) in self.states.iter().zip(&*from) {
            self.x[index] = shift * value / scale;
        }
        self.charges.fill(0.0);
        system.add_charges(&self.x, &mut self.charges);
        self.lu.solve(&mut self.charges);
        for (&(index, scale), value) in self.states.iter().zip(to) {
            *value = self.charges[index] * scale;
        }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Takes each `known` vector's share out of `vector`, twice for rounding, and gives the length left.
fn orthonormalise(known: &[f64], vector: &mut [f64], mut take: impl FnMut(usize, f64)) -> f64 {
    for _ in 0..2 {
        for (row, known) in known.chunks_exact(vector.len()).enumerate() {
            let share = dot(known, vector);
            vector.iter_mut().zip(known).for_each(|(entry, known)| *entry -= share * known);
            take(row, share);
        }
    }
    let length = dot(vector, vector).sqrt();
    vector.iter_mut().for_each(|entry| *entry /= length);
    length
}

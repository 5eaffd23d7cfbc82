//! Watches for a state that swings with a sine, and keeps an offset for many of its periods.
//!
//! An inductor's current on the mains is one. Steps that follow the local error are uneven, so the errors of
//! the two half waves do not cancel, and they add up for as long as the offset lasts.

use std::f64::consts::TAU;

use super::{Segment, Tolerance};
use crate::sparse::Lu;
use crate::system::System;
use crate::tuning::offsets::*;

#[derive(Default)]
pub(super) struct Offsets {
    /// That of the fastest sine, or zero.
    pub omega: f64,
    /// The radians for which such a state keeps an error, times its amplitude over its size.
    pub lifetime: f64,
    lu: Lu<f64>,
    matrix: Vec<f64>,
    /// The last step's change, and what each of two passes through a slow filter leaves of it.
    filtered: [Vec<f64>; 3],
}

impl Offsets {
    pub fn new(system: &System, duration: f64) -> Self {
        let parts = &system.circuit.0.parts;
        let sines = parts.periods.iter().filter(|(_, clock)| !parts.clocks.contains(clock));
        let omega = sines.map(|(_, clock)| TAU / clock.period).fold(0.0, f64::max);
        Self { omega: if omega * duration > LONG_LIFE { omega } else { 0.0 }, ..Self::default() }
    }

    /// Looks at the `last` step of a run of this `duration`.
    pub fn examine(
        &mut self,
        system: &System,
        last: &Segment,
        tolerance: &Tolerance,
        duration: f64,
    ) {
        if self.omega == 0.0 || last.is_restart {
            return;
        }
        let shift = self.omega / LONG_LIFE;
        self.matrix.clear();
        self.matrix.extend(system.jacobians().map(|(g, c)| g + shift * c));
        if self.lu.factor(&system.circuit.0.pattern, &self.matrix).is_err() {
            return;
        }
        let ([start, _, end], angle) = (last.points(), self.omega * (last.end - last.start));
        let [amplitudes, once, twice] = &mut self.filtered;
        amplitudes.clear();
        amplitudes.extend(end.iter().zip(start).map(|(end, start)| (end - start) / angle));
        let mut filter = |from: &[f64], to: &mut Vec<f64>| {
            to.clear();
            to.resize(from.len(), 0.0);
            system.add_charges(from, to);
            to.iter_mut().for_each(|charge| *charge *= shift);
            self.lu.solve(to);
        };
        filter(amplitudes, once);
        filter(once, twice);
        // A pole at −p passes the filter with the gain `shift / (shift + p)`.
        let lifetime = |state: usize| {
            let (swing, gain) =
                (once[state].abs() / tolerance.size(state), twice[state] / once[state]);
            let seconds = (gain / (shift * (1.0 - gain).max(0.0))).min(duration);
            if swing > LEAST_SWING && gain > 0.5 {
                swing.min(1.0) * self.omega * seconds
            } else {
                0.0
            }
        };
        let states = system.charge_terms().map(|term| term.column as usize);
        self.lifetime = states.map(lifetime).fold(FADING * self.lifetime, f64::max);
    }
}

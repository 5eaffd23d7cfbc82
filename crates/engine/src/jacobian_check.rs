//! A test for device authors: Jacobians against finite differences.

use crate::circuit::Circuit;

use crate::plugin::{Conditions, Watch};
use crate::system::System;
use crate::tuning::modes;

/// The largest disagreement between the Jacobians that the devices stamp at `x` and central
/// differences of their flows and charges, relative to the size of the row.
///
/// It is checked in the initial modes and in each mode that they lead to at `x`, which has one
/// value for each of [`Circuit::signals`].
pub fn jacobian_error(circuit: &Circuit, x: &[f64]) -> f64 {
    let mut system = System::new(circuit);
    let mut worst: f64 = 0.0;
    for round in 0..modes::MAX_ROUNDS {
        worst = worst.max(error_in_present_modes(&mut system, x));
        if system.change_modes(x, Conditions::DC, &mut Watch::default(), round).is_none() {
            break;
        }
    }
    worst
}

fn error_in_present_modes(system: &mut System, x: &[f64]) -> f64 {
    const DELTA: f64 = 1e-6;
    let entries = system.circuit.0.pattern.entries.clone();
    let mut evaluate = |column: usize, shift: f64| {
        let mut x = x.to_vec();
        x[column] += shift;
        system.load_exactly(&x, Conditions::DC);
        let stamps = &system.stamps;
        [(stamps.f.clone(), stamps.df.clone()), (stamps.q.clone(), stamps.dq.clone())]
    };
    let mut worst: f64 = 0.0;
    for (part, (values, slots)) in evaluate(0, 0.0).into_iter().enumerate() {
        let mut stamped = vec![vec![0.0; x.len()]; x.len()];
        for (&(row, column), slope) in entries.iter().zip(slots) {
            stamped[row as usize][column as usize] = slope;
        }
        for column in 1..x.len() {
            let (above, below) = (evaluate(column, DELTA), evaluate(column, -DELTA));
            for row in 1..x.len() {
                let measured = (above[part].0[row] - below[part].0[row]) / (2.0 * DELTA);
                // Rounding in a row's value limits what a difference can resolve.
                let floor = 1e-3 * values[row].abs() + f64::MIN_POSITIVE;
                let size = stamped[row].iter().fold(floor, |size, slope| size.max(slope.abs()));
                let error = (measured - stamped[row][column]).abs() / size;
                worst = if error.is_nan() { f64::INFINITY } else { worst.max(error) };
            }
        }
    }
    worst
}

//! What the fixed resistors and capacitors around a node present to it.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use crate::circuit::{Circuit, Quantity};
use crate::plugin::Unknown;

/// Nodes beyond the nearest this many count as grounded.
const NEIGHBOURS: usize = 32;

impl Circuit {
    /// A node that another element's branch current enters, such as a supply, counts as grounded.
    pub(crate) fn passive_admittance(&self, node: Unknown, hertz: f64) -> Complex64 {
        let equations = &*self.0;
        let constants = equations.constant_df.iter().zip(&equations.constant_dq);
        let entries = equations.pattern.entries.iter().zip(constants).skip(1);
        let row_of = |wanted: u32| {
            let own = entries
                .clone()
                .filter(move |((row, _), (df, dq))| *row == wanted && (**df, **dq) != (0.0, 0.0));
            own.map(|(&(_, column), (&df, dq))| (column, Complex64::new(df, TAU * hertz * dq)))
        };
        let is_node = |index: u32| self.signal(Unknown(index)).quantity == Quantity::Voltage;

        let mut nodes = vec![node.0];
        for next in 0..NEIGHBOURS {
            let Some(&from) = nodes.get(next) else { break };
            for (column, _) in row_of(from) {
                let is_free = || row_of(column).all(|(other, _)| is_node(other));
                if nodes.len() < NEIGHBOURS
                    && is_node(column)
                    && !nodes.contains(&column)
                    && is_free()
                {
                    nodes.push(column);
                }
            }
        }
        let mut matrix = DMatrix::zeros(nodes.len(), nodes.len());
        for (row, &from) in nodes.iter().enumerate() {
            for (column, value) in row_of(from) {
                if let Some(column) = nodes.iter().position(|&known| known == column) {
                    matrix[(row, column)] = value;
                }
            }
        }
        let injected = DVector::from_fn(nodes.len(), |row, _| Complex64::from(f64::from(row == 0)));
        matrix.lu().solve(&injected).map_or(Complex64::ZERO, |volts| volts[0].inv())
    }
}

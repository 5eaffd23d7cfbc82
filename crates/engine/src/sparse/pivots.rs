//! Lets faer choose a pivot sequence.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::lu::simplicial::{
    SimplicialLu, factorize_simplicial_numeric_lu, factorize_simplicial_numeric_lu_scratch,
};

use super::{Pattern, Scalar, Singular};
use crate::extremes::larger;

/// The pivots for one set of values, and the factors that they gave.
pub(super) struct Pivots<T> {
    /// The rows in pivot order, and each row's place in it.
    pub row_order: Vec<usize>,
    pub row_place: Vec<usize>,
    pub lu: SimplicialLu<usize, T>,
}

impl<T: Scalar> Pivots<T> {
    pub fn search(pattern: &Pattern, values: &[T]) -> Result<Self, Singular> {
        let size = pattern.size();
        let scaled = equilibrated(pattern, values);
        let (mut row_order, mut row_place) = (vec![0; size], vec![0; size]);
        let mut lu = SimplicialLu::new();
        let scratch = factorize_simplicial_numeric_lu_scratch::<usize, T>(size, size);
        factorize_simplicial_numeric_lu(
            &mut row_order,
            &mut row_place,
            &mut lu,
            SparseColMatRef::new(pattern.symbolic(), &scaled),
            PermRef::new_checked(&pattern.order, &pattern.place, size),
            MemStack::new(&mut MemBuffer::new(scratch)),
        )
        .map_err(|error| match error {
            LuError::SymbolicSingular { index } => Singular(pattern.order[index] + 1),
            LuError::Generic(_) => Singular(0),
        })?;
        Ok(Self { row_order, row_place, lu })
    }

    /// The non-zeros of the factors.
    pub fn cells(&self) -> usize {
        self.lu.l_factor_unsorted().compute_nnz() + self.lu.u_factor_unsorted().compute_nnz()
    }

    /// About how many products a factorisation takes.
    pub fn products(&self) -> usize {
        let lower = self.lu.l_factor_unsorted();
        (0..self.row_order.len()).map(|column| lower.col_range(column).len().pow(2)).sum()
    }
}

/// The values in faer's order, each row scaled to unit size so that pivots do not depend on
/// the units of its equation. A row with one entry is doubled: as a pivot it causes no fill.
fn equilibrated<T: Scalar>(pattern: &Pattern, values: &[T]) -> Vec<T> {
    let mut rows = vec![(f64::MIN_POSITIVE, 0); pattern.size() + 1];
    for (&(row, _), value) in pattern.entries.iter().zip(values) {
        let (size, count) = &mut rows[row as usize];
        (*size, *count) = (larger(*size, value.size()), *count + 1);
    }
    let scale = |&entry: &u32| {
        let (size, count) = rows[pattern.entries[entry as usize].0 as usize];
        values[entry as usize] * (if count == 1 { 2.0 } else { 1.0 } / size)
    };
    pattern.column_major.iter().map(scale).collect()
}

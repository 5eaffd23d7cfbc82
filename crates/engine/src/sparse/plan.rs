//! One pivot sequence: finding it with faer, and replaying it on new values.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::lu::simplicial::{
    SimplicialLu, factorize_simplicial_numeric_lu, factorize_simplicial_numeric_lu_scratch,
};

use super::{Pattern, Scalar, Singular};

/// One row of the factors, in pivot order. Its cells are `lower..pivot`, the pivot, and
/// `pivot + 1..end`.
#[derive(Clone, Copy)]
struct Row {
    lower: u32,
    pivot: u32,
    end: u32,
    /// The equation that this row came from.
    equation: u32,
    /// The unknown that it solves for.
    unknown: u32,
}

/// The structure of `L` and `U` for one pivot sequence, and their latest values.
pub(super) struct Plan<T> {
    rows: Vec<Row>,
    /// Each cell's column, in pivot order.
    columns: Vec<u32>,
    /// The matrix entry that each cell starts from; the dummy entry for fill-in.
    sources: Vec<u32>,
    /// The factors, with each pivot stored as its inverse.
    cells: Vec<T>,
    /// The largest size in each row of `U`.
    row_sizes: Vec<f64>,
    work: Vec<T>,
}

impl<T: Scalar> Plan<T> {
    /// Lets faer choose pivots for these values.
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

        // faer stores columns; walking them in order fills each row already sorted.
        let (lower, upper) = (lu.l_factor_unsorted(), lu.u_factor_unsorted());
        let rows_in = |column| {
            let below = lower.row_idx_of_col(column).filter(move |&row| row != column);
            upper.row_idx_of_col(column).chain(below)
        };
        let mut lengths = vec![0; size];
        (0..size).flat_map(rows_in).for_each(|row| lengths[row] += 1);
        let mut total = 0;
        let mut rows: Vec<Row> = (0..size)
            .map(|k| {
                let lower = total;
                total += lengths[k];
                let (equation, unknown) = (row_order[k] as u32 + 1, pattern.order[k] as u32 + 1);
                Row { lower, pivot: lower, end: lower, equation, unknown }
            })
            .collect();
        let mut columns = vec![0; total as usize];
        for column in 0..size {
            rows[column].pivot = rows[column].end;
            for row in rows_in(column) {
                columns[rows[row].end as usize] = column as u32;
                rows[row].end += 1;
            }
        }
        let mut sources = vec![0; columns.len()];
        for (entry, &(equation, unknown)) in pattern.entries.iter().enumerate().skip(1) {
            let Row { lower, end, .. } = rows[row_place[equation as usize - 1]];
            let column = pattern.place[unknown as usize - 1] as u32;
            let offset = columns[lower as usize..end as usize].partition_point(|&c| c < column);
            sources[lower as usize + offset] = entry as u32;
        }
        let (cells, work) = (vec![T::default(); columns.len()], vec![T::default(); size]);
        Ok(Self { rows, columns, sources, cells, row_sizes: vec![0.0; size], work })
    }

    /// Eliminates row by row. Fails on a zero pivot, or if what is subtracted from a row is
    /// more than `growth_limit` times the row itself, a test that no scaling of rows affects.
    pub fn replay(&mut self, values: &[T], growth_limit: f64) -> Result<(), Singular> {
        let Self { rows, columns, sources, cells, row_sizes, work } = self;
        for (index, row) in rows.iter().enumerate() {
            let (lower, pivot, end) = (row.lower as usize, row.pivot as usize, row.end as usize);
            let mut size = 0.0;
            for (&column, &source) in columns[lower..end].iter().zip(&sources[lower..end]) {
                let value = values[source as usize];
                work[column as usize] = value;
                size = larger(size, value.size());
            }
            let mut growth = 0.0;
            for cell in lower..pivot {
                let earlier = columns[cell] as usize;
                let (first, last) = (rows[earlier].pivot as usize, rows[earlier].end as usize);
                let multiplier = work[earlier] * cells[first];
                cells[cell] = multiplier;
                growth = larger(growth, multiplier.size() * row_sizes[earlier]);
                for (&column, &u) in columns[first + 1..last].iter().zip(&cells[first + 1..last]) {
                    work[column as usize] -= multiplier * u;
                }
            }
            let mut upper_size = 0.0;
            for (cell, &column) in cells[pivot..end].iter_mut().zip(&columns[pivot..end]) {
                *cell = work[column as usize];
                upper_size = larger(upper_size, cell.size());
            }
            row_sizes[index] = upper_size;
            cells[pivot] = cells[pivot].inverse();
            if !(cells[pivot].size().is_finite() && growth <= growth_limit * size) {
                return Err(Singular(row.unknown as usize));
            }
        }
        Ok(())
    }

    pub fn solve(&mut self, vector: &mut [T]) {
        let Self { rows, columns, cells, work, .. } = self;
        let eliminate = |mut sum: T, from: u32, to: u32, work: &[T]| {
            let range = from as usize..to as usize;
            for (&column, &cell) in columns[range.clone()].iter().zip(&cells[range]) {
                sum -= cell * work[column as usize];
            }
            sum
        };
        for (index, row) in rows.iter().enumerate() {
            work[index] = eliminate(vector[row.equation as usize], row.lower, row.pivot, work);
        }
        for (index, row) in rows.iter().enumerate().rev() {
            let sum = eliminate(work[index], row.pivot + 1, row.end, work);
            work[index] = sum * cells[row.pivot as usize];
            vector[row.unknown as usize] = work[index];
        }
        vector[0] = T::default();
    }

    pub fn solve_block(&self, block: &mut [T], work: &mut [T], width: usize) {
        let eliminate =
            |sum: &mut [T], cells: std::ops::Range<u32>, solved: &[T], first_solved: usize| {
                for cell in cells {
                    let (factor, column) =
                        (self.cells[cell as usize], self.columns[cell as usize] as usize);
                    for (sum, &x) in
                        sum.iter_mut().zip(&solved[(column - first_solved) * width..][..width])
                    {
                        *sum -= factor * x;
                    }
                }
            };
        for (index, row) in self.rows.iter().enumerate() {
            let (solved, rest) = work.split_at_mut(index * width);
            rest[..width].copy_from_slice(&block[row.equation as usize * width..][..width]);
            eliminate(&mut rest[..width], row.lower..row.pivot, solved, 0);
        }
        for (index, row) in self.rows.iter().enumerate().rev() {
            let (sum, solved) = work[index * width..].split_at_mut(width);
            eliminate(sum, row.pivot + 1..row.end, solved, index + 1);
            for (sum, x) in sum.iter_mut().zip(&mut block[row.unknown as usize * width..][..width])
            {
                *sum *= self.cells[row.pivot as usize];
                *x = *sum;
            }
        }
        block[..width].fill(T::default());
    }
}

/// `f64::max` without its handling of NaN, which costs more than the comparison.
#[inline]
fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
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

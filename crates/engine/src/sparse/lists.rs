//! One pivot sequence of a matrix with little fill, kept as flat lists of operations.
//!
//! A circuit's rows have two or three entries, so a loop for each would be mostly overhead.

use super::{Pattern, Pivots, Scalar, Singular};
use crate::extremes::larger;

/// A cell of the factors off their diagonal, in pivot order.
#[derive(Clone, Copy)]
struct Place {
    row: u32,
    column: u32,
}

/// `target −= left × right / pivot`, on cells.
struct Update {
    target: u32,
    left: u32,
    right: u32,
    pivot: u32,
}

pub(super) struct Lists<T> {
    /// The equation and the unknown of each pivot.
    pivots: Vec<(u32, u32)>,
    /// In the order of substitution: `L` by rising columns, then `U` by falling ones.
    places: Vec<Place>,
    lower_len: usize,
    /// The cell and the row of each matrix entry but the dummy.
    entries: Vec<(u32, u32)>,
    updates: Vec<Update>,
    /// The pivots' inverses, then each place's value over the pivot of its column.
    cells: Vec<T>,
    /// The largest size in each row of the matrix, and of `U`.
    row_sizes: Vec<[f64; 2]>,
    work: Vec<T>,
}

impl<T: Scalar> Lists<T> {
    pub fn new(pattern: &Pattern, pivots: &Pivots<T>) -> Self {
        let size = pattern.size();
        let (lower, upper) = (pivots.lu.l_factor_unsorted(), pivots.lu.u_factor_unsorted());
        let place = |column: usize| {
            move |row: usize| {
                (row != column).then_some(Place { row: row as u32, column: column as u32 })
            }
        };
        let mut places: Vec<_> = (0..size)
            .flat_map(|column| lower.row_idx_of_col(column).filter_map(place(column)))
            .collect();
        let lower_len = places.len();
        places.extend(
            (0..size)
                .rev()
                .flat_map(|column| upper.row_idx_of_col(column).filter_map(place(column))),
        );

        let diagonal = (0..size as u32).map(|pivot| Place { row: pivot, column: pivot });
        let cells = diagonal.chain(places.iter().copied()).zip(0..);
        let mut by_row: Vec<_> =
            cells.map(|(place, cell)| ((place.row, place.column), cell)).collect();
        by_row.sort_unstable();
        let rows: Vec<_> = by_row.chunk_by(|a, b| a.0.0 == b.0.0).collect();
        let after = |row: u32, column: u32| {
            let row = rows[row as usize];
            &row[row.partition_point(|((_, known), _)| *known < column)..]
        };
        let mut updates = Vec::new();
        for (&Place { row, column: pivot }, left) in places[..lower_len].iter().zip(size as u32..) {
            let update = |&((_, column), right): &((u32, u32), u32)| Update {
                target: after(row, column)[0].1,
                left,
                right,
                pivot,
            };
            updates.extend(after(pivot, pivot + 1).iter().map(update));
        }
        let entry = |(row, column)| (after(row as u32, column as u32)[0].1, row as u32);
        let numbers = pivots.row_order.iter().zip(&pattern.order);
        Self {
            pivots: numbers.map(|(&row, &column)| (row as u32 + 1, column as u32 + 1)).collect(),
            entries: pattern.places(&pivots.row_place).map(entry).collect(),
            cells: vec![T::default(); size + places.len()],
            row_sizes: vec![[0.0; 2]; size],
            work: vec![T::default(); size],
            places,
            lower_len,
            updates,
        }
    }

    /// Fails on a zero pivot, or if what is subtracted from a row is more than `growth_limit`
    /// times the row itself, a test that no scaling of rows affects.
    pub fn refactor(&mut self, values: &[T], growth_limit: f64) -> Result<(), Singular> {
        let (cells, sizes) = (&mut self.cells[..], &mut self.row_sizes[..]);
        cells.fill(T::default());
        sizes.fill([0.0; 2]);
        for (&(cell, row), &value) in self.entries.iter().zip(&values[1..]) {
            cells[cell as usize] = value;
            sizes[row as usize][0] = larger(sizes[row as usize][0], value.size());
        }
        for &Update { target, left, right, pivot } in &self.updates {
            let product = cells[left as usize].over(cells[pivot as usize]) * cells[right as usize];
            cells[target as usize] -= product;
        }

        let (inverses, others) = cells.split_at_mut(sizes.len());
        for ((pivot, size), &(_, unknown)) in inverses.iter_mut().zip(&mut *sizes).zip(&self.pivots)
        {
            (size[1], *pivot) = (pivot.size(), pivot.inverse());
            if !pivot.size().is_finite() {
                return Err(Singular(unknown as usize));
            }
        }
        let ((lower, upper), (lower_places, upper_places)) =
            (others.split_at_mut(self.lower_len), self.places.split_at(self.lower_len));
        for (cell, &Place { row, column }) in upper.iter_mut().zip(upper_places) {
            sizes[row as usize][1] = larger(sizes[row as usize][1], cell.size());
            *cell *= inverses[column as usize];
        }
        for (cell, &Place { row, column }) in lower.iter_mut().zip(lower_places) {
            *cell *= inverses[column as usize];
            if cell.size() * sizes[column as usize][1] > growth_limit * sizes[row as usize][0] {
                return Err(Singular(self.pivots[row as usize].1 as usize));
            }
        }
        Ok(())
    }

    pub fn solve(&mut self, vector: &mut [T]) {
        let work = &mut self.work[..];
        let (inverses, others) = self.cells.split_at(work.len());
        for (work, &(equation, _)) in work.iter_mut().zip(&self.pivots) {
            *work = vector[equation as usize];
        }
        for (&cell, &Place { row, column }) in others.iter().zip(&self.places) {
            let product = cell * work[column as usize];
            work[row as usize] -= product;
        }
        for ((&work, &inverse), &(_, unknown)) in work.iter().zip(inverses).zip(&self.pivots) {
            vector[unknown as usize] = work * inverse;
        }
        vector[0] = T::default();
    }

    pub fn solve_block(&self, block: &mut [T], work: &mut [T], width: usize) {
        let row = |index: u32| index as usize * width..(index as usize + 1) * width;
        let (inverses, others) = self.cells.split_at(self.pivots.len());
        for (work, &(equation, _)) in work.chunks_exact_mut(width).zip(&self.pivots) {
            work.copy_from_slice(&block[row(equation)]);
        }
        for (&cell, place) in others.iter().zip(&self.places) {
            if let Ok([sums, solved]) = work.get_disjoint_mut([row(place.row), row(place.column)]) {
                sums.iter_mut().zip(solved).for_each(|(sum, x)| *sum -= cell * *x);
            }
        }
        for ((work, &inverse), &(_, unknown)) in
            work.chunks_exact(width).zip(inverses).zip(&self.pivots)
        {
            block[row(unknown)].iter_mut().zip(work).for_each(|(x, &work)| *x = work * inverse);
        }
        block[..width].fill(T::default());
    }
}

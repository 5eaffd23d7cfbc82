//! One pivot sequence of a matrix with little fill, kept as flat lists of operations.
//!
//! A circuit's rows have two or three entries, so a loop for each would be mostly overhead.

use super::{Pattern, Pivots, Scalar, Singular, add_multiple};

/// A cell of the factors off their diagonal, by the equations of its row's pivot and its column's.
#[derive(Clone, Copy)]
struct Place {
    row: u32,
    column: u32,
}

/// `target −= left × right / pivot`, on cells. The target is in the row of this `equation`.
struct Update {
    target: u32,
    left: u32,
    right: u32,
    pivot: u32,
    equation: u32,
}

pub(super) struct Lists<T> {
    /// The unknown of each equation's pivot.
    unknowns: Vec<u32>,
    /// In an order of substitution: `L`, then `U`.
    places: Vec<Place>,
    updates: Vec<Update>,
    /// The entry that each cell starts with, or the dummy.
    sources: Vec<u32>,
    /// The entries of each equation, and one of them that has been large.
    equations: Vec<Vec<u32>>,
    largest: Vec<u32>,
    /// The inverse of each equation's pivot, then each place's value.
    cells: Vec<T>,
    /// Those places that are not zero, each with its value over the pivot of its column, and then room for the
    /// rest. Most entries of a macromodel's gates are zero.
    terms: Vec<(Place, T)>,
    terms_len: usize,
    work: Vec<T>,
}

impl<T: Scalar> Lists<T> {
    pub fn new(pattern: &Pattern, pivots: &Pivots<T>, values: &[T]) -> Self {
        let (size, len) = (pattern.size(), pattern.size() + 1);
        let equation = |pivot: usize| pivots.row_order[pivot] as u32 + 1;
        let (lower, upper) = (pivots.lu.l_factor_unsorted(), pivots.lu.u_factor_unsorted());
        let off_diagonal =
            |column: usize| move |row: usize| (row != column).then_some((row, column));
        let lower: Vec<_> = (0..size)
            .flat_map(|column| lower.row_idx_of_col(column).filter_map(off_diagonal(column)))
            .collect();
        let upper = (0..size)
            .rev()
            .flat_map(|column| upper.row_idx_of_col(column).filter_map(off_diagonal(column)));
        let places =
            by_depth(lower.iter().copied().chain(upper), size, |&(row, column)| (row, [column]));

        let diagonal = (0..size).map(|pivot| ((pivot, pivot), equation(pivot)));
        let mut by_row: Vec<_> = diagonal.chain(places.iter().copied().zip(len as u32..)).collect();
        by_row.sort_unstable();
        let rows: Vec<_> = by_row.chunk_by(|a, b| a.0.0 == b.0.0).collect();
        let after = |row: usize, column: usize| {
            &rows[row][rows[row].partition_point(|((_, known), _)| *known < column)..]
        };
        let cell = |row, column| after(row, column)[0].1;
        let updates = lower.iter().flat_map(|&(row, pivot)| {
            after(pivot, pivot + 1).iter().map(move |&((_, column), right)| Update {
                target: cell(row, column),
                left: cell(row, pivot),
                right,
                pivot: equation(pivot),
                equation: equation(row),
            })
        });
        let cells = len + places.len();
        let operands = |update: &Update| {
            (
                update.target as usize,
                [update.left, update.right, update.pivot].map(|cell| cell as usize),
            )
        };

        let (mut sources, mut unknowns, mut equations) =
            (vec![0; cells], vec![0; len], vec![Vec::new(); len]);
        for ((row, column), entry) in pattern.places(&pivots.row_place).zip(1..) {
            sources[cell(row, column) as usize] = entry;
            equations[equation(row) as usize].push(entry);
        }
        (0..size)
            .for_each(|pivot| unknowns[equation(pivot) as usize] = pattern.order[pivot] as u32 + 1);
        let size_of = |entry: u32| values[entry as usize].size();
        let largest = |entries: &Vec<u32>| {
            entries.iter().copied().max_by(|&a, &b| size_of(a).total_cmp(&size_of(b)))
        };
        Self {
            updates: by_depth(updates, cells, operands),
            places: places
                .iter()
                .map(|&(row, column)| Place { row: equation(row), column: equation(column) })
                .collect(),
            largest: equations.iter().map(|entries| largest(entries).unwrap_or(0)).collect(),
            cells: vec![T::default(); cells],
            terms: vec![(Place { row: 0, column: 0 }, T::default()); places.len()],
            terms_len: 0,
            work: vec![T::default(); len],
            unknowns,
            sources,
            equations,
        }
    }

    /// Fails on a zero pivot, or if what is subtracted from a row is more than `growth_limit`
    /// times the row itself, a test that no scaling of rows affects.
    pub fn refactor(&mut self, values: &[T], growth_limit: f64) -> Result<(), Singular> {
        let cells = &mut self.cells[..];
        for (cell, &entry) in cells.iter_mut().zip(&self.sources) {
            *cell = values[entry as usize];
        }
        let allows =
            |entry: u32, product: T| product.size() <= growth_limit * values[entry as usize].size();
        for &Update { target, left, right, pivot, equation } in &self.updates {
            if cells[left as usize] == T::default() || cells[right as usize] == T::default() {
                continue;
            }
            let product = cells[left as usize].over(cells[pivot as usize]) * cells[right as usize];
            cells[target as usize] -= product;
            // The entry that was the largest nearly always settles it.
            let (largest, entries) = (&mut self.largest[equation as usize], &self.equations);
            if !allows(*largest, product) {
                let entries = &entries[equation as usize];
                let culprit = if product.size().is_finite() { equation } else { pivot };
                *largest = *entries
                    .iter()
                    .find(|&&entry| allows(entry, product))
                    .ok_or(Singular(self.unknowns[culprit as usize] as usize))?;
            }
        }

        let (inverses, others) = cells.split_at_mut(self.unknowns.len());
        let mut is_finite = true;
        for pivot in &mut inverses[1..] {
            *pivot = pivot.inverse();
            is_finite &= pivot.size().is_finite();
        }
        if !is_finite {
            let equation = inverses.iter().take_while(|inverse| inverse.size().is_finite()).count();
            return Err(Singular(self.unknowns[equation] as usize));
        }
        let (terms, mut len) = (&mut self.terms[..], 0);
        for (&cell, &place) in others.iter().zip(&self.places) {
            if cell != T::default() {
                terms[len] = (place, cell * inverses[place.column as usize]);
                len += 1;
            }
        }
        self.terms_len = len;
        Ok(())
    }

    pub fn solve(&mut self, vector: &mut [T]) {
        let work = &mut self.work[..];
        let inverses = &self.cells[..work.len()];
        work.copy_from_slice(vector);
        for &(Place { row, column }, cell) in &self.terms[..self.terms_len] {
            let product = cell * work[column as usize];
            work[row as usize] -= product;
        }
        for ((&work, &inverse), &unknown) in work.iter().zip(inverses).zip(&self.unknowns) {
            vector[unknown as usize] = work * inverse;
        }
        vector[0] = T::default();
    }

    #[inline(always)]
    pub fn solve_block(&self, block: &mut [T], work: &mut [T], width: usize) {
        let row = |index: u32| index as usize * width..(index as usize + 1) * width;
        let inverses = &self.cells[..self.unknowns.len()];
        work.copy_from_slice(block);
        for &(place, cell) in &self.terms[..self.terms_len] {
            if let Ok([sums, solved]) = work.get_disjoint_mut([row(place.row), row(place.column)]) {
                add_multiple(sums, solved, T::default() - cell);
            }
        }
        for ((work, &inverse), &unknown) in
            work.chunks_exact(width).zip(inverses).zip(&self.unknowns)
        {
            block[row(unknown)].iter_mut().zip(work).for_each(|(x, &work)| *x = work * inverse);
        }
        block[..width].fill(T::default());
    }
}

/// Sorts operations by how many must come before them, so that the processor can overlap neighbours.
/// `operands` gives the one of `len` numbers that an operation changes, and those that it only reads.
fn by_depth<O, const N: usize>(
    operations: impl Iterator<Item = O>,
    len: usize,
    operands: impl Fn(&O) -> (usize, [usize; N]),
) -> Vec<O> {
    let (mut written, mut read) = (vec![0u32; len], vec![0u32; len]);
    let rank = |operation: O| {
        let (target, sources) = operands(&operation);
        let depth = 1 + sources
            .iter()
            .map(|&source| written[source])
            .fold(written[target].max(read[target]), u32::max);
        sources.iter().for_each(|&source| read[source] = read[source].max(depth));
        written[target] = depth;
        (depth, operation)
    };
    let mut ranked: Vec<_> = operations.map(rank).collect();
    ranked.sort_by_key(|&(depth, _)| depth);
    ranked.into_iter().map(|(_, operation)| operation).collect()
}

//! Where a matrix has entries, and the order in which to eliminate its columns.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

/// The pattern of a matrix over unknowns `1..`. Unknown 0 is ground and entry 0 is a dummy;
/// faer's view, in compressed columns, leaves both out and so counts from one less.
pub(crate) struct Pattern {
    /// The row and column of each entry.
    pub entries: Vec<(u32, u32)>,
    column_starts: Vec<usize>,
    rows: Vec<usize>,
    /// The entry behind each place in `rows`.
    pub(super) column_major: Vec<u32>,
    /// The columns in a fill-reducing order, and each column's place in it.
    pub(super) order: Vec<usize>,
    pub(super) place: Vec<usize>,
}

impl Pattern {
    pub fn new(unknowns: usize, entries: Vec<(u32, u32)>) -> Self {
        let size = unknowns - 1;
        let mut column_major: Vec<u32> = (1..entries.len() as u32).collect();
        column_major.sort_unstable_by_key(|&e| (entries[e as usize].1, entries[e as usize].0));
        let rows = column_major.iter().map(|&e| entries[e as usize].0 as usize - 1).collect();
        let mut column_starts = vec![0; size + 1];
        for &(_, column) in &entries[1..] {
            column_starts[column as usize] += 1;
        }
        for column in 0..size {
            column_starts[column + 1] += column_starts[column];
        }
        let mut pattern =
            Self { entries, column_starts, rows, column_major, order: vec![], place: vec![] };
        (pattern.order, pattern.place) = pattern.minimum_degree_order();
        pattern
    }

    pub(super) fn size(&self) -> usize {
        self.column_starts.len() - 1
    }

    /// The row and column of each entry but the dummy, in pivot order.
    pub(super) fn places(&self, row_place: &[usize]) -> impl Iterator<Item = (usize, usize)> {
        self.entries[1..]
            .iter()
            .map(|&(row, column)| (row_place[row as usize - 1], self.place[column as usize - 1]))
    }

    pub(super) fn symbolic(&self) -> SymbolicSparseColMatRef<'_, usize> {
        let size = self.size();
        SymbolicSparseColMatRef::new_checked(size, size, &self.column_starts, None, &self.rows)
    }

    fn minimum_degree_order(&self) -> (Vec<usize>, Vec<usize>) {
        let natural: Vec<usize> = (0..self.size()).collect();
        let (mut order, mut place) = (natural.clone(), natural.clone());
        let mut scratch = MemBuffer::new(amd::order_scratch::<usize>(self.size(), self.rows.len()));
        let stack = MemStack::new(&mut scratch);
        match amd::order(&mut order, &mut place, self.symbolic(), amd::Control::default(), stack) {
            Ok(_) => (order, place),
            // Any order gives the right answer; a good one only gives it sooner.
            Err(_) => (natural.clone(), natural),
        }
    }
}

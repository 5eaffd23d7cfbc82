//! The rows and columns with one entry that grounded sources make. Setting what they touch aside
//! leaves a grid of resistors, capacitors and diodes symmetric.

use super::Scalar;

/// An entry off the diagonal, in pivot order.
struct Link<T> {
    row: usize,
    column: usize,
    entry: usize,
    /// Its value over that of its singleton's pivot.
    ratio: T,
}

pub(super) struct Singletons<T> {
    /// The entries that read an unknown which its own equation fixes.
    fixed: Vec<Link<T>>,
    /// The entries in the equation of an unknown that nothing else reads.
    unread: Vec<Link<T>>,
}

impl<T: Scalar> Singletons<T> {
    /// Takes them out of `entries`, which are numbered places in pivot order.
    pub fn take(entries: &mut Vec<(usize, (usize, usize))>, size: usize) -> Self {
        let (mut row_is_alone, mut column_is_alone) = (vec![true; size], vec![true; size]);
        for &(_, (row, column)) in entries.iter().filter(|(_, (row, column))| row != column) {
            (row_is_alone[row], column_is_alone[column]) = (false, false);
        }
        let (mut fixed, mut unread) = (Vec::new(), Vec::new());
        entries.retain(|&(entry, (row, column))| {
            let links = match () {
                () if row != column && row_is_alone[column] => &mut fixed,
                () if row != column && column_is_alone[row] => &mut unread,
                () => return true,
            };
            links.push(Link { row, column, entry, ratio: T::default() });
            false
        });
        Self { fixed, unread }
    }

    pub fn update(&mut self, values: &[T], inverse_pivots: &[T]) {
        self.fixed
            .iter_mut()
            .for_each(|link| link.ratio = values[link.entry] * inverse_pivots[link.column]);
        self.unread
            .iter_mut()
            .for_each(|link| link.ratio = values[link.entry] * inverse_pivots[link.row]);
    }

    /// Solves in place, given what solves for the rest.
    pub fn solve(&self, work: &mut [T], solve_rest: impl FnOnce(&mut [T])) {
        let apply = |links: &[Link<T>], work: &mut [T]| {
            for link in links {
                let product = link.ratio * work[link.column];
                work[link.row] -= product;
            }
        };
        apply(&self.fixed, work);
        solve_rest(work);
        apply(&self.unread, work);
    }
}

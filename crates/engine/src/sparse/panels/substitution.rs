//! Solves with factored panels.

use pulp::{Simd, WithSimd};

use super::{Factors, LANES, Scalar, lanes, subtract};

/// Replaces a right-hand side with the solution, both in pivot order.
pub(super) struct Substitution<'a, T> {
    pub factors: &'a mut Factors<T>,
    pub work: &'a mut [T],
}

impl<T: Scalar> WithSimd for Substitution<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        forwards(self.factors, self.work);
        backwards(self.factors, self.work);
    }
}

#[inline(always)]
fn forwards<T: Scalar>(factors: &mut Factors<T>, work: &mut [T]) {
    let Factors { nodes, cells, inverse_pivots, is_definite, scratch } = factors;
    let lines = &cells[if *is_definite { 0 } else { nodes.chunks }..];
    let factor = |solved: T, pivot: usize| {
        if *is_definite { solved * inverse_pivots[pivot] } else { solved }
    };
    for node in &nodes.list {
        let (width, (border, pivots)) = (node.width(), nodes.members(node).split_at(node.border));
        let panel = &lines[node.panel..][..node.pivots * width];
        if let &[pivot] = pivots {
            let factor = factor(work[pivot as usize], pivot as usize);
            for (&row, &l) in border.iter().zip(panel.as_flattened()) {
                work[row as usize] -= l * factor;
            }
            continue;
        }
        // Sums start from zero, so that the rows need not be gathered first.
        let sums = &mut scratch[..width];
        sums.fill([T::default(); LANES]);
        for (line, (place, &pivot)) in
            panel.chunks_exact(width).zip(pivots.iter().enumerate().rev())
        {
            let (position, pivot) = (node.border + place, pivot as usize);
            work[pivot] += sums.as_flattened()[position];
            subtract(&mut sums[..position.div_ceil(LANES)], line, factor(work[pivot], pivot));
        }
        for (&row, &sum) in border.iter().zip(sums.as_flattened()) {
            work[row as usize] += sum;
        }
    }
}

#[inline(always)]
fn backwards<T: Scalar>(factors: &mut Factors<T>, work: &mut [T]) {
    let Factors { nodes, cells, inverse_pivots, scratch, .. } = factors;
    for node in nodes.list.iter().rev() {
        let (width, (border, pivots)) = (node.width(), nodes.members(node).split_at(node.border));
        let panel = &cells[node.panel..][..node.pivots * width];
        if let &[pivot] = pivots {
            let mut sum = work[pivot as usize];
            for (&column, &u) in border.iter().zip(panel.as_flattened()) {
                sum -= u * work[column as usize];
            }
            work[pivot as usize] = sum * inverse_pivots[pivot as usize];
            continue;
        }
        let known = &mut scratch[..width];
        for (known, &column) in known.as_flattened_mut().iter_mut().zip(border) {
            *known = work[column as usize];
        }
        for (position, (&pivot, line)) in
            (node.border..).zip(pivots.iter().zip(panel.rchunks_exact(width)))
        {
            // The chunk that is being written is read by lanes, which does not stall.
            let (whole, mut sums) = (position / LANES, [T::default(); LANES]);
            for (u, x) in line.iter().zip(&known[..whole]) {
                sums = lanes(|i| sums[i] + u[i] * x[i]);
            }
            // Unless it is hidden, the sum across lanes leads the compiler to split the loop's vectors.
            let sums = std::hint::black_box(sums);
            let mut sum = work[pivot as usize] - ((sums[0] + sums[1]) + (sums[2] + sums[3]));
            for (&u, &x) in line[whole].iter().zip(&known[whole]).take(position % LANES) {
                sum -= u * x;
            }
            let solved = sum * inverse_pivots[pivot as usize];
            (work[pivot as usize], known[whole][position % LANES]) = (solved, solved);
        }
    }
}

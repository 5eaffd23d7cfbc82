//! Factors each supernode's panel, and takes its product off the later ones.

use pulp::{Simd, WithSimd};

use super::{Chunk, Factors, LANES, Scalar, Supernode, lanes, subtract};
use crate::extremes::larger;

/// A factorisation of the loaded cells, which fails with the place of a pivot that will not do.
pub(super) struct Elimination<'a, T> {
    pub factors: &'a mut Factors<T>,
    pub targets: &'a [u32],
    pub row_sizes: &'a [f64],
    pub growth_limit: f64,
}

impl<T: Scalar> WithSimd for Elimination<'_, T> {
    type Output = Result<(), usize>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Self::Output {
        if self.factors.is_definite { self.run::<true>() } else { self.run::<false>() }
    }
}

impl<T: Scalar> Elimination<'_, T> {
    #[inline(always)]
    fn run<const DEFINITE: bool>(self) -> Result<(), usize> {
        let Self { factors, mut targets, row_sizes, growth_limit } = self;
        let Factors { nodes, cells, inverse_pivots, scratch, .. } = factors;
        let (upper, lower) = cells.split_at_mut(nodes.chunks);
        for node in &nodes.list {
            let first = node.first;
            let (own_targets, pivots) =
                (node.border * (node.border + 1) / 2, first..first + node.pivots);
            let inverses = &mut inverse_pivots[pivots.clone()];
            // A cell of `L` lies where its mirror image lies in `U`.
            let lower = &mut lower[..upper.len()];
            let mut panel =
                Panel::<T, DEFINITE> { node, upper, lower, targets: &targets[..own_targets] };
            if let [inverse] = inverses {
                *inverse = panel.eliminate_one();
            } else {
                panel.factor(inverses);
                panel.update_border(scratch);
            }
            let will_do =
                |inverse: &T| inverse.size().is_finite() && (!DEFINITE || inverse.is_positive());
            if let Some(own) = inverses.iter().position(|inverse| !will_do(inverse)) {
                return Err(first + own);
            }
            let sizes = (nodes.members(node), row_sizes, &row_sizes[pivots]);
            if !DEFINITE && !panel.is_sound(sizes, growth_limit) {
                return Err(first);
            }
            targets = &targets[own_targets..];
        }
        Ok(())
    }
}

/// One supernode, with all the cells, and those that its border's product goes to.
struct Panel<'a, T, const DEFINITE: bool> {
    node: &'a Supernode,
    upper: &'a mut [Chunk<T>],
    lower: &'a mut [Chunk<T>],
    targets: &'a [u32],
}

impl<T: Scalar, const DEFINITE: bool> Panel<'_, T, DEFINITE> {
    /// Its chunks of `U` and of `L`. Lines of `L` that are not kept share one place in the cache.
    #[inline(always)]
    fn chunks(&self) -> [std::ops::Range<usize>; 2] {
        let (start, len) = (self.node.panel, self.node.pivots * self.node.width());
        [start..start + len, if DEFINITE { 0..len } else { start..start + len }]
    }

    /// Most supernodes are one pivot with a short border, for which chunks do not pay.
    #[inline(always)]
    fn eliminate_one(&mut self) -> T {
        let ([u, l], border) = (self.chunks().map(|chunks| LANES * chunks.start), self.node.border);
        let (upper, lower) = (self.upper.as_flattened_mut(), self.lower.as_flattened_mut());
        let (inverse, mut targets) = (upper[u + border].inverse(), self.targets);
        for (l, &u) in lower[l..l + border].iter_mut().zip(&upper[u..]) {
            *l = if DEFINITE { u } else { *l } * inverse;
        }
        for row in 0..border {
            let (own_u, own_l) = (upper[u + row], lower[l + row]);
            for (&cell, column) in targets[..border - row].iter().zip(row..) {
                let product = own_l * upper[u + column];
                upper[cell as usize] -= product;
                if !DEFINITE {
                    let product = own_u * lower[l + column];
                    lower[cell as usize] -= product;
                }
            }
            targets = &targets[border - row..];
        }
        inverse
    }

    /// Leaves zeros after each line's prefix, up to the end of its chunk.
    #[inline(always)]
    fn factor(&mut self, inverses: &mut [T]) {
        let ([upper, lower], width) = (self.chunks(), self.node.width());
        let (upper, lower) = (&mut self.upper[upper], &mut self.lower[lower]);
        for (own, inverse) in inverses.iter_mut().enumerate() {
            let position = self.node.len() - 1 - own;
            let (last, kept) = (position / LANES, position % LANES);
            let ((earlier_u, u), (earlier_l, l)) =
                (upper.split_at_mut(own * width), lower.split_at_mut(own * width));
            let (u, l) = (&mut u[..=last], &mut l[..=last]);
            for (line_u, line_l) in earlier_u.chunks_exact(width).zip(earlier_l.chunks_exact(width))
            {
                subtract(u, line_u, line_l[last][kept]);
                if !DEFINITE {
                    subtract(l, line_l, line_u[last][kept]);
                }
            }
            *inverse = u[last][kept].inverse();
            u[last] = lanes(|i| if i < kept { u[last][i] } else { T::default() });
            l[last] = lanes(|i| if i < kept { l[last][i] } else { T::default() });
            for (l, u) in l.iter_mut().zip(u) {
                *l = lanes(|i| if DEFINITE { u[i] } else { l[i] } * *inverse);
            }
        }
    }

    /// Takes the product of `L` and `U` off the border's cells, a strip of rows at a time.
    #[inline(always)]
    fn update_border(&mut self, scratch: &mut [Chunk<T>]) {
        let (border, width) = (self.node.border, self.node.width());
        let (of_upper, of_lower) = scratch[..2 * LANES * width].split_at_mut(LANES * width);
        let mut targets = self.targets;
        for strip in 0..border.div_ceil(LANES) {
            let [u, l] = self.chunks();
            multiply(&self.lower[l.clone()], &self.upper[u.clone()], self.node, strip, of_upper);
            if !DEFINITE {
                multiply(&self.upper[u], &self.lower[l], self.node, strip, of_lower);
            }
            let (upper, lower) = (self.upper.as_flattened_mut(), self.lower.as_flattened_mut());
            for (row, lane) in (LANES * strip..border).zip(0..LANES) {
                let scatter = |cells: &mut [T], strip: &[Chunk<T>]| {
                    let products = &strip[lane * width..].as_flattened()[row..border];
                    targets
                        .iter()
                        .zip(products)
                        .for_each(|(&cell, &product)| cells[cell as usize] -= product);
                };
                scatter(upper, of_upper);
                if !DEFINITE {
                    scatter(lower, of_lower);
                }
                targets = &targets[border - row..];
            }
        }
    }

    /// Whether no multiplier is above `limit` once the rows are scaled to one size.
    #[inline(always)]
    fn is_sound(
        &self,
        (members, row_sizes, pivot_sizes): (&[u32], &[f64], &[f64]),
        limit: f64,
    ) -> bool {
        let ([_, lines], len) = (self.chunks(), self.node.len());
        let (lines, width) = (&self.lower[lines], self.node.width());
        let mut is_sound = true;
        for (chunk, rows) in members[..len - 1].chunks(LANES).enumerate() {
            let mut growth = [0.0; LANES];
            for (own, size) in pivot_sizes.iter().enumerate().take(len - 1 - LANES * chunk) {
                let line = lines[own * width + chunk];
                growth = lanes(|i| larger(growth[i], line[i].size() * size));
            }
            for (&row, growth) in rows.iter().zip(growth) {
                is_sound &= growth <= limit * row_sizes[row as usize];
            }
        }
        is_sound
    }
}

/// The rows of one `strip` of the border of `leftᵀ right`, from the diagonal on.
#[inline(always)]
fn multiply<T: Scalar>(
    left: &[Chunk<T>],
    right: &[Chunk<T>],
    node: &Supernode,
    strip: usize,
    rows: &mut [Chunk<T>],
) {
    let width = node.width();
    for chunk in strip..node.border.div_ceil(LANES) {
        let mut tile = [[T::default(); LANES]; LANES];
        for (left, right) in left.chunks_exact(width).zip(right.chunks_exact(width)) {
            for (sums, &factor) in tile.iter_mut().zip(&left[strip]) {
                *sums = lanes(|i| sums[i] + factor * right[chunk][i]);
            }
        }
        for (lane, sums) in tile.into_iter().enumerate() {
            rows[lane * width + chunk] = sums;
        }
    }
}

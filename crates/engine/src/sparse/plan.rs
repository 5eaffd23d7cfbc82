//! One pivot sequence, in the form that refactors fastest.

use super::lists::Lists;
use super::panels::Panels;
use super::{Pattern, Pivots, Scalar, Singular};
use crate::tuning::factoring::{HEAVY_FILL, LONGEST_LIST, MAX_PADDING};

pub(super) enum Plan<T> {
    Lists(Box<Lists<T>>),
    Panels(Box<Panels<T>>),
}

impl<T: Scalar> Plan<T> {
    pub fn search(pattern: &Pattern, values: &[T]) -> Result<Self, Singular> {
        let pivots = Pivots::search(pattern, values)?;
        let (products, cells) = (pivots.products(), pivots.cells());
        let most_cells = if products < LONGEST_LIST { MAX_PADDING * cells } else { usize::MAX };
        let is_heavy = products > HEAVY_FILL * cells;
        Ok(match is_heavy.then(|| Panels::new(pattern, &pivots, most_cells)).flatten() {
            Some(panels) => Self::Panels(Box::new(panels)),
            None => Self::Lists(Box::new(Lists::new(pattern, &pivots, values))),
        })
    }

    #[inline]
    pub fn refactor(&mut self, values: &[T], growth_limit: f64) -> Result<(), Singular> {
        match self {
            Self::Lists(lists) => lists.refactor(values, growth_limit),
            Self::Panels(panels) => panels.refactor(values, growth_limit),
        }
    }

    #[inline]
    pub fn solve(&mut self, vector: &mut [T]) {
        match self {
            Self::Lists(lists) => lists.solve(vector),
            Self::Panels(panels) => panels.solve(vector),
        }
    }

    #[inline(always)]
    pub fn solve_block(&mut self, block: &mut [T], work: &mut [T], width: usize) {
        let panels = match self {
            Self::Lists(lists) => return lists.solve_block(block, work, width),
            Self::Panels(panels) => panels,
        };
        for column in 0..width {
            let vector = &mut work[..block.len() / width];
            vector.iter_mut().zip(block.chunks_exact(width)).for_each(|(x, row)| *x = row[column]);
            panels.solve(vector);
            vector.iter().zip(block.chunks_exact_mut(width)).for_each(|(x, row)| row[column] = *x);
        }
    }
}

//! One pivot sequence of a matrix that fills in heavily, applied to dense panels.
//!
//! The loops are compiled for AVX2 as well as for any processor, and chosen at run time. No sum
//! is reordered, so both give the same bits.

mod elimination;
mod singletons;
mod substitution;
mod supernodes;

use elimination::Elimination;
use pulp::Arch;
use rustc_hash::FxHashMap;
use singletons::Singletons;
use substitution::Substitution;
use supernodes::{Supernode, Supernodes};

use super::{Pattern, Pivots, Scalar, Singular};
use crate::extremes::larger;

/// Panels are worked on in chunks of this many numbers.
const LANES: usize = 4;
type Chunk<T> = [T; LANES];

/// Where an entry of the matrix goes.
struct Source {
    entry: u32,
    /// The entry across the diagonal, or the dummy.
    mirror: u32,
    row: u32,
    cell: u32,
}

struct Factors<T> {
    nodes: Supernodes,
    /// The lines of `U`, then those of `L`.
    cells: Vec<Chunk<T>>,
    inverse_pivots: Vec<T>,
    /// If so, any pivots are sound, and `L` is `U` over the pivots, so it is not kept.
    is_definite: bool,
    scratch: Vec<Chunk<T>>,
}

pub(super) struct Panels<T> {
    factors: Factors<T>,
    singletons: Singletons<T>,
    /// The equation and the unknown of each pivot.
    equations: Vec<u32>,
    unknowns: Vec<u32>,
    sources: Vec<Source>,
    targets: Vec<u32>,
    row_sizes: Vec<f64>,
    work: Vec<T>,
}

impl<T: Scalar> Panels<T> {
    /// Gives `None` if that would take more than `most_cells`.
    pub fn new(pattern: &Pattern, pivots: &Pivots<T>, most_cells: usize) -> Option<Self> {
        let (size, zero) = (pattern.size(), [T::default(); LANES]);
        let mut entries: Vec<_> = (1..).zip(pattern.places(&pivots.row_place)).collect();
        let singletons = Singletons::take(&mut entries, size);
        let places = entries.iter().map(|&(_, place)| place);
        let nodes = Supernodes::find(size, places, most_cells)?;
        u32::try_from(2 * LANES * nodes.chunks).ok()?;

        let entry_at: FxHashMap<_, _> =
            entries.iter().map(|&(entry, place)| (place, entry as u32)).collect();
        let source = |&(entry, (row, column)): &(usize, _)| Source {
            entry: entry as u32,
            mirror: entry_at.get(&(column, row)).copied().unwrap_or(0),
            row: row as u32,
            cell: nodes.cell(row, column),
        };
        let numbered = |order: &[usize]| order.iter().map(|&index| index as u32 + 1).collect();
        Some(Self {
            singletons,
            equations: numbered(&pivots.row_order),
            unknowns: numbered(&pattern.order),
            sources: entries.iter().map(source).collect(),
            targets: nodes.targets(),
            row_sizes: vec![0.0; size],
            work: vec![T::default(); size],
            factors: Factors {
                cells: vec![zero; 2 * nodes.chunks],
                inverse_pivots: vec![T::default(); size],
                is_definite: true,
                scratch: vec![zero; 2 * LANES * nodes.list.iter().map(Supernode::width).max()?],
                nodes,
            },
        })
    }

    /// Fails on a zero pivot, or on a multiplier that is more than `growth_limit` with the rows
    /// scaled to one size.
    pub fn refactor(&mut self, values: &[T], growth_limit: f64) -> Result<(), Singular> {
        let is_mirrored =
            |source: &Source| values[source.entry as usize] == values[source.mirror as usize];
        // A matrix that once was not definite is not tried as such again.
        self.factors.is_definite = self.factors.is_definite && self.sources.iter().all(is_mirrored);
        if !self.factors.is_definite || self.eliminate(values, growth_limit).is_err() {
            self.factors.is_definite = false;
            self.eliminate(values, growth_limit)
                .map_err(|pivot| Singular(self.unknowns[pivot] as usize))?;
        }
        self.singletons.update(values, &self.factors.inverse_pivots);
        Ok(())
    }

    /// Whether the matrix is symmetric and positive definite, its singletons aside.
    pub fn is_definite(&self) -> bool {
        self.factors.is_definite
    }

    fn eliminate(&mut self, values: &[T], growth_limit: f64) -> Result<(), usize> {
        let Self { factors, sources, targets, row_sizes, .. } = self;
        let kept = if factors.is_definite { factors.nodes.chunks } else { factors.cells.len() };
        let cells = factors.cells[..kept].as_flattened_mut();
        cells.fill(T::default());
        for source in sources.iter() {
            if let Some(cell) = cells.get_mut(source.cell as usize) {
                *cell = values[source.entry as usize];
            }
        }
        if !factors.is_definite {
            row_sizes.fill(0.0);
            for &Source { entry, row, .. } in sources.iter() {
                row_sizes[row as usize] =
                    larger(row_sizes[row as usize], values[entry as usize].size());
            }
        }
        Arch::new().dispatch(Elimination { factors, targets, row_sizes, growth_limit })
    }

    pub fn solve(&mut self, vector: &mut [T]) {
        for (work, &equation) in self.work.iter_mut().zip(&self.equations) {
            *work = vector[equation as usize];
        }
        let factors = &mut self.factors;
        self.singletons
            .solve(&mut self.work, |work| Arch::new().dispatch(Substitution { factors, work }));
        for (&work, &unknown) in self.work.iter().zip(&self.unknowns) {
            vector[unknown as usize] = work;
        }
        vector[0] = T::default();
    }
}

#[inline(always)]
fn lanes<T>(lane: impl Fn(usize) -> T) -> Chunk<T> {
    [lane(0), lane(1), lane(2), lane(3)]
}

#[inline(always)]
fn subtract<T: Scalar>(from: &mut [Chunk<T>], line: &[Chunk<T>], factor: T) {
    for (from, chunk) in from.iter_mut().zip(line) {
        *from = lanes(|i| from[i] - chunk[i] * factor);
    }
}

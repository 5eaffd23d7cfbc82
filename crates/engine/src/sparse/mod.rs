//! Sparse LU for a matrix whose values change thousands of times and whose pattern never does.
//!
//! faer orders the columns once and chooses pivots when asked. Each choice is kept as a
//! [`Plan`] and used again on later values for as long as its growth check passes.

mod lists;
mod panels;
mod pattern;
mod pivots;
mod plan;
mod scalar;

pub(crate) use pattern::Pattern;
use pivots::Pivots;
use plan::Plan;
pub(crate) use scalar::{Scalar, add_multiple};

use crate::tuning::factoring::{GROWTH_LIMIT, PLANS_KEPT};

/// The matrix does not determine the unknown with this index.
#[derive(Debug, PartialEq)]
pub(crate) struct Singular(pub usize);

/// The factors of the latest matrix.
#[derive(Default)]
pub(crate) struct Lu<T> {
    /// The most recently successful plan comes first.
    plans: Vec<Plan<T>>,
    block_work: Vec<T>,
    pub pivot_searches: u64,
}

impl<T: Scalar> Lu<T> {
    /// Factors the matrix with these `values`, one for each entry of the pattern. That of the dummy is zero.
    pub fn factor(&mut self, pattern: &Pattern, values: &[T]) -> Result<(), Singular> {
        let sound = self.plans.iter_mut().position(|p| p.refactor(values, GROWTH_LIMIT).is_ok());
        if let Some(index) = sound {
            self.plans[..=index].rotate_right(1);
            return Ok(());
        }
        self.pivot_searches += 1;
        let mut plan = Plan::search(pattern, values)?;
        plan.refactor(values, f64::MAX)?;
        self.plans.truncate(PLANS_KEPT - 1);
        self.plans.insert(0, plan);
        Ok(())
    }

    /// Whether the latest factors cost many times more to make than to solve with.
    pub fn is_costly(&self) -> bool {
        matches!(self.plans.first(), Some(Plan::Panels(_)))
    }

    /// Whether the latest matrix is known to be symmetric and positive definite.
    pub fn is_definite(&self) -> bool {
        matches!(self.plans.first(), Some(Plan::Panels(panels)) if panels.is_definite())
    }

    /// Replaces the right-hand side with the solution, after a successful `factor`.
    pub fn solve(&mut self, vector: &mut [T]) {
        self.plans[0].solve(vector);
    }

    /// The same for each column of a block that has a row of `width` values for each unknown.
    #[inline(always)]
    pub fn solve_block(&mut self, block: &mut [T], width: usize) {
        if width == 0 {
            return;
        }
        self.block_work.resize(block.len(), T::default());
        self.plans[0].solve_block(block, &mut self.block_work, width);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn solve(lu: &mut Lu<f64>, pattern: &Pattern, values: &[f64], rhs: &[f64]) -> Vec<f64> {
        lu.factor(pattern, values).unwrap();
        let mut x = rhs.to_vec();
        lu.solve(&mut x);
        x
    }

    fn full_2x2() -> Pattern {
        Pattern::new(3, vec![(0, 0), (1, 1), (1, 2), (2, 1), (2, 2)])
    }

    #[test]
    fn pivots_are_reused_until_they_go_bad_and_then_remembered() {
        let (pattern, mut lu) = (full_2x2(), Lu::default());
        let (diagonal, crossed) = ([0.0, 1.0, 1e-20, 1e-20, 1.0], [0.0, 1e-20, 1.0, 1.0, 1e-20]);
        for _ in 0..3 {
            assert_eq!(solve(&mut lu, &pattern, &diagonal, &[0.0, 2.0, 3.0]), [0.0, 2.0, 3.0]);
            assert_eq!(solve(&mut lu, &pattern, &crossed, &[0.0, 2.0, 3.0]), [0.0, 3.0, 2.0]);
        }
        assert_eq!(lu.pivot_searches, 2);
    }

    #[test]
    fn a_singular_matrix_names_an_unknown() {
        assert_eq!(Lu::default().factor(&full_2x2(), &[0.0, 1.0, 0.0, 2.0, 0.0]), Err(Singular(2)));
        let empty_column = Pattern::new(3, vec![(0, 0), (1, 1), (2, 1)]);
        assert_eq!(Lu::default().factor(&empty_column, &[0.0, 1.0, 1.0]), Err(Singular(2)));
    }

    /// With unequal couplings each way and with equal ones, and with voltage sources that need rows swapped.
    #[test]
    fn panels_solve_a_grid() {
        solves_a_grid(|node| -0.1 * f64::from(node % 13), false);
        solves_a_grid(|_| -1.0, true);
    }

    fn solves_a_grid(coupling: fn(u32) -> f64, is_definite: bool) {
        const SIDE: u32 = 30;
        let mut matrix = std::collections::BTreeMap::from([((0, 0), 0.0)]);
        let mut unknowns = SIDE * SIDE + 1;
        for node in 1..=SIDE * SIDE {
            matrix.insert((node, node), 6.0);
            for other in [node + 1, node + SIDE].into_iter().filter(|&other| other <= SIDE * SIDE) {
                matrix.extend([((node, other), coupling(node)), ((other, node), -1.0)]);
            }
            if node % 97 == 0 {
                matrix.extend([((node, unknowns), 1.0), ((unknowns, node), 1.0)]);
                unknowns += 1;
            }
        }
        let mut rhs = vec![0.0; unknowns as usize];
        matrix
            .iter()
            .for_each(|(&(row, column), value)| rhs[row as usize] += value * f64::from(column));
        let mut values: Vec<_> = matrix.values().copied().collect();
        let (pattern, mut lu) =
            (Pattern::new(rhs.len(), matrix.into_keys().collect()), Lu::default());
        let x = solve(&mut lu, &pattern, &values, &rhs);
        assert!(lu.is_costly() && lu.is_definite() == is_definite);
        assert!(x.iter().enumerate().all(|(index, x)| (x - index as f64).abs() < 1e-9));

        let mut block: Vec<_> = rhs.iter().flat_map(|&value| [value, -value]).collect();
        lu.solve_block(&mut block, 2);
        assert!(block.chunks(2).zip(x).all(|(row, x)| row == [x, -x]));

        let emptied = pattern.entries.iter().zip(&mut values).filter(|(entry, _)| entry.1 == 400);
        emptied.for_each(|(_, value)| *value = 0.0);
        assert_eq!(lu.factor(&pattern, &values), Err(Singular(400)));
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn recovers_the_solution_of_shuffled_and_badly_scaled_rows(
            rows in Just((1..=12u32).collect::<Vec<_>>()).prop_shuffle(),
            extra in prop::collection::btree_map((1..=12u32, 1..=12u32), -1.0..1.0f64, 0..50),
            decades in prop::collection::vec(-9..9i32, 13),
        ) {
            let mut matrix = extra;
            matrix.extend((1..).zip(rows).map(|(column, row)| ((row, column), 20.0)));
            matrix.insert((0, 0), 0.0);
            let (mut rhs, mut values) = (vec![0.0; 13], Vec::new());
            for (&(row, column), value) in &matrix {
                values.push(value * 10f64.powi(decades[row as usize]));
                rhs[row as usize] += values[values.len() - 1] * f64::from(column);
            }
            let pattern = Pattern::new(13, matrix.into_keys().collect());
            for (index, x) in solve(&mut Lu::default(), &pattern, &values, &rhs).iter().enumerate() {
                prop_assert!((x - index as f64).abs() < 1e-12);
            }
        }
    }
}

//! Levenberg–Marquardt, for residuals in blocks that each have a few unknowns of their own.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

const MAX_ITERATIONS: usize = 100;
const MAX_REFUSALS: usize = 15;
/// It ends after so many steps in a row that each gain less than this share.
const STALLED: (usize, f64) = (3, 1e-4);
const NUDGE: f64 = 1e-5;

/// A least-squares problem. Its unknowns, all of a size near 1, are the shared ones and then
/// those of each block.
pub(super) trait Blocks: Sync {
    const OWN: usize;
    fn shared(&self) -> usize;
    fn count(&self) -> usize;
    fn of_shared(&self, shared: &[f64]) -> Vec<f64>;
    fn of_block(&self, block: usize, shared: &[f64], own: &[f64]) -> Vec<f64>;
}

pub(super) struct Solution {
    pub x: Vec<f64>,
    /// Each unknown's standard deviation.
    pub spreads: Vec<f64>,
}

/// The places of the unknowns that a block depends on. The block after the last is the shared one.
fn places<P: Blocks>(problem: &P, block: usize) -> Vec<usize> {
    let own = (0..P::OWN)
        .filter(|_| block < problem.count())
        .map(|own| problem.shared() + P::OWN * block + own);
    (0..problem.shared()).chain(own).collect()
}

fn residuals<P: Blocks>(problem: &P, block: usize, x: &[f64]) -> DVector<f64> {
    let (shared, own) = x.split_at(problem.shared());
    DVector::from_vec(if block < problem.count() {
        problem.of_block(block, shared, &own[P::OWN * block..])
    } else {
        problem.of_shared(shared)
    })
}

fn cost(problem: &impl Blocks, x: &[f64]) -> f64 {
    // Summed in order, so that the threads do not change the last bit.
    let costs: Vec<_> = (0..=problem.count())
        .into_par_iter()
        .map(|block| residuals(problem, block, x).norm_squared())
        .collect();
    costs.iter().sum()
}

/// `JᵀJ` and `Jᵀr`, by forward differences.
fn normal_equations(problem: &impl Blocks, x: &[f64]) -> (DMatrix<f64>, DVector<f64>) {
    let (mut matrix, mut gradient) = (DMatrix::zeros(x.len(), x.len()), DVector::zeros(x.len()));
    for block in 0..=problem.count() {
        let (places, here) = (places(problem, block), residuals(problem, block, x));
        let column = |&place: &usize| {
            let mut nudged = x.to_vec();
            nudged[place] += NUDGE;
            (residuals(problem, block, &nudged) - &here) / NUDGE
        };
        let jacobian = DMatrix::from_columns(&places.par_iter().map(column).collect::<Vec<_>>());
        let (own_matrix, own_gradient) = (jacobian.transpose() * &jacobian, jacobian.tr_mul(&here));
        for (row, &down) in places.iter().enumerate() {
            gradient[down] += own_gradient[row];
            places
                .iter()
                .enumerate()
                .for_each(|(column, &across)| matrix[(down, across)] += own_matrix[(row, column)]);
        }
    }
    (matrix, gradient)
}

/// `None` if the residuals are not numbers at the start.
pub(super) fn minimise(problem: &impl Blocks, mut x: Vec<f64>) -> Option<Solution> {
    let identity = DMatrix::<f64>::identity(x.len(), x.len());
    let (mut least, mut damping, mut stalls) =
        (Some(cost(problem, &x)).filter(|cost| cost.is_finite())?, 10.0, 0);
    for _ in 0..MAX_ITERATIONS {
        let (matrix, gradient) = normal_equations(problem, &x);
        let better = (0..MAX_REFUSALS).find_map(|refusals| {
            let damping = damping * 4f64.powi(refusals as i32);
            let step = (&matrix + &identity * damping).cholesky()?.solve(&gradient);
            let trial: Vec<_> = x.iter().zip(&step).map(|(x, step)| x - step).collect();
            Some((cost(problem, &trial), trial, damping)).filter(|found| found.0 < least)
        });
        let Some((lower, trial, used)) = better else { break };
        stalls = if lower > (1.0 - STALLED.1) * least { stalls + 1 } else { 0 };
        (least, x, damping) = (lower, trial, used / 5.0);
        if stalls == STALLED.0 {
            break;
        }
    }
    let covariance = (normal_equations(problem, &x).0 + identity * 1e-9).cholesky()?.inverse();
    Some(Solution {
        x,
        spreads: covariance.diagonal().iter().map(|variance| variance.sqrt()).collect(),
    })
}

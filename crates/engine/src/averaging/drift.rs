//! How the states drift from one sample to the next, if the circuit is linear about its course.
//!
//! Let the states change by `d` in one sample's length, and let `S` be the derivative of that change
//! by the states. In the next such length they change by `d + S d + g`, where the trend `g` stands
//! for all else that varies. This recurrence is summed exactly, so it neither damps nor amplifies.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use crate::envelope::multipliers;
use crate::tuning::layer::FORGOTTEN;

type Vector = DVector<f64>;

/// What a power of two of samples does: its `S`, and the sums that carry `d` and `g` through it.
struct Doubling {
    slopes: DMatrix<f64>,
    sum: DMatrix<f64>,
    double_sum: DMatrix<f64>,
}

pub(super) struct Drift {
    /// The length of the sample in which `S` was found. It is the unit of time here.
    pub length: f64,
    /// The factors on disturbances in that time, and the logarithm of the largest.
    pub multipliers: Vec<Complex64>,
    pub growth: f64,
    /// The pattern of that sample, and the leaps that it has served since.
    pub pattern: Vec<bool>,
    pub age: u32,
    doublings: Vec<Doubling>,
}

impl Drift {
    pub fn new(slopes: DMatrix<f64>, length: f64, pattern: Vec<bool>) -> Self {
        let (count, multipliers) = (slopes.nrows(), multipliers(&slopes));
        let growth = multipliers.iter().map(|factor| factor.norm().ln()).fold(0.0, f64::max);
        let (sum, double_sum) = (DMatrix::identity(count, count), DMatrix::zeros(count, count));
        Self {
            length,
            multipliers,
            growth,
            pattern,
            age: 0,
            doublings: vec![Doubling { slopes, sum, double_sum }],
        }
    }

    pub fn slopes(&self) -> &DMatrix<f64> {
        &self.doublings[0].slopes
    }

    /// Whether the state at this place keeps next to nothing of an error of its own.
    pub fn forgets(&self, place: usize) -> bool {
        (1.0 + self.slopes()[(place, place)]).abs() <= FORGOTTEN
    }

    /// What is left of a disturbance after one sample.
    pub fn remainder(&self, disturbance: &Vector) -> Vector {
        disturbance + self.slopes() * disturbance
    }

    /// The doublings that add up to `count` samples.
    fn parts(&mut self, count: f64) -> impl Iterator<Item = &Doubling> {
        let count = count as u64;
        while count >> self.doublings.len() > 0 {
            let half = f64::exp2(self.doublings.len() as f64 - 1.0);
            let Doubling { slopes, sum, double_sum } = &self.doublings[self.doublings.len() - 1];
            self.doublings.push(Doubling {
                slopes: slopes * 2.0 + slopes * slopes,
                sum: sum * 2.0 + slopes * sum,
                double_sum: double_sum * 2.0 + sum * half + slopes * double_sum,
            });
        }
        let doublings = self.doublings.iter().enumerate();
        doublings.filter(move |(bit, _)| count >> bit & 1 == 1).map(|(_, doubling)| doubling)
    }

    /// How far the states move in `count` samples, the first of which has this `change`, and the
    /// change in the sample after them.
    pub fn extend(&mut self, change: &Vector, trend: &Vector, count: f64) -> (Vector, Vector) {
        let (mut moved, mut change) = (Vector::zeros(change.len()), change.clone());
        for Doubling { slopes, sum, double_sum } in self.parts(count) {
            moved += sum * &change + double_sum * trend;
            change += slopes * &change + sum * trend;
        }
        (moved, change)
    }

    /// Carries columns of disturbances through `count` samples.
    pub fn carry(&mut self, mut disturbances: DMatrix<f64>, count: f64) -> DMatrix<f64> {
        for doubling in self.parts(count) {
            disturbances += &doubling.slopes * &disturbances;
        }
        disturbances
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_the_recurrence() {
        let slopes = DMatrix::from_row_slice(2, 2, &[-1e-3, 0.02, -0.03, -0.5]);
        let (first, trend) = (Vector::from_vec(vec![1.0, -2.0]), Vector::from_vec(vec![0.1, 0.3]));
        let (mut moved, mut change) = (Vector::zeros(2), first.clone());
        for _ in 0..1234 {
            moved += &change;
            change += &slopes * &change + &trend;
        }
        let found = Drift::new(slopes, 1.0, Vec::new()).extend(&first, &trend, 1234.0);
        assert!((found.0 - &moved).norm() < 1e-10 * moved.norm());
        assert!((found.1 - &change).norm() < 1e-10 * change.norm());
    }
}

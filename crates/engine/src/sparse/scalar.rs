//! The numbers that a matrix can hold.

use std::ops::{Add, AddAssign, Mul, MulAssign, Sub, SubAssign};

use num_complex::Complex64;

pub(crate) trait Scalar:
    faer::traits::ComplexField
    + Copy
    + Default
    + Mul<Self, Output = Self>
    + Mul<f64, Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + AddAssign
    + MulAssign
    + SubAssign
{
    /// A cheap norm.
    fn size(self) -> f64;
    fn is_positive(self) -> bool;
    fn inverse(self) -> Self;
    fn over(self, divisor: Self) -> Self;
}

impl Scalar for f64 {
    #[inline]
    fn size(self) -> f64 {
        self.abs()
    }

    #[inline]
    fn is_positive(self) -> bool {
        self > 0.0
    }

    #[inline]
    fn inverse(self) -> Self {
        self.recip()
    }

    #[inline]
    fn over(self, divisor: Self) -> Self {
        self / divisor
    }
}

impl Scalar for Complex64 {
    #[inline]
    fn size(self) -> f64 {
        self.l1_norm()
    }

    #[inline]
    fn is_positive(self) -> bool {
        self.re > 0.0 && self.im == 0.0
    }

    #[inline]
    fn inverse(self) -> Self {
        self.finv()
    }

    #[inline]
    fn over(self, divisor: Self) -> Self {
        self.fdiv(divisor)
    }
}

/// Adds `factor × row` to `sums`. A block's rows are too short for the loop that the compiler would unroll.
#[inline(always)]
pub(crate) fn add_multiple<T: Scalar>(sums: &mut [T], row: &[T], factor: T) {
    let ((sums, last_sums), (row, last)) = (sums.as_chunks_mut::<4>(), row.as_chunks::<4>());
    for (sums, row) in sums.iter_mut().zip(row) {
        *sums = std::array::from_fn(|i| sums[i] + factor * row[i]);
    }
    last_sums.iter_mut().zip(last).take(3).for_each(|(sum, &x)| *sum += factor * x);
}

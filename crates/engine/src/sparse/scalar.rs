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

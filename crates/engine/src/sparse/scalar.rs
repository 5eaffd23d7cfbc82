//! The numbers that a matrix can hold.

use std::ops::{Mul, MulAssign, SubAssign};

use num_complex::Complex64;

pub(crate) trait Scalar:
    faer::traits::ComplexField
    + Copy
    + Default
    + Mul<Self, Output = Self>
    + Mul<f64, Output = Self>
    + MulAssign
    + SubAssign
{
    /// A cheap norm.
    fn size(self) -> f64;
    fn inverse(self) -> Self;
}

impl Scalar for f64 {
    #[inline]
    fn size(self) -> f64 {
        self.abs()
    }

    #[inline]
    fn inverse(self) -> Self {
        self.recip()
    }
}

impl Scalar for Complex64 {
    #[inline]
    fn size(self) -> f64 {
        self.l1_norm()
    }

    #[inline]
    fn inverse(self) -> Self {
        self.finv()
    }
}

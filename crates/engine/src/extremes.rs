//! `f64::max` and `f64::min` without their handling of NaN, which costs more than the comparison.

#[inline(always)]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

#[inline(always)]
pub(crate) fn smaller(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

/// The index of the largest value.
pub(crate) fn place_of_largest(values: impl Iterator<Item = f64>) -> usize {
    values.enumerate().fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best }).0
}

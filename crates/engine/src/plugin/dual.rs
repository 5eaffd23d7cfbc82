//! Forward-mode automatic differentiation.

use std::array::from_fn;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A value with its derivatives by `N` variables.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dual<const N: usize> {
    /// The value.
    pub value: f64,
    /// Its derivative by each variable.
    pub slopes: [f64; N],
}

impl<const N: usize> Dual<N> {
    /// A value that depends on nothing.
    #[inline]
    pub fn constant(value: f64) -> Self {
        Self { value, slopes: [0.0; N] }
    }

    /// The `N` independent variables, at the given values.
    #[inline]
    pub fn variables(values: [f64; N]) -> [Self; N] {
        from_fn(|i| Self { value: values[i], slopes: from_fn(|j| f64::from(i == j)) })
    }

    /// The chain rule, for a function with this `value` and `slope` at `self`.
    #[inline]
    pub fn chain(self, value: f64, slope: f64) -> Self {
        Self { value, slopes: self.slopes.map(|s| s * slope) }
    }

    /// Follows the tangent by `offsets`: from limited variables back to the actual ones.
    #[inline]
    pub fn extrapolate(self, offsets: [f64; N]) -> Self {
        let change: f64 = self.slopes.iter().zip(offsets).map(|(s, d)| s * d).sum();
        Self { value: self.value + change, ..self }
    }

    /// The same value, as a function of more variables, of which these are the first.
    #[inline]
    pub fn widen<const M: usize>(self) -> Dual<M> {
        Dual { value: self.value, slopes: from_fn(|i| if i < N { self.slopes[i] } else { 0.0 }) }
    }

    /// The greater of the two.
    #[inline]
    pub fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        if other.value > self.value { other } else { self }
    }

    /// The lesser of the two.
    #[inline]
    pub fn min(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        if other.value < self.value { other } else { self }
    }

    /// `e^self`.
    #[inline]
    pub fn exp(self) -> Self {
        let value = self.value.exp();
        self.chain(value, value)
    }

    /// The natural logarithm.
    #[inline]
    pub fn ln(self) -> Self {
        self.chain(self.value.ln(), self.value.recip())
    }

    /// The square root.
    #[inline]
    pub fn sqrt(self) -> Self {
        let value = self.value.sqrt();
        self.chain(value, 0.5 / value)
    }

    /// `self^exponent`, for a positive `self`.
    #[inline]
    pub fn powf(self, exponent: f64) -> Self {
        let value = self.value.powf(exponent);
        self.chain(value, exponent * value / self.value)
    }

    /// `1 / self`.
    #[inline]
    pub fn recip(self) -> Self {
        let value = self.value.recip();
        self.chain(value, -value * value)
    }
}

impl<const N: usize> From<f64> for Dual<N> {
    #[inline]
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

impl<const N: usize> Neg for Dual<N> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        self.chain(-self.value, -1.0)
    }
}

/// One operator for dual∘dual, dual∘number and number∘dual.
macro_rules! operator {
    ($trait:ident $method:ident, |$a:ident, $b:ident| $both:expr, $left:expr, $right:expr) => {
        operator!(@one $trait $method, $a: Dual<N>, $b: Dual<N>, $both);
        operator!(@one $trait $method, $a: Dual<N>, $b: f64, $left);
        operator!(@one $trait $method, $a: f64, $b: Dual<N>, $right);
    };
    (@one $trait:ident $method:ident, $a:ident: $lhs:ty, $b:ident: $rhs:ty, $body:expr) => {
        #[allow(clippy::suspicious_arithmetic_impl)]
        impl<const N: usize> $trait<$rhs> for $lhs {
            type Output = Dual<N>;
            #[inline]
            fn $method(self, $b: $rhs) -> Dual<N> {
                let $a = self;
                $body
            }
        }
    };
}

operator!(Add add,
    |a, b| Dual { value: a.value + b.value, slopes: from_fn(|i| a.slopes[i] + b.slopes[i]) },
    Dual { value: a.value + b, ..a },
    b + a);
operator!(Sub sub, |a, b| a + -b, a + -b, -b + a);
operator!(Mul mul,
    |a, b| Dual {
        value: a.value * b.value,
        slopes: from_fn(|i| a.slopes[i] * b.value + a.value * b.slopes[i]),
    },
    a.chain(a.value * b, b),
    b * a);
operator!(Div div, |a, b| a * b.recip(), a * b.recip(), b.recip() * a);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_match_the_closed_form() {
        let [x, y] = Dual::variables([2.0, 3.0]);
        let f = (x * y - 2.0).sqrt() / y + (1.0 - x).exp() + y.ln() * x.powf(3.0);
        let (ln3, inverse_e) = (3f64.ln(), (-1f64).exp());
        assert!((f.value - (2.0 / 3.0 + inverse_e + 8.0 * ln3)).abs() < 1e-14);
        assert!((f.slopes[0] - (0.25 - inverse_e + 12.0 * ln3)).abs() < 1e-14);
        assert!((f.slopes[1] - (1.0 / 6.0 - 2.0 / 9.0 + 8.0 / 3.0)).abs() < 1e-14);
    }
}

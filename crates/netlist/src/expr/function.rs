//! The operators and built-in functions, with their derivatives.

use std::f64::consts::{LN_10, PI};

/// Above this argument `exp` goes on as a straight line, so that a wild Newton iterate stays finite.
const EXP_LIMIT: f64 = 200.0;
/// Stands in for zero where a slope would be infinite.
const TINY: f64 = 1e-30;

#[derive(Clone, Copy, Debug, PartialEq)]
#[rustfmt::skip]
pub(crate) enum Function {
    Add, Subtract, Multiply, Divide, Remainder, Power, Negate,
    Less, Greater, AtMost, AtLeast, Equal, Unequal, And, Or, Not, NonZero, If,
    Abs, Sign, Step, Ramp, Min, Max, Limit, Floor, Ceil, Round, Truncate,
    Sqrt, Exp, Ln, Log10, PowerOfAbs, SignedPower, Hypot,
    Sin, Cos, Tan, Asin, Acos, Atan, Atan2, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh,
    Real, Imaginary, Radians, Degrees, Decibels,
}

use Function::*;

/// Each name, with the function and its number of arguments.
#[rustfmt::skip]
pub(super) const BUILT_IN: &[(&str, Function, usize)] = &[
    ("if", If, 3), ("ternary_fcn", If, 3), ("inv", Not, 1), ("mod", Remainder, 2),
    ("abs", Abs, 1), ("fabs", Abs, 1), ("mag", Abs, 1), ("sgn", Sign, 1), ("sign", Sign, 1),
    ("u", Step, 1), ("stp", Step, 1), ("uramp", Ramp, 1),
    ("min", Min, 2), ("max", Max, 2), ("limit", Limit, 3),
    ("floor", Floor, 1), ("ceil", Ceil, 1), ("round", Round, 1), ("nint", Round, 1), ("int", Truncate, 1),
    ("sqrt", Sqrt, 1), ("exp", Exp, 1), ("ln", Ln, 1), ("log", Ln, 1), ("log10", Log10, 1),
    ("pow", Power, 2), ("pwr", PowerOfAbs, 2), ("pwrs", SignedPower, 2), ("hypot", Hypot, 2),
    ("sin", Sin, 1), ("cos", Cos, 1), ("tan", Tan, 1),
    ("asin", Asin, 1), ("arcsin", Asin, 1), ("acos", Acos, 1), ("arccos", Acos, 1),
    ("atan", Atan, 1), ("arctan", Atan, 1), ("atan2", Atan2, 2),
    ("sinh", Sinh, 1), ("cosh", Cosh, 1), ("tanh", Tanh, 1),
    ("asinh", Asinh, 1), ("acosh", Acosh, 1), ("atanh", Atanh, 1),
    ("re", Real, 1), ("real", Real, 1), ("im", Imaginary, 1), ("imag", Imaginary, 1),
    ("ph", Degrees, 1), ("db", Decibels, 1),
];

fn is_true(value: f64) -> bool {
    value > 0.5
}

impl Function {
    /// For a function that is 1 where some margin is positive and 0 elsewhere: that margin.
    /// These are the jumps that a solver can locate.
    #[inline(always)]
    pub(super) fn margin(self, [a, b, _]: [f64; 3]) -> Option<f64> {
        Some(match self {
            Greater => a - b,
            Less => b - a,
            AtLeast => (a - b).next_up(),
            AtMost => (b - a).next_up(),
            Step => a,
            _ => return None,
        })
    }

    /// Whether it has a [`margin`](Self::margin).
    pub(super) fn is_comparison(self) -> bool {
        self.margin([0.0; 3]).is_some()
    }

    /// How many arguments it reads.
    pub(super) fn arity(self) -> usize {
        match self {
            If | Limit => 3,
            Add | Subtract | Multiply | Divide | Remainder | Power | PowerOfAbs | SignedPower => 2,
            Less | Greater | AtMost | AtLeast | Equal | Unequal | And | Or => 2,
            Min | Max | Hypot | Atan2 => 2,
            _ => 1,
        }
    }

    /// The derivatives of its [`margin`](Self::margin).
    pub(super) fn margin_slopes(self) -> [f64; 3] {
        match self {
            Greater | AtLeast => [1.0, -1.0, 0.0],
            Less | AtMost => [-1.0, 1.0, 0.0],
            _ => [1.0, 0.0, 0.0],
        }
    }

    /// Like [`apply`](Self::apply), where a truth value may be the share of the time for which it holds.
    pub(super) fn apply_to_shares(self, [a, b, c]: [f64; 3]) -> (f64, [f64; 3]) {
        match self {
            And => (a * b, [b, a, 0.0]),
            Or => (a + b - a * b, [1.0 - b, 1.0 - a, 0.0]),
            Not => (1.0 - a, [-1.0, 0.0, 0.0]),
            If => (c + a * (b - c), [b - c, a, 1.0 - a]),
            _ => self.apply([a, b, c]),
        }
    }

    /// Whether its value is always 0 or 1.
    pub(super) fn is_boolean(self) -> bool {
        self.is_comparison() || matches!(self, Equal | Unequal | And | Or | Not)
    }

    /// The value, and its derivative by each argument.
    #[inline(always)]
    pub(super) fn apply(self, arguments: [f64; 3]) -> (f64, [f64; 3]) {
        let [a, b, c] = arguments;
        let flat = |value: f64| (value, [0.0; 3]);
        let truth = |holds: bool| flat(f64::from(holds));
        let one = |value: f64, slope: f64| (value, [slope, 0.0, 0.0]);
        let two = |value: f64, by_a: f64, by_b: f64| (value, [by_a, by_b, 0.0]);
        let pick = |i: usize| (arguments[i], [0, 1, 2].map(|j| f64::from(i == j)));
        let power = |sign: f64| {
            let (size, value) = (a.abs().max(TINY), sign * a.abs().powf(b));
            two(value, sign * a.signum() * b * size.powf(b - 1.0), value * size.ln())
        };
        match self {
            Add => two(a + b, 1.0, 1.0),
            Subtract => two(a - b, 1.0, -1.0),
            Multiply => two(a * b, b, a),
            Divide => two(a / b, b.recip(), -a / b / b),
            Remainder => two(a % b, 1.0, -(a / b).trunc()),
            Negate => one(-a, -1.0),
            Power if b == 2.0 => two(a * a, 2.0 * a, a * a * a.abs().max(TINY).ln()),
            Power if b % 2.0 != 0.0 && b.fract() == 0.0 => power(a.signum()),
            Power | PowerOfAbs => power(1.0),
            SignedPower => power(a.signum()),
            Less | Greater | AtMost | AtLeast | Step => truth(self.margin(arguments) > Some(0.0)),
            Equal => truth(a == b),
            Unequal => truth(a != b),
            And => truth(is_true(a) && is_true(b)),
            Or => truth(is_true(a) || is_true(b)),
            Not => truth(!is_true(a)),
            NonZero => truth(a != 0.0),
            If => pick(if is_true(a) { 1 } else { 2 }),
            Abs => one(a.abs(), a.signum()),
            Sign => flat(if a == 0.0 { 0.0 } else { a.signum() }),
            Ramp if a > 0.0 => one(a, 1.0),
            Ramp | Imaginary => flat(0.0),
            Min => pick(usize::from(b < a)),
            Max => pick(usize::from(b > a)),
            // The middle one of the three, as LTspice has it: the limits may come in either order.
            Limit if a < b.min(c) => pick(if b < c { 1 } else { 2 }),
            Limit if a > b.max(c) => pick(if b < c { 2 } else { 1 }),
            Limit | Real => pick(0),
            Floor => flat(a.floor()),
            Ceil => flat(a.ceil()),
            Round => flat(a.round()),
            Truncate => flat(a.trunc()),
            Sqrt => one(a.sqrt(), if a > 0.0 { 0.5 / a.sqrt() } else { 0.0 }),
            Exp => {
                let slope = a.min(EXP_LIMIT).exp();
                one(slope * (1.0 + (a - EXP_LIMIT).max(0.0)), slope)
            }
            Ln => one(a.ln(), a.recip()),
            Log10 => one(a.log10(), (a * LN_10).recip()),
            Decibels => one(20.0 * a.abs().log10(), 20.0 / (a * LN_10)),
            Hypot => two(a.hypot(b), a / a.hypot(b).max(TINY), b / a.hypot(b).max(TINY)),
            Sin => one(a.sin(), a.cos()),
            Cos => one(a.cos(), -a.sin()),
            Tan => one(a.tan(), a.cos().powi(-2)),
            Asin => one(a.asin(), (1.0 - a * a).max(TINY).sqrt().recip()),
            Acos => one(a.acos(), -(1.0 - a * a).max(TINY).sqrt().recip()),
            Atan => one(a.atan(), (1.0 + a * a).recip()),
            Atan2 => two(a.atan2(b), b / (a * a + b * b + TINY), -a / (a * a + b * b + TINY)),
            Sinh => one(a.sinh(), a.cosh()),
            Cosh => one(a.cosh(), a.sinh()),
            Tanh => one(a.tanh(), a.cosh().powi(-2)),
            Asinh => one(a.asinh(), a.hypot(1.0).recip()),
            Acosh => one(a.acosh(), (a * a - 1.0).max(TINY).sqrt().recip()),
            Atanh => one(a.atanh(), (1.0 - a * a).recip()),
            Radians => flat(if a < 0.0 { PI } else { 0.0 }),
            Degrees => flat(if a < 0.0 { 180.0 } else { 0.0 }),
        }
    }

    /// Moves arguments into the function's domain. A device's formula is evaluated at zero and
    /// at Newton's wrong guesses, where an undefined value would end the run.
    #[inline(always)]
    pub(super) fn tame(self, [a, b, c]: [f64; 3]) -> [f64; 3] {
        match self {
            Divide | Remainder if b == 0.0 => [a, TINY, c],
            Power | PowerOfAbs | SignedPower if a == 0.0 && b < 0.0 => [TINY, b, c],
            Sqrt => [a.max(0.0), b, c],
            Ln | Log10 | Decibels => [a.abs().max(TINY), b, c],
            Asin | Acos => [a.clamp(-1.0, 1.0), b, c],
            Sinh | Cosh => [a.clamp(-EXP_LIMIT, EXP_LIMIT), b, c],
            _ => [a, b, c],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_derivative_matches_a_finite_difference() {
        let operators = [Add, Subtract, Multiply, Divide, Negate];
        for function in BUILT_IN.iter().map(|entry| entry.1).chain(operators) {
            for point in [[0.3, 1.7, 2.2], [1.4, -0.6, 0.9], [-0.7, 2.5, -0.2]] {
                let (value, slopes) = function.apply(point);
                for i in (0..3).filter(|_| value.is_finite()) {
                    let at = |shift: f64| {
                        let mut point = point;
                        point[i] += shift;
                        function.apply(point).0
                    };
                    let measured = (at(1e-6) - at(-1e-6)) / 2e-6;
                    assert!((measured - slopes[i]).abs() < 1e-6, "{function:?} at {point:?}");
                }
            }
        }
    }
}

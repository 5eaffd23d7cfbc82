//! Interval arithmetic on the parts of a formula that depend on the time alone.

use std::f64::consts::{FRAC_PI_2, PI};

use super::Function::{self, *};
use super::formula::{Node, interpolate};

/// The least and the greatest of some numbers.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };
    const ZERO: Self = Self::point(0.0);

    const fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }

    /// What is not a number could be anything.
    fn with(self, value: f64) -> Self {
        match value.is_nan() {
            true => Self { low: f64::NEG_INFINITY, high: f64::INFINITY },
            false => Self { low: self.low.min(value), high: self.high.max(value) },
        }
    }

    fn times(self, other: Self) -> Self {
        let products = [self.low, self.high].map(|a| [a * other.low, a * other.high]);
        products.into_iter().flatten().fold(Self::EMPTY, Self::with)
    }

    pub fn straddles_zero(self) -> bool {
        self.low < 0.0 && self.high > 0.0
    }

    /// Its ends, and the points between them at which `function` or its slope can turn round.
    fn critical_points(self, function: Function) -> impl Iterator<Item = f64> + Clone {
        let (first, count) = match function {
            Sin | Cos | Tan => ((self.low / FRAC_PI_2).ceil(), 4),
            Add | Subtract | Multiply | Negate => (0.0, 0),
            _ => (0.0, 1),
        };
        let inner = (0..count).map(move |k| (first + f64::from(k)) * FRAC_PI_2);
        let others = inner.filter(move |&x| self.low < x && x < self.high);
        others.chain([self.low]).chain((self.high > self.low).then_some(self.high))
    }
}

/// What a node can do over a span of time.
#[derive(Clone, Copy)]
pub(super) struct Enclosure {
    pub value: Interval,
    pub slope: Interval,
    /// Whether it may have a corner or a jump there. The slope then means nothing.
    pub is_broken: bool,
}

impl Enclosure {
    pub const fn constant(value: f64) -> Self {
        Self { value: Interval::point(value), slope: Interval::ZERO, is_broken: false }
    }

    /// That of `node` from `low` to `high` seconds, given those of the nodes before it.
    pub fn of(node: &Node, earlier: &[Self], (low, high): (f64, f64)) -> Self {
        match node {
            Node::Constant(value) => Self::constant(*value),
            Node::Input(_) => Self {
                value: Interval { low, high },
                slope: Interval::point(1.0),
                is_broken: false,
            },
            Node::Table(operand, points) => earlier[*operand].through_table(points),
            Node::Apply(If, [condition, yes, no]) if !earlier[*condition].is_broken => {
                earlier[if earlier[*condition].value.low > 0.5 { *yes } else { *no }]
            }
            Node::Apply(function, operands) => {
                Self::apply(*function, operands.map(|operand| earlier[operand]))
            }
        }
    }

    fn through_table(self, points: &[(f64, f64)]) -> Self {
        let Interval { low, high } = self.value;
        let [first, last] = [low, high].map(|x| points.partition_point(|point| point.0 <= x));
        let (value, [slope, ..]) = interpolate(points, low);
        Self {
            value: Interval::point(value).with(interpolate(points, high).0),
            slope: self.slope.times(Interval::point(slope)),
            is_broken: self.is_broken || first != last,
        }
    }

    /// Every function is monotonic in each argument between its critical points, and so are its
    /// derivatives.
    fn apply(function: Function, mut operands: [Self; 3]) -> Self {
        let is_zero = |operand: &Self| operand.value == Interval::ZERO && !operand.is_broken;
        if function == Multiply && operands[..2].iter().any(is_zero) {
            return Self::constant(0.0);
        }
        operands[function.arity()..].fill(Self::constant(0.0));
        let (mut value, mut partials, mut branches) =
            (Interval::EMPTY, [Interval::EMPTY; 3], Interval::EMPTY);
        let [first, second, third] =
            operands.map(|operand| operand.value.critical_points(function));
        for a in first {
            for b in second.clone() {
                for c in third.clone() {
                    let (result, slopes) = function.apply(function.tame([a, b, c]));
                    value = value.with(result);
                    partials = [0, 1, 2].map(|i| partials[i].with(slopes[i]));
                    branches = branches.with(branch(function, [a, b], result, slopes));
                }
            }
        }
        let mut slope = Interval::ZERO;
        for (operand, partial) in operands.iter().zip(partials) {
            if operand.slope != Interval::ZERO {
                let term = operand.slope.times(partial);
                slope = Interval::point(slope.low + term.low).with(slope.high + term.high);
            }
        }
        let is_broken =
            branches.low != branches.high || operands.iter().any(|operand| operand.is_broken);
        Self { value, slope, is_broken }
    }
}

/// A number that changes where the function has a corner or a jump.
fn branch(function: Function, [a, b]: [f64; 2], value: f64, slopes: [f64; 3]) -> f64 {
    match function {
        Floor | Ceil | Round | Truncate => value,
        _ if function.is_boolean() => value,
        Abs | Ramp | Sqrt => f64::from(a > 0.0),
        Min | Max | Limit => slopes[1] + 2.0 * slopes[2],
        Remainder => slopes[1],
        Divide => f64::from(b > 0.0),
        Tan => (a / PI).round(),
        Atan2 => f64::from(b < 0.0 && a < 0.0),
        _ => 0.0,
    }
}

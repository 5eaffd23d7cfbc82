//! Expressions: parsed into a tree, then lowered to a number or a [`Formula`].

mod algebra;
mod breakpoints;
mod complex;
mod enclosure;
mod formula;
mod function;
mod lower;
mod names;
mod operator;
mod parse;
mod structure;

pub use breakpoints::Sampling;
pub use formula::{Decision, Formula, Input, Probe};
pub(crate) use lower::Lowering;
pub(crate) use names::MeasurementNames;
pub(crate) use operator::Rational;
pub use operator::{Operation, Operator};
pub(crate) use parse::{expression, primary};
pub use structure::PlainComparisons;

use crate::dialect::Dialect;
use crate::number::Literal;
use crate::source::Span;
use function::Function;

/// An expression as written.
#[derive(Clone, Debug)]
pub(crate) enum Expr {
    Number(Literal),
    Name(String, Span),
    /// `v(a)`, `v(a, b)` or `i(element)`, with names local to the subcircuit.
    Probe(Probe, Span),
    /// A function that the user named: built in, or defined with `.func`.
    Call(String, Vec<Expr>, Span),
    /// An operator other than the left-associative ones.
    Apply(Function, Vec<Expr>),
    /// Whether a number holds as a condition.
    Truth(Box<Expr>, Written),
    Power(Box<[Expr; 2]>, Written),
    /// `a + b − c …`, kept flat so that a long sum is not a deep tree.
    Chain(Box<Expr>, Vec<(Function, Expr)>),
}

/// Where an operator stands whose meaning depends on the dialect.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Written {
    span: Span,
    dialect: Dialect,
    is_caret: bool,
}

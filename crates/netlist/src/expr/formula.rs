//! An expression of circuit quantities, as a list of operations that can be differentiated.

use super::{Function, Operator};
use crate::source::Span;

/// A quantity of the circuit.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Probe {
    /// The voltage from one node to another.
    Voltage(String, String),
    /// The current into an element's first pin.
    Current(String),
}

/// Something that a formula reads.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    /// A quantity of the circuit.
    Probe(Probe),
    /// The time, or whatever else the analysis sweeps.
    Abscissa,
    /// The result of a measurement.
    Measurement(String),
    /// The result of an operation on the past of a formula.
    Operator(Operator),
    /// In the argument of an integral: that integral.
    Integral,
}

/// How a comparison is taken.
#[derive(Clone, Copy)]
pub enum Decision {
    /// As true or as false.
    Holds(bool),
    /// As flipping so fast that only the mean counts.
    Slides {
        /// The share of the time for which it holds.
        share: f64,
        /// The derivative of that share by the margin.
        slope: f64,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Node {
    Constant(f64),
    Input(usize),
    /// A function of up to three earlier nodes.
    Apply(Function, [usize; 3]),
    /// A piecewise-linear function of an earlier node, flat beyond its ends.
    Table(usize, Vec<(f64, f64)>),
}

/// An expression with its parameters and functions substituted. The last node is the result.
#[derive(Clone, Debug, Default)]
pub struct Formula {
    pub(super) nodes: Vec<Node>,
    pub(super) inputs: Vec<(Input, Span)>,
}

impl Formula {
    /// The formula that is just one input.
    pub fn of(input: Input, span: Span) -> Self {
        Self { nodes: vec![Node::Input(0)], inputs: vec![(input, span)] }
    }

    /// A polynomial with SPICE 2's order of coefficients: the constant, then each input, then
    /// each product of two, and so on.
    pub fn polynomial(inputs: Vec<(Input, Span)>, coefficients: &[f64]) -> Self {
        let mut nodes: Vec<_> = (0..inputs.len()).map(Node::Input).collect();
        let mut push = |node| {
            nodes.push(node);
            nodes.len() - 1
        };
        let mut sum = push(Node::Constant(coefficients[0]));
        // Each term's node, and the last input in it. Only inputs from that one on extend it.
        let mut terms: Vec<_> = (0..inputs.len()).map(|input| (input, input)).collect();
        let mut extended = 0;
        for (index, &coefficient) in coefficients[1..].iter().enumerate() {
            while terms.len() <= index {
                let (term, last) = terms[extended];
                terms.extend((last..inputs.len()).map(|input| {
                    (push(Node::Apply(Function::Multiply, [term, input, term])), input)
                }));
                extended += 1;
            }
            if coefficient != 0.0 {
                let factor = push(Node::Constant(coefficient));
                let product =
                    push(Node::Apply(Function::Multiply, [factor, terms[index].0, factor]));
                sum = push(Node::Apply(Function::Add, [sum, product, sum]));
            }
        }
        nodes.truncate(sum + 1);
        Self { nodes, inputs }
    }

    /// What it reads, each with where it is first named.
    pub fn inputs(&self) -> &[(Input, Span)] {
        &self.inputs
    }

    /// Its value, if it reads nothing.
    pub fn constant(&self) -> Option<f64> {
        match self.nodes.last() {
            Some(&Node::Constant(value)) => Some(value),
            _ => None,
        }
    }

    /// Whether it is just its first input.
    pub fn is_plain(&self) -> bool {
        self.nodes == [Node::Input(0)]
    }

    /// Whether it is its first input but for the sign, and so has the same unit.
    pub fn keeps_unit(&self) -> bool {
        let changes_sign =
            |node: &Node| matches!(node, Node::Apply(Function::Negate | Function::Abs, _));
        self.nodes[0] == Node::Input(0) && self.nodes[1..].iter().all(changes_sign)
    }

    /// This formula passed through a piecewise-linear table, whose abscissas must not fall.
    pub fn through_table(mut self, points: Vec<(f64, f64)>) -> Self {
        self.nodes.push(Node::Table(self.nodes.len() - 1, points));
        self
    }

    pub(crate) fn with_measurements_as(mut self, probe: &Probe) -> Self {
        for (input, _) in
            self.inputs.iter_mut().filter(|(input, _)| matches!(input, Input::Measurement(_)))
        {
            *input = Input::Probe(probe.clone());
        }
        self
    }

    /// The scratch space that evaluation needs.
    pub fn scratch_len(&self) -> usize {
        5 * self.nodes.len() + self.inputs.len()
    }

    /// The number of comparisons, at each of which the value may jump.
    pub fn comparisons(&self) -> usize {
        let is_comparison = |node: &&Node| matches!(node, Node::Apply(f, _) if f.is_comparison());
        self.nodes.iter().filter(is_comparison).count()
    }

    /// The value, given each input by its place in [`inputs`](Self::inputs).
    pub fn evaluate(&self, input: impl Fn(usize) -> f64, scratch: &mut [f64]) -> f64 {
        self.forward::<false>(input, |_, margin| Decision::Holds(margin > 0.0), scratch)
    }

    /// The value for a device, which is finite even outside the domain of its functions.
    ///
    /// `decide` is given each comparison's number and its margin, positive where it holds, and
    /// says how to take it: so a solver can keep it fixed within a step.
    pub fn evaluate_for_device(
        &self,
        input: impl Fn(usize) -> f64,
        decide: impl FnMut(usize, f64) -> Decision,
        scratch: &mut [f64],
    ) -> f64 {
        self.forward::<true>(input, decide, scratch)
    }

    /// Leaves each node's value and three partial derivatives in `scratch`.
    #[inline]
    fn forward<const TAMES: bool>(
        &self,
        input: impl Fn(usize) -> f64,
        mut decide: impl FnMut(usize, f64) -> Decision,
        scratch: &mut [f64],
    ) -> f64 {
        let (mut value, mut comparisons, mut has_shares) = (f64::NAN, 0.., false);
        for (index, node) in self.nodes.iter().enumerate() {
            let slopes;
            (value, slopes) = match node {
                Node::Constant(value) => (*value, [0.0; 3]),
                Node::Input(place) => (input(*place), [0.0; 3]),
                Node::Table(operand, points) => interpolate(points, scratch[4 * operand]),
                Node::Apply(function, operands) => {
                    let [a, b, c] = *operands;
                    let arguments = [scratch[4 * a], scratch[4 * b], scratch[4 * c]];
                    let arguments = if TAMES { function.tame(arguments) } else { arguments };
                    match function.margin(arguments).and_then(|m| Some((comparisons.next()?, m))) {
                        Some((number, margin)) => match decide(number, margin) {
                            Decision::Holds(holds) => (f64::from(holds), [0.0; 3]),
                            Decision::Slides { share, slope } => {
                                has_shares = true;
                                (share, function.margin_slopes().map(|sign| sign * slope))
                            }
                        },
                        None if has_shares => function.apply_to_shares(arguments),
                        None => function.apply(arguments),
                    }
                }
            };
            scratch[4 * index] = value;
            scratch[4 * index + 1..][..3].copy_from_slice(&slopes);
        }
        value
    }

    /// The derivative by each input, from the `scratch` that an evaluation has just filled.
    pub fn gradient<'a>(&self, scratch: &'a mut [f64]) -> &'a [f64] {
        let (forward, rest) = scratch.split_at_mut(4 * self.nodes.len());
        rest.fill(0.0);
        let (weights, gradient) = rest.split_at_mut(self.nodes.len());
        weights[self.nodes.len() - 1] = 1.0;
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let (weight, slopes) = (weights[index], &forward[4 * index + 1..][..3]);
            match node {
                // A branch not taken may hold infinities, which must not reach the result.
                _ if weight == 0.0 => {}
                Node::Constant(_) => {}
                Node::Input(place) => gradient[*place] += weight,
                Node::Table(operand, _) => weights[*operand] += weight * slopes[0],
                Node::Apply(_, operands) => {
                    for (&operand, slope) in operands.iter().zip(slopes) {
                        weights[operand] += weight * slope;
                    }
                }
            }
        }
        gradient
    }
}

pub(super) fn interpolate(points: &[(f64, f64)], x: f64) -> (f64, [f64; 3]) {
    match points.partition_point(|point| point.0 <= x) {
        0 => (points[0].1, [0.0; 3]),
        after if after == points.len() => (points[after - 1].1, [0.0; 3]),
        after => {
            let ((x0, y0), (x1, y1)) = (points[after - 1], points[after]);
            let slope = (y1 - y0) / (x1 - x0);
            (y0 + slope * (x - x0), [slope, 0.0, 0.0])
        }
    }
}

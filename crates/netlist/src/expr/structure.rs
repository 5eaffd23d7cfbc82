//! What the form of a formula says about it, so that a device need not evaluate all of it every time.

use super::formula::Node;
use super::{Formula, Function};

/// How a value depends on the inputs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Degree {
    Constant,
    Linear,
    Curved,
}

#[derive(Clone, Copy)]
enum Operand {
    Constant(f64),
    Input(usize),
}

/// The comparisons of a formula, each of which is between its inputs and constants.
pub struct PlainComparisons(Vec<(Function, [Operand; 2])>);

impl PlainComparisons {
    /// Each one's margin, as [`Formula::evaluate_for_device`] would give it.
    #[inline]
    pub fn margins(&self, input: impl Fn(usize) -> f64) -> impl Iterator<Item = f64> {
        let value = move |operand| match operand {
            Operand::Constant(value) => value,
            Operand::Input(place) => input(place),
        };
        self.0
            .iter()
            .filter_map(move |&(function, [a, b])| function.margin([value(a), value(b), 0.0]))
    }
}

impl Formula {
    /// Whether it is a constant plus multiples of its inputs, as long as no comparison changes.
    pub fn is_linear_between_comparisons(&self) -> bool {
        use Degree::*;
        let mut degrees: Vec<Degree> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            degrees.push(match node {
                Node::Constant(_) => Constant,
                Node::Input(_) => Linear,
                Node::Table(operand, _) if degrees[*operand] == Constant => Constant,
                Node::Table(..) => Curved,
                Node::Apply(function, _) if function.is_comparison() => Constant,
                Node::Apply(function, operands) => {
                    let of = |place: usize| {
                        if place < function.arity() { degrees[operands[place]] } else { Constant }
                    };
                    match (function, [of(0), of(1), of(2)]) {
                        (_, [Constant, Constant, Constant]) => Constant,
                        (Function::Add | Function::Subtract | Function::Negate, [a, b, _])
                        | (Function::If, [Constant, a, b]) => a.max(b),
                        (Function::Multiply, [Constant, other, _])
                        | (Function::Multiply | Function::Divide, [other, Constant, _]) => other,
                        _ => Curved,
                    }
                }
            });
        }
        degrees.last() != Some(&Curved)
    }

    /// Its comparisons, unless one of them needs arithmetic.
    pub fn plain_comparisons(&self) -> Option<PlainComparisons> {
        let operand = |node: usize| match self.nodes[node] {
            Node::Constant(value) => Some(Operand::Constant(value)),
            Node::Input(place) => Some(Operand::Input(place)),
            _ => None,
        };
        let mut plain = Vec::new();
        for node in &self.nodes {
            if let &Node::Apply(function, operands) = node
                && function.is_comparison()
            {
                plain.push((
                    function,
                    [operand(operands[0])?, operand(operands[function.arity() - 1])?],
                ));
            }
        }
        Some(PlainComparisons(plain))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A function of an input, a constant and the outcome of comparing the two, in this `order`.
    fn formula(function: Function, order: [usize; 3]) -> Formula {
        let comparison = Node::Apply(Function::Greater, [0, 1, 0]);
        let nodes =
            vec![Node::Input(0), Node::Constant(0.7), comparison, Node::Apply(function, order)];
        Formula { nodes, inputs: Vec::new() }
    }

    #[test]
    fn what_is_called_linear_has_no_curvature() {
        let operators = [
            Function::Add,
            Function::Subtract,
            Function::Multiply,
            Function::Divide,
            Function::Negate,
        ];
        let mut linear = 0;
        for function in
            super::super::function::BUILT_IN.iter().map(|entry| entry.1).chain(operators)
        {
            for order in (0..27).map(|code| [code / 9, code / 3 % 3, code % 3]) {
                let formula = formula(function, order);
                let held = |_, _| super::super::Decision::Holds(true);
                let [low, middle, high] = [-2.0, 0.5, 3.0]
                    .map(|x| formula.evaluate_for_device(|_| x, held, &mut [0.0; 20]));
                if formula.is_linear_between_comparisons() && middle.is_finite() {
                    assert!((low + high - 2.0 * middle).abs() < 1e-12, "{function:?} {order:?}");
                    linear += usize::from(low != high);
                }
            }
        }
        assert!(linear > 50);
    }
}

//! Formulas bound to a circuit's unknowns, and the pieces of a solution they are read from.

use std::cell::RefCell;

use chargespice_engine::plugin::{Port, Unknown};
use chargespice_engine::{Circuit, Parabola, Quantity, Segment};
use chargespice_netlist::expr::{Formula, Input, Probe};
use chargespice_netlist::{Diagnostic, Result, Span};
use num_complex::Complex64;

/// How a piece runs between its points.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shape {
    /// Every unknown follows the parabola through the three points.
    Parabolic,
    /// Every formula follows a line between the first and the last point.
    Linear,
    /// The same, and each point holds pairs of real and imaginary parts.
    Phasors,
}

/// The solution between two values of the abscissa, which falls in a downward sweep.
#[derive(Clone, Copy)]
pub(crate) struct Piece<'a> {
    pub start: f64,
    pub end: f64,
    pub points: [&'a [f64]; 3],
    pub shape: Shape,
}

impl<'a> Piece<'a> {
    pub fn of(segment: &Segment<'a>) -> Self {
        Self {
            start: segment.start,
            end: segment.end,
            points: segment.points(),
            shape: Shape::Parabolic,
        }
    }

    pub fn abscissa(&self, fraction: f64) -> f64 {
        Parabola::line(self.start, self.end).at(fraction)
    }

    /// The fractions between which the abscissa is within `low..=high`, if it ever is.
    pub fn within(&self, low: f64, high: f64) -> Option<(f64, f64)> {
        if self.start.max(self.end) < low || self.start.min(self.end) > high {
            return None;
        }
        if self.start == self.end {
            return Some((1.0, 1.0));
        }
        let [a, b] =
            [low, high].map(|x| ((x - self.start) / (self.end - self.start)).clamp(0.0, 1.0));
        Some((a.min(b), a.max(b)))
    }

    #[inline]
    pub fn curve(&self, port: Port) -> Parabola {
        let [start, inner, end] = self.points.map(|x| x[port.plus.index()] - x[port.minus.index()]);
        Parabola::through(start, inner, end)
    }
}

#[derive(Clone, Copy)]
enum Source {
    Circuit(Port),
    Abscissa,
    Known(f64),
}

/// A formula that can be read from pieces of one circuit's solution.
pub(crate) struct Trace<'a> {
    formula: &'a Formula,
    sources: Vec<Source>,
    /// What it reads, if that is all it does.
    plain: Option<Port>,
    scratch: RefCell<Vec<f64>>,
}

impl<'a> Trace<'a> {
    /// Binds `formula`, taking other measurements from `known`.
    pub fn bind(
        formula: &'a Formula,
        circuit: &Circuit,
        known: &dyn Fn(&str) -> f64,
    ) -> Result<Self> {
        let source = |(input, span): &(Input, Span)| match input {
            Input::Probe(probe) => find(circuit, probe, *span).map(Source::Circuit),
            Input::Abscissa => Ok(Source::Abscissa),
            Input::Measurement(name) => Ok(Source::Known(known(name))),
        };
        let sources = formula.inputs().iter().map(source).collect::<Result<Vec<_>>>()?;
        let plain = match sources[..] {
            [Source::Circuit(port)] if formula.is_plain() => Some(port),
            _ => None,
        };
        Ok(Self { formula, sources, plain, scratch: vec![0.0; formula.scratch_len()].into() })
    }

    pub fn plain(&self) -> Option<Port> {
        self.plain
    }

    /// Whether a parabola of the unknowns gives a parabola of this.
    pub fn is_linear(&self) -> bool {
        self.formula.is_plain()
            || !self.sources.iter().any(|source| !matches!(source, Source::Known(_)))
    }

    pub fn unknowns(&self) -> impl Iterator<Item = Unknown> {
        let ports = self.sources.iter().filter_map(|source| {
            if let Source::Circuit(port) = source { Some(port) } else { None }
        });
        ports.flat_map(|port| [port.plus, port.minus])
    }

    pub fn at(&self, piece: &Piece, fraction: f64) -> f64 {
        if piece.shape == Shape::Parabolic {
            return self.evaluate(piece.abscissa(fraction), |port| piece.curve(port).at(fraction));
        }
        let at_point = |abscissa, x: &[f64]| match piece.shape {
            Shape::Phasors => self.formula.evaluate_complex(|input| match self.sources[input] {
                Source::Circuit(port) => phasor(x, port),
                Source::Abscissa => Complex64::from(abscissa),
                Source::Known(value) => value.into(),
            }),
            _ => self.evaluate(abscissa, |port| x[port.plus.index()] - x[port.minus.index()]),
        };
        Parabola::line(at_point(piece.start, piece.points[0]), at_point(piece.end, piece.points[2]))
            .at(fraction)
    }

    fn evaluate(&self, abscissa: f64, read: impl Fn(Port) -> f64) -> f64 {
        let input = |input: usize| match self.sources[input] {
            Source::Circuit(port) => read(port),
            Source::Abscissa => abscissa,
            Source::Known(value) => value,
        };
        self.formula.evaluate(input, &mut self.scratch.borrow_mut())
    }

    /// Its course between two fractions of a piece.
    #[inline]
    pub fn curve(&self, piece: &Piece, from: f64, to: f64) -> Parabola {
        match (self.plain, self.formula.constant(), piece.shape) {
            (_, Some(value), _) => Parabola::line(value, value),
            (Some(port), _, Shape::Parabolic) => piece.curve(port).between(from, to),
            (None, _, Shape::Parabolic) => {
                let [start, inner, end] =
                    [from, from + Parabola::INNER * (to - from), to].map(|s| self.at(piece, s));
                Parabola::through(start, inner, end)
            }
            _ => Parabola::line(self.at(piece, from), self.at(piece, to)),
        }
    }
}

pub(crate) fn phasor(x: &[f64], port: Port) -> Complex64 {
    let at = |unknown: Unknown| Complex64::new(x[2 * unknown.index()], x[2 * unknown.index() + 1]);
    at(port.plus) - at(port.minus)
}

/// The unknowns behind a probe. LTspice writes `x1:n` for `x1.n`.
pub(crate) fn find(circuit: &Circuit, probe: &Probe, span: Span) -> Result<Port> {
    let look_up = |name: &str, is_current: bool| {
        let get = |name: &str| if is_current { circuit.current(name) } else { circuit.node(name) };
        get(name).or_else(|| get(&name.replace(':', "."))).ok_or_else(|| {
            let what = if is_current { "element with a current" } else { "node" };
            let alike = circuit
                .signals()
                .filter(|(_, s)| !s.private && (s.quantity == Quantity::Current) == is_current);
            Diagnostic::at(span, format!("there is no {what} `{name}`"))
                .suggest(name, alike.map(|(_, s)| &s.name))
        })
    };
    match probe {
        Probe::Voltage(plus, minus) => Ok(look_up(plus, false)?.to(look_up(minus, false)?)),
        Probe::Current(element) => look_up(element, true).map(Port::from),
    }
}

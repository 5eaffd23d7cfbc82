//! The columns of a plot, and how to read a row of them.

use chargespice_engine::plugin::Port;
use chargespice_engine::{Circuit, Quantity};
use chargespice_netlist::statement::Output;
use chargespice_netlist::{Context, Diagnostic};

use crate::trace::{Piece, Shape, Trace, phasor};
use crate::{Column, PlotHeader, Unit};

pub(super) struct Table<'a> {
    pub header: PlotHeader,
    has_abscissa: bool,
    cells: Vec<Cell<'a>>,
}

enum Cell<'a> {
    Plain(Port),
    Formula(Trace<'a>),
}

pub(super) fn unit_of(quantity: Quantity) -> Unit {
    match quantity {
        Quantity::Voltage => Unit::Volts,
        Quantity::Current => Unit::Amperes,
        Quantity::Temperature => Unit::Celsius,
        _ => Unit::None,
    }
}

impl<'a> Table<'a> {
    /// A table that has only the columns already in `header`: the abscissa, or none.
    pub fn new(header: PlotHeader) -> Self {
        Self { has_abscissa: !header.columns.is_empty(), header, cells: Vec::new() }
    }

    /// Adds every node and current that users can name.
    pub fn add_all(&mut self, circuit: &Circuit) {
        let mut signals: Vec<_> =
            circuit.signals().skip(1).filter(|(_, signal)| !signal.private).collect();
        signals.sort_by_key(|(_, signal)| signal.quantity == Quantity::Current);
        for (unknown, signal) in signals {
            self.header
                .columns
                .push(Column { name: signal.label(), unit: unit_of(signal.quantity) });
            self.cells.push(Cell::Plain(unknown.into()));
        }
    }

    /// Adds those `outputs` that it does not have yet.
    pub fn add(&mut self, outputs: &'a [Output], circuit: &Circuit, context: &Context) {
        for Output { label, formula } in outputs {
            match Trace::bind(formula, circuit, &|_| f64::NAN) {
                Err(error) => context.warn(Diagnostic {
                    message: format!("this waveform is skipped: {}", error.message),
                    ..error
                }),
                Ok(_) if self.header.columns.iter().any(|column| column.name == *label) => {}
                Ok(trace) => {
                    let unit = trace
                        .plain()
                        .map_or(Unit::None, |port| unit_of(circuit.signal(port.plus).quantity));
                    self.header.columns.push(Column { name: label.clone(), unit });
                    self.cells.push(trace.plain().map_or(Cell::Formula(trace), Cell::Plain));
                }
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    /// Makes an AC table real, if none of its columns is a phasor.
    pub fn drop_imaginary_parts(&mut self) {
        self.header.is_complex &= self.cells.iter().any(|cell| matches!(cell, Cell::Plain(_)));
    }

    /// Reads the row at a fraction of a piece; of a sweep's, only the end can be read.
    pub fn read(&self, piece: &Piece, fraction: f64, row: &mut Vec<f64>) {
        row.clear();
        let mut push = |real: f64, imaginary: f64| {
            row.push(real);
            row.extend(self.header.is_complex.then_some(imaginary));
        };
        if self.has_abscissa {
            push(piece.abscissa(fraction), 0.0);
        }
        for cell in &self.cells {
            match cell {
                Cell::Formula(trace) => push(trace.at(piece, fraction), 0.0),
                Cell::Plain(port) if piece.shape == Shape::Phasors => {
                    let value = phasor(piece.points[2], *port);
                    push(value.re, value.im);
                }
                Cell::Plain(port) => push(piece.curve(*port).at(fraction), 0.0),
            }
        }
    }
}

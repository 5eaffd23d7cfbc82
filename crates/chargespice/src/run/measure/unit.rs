//! The unit of a measurement.

use chargespice_engine::Circuit;
use chargespice_netlist::expr::{Formula, Input};
use chargespice_netlist::statement::{MeasureKind, Reduction};

use crate::results::Unit;
use crate::run::trace::{self, unit_of};

/// The unit's symbol, or nothing if a formula hides it.
pub(super) fn symbol(kind: &MeasureKind, circuit: &Circuit, abscissa: Unit) -> String {
    let of = |signal: &Formula| match signal.inputs() {
        [(Input::Abscissa, _)] if signal.keeps_unit() => abscissa,
        [(Input::Probe(probe), span)] if signal.keeps_unit() => trace::find(circuit, probe, *span)
            .map_or(Unit::None, |port| unit_of(circuit.signal(port.plus).quantity)),
        _ => Unit::None,
    };
    let with_abscissa = |signal: &Formula, operator: &str| match (of(signal), abscissa) {
        (Unit::None, _) | (_, Unit::None) => String::new(),
        (unit, _) => [unit.symbol(), operator, abscissa.symbol()].concat(),
    };
    match kind {
        MeasureKind::Find { signal, derivative: true, .. } => with_abscissa(signal, "/"),
        MeasureKind::Reduce { reduction: Reduction::Integral, signal, .. } => {
            with_abscissa(signal, "·")
        }
        MeasureKind::Interval(..)
        | MeasureKind::Reduce { reduction: Reduction::MinAt | Reduction::MaxAt, .. } => {
            abscissa.symbol().to_owned()
        }
        MeasureKind::Find { signal, .. }
        | MeasureKind::Reduce { signal, .. }
        | MeasureKind::Formula(signal) => of(signal).symbol().to_owned(),
    }
}

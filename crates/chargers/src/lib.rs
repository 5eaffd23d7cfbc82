//! Charger chips and cells. Each kind is one behavioural device, written against the engine's
//! plugin API, and a part file supplies its numbers.

pub mod cell;
pub mod export;

mod buck;
mod checks;
mod comparators;
mod linear;
mod part;
mod phase;
mod shapes;
mod thermistor;

pub use part::{Catalogue, FileError, Kind, Limits, Origin, Parameter, Part, Row, Schema, Values};
pub use phase::Phase;

use chargespice_engine::plugin::{Layout, ParameterError, Port, Unknown};

/// The unknowns from which a part's behaviour is summarised.
#[derive(Clone, Copy, Debug)]
pub enum Gauges {
    /// A charger.
    Charger {
        /// Its [`Phase`], as a number.
        phase: Unknown,
        /// Where its current can be read.
        current: Current,
        /// Its compensation node, and the current that its amplifiers return there.
        control_loop: Option<(Unknown, Unknown)>,
        /// The die's temperature.
        die: Unknown,
        /// Its VCC pin.
        vcc: Port,
        /// Its BAT pin.
        bat: Port,
    },
    /// A cell.
    Cell {
        /// Its terminals.
        terminals: Port,
        /// Its charging current.
        current: Unknown,
        /// Its state of charge.
        soc: Unknown,
        /// Its temperature.
        temperature: Unknown,
    },
}

/// Where a charger's output current can be read.
#[derive(Clone, Copy, Debug)]
pub enum Current {
    /// It is this unknown.
    Own(Unknown),
    /// It flows in whatever resistance the netlist has across this port.
    Sensed(Port),
}

/// A part that has been added to a circuit.
pub struct Added {
    /// What to watch.
    pub gauges: Option<Gauges>,
    /// What was assumed about this instance, for the user to see.
    pub notes: Vec<String>,
}

/// Adds an instance of `part` with these `values`. `nodes` has one node for each pin, in order,
/// and for a thermistor then the one whose temperature it takes, if not the ambient.
pub fn add(
    layout: &mut Layout,
    part: &Part,
    nodes: &[Unknown],
    values: &Values,
) -> Result<Added, ParameterError> {
    let pin = |name: &str| {
        part.pins.iter().zip(nodes).find(|(pin, _)| *pin == name).map(|(_, &node)| node)
    };
    if matches!(part.kind, Kind::LinearCharger | Kind::BuckCharger) {
        // Soft start and the timers count time.
        layout.varies_until(f64::INFINITY);
    }
    match part.kind {
        Kind::LinearCharger => linear::add(layout, pin, values),
        Kind::BuckCharger => buck::add(layout, pin, values),
        Kind::Thermistor => {
            thermistor::add(layout, nodes[0].to(nodes[1]), nodes.get(2).copied(), values)
        }
        Kind::Cell => cell::add(layout, nodes[0].to(nodes[1]), &part.ocv, values),
    }
}

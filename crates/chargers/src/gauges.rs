//! What a device offers for watching it, once it is in a circuit.

use chargespice_engine::plugin::{Port, Unknown};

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

//! Where a controlled source puts its value.

use chargespice_engine::plugin::{Layout, Port, Unknown};

/// Makes `port` a voltage source. Gives the port that its value is to flow through.
pub fn voltage_output(layout: &mut Layout, port: Port) -> Port {
    layout.forces_voltage(port);
    Unknown::GROUND.to(layout.voltage_branch(port))
}

/// Makes `port` a current source that depends on `controls`.
pub fn current_output(
    layout: &mut Layout,
    port: Port,
    controls: impl IntoIterator<Item = Port>,
) -> Port {
    // Feedback through the controls may be all that sets the voltage, as in a gyrator or an
    // electronic load. That cannot be told from the wiring, so it is given the benefit of doubt.
    if controls.into_iter().next().is_some() {
        layout.conductance(port, 1e-3 * layout.gmin());
    } else {
        layout.forces_current(port);
    }
    port
}

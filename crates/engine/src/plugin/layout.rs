//! What an element declares once, while the circuit is built.

use num_complex::Complex64;

use super::{Clock, Device, Inspector};
use crate::builder::Builder;
use crate::circuit::{Anchor, ElementId, InitialCharge, Quantity};
use crate::delay::Delay;
use crate::inspectors::{AnyInspector, Member};
use crate::topology::{Link, LinkKind};

/// Resistances below this get an unknown for their current.
const LEAST_RESISTANCE: f64 = 1e-4;

/// One unknown of the circuit, and the equation that goes with it.
///
/// A node's equation sums the currents that leave it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Unknown(pub(crate) u32);

impl Unknown {
    /// The reference node. It is always zero, and what is stamped on it is dropped.
    pub const GROUND: Self = Self(0);

    /// Its place in a solution vector.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The port from this unknown to `minus`.
    pub fn to(self, minus: Unknown) -> Port {
        Port { plus: self, minus }
    }
}

/// A pair of unknowns. It reads as their difference, and a flow through it leaves `plus` and
/// enters `minus`. A lone unknown converts to its port to ground.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Port {
    /// The positive side.
    pub plus: Unknown,
    /// The negative side.
    pub minus: Unknown,
}

impl From<Unknown> for Port {
    #[inline]
    fn from(plus: Unknown) -> Self {
        plus.to(Unknown::GROUND)
    }
}

impl Port {
    /// The four Jacobian entries that tie a flow through `self` to `control`, with their signs.
    fn entries(self, control: Port) -> [(Unknown, Unknown, f64); 4] {
        [
            (self.plus, control.plus, 1.0),
            (self.plus, control.minus, -1.0),
            (self.minus, control.plus, -1.0),
            (self.minus, control.minus, 1.0),
        ]
    }
}

/// A flow or charge through a port that depends on `N` controls, with its Jacobian slots.
#[derive(Clone, Copy, Debug)]
pub struct Branch<const N: usize> {
    pub(super) through: Port,
    pub(super) controls: [Port; N],
    pub(crate) slots: [[u32; 4]; N],
}

/// Numbers that a device keeps from one Newton iteration to the next, such as the last junction
/// voltage. They must not affect a converged solution.
#[derive(Clone, Copy, Debug)]
pub struct Memory {
    pub(super) start: u32,
    pub(super) len: u32,
}

/// One element's access to the circuit being built.
pub struct Layout<'a> {
    pub(crate) builder: &'a mut Builder,
    pub(crate) element: ElementId,
}

impl Layout<'_> {
    /// The element being laid out.
    pub fn element(&self) -> ElementId {
        self.element
    }

    /// The ambient temperature, in °C.
    pub fn ambient(&self) -> f64 {
        self.builder.ambient
    }

    /// The leakage, in siemens, to put across whatever would otherwise be an open circuit.
    pub fn gmin(&self) -> f64 {
        self.builder.gmin
    }

    /// A private node, left out of the results.
    pub fn internal_node(&mut self, label: &str) -> Unknown {
        self.private(label, Quantity::Voltage)
    }

    /// A private unknown of any kind.
    pub fn private(&mut self, label: &str, quantity: Quantity) -> Unknown {
        self.builder.private(self.element, label, quantity)
    }

    /// The element's own current, which users read as `i(element)`.
    pub fn own_current(&mut self) -> Unknown {
        let name = self.builder.element_name(self.element).to_owned();
        self.builder.define(self.element, &name, Quantity::Current)
    }

    /// An inner quantity, which users read as `v(element.label)`, or `i(…)` for a current.
    pub fn inner(&mut self, label: &str, quantity: Quantity) -> Unknown {
        let name = format!("{}.{label}", self.builder.element_name(self.element));
        self.builder.define(self.element, &name, quantity)
    }

    /// An unknown for the current into a pin, which users read as `i(element:pin)`.
    #[doc(hidden)]
    pub fn pin_current(&mut self, pin: &str) -> Unknown {
        let name = format!("{}:{pin}", self.builder.element_name(self.element));
        self.builder.define(self.element, &name, Quantity::Current)
    }

    /// Holds `unknown` at `value` in every operating point, and starts a transient from there.
    /// For what has not had time to settle when power is applied, such as a die's temperature.
    pub fn hold(&mut self, unknown: Unknown, value: f64) {
        self.builder.parts.holds.push(Anchor::firm(unknown, value));
    }

    /// The value of `unknown` when a transient starts without an operating point.
    pub fn start_at(&mut self, unknown: Unknown, value: f64) {
        self.builder.parts.starts.push((unknown, value));
    }

    /// The voltage on a `capacitance` across `port` when a transient starts without an
    /// operating point.
    pub fn start_charged(&mut self, port: Port, capacitance: f64, voltage: f64) {
        self.builder.parts.initial_charges.push(InitialCharge { port, capacitance, voltage });
    }

    /// Stamps a flow of `gain × control` through a port, once and for all.
    pub fn linear_flow(&mut self, through: impl Into<Port>, control: impl Into<Port>, gain: f64) {
        for (row, column, sign) in through.into().entries(control.into()) {
            self.builder.add_constant(row, column, sign * gain, 0.0);
        }
    }

    /// Stamps a charge of `gain × control` on a port, once and for all.
    pub fn linear_charge(&mut self, on: impl Into<Port>, control: impl Into<Port>, gain: f64) {
        let (on, control) = (on.into(), control.into());
        self.builder.parts.stores.extend((on == control).then_some((self.element, on, gain)));
        for (row, column, sign) in on.entries(control) {
            self.builder.add_constant(row, column, 0.0, sign * gain);
        }
    }

    /// A fixed conductance.
    pub fn conductance(&mut self, port: Port, siemens: f64) {
        self.linear_flow(port, port, siemens);
        self.conducts(port);
    }

    /// A fixed capacitance.
    pub fn capacitance(&mut self, port: Port, farads: f64) {
        if farads != 0.0 {
            self.linear_charge(port, port, farads);
            self.stores_charge(port);
        }
    }

    /// The node behind a resistance in series with `pin`: `pin` itself if there is none.
    pub fn behind_resistance(&mut self, pin: Unknown, label: &str, ohms: f64) -> Unknown {
        if ohms == 0.0 {
            return pin;
        }
        let inner = self.internal_node(label);
        self.resistance(pin.to(inner), ohms);
        self.builder.parts.inner_nodes.push(inner);
        inner
    }

    /// A fixed resistance, which may be zero.
    pub fn resistance(&mut self, port: Port, ohms: f64) {
        if ohms.abs() >= LEAST_RESISTANCE {
            return self.conductance(port, ohms.recip());
        }
        // As a conductance it would swamp its neighbours. The picohm lets shorts be parallel.
        let current = self.private("short", Quantity::Auxiliary);
        self.linear_flow(port, current, 1.0);
        self.linear_flow(current, port, 1.0);
        self.linear_flow(current, current, -ohms.abs().max(1e-12).copysign(ohms));
        self.conducts(port);
    }

    /// Stamps a flow that drives an AC analysis.
    pub fn ac_flow(&mut self, through: impl Into<Port>, phasor: Complex64) {
        self.builder.parts.ac_flows.push((through.into(), phasor));
    }

    /// Makes the element's own current flow through `port`. That current's equation starts as
    /// the voltage across `port`; subtract from it what that voltage should be.
    pub fn voltage_branch(&mut self, port: Port) -> Unknown {
        let current = self.own_current();
        self.linear_flow(port, current, 1.0);
        self.linear_flow(current, port, 1.0);
        current
    }

    /// An unknown for the current that a fixed `capacitance` across `port` would draw. With it a
    /// device can state `C(x) dv/dt`, which is the rate of no charge.
    pub fn displacement_current(&mut self, port: Port, capacitance: f64) -> Unknown {
        let current = self.private("rate", Quantity::Auxiliary);
        self.linear_flow(current, current, 1.0);
        self.linear_charge(current, port, -capacitance);
        self.stores_charge(port);
        current
    }

    /// An unknown that repeats `input` so many `seconds` later, which must be more than zero.
    #[doc(hidden)]
    pub fn delayed(&mut self, input: Port, seconds: f64) -> Unknown {
        let output = self.private("delayed", Quantity::Voltage);
        self.linear_flow(output, output, 1.0);
        self.conducts(output.into());
        let branch = self.branch(output, [input]);
        self.builder.parts.delays.push(Delay { input, output, seconds, branch });
        self.has_history();
        output
    }

    /// Declares that the element's past matters in a way that its unknowns do not show. Every cycle
    /// is then solved.
    #[doc(hidden)]
    pub fn has_history(&mut self) {
        self.builder.parts.with_history.get_or_insert(self.element);
    }

    /// Reserves a varying flow or charge through a port.
    pub fn branch<const N: usize>(
        &mut self,
        through: impl Into<Port>,
        controls: [Port; N],
    ) -> Branch<N> {
        let through = through.into();
        let slots = controls.map(|control| {
            through.entries(control).map(|(row, column, _)| self.builder.varying_slot(row, column))
        });
        Branch { through, controls, slots }
    }

    /// Reserves `len` numbers of scratch space.
    pub fn scratch(&mut self, len: usize) -> Memory {
        self.memory(std::iter::repeat_n(0.0, len))
    }

    /// Reserves what [`Stamps::limit`](super::Stamps::limit) needs for one control. The search
    /// for an operating point starts with that control at `first_guess`.
    pub fn limiter(&mut self, first_guess: f64) -> Memory {
        self.memory([first_guess].into_iter())
    }

    fn memory(&mut self, values: impl ExactSizeIterator<Item = f64>) -> Memory {
        let memory =
            Memory { start: self.builder.parts.memory.len() as u32, len: values.len() as u32 };
        self.builder.parts.memory.extend(values);
        memory
    }

    /// Declares a path for direct current, for the check on floating nodes.
    pub fn conducts(&mut self, port: Port) {
        self.link(port, LinkKind::Conducts);
    }

    /// Declares a path for changing current only.
    pub fn stores_charge(&mut self, port: Port) {
        self.link(port, LinkKind::StoresCharge);
    }

    /// Declares a current that flows whatever the voltage.
    pub fn forces_current(&mut self, port: Port) {
        self.link(port, LinkKind::ForcesCurrent);
    }

    /// Declares a voltage that holds whatever the current, for the check on source loops.
    pub fn forces_voltage(&mut self, port: Port) {
        self.link(port, LinkKind::ForcesVoltage);
    }

    /// Declares a short circuit for direct current only.
    pub fn shorts_at_dc(&mut self, port: Port) {
        self.link(port, LinkKind::ShortsAtDc);
    }

    fn link(&mut self, port: Port, kind: LinkKind) {
        self.builder.links.push(Link { element: self.element, port, kind });
    }

    /// Declares that the element's device will have this [`clock`](Device::clock) when it runs.
    pub fn clocked(&mut self, clock: Clock) {
        self.builder.parts.clocks.push(clock);
    }

    /// Declares that the element's equations repeat with each cycle of `clock`.
    #[doc(hidden)]
    pub fn repeats(&mut self, clock: Clock) {
        self.builder.parts.periods.push((self.element, clock));
    }

    /// Declares that the element makes these `bursts`, which a long run may average.
    #[doc(hidden)]
    pub fn bursts(&mut self, bursts: super::Bursts) {
        self.builder.parts.bursts.push((self.element, bursts));
    }

    /// Declares that until `time` they vary in some other way, so that no cycle may be replayed.
    #[doc(hidden)]
    pub fn varies_until(&mut self, time: f64) {
        self.builder.parts.regular_from = self.builder.parts.regular_from.max(time);
    }

    /// Like [`Device::next_corner`], for corners that are costly to find. `next` gives the time of
    /// the first one after a time, and is asked once for each.
    #[doc(hidden)]
    pub fn breakpoints(&mut self, next: impl Fn(f64) -> f64 + Send + Sync + 'static) {
        self.builder.parts.breakpoints.push(Box::new(next));
    }

    /// Has `inspector` follow the element through every run.
    pub fn inspect(&mut self, inspector: impl Inspector) {
        self.add_inspector(Box::new(inspector), false);
    }

    /// The same, but where a rhythm is averaged, it is shown the sampled periods in place of the means.
    /// Its stretches then have gaps, and each [stands for](super::Stretch::length) more than it lasts.
    pub fn inspect_samples(&mut self, inspector: impl Inspector) {
        self.add_inspector(Box::new(inspector), true);
    }

    fn add_inspector(&mut self, inspector: Box<dyn AnyInspector>, sees_samples: bool) {
        self.builder.parts.inspectors.push(Member {
            element: self.element,
            inspector,
            sees_samples,
        });
    }

    /// Hands the element's varying part to the solver.
    pub fn install<D: Device>(&mut self, device: D) {
        self.builder.families.add(self.element, device);
    }
}

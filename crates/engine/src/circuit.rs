//! A built circuit: immutable, and cheap to share between threads.

use std::sync::Arc;

use num_complex::Complex64;
use rustc_hash::FxHashMap;

use crate::envelope::clocks;
use crate::family::Family;
use crate::inspectors::Member;
use crate::plugin::{Clock, Port, Unknown};
use crate::sparse::Pattern;

/// An element, numbered in the order it was added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ElementId(pub(crate) u32);

impl ElementId {
    /// Its number, from zero.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What an unknown measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// Volts.
    Voltage,
    /// Amperes.
    Current,
    /// Degrees Celsius.
    Temperature,
    /// A pure number.
    Number,
    /// A means to state other equations, whose own error does not matter.
    Auxiliary,
}

/// The description of one unknown.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Signal {
    /// The node or element, without `v(…)` or `i(…)`.
    pub name: String,
    /// What it measures.
    pub quantity: Quantity,
    /// The element that it belongs to, or `None` for a node of the netlist.
    pub owner: Option<ElementId>,
    /// Whether it is a detail of a device, to be left out of results.
    pub private: bool,
}

impl Signal {
    /// The name as SPICE writes it: `v(out)` or `i(v1)`.
    pub fn label(&self) -> String {
        let letter = if self.quantity == Quantity::Current { 'i' } else { 'v' };
        format!("{letter}({})", self.name)
    }
}

/// The unknowns, and their names.
#[derive(Default)]
pub(crate) struct Signals {
    pub list: Vec<Signal>,
    pub nodes: FxHashMap<String, Unknown>,
    pub currents: FxHashMap<String, Unknown>,
}

/// A conductance that pulls an unknown towards a value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Anchor {
    pub unknown: Unknown,
    pub conductance: f64,
    pub target: f64,
}

impl Anchor {
    /// Strong enough that a kiloampere moves the node by a nanovolt.
    pub fn firm(unknown: Unknown, target: f64) -> Self {
        Self { unknown, conductance: 1e12, target }
    }
}

pub(crate) struct InitialCharge {
    pub port: Port,
    pub capacitance: f64,
    pub voltage: f64,
}

/// One non-zero of a constant matrix.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub row: u32,
    pub column: u32,
    pub value: f64,
}

pub(crate) struct ElementTerm {
    pub element: ElementId,
    pub row: usize,
    pub column: usize,
    pub df: f64,
    pub dq: f64,
}

pub(crate) type Breakpoints = dyn Fn(f64) -> f64 + Send + Sync;

/// What elements declare that passes from the builder to the circuit unchanged.
#[derive(Default)]
pub(crate) struct Parts {
    pub signals: Signals,
    pub elements: Vec<String>,
    pub clocks: Vec<Clock>,
    /// Every period in the equations, and the time from which nothing else in them varies.
    pub periods: Vec<(ElementId, Clock)>,
    pub regular_from: f64,
    pub bursts: Vec<(ElementId, crate::plugin::Bursts)>,
    pub delays: Vec<crate::delay::Delay>,
    /// The first element that remembers more than its unknowns and its mode's pattern show.
    pub with_history: Option<ElementId>,
    /// The nodes behind the series resistances of devices.
    pub inner_nodes: Vec<Unknown>,
    pub holds: Vec<Anchor>,
    pub starts: Vec<(Unknown, f64)>,
    pub initial_charges: Vec<InitialCharge>,
    /// Each constant stamp with its element, if the builder was asked to keep them apart.
    pub element_terms: Vec<ElementTerm>,
    /// Each fixed capacitance and inductance, with its element and what it acts on.
    pub stores: Vec<(ElementId, Port, f64)>,
    /// Each gives the next time after this one that no step may pass.
    pub breakpoints: Vec<Box<Breakpoints>>,
    pub ac_flows: Vec<(Port, Complex64)>,
    pub memory: Vec<f64>,
    pub inspectors: Vec<Member>,
}

pub(crate) struct Equations {
    pub parts: Parts,
    pub families: Vec<Arc<dyn Family>>,
    /// The Jacobian's entries. The first `varying` of them are the slots that devices stamp.
    pub pattern: Pattern,
    pub varying: usize,
    /// The equations that those slots are in.
    pub nonlinear_rows: Vec<u32>,
    /// The constant parts of `df/dx` and `dq/dx`, by entry.
    pub constant_df: Vec<f64>,
    pub constant_dq: Vec<f64>,
    /// The same two, as their non-zeros.
    pub linear_flows: Vec<Term>,
    pub linear_charges: Vec<Term>,
    /// The entry on each unknown's diagonal, or the dummy entry 0.
    pub diagonal: Vec<u32>,
}

/// A circuit ready to be solved.
#[derive(Clone)]
pub struct Circuit(pub(crate) Arc<Equations>);

impl Circuit {
    /// Every unknown in the order of a solution vector, which starts with ground.
    pub fn signals(&self) -> impl ExactSizeIterator<Item = (Unknown, &Signal)> {
        let list = &self.0.parts.signals.list;
        list.iter().enumerate().map(|(index, signal)| (Unknown(index as u32), signal))
    }

    /// The description of one unknown.
    pub fn signal(&self, unknown: Unknown) -> &Signal {
        &self.0.parts.signals.list[unknown.index()]
    }

    /// The unknown that users read as `v(name)`.
    pub fn node(&self, name: &str) -> Option<Unknown> {
        self.0.parts.signals.nodes.get(name).copied()
    }

    /// The unknown that users read as `i(name)`.
    pub fn current(&self, name: &str) -> Option<Unknown> {
        self.0.parts.signals.currents.get(name).copied()
    }

    /// The name of an element.
    pub fn element_name(&self, element: ElementId) -> &str {
        &self.0.parts.elements[element.index()]
    }

    /// The clock that the circuit has in common, or would have with all its devices running.
    pub fn clock(&self) -> Option<Clock> {
        clocks::common(&self.0.parts.clocks)
    }

    /// The cycle with which the equations repeat, and the time from which they do.
    pub(crate) fn repetition(&self) -> Option<(Clock, f64)> {
        let Parts { periods, regular_from, .. } = &self.0.parts;
        let periods: Vec<_> = periods.iter().map(|&(_, clock)| clock).collect();
        let from = periods.iter().map(|clock| clock.origin).fold(*regular_from, f64::max);
        clocks::longest(&periods).filter(|_| from.is_finite()).map(|clock| (clock, from))
    }

    /// An element whose past, such as a delayed waveform or a count, lets no cycle be skipped.
    pub fn element_with_history(&self) -> Option<ElementId> {
        self.0.parts.with_history
    }

    /// Whether cycles may be left out unseen: no element remembers them, and no inspector watches them.
    pub(crate) fn can_be_leapt(&self) -> bool {
        self.0.parts.with_history.is_none() && self.0.parts.inspectors.is_empty()
    }

    /// Whether any device has a clock.
    pub fn is_clocked(&self) -> bool {
        !self.0.parts.clocks.is_empty()
    }

    /// The name of every element.
    pub fn element_names(&self) -> impl Iterator<Item = &str> {
        self.0.parts.elements.iter().map(String::as_str)
    }

    /// The unknowns that the initial conditions give, and the charge that they do not show yet.
    pub(crate) fn initial_state(&self, given: &[(Unknown, f64)]) -> (Vec<f64>, Vec<f64>) {
        let parts = &self.0.parts;
        let mut x = vec![0.0; self.len()];
        let holds = parts.holds.iter().map(|hold| (hold.unknown, hold.target));
        for (unknown, value) in holds.chain(parts.starts.iter().chain(given).copied()) {
            x[unknown.index()] = value;
        }
        x[0] = 0.0;
        let mut impulse = vec![0.0; self.len()];
        for InitialCharge { port, capacitance, voltage } in &parts.initial_charges {
            let (plus, minus) = (port.plus.index(), port.minus.index());
            let missing = capacitance * (voltage - (x[plus] - x[minus]));
            impulse[plus] += missing;
            impulse[minus] -= missing;
        }
        (x, impulse)
    }

    /// The unknowns that are pure numbers, such as those of modes.
    pub(crate) fn numbers(&self) -> impl Iterator<Item = usize> {
        let numbers = self.signals().filter(|(_, signal)| signal.quantity == Quantity::Number);
        numbers.map(|(unknown, _)| unknown.index())
    }

    /// Puts each pure number of `x` into `means`. The mean of two modes' numbers would name a third.
    pub(crate) fn keep_discrete(&self, x: &[f64], means: &mut [f64]) {
        self.numbers().for_each(|unknown| means[unknown] = x[unknown]);
    }

    /// Those that no charge depends on, and so name a mode.
    pub(crate) fn mode_numbers(&self) -> impl Iterator<Item = usize> {
        let charges = &self.0.linear_charges;
        self.numbers().filter(|&unknown| charges.iter().all(|term| term.column as usize != unknown))
    }

    /// Puts each of those in `x` into `means`.
    pub(crate) fn keep_modes(&self, x: &[f64], means: &mut [f64]) {
        self.mode_numbers().for_each(|unknown| means[unknown] = x[unknown]);
    }

    /// The fixed capacitance at an unknown, if it is a node of the netlist.
    pub(crate) fn capacitance(&self, unknown: usize) -> f64 {
        let is_node = self.0.parts.signals.list[unknown].owner.is_none();
        if is_node { self.0.constant_dq[self.0.diagonal[unknown] as usize].abs() } else { 0.0 }
    }

    /// The length of a solution vector.
    pub(crate) fn len(&self) -> usize {
        self.0.parts.signals.list.len()
    }
}

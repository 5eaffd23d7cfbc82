//! Collects elements into a circuit.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::circuit::{Circuit, ElementId, ElementTerm, Equations, Parts, Quantity, Signal, Term};
use crate::family::Families;
use crate::plugin::{Layout, Unknown};
use crate::sparse::Pattern;
use crate::topology::{Link, LinkKind};

/// A circuit under construction.
pub struct Builder {
    pub(crate) ambient: f64,
    pub(crate) gmin: f64,
    pub(crate) parts: Parts,
    pub(crate) families: Families,
    pub(crate) links: Vec<Link>,
    constants: Vec<((u32, u32), f64, f64)>,
    /// The Jacobian entries that devices stamp. Entry 0 takes whatever touches ground.
    varying: Vec<(u32, u32)>,
    slots: FxHashMap<(u32, u32), u32>,
    keeps_elements_apart: bool,
}

impl Builder {
    /// An empty circuit at `ambient` °C, whose open circuits leak `gmin` siemens.
    pub fn new(ambient: f64, gmin: f64) -> Self {
        let mut builder = Self {
            ambient,
            gmin,
            parts: Parts::default(),
            families: Families::default(),
            links: Vec::new(),
            constants: Vec::new(),
            varying: vec![(0, 0)],
            slots: FxHashMap::default(),
            keeps_elements_apart: false,
        };
        builder.node("0");
        builder
    }

    /// Keeps each element's stamps, so that its power can be told from the others'.
    pub fn keep_elements_apart(&mut self) {
        self.keeps_elements_apart = true;
    }

    /// The node of this name, created on first use. Ground is `"0"`.
    pub fn node(&mut self, name: &str) -> Unknown {
        self.named(name, Quantity::Voltage)
    }

    /// The current of the element of this name, which may be added later.
    pub fn current(&mut self, name: &str) -> Unknown {
        self.named(name, Quantity::Current)
    }

    /// Starts a new element.
    pub fn element(&mut self, name: &str) -> Layout<'_> {
        let element = ElementId(self.parts.elements.len() as u32);
        self.parts.elements.push(name.to_owned());
        Layout { builder: self, element }
    }

    /// The name of an element.
    pub fn element_name(&self, element: ElementId) -> &str {
        &self.parts.elements[element.index()]
    }

    /// The unknowns so far, in the order of a solution vector.
    pub fn signals(&self) -> &[Signal] {
        &self.parts.signals.list
    }

    /// The node of this name, if there is one.
    pub fn find_node(&self, name: &str) -> Option<Unknown> {
        self.parts.signals.nodes.get(name).copied()
    }

    /// Ties a floating node to ground through `gmin`.
    pub fn tie_to_ground(&mut self, node: Unknown) {
        self.add_constant(node, node, self.gmin, 0.0);
    }

    /// Puts a conductance and a capacitance from every node of the netlist to ground.
    pub fn shunt_every_node(&mut self, siemens: f64, farads: f64) {
        for node in (1..self.signals().len() as u32).map(Unknown) {
            let signal = &self.signals()[node.index()];
            if signal.quantity == Quantity::Voltage && signal.owner.is_none() {
                self.add_constant(node, node, siemens, farads);
                let kind = if siemens > 0.0 { LinkKind::Conducts } else { LinkKind::StoresCharge };
                self.links.push(Link { element: ElementId(0), port: node.into(), kind });
            }
        }
    }

    fn named(&mut self, name: &str, quantity: Quantity) -> Unknown {
        let signals = &mut self.parts.signals;
        let names =
            if quantity == Quantity::Current { &mut signals.currents } else { &mut signals.nodes };
        if let Some(&unknown) = names.get(name) {
            return unknown;
        }
        let unknown = Unknown(signals.list.len() as u32);
        names.insert(name.to_owned(), unknown);
        signals.list.push(Signal { name: name.to_owned(), quantity, owner: None, private: false });
        unknown
    }

    pub(crate) fn define(&mut self, owner: ElementId, name: &str, quantity: Quantity) -> Unknown {
        let unknown = self.named(name, quantity);
        let signal = &mut self.parts.signals.list[unknown.index()];
        (signal.quantity, signal.owner) = (quantity, Some(owner));
        unknown
    }

    pub(crate) fn private(&mut self, owner: ElementId, label: &str, quantity: Quantity) -> Unknown {
        let name = format!("{}#{label}", self.element_name(owner));
        let list = &mut self.parts.signals.list;
        list.push(Signal { name, quantity, owner: Some(owner), private: true });
        Unknown(list.len() as u32 - 1)
    }

    pub(crate) fn add_constant(&mut self, row: Unknown, column: Unknown, df: f64, dq: f64) {
        if row != Unknown::GROUND && column != Unknown::GROUND {
            self.constants.push(((row.0, column.0), df, dq));
            if let Some(last) =
                self.parts.elements.len().checked_sub(1).filter(|_| self.keeps_elements_apart)
            {
                let (element, row, column) = (ElementId(last as u32), row.index(), column.index());
                self.parts.element_terms.push(ElementTerm { element, row, column, df, dq });
            }
        }
    }

    pub(crate) fn varying_slot(&mut self, row: Unknown, column: Unknown) -> u32 {
        if row == Unknown::GROUND || column == Unknown::GROUND {
            return 0;
        }
        *self.slots.entry((row.0, column.0)).or_insert_with(|| {
            self.varying.push((row.0, column.0));
            self.varying.len() as u32 - 1
        })
    }

    /// Sums the constant stamps and orders the matrix.
    pub fn finish(mut self) -> Circuit {
        let unknowns = self.parts.signals.list.len();
        // Holds and convergence aids need a place on the diagonal.
        for (index, signal) in self.parts.signals.list.iter().enumerate().skip(1) {
            if signal.quantity != Quantity::Current {
                self.constants.push(((index as u32, index as u32), 0.0, 0.0));
            }
        }
        self.constants.sort_by_key(|&(place, ..)| place);

        let varying = self.varying.len();
        let rows: std::collections::BTreeSet<_> =
            self.varying[1..].iter().map(|&(row, _)| row).collect();
        let mut entries = self.varying;
        let (mut constant_df, mut constant_dq) = (vec![0.0; varying], vec![0.0; varying]);
        let (mut linear_flows, mut linear_charges) = (Vec::new(), Vec::new());
        let mut diagonal = vec![0; unknowns];
        for stamps in self.constants.chunk_by(|a, b| a.0 == b.0) {
            let (row, column) = stamps[0].0;
            let entry = self.slots.get(&(row, column)).copied().unwrap_or_else(|| {
                entries.push((row, column));
                constant_df.push(0.0);
                constant_dq.push(0.0);
                entries.len() as u32 - 1
            });
            let (df, dq) = stamps.iter().fold((0.0, 0.0), |sum, s| (sum.0 + s.1, sum.1 + s.2));
            (constant_df[entry as usize], constant_dq[entry as usize]) = (df, dq);
            linear_flows.extend((df != 0.0).then_some(Term { row, column, value: df }));
            linear_charges.extend((dq != 0.0).then_some(Term { row, column, value: dq }));
            if row == column {
                diagonal[row as usize] = entry;
            }
        }
        Circuit(Arc::new(Equations {
            parts: self.parts,
            families: self.families.share(),
            pattern: Pattern::new(unknowns, entries),
            varying,
            nonlinear_rows: rows.into_iter().collect(),
            constant_df,
            constant_dq,
            linear_flows: interleaved(&linear_flows),
            linear_charges: interleaved(&linear_charges),
            diagonal,
        }))
    }
}

/// Reorders terms that are sorted by row, so that a sum into one row need not wait for the last.
fn interleaved(terms: &[Term]) -> Vec<Term> {
    const ROWS_AT_ONCE: u32 = 16;
    let rows = terms.chunk_by(|a, b| a.row == b.row);
    let mut ranked: Vec<_> = rows.flat_map(|row| row.iter().enumerate()).collect();
    ranked.sort_by_key(|(rank, term)| (term.row / ROWS_AT_ONCE, *rank));
    ranked.into_iter().map(|(_, term)| *term).collect()
}

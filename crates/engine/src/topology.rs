//! Faults of wiring that make the equations singular, found before solving.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::builder::Builder;
use crate::circuit::{ElementId, Quantity};
use crate::plugin::{Port, Unknown};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LinkKind {
    Conducts,
    StoresCharge,
    ForcesCurrent,
    ForcesVoltage,
    ShortsAtDc,
}

pub(crate) struct Link {
    pub element: ElementId,
    pub port: Port,
    pub kind: LinkKind,
}

/// Nodes that are joined to each other but have no DC path to ground.
#[derive(Debug)]
pub struct Floating {
    /// The nodes, in the order they were first named.
    pub nodes: Vec<Unknown>,
    /// What does connect them to the rest.
    pub isolation: Isolation,
}

/// How completely a group of nodes is cut off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Isolation {
    /// No current can pass between them and ground at any frequency.
    Complete,
    /// Only capacitors lead to ground.
    Capacitive,
    /// Only capacitors lead to ground, and a current source charges them.
    Charging,
}

/// Elements that each fix a voltage, in a closed loop.
#[derive(Debug)]
pub struct SourceLoop {
    /// The elements, ending with the one that closed the loop.
    pub elements: Vec<ElementId>,
}

/// Disjoint sets of nodes. Each set's root is its lowest node, so ground is always a root.
struct Groups(Vec<u32>);

impl Groups {
    fn new(len: usize) -> Self {
        Self((0..len as u32).collect())
    }

    fn root(&mut self, node: Unknown) -> usize {
        let mut at = node.index();
        while self.0[at] as usize != at {
            self.0[at] = self.0[self.0[at] as usize];
            at = self.0[at] as usize;
        }
        at
    }

    /// Joins the port's ends, and tells whether they were apart.
    fn join(&mut self, port: Port) -> bool {
        let (a, b) = (self.root(port.plus), self.root(port.minus));
        self.0[a.max(b)] = a.min(b) as u32;
        a != b
    }
}

impl Builder {
    /// The groups of nodes with no DC path to ground, when the nodes in `held` are given.
    pub fn floating(&self, held: &[Unknown]) -> Vec<Floating> {
        let signals = self.signals();
        let (mut direct, mut any) = (Groups::new(signals.len()), Groups::new(signals.len()));
        for link in self.links.iter().filter(|link| link.kind != LinkKind::ForcesCurrent) {
            any.join(link.port);
            if link.kind != LinkKind::StoresCharge {
                direct.join(link.port);
            }
        }
        for hold in &self.parts.holds {
            any.join(hold.unknown.into());
            direct.join(hold.unknown.into());
        }
        for &node in held {
            direct.join(node.into());
        }
        let mut driven = vec![false; signals.len()];
        for link in self.links.iter().filter(|link| link.kind == LinkKind::ForcesCurrent) {
            let (a, b) = (direct.root(link.port.plus), direct.root(link.port.minus));
            if a != b {
                (driven[a], driven[b]) = (true, true);
            }
        }

        let mut found: Vec<Floating> = Vec::new();
        let mut places = FxHashMap::default();
        for (index, signal) in signals.iter().enumerate() {
            let node = Unknown(index as u32);
            let root = direct.root(node);
            let isolation = match (any.root(node), root) {
                _ if signal.quantity != Quantity::Voltage => continue,
                (0, 0) => continue,
                (0, _) if driven[root] => Isolation::Charging,
                (0, _) => Isolation::Capacitive,
                _ => Isolation::Complete,
            };
            let place = *places.entry(root).or_insert(found.len());
            if place == found.len() {
                found.push(Floating { nodes: Vec::new(), isolation });
            }
            found[place].nodes.push(node);
        }
        found
    }

    /// The first loop of voltage sources. Inductors count as sources `at_dc`.
    pub fn source_loop(&self, at_dc: bool) -> Option<SourceLoop> {
        let mut groups = Groups::new(self.signals().len());
        let mut tree = Vec::new();
        for link in &self.links {
            if link.kind == LinkKind::ForcesVoltage || at_dc && link.kind == LinkKind::ShortsAtDc {
                if !groups.join(link.port) {
                    let mut elements = path(&tree, link.port);
                    elements.push(link.element);
                    return Some(SourceLoop { elements });
                }
                tree.push(link);
            }
        }
        None
    }
}

/// The elements along the one path through `tree` between the ends of `port`.
fn path(tree: &[&Link], port: Port) -> Vec<ElementId> {
    let mut neighbours: FxHashMap<Unknown, Vec<(Unknown, ElementId)>> = FxHashMap::default();
    for link in tree {
        let Port { plus, minus } = link.port;
        neighbours.entry(plus).or_default().push((minus, link.element));
        neighbours.entry(minus).or_default().push((plus, link.element));
    }
    let mut reached_from = FxHashMap::default();
    let mut queue = VecDeque::from([port.plus]);
    while let Some(node) = queue.pop_front() {
        for (next, element) in neighbours.remove(&node).unwrap_or_default() {
            if neighbours.contains_key(&next) {
                reached_from.insert(next, (node, element));
                queue.push_back(next);
            }
        }
    }
    std::iter::successors(reached_from.get(&port.minus), |(node, _)| reached_from.get(node))
        .map(|&(_, element)| element)
        .collect()
}

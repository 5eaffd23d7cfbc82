//! Initial values, and the checks on a circuit's wiring.

use chargespice_engine::plugin::Unknown;
use chargespice_engine::{Floating, Isolation, SourceLoop};
use chargespice_netlist::expr::Probe;
use chargespice_netlist::statement::{AnalysisKind, NodeValue};
use chargespice_netlist::{Diagnostic, Result};

use super::Assembly;

type Values = Vec<(Unknown, f64)>;

/// The most names to list in one message.
const NAMES_SHOWN: usize = 6;

fn list<'a>(mut names: impl Iterator<Item = &'a str>) -> String {
    let shown: Vec<_> = names.by_ref().take(NAMES_SHOWN).map(|name| format!("`{name}`")).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

impl Assembly<'_> {
    pub(super) fn skips_operating_point(&self) -> bool {
        matches!(self.analysis.kind, AnalysisKind::Tran(tran) if tran.uic)
    }

    /// `.ic`, which only a transient uses, and `.nodeset`.
    pub(super) fn initial_values(&mut self) -> Result<(Values, Values)> {
        let (outer, inner) = (self.inputs.statements, std::mem::take(&mut self.inner_statements));
        let mut resolve = |lists: [&[NodeValue]; 2]| {
            lists.into_iter().flatten().map(|value| self.resolve(value)).collect::<Result<Values>>()
        };
        let (mut initial, guesses) = (
            resolve([&inner.initial, &outer.initial])?,
            resolve([&inner.guesses, &outer.guesses])?,
        );
        if !matches!(self.analysis.kind, AnalysisKind::Tran(_)) {
            let has_transient = outer
                .analyses
                .iter()
                .any(|analysis| matches!(analysis.kind, AnalysisKind::Tran(_)));
            if let Some(first) = outer.initial.first().filter(|_| !has_transient) {
                self.context.warn(Diagnostic::at(
                    first.span,
                    ".ic applies only to a transient, and there is none",
                ));
            }
            initial.clear();
        }
        Ok((initial, guesses))
    }

    fn resolve(&mut self, NodeValue { probe, value, span }: &NodeValue) -> Result<(Unknown, f64)> {
        let unknown = match probe {
            Probe::Voltage(node, reference) if reference == "0" && node != "0" => {
                let names = self.builder.signals().iter().map(|signal| &signal.name);
                self.builder.find_node(node).ok_or_else(|| {
                    Diagnostic::at(*span, format!("there is no node `{node}`")).suggest(node, names)
                })?
            }
            Probe::Current(name) if self.couplings.has_inductor(name) => self.builder.current(name),
            _ => {
                return Err(Diagnostic::at(
                    *span,
                    "only a node's voltage to ground, or an inductor's current, can be given",
                ));
            }
        };
        Ok((unknown, *value))
    }

    pub(super) fn check_wiring(&mut self, initial: &[(Unknown, f64)]) -> Result<()> {
        if self.origins.elements.is_empty() {
            return Err(Diagnostic::new("the netlist has no elements")
                .hint("its first line is always the title"));
        }
        if let Some(found) = self.builder.source_loop(!self.skips_operating_point()) {
            return Err(self.describe_loop(&found));
        }
        let (conductance, capacitance) = self.inputs.settings.shunt;
        if (conductance, capacitance) != (0.0, 0.0) {
            self.builder.shunt_every_node(conductance, capacitance);
        }
        let held: Vec<_> = initial.iter().map(|&(node, _)| node).collect();
        for group in self.builder.floating(&held) {
            if group.isolation == Isolation::Complete || !self.skips_operating_point() {
                self.tolerate(&group)?;
                self.builder.tie_to_ground(group.nodes[0]);
            }
        }
        Ok(())
    }

    fn describe_loop(&self, SourceLoop { elements }: &SourceLoop) -> Diagnostic {
        let names = list(elements.iter().map(|&element| self.builder.element_name(element)));
        let span = elements.last().map(|element| self.origins.elements[element.index()]);
        let message = format!("a loop of voltage sources and inductors has no resistance: {names}");
        Diagnostic {
            message,
            span,
            hint: Some("put a resistor in the loop, or Rser= on one of them".to_owned()),
        }
    }

    /// Refuses floating nodes, unless taking them to start at 0 V is what the user must mean.
    fn tolerate(&self, Floating { nodes, isolation }: &Floating) -> Result<()> {
        let signals = self.builder.signals();
        let named =
            || nodes.iter().map(|node| &signals[node.index()]).filter(|signal| !signal.private);
        let (names, span) = (
            list(named().map(|signal| signal.name.as_str())),
            self.origins.unknowns[nodes[0].index()],
        );
        let is_vendors =
            named().all(|signal| signal.name.starts_with('x') && signal.name.contains('.'));
        let asks_for_dc = matches!(self.analysis.kind, AnalysisKind::Op | AnalysisKind::Dc(_));
        let (cause, hint, is_tolerable) = match isolation {
            Isolation::Complete => (
                "no path to ground",
                "check the spelling of the nodes, and that one is named 0",
                is_vendors,
            ),
            Isolation::Charging => (
                "a current source, and no DC path to ground",
                "give a starting voltage with .ic, or add uic",
                is_vendors,
            ),
            Isolation::Capacitive => (
                "no DC path to ground",
                "add a large resistor to ground",
                is_vendors || !asks_for_dc,
            ),
        };
        let message = format!("floating node {names}: there is {cause}");
        if !is_tolerable {
            return Err(Diagnostic::at(span, message).hint(hint));
        }
        self.context
            .warn(Diagnostic::at(span, format!("{message}, so it is tied there through gmin")));
        Ok(())
    }
}

//! Instances of chargers and cells.

use chargespice_chargers::{self as chargers, Part, Values};
use chargespice_engine::plugin::ParameterError;
use chargespice_netlist::{Diagnostic, Element, Instance, Result, Span, Unit};

use super::{Assembly, PartInstance};

impl Assembly<'_> {
    pub(super) fn add_part(&mut self, instance: Instance) -> Result<()> {
        let Instance { mut element, nodes, part: name } = instance;
        let (catalogue, scope) = (&self.job.netlist.parts.0, element.fields.scope());
        let Some(part) = catalogue.find(name.text) else {
            let message =
                format!("there is no part or subcircuit `{}`", element.fields.written(name.span));
            let error = Diagnostic::at(name.span, message)
                .hint("`chargespice parts` lists the built-in parts");
            return Err(error.suggest(name.text, catalogue.names().chain(scope.subcircuit_names())));
        };
        if nodes.len() != part.pins.len() {
            let message = format!(
                "{} has {} pins, but {} nodes are given",
                part.name,
                part.pins.len(),
                nodes.len()
            );
            return Err(Diagnostic::at(name.span, message)
                .hint(format!("its pins are {}", part.pins.join(" "))));
        }
        if scope.multiplier() != 1.0 {
            return Err(Diagnostic::at(
                name.span,
                "a part cannot be inside a subcircuit that has m=",
            ));
        }
        let nodes: Vec<_> = nodes.iter().map(|(node, span)| self.node_named(node, *span)).collect();
        let (values, spans) = read_values(part, &mut element)?;

        let added =
            chargers::add(&mut self.layout(&element), part, &nodes, &values).map_err(|error| {
                let span = spans
                    .iter()
                    .rfind(|(given, _)| *given == error.name)
                    .map_or(name.span, |(_, span)| *span);
                Diagnostic::at(span, error.to_string())
            })?;
        self.note_origin(element.local.span);
        added
            .notes
            .into_iter()
            .for_each(|note| element.fields.warn(Diagnostic::at(name.span, note)));
        self.parts.push(PartInstance {
            element: element.name,
            part: part.clone(),
            gauges: added.gauges,
            span: element.local.span,
        });
        Ok(())
    }
}

/// The part's values with those on its card and the user's overrides, and where each is given.
fn read_values<'p>(
    part: &'p Part,
    element: &mut Element,
) -> Result<(Values<'p>, Vec<(&'static str, Span)>)> {
    let find = |name: &str, span: Span| {
        part.settable().find(|known| known.name == name).ok_or_else(|| {
            let error = Diagnostic::at(span, format!("{} has no parameter `{name}`", part.name));
            error
                .hint(format!("`chargespice parts {}` lists them", part.name))
                .suggest(name, part.settable().map(|known| known.name))
        })
    };
    let (mut values, mut spans) = (Values::typical(part), Vec::new());
    let locate = |span| move |error: ParameterError| Diagnostic::at(span, error.to_string());
    let fields = &mut element.fields;
    while let Some(name) = fields.assignment() {
        let schema = find(name.text, name.span)?;
        let value = fields
            .value("a value", if schema.unit == "s" { Unit::Seconds } else { Unit::Plain })?;
        values.set(schema, value).map_err(locate(name.span))?;
        spans.push((schema.name, name.span));
    }
    fields.finish()?;
    let (context, span) = (fields.scope().context(), element.local.span);
    for name in context.overridden_parameters(&element.name).filter(|name| !name.contains('.')) {
        let schema = find(name, span)?;
        let value = context.overridden(&format!("{}.{name}", element.name), schema.unit == "s");
        values.set(schema, value.unwrap_or_default()).map_err(locate(span))?;
    }
    Ok((values, spans))
}

//! The elements that have a `.model`.

use chargespice_devices::{Card, Temperature, diode, switch};
use chargespice_engine::plugin::{Layout, ParameterError, Unknown};
use chargespice_netlist::{Diagnostic, Element, Fields, Model, Result, Unit};

use super::Assembly;
use super::given::Given;

/// Reads a model's name, and refuses one of another type.
fn model_of(fields: &mut Fields, kinds: &[&str]) -> Result<std::rc::Rc<Model>> {
    let model = fields.model()?;
    if kinds.contains(&model.kind.as_str()) {
        return Ok(model);
    }
    let message = format!(
        "model `{}` is of type `{}`; this element needs {}",
        model.name,
        model.kind,
        kinds.join(" or ")
    );
    Err(Diagnostic::at(fields.last(), message))
}

impl Assembly<'_> {
    pub(super) fn temperature(&self, model: &Given, instance: &Given) -> Result<Temperature> {
        let (own, shared) = (&instance.values, &model.values);
        let rise = own.or("dtemp", 0.0) + shared.or("t_rel_global", 0.0);
        let actual =
            own.get("temp").or(shared.get("t_abs")).unwrap_or(self.context.temperature() + rise);
        let nominal = shared.or("tnom|tref|t_measured", self.job.settings.nominal);
        Temperature::from_celsius(actual, nominal).ok_or_else(|| {
            instance.locate(ParameterError {
                name: "temp".into(),
                problem: "must be above absolute zero".into(),
            })
        })
    }

    /// Reads what follows the model's name, and has `add` build the element with its first pin.
    fn add_modelled(
        &mut self,
        element: &mut Element,
        mut first_pin: Unknown,
        model: &Model,
        add: impl FnOnce(&mut Layout, Unknown, &Card) -> std::result::Result<(), ParameterError>,
    ) -> Result<()> {
        let area =
            element.fields.optional_value(Unit::Plain)?.map(|area| (area, element.fields.last()));
        let (mut instance, model) = (Given::read(element)?, Given::of_model(model));
        if let Some((area, span)) = area {
            instance.set("area", area, span);
        }
        let card = Card {
            model: &model.values,
            instance: &instance.values,
            temperature: self.temperature(&model, &instance)?,
            multiplier: instance.multiplier(&element.fields)?,
        };
        let mut layout = self.metered_layout(element, &mut first_pin);
        add(&mut layout, first_pin, &card).map_err(|error| {
            match instance.span_of(&error.name) {
                Some(_) => instance.locate(error),
                None => model.locate(error),
            }
        })?;
        model.report_unread(&element.fields);
        instance.report_unread(&element.fields);
        Ok(())
    }

    pub(super) fn diode(&mut self, element: &mut Element) -> Result<()> {
        let port = self.port(&mut element.fields)?;
        let model = model_of(&mut element.fields, &["d"])?;
        self.add_modelled(element, port.plus, &model, |layout, anode, card| {
            diode::add(layout, anode.to(port.minus), card)
        })
    }

    pub(super) fn switch(&mut self, element: &mut Element) -> Result<()> {
        let fields = &mut element.fields;
        let port = self.port(fields)?;
        let (control, kinds) = match element.local.text.starts_with('s') {
            true => (self.port(fields)?, ["sw", "vswitch"]),
            false => (self.current(fields)?.into(), ["csw", "iswitch"]),
        };
        let model = model_of(fields, &kinds)?;
        let is_pspice = model.kind == kinds[1];
        self.add_modelled(element, port.plus, &model, |layout, plus, card| {
            switch::add(layout, plus.to(port.minus), control, card, is_pspice)
        })
    }
}

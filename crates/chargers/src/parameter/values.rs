//! The numbers of one instance of a part.

use chargespice_engine::plugin::ParameterError;
use indexmap::IndexMap;

use super::{Parameter, Row, Schema};

/// A part's typical values, with what its instance overrides.
pub struct Values<'a> {
    parameters: &'a IndexMap<String, Parameter>,
    rows: &'a IndexMap<String, Row>,
    overrides: Vec<(&'static str, f64)>,
    /// What takes the place of the file's typical values.
    drawn: Vec<(&'a str, f64)>,
}

impl<'a> Values<'a> {
    pub(crate) fn new(
        parameters: &'a IndexMap<String, Parameter>,
        rows: &'a IndexMap<String, Row>,
    ) -> Self {
        Self { parameters, rows, overrides: Vec::new(), drawn: Vec::new() }
    }

    /// Overrides one of [`Part::settable`](crate::Part::settable).
    pub fn set(&mut self, parameter: &'static Schema, value: f64) -> Result<(), ParameterError> {
        let problem = parameter.problem(value);
        ParameterError::check(problem.is_none(), parameter.name, problem.unwrap_or_default())?;
        self.overrides.push((parameter.name, value));
        Ok(())
    }

    /// Lets `draw` pick, from its name and `[min, typ, max]`, each value that has limits and is not
    /// overridden. A limit that is not given is the typical value.
    pub(crate) fn draw_each(&mut self, draw: impl Fn(&str, [f64; 3]) -> f64) {
        for (name, parameter) in self.parameters {
            let limits = &parameter.limits;
            if let Some(typ) = limits.typ.filter(|_| self.overridden(name).is_none()) {
                let [min, max] = [limits.min, limits.max].map(|limit| limit.unwrap_or(typ));
                self.drawn
                    .extend((min < max).then(|| (name.as_str(), draw(name, [min, typ, max]))));
            }
        }
    }

    /// Lets `draw` pick the value of `name` within the share that the instance gives as `tolerance`.
    pub(crate) fn draw_within(
        &mut self,
        name: &'static str,
        tolerance: &str,
        draw: impl Fn(&str, [f64; 3]) -> f64,
    ) {
        if let Some(share) = self.overridden(tolerance) {
            let typ = self.optional(name).unwrap_or(1.0);
            let limits = [1.0 - share, 1.0, 1.0 + share].map(|factor| factor * typ);
            self.overrides.push((name, draw(name, limits)));
        }
    }

    /// A drawn value over its typical one.
    pub(crate) fn deviation(&self, name: &str) -> f64 {
        let drawn = self.drawn.iter().find(|known| known.0 == name);
        drawn
            .and_then(|drawn| Some(drawn.1 / self.parameters.get(name)?.limits.typ?))
            .unwrap_or(1.0)
    }

    /// Whether the datasheet has a row with this test.
    pub(crate) fn is_tested_by(&self, test: &str) -> bool {
        self.rows.values().any(|row| row.test == test)
    }

    /// Changes a value, if it was drawn.
    pub(crate) fn adjust(&mut self, name: &str, change: impl Fn(f64) -> f64) {
        self.drawn
            .iter_mut()
            .filter(|known| known.0 == name)
            .for_each(|known| known.1 = change(known.1));
    }

    /// The value that the instance gives, if it gives one.
    pub fn overridden(&self, name: &str) -> Option<f64> {
        self.overrides.iter().rfind(|known| known.0 == name).map(|known| known.1)
    }

    pub(crate) fn in_file(&self, name: &str) -> Option<f64> {
        let drawn = self.drawn.iter().find(|known| known.0 == name).map(|known| known.1);
        drawn.or_else(|| self.parameters.get(name)?.limits.typ)
    }

    /// The value of this name, if there is one.
    pub fn optional(&self, name: &str) -> Option<f64> {
        self.overridden(name).or_else(|| self.in_file(name))
    }

    pub(crate) fn required(&self, name: &str) -> Result<f64, ParameterError> {
        self.optional(name).ok_or_else(|| ParameterError::new(name, "must be given"))
    }
}

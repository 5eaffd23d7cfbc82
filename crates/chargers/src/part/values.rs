//! The numbers of one instance of a part.

use chargespice_engine::plugin::ParameterError;

use super::{Part, Schema};

/// A part's typical values, with what its instance overrides.
pub struct Values<'a> {
    part: &'a Part,
    overrides: Vec<(&'static str, f64)>,
}

impl<'a> Values<'a> {
    /// The typical part.
    pub fn typical(part: &'a Part) -> Self {
        Self { part, overrides: Vec::new() }
    }

    /// Overrides one of [`Part::settable`].
    pub fn set(&mut self, parameter: &'static Schema, value: f64) -> Result<(), ParameterError> {
        let problem = parameter.problem(value);
        ParameterError::check(problem.is_none(), parameter.name, problem.unwrap_or_default())?;
        self.overrides.push((parameter.name, value));
        Ok(())
    }

    pub(crate) fn overridden(&self, name: &str) -> Option<f64> {
        self.overrides.iter().rfind(|known| known.0 == name).map(|known| known.1)
    }

    pub(crate) fn in_file(&self, name: &str) -> Option<f64> {
        self.part.parameters.get(name)?.limits.typ
    }

    pub(crate) fn optional(&self, name: &str) -> Option<f64> {
        self.overridden(name).or_else(|| self.in_file(name))
    }

    pub(crate) fn required(&self, name: &str) -> Result<f64, ParameterError> {
        self.optional(name)
            .ok_or_else(|| ParameterError { name: name.into(), problem: "must be given".into() })
    }
}

//! Named numbers from the user, with a record of which ones were understood.

use std::cell::{Cell, RefCell};

/// A parameter has a value that the device cannot use.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("`{name}` {problem}")]
#[non_exhaustive]
pub struct ParameterError {
    /// The parameter.
    pub name: String,
    /// What is wrong, as the rest of a sentence that starts with its name.
    pub problem: String,
}

impl ParameterError {
    /// `problem` is the rest of a sentence that starts with the parameter's `name`.
    pub fn new(name: &str, problem: &str) -> Self {
        Self { name: name.into(), problem: problem.into() }
    }
    /// Fails with `problem` unless the condition `holds`.
    pub fn check(holds: bool, name: &str, problem: &str) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::new(name, problem)) }
    }
}

/// The `name=value` pairs of an element or a model, with names in lower case.
///
/// Reading a name marks it, so that what no device read can be reported instead of ignored.
#[derive(Clone, Debug, Default)]
pub struct Parameters {
    given: Vec<(String, f64, Cell<bool>)>,
    asked: RefCell<Vec<&'static str>>,
}

impl Parameters {
    /// Sets a value, replacing an earlier one.
    pub fn set(&mut self, name: &str, value: f64) {
        self.given.retain(|(known, ..)| known != name);
        self.given.push((name.to_owned(), value, Cell::new(false)));
    }

    /// The value given for `names`: one name, or spellings of it joined by `|`.
    pub fn get(&self, names: &'static str) -> Option<f64> {
        let mut asked = self.asked.borrow_mut();
        if !asked.iter().any(|known| std::ptr::eq(*known, names)) {
            asked.push(names);
        }
        let mut found = None;
        for (name, value, read) in &self.given {
            if names.split('|').any(|spelling| spelling == name) {
                read.set(true);
                found = Some(*value);
            }
        }
        found
    }

    /// Marks `names` as understood, though their values are not needed.
    pub fn accept(&self, names: &'static str) {
        self.get(names);
    }

    /// The value given for `names`, or `default`.
    pub fn or(&self, names: &'static str, default: f64) -> f64 {
        self.get(names).unwrap_or(default)
    }

    /// Like [`or`](Self::or), for a value that must be above zero.
    pub fn positive(&self, names: &'static str, default: f64) -> Result<f64, ParameterError> {
        let value = self.or(names, default);
        ParameterError::check(value > 0.0, self.spelling(names), "must be above zero")?;
        Ok(value)
    }

    /// Like [`or`](Self::or), for a value that must not be below zero.
    pub fn not_negative(&self, names: &'static str, default: f64) -> Result<f64, ParameterError> {
        let value = self.or(names, default);
        ParameterError::check(value >= 0.0, self.spelling(names), "must not be negative")?;
        Ok(value)
    }

    fn spelling(&self, names: &'static str) -> &'static str {
        let is_given = |spelling: &&str| self.given.iter().any(|(name, ..)| name == spelling);
        names.split('|').find(is_given).or(names.split('|').next()).unwrap_or(names)
    }

    /// The names that were given but never read.
    pub fn unread(&self) -> impl Iterator<Item = &str> {
        self.given.iter().filter(|(.., read)| !read.get()).map(|(name, ..)| name.as_str())
    }

    /// The names that were looked for, given or not.
    pub fn known(&self) -> Vec<&'static str> {
        self.asked.borrow().iter().flat_map(|names| names.split('|')).collect()
    }
}

impl<'a> FromIterator<(&'a str, f64)> for Parameters {
    fn from_iter<I: IntoIterator<Item = (&'a str, f64)>>(pairs: I) -> Self {
        let mut parameters = Self::default();
        for (name, value) in pairs {
            parameters.set(name, value);
        }
        parameters
    }
}

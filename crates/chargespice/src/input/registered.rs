//! Devices that a program adds, and the values on their cards.

use std::sync::Arc;

use chargespice_engine::plugin::{Layout, ParameterError, Parameters, Unknown};
use chargespice_netlist::{Context, Shape, Spread};

type Build = dyn Fn(&mut Layout, &[Unknown], &Values) -> Result<(), ParameterError> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Registered {
    pub name: String,
    pub pins: Vec<String>,
    pub build: Arc<Build>,
}

/// The `name=value` pairs on one instance's card, with the user's overrides. Ask for names in
/// lower case.
pub struct Values<'a> {
    pub(crate) element: &'a str,
    pub(crate) given: &'a Parameters,
    pub(crate) context: &'a Context<'a>,
}

impl Values<'_> {
    /// The value given for `name`, or `default`.
    pub fn or(&self, name: &'static str, default: f64) -> f64 {
        self.given.or(name, default)
    }

    /// Like [`or`](Self::or), for a value that must be above zero.
    pub fn positive(&self, name: &'static str, default: f64) -> Result<f64, ParameterError> {
        self.given.positive(name, default)
    }

    /// Like [`or`](Self::or), for a value that must not be below zero.
    pub fn not_negative(&self, name: &'static str, default: f64) -> Result<f64, ParameterError> {
        self.given.not_negative(name, default)
    }

    /// This board's value of something that lies within `± share` of `nominal`: drawn in a Monte
    /// Carlo run, at a limit in a corner, and otherwise nominal. Results call it `element.name`.
    pub fn toleranced(&self, name: &str, nominal: f64, share: f64) -> f64 {
        let spread = Spread::about(nominal, nominal * share, Shape::Limited);
        self.context.draw(&format!("{}.{name}", self.element), spread)
    }
}

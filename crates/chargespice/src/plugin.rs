//! Adding a device in Rust.
//!
//! A device states its share of `f(x, t) + d/dt q(x) = 0`, and so takes part in every analysis.
//! [`Netlist::register`](crate::Netlist::register) names a function that builds one instance:
//!
//! 1. It reads the card's [`Values`]. An error, or a value that it does not read, is reported at
//!    the card's line.
//! 2. It declares unknowns, constant stamps and [`Branch`]es on the [`Layout`].
//! 3. It installs a [`Device`], which computes the branches' flows and charges in [`Dual`]
//!    numbers, so that no derivative is written by hand.
//! 4. It may add an [`Inspector`], which follows the solution and reports findings.
//!
//! ```
//! use chargespice::Netlist;
//! use chargespice::plugin::{Branch, Device, Point, Stamps};
//!
//! /// A load whose current is `k v³`.
//! struct Cubic(Branch<1>, f64);
//!
//! impl Device for Cubic {
//!     type Mode = ();
//!
//!     fn load(&self, at: &Point, _: &(), out: &mut Stamps) {
//!         let [v] = at.controls(&self.0);
//!         out.flow(&self.0, v * v * v * self.1);
//!     }
//! }
//!
//! let mut netlist = Netlist::parse("load.cir", "Load\nV1 a 0 2\nX1 a 0 CUBIC k=1m\n.op")?;
//! netlist.register("CUBIC", ["plus", "minus"], |layout, [plus, minus], values| {
//!     let port = plus.to(minus);
//!     let cubic = Cubic(layout.branch(port, [port]), values.positive("k", 1.0)?);
//!     layout.conducts(port);
//!     layout.install(cubic);
//!     Ok(())
//! });
//! let current = netlist.run()?.plots[0].waveform("i(v1)").unwrap()[0];
//! assert!((current + 8e-3).abs() < 1e-9);
//! # Ok::<(), chargespice::Diagnostic>(())
//! ```
//!
//! The example `solar_panel` has a junction, a tolerance and a finding.

use std::sync::Arc;

use chargespice_engine::plugin::Parameters;
pub use chargespice_engine::plugin::{
    Branch, Clock, Device, Dual, Inspector, Layout, Memory, ParameterError, Point, Port, Stamps,
    Stretch, Time, Unknown, Verdict, Watch,
};
pub use chargespice_engine::{ElementId, Parabola, Quantity};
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

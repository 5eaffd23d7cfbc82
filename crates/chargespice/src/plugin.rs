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

pub use chargespice_engine::plugin::{
    Branch, Clock, Device, Dual, Inspector, Layout, Memory, ParameterError, Point, Port, Stamps,
    Stretch, Time, Unknown, Verdict, Watch,
};
pub use chargespice_engine::{ElementId, Parabola, Quantity};

pub use crate::input::Values;

//! A SPICE simulator for people who design battery chargers.
//!
//! ```
//! use chargespice::{Netlist, Phase};
//!
//! let mut netlist = Netlist::parse(
//!     "usb.cir",
//!     "USB charger
//!      Vusb  vcc 0 5
//!      X1    chrg 0 bat vcc prog KB4540
//!      Rprog prog 0 2k
//!      XB    bat 0 LG_M50 capacity=1Ah soc=0.05
//!      .tran 10 6h
//!      .meas tran peak MAX i(xb)",
//! )?;
//! netlist.set("rprog", 4e3);
//! let outcome = netlist.run()?;
//!
//! assert!((outcome.measurement("peak").unwrap() - 0.25).abs() < 1e-3);
//! let charge = &outcome.runs[0].charges[0];
//! assert_eq!(charge.phases.last().unwrap().phase, Phase::Standby);
//! # Ok::<(), chargespice::Diagnostic>(())
//! ```
//!
//! The library keeps no global state and prints nothing. A [`Netlist`] can be shared between
//! threads and run any number of times. A [`Draft`] builds one in code, a [`Simulation`] advances
//! one step by step, and [`plugin`] adds devices.

pub mod plugin;

mod analysis;
mod assemble;
mod design;
mod diagnostic;
mod draft;
mod finding;
mod fit;
mod job;
mod measure;
mod netlist;
mod observer;
mod outcome;
mod overview;
mod parts;
mod plot;
mod settings;
mod steps;
mod study;
mod summary;
mod switching;
mod trace;
mod verify;

pub use analysis::Simulation;
pub use chargespice_chargers::export::Dialect;
pub use chargespice_chargers::{Kind, Limits, Origin, Parameter, Part, Phase};
pub use chargespice_engine::Statistics;
pub use chargespice_engine::plugin::Severity;
pub use chargespice_netlist::{Link, Search};
pub use design::{Design, Requirements, Series};
pub use diagnostic::{Diagnostic, Place};
pub use draft::Draft;
pub use finding::{Assumption, Finding};
pub use fit::{CellFit, FittedCell, Log, LogOptions, Residual};
pub use netlist::Netlist;
pub use observer::Observer;
pub use outcome::{Measurement, Outcome, Run, SpecResult};
pub use overview::{Overview, Role, Waveform};
pub use parts::Parts;
pub use plot::{Analysis, Column, Plot, PlotHeader, Unit};
pub use study::{Corner, Corners, Distribution, Sample, Scatter, Study, Tally, WorstCase, Yield};
pub use summary::{CellSummary, Charge, PhaseSpan};
pub use switching::{LoopGain, Ripple, Stability, SteadyState};
pub use verify::RowResult;

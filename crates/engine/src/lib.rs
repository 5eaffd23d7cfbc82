//! A circuit solver that knows no concrete device.
//!
//! Devices state `f(x, t) + d/dt q(x) = 0` through the [`plugin`] API. A [`Builder`] collects
//! them into an immutable [`Circuit`], and each analysis owns the memory it needs to solve it.

pub mod plugin;

mod admittance;
mod averaging;
mod builder;
mod circuit;
mod delay;
mod envelope;
mod error;
mod extremes;
mod family;
mod inspectors;
mod jacobian_check;
mod newton;
mod operating_point;
mod options;
mod poles;
mod small_signal;
mod sparse;
mod system;
mod topology;
mod transient;
mod tuning;
mod workbench;

pub use averaging::{Averager, Basis, FreeLeadIn, LeadIn, Rhythms, Sample, Stride};
pub use builder::Builder;
pub use circuit::{Circuit, ElementId, Quantity, Signal};
pub use envelope::{Cycle, Envelope, Gauge, Instability, Orbit, Replay};
pub use error::{Cause, Failure, Unresolved};
pub use inspectors::Inspectors;
pub use jacobian_check::jacobian_error;
pub use operating_point::OperatingPoint;
pub use options::{Options, Statistics};
pub use poles::Oscillation;
pub use small_signal::SmallSignal;
pub use topology::{Floating, Isolation, SourceLoop};
pub use transient::{Chatter, Checkpoint, Parabola, Segment, Start, Transient};
#[doc(hidden)]
pub use workbench::Workbench;

//! Every number that tunes the solver, in groups, each with its reason.
//!
//! A number that follows from a method's mathematics stands beside that method instead.

mod averaging;
mod dynamics;
mod envelope;
mod solving;
mod transient;

pub(crate) use averaging::{
    averaging_tolerance, beats, free_running, layer, lead_in, probing, rhythms, sampling,
};
pub(crate) use dynamics::{offsets, poles, stability};
pub(crate) use envelope::{
    clocks, floquet, leap, leap_tolerance, orbit, projection, replay, shooting, unstable,
};
pub(crate) use solving::{factoring, modes, newton, operating_point};
pub(crate) use transient::{delay, events, recovery, restart, step_size, step_tolerance};

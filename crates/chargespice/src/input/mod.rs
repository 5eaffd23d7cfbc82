//! What a user gives: the netlist, its parts and devices, its settings and its drawn values.

mod board;
mod draft;
mod netlist;
mod parts;
mod registered;
mod settings;

pub use board::Distribution;
pub(crate) use board::{Board, Choice};
pub use draft::Draft;
pub use netlist::Netlist;
pub use parts::Parts;
pub(crate) use registered::Registered;
pub use registered::Values;
pub(crate) use settings::{Settings, Switching};

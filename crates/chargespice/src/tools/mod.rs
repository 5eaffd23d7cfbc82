//! What is built on whole runs.

pub(crate) mod design;
pub(crate) mod fit;
pub(crate) mod study;
pub(crate) mod verify;

//! Uses the whole public API of release 6f2299d, as a program written against it would.
//! Never edit these files: see `tests/released/README.md`.

// A lint or a deprecation that comes later must not force an edit.
#![allow(deprecated, clippy::all)]

mod analyses;
mod chargers;
mod devices;
mod fields;
mod fit;
mod loading;
mod numbers;
mod parts;
mod studies;
mod support;
mod traits;

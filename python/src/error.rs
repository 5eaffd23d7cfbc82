//! Diagnostics as Python's exceptions.

use chargespice::Diagnostic;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

pyo3::import_exception!(chargespice._errors, InputError);
pyo3::import_exception!(chargespice._errors, SolverError);

/// What the package's `Error` is made from: the whole text, the file and the line.
pub type Arguments = (String, Option<String>, Option<usize>);

pub fn arguments(diagnostic: &Diagnostic) -> Arguments {
    let place = diagnostic.place.as_deref();
    let file = place.map(|place| place.path.to_string_lossy().into_owned());
    (diagnostic.to_string(), file, place.map(|place| place.line))
}

pub fn input(diagnostic: Diagnostic) -> PyErr {
    InputError::new_err(arguments(&diagnostic))
}

pub fn solver(diagnostic: Diagnostic) -> PyErr {
    SolverError::new_err(arguments(&diagnostic))
}

/// Stands for a panic, which PyO3 would raise past `except Exception`.
pub fn bug<T>(_: T) -> PyErr {
    PyRuntimeError::new_err("a bug in chargespice ended the simulation")
}

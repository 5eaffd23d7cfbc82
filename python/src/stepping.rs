//! A transient that Python advances.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::time::Instant;

use chargespice::{Diagnostic, Observer, Outcome, Run};
use chargespice_report::json;
use pyo3::prelude::*;

use crate::error;
use crate::interrupt::{SIGNAL_INTERVAL, interruptibly};
use crate::netlist::Netlist;

#[pyclass(frozen, module = "chargespice._native")]
pub struct Simulation(Mutex<chargespice::Simulation>);

/// Pauses a simulation at this instant.
struct Deadline(Instant);

impl Observer for Deadline {
    fn progress(&mut self, _: f64) -> ControlFlow<()> {
        if Instant::now() < self.0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

impl Simulation {
    /// Waits for the simulation and works on it, both without the GIL.
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut chargespice::Simulation) -> PyResult<T> + Send,
    ) -> PyResult<T> {
        let locked = || work(&mut *self.0.lock().map_err(error::bug)?);
        py.detach(|| catch_unwind(AssertUnwindSafe(locked)).map_err(error::bug)?)
    }
}

#[pymethods]
impl Simulation {
    #[new]
    fn new(py: Python<'_>, netlist: &Netlist) -> PyResult<Self> {
        let netlist = netlist.0.clone();
        interruptibly(py, move |_| Ok(Self(Mutex::new(netlist.start().map_err(error::input)?))))
    }

    fn time(&self, py: Python<'_>) -> PyResult<f64> {
        self.with(py, |simulation| Ok(simulation.time()))
    }

    /// Works in slices, with signals handled between them: a thread would cost more than a step.
    fn advance_to(&self, py: Python<'_>, time: f64) -> PyResult<()> {
        let slice = |simulation: &mut chargespice::Simulation| {
            let is_reachable = time.is_finite() && time >= simulation.time();
            let blame = if is_reachable { error::solver } else { error::input };
            let mut deadline = Deadline(Instant::now() + SIGNAL_INTERVAL);
            simulation.advance_to_with(time, &mut deadline).map_err(blame)?;
            Ok(simulation.time())
        };
        while self.with(py, slice)? < time {
            py.check_signals()?;
        }
        Ok(())
    }

    fn read(&self, py: Python<'_>, name: &str) -> PyResult<f64> {
        self.with(py, |simulation| simulation.read(name).map_err(error::input))
    }

    fn set_source(&self, py: Python<'_>, name: &str, value: f64) -> PyResult<()> {
        self.with(py, |simulation| simulation.set_source(name, value).map_err(error::input))
    }

    /// The charges and findings so far, as `run --json` prints them.
    fn summary(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |simulation| {
            let (mut outcome, mut run) = (Outcome::default(), Run::default());
            (run.charges, run.findings) = (simulation.charges().to_vec(), simulation.findings());
            outcome.runs.push(run);
            Ok(json::outcome("", &outcome).to_string())
        })
    }

    fn warnings(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.with(py, |simulation| {
            Ok(simulation.warnings().iter().map(Diagnostic::to_string).collect())
        })
    }
}

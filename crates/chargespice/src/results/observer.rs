//! Receives a run's waveforms and progress as they come.

use std::io;
use std::ops::ControlFlow;

use super::{Diagnostic, Plot, PlotHeader};

/// Follows a run. Every method has a default, and is called on the thread that started the run.
/// An error from one ends the run.
pub trait Observer {
    /// Whether to be given every plot. If not, only those that the netlist itself asks to have
    /// written are given.
    fn wants_waveforms(&self) -> bool {
        false
    }

    /// A new plot starts.
    fn begin_plot(&mut self, _header: &PlotHeader) -> io::Result<()> {
        Ok(())
    }

    /// The next point of the plot: a value for each column, or in a complex plot two.
    fn row(&mut self, _values: &[f64]) -> io::Result<()> {
        Ok(())
    }

    /// A warning, as soon as it is known. The outcome has them all too.
    fn warning(&mut self, _warning: &Diagnostic) {}

    /// A choice that was made for the user, such as how to follow a switching circuit.
    fn note(&mut self, _note: &str) {}

    /// The share of the work that is done. Breaking stops the run, which keeps what it has.
    fn progress(&mut self, _fraction: f64) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl Observer for () {}

/// Keeps the plots in memory.
pub(crate) struct Collector {
    pub plots: Vec<Plot>,
    wants_all: bool,
}

impl Collector {
    pub fn new(wants_all: bool) -> Self {
        Self { plots: Vec::new(), wants_all }
    }
}

impl Observer for Collector {
    fn wants_waveforms(&self) -> bool {
        self.wants_all
    }

    fn begin_plot(&mut self, header: &PlotHeader) -> io::Result<()> {
        self.plots.push(Plot::new(header.clone()));
        Ok(())
    }

    fn row(&mut self, values: &[f64]) -> io::Result<()> {
        if let Some(plot) = self.plots.last_mut() {
            plot.push(values);
        }
        Ok(())
    }
}

//! Work that neither holds the GIL nor keeps Ctrl-C waiting.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use chargespice::Observer;
use pyo3::prelude::*;

use crate::error;

pub const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// As much as the command's main thread has.
const STACK_BYTES: usize = 8 << 20;

/// Ends a run once Python no longer waits for it.
#[derive(Clone, Default)]
pub struct Stop(pub Arc<AtomicBool>);

impl Observer for Stop {
    fn progress(&mut self, _: f64) -> ControlFlow<()> {
        if self.0.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// Does `work` on a thread of its own, since not all of it reports progress. If a signal's handler
/// raises, so does this, at once, and the thread ends at its next report.
pub fn interruptibly<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(Stop) -> PyResult<T> + Send + 'static,
) -> PyResult<T> {
    let (stop, (sender, receiver)) = (Stop::default(), mpsc::channel());
    let watched = stop.clone();
    thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || drop(sender.send(work(watched))))?;
    py.detach(move || {
        loop {
            match receiver.recv_timeout(SIGNAL_INTERVAL) {
                Ok(result) => return result,
                Err(RecvTimeoutError::Timeout) => {
                    // A daemon thread may still be here when the interpreter shuts down.
                    let checked = Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()));
                    checked.inspect_err(|_| stop.0.store(true, Relaxed))?;
                }
                Err(panicked) => return Err(error::bug(panicked)),
            }
        }
    })
}

//! Shows a transient to the devices' inspectors.

use chargespice_engine::plugin::{Port, Reported};
use chargespice_engine::{Circuit, Inspectors, Segment, Transient};

use crate::run::trace::{Piece, Shape, Statistic, Trace};

/// How far past its end a transient is followed for an undecided inspector.
const LOOK_AHEAD_SECONDS: f64 = 1e7;
const LOOK_AHEAD_STEPS: usize = 2000;

/// The inspectors of one transient.
pub(super) struct Checks {
    inspectors: Inspectors,
    /// The ports whose extremes they want from within an envelope's cycles.
    peaks: Vec<Trace<'static>>,
}

impl Checks {
    pub fn new(circuit: &Circuit) -> Self {
        Self { inspectors: Inspectors::new(circuit), peaks: Vec::new() }
    }

    pub fn traces(&mut self) -> &mut [Trace<'static>] {
        self.peaks = self.inspectors.peaks().map(Trace::of).collect();
        &mut self.peaks
    }

    pub fn feed(&mut self, segment: &Segment, piece: &Piece) {
        let peaks = |port: Port| {
            let trace = self
                .peaks
                .iter()
                .find(|trace| piece.shape == Shape::Envelope && trace.plain() == Some(port))?;
            let (least, greatest) = (
                trace.statistic(piece, Statistic::Least)?,
                trace.statistic(piece, Statistic::Greatest)?,
            );
            // Only the ends are cycles that were simulated.
            Some((least.start.min(least.end), greatest.start.max(greatest.end)))
        };
        self.inspectors.observe(segment, &peaks);
    }

    /// Goes on from the end of the transient. A failure there only leaves the question open.
    pub fn look_ahead(&mut self, transient: &mut Transient) {
        let end = transient.time() + LOOK_AHEAD_SECONDS;
        transient.lift_step_limit();
        for _ in 0..LOOK_AHEAD_STEPS {
            if !self.inspectors.are_undecided() || transient.time() >= end {
                break;
            }
            let Ok(segment) = transient.step(end) else { break };
            self.inspectors.observe_past_end(&segment);
        }
    }

    pub fn conclude(&self) -> Vec<Reported> {
        self.inspectors.conclude()
    }
}

//! Shows a solution to the devices' inspectors, and keeps their findings.

use chargespice_engine::notation::short;
use chargespice_engine::plugin::{Port, Reported};
use chargespice_engine::{Circuit, Inspectors, Segment, Transient};

use super::Session;
use crate::Finding;
use crate::assemble::Assembled;
use crate::trace::{Piece, Shape, Statistic, Trace};

/// How far past its end a transient is followed for an undecided inspector: seconds, and steps.
const SEQUEL: (f64, usize) = (1e7, 2000);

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
        let end = transient.time() + SEQUEL.0;
        transient.lift_step_limit();
        for _ in 0..SEQUEL.1 {
            if !self.inspectors.are_undecided() || transient.time() >= end {
                break;
            }
            let Ok(segment) = transient.step(end) else { break };
            self.inspectors.foresee(&segment);
        }
    }

    pub fn conclude(&self) -> Vec<Reported> {
        self.inspectors.conclude()
    }
}

impl Session<'_, '_> {
    /// Checks an operating point, which may be one of a sweep.
    pub(super) fn check_point(
        &mut self,
        assembled: &Assembled,
        x: &[f64],
        swept: Option<(&str, f64)>,
    ) {
        let mut inspectors = Inspectors::new(&assembled.circuit);
        inspectors.observe_point(x);
        self.keep_findings(assembled, inspectors.conclude(), |finding| {
            let at = swept.map_or(String::new(), |(name, value)| {
                format!("at {name} = {}, ", short(value, 6))
            });
            Finding { time: None, message: at + &finding.message, ..finding }
        });
    }

    /// Of a fault that several analyses or points find, the first is kept, unless it is a
    /// transient that comes later.
    pub(super) fn keep_findings(
        &mut self,
        assembled: &Assembled,
        mut reported: Vec<Reported>,
        adapt: impl Fn(Finding) -> Finding,
    ) {
        reported.sort_by(|a, b| a.time.total_cmp(&b.time));
        let mut findings = Vec::new();
        for reported in reported {
            let finding = adapt(Finding::located(reported, assembled, self.job.netlist));
            let is_same =
                |known: &Finding| known.code == finding.code && known.element == finding.element;
            self.run.findings.retain(|known| {
                !(is_same(known) && known.time.is_none() && finding.time.is_some())
            });
            if !self.run.findings.iter().any(is_same) {
                findings.push(finding);
            }
        }
        self.run.findings.append(&mut findings);
    }
}

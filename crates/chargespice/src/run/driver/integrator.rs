//! The engine's three ways through time: single steps, replays of a settled cycle, and leaps.

use chargespice_engine::{
    Cycle, ElementId, Envelope, Failure, Oscillation, Replay, Segment, Transient, Unresolved,
};
use chargespice_netlist::{Diagnostic, Span};

use super::Method;
use super::gauge::CycleGauge;
use crate::build::Assembled;
use crate::run::measure::Demands;
use crate::run::trace::{Shape, Trace};

pub(super) enum Integrator<'a> {
    Steps(Box<Transient>),
    Replay(Box<Replay>),
    Envelope(Box<Envelope>, CycleGauge<'a>),
}

impl<'a> Integrator<'a> {
    pub fn new(transient: Transient, method: Method, followed: Vec<Trace<'a>>) -> Self {
        match method {
            Method::Steps => Self::Steps(Box::new(transient)),
            Method::Replay => Replay::new(Box::new(transient))
                .map_or_else(Self::Steps, |replay| Self::Replay(Box::new(replay))),
            Method::Envelope => {
                let (unknowns, demands) = (transient.unknowns().len(), Demands::default());
                let gauge = CycleGauge { traces: followed, unknowns, demands };
                Self::Envelope(Box::new(Envelope::new(transient, &gauge)), gauge)
            }
        }
    }

    pub fn transient(&self) -> &Transient {
        match self {
            Self::Steps(transient) => transient,
            Self::Replay(replay) => replay.transient(),
            Self::Envelope(envelope, _) => envelope.transient(),
        }
    }

    /// The time reached, and how near a later one must be to count as reached too.
    pub fn position(&self) -> (f64, f64) {
        match self {
            Self::Steps(transient) => (transient.time(), 0.0),
            Self::Replay(replay) => (replay.time(), 0.0),
            Self::Envelope(envelope, _) => (envelope.time(), envelope.period().unwrap_or(0.0)),
        }
    }

    /// Gives the next segment, its shape, and the real cycle that it is the mean of, if it is.
    pub fn step(&mut self, until: f64) -> Result<(Segment<'_>, Shape, Option<&Cycle>), Failure> {
        match self {
            Self::Steps(transient) => Ok((transient.step(until)?, Shape::Parabolic, None)),
            Self::Replay(replay) => Ok((replay.step(until)?, Shape::Parabolic, None)),
            Self::Envelope(envelope, gauge) => {
                let (start, is_restart) = (envelope.time(), envelope.step(until, gauge)?);
                Ok((envelope.segment(start, is_restart), Shape::Envelope, envelope.solved_cycle()))
            }
        }
    }

    /// Warnings of chatter, and at the `tran` card of an unstable orbit.
    pub fn warnings(
        &self,
        assembled: &Assembled,
        tran: Span,
    ) -> impl Iterator<Item = Diagnostic> + use<> {
        let chatter = self.transient().chatter().map(|chatter| {
            let (name, time) = (assembled.circuit.element_name(chatter.element), chatter.time);
            let outcome = if chatter.slides {
                "the results show only the mean of its chatter"
            } else {
                "it is left to chatter"
            };
            let message =
                format!("from t = {time:.4e} s, {name} undoes its own switching, so {outcome}");
            Diagnostic::at(assembled.card(chatter.element), message).hint("give it some hysteresis")
        });
        let instability = match self {
            Self::Steps(_) | Self::Replay(_) => None,
            Self::Envelope(envelope, _) => envelope.instability(),
        };
        let instability = instability.map(|seen| {
            let growth = seen.multiplier.map_or(String::new(), |factor| {
                format!(": a disturbance grows up to {factor:.2} times a cycle")
            });
            let message = format!(
                "at times from {:.4} s to {:.4} s there is no stable periodic orbit{growth}",
                seen.from, seen.to
            );
            let hint = "results there rest on samples of real cycles; .zoom shows the waveforms";
            Diagnostic::at(tran, message).hint(hint)
        });
        chatter.into_iter().chain(instability)
    }

    pub fn oscillation(&self) -> Option<&Oscillation> {
        match self {
            Self::Envelope(envelope, _) => envelope.oscillation(),
            _ => self.transient().oscillation(),
        }
    }

    pub fn unresolved(&self) -> Option<Unresolved> {
        match self {
            Self::Envelope(envelope, _) => envelope.unresolved(),
            _ => self.transient().unresolved(),
        }
    }

    pub fn force(&mut self, source: ElementId, value: f64) {
        match self {
            Self::Steps(transient) => transient.force(source, value),
            Self::Replay(_) => unreachable!("a simulation that is steered never replays"),
            Self::Envelope(envelope, _) => envelope.force(source, value),
        }
    }
}

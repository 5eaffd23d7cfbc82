//! Averaging over rhythms: bursts of a load, mains ripple, a charger that restarts by itself.
//!
//! Each rhythm has a layer of its own, from the fastest outwards. A layer samples one period with
//! whatever lies beneath it, and leaps over the periods until the next sample. This is projective
//! integration (Gear and Kevrekidis, 2003), with an exponential integrator for the long step
//! (Cox and Matthews, 2002). While no rhythm is worth it, the layers only pass the steps on.

mod beat_trial;
mod beats;
mod course;
mod drift;
mod free_running;
mod layer;
mod lead_in;
mod leap;
mod probe;
mod regime;
mod rhythm;
mod sample;
mod sampler;
mod scatter;
mod timers;
mod tolerance;
mod verdict;

pub use course::{Basis, Stride};
use course::{Course, Timed};
pub use free_running::FreeLeadIn;
use layer::Layer;
pub use lead_in::LeadIn;
pub use rhythm::Rhythms;
pub use sample::Sample;

use crate::circuit::ElementId;
use crate::envelope::{Envelope, Gauge};
use crate::error::Failure;
use crate::transient::Transient;
use crate::tuning::layer::MAX_STATES;

/// A transient that leaps over the periods of its rhythms, where solving each would take long.
pub struct Averager(Box<dyn Course>);

impl Averager {
    /// Follows `transient`, which has not stepped yet.
    pub fn new(transient: Transient, rhythms: &Rhythms, gauge: &dyn Gauge) -> Self {
        let is_small = transient.system.states().len() <= MAX_STATES;
        let base: Box<dyn Course> = match rhythms.has_envelope {
            true => Box::new(Timed::new(0.0, Envelope::new(transient, gauge))),
            false => Box::new(Timed::new(transient.time(), transient)),
        };
        let layers = rhythms.layers(base.transient().duration).filter(|_| is_small);
        Self(layers.fold(base, |inner, (rhythm, beats)| Box::new(Layer::new(inner, rhythm, beats))))
    }

    /// Advances by one stride. It passes `until` only to finish a cycle of the envelope.
    pub fn step(&mut self, until: f64, gauge: &dyn Gauge) -> Result<Stride<'_>, Failure> {
        self.0.advance(until, gauge)?;
        Ok(self.0.stride())
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.0.time()
    }

    /// The transient underneath.
    pub fn transient(&self) -> &Transient {
        self.0.transient()
    }

    /// The envelope underneath, if the circuit has a converter's clock.
    pub fn envelope(&self) -> Option<&Envelope> {
        self.0.envelope()
    }

    /// Whether any rhythm is being sampled, so that the next stride may be a leap over it.
    pub fn is_sampling(&self) -> bool {
        self.0.is_sampling()
    }

    /// Lets steps from now on be as long as the tolerance allows.
    pub fn lift_step_limit(&mut self) {
        self.0.transient_mut().lift_step_limit();
    }

    /// Holds an independent source at `value` from now on.
    pub fn force(&mut self, source: ElementId, value: f64) {
        self.0.force(source, value);
    }
}

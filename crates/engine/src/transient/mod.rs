//! Transient analysis: error-controlled steps, with restarts after corners and events.

mod chatter;
mod checkpoint;
mod control;
mod events;
mod offset;
mod recovery;
mod restart;
mod segment;
mod sensitivity;
mod stability;
mod start;
mod step;
mod tolerance;
mod tracking;
mod trbdf2;
mod trigger;

pub use chatter::Chatter;
pub use checkpoint::Checkpoint;
use control::StepControl;
pub(crate) use events::Events;
use recovery::Recovery;
use restart::{EventBudget, Restart};
pub use segment::{Parabola, Segment};
pub(crate) use sensitivity::{Injection, Sensitivity};
use stability::Stability;
use start::InitialState;
pub use start::Start;
pub(crate) use tolerance::Tolerance;
use trbdf2::Stepper;
use trigger::OwnRhythm;
pub(crate) use trigger::Trigger;

use crate::circuit::{Circuit, ElementId};
use crate::delay::Reach;
use crate::error::{Failure, Trouble, Unresolved};
use crate::options::{Options, Statistics};
use crate::poles::Oscillation;
use crate::system::System;

/// A transient analysis in progress. Each call of [`step`](Self::step) yields a segment.
pub struct Transient {
    pub(crate) system: System,
    pub(crate) duration: f64,
    /// Like every time here, it counts from the system's epoch.
    time: f64,
    stepper: Stepper,
    tolerance: Tolerance,
    control: StepControl,
    events: Events,
    event_budget: EventBudget,
    restart: Restart,
    recovery: Recovery,
    stability: Stability,
    own_rhythm: Option<OwnRhythm>,
    /// How far the delays let the next step go.
    reach: Reach,
}

impl Transient {
    /// Finds the state at time zero.
    pub fn new(circuit: &Circuit, options: &Options, start: &Start) -> Result<Self, Failure> {
        let InitialState { mut system, x, impulse } = start.state(circuit, options)?;
        system.histories = circuit.0.parts.delays.iter().map(|delay| delay.at_rest(&x)).collect();
        let hides_start = start.skip_operating_point || !start.initial.is_empty();
        let (tolerance, stepper) =
            (Tolerance::new(circuit, options, start.duration, &x), Stepper::new(&mut system, x));
        let control = StepControl::new(start, &system);
        Ok(Self {
            duration: start.duration,
            time: 0.0,
            stability: Stability::new(
                &system,
                start.duration,
                options.reltol,
                control.shortest(0.0),
            ),
            tolerance,
            stepper,
            control,
            events: Events::new(system.len()),
            event_budget: EventBudget::new(options.max_events),
            restart: Restart { is_due: true, has_event: false, impulse, hides_start },
            recovery: Recovery::default(),
            own_rhythm: None,
            reach: Reach { end: f64::INFINITY, is_corner: false },
            system,
        })
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.system.epoch + self.time
    }

    /// How long the run is meant to be.
    pub fn duration(&self) -> f64 {
        self.duration
    }

    pub(crate) fn offset(&self) -> f64 {
        self.time
    }

    /// The solution at that time.
    pub fn unknowns(&self) -> &[f64] {
        &self.stepper.x
    }

    /// How far each unknown has moved since the epoch.
    pub(crate) fn moved(&self) -> &[f64] {
        &self.stepper.moved
    }

    pub(crate) fn tolerance(&self) -> &Tolerance {
        &self.tolerance
    }

    /// The first time that a device waits for.
    pub(crate) fn deadline(&self) -> f64 {
        self.system.epoch + self.events.deadline()
    }

    /// Whether it is at a corner, or amid a change of modes.
    pub(crate) fn is_restart_due(&self) -> bool {
        self.restart.is_due
    }

    /// The last step, if it ran between these times.
    pub(crate) fn segment(&self, start: f64, end: f64) -> Segment<'_> {
        self.stepper.segment(start, end)
    }

    /// The same, with its times counted from its start.
    pub(crate) fn last_segment(&self) -> Segment<'_> {
        self.stepper.last_segment()
    }

    /// Gives the steps the tolerance of a clocked circuit while a trigger goes on firing with its period, or ends that.
    pub(crate) fn expect_cycles(&mut self, rhythm: Option<(Trigger, f64)>) {
        self.own_rhythm =
            rhythm.map(|(trigger, period)| OwnRhythm { trigger, period, silence: 0.0 });
        self.tolerance.has_many_cycles = false;
    }

    /// Whether the circuit had a growing pole when that was last looked for.
    pub(crate) fn is_growing(&self) -> bool {
        self.stability.is_growing()
    }

    /// Leaves ringing to the local error, or follows it again.
    pub(crate) fn ignore_ringing(&mut self, ignores: bool) {
        self.stability.ignores_ringing = ignores;
    }

    /// Tightens the tolerance until the next resumption.
    pub(crate) fn tighten(&mut self) {
        self.tolerance.tighten(&self.stepper.x);
    }

    /// The longest step that the devices allow.
    pub(crate) fn longest_step(&self, time: f64) -> f64 {
        self.system.longest_step(time)
    }

    pub(crate) fn sensitivity(&self) -> &Sensitivity {
        &self.stepper.sensitivity
    }

    pub(crate) fn sensitivity_mut(&mut self) -> &mut Sensitivity {
        &mut self.stepper.sensitivity
    }

    /// Lets steps from now on be as long as the tolerance allows.
    pub fn lift_step_limit(&mut self) {
        self.control.max_step = f64::INFINITY;
        self.make_corner();
    }

    /// Holds an independent source at `value` from now on.
    pub fn force(&mut self, source: ElementId, value: f64) {
        self.system.forced.retain(|(known, _)| *known != source);
        self.system.forced.push((source, value));
        self.make_corner();
    }

    /// Has the next step restart here, and look for the next corner.
    fn make_corner(&mut self) {
        (self.control.corner, self.restart.is_due) = (self.time, true);
    }

    /// The work done so far.
    pub fn statistics(&self) -> Statistics {
        self.system.statistics
    }

    /// The first device that chattered, if any did.
    pub fn chatter(&self) -> Option<Chatter> {
        self.recovery.chatter
    }

    /// The first oscillation that grew by itself, if any did.
    pub fn oscillation(&self) -> Option<&Oscillation> {
        self.stability.oscillation.as_ref()
    }

    /// The first thing that the steps have not followed, if there is any.
    pub fn unresolved(&self) -> Option<Unresolved> {
        self.stability.unresolved.or(self.recovery.unresolved)
    }

    /// Whether it has met nothing that the user must be told of.
    pub(crate) fn is_regular(&self) -> bool {
        self.chatter().is_none() && self.oscillation().is_none() && self.unresolved().is_none()
    }

    /// Advances by one segment, which ends at `until` or before. `until` must lie ahead.
    pub fn step(&mut self, until: f64) -> Result<Segment<'_>, Failure> {
        if self.restart.is_due && self.shortest_step() > self.control.shortest(0.0) {
            self.move_epoch();
        }
        let epoch = self.system.epoch;
        let segment = self.advance(until - epoch)?;
        let end = if segment.end >= until - epoch { until } else { epoch + segment.end };
        Ok(Segment { start: epoch + segment.start, end, ..segment })
    }

    /// The same, with times counted from the epoch.
    pub(crate) fn advance(&mut self, until: f64) -> Result<Segment<'_>, Failure> {
        let start = self.time;
        self.look_into_delays();
        let is_sliver = self.target(until) - start < self.shortest_step();
        let checks_slide = self.recovery.slide_check.is_some_and(|time| self.time() >= time);
        if self.restart.is_due || is_sliver || checks_slide {
            self.take_restart(until, false)?;
        } else if !self.integrate(until)? {
            self.take_restart(until, true)?;
        }
        self.system.statistics.steps += 1;
        let segment = self.stepper.segment(start, self.time);
        if let Some(rhythm) = &mut self.own_rhythm {
            self.tolerance.has_many_cycles =
                rhythm.follow(&segment) && !self.stability.is_ringing();
        }
        self.tolerance.follow(&self.stepper.x);
        let System { circuit, histories, epoch, .. } = &mut self.system;
        for (delay, past) in circuit.0.parts.delays.iter().zip(histories) {
            delay.record(past, &segment, *epoch);
        }
        self.restart.is_due |= self.reach.is_corner && self.time >= self.reach.end;
        Ok(segment)
    }

    fn look_into_delays(&mut self) {
        let (now, epoch) = (self.time(), self.system.epoch);
        // A history counts from the start of the run, so its times are coarser than the steps'.
        let shortest = 2.0 * self.control.shortest(now);
        let delays = self.system.circuit.0.parts.delays.iter().zip(&self.system.histories);
        let reaches = delays.map(|(delay, past)| {
            // A step's tolerance grows with the circuit's largest voltage, and could hide an edge.
            let (output, tolerance) = (delay.output.index(), &self.tolerance);
            past.reach(now, shortest, |size| tolerance.of(output, size).min(tolerance.step[output]))
        });
        if let Some(nearest) = reaches.min_by(|a, b| a.end.total_cmp(&b.end)) {
            self.reach = Reach { end: nearest.end - epoch, ..nearest };
        }
    }

    /// The next time that a step must not pass.
    fn target(&self, until: f64) -> f64 {
        until.min(self.control.corner).min(self.events.deadline()).min(self.reach.end)
    }

    fn shortest_step(&self) -> f64 {
        self.control.shortest(self.time)
    }

    fn fail(&self, trouble: Trouble) -> Failure {
        trouble.into_failure(&self.system.circuit, Some(self.time()))
    }
}

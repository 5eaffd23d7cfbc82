//! Transient analysis: choosing steps, and restarting after corners and events.

mod checkpoint;
mod events;
mod pacing;
mod segment;
mod sensitivity;
mod start;
mod tolerance;
mod trbdf2;

pub use checkpoint::Checkpoint;
pub(crate) use events::Events;
use pacing::Pacing;
pub use segment::{Parabola, Segment};
pub(crate) use sensitivity::{Injection, Sensitivity};
use start::InitialState;
pub use start::Start;
pub(crate) use tolerance::Tolerance;
use trbdf2::Stepper;

use crate::circuit::{Circuit, ElementId};
use crate::error::{Cause, Failure, Trouble};
use crate::extremes::place_of_largest;
use crate::options::{Options, Statistics};
use crate::plugin::{Conditions, Unknown};
use crate::system::{MAX_MODE_ROUNDS, System};

/// A restart lasts this share of the last step, and of `RESTART_SCALE` at most: short enough to
/// pass for an instant, yet long enough that `C / h` does not swamp the conductances.
const RESTART_SHARE: f64 = 1e-4;
const RESTART_SCALE: f64 = 1e-6;
/// After this many rejections in a row the rates are suspect, and a restart measures them anew.
const REJECTIONS_BEFORE_RESTART: u32 = 4;
/// That restart lasts at least this share of the resolution. In less, taking the last step's
/// error out of an inductor that a diode has cut off would need kilovolts.
const RESCUE_SHARE: f64 = 1e-4;
/// The most Euler steps in one restart.
const EULER_STEPS: usize = 4;
/// So many good steps, each shorter than the last, follow an error that no step can shrink.
const SPIRAL_STEPS: u32 = 60;
/// Failed steps in a row, each bridged by a restart, after which the run is given up.
const MAX_RESCUES: u32 = 200;

/// No real circuit has this many volts or amperes.
const ABSURD: f64 = 1e9;

/// A device had no consistent mode, and was left to flip at a limited rate.
#[derive(Clone, Copy, Debug)]
pub struct Chatter {
    /// The device.
    pub element: ElementId,
    /// When it began.
    pub time: f64,
}

/// A transient analysis in progress. Each call of [`step`](Self::step) yields a segment.
pub struct Transient {
    pub(crate) system: System,
    stepper: Stepper,
    tolerance: Tolerance,
    events: Events,
    pub(crate) duration: f64,
    max_events: u64,
    resolution: f64,
    max_step: f64,
    step_floor: f64,

    /// Like every time here, it counts from the system's epoch.
    time: f64,
    /// The length to try for the next step.
    next_step: f64,
    corner: f64,
    /// The longest step that the user and the devices allow until `corner`.
    longest_step: f64,
    /// Charge still to be added by the next restart.
    impulse: Vec<f64>,
    /// Whether the initial state may not satisfy the equations, and is not to be shown.
    hides_start: bool,
    must_restart: bool,
    event_is_due: bool,
    /// The least length of a restart, which grows while the modes find no rest.
    dwell: f64,
    rescues: u32,
    /// How many steps in a row have asked for a shorter one, and the length of the first.
    spiral: (u32, f64),
    /// The time and the count of events at the last corner.
    last_corner: (f64, u64),
    chatter: Option<Chatter>,
    runaway: Option<(Unknown, f64)>,
}

impl Transient {
    /// Finds the state at time zero.
    pub fn new(circuit: &Circuit, options: &Options, start: &Start) -> Result<Self, Failure> {
        let InitialState { mut system, x, impulse } = start.state(circuit, options)?;
        Ok(Self {
            tolerance: Tolerance::new(circuit, options, start.duration, &x),
            stepper: Stepper::new(&mut system, x),
            events: Events::new(system.len()),
            system,
            duration: start.duration,
            max_events: options.max_events,
            resolution: start.resolution,
            max_step: start.max_step,
            step_floor: start.step_floor(circuit),
            time: 0.0,
            next_step: start.resolution,
            corner: 0.0,
            longest_step: start.max_step,
            impulse,
            hides_start: start.skip_operating_point || !start.initial.is_empty(),
            must_restart: true,
            event_is_due: false,
            dwell: 0.0,

            rescues: 0,
            spiral: (0, 0.0),
            last_corner: (0.0, 0),
            chatter: None,
            runaway: None,
        })
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.system.epoch + self.time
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

    /// Whether a device waits for a time.
    pub(crate) fn has_deadline(&self) -> bool {
        self.events.deadline().is_finite()
    }

    /// Tightens the tolerance until the next resumption.
    pub(crate) fn sharpen(&mut self) {
        self.tolerance.sharpen(&self.stepper.x);
    }

    /// The longest step that the devices allow.
    pub(crate) fn longest_step(&self, time: f64) -> f64 {
        self.system.longest_step(time)
    }

    /// Starts or stops carrying the sensitivity to these states.
    pub(crate) fn track(&mut self, states: Option<&[usize]>) {
        self.stepper.tracks_sensitivity = states.is_some();
        states.into_iter().for_each(|states| self.stepper.sensitivity.reset(&self.system, states));
    }

    pub(crate) fn sensitivity(&self) -> &Sensitivity {
        &self.stepper.sensitivity
    }

    pub(crate) fn sensitivity_mut(&mut self) -> &mut Sensitivity {
        &mut self.stepper.sensitivity
    }

    /// Lets steps from now on be as long as the tolerance allows.
    pub fn lift_step_limit(&mut self) {
        (self.max_step, self.corner, self.must_restart) = (f64::INFINITY, self.time, true);
    }

    /// Holds an independent source at `value` from now on.
    pub fn force(&mut self, source: ElementId, value: f64) {
        self.system.forced.retain(|(known, _)| *known != source);
        self.system.forced.push((source, value));
        (self.corner, self.must_restart) = (self.time, true);
    }

    /// The work done so far.
    pub fn statistics(&self) -> Statistics {
        self.system.statistics
    }

    /// The first device that chattered, if any did.
    pub fn chatter(&self) -> Option<Chatter> {
        self.chatter
    }

    /// The first unknown that grew without bound, and when. What follows it means nothing.
    pub fn runaway(&self) -> Option<(Unknown, f64)> {
        self.runaway
    }

    /// Advances by one segment, which ends at `until` or before. `until` must lie ahead.
    pub fn step(&mut self, until: f64) -> Result<Segment<'_>, Failure> {
        let epoch = self.system.epoch;
        let segment = self.advance(until - epoch)?;
        let end = if segment.end >= until - epoch { until } else { epoch + segment.end };
        Ok(Segment { start: epoch + segment.start, end, ..segment })
    }

    /// The same, with times counted from the epoch.
    pub(crate) fn advance(&mut self, until: f64) -> Result<Segment<'_>, Failure> {
        let start = self.time;
        let is_sliver = self.target(until) - start < self.shortest_step();
        if self.must_restart || is_sliver {
            self.restart(until, 0.0)?;
        } else if !self.integrate(until)? {
            self.restart(until, RESCUE_SHARE * self.resolution.min(RESTART_SCALE))?;
        }
        self.system.statistics.steps += 1;
        self.tolerance.follow(&self.stepper.x);
        Ok(self.stepper.segment(start, self.time))
    }

    /// The next time that a step must not pass.
    fn target(&self, until: f64) -> f64 {
        until.min(self.corner).min(self.events.deadline())
    }

    /// The shortest step that the clock can still tell apart well.
    fn shortest_step(&self) -> f64 {
        (32.0 * f64::EPSILON * self.time).max(self.step_floor)
    }

    fn fail(&self, trouble: Trouble) -> Failure {
        trouble.into_failure(&self.system.circuit, Some(self.time()))
    }

    /// Takes one error-controlled step, or returns `false` if a restart must come first.
    fn integrate(&mut self, until: f64) -> Result<bool, Failure> {
        let target = self.target(until);
        let follows_restart = self.stepper.segment(0.0, 0.0).is_restart;
        let mut pacing = Pacing::new(follows_restart, self.system.has_costly_factors());
        for rejections in 0.. {
            let (wanted, gap) = (self.next_step.min(self.longest_step), target - self.time);
            let end = match gap / wanted {
                ..=1.0 => target,
                ..=2.0 => self.time + 0.5 * gap,
                _ => self.time + wanted,
            };
            // Rounding must not make the same step look like another, which needs new factors.
            let h = if (end - self.time - wanted).abs() <= 1e-9 * wanted {
                wanted
            } else {
                end - self.time
            };
            let is_shortest = h <= 2.0 * self.shortest_step();
            let (factor, trouble) =
                match self.stepper.attempt(&mut self.system, &self.tolerance, self.time, h) {
                    Ok(error) => {
                        let error = error / self.tolerance.slack(h);
                        if error <= 1.0 {
                            self.next_step = h * pacing.after_success(error, rejections == 0);
                            self.accept(end);
                            self.watch_for_spiral(h);
                            return Ok(true);
                        }
                        if rejections > 0 || self.rescues > 0 {
                            self.stepper.allow_for_rounding(&mut self.system, &mut self.tolerance);
                        }
                        (
                            pacing.after_refusal(h, error),
                            Trouble::new(Cause::StepTooSmall, self.stepper.worst()),
                        )
                    }
                    Err(trouble) => {
                        self.system.load_exactly(&self.stepper.x, Conditions::at(self.time));
                        (0.2, trouble)
                    }
                };
            self.system.statistics.rejected_steps += 1;
            self.next_step = (h * factor).max(self.shortest_step());
            if is_shortest {
                // Something jumps here. Backward Euler can step across what cannot be resolved.
                self.note_runaway();
                self.rescues += 1;
                if self.rescues > MAX_RESCUES {
                    return Err(self.fail(trouble));
                }
                self.lengthen_dwell(self.shortest_step());
                break;
            }
            if rejections + 1 >= REJECTIONS_BEFORE_RESTART && !follows_restart {
                break;
            }
        }
        Ok(false)
    }

    /// Moves to `end`, or to the first event before it.
    fn accept(&mut self, end: f64) {
        let h = end - self.time;
        self.stepper.accept(&self.system, h);
        let segment = self.stepper.segment(self.time, end);
        let event = self.system.has_modes().then(|| self.events.locate(&self.system, &segment));
        let (start, event) = (self.time, event.flatten());
        self.time = event.map_or(end, |fraction| segment.time(fraction));
        if let Some(fraction) = event {
            self.stepper.cut(&mut self.system, fraction, self.time);
            self.event_is_due = true;
        } else if h > 100.0 * self.dwell {
            (self.dwell, self.rescues) = (0.0, 0);
        }
        if self.stepper.tracks_sensitivity {
            event.into_iter().for_each(|fraction| self.stepper.sensitivity.cut(fraction));
            self.stepper.sensitivity.accept(start, self.time);
            if let Some(fraction) = event {
                let (segment, sensitivity) =
                    (self.stepper.segment(start, self.time), &self.stepper.sensitivity);
                let delays = self.events.delays(
                    &self.system,
                    &segment,
                    sensitivity.unknowns(),
                    sensitivity.width,
                );
                self.stepper.note_event(delays, fraction);
            }
        }
        self.must_restart = self.event_is_due || self.time >= self.corner;
    }

    fn watch_for_spiral(&mut self, h: f64) {
        let (count, first) = self.spiral;
        self.spiral = if self.next_step < h {
            (count + 1, if count == 0 { h } else { first })
        } else {
            (0, 0.0)
        };
        if self.spiral.0 == SPIRAL_STEPS {
            (self.next_step, self.must_restart, self.spiral) = (first, true, (0, 0.0));
        }
        self.next_step = self.next_step.max(self.shortest_step());
    }

    fn note_runaway(&mut self) {
        let largest = place_of_largest(self.stepper.x.iter().map(|x| x.abs()));
        let (last, time) = (self.stepper.segment(0.0, 0.0), self.time());
        let curve = last.curve_at(largest);
        if !last.is_restart && curve.end.abs() > curve.start.abs().max(ABSURD) {
            self.runaway.get_or_insert((Unknown(largest as u32), time));
        }
    }

    fn lengthen_dwell(&mut self, from: f64) {
        self.dwell = (2.0 * self.dwell.max(from)).min(self.resolution);
    }

    /// Crosses a corner or an event in a very short backward Euler step, which finds the modes,
    /// the unknowns and the rates that go with the stored charges.
    fn restart(&mut self, until: f64, at_least: f64) -> Result<(), Failure> {
        if self.event_is_due {
            self.take_event()?;
        }
        if self.time + self.shortest_step() >= self.corner {
            self.pass_corner();
        }
        let room = until.min(self.corner) - self.time;
        let scale = self.next_step.min(room).min(RESTART_SCALE);
        let mut h = (RESTART_SHARE * scale).max(self.dwell).max(self.shortest_step()).max(at_least);

        self.stepper.begin_restart();
        while let Err(trouble) = self.settle_modes(h.min(0.25 * room), until, at_least > 0.0) {
            // A longer step is better conditioned, and may pass a point that has no solution.
            h *= 30.0;
            if h > room.min(self.resolution) {
                return Err(self.fail(trouble));
            }
            self.system.load_exactly(&self.stepper.x, Conditions::at(self.time));
        }
        if std::mem::take(&mut self.hides_start) {
            self.stepper.forget_jump();
            self.tolerance.reset(&self.stepper.x);
        }
        self.event_is_due = self.events.is_due(&self.system, &self.stepper.x, self.time);
        self.must_restart = self.event_is_due || self.time >= self.corner;
        self.next_step = (0.2 * self.next_step.min(room)).max(self.shortest_step());
        Ok(())
    }

    fn take_event(&mut self) -> Result<(), Failure> {
        let (conditions, watch) = (Conditions::at(self.time), self.events.spare_watch());
        let changed = self.system.change_modes(&self.stepper.x, conditions, watch, 0);
        self.system.statistics.events += 1;
        let count = self.system.statistics.events - self.last_corner.1;
        match changed {
            // A clock makes events as a source makes corners: as many as the user asked for.
            Some(_) if count > self.max_events && self.system.clock(self.time()).is_some() => {
                self.last_corner = (self.time, self.system.statistics.events);
                Ok(())
            }
            Some(element) if count > self.max_events => {
                let interval = (self.time - self.last_corner.0) / count as f64;
                let cause = Cause::TooManyEvents { interval };
                Err(Failure::of(&self.system.circuit, element, cause, Some(self.time())))
            }
            _ => Ok(()),
        }
    }

    fn pass_corner(&mut self) {
        let after = self.time + self.shortest_step();
        self.corner = self.system.next_corner(after);
        self.longest_step = self.longest_step(self.system.epoch + after).min(self.max_step);
        self.last_corner = (self.time, self.system.statistics.events);
    }

    /// Repeats an Euler step of `h` from the same charges until the modes agree with its result.
    fn settle_modes(&mut self, h: f64, until: f64, is_rescue: bool) -> Result<(), Trouble> {
        let end = (self.time + h).max(self.time.next_up()).min(until);
        let span = (end, end - self.time);
        for round in 0.. {
            let x = self.stepper.attempt_euler(
                &mut self.system,
                &self.tolerance,
                span,
                &self.impulse,
            )?;
            let watch = self.events.spare_watch();
            if round > MAX_MODE_ROUNDS {
                self.lengthen_dwell(h);
                break;
            }
            match self.system.change_modes(x, Conditions::at(end), watch, round) {
                None => break,
                Some(element) if round == MAX_MODE_ROUNDS => {
                    let time = self.time();
                    self.chatter.get_or_insert(Chatter { element, time });
                }
                Some(_) => {}
            }
        }
        let mut jumped = self.stepper.accept_euler(&mut self.system, &self.tolerance, span);
        self.impulse.fill(0.0);
        self.time = end;

        // A jump in a charge shows as an impulse in the rates; a further step sees them plain.
        for _ in 1..if is_rescue { EULER_STEPS } else { 2 } {
            let span = (self.time + span.1, span.1);
            if !jumped
                || span.0 > until.min(self.corner)
                || self
                    .stepper
                    .attempt_euler(&mut self.system, &self.tolerance, span, &self.impulse)
                    .is_err()
            {
                break;
            }
            jumped = self.stepper.accept_euler(&mut self.system, &self.tolerance, span);
            self.time = span.0;
        }
        Ok(())
    }
}

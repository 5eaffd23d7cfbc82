//! Envelope following (Petzold, 1981): simulates single clock cycles in full, and leaps over
//! the millions between them.
//!
//! No topology is recognised and nothing is averaged by formula. Where no clock runs, this is
//! an ordinary transient.

pub(crate) mod clocks;
mod cycle;
mod floquet;
mod history;
mod leap;
mod orbit;
mod power;
mod projection;
mod replay;
mod shooting;
mod tolerance;
mod unstable;
mod window;

pub use cycle::Cycle;
use history::{History, Node, have_same_switches};
pub use orbit::Orbit;
use projection::{Headway, Projection};
pub use replay::Replay;
use shooting::Shooter;
pub(crate) use shooting::multipliers;
use tolerance::LeapTolerance;
pub use unstable::Instability;
use unstable::Unstable;

use crate::circuit::ElementId;
use crate::error::{Failure, Unresolved};
use crate::plugin::{Clock, Conditions};
use crate::poles::Oscillation;
use crate::system::Pace;
use crate::transient::{Checkpoint, Events, Parabola, Segment, Transient};
use crate::tuning::leap::*;

/// Makes numbers of a cycle, which the envelope then carries along with the unknowns' means.
pub trait Gauge {
    /// How many numbers.
    fn count(&self) -> usize;
    /// The numbers for a cycle.
    fn over_cycle(&self, cycle: &Cycle, numbers: &mut [f64]);
    /// The numbers for a segment. One of means has its own numbers after the unknowns.
    fn over_segment(&self, segment: &Segment, numbers: &mut [f64]);
    /// Takes in the extremes of a further cycle, when no two are alike.
    fn widen(&self, cycle: &Cycle, numbers: &mut [f64]);
    /// Takes another cycle's `numbers` into the `whole`, in whose means they have this `share`.
    fn blend(&self, whole: &mut [f64], numbers: &[f64], share: f64);
    /// Whether the number at this place is a least or a greatest value.
    fn is_extreme(&self, place: usize) -> bool;
    /// A number that changes when a watched waveform gets to the other side of its level, or `None`
    /// if one reaches its level within the period. No leap over a rhythm passes such a change.
    fn sides(&self, numbers: &[f64]) -> Option<u64>;
    /// The next time from `time` on whose period of a rhythm must be solved, and not leapt over.
    fn next_detail(&self, time: f64) -> f64;
    /// The numbers for an instant at which no clock runs.
    fn at_instant(&self, time: f64, x: &[f64], numbers: &mut [f64]);
}

/// A transient that yields cycle averages while a clock runs.
pub struct Envelope {
    transient: Transient,
    shooter: Shooter,
    history: History,
    tolerance: LeapTolerance,
    events: Events,
    /// The clock and the tick that the transient is at, if it is at one.
    tick: Option<(Clock, f64)>,
    /// Cycles in the next leap.
    next_leap: f64,
    /// Cycles to simulate singly before the next try at a leap, and after the next failure.
    pause: (u64, u64),
    /// The next corner of a source.
    corner: f64,
    /// The last corner or change of mode, which may have set something ringing.
    disturbed_at: f64,
    /// The last segment's three points.
    points: [Vec<f64>; 3],
    /// Whether it was one cycle, solved in full.
    is_single_cycle: bool,
    /// Whether no segment leads up to the present.
    is_fresh: bool,
    unstable: Unstable,
    headway: Headway,
    projection: Option<Projection>,
    /// The time reached, while the transient is ahead of it.
    handed_on: Option<f64>,
    unresolved: Option<Unresolved>,
}

impl Envelope {
    /// Follows `transient`, which has not stepped yet.
    pub fn new(transient: Transient, gauge: &dyn Gauge) -> Self {
        let len = transient.unknowns().len();
        Self {
            shooter: Shooter::new(len),
            history: History::default(),
            tolerance: LeapTolerance::new(&transient),
            events: Events::new(len),
            tick: None,
            next_leap: SHORTEST,
            pause: (0, 0),
            corner: 0.0,
            disturbed_at: 0.0,
            points: [(); 3].map(|()| vec![0.0; len + gauge.count()]),
            is_single_cycle: false,
            is_fresh: true,
            unstable: Unstable::default(),
            headway: Headway::default(),
            projection: None,
            handed_on: None,
            unresolved: None,
            transient,
        }
    }

    /// The transient underneath.
    pub fn transient(&self) -> &Transient {
        &self.transient
    }

    pub(crate) fn transient_mut(&mut self) -> &mut Transient {
        &mut self.transient
    }

    /// The next time that a device waits for, other than a tick. A projection cannot be left midway.
    pub(crate) fn deadline(&self) -> f64 {
        match (&self.projection, self.tick) {
            (Some(_), _) => self.time(),
            (None, Some(_)) => self.events.deadline(),
            (None, None) => self.transient.deadline(),
        }
    }

    /// Goes on with the modes of `from`, but from the unknowns `x` at the tick nearest to `time`.
    pub(crate) fn resume(&mut self, from: &Checkpoint, time: f64, x: &[f64]) {
        self.transient.resume_at(from, time, x);
        let nearest = |clock: Clock| (clock, clock.ticks_before(time.into(), -0.5 * clock.period));
        self.tick = self.transient.system.clock(time).map(nearest);
        (self.projection, self.handed_on, self.is_fresh) = (None, None, true);
        self.corner = self.time();
        self.transient.rebase(self.corner);
        self.note_disturbance();
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        let at_tick = self.tick.map(|(clock, tick)| clock.tick(tick));
        self.handed_on.or(at_tick).unwrap_or(self.transient.time())
    }

    /// Notes that its waveform is now averaged over this `period`.
    pub(crate) fn note_averaging(&mut self, period: f64) {
        self.tolerance.averaged_period = self.tolerance.averaged_period.max(period);
    }

    /// The largest ripple that an unknown has had within a cycle.
    pub(crate) fn ripple(&self, unknown: usize) -> f64 {
        self.tolerance.ripples[unknown]
    }

    /// The next corner of a source that is slower than the clock.
    pub(crate) fn next_corner(&self) -> f64 {
        self.corner
    }

    /// The length of a cycle, while a clock runs.
    pub fn period(&self) -> Option<f64> {
        self.tick.map(|(clock, _)| clock.period)
    }

    /// Holds an independent source at `value` from now on.
    pub fn force(&mut self, source: ElementId, value: f64) {
        self.transient.force(source, value);
        self.corner = self.time();
    }

    /// Where the orbit was unstable, if it was.
    pub fn instability(&self) -> Option<Instability> {
        self.unstable.instability
    }

    /// The first oscillation that grew by itself, if any did.
    pub fn oscillation(&self) -> Option<&Oscillation> {
        self.unstable.oscillation.as_ref().or(self.transient.oscillation())
    }

    /// The first thing that was not followed, if there is any.
    pub fn unresolved(&self) -> Option<Unresolved> {
        self.unresolved.or(self.transient.unresolved())
    }

    /// Whether every cycle so far has been like its neighbours, with nothing growing between them.
    pub(crate) fn is_regular(&self) -> bool {
        let Unstable { instability, oscillation, orbit, .. } = &self.unstable;
        let is_stable = instability.is_none() && oscillation.is_none() && orbit.is_none();
        is_stable
            && !self.unstable.is_on_trial()
            && self.projection.is_none()
            && self.unresolved.is_none()
    }

    /// The cycle behind the last segment, if that was a single one.
    pub fn solved_cycle(&self) -> Option<&Cycle> {
        self.is_single_cycle.then_some(&self.shooter.cycle)
    }

    /// The last segment, which began at `start`.
    pub fn segment(&self, start: f64, is_restart: bool) -> Segment<'_> {
        Segment::new(start, self.time(), is_restart, self.points.each_ref().map(Vec::as_slice))
    }

    /// Advances by one [`segment`](Self::segment), whose points are the unknowns' means followed by
    /// the gauge's numbers, and tells if it is a restart. It passes `until` only to finish a cycle.
    pub fn step(&mut self, until: f64, gauge: &dyn Gauge) -> Result<bool, Failure> {
        self.points.swap(0, 2);
        self.is_single_cycle = false;
        let start = self.time();
        let has_cycles = self.projection.is_some() || self.tick.is_some();
        // Cycles use the transient's tracking for themselves.
        let Some(mut tracked) = has_cycles.then(|| self.transient.pause_tracking()).flatten()
        else {
            return self.step_untracked(until, gauge);
        };
        let outcome = self.step_untracked(until, gauge);
        let Shooter { states, cycle, change_slopes, .. } = &self.shooter;
        if !change_slopes.is_empty() {
            let cycles = (self.time() - start) / cycle.period;
            tracked.transform(states, |columns| self.shooter.carry(columns, cycles));
        }
        self.transient.resume_tracking(&tracked);
        outcome
    }

    fn step_untracked(&mut self, until: f64, gauge: &dyn Gauge) -> Result<bool, Failure> {
        if self.step_by_projection(until, gauge)? {
            return Ok(false);
        }
        let is_restart = self.step_on_orbit(until, gauge)?;
        let (now, work) = (self.time(), self.transient.system.work());
        if self.follow_trial() {
            self.headway.restart(now, work);
            self.headway.bring_forward(&self.transient.system);
        }
        let may_project = self.projection.is_none() && !self.unstable.is_undecided();
        if let Some((clock, _)) = self.tick.filter(|_| may_project)
            && self.headway.is_too_slow(
                &self.transient.system,
                now,
                self.corner.min(self.transient.duration.max(until)),
            )
        {
            self.projection = Some(Projection::new(clock, work));
        }
        Ok(is_restart)
    }

    /// Hands on the next segment of a projection, if one is under way and has room.
    fn step_by_projection(&mut self, until: f64, gauge: &dyn Gauge) -> Result<bool, Failure> {
        let Some(mut projection) = self.projection.take() else { return Ok(false) };
        let now = self.time();
        if projection.pending.is_empty() {
            self.handed_on = None;
            if projection.is_over || now >= self.corner {
                self.headway.restart(now, self.transient.system.work());
                return Ok(false);
            }
            let limit = self.horizon(until);
            if self.project(&mut projection, limit, gauge)? {
                self.tick = None;
                self.history.clear();
            }
        }
        let next = projection.pending.pop_front();
        self.projection = Some(projection);
        let Some((end, output)) = next else { return Ok(false) };
        (self.handed_on, self.points[2]) = (Some(end), output);
        self.join_linearly();
        Ok(true)
    }

    /// The time that no leap may pass.
    fn horizon(&self, until: f64) -> f64 {
        let now = self.time();
        until.min(self.corner).min(now + self.transient.longest_step(now))
    }

    fn step_on_orbit(&mut self, until: f64, gauge: &dyn Gauge) -> Result<bool, Failure> {
        let start = self.time();
        let clock = self.transient.system.clock(start);
        if self.tick.map(|(clock, _)| clock) != clock {
            self.note_disturbance();
            let tick = clock.map(|clock| (clock, clock.ticks_before(start.into(), 0.0)));
            self.tick = tick.filter(|&(clock, tick)| clock.tick(tick) == start);
        }
        let is_restart = match self.tick {
            Some((clock, tick)) => {
                self.step_by_cycles(clock, tick, until, gauge).map(|()| false)?
            }
            None => self.step_plainly(clock, until, gauge)?,
        };
        if std::mem::take(&mut self.is_fresh) && self.tick.is_some() {
            self.points[0] = self.points[2].clone();
            self.points[1] = self.points[2].clone();
        }
        Ok(is_restart)
    }

    /// An ordinary step, up to the first tick if a clock has started. Tells if it is a restart.
    fn step_plainly(
        &mut self,
        clock: Option<Clock>,
        until: f64,
        gauge: &dyn Gauge,
    ) -> Result<bool, Failure> {
        let now = self.transient.time();
        let next_tick = clock.map(|clock| (clock, clock.ticks_before(now.into(), 0.0) + 1.0));
        let until = next_tick.map_or(until, |(clock, tick)| until.min(clock.tick(tick)));
        let segment = self.transient.step(until)?;
        let fractions = [0.0, Parabola::INNER, 1.0];
        for ((point, x), fraction) in self
            .points
            .iter_mut()
            .zip(segment.points())
            .zip(fractions)
            .skip(usize::from(!self.is_fresh))
        {
            point[..x.len()].copy_from_slice(x);
            gauge.at_instant(segment.time(fraction), x, &mut point[x.len()..]);
        }
        let is_restart = segment.is_restart;
        self.tick = next_tick.filter(|&(clock, tick)| segment.end >= clock.tick(tick));
        if is_restart {
            self.join_linearly();
        }
        Ok(is_restart)
    }

    fn join_linearly(&mut self) {
        let [first, inner, last] = &mut self.points;
        for ((inner, &first), &last) in inner.iter_mut().zip(&*first).zip(&*last) {
            *inner = Parabola::line(first, last).at(Parabola::INNER);
        }
    }

    fn step_by_cycles(
        &mut self,
        clock: Clock,
        tick: f64,
        until: f64,
        gauge: &dyn Gauge,
    ) -> Result<(), Failure> {
        let now = clock.tick(tick);
        if now >= self.corner {
            self.note_disturbance();
            self.corner = self.transient.system.next_slow_corner(now, clock.period);
            self.headway.restart(now, self.transient.system.work());
        }
        // A leap that was cut short at an event has left its last node in the future.
        if self.history.last_tick().is_some_and(|last| self.take_slow_event(now) || last > tick) {
            self.note_disturbance();
        }
        let limit = self.horizon(until).min(self.events.deadline());
        self.transient.ignore_ringing(self.tolerance.scatters(&self.points[0]));
        let is_clear = !self.transient.is_growing();
        if is_clear
            && self.history.nodes().is_some()
            && self.history.last_tick() == Some(tick)
            && self.pause.0 == 0
        {
            let limit = clock.ticks_before(limit.into(), 0.0);
            if self.leap(clock, limit, gauge)? {
                self.pause.1 /= 2;
                return Ok(());
            }
            if limit - tick >= 2.0 * SHORTEST {
                self.pause =
                    (self.pause.1, (2 * self.pause.1 + BACK_OFF_CYCLES).min(MAX_BACK_OFF_CYCLES));
            }
        }

        let has_room =
            is_clear && clock.tick(tick + SHORTEST) <= limit && !self.unstable.is_on_trial();
        let tick = if self.unstable.orbit.is_some() && has_room && self.leap_by_euler(clock, tick) {
            tick + SHORTEST
        } else {
            self.shooter.run_cycle(&mut self.transient, clock, tick)?;
            self.is_single_cycle = true;
            tick + 1.0
        };
        self.pause.0 = self.pause.0.saturating_sub(1);
        let node = self.node(tick, gauge);
        self.tolerance.follow(&node.output[..node.x.len()], &self.shooter.ripples);
        if self.history.last().is_some_and(|last| !have_same_switches(&last.changes, &node.changes))
        {
            self.note_disturbance();
        }
        self.points[2].copy_from_slice(&node.output);
        self.join_linearly();
        // Neighbouring cycles differ by little more than noise, so nodes are kept some way apart.
        if self.history.last_tick().is_none_or(|last| node.tick - last >= SHORTEST) {
            self.history.push(node);
            self.next_leap = SHORTEST;
        }
        self.tick = Some((clock, tick));
        Ok(())
    }

    /// The cycles so far say nothing of those to come.
    fn note_disturbance(&mut self) {
        self.history.clear();
        self.disturbed_at = self.time();
    }

    /// Makes any change of mode that the last cycle's means call for.
    fn take_slow_event(&mut self, now: f64) -> bool {
        let (system, means) = (&mut self.transient.system, &self.points[0]);
        let epoch = std::mem::replace(&mut system.epoch, 0.0);
        system.pace = Pace::Slow;
        let is_due = self.events.is_due(system, means, now);
        if is_due {
            system.change_modes(means, Conditions::at(now), self.events.spare_watch(), 0);
        }
        (system.epoch, system.pace) = (epoch, Pace::All);
        is_due
    }

    /// The cycle last simulated, which ends at `tick`.
    fn node(&self, tick: f64, gauge: &dyn Gauge) -> Node {
        let (Shooter { cycle, end, means, .. }, system) = (&self.shooter, &self.transient.system);
        let mut output = means.clone();
        system.circuit.keep_discrete(end, &mut output);
        output.resize(means.len() + gauge.count(), 0.0);
        gauge.over_cycle(cycle, &mut output[means.len()..]);
        Node { tick, x: end.clone(), output, changes: system.changes.clone() }
    }
}

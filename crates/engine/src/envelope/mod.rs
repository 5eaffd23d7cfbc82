//! Envelope following (Petzold, 1981): simulates single clock cycles in full, and leaps over
//! the millions between them.
//!
//! No topology is recognised and nothing is averaged by formula. Where no clock runs, this is
//! an ordinary transient.

pub(crate) mod clocks;
mod cycle;
mod history;
mod leap;
mod orbit;
mod power;
mod replay;
mod shooting;
mod tolerance;

pub use cycle::Cycle;
use history::{History, Node};
pub use orbit::Orbit;
pub use replay::Replay;
use shooting::Shooter;
use tolerance::LeapTolerance;

use crate::circuit::{ElementId, Quantity};
use crate::error::{Cause, Failure};
use crate::plugin::{Clock, Conditions};
use crate::system::Pace;
use crate::transient::{Events, Parabola, Segment, Transient};
use crate::tuning::leap::*;

/// Makes numbers of a cycle, which the envelope then carries along with the unknowns' means.
pub trait Gauge {
    /// How many numbers.
    fn count(&self) -> usize;
    /// The numbers for a cycle.
    fn over_cycle(&self, cycle: &Cycle, numbers: &mut [f64]);
    /// Takes in the extremes of a further cycle, when no two are alike.
    fn widen(&self, cycle: &Cycle, numbers: &mut [f64]);
    /// The numbers for an instant at which no clock runs.
    fn at_instant(&self, time: f64, x: &[f64], numbers: &mut [f64]);
}

/// A stretch over which the periodic orbit was found to be unstable.
#[derive(Clone, Copy, Debug)]
pub struct Instability {
    /// When it was first seen.
    pub from: f64,
    /// When it was last seen.
    pub to: f64,
    /// The largest factor by which a disturbance grew in one cycle.
    pub multiplier: f64,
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
    /// The next corner of a source, and the cycles simulated until the one before.
    corner: (f64, u64),
    /// The last segment's three points.
    points: [Vec<f64>; 3],
    instability: Option<Instability>,
    /// A point of the orbit, if the last leap found it unstable.
    unstable_orbit: Option<Vec<f64>>,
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
            corner: (0.0, 0),
            points: [(); 3].map(|()| vec![0.0; len + gauge.count()]),
            instability: None,
            unstable_orbit: None,
            transient,
        }
    }

    /// The transient underneath.
    pub fn transient(&self) -> &Transient {
        &self.transient
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.tick.map_or(self.transient.time(), |(clock, tick)| clock.tick(tick))
    }

    /// The length of a cycle, while a clock runs.
    pub fn period(&self) -> Option<f64> {
        self.tick.map(|(clock, _)| clock.period)
    }

    /// Holds an independent source at `value` from now on.
    pub fn force(&mut self, source: ElementId, value: f64) {
        self.transient.force(source, value);
        self.corner.0 = self.time();
    }

    /// Where the orbit was unstable, if it was.
    pub fn instability(&self) -> Option<Instability> {
        self.instability
    }

    /// Advances by one segment, whose points are the unknowns' means followed by the gauge's
    /// numbers. It passes `until` only to finish a cycle.
    pub fn step(&mut self, until: f64, gauge: &dyn Gauge) -> Result<Segment<'_>, Failure> {
        let start = self.time();
        self.points.swap(0, 2);
        let clock = self.transient.system.clock(start);
        if self.tick.map(|(clock, _)| clock) != clock {
            self.history.clear();
            let tick = clock.map(|clock| (clock, clock.ticks_before(start.into(), 0.0)));
            self.tick = tick.filter(|&(clock, tick)| clock.tick(tick) == start);
        }
        let is_restart = match self.tick {
            Some((clock, tick)) => {
                self.step_by_cycles(clock, tick, until, gauge).map(|()| false)?
            }
            None => self.step_plainly(clock, until, gauge)?,
        };
        if start == 0.0 && self.tick.is_some() {
            self.points[0] = self.points[2].clone();
            self.points[1] = self.points[2].clone();
        }
        Ok(Segment::new(start, self.time(), is_restart, self.points.each_ref().map(Vec::as_slice)))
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
        for ((point, x), fraction) in
            self.points.iter_mut().zip(segment.points()).zip(fractions).skip(usize::from(now > 0.0))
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
        let (now, cycles) = (clock.tick(tick), self.transient.statistics().cycles);
        if now >= self.corner.0 {
            self.history.clear();
            self.corner = (self.transient.system.next_slow_corner(now, clock.period), cycles);
        }
        if cycles - self.corner.1 > MAX_CYCLES_BETWEEN_CORNERS
            && (until - now) / clock.period > AFFORDABLE_CYCLES
        {
            return Err(self.transient.system.failure_at_clock(Cause::NoOrbit, now));
        }
        // A leap that was cut short at an event has left its last node in the future.
        if self.history.last_tick().is_some_and(|last| self.take_slow_event(now) || last > tick) {
            self.history.clear();
        }
        if self.history.nodes().is_some()
            && self.history.last_tick() == Some(tick)
            && self.pause.0 == 0
        {
            let horizon = now + self.transient.longest_step(now);
            let limit = clock.ticks_before(
                until.min(self.corner.0).min(self.events.deadline()).min(horizon).into(),
                0.0,
            );
            if self.leap(clock, limit, gauge)? {
                self.pause.1 /= 2;
                return Ok(());
            }
            if limit - tick >= 2.0 * SHORTEST {
                self.pause =
                    (self.pause.1, (2 * self.pause.1 + BACK_OFF_CYCLES).min(MAX_BACK_OFF_CYCLES));
            }
        }

        let limit = until.min(self.corner.0).min(self.events.deadline());
        let has_room = clock.tick(tick + SHORTEST) <= limit;
        let tick = if self.unstable_orbit.is_some() && has_room && self.leap_by_euler(clock, tick) {
            tick + SHORTEST
        } else {
            self.shooter.run_cycle(&mut self.transient, clock, tick)?;
            tick + 1.0
        };
        self.pause.0 = self.pause.0.saturating_sub(1);
        let node = self.node(tick, gauge);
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
    fn node(&mut self, tick: f64, gauge: &dyn Gauge) -> Node {
        let Shooter { cycle, end, means, ripples, .. } = &self.shooter;
        let mut output = means.clone();
        // The mean of two modes' numbers would name a third.
        for (unknown, _) in self
            .transient
            .system
            .circuit
            .signals()
            .filter(|(_, signal)| signal.quantity == Quantity::Number)
        {
            output[unknown.index()] = end[unknown.index()];
        }
        self.tolerance.follow(&output, ripples);
        output.resize(means.len() + gauge.count(), 0.0);
        gauge.over_cycle(cycle, &mut output[means.len()..]);
        Node { tick, x: end.clone(), output }
    }
}

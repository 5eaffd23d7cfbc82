//! Pure delays: an unknown that repeats a waveform of the circuit some time later.
//!
//! A step is no longer than the delay, so its input is always known. It is also no longer than one
//! parabola can follow that input, which is the error control of a delay.

use std::collections::VecDeque;

use crate::plugin::{Branch, Conditions, Dual, Port, Stamps, Time, Unknown};
use crate::transient::{Parabola, Segment};
use crate::tuning::delay::{FLAT_LEVEL, FLAT_SHARE};

/// One delay of a circuit.
pub(crate) struct Delay {
    pub input: Port,
    pub output: Unknown,
    pub seconds: f64,
    /// From the input to the output's equation.
    pub branch: Branch<1>,
}

/// The input in one step, at the times when it comes out.
#[derive(Clone, Copy)]
struct Recorded {
    start: f64,
    end: f64,
    curve: Parabola,
    is_restart: bool,
}

impl Recorded {
    fn stays_at(&self, level: f64) -> bool {
        let (least, most) = self.curve.range();
        (most - level).max(level - least) <= FLAT_SHARE * level.abs() + FLAT_LEVEL
    }

    fn at(&self, time: Time) -> f64 {
        self.curve.at((time.since(self.start) / (self.end - self.start)).clamp(0.0, 1.0))
    }
}

/// What is on its way through one delay.
#[derive(Clone, Default)]
pub(crate) struct History(VecDeque<Recorded>);

/// How far a step may go, and whether the waveform may have a corner or a jump there.
#[derive(Clone, Copy)]
pub(crate) struct Reach {
    pub end: f64,
    pub is_corner: bool,
}

impl Delay {
    fn read(&self, x: &[f64]) -> f64 {
        x[self.input.plus.index()] - x[self.input.minus.index()]
    }

    /// At an operating point, the output is the input.
    pub fn load(
        &self,
        past: &History,
        x: &[f64],
        (at, epoch): (Conditions, f64),
        out: &mut Stamps,
    ) {
        let [input] = Dual::variables([self.read(x)]);
        let delayed = past.at(Time { epoch, offset: at.time }).filter(|_| !at.is_static);
        out.flow(&self.branch, -delayed.map_or(input, Dual::constant));
    }

    /// The input has been at its value in `x` for ever.
    pub fn at_rest(&self, x: &[f64]) -> History {
        let curve = Parabola::line(self.read(x), self.read(x));
        History([Recorded { start: 0.0, end: self.seconds, curve, is_restart: false }].into())
    }

    /// Takes in a step, whose times count from the `epoch`.
    pub fn record(&self, History(steps): &mut History, segment: &Segment, epoch: f64) {
        let [first, inner, last] = segment.points().map(|x| self.read(x));
        let (start, now) = (steps.back().map_or(0.0, |step| step.end), epoch + segment.end);
        let (curve, is_restart) = (Parabola::through(first, inner, last), segment.is_restart);
        let end = now + self.seconds;
        steps.extend((end > start).then_some(Recorded { start, end, curve, is_restart }));
        // A long delay of a logic level would hold thousands of steps. The newest may begin an edge, and stays.
        if let Some(first) = steps.len().checked_sub(3)
            && steps.range(first..).all(|step| step.stays_at(steps[first].curve.start))
            && let Some(second) = steps.remove(first + 1)
        {
            let (joined, level) = (&mut steps[first], second.curve.end);
            (joined.end, joined.curve) = (second.end, Parabola::line(joined.curve.start, level));
        }
        while steps.len() > 1 && steps[0].end < now {
            steps.pop_front();
        }
    }
}

impl History {
    fn at(&self, time: Time) -> Option<f64> {
        let place = self.0.partition_point(|step| time.since(step.end) > 0.0);
        self.0.get(place).or(self.0.back()).map(|step| step.at(time))
    }

    /// For a step from `now`, of at least the `shortest` length, whose output may err by the `tolerance`
    /// for its size.
    pub fn reach(&self, now: f64, shortest: f64, tolerance: impl Fn(f64) -> f64) -> Reach {
        let steps = &self.0;
        let first = steps.partition_point(|step| step.end <= now + shortest);
        let Some(most) = steps.len().checked_sub(first + 1) else {
            return Reach { end: now + shortest, is_corner: false };
        };
        let value = |time: f64| self.at(time.into()).unwrap_or_default();
        let fits = |more: usize| {
            let length = steps[first + more].end - now;
            let [start, inner, end] = [0.0, Parabola::INNER, 1.0].map(|s| value(now + s * length));
            let curve = Parabola::through(start, inner, end);
            let tolerance = tolerance(start.abs().max(inner.abs()).max(end.abs()));
            let is_near = |step: &Recorded, time: f64| {
                (curve.at((time - now) / length) - step.at(time.into())).abs() <= tolerance
            };
            let mut passed = steps.range(first..=first + more);
            passed.all(|step| {
                is_near(step, step.end) && is_near(step, 0.5 * (step.start.max(now) + step.end))
            })
        };
        let mut more = 0;
        while more < most && fits((2 * more + 1).min(most)) {
            more = (2 * more + 1).min(most);
        }
        let last = first + more;
        let meets_restart = steps.range(last..).take(2).any(|step| step.is_restart);
        let is_corner = more < most && meets_restart && !fits(more + 1);
        Reach { end: steps[last].end, is_corner }
    }
}

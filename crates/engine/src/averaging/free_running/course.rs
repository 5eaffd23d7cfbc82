//! Leaps through a stretch of free-running cycles that are alike.

use nalgebra::DVector;
use num_complex::Complex64;

use super::guards::{Passage, are_alike, rings};
use super::section::{Cycle, Section};
use crate::averaging::drift::Drift;
use crate::error::Failure;
use crate::transient::{Checkpoint, Transient};
use crate::tuning::free_running::*;
use crate::tuning::step_tolerance::MANY_CYCLES;

pub(super) struct Course {
    section: Section,
    states: Vec<usize>,
    /// The end of the lead-in.
    end: f64,
    drift: Option<Drift>,
    /// What is added to the change in each cycle, beyond what the drift explains.
    trend: DVector<f64>,
    /// The cycles over which a leap has measured it, if one has.
    trend_span: Option<f64>,
    /// In cycles.
    next_leap: f64,
}

impl Course {
    pub fn new(section: Section, states: Vec<usize>, end: f64) -> Self {
        let trend = DVector::zeros(states.len() + 1);
        Self { section, states, end, drift: None, trend, trend_span: None, next_leap: FIRST_LEAP }
    }

    /// Solves at least so many `cycles`, and more up to two in a row that are alike. Tells if it has found them before `until`.
    pub fn wait(
        &mut self,
        transient: &mut Transient,
        cycles: u32,
        until: f64,
    ) -> Result<bool, Failure> {
        let mut before: Option<Cycle> = None;
        for count in 0..cycles + MAX_BACK_OFF_CYCLES {
            let Some(cycle) = self.section.cycle(transient, until, None)? else { break };
            // The first one starts at any phase.
            if count == 0 {
                continue;
            }
            if count >= cycles && before.is_some_and(|before| are_alike(transient, &before, &cycle))
            {
                return Ok(true);
            }
            (self.section.period, before) = (cycle.period, Some(cycle));
        }
        Ok(false)
    }

    /// Solves a cycle and leaps from it. Tells if it has leapt.
    pub fn advance(&mut self, transient: &mut Transient) -> Result<bool, Failure> {
        let is_due = self.drift.as_ref().is_none_or(|drift| drift.age >= DRIFT_LIFE);
        let tracked = is_due.then_some(&self.states[..]);
        let Some(mut cycle) = self.section.cycle(transient, self.end, tracked)? else {
            return Ok(false);
        };
        let (change, now) = (cycle.change(&self.states), transient.time());
        self.section.period = cycle.period;
        if let Some(slopes) = cycle.slopes.take() {
            // The change goes on changing as fast as it has, and at first not at all.
            self.drift.iter().for_each(|old| self.trend += old.slopes() * &change);
            self.trend -= &slopes * &change;
            self.drift = Some(Drift::new(slopes, cycle.period, Vec::new()));
        }
        if cycle.has_timers
            || transient.is_growing()
            || rings(self.multipliers(), (self.end - now) / cycle.period)
        {
            return Ok(false);
        }
        // A cycle's own error is carried through the whole leap, unseen.
        let quiet = OF_RIPPLE / self.shown_share(transient, now);
        // A slow loop would turn the scatter of coarser cycles into ripple.
        let last_time = self.last_time(transient.duration);
        let is_prompt = self.end - last_time < FEWEST_CYCLES * cycle.period;
        let is_coarse = is_prompt && transient.duration >= MANY_CYCLES * cycle.period;
        transient.expect_cycles(is_coarse.then_some((self.section.trigger, cycle.period)));
        let longest = transient.longest_step(now).min(LONGEST_SHARE * self.end);
        let limit = transient.system.next_slow_corner(now, 0.0).min(last_time).min(now + longest);
        let stable = self.drift.as_ref().map_or(0.0, |drift| NOTABLE_GROWTH / drift.growth);
        let room = (limit - now) / cycle.period - SPARE_CYCLES;
        let (from, mut growth) = (transient.checkpoint(), MAX_GROWTH);
        let mut count = self.next_leap.min(stable).min(quiet).min(room).floor();
        while count >= SHORTEST_LEAP {
            let had_trend = self.trend_span.is_some();
            let error =
                self.leap(transient, (&cycle, &from), count, limit).unwrap_or(f64::INFINITY);
            let factor = (SAFETY / error.sqrt()).clamp(MAX_SHRINK, growth);
            if error <= 1.0 {
                transient.system.statistics.leaps += 1;
                self.next_leap = count * factor;
                return Ok(true);
            }
            transient.system.statistics.rejected_leaps += 1;
            transient.resume(&from);
            // The first try may only have lacked the trend.
            if had_trend || self.trend_span.is_none() {
                (count, growth) = ((count * factor).floor(), 1.0);
            }
        }
        Ok(false)
    }

    /// Leaps over `count` cycles like the `last`, and gives the error in tolerances. Within them, the transient
    /// is left after one more cycle. `None` if the circuit does something else on the way.
    fn leap(
        &mut self,
        transient: &mut Transient,
        (last, from): (&Cycle, &Checkpoint),
        count: f64,
        limit: f64,
    ) -> Option<f64> {
        let (drift, states) = (self.drift.as_mut()?, &self.states);
        let place = |base: &Checkpoint, moved: &DVector<f64>| {
            let mut x = base.x.clone();
            states.iter().zip(moved).for_each(|(&i, moved)| x[i] += moved);
            (base.time + moved[states.len()], x)
        };
        let first = drift.remainder(&last.change(states)) + &self.trend;
        let (moved, expected) = drift.extend(&first, &self.trend, count);
        let (time, x) = place(from, &moved);
        (from.time..limit).contains(&time).then_some(())?;
        transient.resume_at(from, time, &x);
        let cycle = self.section.cycle(transient, limit, None).ok()??;
        let arrival = transient.checkpoint();
        let passage = Passage { before: (last, from), after: (&cycle, &arrival), count };
        let miss = cycle.change(states) - expected;
        let correction = built_up(drift, &miss, count, self.trend_span);
        let (time, x) = place(&arrival, &drift.remainder(&correction));
        let is_alike = cycle.changes == last.changes && !cycle.has_timers;
        let is_sound = time < limit && correction.iter().all(|part| part.is_finite());
        (is_alike && is_sound && !passage.passes_threshold(transient)).then_some(())?;

        let error = self.error(transient, &passage, &moved, &correction)?;
        if error <= 1.0 {
            transient.resume_at(&arrival, time, &x);
            self.drift.as_mut()?.age += 1;
        }
        if self.trend_span.is_none() || error <= 1.0 {
            self.trend += miss / count;
            self.trend_span = Some(count);
        }
        Some(error)
    }

    /// The largest share of an error at this `time` that is still there at the end, and then changes.
    fn shown_share(&self, transient: &Transient, time: f64) -> f64 {
        let [left, shown] = [self.end - time, transient.duration - self.end]
            .map(|seconds| seconds / self.section.period);
        let share = |pole: Complex64| (pole.re * left).exp() * (pole.norm() * shown).min(1.0);
        self.decaying_poles().map(share).fold(0.0, f64::max)
    }

    /// The time from which no cycle is touched. Even landing on sections changes the steps' small errors, and a
    /// loop answers that with a swing of its own, which must die away before anything is shown.
    pub fn last_time(&self, duration: f64) -> f64 {
        let (period, most) = (self.section.period, MOST_SETTLING * self.end);
        let shows = |pole: &Complex64| pole.norm() * (duration - self.end) / period > LEAST_SHOWN;
        let settling =
            |pole: Complex64| most.min(SETTLING_LIVES * period / (-pole.re - DECAY_ERROR).max(0.0));
        self.end - self.decaying_poles().filter(shows).map(settling).fold(0.0, f64::max)
    }

    fn multipliers(&self) -> &[Complex64] {
        self.drift.as_ref().map_or(&[], |drift| &drift.multipliers)
    }

    /// With the cycle as the unit of time.
    fn decaying_poles(&self) -> impl Iterator<Item = Complex64> {
        self.multipliers()
            .iter()
            .map(|multiplier| multiplier.ln())
            .filter(|pole| pole.re < 0.0 && pole.is_finite())
    }

    /// The size of a leap's `correction`, in tolerances.
    fn error(
        &self,
        transient: &Transient,
        passage: &Passage,
        moved: &DVector<f64>,
        correction: &DVector<f64>,
    ) -> Option<f64> {
        let (drift, (cycle, arrival), tolerance) =
            (self.drift.as_ref()?, passage.after, transient.tolerance());
        let shown = self.shown_share(transient, arrival.time);
        let of_state = |(place, &i): (usize, &usize)| {
            let (level, swing) = (OF_LEVEL * arrival.x[i].abs(), cycle.swings[i]);
            let scale = (OF_MOVE * moved[place].abs()).max(level).max(OF_SWING * swing);
            correction[place].abs() / tolerance.of(i, scale.min(OF_RIPPLE * swing / shown))
        };
        let time = self.states.len();
        let of_time = correction[time].abs() / (OF_TIME * tolerance.relative * moved[time]);
        // An error grows with the square of the leap.
        let least = of_time.max(passage.pins_moved(transient).powi(2));
        let lasting = self.states.iter().enumerate().filter(|&(place, _)| !drift.forgets(place));
        Some(lasting.map(of_state).fold(least, f64::max))
    }
}

/// What a `miss` in the change of one cycle has added up to in the `count` cycles before. It grows along a
/// parabola that is also zero where the leap that measured the trend began. Two lines stand for that.
fn built_up(
    drift: &mut Drift,
    miss: &DVector<f64>,
    count: f64,
    trend_span: Option<f64>,
) -> DVector<f64> {
    let (half, sag) =
        ((0.5 * count).floor(), trend_span.map_or(0.0, |span| count / (3.0 * (count + span))));
    let midway = miss * (half / count - sag);
    let (early, change) = drift.extend(&DVector::zeros(miss.len()), &(&midway / half), half);
    early + drift.extend(&change, &((miss - midway) / (count - half)), count - half).0
}

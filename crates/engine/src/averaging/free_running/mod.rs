//! A lead-in for a circuit that makes its own rhythm, such as a hysteretic converter.
//!
//! It leaps over whole cycles, from section to section. The time is one more state, whose change in a
//! cycle is the period, so the phase is kept (Petzold, 1981). The cycle after a leap checks and corrects it.

mod section;

use std::ops::ControlFlow;

use nalgebra::DVector;
use section::{Cycle, Search, Section};

use super::drift::Drift;
use crate::circuit::Circuit;
use crate::envelope::multipliers;
use crate::error::Failure;
use crate::transient::{Checkpoint, Transient};
use crate::tuning::free_running::*;
use crate::tuning::layer::{GUARD_SAMPLES, MAX_STATES};
use crate::tuning::lead_in::LEAST_SHARE;

/// A plan for the time before anything is shown or measured, where no source repeats.
#[derive(Clone, Copy)]
pub struct FreeLeadIn {
    end: f64,
}

impl FreeLeadIn {
    /// `None` unless the time `end` is late enough in a run of this `duration`.
    pub fn new(circuit: &Circuit, end: f64, duration: f64) -> Option<Self> {
        let parts = &circuit.0.parts;
        let is_free =
            parts.periods.is_empty() && parts.clocks.is_empty() && parts.bursts.is_empty();
        (is_free && circuit.can_be_leapt() && end >= LEAST_SHARE * duration).then_some(Self { end })
    }

    /// Takes `transient` some way towards the end, by leaps where it can. `report` is told the time, and may give up.
    pub fn take(
        self,
        transient: &mut Transient,
        mut report: impl FnMut(f64) -> ControlFlow<()>,
    ) -> Result<(), Failure> {
        let (mut search, mut useful_work, mut pause, mut last_period) =
            (Search::default(), 0.0, 0, 0.0);
        let mut goes_on = |transient: &Transient, useful_work: f64| {
            transient.time() < self.end
                && transient.is_regular()
                && transient.system.work() - useful_work < PATIENCE
                && report(transient.time()).is_continue()
        };
        while goes_on(transient, useful_work) {
            let Some(section) = search.go_on(transient, self.end)? else { continue };
            let states = transient.system.states();
            if self.end - transient.time() < FEWEST_CYCLES * section.period
                || states.len() > MAX_STATES
            {
                break;
            }
            if !SIMILAR_PERIOD
                .contains(&(section.period / std::mem::replace(&mut last_period, section.period)))
            {
                pause = 0;
            }
            let trend = DVector::zeros(states.len() + 1);
            let mut course = Course {
                section,
                states,
                end: self.end,
                drift: None,
                trend,
                trend_span: None,
                next_leap: FIRST_LEAP,
            };
            if !course.wait(transient, pause)? {
                continue;
            }
            pause = (2 * pause + BACK_OFF_CYCLES).min(MAX_BACK_OFF_CYCLES);
            while goes_on(transient, useful_work) && course.advance(transient)? {
                (useful_work, pause) = (transient.system.work(), 0);
            }
        }
        Ok(())
    }
}

/// A stretch of cycles that are alike.
struct Course {
    section: Section,
    states: Vec<usize>,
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
    /// Solves at least so many `cycles`, and then until two in a row are alike. Tells if the rhythm has gone on.
    fn wait(&mut self, transient: &mut Transient, cycles: u32) -> Result<bool, Failure> {
        let mut before: Option<Cycle> = None;
        for count in 0..cycles + MAX_BACK_OFF_CYCLES {
            let Some(cycle) = self.section.cycle(transient, self.end, None)? else { break };
            // The first one starts at any phase.
            if count == 0 {
                continue;
            }
            if count >= cycles && before.is_some_and(|before| are_alike(transient, &before, &cycle))
            {
                transient.note_many_cycles();
                return Ok(true);
            }
            (self.section.period, before) = (cycle.period, Some(cycle));
        }
        Ok(false)
    }

    /// Solves a cycle and leaps from it. Tells if it has leapt.
    fn advance(&mut self, transient: &mut Transient) -> Result<bool, Failure> {
        let is_due = self.drift.as_ref().is_none_or(|drift| drift.age >= DRIFT_LIFE);
        let tracked = is_due.then_some(&self.states[..]);
        let Some(mut cycle) = self.section.cycle(transient, self.end, tracked)? else {
            return Ok(false);
        };
        let (change, now) = (cycle.change(&self.states), transient.time());
        self.section.period = cycle.period;
        if let Some(slopes) = cycle.slopes.take() {
            if rings(&slopes, (self.end - now) / cycle.period) {
                return Ok(false);
            }
            // The change goes on changing as fast as it has, and at first not at all.
            self.drift.iter().for_each(|old| self.trend += old.slopes() * &change);
            self.trend -= &slopes * &change;
            self.drift = Some(Drift::new(slopes, cycle.period, Vec::new()));
        }
        if cycle.has_timers || transient.is_growing() {
            return Ok(false);
        }
        let corner = transient.system.next_slow_corner(now, 0.0);
        let longest = transient.longest_step(now).min(LONGEST_SHARE * self.end);
        let limit = corner.min(self.end).min(now + longest);
        let from = transient.checkpoint();
        let longest = self.drift.as_ref().map_or(0.0, |drift| NOTABLE_GROWTH / drift.growth);
        let mut count =
            self.next_leap.min(longest).min((limit - now) / cycle.period - SPARE_CYCLES).floor();
        let mut growth = MAX_GROWTH;
        while count >= SHORTEST_LEAP {
            let had_trend = self.trend_span.is_some();
            let error =
                self.leap(transient, (&from, &cycle), count, limit).unwrap_or(f64::INFINITY);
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
        (from, last): (&Checkpoint, &Cycle),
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
        let passes_threshold = |sample: u32| {
            let part = (count * f64::from(sample) / f64::from(GUARD_SAMPLES)).ceil();
            let (time, x) = place(from, &drift.extend(&first, &self.trend, part).0);
            transient.system.would_change_unless(&last.changes, &x, time)
        };
        if (1..=GUARD_SAMPLES).any(passes_threshold) {
            return None;
        }
        let (moved, expected) = drift.extend(&first, &self.trend, count);
        let (time, x) = place(from, &moved);
        (from.time..limit).contains(&time).then_some(())?;
        transient.resume_at(from, time, &x);
        let cycle = self.section.cycle(transient, limit, None).ok()??;
        (cycle.changes == last.changes && !cycle.has_timers).then_some(())?;

        let miss = cycle.change(states) - expected;
        let correction = built_up(drift, &miss, count, self.trend_span);
        let tolerance = transient.tolerance();
        let of_state = |(place, &i): (usize, &usize)| {
            let scale = (OF_MOVE * moved[place].abs())
                .max(OF_LEVEL * x[i].abs())
                .max(OF_SWING * cycle.swings[i]);
            if drift.forgets(place) {
                0.0
            } else {
                correction[place].abs() / tolerance.of(i, scale)
            }
        };
        let of_time =
            correction[states.len()].abs() / (OF_TIME * tolerance.relative * (time - from.time));
        let error = states.iter().enumerate().map(of_state).fold(of_time, f64::max);
        let arrival = transient.checkpoint();
        let (time, x) = place(&arrival, &drift.remainder(&correction));
        (time < limit && correction.iter().all(|part| part.is_finite())).then_some(())?;
        if error <= 1.0 {
            transient.resume_at(&arrival, time, &x);
            drift.age += 1;
        }
        if self.trend_span.is_none() || error <= 1.0 {
            self.trend += miss / count;
            self.trend_span = Some(count);
        }
        Some(error)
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

/// Whether two cycles in a row do the same to every unknown. A divider's output moves one way and then back.
fn are_alike(transient: &Transient, first: &Cycle, second: &Cycle) -> bool {
    let moves_alike = |i: usize| {
        let allowed = SAME_MOVE * second.swings[i] + transient.tolerance().step[i];
        (first.moved[i] - second.moved[i]).abs() <= allowed
    };
    first.changes == second.changes
        && (first.period - second.period).abs() <= SAME_PERIOD * second.period
        && (0..first.moved.len()).all(moves_alike)
}

/// Whether a disturbance rings or alternates for long, within the cycles that are `left`. One cycle's slopes
/// are not exact enough to carry its phase so far.
fn rings(slopes: &nalgebra::DMatrix<f64>, left: f64) -> bool {
    let multipliers = multipliers(slopes);
    let is_lively = |multiplier: &num_complex::Complex64| {
        let (growth, angle) = (multiplier.norm().ln(), multiplier.arg().abs());
        let life = if growth < 0.0 { left.min(-growth.recip()) } else { left };
        life > BRIEF_CYCLES && life * angle > BRIEF_RADIANS
    };
    multipliers.is_empty() || multipliers.iter().any(is_lively)
}

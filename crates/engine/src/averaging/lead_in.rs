//! Leaps over the start of a run that nobody looks at, and hands over to real cycles.
//!
//! The way is taken twice, the first time with a looser tolerance. Only if both end in the same cycle is
//! the second used. So a circuit whose state depends on every cycle, such as a chaotic one, has them all solved.

use std::ops::ControlFlow;

use super::{Averager, Rhythms};
use crate::circuit::Circuit;
use crate::envelope::Gauge;
use crate::error::Failure;
use crate::options::Statistics;
use crate::poles::PoleFinder;
use crate::transient::{Checkpoint, Transient};
use crate::tuning::lead_in::*;
use crate::tuning::stability::SHORT_LIFE;

/// A plan for the time before anything is shown or measured.
#[derive(Clone)]
pub struct LeadIn {
    rhythms: Rhythms,
    /// The longest period that is leapt over.
    period: f64,
    /// The shortest.
    fastest: f64,
    end: f64,
    /// Until this time, it is better to see whether the circuit settles and can be replayed.
    pub patience: f64,
    /// The work of both ways.
    pub statistics: Statistics,
}

/// Where one way ends.
struct Arrival {
    transient: Transient,
    /// Each unknown's mean and swing in the last period.
    cycle: Vec<[f64; 2]>,
}

impl LeadIn {
    /// `None` unless enough periods of the sources come before the time `end` of a run of this `duration`.
    pub fn new(circuit: &Circuit, end: f64, duration: f64, has_envelope: bool) -> Option<Self> {
        let rhythms = Rhythms::of_sources(circuit, end, has_envelope);
        let clock = circuit.clock().filter(|_| has_envelope).map(|clock| clock.period);
        let fastest = clock.or(rhythms.fastest())?;
        let period = rhythms.slowest().max(fastest);
        let is_worth_it = end >= FEWEST_PERIODS * fastest && end >= LEAST_SHARE * duration;
        let repetition = circuit.repetition().filter(|(_, from)| *from < PATIENCE_SHARE * end);
        let patience = repetition.map_or(0.0, |(clock, from)| {
            (from + PATIENCE * clock.period).min(PATIENCE_SHARE * end)
        });
        (is_worth_it && circuit.can_be_leapt()).then_some(Self {
            rhythms,
            period,
            fastest,
            end,
            patience,
            statistics: Statistics::default(),
        })
    }

    /// The state shortly before the end, or `None` if every cycle must be solved. `begin` gives the
    /// transient at time zero, with a factor on its tolerance. `report` is told the time, and may give up.
    pub fn take(
        &mut self,
        begin: impl Fn(f64) -> Result<Transient, Failure>,
        gauge: &dyn Gauge,
        mut report: impl FnMut(f64) -> ControlFlow<()>,
    ) -> Option<Checkpoint> {
        let rough = self.way(|| begin(LOOSER), gauge, &mut |_| report(0.0))?;
        let fine = self.way(|| begin(1.0), gauge, &mut report)?;
        agree(&rough, &fine).then(|| fine.transient.checkpoint())
    }

    fn way(
        &mut self,
        begin: impl Fn() -> Result<Transient, Failure>,
        gauge: &dyn Gauge,
        report: &mut dyn FnMut(f64) -> ControlFlow<()>,
    ) -> Option<Arrival> {
        let mut averager = Averager::new(begin().ok()?, &self.rhythms, gauge);
        let leapt = self.leap(&mut averager, gauge, report);
        self.statistics += averager.transient().statistics();
        leapt?;
        let mut transient = begin().ok()?;
        transient.resume(&averager.transient().checkpoint());
        let cycle = self.settle(&mut transient);
        self.statistics += transient.statistics();
        // What switches again and again, but not in every period, has a phase that leaps do not keep.
        let (earlier, late) =
            (averager.transient().system.all_changes(), transient.system.all_changes());
        let has_own_rhythm =
            earlier.iter().zip(late).any(|(&earlier, late)| earlier > FEW_CHANGES && late == 0);
        (transient.is_regular() && !has_own_rhythm).then_some(Arrival { cycle: cycle?, transient })
    }

    fn leap(
        &self,
        averager: &mut Averager,
        gauge: &dyn Gauge,
        report: &mut dyn FnMut(f64) -> ControlFlow<()>,
    ) -> Option<()> {
        let until = self.end - (SETTLING_PERIODS + 3.0) * self.period;
        let (mut solved_time, mut solved_work) = (0.0, 0.0);
        while averager.time() < until - self.period {
            let (start, before) = (averager.time(), averager.transient().system.work());
            let leaps = averager.transient().statistics().leaps;
            averager.step(until, gauge).ok()?;
            let (transient, now) = (averager.transient(), averager.time());
            let work = transient.system.work();
            if transient.statistics().leaps == leaps {
                (solved_time, solved_work) =
                    (solved_time + now - start, solved_work + work - before);
            }
            let is_slow = solved_time > self.period
                && work > MOST_WORK * self.end * solved_work / solved_time;
            let is_regular =
                transient.is_regular() && averager.envelope().is_none_or(|own| own.is_regular());
            (is_regular && !is_slow && report(now).is_continue()).then_some(())?;
        }
        Some(())
    }

    /// Leaps may damp what rings from cycle to cycle, or until the end, and both ways would then agree.
    fn rings(&self, transient: &Transient) -> bool {
        let mut finder = PoleFinder::default();
        finder.search(&transient.system, self.fastest.recip());
        finder.poles.iter().any(|pole| {
            let is_fast = pole.im * self.fastest > FAST_RINGING;
            let life =
                if is_fast { RINGING_PERIODS * self.fastest } else { RINGING_SHARE * self.end };
            -pole.re * life < 1.0 && pole.im > SHORT_LIFE * pole.re.abs().max(self.end.recip())
        })
    }

    /// Solves the last periods, in which the fast states catch up with the leaps.
    fn settle(&self, transient: &mut Transient) -> Option<Vec<[f64; 2]>> {
        let (from, to) = (self.end - 2.0 * self.period, self.end - self.period);
        // Amid an edge, any converter seems to ring.
        let mut sightings = 0;
        for look in (0..LOOKS).rev() {
            let until = from - self.period * f64::from(look) / f64::from(LOOKS);
            while transient.time() < until {
                transient.step(until).ok()?;
            }
            sightings += u32::from(self.rings(transient));
        }
        (2 * sightings <= LOOKS).then_some(())?;
        let mut seen = vec![[0.0, f64::INFINITY, f64::NEG_INFINITY]; transient.unknowns().len()];
        while transient.time() < to {
            let segment = transient.step(to).ok()?;
            for (unknown, [mean, low, high]) in seen.iter_mut().enumerate() {
                let curve = segment.curve_at(unknown);
                *mean += curve.mean() * (segment.end - segment.start) / self.period;
                (*low, *high) = (low.min(curve.end), high.max(curve.end));
            }
        }
        Some(seen.into_iter().map(|[mean, low, high]| [mean, high - low]).collect())
    }
}

/// Whether each waveform has the same mean in both, and each voltage the same swing.
fn agree(rough: &Arrival, fine: &Arrival) -> bool {
    let (circuit, tolerance) = (&fine.transient.system.circuit, fine.transient.tolerance());
    let signals = || circuit.signals().map(|(unknown, signal)| (unknown.index(), signal));
    let mut largest = std::collections::HashMap::new();
    for (unknown, signal) in signals() {
        let known = largest.entry(std::mem::discriminant(&signal.quantity)).or_insert(0.0);
        *known = fine.cycle[unknown][0].abs().max(*known);
    }
    signals().filter(|(_, signal)| !signal.private).all(|(unknown, signal)| {
        let ([mean, swing], [other_mean, other_swing]) =
            (fine.cycle[unknown], rough.cycle[unknown]);
        let largest = largest[&std::mem::discriminant(&signal.quantity)];
        let scale = mean.abs().max(SWING_SHARE * swing).max(CIRCUIT_SHARE * largest);
        let is_same_mean = (mean - other_mean).abs() <= AGREEMENT * tolerance.of(unknown, scale);
        let allowed = SWING_AGREEMENT * tolerance.of(unknown, swing.max(SWING_SHARE * scale));
        is_same_mean
            && (signal.quantity != crate::Quantity::Voltage
                || (swing - other_swing).abs() <= allowed)
    })
}

//! Finds the period of a free-running circuit, and an instant that marks the same phase in each.
//!
//! That instant, a Poincaré section, comes a fixed delay after one voltage has risen through a level.

use nalgebra::{DMatrix, DVector};

use crate::circuit::Quantity;
use crate::error::Failure;
use crate::transient::{Transient, Trigger};
use crate::tuning::free_running::*;

/// The least and the greatest value of each unknown.
struct Ranges(Vec<(f64, f64)>);

impl Ranges {
    fn at(x: &[f64]) -> Self {
        Self(x.iter().map(|&x| (x, x)).collect())
    }

    fn widen(&mut self, x: &[f64]) {
        for ((least, most), &x) in self.0.iter_mut().zip(x) {
            (*least, *most) = (least.min(x), most.max(x));
        }
    }
}

/// Looks for a period in stretches of steps, each of which sets the triggers for the next.
#[derive(Default)]
pub(super) struct Search {
    triggers: Vec<Trigger>,
    failures: u32,
}

impl Search {
    /// Takes one stretch of steps, which ends at `until` at the latest.
    pub fn go_on(
        &mut self,
        transient: &mut Transient,
        until: f64,
    ) -> Result<Option<Section>, Failure> {
        let mut ranges = Ranges::at(transient.unknowns());
        let (mut firings, mut steps) = (vec![Vec::new(); self.triggers.len()], Vec::new());
        while steps.len() < FIRST_STRETCH << self.failures && transient.time() < until {
            let segment = transient.step(until)?;
            for (trigger, times) in self.triggers.iter_mut().zip(&mut firings) {
                times.extend(
                    trigger.follow(&segment).map(|time| (time, segment.end - segment.start)),
                );
            }
            ranges.widen(segment.points()[2]);
            steps.push((segment.start, segment.end));
        }
        let regular = self.triggers.iter().zip(&firings).filter_map(|(&trigger, times)| {
            let &[.., (first, _), (second, _), (third, edge)] = &times[..] else { return None };
            let period = third - second;
            let within = steps.iter().filter(|step| second <= step.0 && step.1 <= third);
            // The fast states are at rest amid the longest step.
            let (start, end) = within.max_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0)))?;
            let delay = 0.5 * (start + end) - second;
            let is_regular = (second - first - period).abs() < SAME_PERIOD * period;
            is_regular.then_some((Section { trigger, delay, period }, edge))
        });
        // The slowest rhythm holds the others. Of its triggers, the one that fires in the shortest step is sharpest.
        let regular: Vec<_> = regular.collect();
        let slowest = regular.iter().map(|(section, _)| section.period).fold(0.0, f64::max);
        let slow = regular
            .into_iter()
            .filter(|(section, _)| section.period > (1.0 - SAME_PERIOD) * slowest);
        let section = slow.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(section, _)| section);
        self.failures = match section {
            Some(_) => self.failures / 2,
            None => DOUBLINGS.min(self.failures + u32::from(!self.triggers.is_empty())),
        };
        self.triggers = triggers(transient, &ranges);
        Ok(section)
    }
}

/// One for each voltage that swings by much of its size.
fn triggers(transient: &Transient, Ranges(ranges): &Ranges) -> Vec<Trigger> {
    let swing = |unknown: usize| ranges[unknown].1 - ranges[unknown].0;
    let signals = transient.system.circuit.signals();
    let voltages =
        signals.filter(|(_, signal)| signal.quantity == Quantity::Voltage && !signal.private);
    let swings =
        |&i: &usize| swing(i) > LEAST_SWING * ranges[i].1.max(-ranges[i].0).max(LEAST_VOLTS);
    voltages
        .map(|(unknown, _)| unknown.index())
        .filter(swings)
        .map(|i| Trigger::new(i, ranges[i]))
        .collect()
}

pub(super) struct Section {
    pub trigger: Trigger,
    delay: f64,
    /// That of the last cycle that counted.
    pub period: f64,
}

/// The way from one section to the next.
pub(super) struct Cycle {
    pub period: f64,
    /// How far each unknown is from where the cycle was started, which a leap sets only for the states.
    change: Vec<f64>,
    /// How far each has moved since the opening restart, and how far it has swung.
    pub moved: Vec<f64>,
    pub swings: Vec<f64>,
    /// The solution at the end of each step, if any device has modes.
    pub points: Vec<Vec<f64>>,
    /// How often each element has changed its mode.
    pub changes: Vec<u32>,
    /// Whether a device has waited for a time, which no leap would move.
    pub has_timers: bool,
    /// If they were asked for: the derivatives of [`change`](Self::change) by the same quantities.
    pub slopes: Option<DMatrix<f64>>,
}

impl Cycle {
    /// How far these states have moved, and then the time.
    pub fn change(&self, states: &[usize]) -> DVector<f64> {
        let change = states.iter().map(|&i| self.change[i]).chain([self.period]);
        DVector::from_iterator(states.len() + 1, change)
    }
}

impl Section {
    /// Goes on to the next section, if that comes before `until` and about when it is due. The `tracked`
    /// states get slopes.
    pub fn cycle(
        &self,
        transient: &mut Transient,
        until: f64,
        tracked: Option<&[usize]>,
    ) -> Result<Option<Cycle>, Failure> {
        let (start, first) = (transient.time(), transient.unknowns().to_vec());
        let until = until.min(start + LONGEST_CYCLE * self.period);
        tracked.into_iter().for_each(|states| transient.start_tracking(states, true));
        transient.system.clear_changes();
        let mut outcome = Ok(());
        if transient.is_restart_due() && start < until {
            outcome = transient.step(until).map(|_| ());
        }
        let settled = transient.unknowns().to_vec();
        let (mut trigger, mut ranges, mut has_timers) = (self.trigger, Ranges::at(&settled), false);
        trigger.arm_if_below(&settled);
        let (mut end, mut delays, mut areas) = (f64::INFINITY, Vec::new(), Vec::new());
        let mut points = Vec::new();
        let near = ON_SECTION * self.period;
        while outcome.is_ok() && transient.time() < end.min(until) - near {
            if tracked.is_some() && end.is_infinite() {
                areas = transient.sensitivity().integral_of(trigger.unknown).to_vec();
            }
            outcome = transient.step(end.min(until)).map(|_| ());
            let segment = transient.last_segment();
            ranges.widen(segment.points()[2]);
            points.extend(transient.system.has_modes().then(|| segment.points()[2].to_vec()));
            has_timers |= transient.deadline().is_finite();
            if let Some(time) = trigger.follow(&segment).filter(|_| end.is_infinite()) {
                end = transient.time() - segment.end + time + self.delay;
                if tracked.is_some() {
                    delays = crossing_delays(transient, trigger.unknown, &areas);
                }
            }
        }
        let disturbances = transient.pause_tracking();
        outcome?;
        let (last, x) = (transient.last_segment(), transient.unknowns());
        if (transient.time() - end).abs() > near || last.is_restart {
            return Ok(None);
        }
        let slopes = tracked.zip(disturbances).map(|(states, disturbances)| {
            let (count, at_fixed_time) = (states.len(), disturbances.change_slopes(states));
            let rate = |row: usize| last.curve_at(states[row]).slope(1.0) / last.end;
            DMatrix::from_fn(count + 1, count + 1, |row, column| {
                match (row < count, delays.get(column)) {
                    (true, Some(delay)) => at_fixed_time[(row, column)] + rate(row) * delay,
                    (false, Some(&delay)) => delay,
                    (_, None) => 0.0,
                }
            })
        });
        let since = |then: &[f64]| x.iter().zip(then).map(|(x, then)| x - then).collect();
        Ok(Some(Cycle {
            period: end - start,
            change: since(&first),
            moved: since(&settled),
            swings: ranges.0.iter().map(|(least, most)| most - least).collect(),
            changes: transient.system.changes.clone(),
            points,
            has_timers,
            slopes,
        }))
    }
}

/// How much later each disturbance makes an unknown rise in the last step. Delaying an edge takes
/// the delay times its height off the area under it, which was `areas` before that step.
fn crossing_delays(transient: &Transient, unknown: usize, areas: &[f64]) -> Vec<f64> {
    let (sensitivity, step) = (transient.sensitivity(), transient.last_segment());
    if step.is_restart {
        return (0..sensitivity.width).map(|column| sensitivity.last_delay(column)).collect();
    }
    let curve = step.curve_at(unknown);
    let areas = sensitivity.integral_of(unknown).iter().zip(areas);
    areas.map(|(after, before)| (before - after) / (curve.end - curve.start)).collect()
}

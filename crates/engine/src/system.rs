//! One run's view of a circuit: the devices' modes, their latest stamps and the factored Jacobian.

use crate::circuit::{Anchor, Circuit, ElementId, Term};
use crate::delay::History;
use crate::envelope::clocks;
use crate::error::{Cause, Failure, Trouble};
use crate::family::RunningFamily;
use crate::options::Statistics;
use crate::plugin::{Bursts, Clock, Conditions, Point, Stamps, Time, Trust, Watch};
use crate::sparse::{Lu, Singular, add_multiple};
use crate::tuning::{factoring, modes, step_tolerance};

/// Which changes of mode are looked for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pace {
    All,
    /// Those within a clock cycle.
    Fast,
    /// Those over many cycles.
    Slow,
}

pub(crate) struct System {
    pub circuit: Circuit,
    pub stamps: Stamps,
    pub statistics: Statistics,
    /// What the times given to it count from.
    pub epoch: f64,
    pub pace: Pace,
    /// Sources that have been set to a value, whatever their waveform.
    pub forced: Vec<(ElementId, f64)>,
    /// How often each element has changed its mode since this was last cleared.
    pub changes: Vec<u32>,
    /// The same before that.
    earlier_changes: Vec<u32>,
    /// How often a clocked device's supervision has changed its mode.
    pub slow_changes: u64,
    /// One for each of the circuit's delays.
    pub histories: Vec<History>,
    families: Vec<Box<dyn RunningFamily>>,
    /// `df/dx + alpha dq/dx` by entry, as last factored.
    matrix: Vec<f64>,
    /// What devices contributed to it.
    factored_slots: Vec<f64>,
    /// Its `alpha`, or `None` if the factors must not be used again.
    factored_alpha: Option<f64>,
    lu: Lu<f64>,
    /// For each source of breakpoints, a time known to have none before its end.
    breakpoint_spans: Vec<std::ops::Range<f64>>,
}

impl System {
    pub fn new(circuit: &Circuit) -> Self {
        let equations = &circuit.0;
        Self {
            circuit: circuit.clone(),
            stamps: Stamps::new(circuit.len(), equations.varying, &equations.parts.memory),
            statistics: Statistics::default(),
            epoch: 0.0,
            pace: Pace::All,
            forced: Vec::new(),
            changes: vec![0; equations.parts.elements.len()],
            earlier_changes: vec![0; equations.parts.elements.len()],
            slow_changes: 0,
            histories: vec![History::default(); equations.parts.delays.len()],
            families: equations.families.iter().map(|family| family.clone().start()).collect(),
            matrix: vec![0.0; equations.pattern.entries.len()],
            factored_slots: vec![0.0; equations.varying],
            factored_alpha: None,
            lu: Lu::default(),
            breakpoint_spans: vec![0.0..0.0; equations.parts.breakpoints.len()],
        }
    }

    pub fn len(&self) -> usize {
        self.circuit.len()
    }

    /// Whether the Jacobian is the same everywhere.
    pub fn is_linear(&self) -> bool {
        self.circuit.0.varying == 1
    }

    /// Evaluates the devices, letting them limit their controls.
    pub fn load(&mut self, x: &[f64], conditions: Conditions) {
        self.stamps.clear();
        for family in &self.families {
            family.load(
                &Point { x, conditions, epoch: self.epoch, forced: &self.forced },
                &mut self.stamps,
            );
        }
        for (delay, past) in self.circuit.0.parts.delays.iter().zip(&self.histories) {
            delay.load(past, x, (conditions, self.epoch), &mut self.stamps);
        }
        self.stamps.trust = Trust::Limited;
    }

    /// Evaluates the devices at exactly `x`, which their limiting then starts from.
    pub fn load_exactly(&mut self, x: &[f64], conditions: Conditions) {
        self.stamps.trust = Trust::Full;
        self.load(x, conditions);
    }

    /// Evaluates each device alone at exactly `x`.
    pub fn load_each(
        &mut self,
        x: &[f64],
        conditions: Conditions,
        mut take: impl FnMut(ElementId, &Stamps),
    ) {
        self.stamps.trust = Trust::Full;
        for family in &self.families {
            family.load_each(
                &Point { x, conditions, epoch: self.epoch, forced: &self.forced },
                &mut self.stamps,
                &mut take,
            );
        }
    }

    /// The non-zeros of `dq/dx`, as last loaded.
    pub fn charge_terms(&self) -> impl Iterator<Item = Term> {
        let varying = self.circuit.0.pattern.entries.iter().zip(&self.stamps.dq).skip(1);
        let varying = varying
            .filter(|(_, value)| **value != 0.0)
            .map(|(&(row, column), &value)| Term { row, column, value });
        self.circuit.0.linear_charges.iter().copied().chain(varying)
    }

    /// `df/dx` and `dq/dx` for each entry of the pattern, as last loaded.
    pub fn jacobians(&self) -> impl Iterator<Item = (f64, f64)> {
        let (equations, Stamps { df, dq, .. }) = (&*self.circuit.0, &self.stamps);
        let constants = equations.constant_df.iter().zip(&equations.constant_dq).enumerate();
        constants.map(|(entry, (g, c))| {
            (g + df.get(entry).unwrap_or(&0.0), c + dq.get(entry).unwrap_or(&0.0))
        })
    }

    /// The unknowns that some charge depends on.
    pub fn states(&self) -> Vec<usize> {
        let states: std::collections::BTreeSet<_> =
            self.charge_terms().map(|term| term.column as usize).collect();
        states.into_iter().collect()
    }

    /// `dq/dx` times a block that has a row of `width` values for each unknown.
    #[inline(always)]
    pub fn charges_of_block(&self, block: &[f64], charges: &mut [f64], width: usize) {
        charges.fill(0.0);
        for Term { row, column, value } in self.charge_terms() {
            let from = &block[column as usize * width..][..width];
            add_multiple(&mut charges[row as usize * width..][..width], from, value);
        }
    }

    /// Solves for each column of such a block with the latest factors, in place.
    #[inline(always)]
    pub fn solve_block(&mut self, block: &mut [f64], width: usize) {
        self.lu.solve_block(block, width);
    }

    /// Adds the constant part of `df/dx`, times `v`, to `sum`.
    pub fn add_linear_flows(&self, v: &[f64], sum: &mut [f64]) {
        multiply_add(&self.circuit.0.linear_flows, v, sum);
    }

    /// Adds the constant part of `dq/dx`, times `v`, to `sum`.
    pub fn add_linear_charges(&self, v: &[f64], sum: &mut [f64]) {
        multiply_add(&self.circuit.0.linear_charges, v, sum);
    }

    /// Adds the varying part of `dq/dx`, times `v`, to `sum`.
    pub fn add_varying_charges(&self, v: &[f64], sum: &mut [f64]) {
        self.add_varying(&self.stamps.dq, v, sum);
    }

    /// The same for `df/dx`.
    pub fn add_varying_flows(&self, v: &[f64], sum: &mut [f64]) {
        self.add_varying(&self.stamps.df, v, sum);
    }

    fn add_varying(&self, slots: &[f64], v: &[f64], sum: &mut [f64]) {
        for (&(row, column), slope) in self.circuit.0.pattern.entries.iter().zip(slots).skip(1) {
            sum[row as usize] += slope * v[column as usize];
        }
    }

    /// Adds all of `dq/dx`, times `v`, to `sum`.
    pub fn add_charges(&self, v: &[f64], sum: &mut [f64]) {
        self.add_linear_charges(v, sum);
        self.add_varying_charges(v, sum);
    }

    /// How far each charge moves at most, if each unknown moves by its `tolerance`.
    pub fn charge_tolerances(&self, tolerance: &[f64], allowed: &mut [f64]) {
        allowed.fill(0.0);
        for Term { row, column, value } in self.charge_terms() {
            allowed[row as usize] += value.abs() * tolerance[column as usize];
        }
    }

    /// Factors `df/dx + alpha dq/dx` and the anchors, unless the last factors will do: that is,
    /// no device's entry has changed by more than the fraction `max_drift`.
    pub fn factor(
        &mut self,
        alpha: f64,
        anchors: &[Anchor],
        max_drift: f64,
    ) -> Result<(), Trouble> {
        let slots = || self.stamps.df.iter().zip(&self.stamps.dq).map(|(df, dq)| df + alpha * dq);
        let equations = &*self.circuit.0;
        let constants = equations.constant_df.iter().zip(&equations.constant_dq);
        // A junction that is off changes by decades, yet is nothing beside the rest of its entry.
        let share = if self.has_costly_factors() { factoring::CONDUCTANCE_SHARE } else { 0.0 };
        let is_near = |((now, then), (df, dq)): ((f64, &f64), (&f64, &f64))| {
            (now - then).abs() <= max_drift * (then.abs() + (alpha * dq).abs() + share * df.abs())
        };
        if self.factored_alpha == Some(alpha)
            && anchors.is_empty()
            && slots().zip(&self.factored_slots).zip(constants.clone()).skip(1).all(is_near)
        {
            return Ok(());
        }
        for (value, (df, dq)) in self.matrix.iter_mut().zip(constants) {
            *value = df + alpha * dq;
        }
        for ((value, kept), slot) in
            self.matrix.iter_mut().zip(&mut self.factored_slots).zip(slots())
        {
            *value += slot;
            *kept = slot;
        }
        for anchor in anchors {
            self.matrix[equations.diagonal[anchor.unknown.index()] as usize] += anchor.conductance;
        }
        self.matrix[0] = 0.0;

        self.statistics.factorisations += 1;
        let outcome = self.lu.factor(&equations.pattern, &self.matrix);
        self.statistics.pivot_searches += std::mem::take(&mut self.lu.pivot_searches);
        self.factored_alpha = (outcome.is_ok() && anchors.is_empty()).then_some(alpha);
        outcome.map_err(|Singular(index)| match self.matrix.iter().position(|v| !v.is_finite()) {
            Some(entry) => {
                Trouble::new(Cause::NotFinite, equations.pattern.entries[entry].0 as usize)
            }
            None => Trouble::new(Cause::Singular, index),
        })
    }

    /// Whether it pays to take more steps or iterations in order to factor less often.
    pub fn has_costly_factors(&self) -> bool {
        self.lu.is_costly()
    }

    /// Whether the circuit is known to be a network of resistances and capacitances, which cannot ring.
    pub fn is_diffusive(&self) -> bool {
        self.lu.is_definite()
    }

    /// Solves with the latest factors, in place.
    pub fn solve(&mut self, vector: &mut [f64]) {
        self.lu.solve(vector);
    }

    /// Estimates how far each unknown of a solution near `x` is moved by rounding, and by a tiny share
    /// of the charges' `tolerance`. That is little, except for an unknown that is the rate of a charge
    /// (of index 2): its noise grows without limit as the step shrinks. At a device's pin it is capped.
    pub fn noise(&mut self, x: &[f64], tolerance: Option<&[f64]>, noise: &mut [f64]) {
        // Unequal weights keep the errors at an element's two ends from cancelling.
        let weight = |index: u32| f64::from(1 + index % 11 * 5 % 11);
        noise.fill(0.0);
        for (&(row, column), value) in self.circuit.0.pattern.entries.iter().zip(&self.matrix) {
            noise[row as usize] += f64::EPSILON * weight(row) * (value * x[column as usize]).abs();
        }
        let share = step_tolerance::RATE_NOISE_SHARE * self.factored_alpha.unwrap_or(0.0);
        if let Some(tolerance) = tolerance {
            for Term { row, column, value } in self.charge_terms() {
                noise[row as usize] += share * weight(column) * value * tolerance[column as usize];
            }
        }
        self.lu.solve(noise);
        noise.iter_mut().for_each(|size| *size = size.abs());
        for &row in &self.circuit.0.nonlinear_rows {
            noise[row as usize] = noise[row as usize].min(step_tolerance::MAX_DEVICE_NOISE);
        }
    }

    pub fn modes(&self) -> Vec<Box<dyn RunningFamily>> {
        self.families.iter().map(|family| family.duplicate()).collect()
    }

    pub fn set_modes(&mut self, modes: &[Box<dyn RunningFamily>]) {
        for (family, modes) in
            self.families.iter_mut().zip(modes).filter(|(family, _)| family.has_modes())
        {
            *family = modes.duplicate();
        }
    }

    pub fn reset_modes(&mut self) {
        self.families =
            self.circuit.0.families.iter().map(|family| family.clone().start()).collect();
    }

    pub fn has_modes(&self) -> bool {
        self.families.iter().any(|family| family.has_modes())
    }

    /// Whether a device would change its mode at `x`. `watch` is left with the comparisons made.
    pub fn would_change(&self, x: &[f64], conditions: Conditions, watch: &mut Watch) -> bool {
        watch.reset(conditions, self.epoch);
        let at = Point { x, conditions, epoch: self.epoch, forced: &self.forced };
        self.families
            .iter()
            .any(|family| family.has_modes() && family.would_change(&at, self.pace, watch))
    }

    /// Whether a device that has kept its mode so far would change it at `x`.
    pub fn idle_would_change(&self, x: &[f64], time: f64) -> bool {
        self.would_change_unless(&self.changes, x, time)
    }

    /// The same for the devices that have none of these `changes`.
    pub fn would_change_unless(&self, changes: &[u32], x: &[f64], time: f64) -> bool {
        let (conditions, mut watch) = (Conditions::at(time - self.epoch), Watch::default());
        watch.reset(conditions, self.epoch);
        let at = Point { x, conditions, epoch: self.epoch, forced: &self.forced };
        self.families
            .iter()
            .any(|family| family.has_modes() && family.idle_would_change(&at, changes, &mut watch))
    }

    pub fn clear_changes(&mut self) {
        for (earlier, count) in self.earlier_changes.iter_mut().zip(&mut self.changes) {
            *earlier = earlier.wrapping_add(std::mem::take(count));
        }
    }

    /// How often each element has ever changed its mode. The counts wrap round.
    pub fn all_changes(&self) -> Vec<u32> {
        self.earlier_changes.iter().zip(&self.changes).map(|(a, b)| a.wrapping_add(*b)).collect()
    }

    /// The work done so far, in steps times unknowns.
    pub fn work(&self) -> f64 {
        (self.statistics.steps + self.statistics.rejected_steps) as f64 * self.len() as f64
    }

    /// Moves each device on by one mode, and names one that moved. Devices that all move at once
    /// can undo each other for ever, so in a late `round` of one solve only the first moves.
    pub fn change_modes(
        &mut self,
        x: &[f64],
        conditions: Conditions,
        watch: &mut Watch,
        round: usize,
    ) -> Option<ElementId> {
        watch.reset(conditions, self.epoch);
        let (at, only_first, mut changed) = (
            Point { x, conditions, epoch: self.epoch, forced: &self.forced },
            round >= modes::ROUNDS_AT_ONCE,
            None,
        );
        for family in self.families.iter_mut().filter(|family| family.has_modes()) {
            changed =
                family.change(&at, self.pace, watch, only_first, &mut self.changes).or(changed);
            if only_first && changed.is_some() {
                break;
            }
        }
        self.slow_changes += u64::from(watch.has_slow_change);
        changed
    }

    /// The first corner after a time. Both count from the epoch.
    pub fn next_corner(&mut self, after: f64) -> f64 {
        after + self.time_to_corner(Time { epoch: self.epoch, offset: after }, 0.0, &[])
    }

    /// The first corner that is not part of a cycle of this `period`. Both count from zero.
    pub fn next_slow_corner(&mut self, after: f64, period: f64) -> f64 {
        after + self.time_to_corner(after.into(), period, &[])
    }

    /// The same, also leaving out the bursts that repeat within `period` for a while, up to their end.
    pub fn next_corner_among_bursts(&mut self, after: f64, period: f64) -> f64 {
        let bursts = self.circuit.0.parts.bursts.iter().filter(|(_, Bursts { clock, span })| {
            clock.period <= period && (span.0..span.1).contains(&after)
        });
        let end = bursts.clone().map(|(_, bursts)| bursts.span.1).fold(f64::INFINITY, f64::min);
        let left_out = Vec::from_iter(bursts.map(|&(element, _)| element));
        end.min(after + self.time_to_corner(after.into(), period, &left_out))
    }

    fn time_to_corner(&mut self, after: Time, period: f64, left_out: &[ElementId]) -> f64 {
        let (now, mut wait) = (after.seconds(), f64::INFINITY);
        for (span, next) in self.breakpoint_spans.iter_mut().zip(&self.circuit.0.parts.breakpoints)
        {
            if !span.contains(&now) {
                *span = now..next(now);
            }
            wait = wait.min(-after.since(span.end));
        }
        self.families
            .iter()
            .map(|family| family.next_corner(after, period, left_out))
            .fold(wait, f64::min)
    }

    /// The clocks that have started by `time`.
    fn clocks(&self, time: f64) -> Vec<(ElementId, Clock)> {
        let mut clocks = Vec::new();
        let mut take = |element, clock: Clock| {
            clocks.extend((clock.origin <= time).then_some((element, clock)))
        };
        self.families.iter().for_each(|family| family.clocks(&mut take));
        clocks
    }

    /// The cycle that they have in common.
    pub fn clock(&self, time: f64) -> Option<Clock> {
        let fastest = self.circuit.clock()?.period;
        let clocks: Vec<_> = self.clocks(time).into_iter().map(|(_, clock)| clock).collect();
        // A slow source does not become the clock while the converter rests.
        clocks::common(&clocks).filter(|clock| clock.period <= fastest)
    }

    pub fn failure_at_clock(&self, cause: Cause, time: f64) -> Failure {
        let element = self.clocks(time).first().map_or(ElementId(0), |&(element, _)| element);
        Failure::of(&self.circuit, element, cause, Some(time))
    }

    pub fn longest_step(&self, time: f64) -> f64 {
        self.longest_slow_step(time, 0.0)
    }

    /// The same, leaving out the elements that repeat within `period`.
    pub fn longest_slow_step(&self, time: f64, period: f64) -> f64 {
        let periods = &self.circuit.0.parts.periods;
        let repeats =
            |element| periods.iter().any(|(own, clock)| *own == element && clock.period <= period);
        let steps = self.families.iter().map(|family| family.longest_step(time, &repeats));
        steps.fold(f64::INFINITY, f64::min)
    }
}

fn multiply_add(terms: &[Term], v: &[f64], sum: &mut [f64]) {
    for term in terms {
        sum[term.row as usize] += term.value * v[term.column as usize];
    }
}

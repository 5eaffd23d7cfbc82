//! One run's view of a circuit: the devices' modes, their latest stamps and the factored Jacobian.

use crate::circuit::{Anchor, Circuit, ElementId, Term};
use crate::error::{Cause, Trouble};
use crate::family::RunningFamily;
use crate::options::Statistics;
use crate::plugin::{Conditions, Point, Stamps, Trust, Watch};
use crate::sparse::{Lu, Singular};

/// Rounds of mode changes in which every device may move.
const ROUNDS_AT_ONCE: usize = 24;
/// Rounds after which the modes are taken to be going in a circle.
pub(crate) const MAX_MODE_ROUNDS: usize = 100;

pub(crate) struct System {
    pub circuit: Circuit,
    pub stamps: Stamps,
    pub statistics: Statistics,
    families: Vec<Box<dyn RunningFamily>>,
    /// `df/dx + alpha dq/dx` by entry, as last factored.
    matrix: Vec<f64>,
    /// What devices contributed to it.
    factored_slots: Vec<f64>,
    /// Its `alpha`, or `None` if the factors must not be used again.
    factored_alpha: Option<f64>,
    lu: Lu<f64>,
}

impl System {
    pub fn new(circuit: &Circuit) -> Self {
        let equations = &circuit.0;
        Self {
            circuit: circuit.clone(),
            stamps: Stamps::new(circuit.len(), equations.varying, &equations.parts.memory),
            statistics: Statistics::default(),
            families: equations.families.iter().map(|family| family.clone().start()).collect(),
            matrix: vec![0.0; equations.pattern.entries.len()],
            factored_slots: vec![0.0; equations.varying],
            factored_alpha: None,
            lu: Lu::default(),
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
            family.load(&Point { x, conditions }, &mut self.stamps);
        }
        self.stamps.trust = Trust::Limited;
    }

    /// Evaluates the devices at exactly `x`, which their limiting then starts from.
    pub fn load_exactly(&mut self, x: &[f64], conditions: Conditions) {
        self.stamps.trust = Trust::Full;
        self.load(x, conditions);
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
        for (&(row, column), dq) in
            self.circuit.0.pattern.entries.iter().zip(&self.stamps.dq).skip(1)
        {
            sum[row as usize] += dq * v[column as usize];
        }
    }

    /// Factors `df/dx + alpha dq/dx` and the anchors, unless the last factors will do: that is,
    /// no device's entry has changed by more than the fraction `staleness`.
    pub fn factor(
        &mut self,
        alpha: f64,
        anchors: &[Anchor],
        staleness: f64,
    ) -> Result<(), Trouble> {
        let slots = || self.stamps.df.iter().zip(&self.stamps.dq).map(|(df, dq)| df + alpha * dq);
        let is_near = |(now, then): (f64, &f64)| (now - then).abs() <= staleness * then.abs();
        if self.factored_alpha == Some(alpha)
            && anchors.is_empty()
            && slots().zip(&self.factored_slots).skip(1).all(is_near)
        {
            return Ok(());
        }
        let equations = &*self.circuit.0;
        let constants = equations.constant_df.iter().zip(&equations.constant_dq);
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

    /// Solves with the latest factors, in place.
    pub fn solve(&mut self, vector: &mut [f64]) {
        self.lu.solve(vector);
    }

    /// Estimates how far rounding alone can move each unknown of a solution near `x`.
    pub fn rounding_noise(&mut self, x: &[f64], noise: &mut [f64]) {
        noise.fill(0.0);
        for (&(row, column), value) in self.circuit.0.pattern.entries.iter().zip(&self.matrix) {
            noise[row as usize] += (value * x[column as usize]).abs();
        }
        // Unequal weights keep the errors at an element's two ends from cancelling.
        for (row, size) in noise.iter_mut().enumerate() {
            *size *= f64::EPSILON * (1 + row * 5 % 11) as f64;
        }
        self.lu.solve(noise);
        noise.iter_mut().for_each(|size| *size = size.abs());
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
        watch.reset(conditions);
        let at = Point { x, conditions };
        self.families.iter().any(|family| family.has_modes() && family.would_change(&at, watch))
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
        watch.reset(conditions);
        let (at, only_first, mut changed) =
            (Point { x, conditions }, round >= ROUNDS_AT_ONCE, None);
        for family in self.families.iter_mut().filter(|family| family.has_modes()) {
            changed = family.change(&at, watch, only_first).or(changed);
            if only_first && changed.is_some() {
                break;
            }
        }
        changed
    }

    pub fn next_corner(&self, after: f64) -> f64 {
        self.families.iter().map(|family| family.next_corner(after)).fold(f64::INFINITY, f64::min)
    }

    pub fn longest_step(&self, time: f64) -> f64 {
        self.families.iter().map(|family| family.longest_step(time)).fold(f64::INFINITY, f64::min)
    }
}

fn multiply_add(terms: &[Term], v: &[f64], sum: &mut [f64]) {
    for term in terms {
        sum[term.row as usize] += term.value * v[term.column as usize];
    }
}

//! What forbids a leap over free-running cycles, although the cycle after it may look right.

use num_complex::Complex64;

use super::section::Cycle;
use crate::circuit::Quantity;
use crate::transient::{Checkpoint, Transient};
use crate::tuning::free_running::*;
use crate::tuning::layer::GUARD_SAMPLES;

/// Whether two cycles in a row do the same to every unknown. A divider's output moves one way and then back.
pub(super) fn are_alike(transient: &Transient, first: &Cycle, second: &Cycle) -> bool {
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
pub(super) fn rings(multipliers: &[Complex64], left: f64) -> bool {
    let is_lively = |multiplier: &Complex64| {
        let (growth, angle) = (multiplier.norm().ln(), multiplier.arg().abs());
        let life = if growth < 0.0 { left.min(-growth.recip()) } else { left };
        life > BRIEF_CYCLES && life * angle > BRIEF_RADIANS
    };
    multipliers.is_empty() || multipliers.iter().any(is_lively)
}

/// A leap of `count` cycles: the cycle before it and that after it, each with the state at its end.
pub(super) struct Passage<'a> {
    pub before: (&'a Cycle, &'a Checkpoint),
    pub after: (&'a Cycle, &'a Checkpoint),
    pub count: f64,
}

impl Passage<'_> {
    /// Whether a device that is idle in both cycles would switch at any phase of one between them.
    pub fn passes_threshold(&self, transient: &Transient) -> bool {
        let ((first, from), (last, to), span) = (self.before, self.after, self.count + 1.0);
        (1..GUARD_SAMPLES).any(|sample| {
            let share = f64::from(sample) / f64::from(GUARD_SAMPLES);
            let (near, base) = if share < 0.5 { self.before } else { self.after };
            // Each unknown follows the cubic that has the moves of both cycles.
            let offset = |i: usize| {
                let rise = to.x[i] - from.x[i];
                let bow = (1.0 - share) * (span * first.moved[i] - rise)
                    + share * (rise - span * last.moved[i]);
                from.x[i] + share * (rise + (1.0 - share) * bow) - base.x[i]
            };
            let offsets: Vec<_> = (0..from.x.len()).map(offset).collect();
            let time = from.time + share * (to.time - from.time);
            near.points.iter().any(|point| {
                let x: Vec<_> = point.iter().zip(&offsets).map(|(x, offset)| x + offset).collect();
                transient.system.would_change_unless(&first.changes, &x, time)
            })
        })
    }

    /// The farthest that a device's pin has moved, as a share of what is allowed. A pin sweeps through
    /// its own swing in every cycle anyway.
    pub fn pins_moved(&self, transient: &Transient) -> f64 {
        let ((_, from), (last, to), equations) =
            (self.before, self.after, &transient.system.circuit.0);
        let pins = equations.pattern.entries[..equations.varying]
            .iter()
            .map(|&(_, column)| column as usize);
        let voltages =
            pins.filter(|&i| equations.parts.signals.list[i].quantity == Quantity::Voltage);
        let allowed = |i: usize| PIN_VOLTS.max(PIN_SHARE * from.x[i].abs()).max(last.swings[i]);
        voltages.map(|i| (to.x[i] - from.x[i]).abs() / allowed(i)).fold(0.0, f64::max)
    }
}

//! Finds the instant within a step at which a device first wants another mode.

use super::segment::{Parabola, Segment};
use crate::plugin::{Conditions, Watch};
use crate::system::System;
use crate::tuning::events::*;

pub(crate) struct Events {
    /// The comparisons at the latest instant known to be free of events.
    quiet: Watch,
    /// The comparisons at the earliest instant known to have one.
    fired: Watch,
    inner: Watch,
    probe: Watch,
    x: Vec<f64>,
}

impl Events {
    pub fn new(len: usize) -> Self {
        let watch = Watch::default;
        Self { quiet: watch(), fired: watch(), inner: watch(), probe: watch(), x: vec![0.0; len] }
    }

    /// The next deadline of any device.
    pub fn deadline(&self) -> f64 {
        self.quiet.deadline
    }

    /// Takes `x` as the start of the next step, and tells whether an event is due there already.
    pub fn is_due(&mut self, system: &System, x: &[f64], time: f64) -> bool {
        system.would_change(x, Conditions::at(time), &mut self.quiet)
    }

    /// A watch to lend for changing modes.
    pub fn spare_watch(&mut self) -> &mut Watch {
        &mut self.probe
    }

    /// The fraction of `segment` just past its first event. If it has none, its end becomes
    /// the start of the next step.
    pub fn locate(&mut self, system: &System, segment: &Segment) -> Option<f64> {
        let inner = Conditions::at(segment.time(Parabola::INNER));
        if system.would_change(segment.at_inner, inner, &mut self.inner) {
            std::mem::swap(&mut self.fired, &mut self.inner);
            return Some(self.narrow(system, segment, Parabola::INNER));
        }
        let fires_at_end =
            system.would_change(segment.at_end, Conditions::at(segment.end), &mut self.fired);
        if let Some(peak) = self.first_graze()
            && self.fires_at(system, segment, peak)
        {
            std::mem::swap(&mut self.fired, &mut self.probe);
            return Some(self.narrow(system, segment, peak));
        }
        if fires_at_end {
            return Some(self.narrow(system, segment, 1.0));
        }
        std::mem::swap(&mut self.quiet, &mut self.fired);
        None
    }

    /// How much later the event that ends `segment` comes for each column of disturbances
    /// of the unknowns there. Zero for a deadline.
    pub fn delays(
        &mut self,
        system: &System,
        segment: &Segment,
        disturbances: &[f64],
        width: usize,
    ) -> Vec<f64> {
        let Some((&margin, index)) = self
            .fired
            .margins
            .last()
            .filter(|margin| **margin > 0.0)
            .zip(self.fired.margins.len().checked_sub(1))
        else {
            return Vec::new();
        };
        let mut margin_change = |time: f64, nudge: &dyn Fn(usize) -> f64| {
            self.x
                .iter_mut()
                .zip(segment.at_end)
                .enumerate()
                .for_each(|(i, (x, end))| *x = end + nudge(i));
            system.would_change(&self.x, Conditions::at(time), &mut self.probe);
            self.probe.margins.get(index).map_or(0.0, |nudged| nudged - margin)
        };
        let back = TIME_PERTURBATION * (segment.end - segment.start);
        let rate = -margin_change(segment.end - back, &|i| {
            -TIME_PERTURBATION * segment.curve_at(i).slope(1.0)
        }) / back;
        let delay = |column: usize| {
            -margin_change(segment.end, &|i| STATE_PERTURBATION * disturbances[i * width + column])
                / STATE_PERTURBATION
                / rate
        };
        (0..width).map(delay).map(|delay| if delay.is_finite() { delay } else { 0.0 }).collect()
    }

    /// Where a comparison that fails at all three points may hold in between.
    fn first_graze(&self) -> Option<f64> {
        let margins = self.quiet.margins.iter().zip(&self.inner.margins).zip(&self.fired.margins);
        margins
            .filter_map(|((&start, &inner), &end)| {
                let curve = Parabola::through(start, inner, end);
                curve.turning_point().filter(|&peak| curve.at(peak) > 0.0)
            })
            .reduce(f64::min)
    }

    fn fires_at(&mut self, system: &System, segment: &Segment, fraction: f64) -> bool {
        for (i, x) in self.x.iter_mut().enumerate() {
            *x = segment.curve_at(i).at(fraction);
        }
        system.would_change(&self.x, Conditions::at(segment.time(fraction)), &mut self.probe)
    }

    /// Closes in on the event between the start and `high` by false position (the Illinois
    /// variant) on the comparison that held, and by bisection when that makes no headway.
    fn narrow(&mut self, system: &System, segment: &Segment, mut high: f64) -> f64 {
        let (mut low, mut low_weight, mut high_weight) = (0.0, 1.0, 1.0);
        for probe in 0..MAX_PROBES {
            let width = high - low;
            if width <= 2.0 * RESOLUTION {
                break;
            }
            let share = match (self.fired.margins.last(), self.fired.margins.len()) {
                (Some(&after), count) if after > 0.0 && (probe + 1) % BISECT_EVERY != 0 => {
                    let before =
                        self.quiet.margins.get(count - 1).map_or(f64::NAN, |m| -m * low_weight);
                    before / (before + after * high_weight)
                }
                (Some(&after), _) if after > 0.0 => 0.5,
                // No comparison held, so it was a deadline: those fall on the end of a step.
                _ if probe == 0 => 1.0,
                _ => 0.5,
            };
            let share = if (0.0..=1.0).contains(&share) { share } else { 0.5 };
            let fraction = (low + share * width).min(high - RESOLUTION).max(low + RESOLUTION);
            if self.fires_at(system, segment, fraction) {
                std::mem::swap(&mut self.fired, &mut self.probe);
                (high, high_weight, low_weight) = (fraction, 1.0, 0.5 * low_weight);
            } else {
                std::mem::swap(&mut self.quiet, &mut self.probe);
                (low, low_weight, high_weight) = (fraction, 1.0, 0.5 * high_weight);
            }
        }
        high
    }
}

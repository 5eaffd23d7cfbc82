//! Watches the circuit's poles for what a small local error cannot show.
//!
//! An L-stable method damps whatever its steps do not resolve. So a pole in the right half-plane
//! must limit the step even while nothing moves yet. A lightly damped pole loses a little in every
//! step, and over its many cycles these losses add up.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::offset::Offsets;
use super::{Segment, Tolerance};
use crate::error::Unresolved;
use crate::poles::{Oscillation, PoleFinder, Shape};
use crate::system::System;
use crate::tuning::offsets::{LEAST_ANGLE, LONG_LIFE};
use crate::tuning::poles::MAX_DIMENSION;
use crate::tuning::stability::*;

/// A step of `θ` radians takes `DAMPING × θ⁴` off the logarithm of an oscillation's amplitude.
const DAMPING: f64 = 0.0106;

/// A lightly damped pole.
#[derive(Clone, Copy)]
struct Ringing {
    omega: f64,
    /// The radians for which it rings.
    lifetime: f64,
    is_followed: bool,
    /// The further searches that must find it before it counts.
    unconfirmed: u32,
}

/// A time in which the circuit has had a pole in the right half-plane at every search.
struct Growth {
    shape: Shape,
    since: f64,
    /// The logarithm of the factor by which a disturbance has grown since, and its radians.
    exponent: Complex64,
    is_followed: bool,
}

/// When the last search was made, and what it was made for.
#[derive(Default)]
struct Search {
    time: f64,
    steps_since: u32,
    /// The searches that the steps so far have paid for.
    credit: f64,
    /// The step, and the varying entries of both Jacobians.
    h: f64,
    jacobians: Vec<(f64, f64)>,
}

#[derive(Default)]
pub(super) struct Stability {
    duration: f64,
    /// The amplitude that ringing may lose over its life, as a share of it.
    allowed_loss: f64,
    /// The work left for steps that only ringing asks for.
    budget: f64,
    fastest_pole: f64,
    finder: PoleFinder,
    last: Search,
    ringing: Vec<Ringing>,
    /// The logarithm of the amplitude lost by ringing that is not followed.
    loss: f64,
    growth: Option<Growth>,
    offsets: Offsets,
    /// Whether ringing is left to the local error.
    pub ignores_ringing: bool,
    pub oscillation: Option<Oscillation>,
    pub unresolved: Option<Unresolved>,
}

impl Stability {
    pub fn new(system: &System, duration: f64, reltol: f64, shortest_step: f64) -> Self {
        Self {
            duration,
            allowed_loss: LOSS_IN_RELTOLS * reltol,
            fastest_pole: FASTEST_POLE.min(shortest_step.recip()),
            budget: WORK_BUDGET,
            offsets: Offsets::new(system, duration),
            last: Search { credit: FIRST_SEARCHES, ..Search::default() },
            ..Self::default()
        }
    }

    /// The longest step that lets a growing pole grow.
    pub fn longest_step(&self) -> f64 {
        let followed = self.growth.as_ref().filter(|growth| growth.is_followed);
        followed.map_or(f64::INFINITY, |growth| resolving_step(growth.shape.pole))
    }

    /// The longest step whose errors do not add up to an offset.
    pub fn longest_even_step(&self) -> f64 {
        let Offsets { omega, lifetime, .. } = self.offsets;
        if lifetime > LONG_LIFE {
            self.ringing_angle(lifetime).max(LEAST_ANGLE) / omega
        } else {
            f64::INFINITY
        }
    }

    pub fn is_ringing(&self) -> bool {
        self.ringing.iter().any(|pole| pole.unconfirmed == 0)
    }

    pub fn is_growing(&self) -> bool {
        self.growth.is_some()
    }

    /// The `error` of a step of `h`, weighted by the number of such errors that ringing adds up.
    /// It is the lesser of what that error implies and what the pole can lose at all.
    pub fn weigh(&self, error: f64, h: f64) -> f64 {
        let followed = self.ringing.iter().filter(|pole| {
            !self.ignores_ringing
                && pole.is_followed
                && pole.unconfirmed == 0
                && pole.omega * h < UNEXCITED_ANGLE
        });
        followed.fold(error, |worst, Ringing { omega, lifetime, .. }| {
            let loss = lifetime * DAMPING * (omega * h).powi(3) / self.allowed_loss;
            worst.max(loss.min(error * lifetime / SHORT_LIFE))
        })
    }

    /// Takes in an accepted step with its plain `error`.
    pub fn note_step(
        &mut self,
        system: &System,
        time: f64,
        h: f64,
        (error, tolerance): (f64, &Tolerance),
    ) {
        if self.weigh(error, h) > 2.0 * error {
            self.budget -= system.len() as f64;
            if self.budget < 0.0 {
                self.ringing.iter_mut().for_each(|pole| pole.is_followed = false);
            }
        }
        // Ringing that is there sets the step, or the steps would be longer.
        let is_lost = |pole: &&Ringing| {
            !pole.is_followed
                && pole.unconfirmed == 0
                && pole.omega * h < 1.0
                && error > LIMITING_ERROR
        };
        if let Some(pole) = self.ringing.iter().rfind(is_lost)
            && tolerance.voltage_swing(SMALL_SIGNAL) > NOTABLE_RINGING
        {
            self.loss += DAMPING * (pole.omega * h).powi(4);
            if self.loss > NOTABLE_LOSS {
                let longest_step = self.ringing_angle(pole.lifetime) / pole.omega;
                self.unresolved.get_or_insert(Unresolved::Ringing {
                    time,
                    frequency: pole.omega / TAU,
                    longest_step,
                });
            }
        }
    }

    fn ringing_angle(&self, lifetime: f64) -> f64 {
        (self.allowed_loss / (DAMPING * lifetime)).cbrt()
    }

    /// Looks at the poles at the end of a step of `h`, if it is time to. If one has begun to grow,
    /// gives its shape. `before` is the step that was last accepted.
    pub fn examine(
        &mut self,
        system: &System,
        (end, h): (f64, f64),
        max_step: f64,
        (before, tolerance): (&Segment, &Tolerance),
    ) -> Option<&Shape> {
        if system.is_diffusive() || !self.is_due(system, end) {
            return None;
        }
        let elapsed = (end - std::mem::replace(&mut self.last.time, end)).max(0.0);
        self.last.steps_since = 0;
        let left = (self.duration - end).max(h).max(LEAST_SHARE_LEFT * self.duration);
        self.offsets.examine(system, before, tolerance, self.duration);
        let mut is_new = false;
        let is_changed = self.has_changed(system);
        if is_changed || !(STEP_CHANGE.recip()..STEP_CHANGE).contains(&(h / self.last.h)) {
            self.search(system, h, left, is_changed);
            is_new = self.follow_growth(system, end, h, left, max_step);
        } else {
            self.ringing
                .iter_mut()
                .for_each(|pole| pole.unconfirmed = pole.unconfirmed.saturating_sub(1));
        }
        let growth = self.growth.as_mut()?;
        let (pole, time) = (growth.shape.pole, growth.since);
        growth.exponent += pole * elapsed.min(end - time);
        if pole.im < LEAST_TURN * pole.re {
            growth.exponent.im = 0.0;
        }
        if growth.exponent.re > NOTABLE_GROWTH && growth.exponent.im > NOTABLE_CYCLES * TAU {
            self.oscillation.get_or_insert_with(|| growth.shape.oscillation(&system.circuit, time));
        }
        if growth.exponent.re > NOTABLE_GROWTH && !growth.is_followed {
            let (frequency, longest_step) = (pole.im / TAU, resolving_step(pole));
            self.unresolved.get_or_insert(Unresolved::Growth { time, frequency, longest_step });
        }
        (is_new && growth.is_followed).then_some(&growth.shape)
    }

    /// Forgets ringing that has stopped, in a trial cycle, where poles are not followed otherwise.
    pub fn review_ringing(&mut self, system: &System, h: f64) {
        if self.is_ringing() && self.is_due(system, self.last.time) {
            self.last.steps_since = 0;
            if self.has_changed(system) {
                self.search(system, h, self.duration, true);
            }
        }
    }

    fn is_due(&mut self, system: &System, end: f64) -> bool {
        let size = (system.len().min(MAX_DIMENSION) as f64 / SMALL_CIRCUIT).max(1.0);
        let last = &mut self.last;
        last.credit = (last.credit + (STEPS_PER_SEARCH * size).recip()).min(FIRST_SEARCHES);
        last.steps_since += 1;
        let searches = if self.finder.is_complete() { SEARCHES_PER_RUN } else { SEARCHES_IF_LARGE };
        let is_paid = last.credit >= 1.0 || self.growth.is_some();
        end - last.time >= self.duration / searches
            || last.h == 0.0
            || is_paid && last.steps_since >= FEWEST_STEPS
    }

    /// Whether the Jacobians have changed since the last search.
    fn has_changed(&self, system: &System) -> bool {
        let is_near = |now: f64, then: f64| (now - then).abs() <= JACOBIAN_CHANGE * then.abs();
        let mut jacobians = system.jacobians().zip(&self.last.jacobians);
        !jacobians.all(|(now, then)| is_near(now.0, then.0) && is_near(now.1, then.1))
    }

    fn search(&mut self, system: &System, h: f64, left: f64, is_changed: bool) {
        let shift = match self.finder.is_complete() && system.len() <= LARGE_CIRCUIT {
            true => PREFERRED_SHIFT.clamp(SHIFTS.start / h, SHIFTS.end / h),
            false => SHIFTS.start / h,
        };
        self.finder.search(system, shift);
        // In a clocked circuit, a pole that comes and goes rings for only a part of each cycle.
        let sightings = if system.circuit.is_clocked() && self.last.h > 0.0 && is_changed {
            SIGHTINGS
        } else {
            0
        };
        let cost =
            if self.finder.is_complete() { 1.0 } else { SEARCHES_PER_RUN / SEARCHES_IF_LARGE };
        (self.last.h, self.last.credit) = (h, self.last.credit.max(0.0) - cost);
        self.last.jacobians.clear();
        self.last.jacobians.extend(system.jacobians().take(system.circuit.0.varying));

        let known = self.ringing.len();
        for pole in &self.finder.poles {
            let lifetime = pole.im * left.min(pole.re.abs().recip());
            if lifetime > SHORT_LIFE {
                let work = lifetime / self.ringing_angle(lifetime) * system.len() as f64;
                let is_followed = work < WORK_BUDGET && self.budget > 0.0;
                let earlier = self.ringing[..known]
                    .iter()
                    .find(|known| (known.omega - pole.im).abs() < SAME_FREQUENCY * pole.im);
                let unconfirmed =
                    earlier.map_or(sightings, |earlier| earlier.unconfirmed.saturating_sub(1));
                self.ringing.push(Ringing { omega: pole.im, lifetime, is_followed, unconfirmed });
            }
        }
        self.ringing.drain(..known);
    }

    /// Takes up the growing pole that needs the shortest steps, and tells whether growth has begun.
    fn follow_growth(
        &mut self,
        system: &System,
        end: f64,
        h: f64,
        left: f64,
        max_step: f64,
    ) -> bool {
        let grows = |pole: &Complex64| {
            pole.re * left > NOTABLE_GROWTH
                && pole.re > NEUTRAL * pole.im.abs()
                && pole.norm() < self.fastest_pole
        };
        let before = self.growth.take();
        let poles = &mut self.finder.poles;
        poles.retain(grows);
        poles.sort_unstable_by(|a, b| resolving_step(*a).total_cmp(&resolving_step(*b)));
        let confirmed =
            |pole: &Complex64| Shape::near(system, *pole).filter(|shape| grows(&shape.pole));
        let Some(shape) = poles.iter().take(CANDIDATES).find_map(confirmed) else { return false };

        // Growth that does not oscillate is over in a few steps.
        let step = resolving_step(shape.pole);
        let is_followed = shape.pole.im < shape.pole.re
            || h.min(max_step) <= step
            || left / step * (system.len() as f64) < WORK_BUDGET
            || before.as_ref().is_some_and(|before| before.is_followed);
        let is_new = before.as_ref().is_none_or(|before| !before.is_followed);
        let (since, exponent) =
            before.map_or((end - h, Complex64::ZERO), |before| (before.since, before.exponent));
        self.growth = Some(Growth { shape, since, exponent, is_followed });
        is_new
    }
}

/// The step in which the method's damping is small beside the pole's growth.
fn resolving_step(pole: Complex64) -> f64 {
    let angle = (GROWTH_ERROR * pole.re / (DAMPING * pole.norm())).cbrt();
    angle.min(GROWTH_ANGLE) / pole.norm()
}

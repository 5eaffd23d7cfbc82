//! One error-controlled step: trying it, accepting it, and cutting it short at an event.

use super::Transient;
use super::control::Tries;
use crate::error::{Cause, Failure, Trouble};
use crate::extremes::place_of_largest;
use crate::plugin::Conditions;
use crate::system::Pace;
use crate::tuning::{recovery, stability, step_size};

impl Transient {
    /// Takes one step, or returns `false` if a restart must come first.
    pub(super) fn integrate(&mut self, until: f64) -> Result<bool, Failure> {
        // A trial cycle must depend smoothly on its start.
        let examines_poles = self.system.pace == Pace::All;
        let (target, shortest) = (self.target(until), self.shortest_step());
        let follows_restart = self.stepper.last_segment().is_restart;
        let mut tries = Tries::new(follows_restart, self.system.has_costly_factors());
        for rejections in 0.. {
            tries.has_failed = rejections > 0;
            let limit = if examines_poles {
                self.stability.longest_step().min(self.stability.longest_even_step()).max(shortest)
            } else {
                f64::INFINITY
            };
            let (end, h) = self.control.propose(self.time, target, limit);
            let attempt = self.stepper.attempt(&mut self.system, &self.tolerance, self.time, h);
            if examines_poles
                && attempt.is_ok_and(|error| error <= 1.0)
                && self.examine_poles(end, h)?
            {
                self.system.statistics.rejected_steps += 1;
                continue;
            }
            let (factor, trouble) =
                match attempt.map(|error| (error, self.stability.weigh(error, h))) {
                    Ok((plain, error)) if error <= 1.0 => {
                        self.stability.note_step(
                            &self.system,
                            self.system.epoch + end,
                            h,
                            (plain, &self.tolerance),
                        );
                        if !examines_poles {
                            self.stability.review_ringing(&self.system, h);
                        }
                        self.accept(end);
                        let wanted = tries.after_success(&mut self.control, h, error);
                        self.plan_next_step(h, wanted);
                        return Ok(true);
                    }
                    Ok((_, error)) => {
                        let trouble = Trouble::new(Cause::StepTooSmall, self.stepper.worst());
                        (tries.after_rejection(h, error), trouble)
                    }
                    Err(trouble) => {
                        self.system.load_exactly(&self.stepper.x, Conditions::at(self.time));
                        (step_size::AFTER_DIVERGENCE, trouble)
                    }
                };
            self.system.statistics.rejected_steps += 1;
            self.control.next = (h * factor).max(shortest);
            if h <= 2.0 * shortest {
                self.prepare_forced_restart(trouble)?;
                break;
            }
            if rejections + 1 >= recovery::REJECTIONS_BEFORE_RESTART && !follows_restart {
                break;
            }
        }
        Ok(false)
    }

    /// Looks at the poles at the end of the step just tried. Tells whether the step must be tried
    /// again, since it is too long for a pole that grows, or since such a pole has just been seeded.
    fn examine_poles(&mut self, end: f64, h: f64) -> Result<bool, Failure> {
        let (end, max_step) = (self.system.epoch + end, self.control.max_step);
        let before = (&self.stepper.last_segment(), &self.tolerance);
        let onset = self.stability.examine(&self.system, (end, h), max_step, before);
        let seed = onset.map(|shape| shape.phasors.clone());
        if self.stability.is_growing() {
            self.check_bounds(recovery::GROWTH_LIMIT)?;
        }
        let is_too_long = h > 2.0 * self.stability.longest_step().max(self.shortest_step());
        if is_too_long || seed.is_some() {
            self.system.load_exactly(&self.stepper.x, Conditions::at(self.time));
        }
        let Some(seed) = seed else { return Ok(is_too_long) };
        // A real circuit has noise, and cannot rest at an unstable point.
        let size = stability::SEED * self.stepper.x.iter().fold(1.0, |size, x| x.abs().max(size));
        self.stepper.disturb(&self.system, seed.iter().map(|phasor| size * phasor.re));
        Ok(true)
    }

    /// Fails if the last step took an unknown further beyond any real value.
    fn check_bounds(&self, limit: f64) -> Result<(), Failure> {
        let last = self.stepper.last_segment();
        let largest = place_of_largest(last.at_end.iter().map(|x| x.abs()));
        let curve = last.curve_at(largest);
        if !last.is_restart && curve.end.abs() > curve.start.abs().max(limit) {
            return Err(self.fail(Trouble::new(Cause::Runaway, largest)));
        }
        Ok(())
    }

    /// Something jumps here. Backward Euler can step across what cannot be resolved.
    fn prepare_forced_restart(&mut self, trouble: Trouble) -> Result<(), Failure> {
        self.check_bounds(recovery::RUNAWAY_LIMIT)?;
        self.recovery.forced_restarts += 1;
        if self.recovery.forced_restarts > recovery::MAX_FORCED_RESTARTS {
            return Err(self.fail(trouble));
        }
        self.recovery.lengthen_restarts(self.shortest_step(), self.control.resolution);
        Ok(())
    }

    /// Moves to `end`, or to the first event before it.
    fn accept(&mut self, end: f64) {
        let h = end - self.time;
        self.stepper.accept(&self.system, h);
        let segment = self.stepper.segment(self.time, end);
        let event = self.system.has_modes().then(|| self.events.locate(&self.system, &segment));
        let (start, event) = (self.time, event.flatten());
        self.time = event.map_or(end, |fraction| segment.time(fraction));
        if let Some(fraction) = event {
            self.stepper.cut(&mut self.system, &self.tolerance, fraction, self.time);
            self.restart.has_event = true;
        } else {
            self.recovery.note_plain_step(h, self.control.resolution);
        }
        if self.stepper.tracks_sensitivity {
            self.accept_sensitivity(start, event);
        }
        self.restart.is_due = self.restart.has_event || self.time >= self.control.corner;
    }

    fn accept_sensitivity(&mut self, start: f64, event: Option<f64>) {
        event.into_iter().for_each(|fraction| self.stepper.sensitivity.cut(fraction));
        self.stepper.sensitivity.accept(start, self.time);
        if let Some(fraction) = event.filter(|_| self.stepper.sensitivity.shifts_events) {
            let (segment, sensitivity) =
                (self.stepper.segment(start, self.time), &self.stepper.sensitivity);
            let delays = self.events.delays(
                &self.system,
                &segment,
                sensitivity.unknowns(),
                sensitivity.width,
            );
            self.stepper.note_event(delays, fraction);
        }
    }

    fn plan_next_step(&mut self, h: f64, wanted: f64) {
        let before_shrinking = self.recovery.endless_shrinking(h, wanted);
        self.restart.is_due |= before_shrinking.is_some();
        self.control.next = before_shrinking.unwrap_or(wanted).max(self.shortest_step());
    }
}

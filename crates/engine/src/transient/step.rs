//! One error-controlled step: trying it, accepting it, and cutting it short at an event.

use super::Transient;
use super::control::Tries;
use crate::error::{Cause, Failure, Trouble};
use crate::plugin::Conditions;
use crate::tuning::{recovery, step_size};

impl Transient {
    /// Takes one step, or returns `false` if a restart must come first.
    pub(super) fn integrate(&mut self, until: f64) -> Result<bool, Failure> {
        let (target, shortest) = (self.target(until), self.shortest_step());
        let follows_restart = self.stepper.segment(0.0, 0.0).is_restart;
        let mut tries = Tries::new(follows_restart, self.system.has_costly_factors());
        for rejections in 0.. {
            let (end, h) = self.control.propose(self.time, target);
            let attempt = self.stepper.attempt(&mut self.system, &self.tolerance, self.time, h);
            let (factor, trouble) = match attempt.map(|error| error / self.tolerance.slack(h)) {
                Ok(error) if error <= 1.0 => {
                    self.accept(end);
                    self.plan_next_step(h, h * tries.after_success(error, rejections == 0));
                    return Ok(true);
                }
                Ok(error) => {
                    if rejections > 0 || self.recovery.forced_restarts > 0 {
                        self.stepper.allow_for_rounding(&mut self.system, &mut self.tolerance);
                    }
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

    /// Something jumps here. Backward Euler can step across what cannot be resolved.
    fn prepare_forced_restart(&mut self, trouble: Trouble) -> Result<(), Failure> {
        self.recovery.look_for_runaway(&self.stepper.segment(0.0, 0.0), self.time());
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
            self.stepper.cut(&mut self.system, fraction, self.time);
            self.restart.has_event = true;
        } else {
            self.recovery.note_plain_step(h);
        }
        if self.stepper.tracks_sensitivity {
            self.accept_sensitivity(start, event);
        }
        self.restart.is_due = self.restart.has_event || self.time >= self.control.corner;
    }

    fn accept_sensitivity(&mut self, start: f64, event: Option<f64>) {
        event.into_iter().for_each(|fraction| self.stepper.sensitivity.cut(fraction));
        self.stepper.sensitivity.accept(start, self.time);
        if let Some(fraction) = event {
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

//! A lead-in for a circuit that makes its own rhythm, such as a hysteretic converter.
//!
//! It leaps over whole cycles, from section to section. The time is one more state, whose change in a
//! cycle is the period, so the phase is kept (Petzold, 1981). The cycle after a leap checks and corrects it.

mod course;
mod guards;
mod section;

use std::ops::ControlFlow;

use course::Course;
use section::Search;

use crate::circuit::Circuit;
use crate::error::Failure;
use crate::transient::Transient;
use crate::tuning::free_running::*;
use crate::tuning::layer::MAX_STATES;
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
        let mut until = self.end;
        let mut goes_on = |transient: &Transient, useful_work: f64| {
            transient.is_regular()
                && transient.system.work() - useful_work < PATIENCE
                && report(transient.time()).is_continue()
        };
        while transient.time() < until && goes_on(transient, useful_work) {
            let Some(section) = search.go_on(transient, until)? else { continue };
            let (states, period) = (transient.system.states(), section.period);
            if until - transient.time() < FEWEST_CYCLES * period || states.len() > MAX_STATES {
                break;
            } else if !SIMILAR_PERIOD.contains(&(period / last_period)) {
                pause = 0;
            }
            last_period = period;
            let mut course = Course::new(section, states, self.end);
            if course.wait(transient, pause, until)? {
                pause = (pause + BACK_OFF_CYCLES).min(MAX_BACK_OFF_CYCLES);
                while goes_on(transient, useful_work) && course.advance(transient)? {
                    (useful_work, pause) = (transient.system.work(), 0);
                }
                until = course.last_time(transient.duration);
            }
        }
        Ok(())
    }
}

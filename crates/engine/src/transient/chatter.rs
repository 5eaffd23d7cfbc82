//! Goes on where a device undoes its own switching, so that no mode is consistent.
//!
//! The device is left to flip at a limited rate, which is right whatever it drives. If it is in one
//! mode for nearly all the time, that takes too long, and it slides along its threshold instead.

use super::Transient;
use super::restart::Span;
use crate::circuit::ElementId;
use crate::error::Trouble;
use crate::plugin::Conditions;
use crate::tuning::recovery::*;

/// A device had no consistent mode.
#[derive(Clone, Copy, Debug)]
pub struct Chatter {
    /// The device.
    pub element: ElementId,
    /// When it began.
    pub time: f64,
    /// Whether only its mean effect is followed, and not its flips.
    pub slides: bool,
}

impl Transient {
    /// Leaves an Euler step tried in some mode of `element`.
    pub(super) fn cross_chatter(&mut self, element: ElementId, span: Span) -> Result<(), Trouble> {
        let begins = self.recovery.shortest_restart == 0.0;
        self.recovery.chatters += u32::from(begins);
        let has_slid = self.recovery.chatter.is_some_and(|chatter| chatter.slides);
        let slides = (begins || has_slid) && self.try_sliding(span);
        let time = self.time();
        self.recovery.chatter.get_or_insert(Chatter { element, time, slides }).slides |= slides;
        self.recovery.lengthen_restarts(span.1, self.control.resolution);
        self.euler_solution(span).map(drop)
    }

    fn euler_solution(&mut self, span: Span) -> Result<Vec<f64>, Trouble> {
        let impulse = &self.restart.impulse;
        self.stepper
            .attempt_euler(&mut self.system, &self.tolerance, span, impulse)
            .map(<[f64]>::to_vec)
    }

    /// A mode between two stands for their mean only if its solution lies between theirs. A switch
    /// that feeds a coil and a diode, for one, is no resistor.
    fn try_sliding(&mut self, span: Span) -> bool {
        let modes = self.system.modes();
        let mut solve_and_change = |may_slide: bool| {
            let x = self.euler_solution(span).ok()?;
            let watch = self.events.spare_watch();
            watch.may_slide = may_slide;
            let changed = self.system.change_modes(&x, Conditions::at(span.0), watch, 0);
            watch.may_slide = false;
            Some((x, changed.and(watch.margins.iter().copied().rfind(|margin| *margin > 0.0))))
        };
        let slides = match [false, true, false].map(&mut solve_and_change) {
            [Some((first, Some(there))), Some((second, Some(back))), Some((sliding, None))] => {
                // Each mode overshoots the threshold by as much as it moves in one step.
                let is_lopsided = there.min(back) < LOPSIDED_DUTY * there.max(back);
                (is_lopsided || self.recovery.chatters >= CHATTERS_BEFORE_SLIDING)
                    && lies_between(&sliding, [&first, &second], &self.tolerance.step)
            }
            _ => false,
        };
        if !slides {
            self.system.set_modes(&modes);
            self.system.load_exactly(&self.stepper.x, Conditions::at(self.time));
        }
        slides
    }
}

/// Whether every unknown of `x` is the same share of the way from the first solution to the second.
fn lies_between(x: &[f64], [first, second]: [&[f64]; 2], tolerance: &[f64]) -> bool {
    let moved =
        (0..x.len()).filter(|&i| (second[i] - first[i]).abs() > SLIDING_NOISE * tolerance[i]);
    let shares = moved.map(|i| (x[i] - first[i]) / (second[i] - first[i]));
    let (least, greatest) =
        shares.fold((1.0, 0.0), |(low, high), share| (share.min(low), share.max(high)));
    greatest - least <= SLIDING_ERROR * greatest.min(1.0 - least)
}

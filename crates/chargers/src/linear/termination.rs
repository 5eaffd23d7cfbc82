//! `never-terminates`: tells a charge that cannot end from a run that ended before it.

use chargespice_engine::plugin::{Inspector, Severity, Stretch, Verdict};
use chargespice_notation::{about, duration};

use super::findings::Probes;
use super::settings::Settings;
use crate::Phase;
use crate::checks::{at_most, phase_of};

/// A charge shorter than this, in seconds, was not simulated to see it end.
const WORTH_FOLLOWING: f64 = 60.0;
/// No cell's current takes this long to taper.
const LONGEST_TAPER: f64 = 2.5 * 3600.0;
/// Nor does any charge take this long.
const LONGEST_CHARGE: f64 = 1000.0 * 3600.0;
/// A BAT pin that moves by fewer volts is held by a source, not by a battery.
const MOVES: f64 = 5e-3;

/// One that falls by more after the run is being drained by its load.
const DRAINS: f64 = 1.0;

/// One charge, as far as it has been seen.
#[derive(Clone, Copy)]
struct Attempt {
    start: f64,
    end: f64,
    /// BAT when the run ended, and now.
    bat: (f64, f64),
    /// When it reached the float voltage, and for how long it has held that.
    held: Option<(f64, f64)>,
    is_holding: bool,
    current: f64,
    /// The current below which it ends.
    level: f64,
}

#[derive(Clone)]
pub(super) struct Termination {
    probes: Probes,
    settings: Settings,
    attempt: Option<Attempt>,
    endless: Option<Attempt>,
    /// Whether the charge that was under way when the run ended is still being followed.
    is_open: bool,
}

impl Termination {
    pub fn new(probes: Probes, settings: Settings) -> Self {
        Self { probes, settings, attempt: None, endless: None, is_open: false }
    }

    fn follow(&mut self, stretch: &Stretch) {
        let (s, probes) = (&self.settings, &self.probes);
        let phase = phase_of(stretch, probes.phase);
        if !phase.is_charging() {
            if let Some(attempt) = self.attempt.take().filter(|_| phase != Phase::Standby) {
                self.endless = self.endless.or(attempt.is_endless().then_some(attempt));
            }
            return;
        }
        let (bat, current) = (stretch.curve(probes.bat).end, stretch.curve(probes.current).end);
        let attempt = self.attempt.get_or_insert(Attempt {
            start: stretch.start,
            end: stretch.end,
            bat: (bat, bat),
            held: None,
            is_holding: false,
            current,
            level: 0.0,
        });
        (attempt.end, attempt.bat.1, attempt.current) = (stretch.end, bat, current);
        attempt.is_holding = phase == Phase::ConstantVoltage;
        if attempt.is_holding {
            attempt.held.get_or_insert((stretch.start, 0.0)).1 += stretch.length();
        }
        if let Some(set) = probes.set_current(stretch, s) {
            attempt.level = set * s.termination_level(set, s.v_prog) / s.v_prog;
        }
    }
}

impl Attempt {
    fn is_drained(&self) -> bool {
        self.bat.0 - self.bat.1 > DRAINS
    }
    fn is_endless(&self) -> bool {
        let has_moved = (self.bat.1 - self.bat.0).abs() > MOVES;
        self.held.is_some_and(|(_, length)| length > LONGEST_TAPER)
            || self.is_drained()
            || has_moved && self.end - self.start >= LONGEST_CHARGE
    }
}

impl Inspector for Termination {
    fn observe(&mut self, stretch: &Stretch) {
        self.follow(stretch);
        self.attempt.iter_mut().for_each(|attempt| attempt.bat.0 = attempt.bat.1);
        self.is_open =
            self.attempt.is_some_and(|attempt| attempt.end - attempt.start >= WORTH_FOLLOWING);
    }

    fn is_undecided(&self) -> bool {
        self.is_open
    }

    fn foresee(&mut self, stretch: &Stretch) {
        if self.is_open {
            self.follow(stretch);
            self.is_open =
                self.attempt.is_some_and(|attempt| attempt.end - attempt.start < LONGEST_CHARGE);
        }
    }

    fn conclude(&self, verdict: &mut Verdict) {
        let Some(attempt) = self.endless.or(self.attempt.filter(Attempt::is_endless)) else {
            return;
        };
        let (current, level) = (about(attempt.current, "A"), about(attempt.level, "A"));
        let what = match attempt.held.filter(|_| attempt.is_holding) {
            _ if attempt.current < attempt.level && attempt.is_holding => {
                "something else keeps PROG up, or the current low for too short a time".to_owned()
            }
            _ if attempt.is_drained() => {
                "the load takes more than it gives, and will drain the battery".to_owned()
            }
            Some((since, _)) => format!(
                "at the float voltage, from {} on, its current stays at {current} and must fall below {level}",
                duration(since)
            ),
            None => format!(
                "BAT settles at {}, short of the float voltage, with {current} flowing",
                about(attempt.bat.1, "V")
            ),
        };
        let message = format!(
            "never ends its charge: {what}; keep the load on BAT under {}, or feed it from the supply while charging",
            at_most(0.9 * attempt.level, "A")
        );
        let time = attempt.held.map_or(attempt.start, |(since, _)| since).min(verdict.duration());
        verdict.report(Severity::Error, "never-terminates", time, &message);
    }
}

//! What holds a buck charger's current back, and what ends its charge too soon.

use chargespice_engine::plugin::{Inspector, Port, Severity, Stretch, Unknown, Verdict};
use chargespice_notation::{about, duration};

use super::settings::Settings;
use crate::Phase;
use crate::checks::{Spell, at_least, at_most, phase_of};

#[derive(Clone, Copy)]
pub(super) struct Probes {
    pub vcc: Port,
    pub bat: Port,
    /// BAT and SENSE − BAT without their ripple.
    pub smooth_bat: Unknown,
    pub smooth_sense: Unknown,
    pub ntc: Option<Port>,
    pub phase: Unknown,
}

/// The charger at one instant.
#[derive(Clone, Copy, Default)]
struct Moment {
    time: f64,
    vcc: f64,
    bat: f64,
    /// Of the full current.
    share: f64,
}

#[derive(Clone)]
pub(super) struct Limits {
    probes: Probes,
    settings: Settings,
    last: (Phase, Moment),
    has_been_full: bool,
    /// Its worst value is the share of the current that was missing, at this moment.
    dropout: (Spell, Moment),
    /// Their worst values are NTC's voltage, negated when hot.
    cold: Spell,
    hot: Spell,
    timed_out: Option<(Phase, Moment)>,
    given_up: Option<Moment>,
}

impl Limits {
    pub fn new(probes: Probes, settings: Settings) -> Self {
        let (has_been_full, dropout, cold, hot, timed_out, given_up) = Default::default();
        let last = (Phase::Lockout, Moment::default());
        Self { probes, settings, last, has_been_full, dropout, cold, hot, timed_out, given_up }
    }

    fn report_endings(&self, verdict: &mut Verdict) {
        let s = &self.settings;
        if let Some((phase, Moment { time, bat, share, .. })) = self.timed_out {
            let advice = match phase {
                Phase::ConstantVoltage => format!(
                    "keep any load on BAT under {:.0} % of the full current, or raise that with a smaller sense resistor",
                    90.0 * s.eoc_ratio
                ),
                _ => "raise the current with a smaller sense resistor, or take the load off BAT"
                    .to_owned(),
            };
            let message = format!(
                "was stopped by its timer of {} before the battery was full, at {} of {} and {:.0} % of the full current; {advice}",
                duration(s.t_timer),
                about(bat, "V"),
                about(s.v_float, "V"),
                100.0 * share
            );
            verdict.report(Severity::Warning, "timer-expired", time, &message);
        }
        if let Some(Moment { time, bat, .. }) = self.given_up {
            let message = format!(
                "gave the battery up after {} of trickle, with BAT at {} and not yet {}; check the number of cells, \
                 and keep any load on BAT well under the trickle of {:.0} % of the full current",
                duration(s.t_bad_battery),
                about(bat, "V"),
                about(s.v_trickle, "V"),
                100.0 * s.v_sense_trickle / s.v_sense
            );
            verdict.report(Severity::Error, "bad-battery", time, &message);
        }
    }
}

impl Inspector for Limits {
    fn observe(&mut self, stretch: &Stretch) {
        let (s, probes) = (&self.settings, &self.probes);
        let now = Moment {
            time: stretch.end,
            vcc: stretch.curve(probes.vcc).end,
            bat: stretch.curve(probes.smooth_bat).end,
            share: stretch.curve(probes.smooth_sense).end / s.v_sense,
        };
        let (phase, before) = (phase_of(stretch, probes.phase), self.last);
        match phase {
            Phase::TopOff => self.has_been_full = true,
            Phase::Standby if before.0.is_charging() && !self.has_been_full => {
                self.timed_out = self.timed_out.or(Some(before))
            }
            Phase::BadBattery => self.given_up = self.given_up.or(Some(before.1)),
            Phase::Dropout => {
                if 1.0 - now.share >= self.dropout.0.worst || self.dropout.0.length == 0.0 {
                    self.dropout.1 = now;
                }
                self.dropout.0.add(stretch, 1.0 - now.share);
            }
            Phase::Suspended => match stretch.curve(probes.ntc.unwrap_or(probes.bat)).end {
                volts if volts > 0.5 * (s.v_ntc_hot + s.v_ntc_cold) => {
                    self.cold.add(stretch, volts)
                }
                volts => self.hot.add(stretch, -volts),
            },
            Phase::Trickle | Phase::ConstantCurrent => self.has_been_full = false,
            _ => {}
        }
        self.last = (phase, now);
    }

    fn conclude(&self, verdict: &mut Verdict) {
        let s = &self.settings;
        self.report_endings(verdict);
        if let Some(time) = self.dropout.0.sustained(verdict) {
            let Moment { vcc, bat, share, .. } = self.dropout.1;
            // At full duty the power stage is a resistance.
            let needed = s.v_float + ((vcc - bat) / share.max(0.05)).max(s.v_asd);
            let message = format!(
                "was in dropout{}, down to {:.0} % of the full current, with {} on VCC; {} at that pin would avoid it",
                self.dropout.0.for_how_long(),
                100.0 * share,
                about(vcc, "V"),
                at_least(1.02 * needed, "V")
            );
            verdict.report(Severity::Warning, "dropout", time, &message);
        }
        for (spell, reading) in [(self.cold, "cold"), (self.hot, "hot")] {
            let Some(time) = spell.sustained(verdict) else { continue };
            let message = format!(
                "was suspended{}, with NTC at {}, which means too {reading}; if the battery was not, give that pin \
                 {} to {} with the network from `chargespice design --window`, or ground it",
                spell.for_how_long(),
                about(spell.worst.abs(), "V"),
                at_least((s.v_ntc_hot + s.v_ntc_hot_hyst) / s.i_ntc, "Ω"),
                at_most((s.v_ntc_cold - s.v_ntc_cold_hyst) / s.i_ntc, "Ω")
            );
            verdict.report(Severity::Warning, "temperature-suspend", time, &message);
        }
    }
}

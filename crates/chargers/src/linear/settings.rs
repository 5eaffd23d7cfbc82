//! The linear charger's parameters.

use chargespice_engine::plugin::ParameterError;

use crate::part::Need::{Always, Optional, WithPin};
use crate::part::Range::{Any, Fraction, NotNegative, Positive};
use crate::part::{Schema, Values, parameters};

parameters! {
    v_float "V" Positive, Always, "Float voltage";
    gain "" Positive, Always, "BAT current per PROG current";
    v_prog "V" Positive, Always, "PROG voltage at full current";
    has_trickle "" Fraction, Always, "1 if a low battery gets a trickle, 0 if not";
    trickle_ratio "" Fraction, Always, "Trickle current, of the full current";
    v_trickle "V" NotNegative, Always, "BAT voltage, rising, that ends the trickle";
    v_trickle_hyst "V" NotNegative, Always, "Hysteresis of v_trickle";
    term_ratio "" Fraction, Always, "Current that ends a charge, of the full current";
    term_boost "" Positive, Optional, "Factor on term_ratio at small programmed currents";
    i_boost_full "A" Positive, Optional, "Programmed current up to which term_boost applies in full";
    i_boost_none "A" Positive, Optional, "Programmed current from which term_boost does not apply";
    dv_term_arm "V" Positive, Always, "How near v_float BAT must be for a charge to end";
    t_term "s" Positive, Always, "Filter time of the termination comparator";
    dv_recharge "V" Positive, Always, "Fall below v_float that starts a new charge";
    t_recharge "s" Positive, Always, "Filter time of the recharge comparator";
    t_ss "s" Positive, Always, "Soft-start time";
    r_on "Ω" Positive, Always, "Resistance of the pass transistor in dropout";
    r_out "Ω" Positive, Always, "Output resistance at the float voltage";
    t_lim "°C" Any, Always, "Die temperature held by the thermal loop";
    theta_ja "°C/W" NotNegative, Always, "Thermal resistance from die to ambient";
    tau_die "s" Positive, Always, "Thermal time constant of the die on its board";
    v_uv "V" Positive, Always, "VCC, rising, that ends the undervoltage lockout";
    v_uv_hyst "V" NotNegative, Always, "Hysteresis of v_uv";
    v_asd_rise "V" NotNegative, Always, "VCC − BAT, rising, that ends the lockout";
    v_asd_fall "V" NotNegative, Always, "VCC − BAT, falling, that starts the lockout";
    v_msd_rise "V" Positive, Always, "PROG voltage, rising, that shuts the charger down";
    v_msd_fall "V" Positive, Always, "PROG voltage, falling, that ends a shutdown";
    i_prog_pullup "A" NotNegative, Always, "Current that lifts an open PROG pin";
    v_prog_clamp "V" Positive, Always, "Clamp voltage of PROG";
    r_prog_clamp "Ω" Positive, Always, "Resistance of the PROG clamp";
    i_cc_charge "A" NotNegative, Always, "Supply current while charging, besides BAT and PROG";
    i_cc_standby "A" NotNegative, Always, "Supply current in standby, and while suspended";
    i_cc_shutdown "A" NotNegative, Always, "Supply current in shutdown and lockout";
    i_drain_standby "A" NotNegative, Always, "Current drawn from the battery in standby, and while suspended";
    i_drain_shutdown "A" NotNegative, Always, "Current drawn from the battery in shutdown";
    i_drain_sleep "A" NotNegative, Always, "Current drawn from the battery in lockout";
    v_reversed "V" Positive, Optional, "How far below ground BAT stops the charge";
    f_prog_min "Hz" Positive, Optional, "Lowest pole on PROG that is stable";
    r_prog_max "Ω" Positive, Optional, "Highest resistance on PROG that is known to be stable";
    v_chrg_low "V" Positive, WithPin("CHRG"), "CHRG voltage when sinking 5 mA";
    i_chrg_weak "A" NotNegative, WithPin("CHRG"), "Weak pull-down on CHRG when powered but not charging";
    v_stdby_low "V" Positive, WithPin("STDBY"), "STDBY voltage when sinking 5 mA";
    temp_high "" Fraction, WithPin("TEMP"), "TEMP, of VCC, above which the charge is suspended";
    temp_low "" Fraction, WithPin("TEMP"), "TEMP, of VCC, below which the charge is suspended";
    temp_off "" Fraction, WithPin("TEMP"), "TEMP, of VCC, below which it is not watched";
    temp_hyst "" Fraction, WithPin("TEMP"), "Hysteresis of the TEMP window, of VCC";
    v_ce "V" Positive, WithPin("CE"), "CE voltage, rising, that enables the charger";
    v_ce_hyst "V" NotNegative, WithPin("CE"), "Hysteresis of v_ce";
}

impl Settings {
    pub fn new(values: &Values) -> Result<Self, ParameterError> {
        let (s, check) = (Self::read(values), ParameterError::check);
        check(s.has_trickle.fract() == 0.0, "has_trickle", "must be 0 or 1")?;
        check(s.v_asd_fall <= s.v_asd_rise, "v_asd_fall", "must not be above `v_asd_rise`")?;
        check(s.v_msd_fall <= s.v_msd_rise, "v_msd_fall", "must not be above `v_msd_rise`")?;
        check(s.v_prog < s.v_msd_rise, "v_prog", "must be below `v_msd_rise`")?;
        check(s.v_msd_rise < s.v_prog_clamp, "v_msd_rise", "must be below `v_prog_clamp`")?;
        check(
            s.term_boost == 0.0 || s.i_boost_full < s.i_boost_none,
            "term_boost",
            "needs `i_boost_full` below `i_boost_none`",
        )?;
        let is_ordered = s.temp_off <= s.temp_low && s.temp_low + 2.0 * s.temp_hyst <= s.temp_high;
        check(is_ordered, "temp_low", "must lie between `temp_off` and `temp_high`")?;
        Ok(s)
    }

    /// The PROG voltage below which a charge ends, given the present current and PROG voltage.
    pub fn termination_level(&self, current: f64, v_prog: f64) -> f64 {
        let level = self.term_ratio * self.v_prog;
        if self.term_boost == 0.0 {
            return level;
        }
        let programmed = current * self.v_prog / v_prog.max(1e-9);
        let share = (self.i_boost_none - programmed) / (self.i_boost_none - self.i_boost_full);
        level * (1.0 + (self.term_boost - 1.0) * share.clamp(0.0, 1.0))
    }
}

/// Makes drawn values those of a part that passed its final test, which measures currents.
pub(crate) fn correlate(values: &mut Values) {
    let (current, v_prog) = (values.deviation("gain"), values.deviation("v_prog"));
    values.adjust("gain", |gain| gain / v_prog);
    values.adjust("trickle_ratio", |ratio| ratio / current);
    if !values.is_tested_by("termination-ratio") {
        values.adjust("term_ratio", |ratio| ratio / current);
    }
    for (fall, rise) in [("v_asd_fall", "v_asd_rise"), ("v_msd_fall", "v_msd_rise")] {
        let rise = values.optional(rise).unwrap_or(f64::INFINITY);
        values.adjust(fall, |fall| fall.min(rise));
    }
}

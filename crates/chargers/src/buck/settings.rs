//! The buck controller's parameters.

use chargespice_engine::plugin::ParameterError;

use crate::parameter::Need::{Always, WithPin};
use crate::parameter::Range::{Fraction, NotNegative, Positive};
use crate::parameter::{Schema, Values, parameters};

parameters! {
    v_float "V" Positive, Always, "Float voltage";
    v_sense "V" Positive, Always, "Mean SENSE − BAT voltage at full current";
    v_sense_trickle "V" Positive, Always, "Mean SENSE − BAT voltage in the trickle phase";
    v_trickle "V" NotNegative, Always, "Rising BAT voltage that ends the trickle phase";
    v_trickle_hyst "V" NotNegative, Always, "Hysteresis of the trickle threshold v_trickle";
    t_bad_battery "s" Positive, Always, "Time in trickle after which the chip stops charging a bad battery";
    t_timer "s" Positive, Always, "Time after which the charge timer ends a charge";
    eoc_ratio "" Fraction, Always, "Current that signals the end of charge, as a fraction of the full current";
    t_eoc "s" Positive, Always, "Filter time of the end-of-charge comparator";
    dv_cv "V" Positive, Always, "The constant-voltage phase starts when BAT is within this voltage of v_float";
    dv_recharge "V" Positive, Always, "Drop of BAT below v_float that starts a new charge";
    v_uv "V" Positive, Always, "Rising VCC voltage that ends the undervoltage lockout";
    v_uv_hyst "V" NotNegative, Always, "Hysteresis of the undervoltage threshold v_uv";
    v_asd "V" NotNegative, Always, "Falling VCC − BAT voltage that starts sleep mode";
    v_asd_hyst "V" NotNegative, Always, "Hysteresis of the sleep threshold v_asd";
    f_osc "Hz" Positive, Always, "Switching frequency";
    i_comp "A" Positive, Always, "Largest current that COMP sources or sinks";
    v_msd "V" Positive, Always, "Falling COMP voltage that shuts the charger down";
    v_comp_min "V" Positive, Always, "Lowest voltage to which the amplifiers pull COMP";
    v_comp_start "V" Positive, Always, "COMP voltage at which switching begins";
    v_comp_max "V" Positive, Always, "Highest voltage to which COMP rises";
    gm_current "S" Positive, Always, "Transconductance from SENSE − BAT to COMP";
    gm_voltage "S" Positive, Always, "Transconductance from BAT to COMP";
    comp_gain "" Positive, Always, "Change of the peak SENSE − BAT voltage per volt on COMP";
    v_ramp "V" NotNegative, Always, "Slope compensation over one period, as a SENSE − BAT voltage";
    v_sense_floor "V" NotNegative, Always, "SENSE − BAT voltage below which the PWM comparator uses only its ramp";
    tau_amplifier "s" Positive, Always, "Time constant of the error amplifiers' input filters";
    tau_comparator "s" Positive, Always, "Time constant of the filter that removes ripple for the charge-phase comparators";
    t_rise "s" Positive, Always, "Rise time of GATE into 2 nF, from 10 to 90 %";
    t_fall "s" Positive, Always, "Fall time of GATE into 2 nF, from 90 to 10 %";
    v_gate_clamp "V" Positive, Always, "Largest voltage by which GATE goes below VCC";
    i_cc "A" NotNegative, Always, "Supply current in operation, without the gate drive current";
    i_cc_sleep "A" NotNegative, Always, "Supply current in sleep and lockout";
    v_chrg_low "V" Positive, Always, "CHRG voltage when sinking 1 mA";
    i_chrg_weak "A" NotNegative, Always, "Weak pull-down current of CHRG after the end of charge";
    i_chrg_leak "A" NotNegative, Always, "Leakage current of CHRG at 8 V";
    theta_ja "°C/W" NotNegative, Always, "Thermal resistance from die to ambient";
    tau_die "s" Positive, Always, "Thermal time constant of the die on its board";
    i_ntc "A" Positive, WithPin("NTC"), "Current that flows out of the NTC pin";
    v_ntc_hot "V" Positive, WithPin("NTC"), "Falling NTC voltage that suspends the charge (too hot)";
    v_ntc_hot_hyst "V" NotNegative, WithPin("NTC"), "Hysteresis of the NTC threshold v_ntc_hot";
    v_ntc_cold "V" Positive, WithPin("NTC"), "Rising NTC voltage that suspends the charge (too cold)";
    v_ntc_cold_hyst "V" NotNegative, WithPin("NTC"), "Hysteresis of the NTC threshold v_ntc_cold";
    v_ntc_off "V" NotNegative, WithPin("NTC"), "The NTC pin is ignored when it is below this voltage";
}

impl Settings {
    pub fn new(values: &Values) -> Result<Self, ParameterError> {
        let (s, check) = (Self::read(values), ParameterError::check);
        let levels = [s.v_msd + 0.05, s.v_comp_min, s.v_comp_start - 0.08, s.v_comp_max - 0.2];
        check(
            levels.is_sorted(),
            "v_comp_min",
            "must lie well between `v_msd` and `v_comp_start`, and that below `v_comp_max`",
        )?;
        let levels = [
            s.v_ntc_off,
            s.v_ntc_hot,
            s.v_ntc_hot + s.v_ntc_hot_hyst,
            s.v_ntc_cold - s.v_ntc_cold_hyst,
        ];
        check(levels.is_sorted(), "v_ntc_hot", "must lie between `v_ntc_off` and `v_ntc_cold`")?;
        check((1.0..=1e9).contains(&s.f_osc), "f_osc", "must be from 1 Hz to 1 GHz")?;
        Ok(s)
    }
}

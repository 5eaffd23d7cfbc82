//! The buck controller's parameters.

use chargespice_engine::plugin::ParameterError;

use crate::part::Need::{Always, WithPin};
use crate::part::Range::{Fraction, NotNegative, Positive};
use crate::part::{Schema, Values, parameters};

parameters! {
    v_float "V" Positive, Always, "Float voltage";
    v_sense "V" Positive, Always, "Mean SENSE − BAT at full current";
    v_sense_trickle "V" Positive, Always, "Mean SENSE − BAT in trickle";
    v_trickle "V" NotNegative, Always, "BAT voltage, rising, that ends the trickle";
    v_trickle_hyst "V" NotNegative, Always, "Hysteresis of v_trickle";
    t_bad_battery "s" Positive, Always, "Time in trickle after which the battery is given up";
    t_timer "s" Positive, Always, "Length of a charge cycle";
    eoc_ratio "" Fraction, Always, "Current that signals the end of charge, of the full current";
    t_eoc "s" Positive, Always, "Filter time of the end-of-charge comparator";
    dv_cv "V" Positive, Always, "How near v_float BAT must be to count as constant voltage";
    dv_recharge "V" Positive, Always, "Fall below v_float that starts a new charge";
    v_uv "V" Positive, Always, "VCC, rising, that ends the undervoltage lockout";
    v_uv_hyst "V" NotNegative, Always, "Hysteresis of v_uv";
    v_asd "V" NotNegative, Always, "VCC − BAT, falling, that puts the charger to sleep";
    v_asd_hyst "V" NotNegative, Always, "Hysteresis of v_asd";
    f_osc "Hz" Positive, Always, "Switching frequency";
    i_comp "A" Positive, Always, "The most current that COMP gives or takes";
    v_msd "V" Positive, Always, "COMP voltage, falling, that shuts the charger down";
    v_comp_min "V" Positive, Always, "The lowest that the amplifiers pull COMP";
    v_comp_start "V" Positive, Always, "COMP voltage at which pulses begin";
    v_comp_max "V" Positive, Always, "The highest that COMP rises";
    gm_current "S" Positive, Always, "Transconductance from SENSE − BAT to COMP";
    gm_voltage "S" Positive, Always, "Transconductance from BAT to COMP";
    comp_gain "" Positive, Always, "Peak SENSE − BAT per volt on COMP";
    v_ramp "V" NotNegative, Always, "Slope compensation over one period, as SENSE − BAT";
    v_sense_floor "V" NotNegative, Always, "SENSE − BAT below which the PWM comparator sees only its ramp";
    tau_amplifier "s" Positive, Always, "Time constant of the amplifiers' input filters";
    tau_comparator "s" Positive, Always, "Time constant of the further filter before the comparators";
    t_rise "s" Positive, Always, "GATE's rise into 2 nF, from 10 to 90 %";
    t_fall "s" Positive, Always, "GATE's fall into 2 nF, from 90 to 10 %";
    v_gate_clamp "V" Positive, Always, "The most that GATE goes below VCC";
    i_cc "A" NotNegative, Always, "Supply current when awake, besides the gate's charge";
    i_cc_sleep "A" NotNegative, Always, "Supply current in sleep and lockout";
    v_chrg_low "V" Positive, Always, "CHRG voltage when sinking 1 mA";
    i_chrg_weak "A" NotNegative, Always, "Weak pull-down on CHRG after the end of charge";
    i_chrg_leak "A" NotNegative, Always, "CHRG's leakage at 8 V";
    theta_ja "°C/W" NotNegative, Always, "Thermal resistance from die to ambient";
    tau_die "s" Positive, Always, "Thermal time constant of the die on its board";
    i_ntc "A" Positive, WithPin("NTC"), "Current out of NTC";
    v_ntc_hot "V" Positive, WithPin("NTC"), "NTC voltage, falling, that suspends the charge";
    v_ntc_hot_hyst "V" NotNegative, WithPin("NTC"), "Hysteresis of v_ntc_hot";
    v_ntc_cold "V" Positive, WithPin("NTC"), "NTC voltage, rising, that suspends the charge";
    v_ntc_cold_hyst "V" NotNegative, WithPin("NTC"), "Hysteresis of v_ntc_cold";
    v_ntc_off "V" NotNegative, WithPin("NTC"), "NTC voltage below which it is not watched";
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

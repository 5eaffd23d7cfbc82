//! The threshold and the gain of a MOSFET, from its model and its temperature.

use chargespice_engine::plugin::ParameterError;

use crate::temperature::silicon_gap;
use crate::{Card, Polarity, Result};

pub(super) const ELECTRON_CHARGE: f64 = 1.602_176_634e-19;
const VACUUM_PERMITTIVITY: f64 = 8.854_214_871e-12;
pub(super) const SILICON_PERMITTIVITY: f64 = 11.7 * VACUUM_PERMITTIVITY;
const OXIDE_PERMITTIVITY: f64 = 3.9 * VACUUM_PERMITTIVITY;
/// Silicon's intrinsic carriers per cubic metre at 300 K.
const INTRINSIC_DENSITY: f64 = 1.45e16;

/// An n-channel's values at its temperature, in SI units.
pub(super) struct Process {
    pub length: f64,
    pub width: f64,
    /// The oxide's capacitance per area; zero if the model has no oxide.
    pub oxide: f64,
    pub mobility: f64,
    /// `KP W / L` of all the parallel devices.
    pub beta: f64,
    /// The threshold without the body's share.
    pub built_in: f64,
    pub gamma: f64,
    pub phi: f64,
    /// Dopants per cubic metre; zero if not given.
    pub doping: f64,
}

impl Process {
    pub fn new(card: &Card, polarity: Polarity, is_level_3: bool) -> Result<Self> {
        let (model, temperature, sign) = (card.model, card.temperature, polarity.sign());
        let drawn = |name| card.instance.or(name, model.or(name, 1e-4));
        let (mut length, mut width) = (drawn("l") - 2.0 * model.or("ld", 0.0), drawn("w"));
        if is_level_3 {
            length += model.or("xl", 0.0);
            width += model.or("xw", 0.0) - 2.0 * model.or("wd", 0.0);
        }
        ParameterError::check(length > 0.0, "l", "leaves no channel")?;
        ParameterError::check(width > 0.0, "w", "leaves no channel")?;

        let thickness = if is_level_3 {
            model.positive("tox", 1e-7)?
        } else {
            model.not_negative("tox", 0.0)?
        };
        let oxide = if thickness > 0.0 { OXIDE_PERMITTIVITY / thickness } else { 0.0 };
        let mobility = 1e-4 * model.positive("uo|u0", 600.0)?;
        let gain = model.not_negative("kp", if oxide > 0.0 { mobility * oxide } else { 2e-5 })?;

        let doping = 1e6 * model.not_negative("nsub", 0.0)?;
        let nominal = temperature.at_nominal();
        let gap = silicon_gap(nominal.actual);
        let (mut phi, mut gamma, mut threshold) =
            (model.positive("phi", 0.6)?, model.or("gamma", 0.0), model.get("vto|vt0"));
        let (gate_type, surface_states) = (model.or("tpg", 1.0), 1e4 * model.or("nss", 0.0));
        if doping > 0.0 && oxide > 0.0 {
            let warming = nominal.actual / 300.0;
            let excitation = 0.5 * gap * (warming - 1.0) / nominal.thermal_voltage();
            let intrinsic = INTRINSIC_DENSITY
                * if is_level_3 { warming.powf(1.5) * excitation.exp() } else { 1.0 };
            ParameterError::check(
                doping > intrinsic,
                "nsub",
                "is below silicon's own carrier density",
            )?;
            phi = model
                .or("phi", (2.0 * nominal.thermal_voltage() * (doping / intrinsic).ln()).max(0.1));
            gamma = model.or(
                "gamma",
                (2.0 * SILICON_PERMITTIVITY * ELECTRON_CHARGE * doping).sqrt() / oxide,
            );
            let gate_work =
                if gate_type == 0.0 { 3.2 } else { 3.25 + 0.5 * gap * (1.0 - sign * gate_type) };
            let flat_band = gate_work
                - (3.25 + 0.5 * gap + 0.5 * sign * phi)
                - surface_states * ELECTRON_CHARGE / oxide;
            threshold = threshold.or(Some(flat_band + sign * (gamma * phi.sqrt() + phi)));
        }

        let (warm_phi, slowing) =
            (temperature.potential(phi).max(0.01), temperature.ratio().powf(-1.5));
        let narrowing = 0.5 * (gap - silicon_gap(temperature.actual));
        let threshold = threshold.unwrap_or(0.0) + model.or("delvto|delvt0", 0.0) + narrowing;
        Ok(Self {
            length,
            width,
            oxide,
            mobility: mobility * slowing,
            beta: gain * slowing * card.multiplier * width / length,
            built_in: sign * threshold - gamma * phi.sqrt() + 0.5 * (warm_phi - phi),
            gamma,
            phi: warm_phi,
            doping,
        })
    }

    /// The threshold with no body bias.
    pub fn threshold(&self) -> f64 {
        self.built_in + self.gamma * self.phi.sqrt()
    }
}

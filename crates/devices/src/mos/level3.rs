//! The semi-empirical short-channel model (Liu, 1981).

use std::f64::consts::FRAC_PI_2;

use chargespice_engine::plugin::Dual;

use super::process::{ELECTRON_CHARGE, Process, SILICON_PERMITTIVITY};
use super::{Channel, Conduction};
use crate::{Card, Result};

/// Dang's fit of a junction's cylindrical depletion width, by powers of the plane one.
const CORNER_FIT: [f64; 3] = [0.063_135_3, 0.801_329_2, -0.011_107_77];
/// The model's constant of static feedback, in farad-metres.
const FEEDBACK_CONSTANT: f64 = 8.15e-22;

pub(super) struct Level3 {
    process: Process,
    /// The square of the depletion width, per volt.
    depletion: f64,
    junction_depth: f64,
    lateral_diffusion: f64,
    narrowing: f64,
    feedback: f64,
    theta: f64,
    kappa: f64,
    max_velocity: f64,
    /// The fast surface states' share of the subthreshold slope; zero for a sharp threshold.
    surface_states: f64,
    thermal_voltage: f64,
}

impl Level3 {
    pub fn new(process: Process, card: &Card) -> Result<Self> {
        let model = card.model;
        Ok(Self {
            depletion: if process.doping > 0.0 {
                2.0 * SILICON_PERMITTIVITY / (ELECTRON_CHARGE * process.doping)
            } else {
                0.0
            },
            junction_depth: model.not_negative("xj", 0.0)?,
            lateral_diffusion: model.or("ld", 0.0),
            narrowing: model.or("delta", 0.0) * FRAC_PI_2 * SILICON_PERMITTIVITY
                / (process.oxide * process.width),
            feedback: model.or("eta", 0.0) * FEEDBACK_CONSTANT
                / (process.oxide * process.length.powi(3)),
            theta: model.or("theta", 0.0),
            kappa: model.not_negative("kappa", 0.2)?,
            max_velocity: model.or("vmax", 0.0),
            surface_states: ELECTRON_CHARGE * 1e4 * model.not_negative("nfs", 0.0)? / process.oxide,
            thermal_voltage: card.temperature.thermal_voltage(),
            process,
        })
    }

    /// The share of the depletion charge that the gate, and not the junctions, controls.
    fn short_channel_factor(&self, root: Dual<3>) -> Dual<3> {
        if self.junction_depth == 0.0 || self.depletion == 0.0 {
            return Dual::constant(1.0);
        }
        let plane = root * (self.depletion.sqrt() / self.junction_depth);
        let corner = (plane * CORNER_FIT[2] + CORNER_FIT[1]) * plane + CORNER_FIT[0];
        let (lateral, sine) = (self.lateral_diffusion / self.junction_depth, plane / (1.0 + plane));
        1.0 - ((corner + lateral) * (1.0 - sine * sine).sqrt() - lateral)
            * (self.junction_depth / self.process.length)
    }

    /// How much of the channel the drain's depletion region has taken. `critical` is the
    /// voltage at which the carriers reach their top speed, if they have one.
    fn shortening(&self, vds: Dual<3>, saturation: Dual<3>, critical: Option<Dual<3>>) -> Dual<3> {
        let (length, reach, beyond) =
            (self.process.length, self.kappa * self.depletion, vds - saturation);
        let taken = match critical {
            _ if reach == 0.0 || saturation.value <= 0.0 => return Dual::constant(0.0),
            Some(_) if beyond.value <= 0.0 => return Dual::constant(0.0),
            Some(critical) => {
                let half = critical * (1.0 + critical / saturation) * (0.5 * reach / length);
                (half * half + beyond * reach).sqrt() - half
            }
            None if beyond.value > 0.0 => ((beyond + saturation / 8.0) * reach).sqrt(),
            None => {
                let square = vds * vds / (saturation * saturation);
                (saturation * (reach / 8.0)).sqrt() * square * square
            }
        };
        // Towards punch-through it tends to the whole length.
        if taken.value > 0.5 * length { length - 0.25 * length * length / taken } else { taken }
    }
}

impl Channel for Level3 {
    fn conduct(&self, vgs: Dual<3>, vds: Dual<3>, vbs: Dual<3>) -> Conduction {
        let Process { length, mobility, beta, built_in, gamma, phi, .. } = self.process;
        let root = if vbs.value <= 0.0 {
            (phi - vbs).sqrt()
        } else {
            phi.sqrt() / (1.0 + vbs * (0.5 / phi))
        };
        let gamma = self.short_channel_factor(root) * gamma;
        let body_factor = gamma / (root * 4.0) + (1.0 + self.narrowing);
        let body_charge = (gamma + root * self.narrowing) * root;
        let strong = body_charge - vds * self.feedback + built_in;
        let slope = (self.surface_states > 0.0).then(|| {
            (body_charge / (root * root * 2.0) + (1.0 + self.surface_states)) * self.thermal_voltage
        });
        let threshold = slope.map_or(strong, |slope| strong + slope);
        if slope.is_none() && vgs.value <= threshold.value {
            return Conduction {
                current: Dual::constant(0.0),
                threshold,
                saturation: Dual::constant(0.0),
            };
        }

        let overdrive = vgs.max(threshold) - strong;
        let scattering = (1.0 + overdrive * self.theta).max(1e-3);
        let critical =
            (self.max_velocity > 0.0).then(|| scattering * (length * self.max_velocity / mobility));
        let pinch_off = overdrive / body_factor;
        // a + b − √(a² + b²), in a form that keeps its digits when b is large.
        let saturation = critical.map_or(pinch_off, |b| {
            pinch_off * b * 2.0 / (pinch_off + b + (pinch_off * pinch_off + b * b).sqrt())
        });
        let along = vds.min(saturation);
        let mut current = (overdrive - body_factor * along * 0.5) * along * beta / scattering;
        if let Some(critical) = critical {
            current = current / (1.0 + along / critical);
        }
        current = current / (1.0 - self.shortening(vds, saturation, critical) / length);
        if let Some(slope) = slope.filter(|_| vgs.value < threshold.value) {
            current = current * ((vgs - threshold) / slope).exp();
        }
        Conduction { current, threshold, saturation }
    }
}

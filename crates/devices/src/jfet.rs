//! The junction field-effect transistor (Shichman-Hodges, with Sydney's doping tail).

use chargespice_engine::plugin::{
    Branch, Device, Dual, Layout, ParameterError, Point, Stamps, Unknown,
};

use crate::channel::ChannelLimiter;
use crate::diode::Diode;
use crate::junction::{Depletion, Exponential};
use crate::{Card, Polarity, Result};

struct Jfet {
    /// On `vgs` and `vds`.
    channel: Branch<2>,
    limiter: ChannelLimiter,
    threshold: f64,
    beta: f64,
    lambda: f64,
    /// The coefficients of the square and the cube of the overdrive.
    shape: (f64, f64),
}

/// Adds a transistor with the pins drain, gate and source.
pub fn add(
    layout: &mut Layout,
    [drain, gate, source]: [Unknown; 3],
    polarity: Polarity,
    card: &Card,
) -> Result<()> {
    let (model, temperature) = (card.model, card.temperature);
    ParameterError::check(
        model.or("level", 1.0) == 1.0,
        "level",
        "is not supported for JFETs; only level 1 is",
    )?;
    let area = card.instance.positive("area", 1.0)? * card.multiplier;
    let drain = layout.behind_resistance(drain, "drain", model.not_negative("rd", 0.0)? / area);
    let source = layout.behind_resistance(source, "source", model.not_negative("rs", 0.0)? / area);

    let (emission, potential) = (model.positive("n", 1.0)?, model.positive("pb|vj", 1.0)?);
    let heating = temperature.saturation_factor(
        model.or("eg", 1.11),
        model.or("xti", 0.0) * emission,
        emission,
    );
    let law = Exponential::new(
        model.not_negative("is", 1e-14)? * area * heating,
        emission * temperature.thermal_voltage(),
    );
    for (end, name) in [(source, "cgs"), (drain, "cgd")] {
        let depletion = Depletion::at(
            temperature,
            model.not_negative(name, 0.0)? * area,
            potential,
            model.or("m", 0.5),
            model.or("fc", 0.5),
        );
        Diode::add_plain(layout, polarity.port(gate, end), law, depletion);
    }

    let (nominal, tail) = (model.or("vto|vt0", -2.0), model.or("b", 1.0));
    let threshold =
        nominal + model.get("vtotc").unwrap_or(-model.or("tcv", 0.0)) * temperature.rise();
    let by_exponent = temperature.ratio().powf(model.or("bex", 0.0));
    let heating = model
        .get("betatce")
        .map_or(by_exponent, |percent| 1.01f64.powf(percent * temperature.rise()));
    let (gs, ds) = (polarity.port(gate, source), polarity.port(drain, source));
    let jfet = Jfet {
        channel: layout.branch(ds, [gs, ds]),
        limiter: ChannelLimiter::new(layout, threshold),
        threshold,
        beta: model.not_negative("beta", 1e-4)? * area * heating,
        lambda: model.or("lambda", 0.0),
        shape: (tail, if tail == 1.0 { 0.0 } else { (1.0 - tail) / (potential - nominal) }),
    };
    layout.install(jfet);
    Ok(())
}

impl Device for Jfet {
    type Mode = ();

    fn load(&self, at: &Point, _: &(), out: &mut Stamps) {
        let ([vgs, vds], offsets) = self.limiter.controls(at, &self.channel, out);
        // The current is the difference of one function of the overdrive at the two ends.
        let end = |v: Dual<2>| {
            let overdrive = (v - self.threshold).max(0.0);
            overdrive * overdrive * (overdrive * self.shape.1 + self.shape.0)
        };
        let modulation = 1.0 + vds.max(-vds) * self.lambda;
        out.flow(
            &self.channel,
            ((end(vgs) - end(vgs - vds)) * modulation * self.beta).extrapolate(offsets),
        );
    }
}

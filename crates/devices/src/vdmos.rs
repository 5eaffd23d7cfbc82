//! The vertical power MOSFET of LTspice and ngspice.

use std::f64::consts::{FRAC_PI_2, LN_2};

use chargespice_engine::plugin::{Branch, Device, Dual, Layout, Point, Stamps, Unknown};

use crate::channel::ChannelLimiter;
use crate::diode::Diode;
use crate::junction::{Breakdown, Depletion, Exponential};
use crate::{Card, Polarity, Result};

struct Vdmos {
    /// On `vgs` and `vds`.
    channel: Branch<2>,
    limiter: ChannelLimiter,
    threshold: f64,
    beta: f64,
    lambda: f64,
    theta: f64,
    triode_factor: f64,
    /// The width and the shift of the soft threshold.
    softness: f64,
    shift: f64,
    gate_drain: Branch<1>,
    miller: Miller,
}

/// The gate-drain capacitance: `middle + swing × tanh(a v)` above zero, and the same with
/// `atan` below.
struct Miller {
    middle: f64,
    swing: f64,
    steepness: f64,
}

/// The drift region's resistance, which rises with the voltage across the whole transistor.
struct QuasiSaturation {
    /// On its own voltage and that from drain to source.
    branch: Branch<2>,
    resistance: f64,
    excess: f64,
    voltage: f64,
}

/// Adds a transistor with the pins drain, gate and source.
pub fn add(
    layout: &mut Layout,
    [drain_pin, gate, source_pin]: [Unknown; 3],
    polarity: Polarity,
    card: &Card,
) -> Result<()> {
    let (model, temperature, count) = (card.model, card.temperature, card.multiplier);
    model.accept("pchan|nchan");
    // ngspice's defaults describe an IRF540; LTspice's describe nothing.
    let default = |ngspice: f64, ltspice: f64| if card.is_from_ltspice { ltspice } else { ngspice };
    let drift =
        |linear, quadratic| temperature.polynomial(model.or(linear, 0.0), model.or(quadratic, 0.0));
    let ohms = |name| model.not_negative(name, 0.0).map(|ohms| ohms / count);
    let gate = layout.behind_resistance(gate, "gate", ohms("rg")? * drift("trg1", "trg2"));
    let source =
        layout.behind_resistance(source_pin, "source", ohms("rs")? * drift("trs1", "trs2"));
    let resistance = ohms("rd")?
        * model.get("texp0").map_or(drift("trd1", "trd2"), |power| temperature.ratio().powf(power));
    let drain = match (ohms("rq")?, model.get("vq")) {
        (excess, Some(voltage)) if excess > 0.0 && resistance > 0.0 => {
            let port = drain_pin.to(layout.internal_node("drain"));
            let branch = layout.branch(port, [port, polarity.port(drain_pin, source_pin)]);
            let excess = excess * temperature.ratio().powf(model.or("texp1", 0.3));
            layout.conducts(port);
            layout.install(QuasiSaturation {
                branch,
                resistance,
                excess,
                voltage: voltage.abs().max(1e-3),
            });
            port.minus
        }
        _ => layout.behind_resistance(drain_pin, "drain", resistance),
    };
    if let Some(leak) = model.get("rds").filter(|&leak| leak > 0.0) {
        layout.conductance(drain_pin.to(source_pin), count / leak);
    }

    let body = layout.behind_resistance(source_pin, "body", ohms("rb")? * drift("trb1", "trb2"));
    let (emission, thermal_voltage) = (model.positive("n", 1.0)?, temperature.thermal_voltage());
    let heating =
        temperature.saturation_factor(model.or("eg", 1.11), model.or("xti", 3.0), emission);
    let law = Exponential::new(
        model.not_negative("is", 1e-14)?.max(1e-28) * count * heating,
        emission * thermal_voltage,
    );
    let zero_bias = model.not_negative("cjo", default(5e-10, 0.0))? * count;
    let depletion = Depletion::at(
        temperature,
        zero_bias,
        model.positive("vj", default(0.8, 1.0))?,
        model.or("m", 0.5),
        model.or("fc", 0.5),
    );
    let (knee_current, knee_scale) =
        (model.or("ibv", 1e-10), model.positive("nbv", 1.0)? * thermal_voltage);
    let mut diode = Diode::plain(layout, polarity.port(body, drain_pin), law, depletion);
    diode.breakdown = model.get("bv").map(|voltage| {
        Breakdown::new(&law, voltage.abs(), knee_current, knee_scale, thermal_voltage)
    });
    diode.transit_time = model.not_negative("tt", 0.0)?;
    layout.install(diode);

    let (most, least) = (
        model.not_negative("cgdmax", default(2e-9, 0.0))? * count,
        model.not_negative("cgdmin", default(2e-11, 0.0))? * count,
    );
    let swing = (most - least) / (1.0 + FRAC_PI_2);
    let sign = polarity.sign();
    let threshold = sign
        * (model.or("vto|vth0", default(3.0 * sign, 0.0))
            + model.or("tcvth|vtotc", 0.0) * temperature.rise());
    let (gs, ds, gd) =
        (polarity.port(gate, source), polarity.port(drain, source), polarity.port(gate, drain));
    let size = card.instance.positive("w", 1.0)? / card.instance.positive("l", 1.0)?;
    layout.capacitance(gs, model.not_negative("cgs", default(1.4e-9, 0.0))? * count);
    layout.conductance(ds, layout.gmin());
    layout.stores_charge(gd);
    let transistor = Vdmos {
        channel: layout.branch(ds, [gs, ds]),
        limiter: ChannelLimiter::new(layout, threshold),
        threshold,
        beta: model.not_negative("kp", default(15.0 + 5.0 * sign, 1.0))?
            * count
            * size
            * temperature.ratio().powf(model.or("mu|bex", -1.5)),
        lambda: model.or("lambda", 0.0),
        theta: model.not_negative("theta", 0.0)?,
        triode_factor: model.positive("mtriode", 1.0)?,
        softness: (model.not_negative("ksubthres", default(0.1, 0.0))?
            * drift("tksubthres1", "tksubthres2"))
        .max(1e-3),
        shift: model.or("subshift", 0.0),
        gate_drain: layout.branch(gd, [gd]),
        miller: Miller {
            middle: most - swing,
            swing,
            steepness: model.not_negative("a", 1.0)?.max(1e-3),
        },
    };
    layout.install(transistor);
    Ok(())
}

/// `ln(1 + eˣ)` and its slope.
#[inline]
fn softplus(x: f64) -> (f64, f64) {
    // Further out, the smaller term is below the rounding of anything it is added to.
    let tail = if x.abs() < 40.0 { (-x.abs()).exp() } else { 0.0 };
    let logarithm = if tail < 1e-8 { tail } else { tail.ln_1p() };
    (x.max(0.0) + logarithm, if x > 0.0 { 1.0 } else { tail } / (1.0 + tail))
}

impl Miller {
    #[inline]
    fn charge(&self, v: Dual<1>) -> Dual<1> {
        let x = self.steepness * v.value;
        let (integral, shape) = if x > 0.0 {
            let (soft, step) = softplus(2.0 * x);
            (soft - x - LN_2, 2.0 * step - 1.0)
        } else {
            let angle = x.atan();
            (x * angle - 0.5 * (1.0 + x * x).ln(), angle)
        };
        v.chain(
            self.middle * v.value + self.swing * integral / self.steepness,
            self.middle + self.swing * shape,
        )
    }
}

impl Device for Vdmos {
    type Mode = ();

    fn load(&self, at: &Point, _: &(), out: &mut Stamps) {
        let ([vgs, vds], offsets) = self.limiter.controls(at, &self.channel, out);
        let (sign, gate) = if vds.value >= 0.0 { (1.0, vgs) } else { (-1.0, vgs - vds) };
        let sharp = gate - self.threshold;
        let (soft, slope) = softplus((sharp.value - self.shift) / self.softness);
        let overdrive = sharp.chain(self.softness * soft, slope);
        let along = (vds * (sign * self.triode_factor)).min(overdrive);
        let mut current =
            along * (overdrive - along * 0.5) * (1.0 + vds * self.lambda) * (sign * self.beta);
        if self.theta != 0.0 {
            current = current / (1.0 + sharp.max(0.0) * self.theta);
        }
        out.flow(&self.channel, current.extrapolate(offsets));
        out.charge(&self.gate_drain, self.miller.charge(at.controls(&self.gate_drain)[0]));
    }
}

impl Device for QuasiSaturation {
    type Mode = ();

    fn load(&self, at: &Point, _: &(), out: &mut Stamps) {
        let [v, across] = at.controls(&self.branch);
        let across = across.max(0.0);
        out.flow(
            &self.branch,
            v / (across / (across + self.voltage) * self.excess + self.resistance),
        );
    }
}

//! The Gummel-Poon bipolar transistor.

use std::f64::consts::PI;

use chargespice_engine::Quantity;
use chargespice_engine::plugin::{
    Branch, Device, Dual, Layout, Memory, ParameterError, Point, Port, Stamps, Unknown,
};

use crate::junction::{Depletion, DepletionCapacitor, Exponential, bounded_exp};
use crate::{Card, Polarity, Result};

struct Bipolar {
    /// These two depend on `vbe` and `vbc`.
    base_emitter: Branch<2>,
    base_collector: Branch<2>,
    /// Where the forward current goes instead, to be delayed.
    delayed: Option<Branch<2>>,
    emitter: Side,
    collector: Side,
    knee_exponent: f64,
    transit: ForwardTransit,
    reverse_transit_time: f64,
    base_resistance: Option<BaseResistance>,
    gmin: f64,
}

/// One of the two junctions.
struct Side {
    memory: Memory,
    ideal: Exponential,
    leakage: Exponential,
    per_beta: f64,
    /// The inverse of the Early voltage that this junction's voltage acts through.
    per_early: f64,
    per_knee: f64,
    depletion: Depletion,
}

struct ForwardTransit {
    time: f64,
    /// XTF, ITF and `1 / (1.44 VTF)`: how it grows with current and with `vbc`.
    growth: f64,
    current: f64,
    per_volt: f64,
}

/// A base resistance that falls at high currents.
struct BaseResistance {
    /// On `vbe`, `vbc` and its own voltage.
    branch: Branch<3>,
    least: f64,
    excess: f64,
    half_current: f64,
}

/// Adds a transistor with the pins collector, base, emitter and substrate.
pub fn add(
    layout: &mut Layout,
    [collector, base_pin, emitter, substrate]: [Unknown; 4],
    polarity: Polarity,
    card: &Card,
) -> Result<()> {
    let (model, temperature) = (card.model, card.temperature);
    ParameterError::check(
        model.or("level", 1.0) <= 2.0,
        "level",
        "is not supported for bipolar transistors; only Gummel-Poon is",
    )?;
    let area = card.instance.positive("area", 1.0)? * card.multiplier;
    let ohms = |name, linear, quadratic, default| -> Result<f64> {
        Ok(model.not_negative(name, default)?
            * temperature.polynomial(model.or(linear, 0.0), model.or(quadratic, 0.0))
            / area)
    };
    let collector =
        layout.behind_resistance(collector, "collector", ohms("rc", "trc1|trc", "trc2", 0.0)?);
    let emitter =
        layout.behind_resistance(emitter, "emitter", ohms("re", "tre1|tre", "tre2", 0.0)?);
    let most = ohms("rb", "trb1|trb", "trb2", 0.0)?;
    let least = if model.get("rbm").is_some() { ohms("rbm", "trm1", "trm2", 0.0)? } else { most };
    let is_modulated = most > 0.0 && least != most;
    let base = if is_modulated {
        layout.internal_node("base")
    } else {
        layout.behind_resistance(base_pin, "base", most)
    };
    let (be, bc) = (polarity.port(base, emitter), polarity.port(base, collector));
    let half_current = model.not_negative("irb", 0.0)? * area;
    let base_resistance = is_modulated.then(|| {
        let port = base_pin.to(base);
        layout.conducts(port);
        BaseResistance {
            branch: layout.branch(port, [be, bc, port]),
            least,
            excess: most - least,
            half_current,
        }
    });

    let (gap, exponent, fc) = (model.or("eg", 1.11), model.or("xti|pt", 3.0), model.or("fc", 0.5));
    let beta_factor = temperature.ratio().powf(model.or("xtb|tb", 0.0));
    let saturation = model.not_negative("is", 1e-16)? * area;
    let inverse = |names, scale: f64| {
        model.get(names).filter(|&value| value != 0.0).map_or(0.0, |value| (value * scale).recip())
    };
    let depletion = |[zero_bias, potential, grading]: [&'static str; 3],
                     default_grading,
                     share: f64|
     -> Result<Depletion> {
        let zero_bias = model.not_negative(zero_bias, 0.0)? * area * share;
        Ok(Depletion::at(
            temperature,
            zero_bias,
            model.positive(potential, 0.75)?,
            model.or(grading, default_grading).min(0.999),
            fc,
        ))
    };
    let mut side = |[emission, beta, leak, old_leak, leak_emission, early, knee]: [&'static str;
                        7],
                    (default_beta, default_emission),
                    depletion|
     -> Result<Side> {
        let (leak_emission, thermal_voltage) =
            (model.positive(leak_emission, default_emission)?, temperature.thermal_voltage());
        // SPICE 2 gave the leakage as a multiple of the saturation current.
        let leak = model
            .get(leak)
            .or(model.get(old_leak))
            .map_or(0.0, |leak| leak * if leak > 1e-4 { saturation } else { area });
        let leak = leak * temperature.saturation_factor(gap, exponent, leak_emission) / beta_factor;
        Ok(Side {
            memory: layout.limiter(0.0),
            ideal: Exponential::new(
                saturation * temperature.saturation_factor(gap, exponent, 1.0),
                model.positive(emission, 1.0)? * thermal_voltage,
            ),
            leakage: Exponential::new(leak, leak_emission * thermal_voltage),
            per_beta: (model.positive(beta, default_beta)? * beta_factor).recip(),
            per_early: inverse(early, 1.0),
            per_knee: inverse(knee, area),
            depletion,
        })
    };
    let (inner_share, collector_layer) =
        (model.or("xcjc", 1.0).clamp(0.0, 1.0), ["cjc", "vjc|pc", "mjc|mc"]);
    let emitter_side = side(
        ["nf", "bf", "ise", "c2", "ne", "var|vb", "ikf|ik"],
        (100.0, 1.5),
        depletion(["cje", "vje|pe", "mje|me"], 0.33, 1.0)?,
    )?;
    let collector_side = side(
        ["nr", "br", "isc", "c4", "nc", "vaf|va", "ikr"],
        (1.0, 2.0),
        depletion(collector_layer, 0.33, inner_share)?,
    )?;
    DepletionCapacitor::add(
        layout,
        polarity.port(base_pin, collector),
        depletion(collector_layer, 0.33, 1.0 - inner_share)?,
    );
    // As in ngspice, a PNP is taken to be lateral, with its base against the substrate.
    let is_lateral = model.or("subs", polarity.sign()) < 0.0;
    let isolation = if is_lateral {
        polarity.port(base, substrate)
    } else {
        polarity.port(substrate, collector)
    };
    DepletionCapacitor::add(
        layout,
        isolation,
        depletion(["cjs|ccs|csub", "vjs|ps", "mjs|ms"], 0.0, 1.0)?,
    );

    let transit = ForwardTransit {
        time: model.not_negative("tf", 0.0)?,
        growth: model.or("xtf", 0.0),
        current: model.or("itf", 0.0) * area,
        per_volt: inverse("vtf", 1.44),
    };
    let (output, delay) =
        (polarity.port(collector, emitter), model.or("ptf", 0.0).to_radians() * transit.time);
    let transistor = Bipolar {
        base_emitter: layout.branch(be, [be, bc]),
        base_collector: layout.branch(bc, [be, bc]),
        delayed: (delay > 0.0).then(|| {
            let input = add_delay(layout, output, delay);
            layout.branch(input, [be, bc])
        }),
        emitter: Side { memory: layout.limiter(emitter_side.ideal.critical), ..emitter_side },
        collector: collector_side,
        knee_exponent: model.positive("nkf|nk", 0.5)?.min(1.0),
        transit,
        reverse_transit_time: model.not_negative("tr", 0.0)?,
        base_resistance,
        gmin: layout.gmin(),
    };
    layout.conducts(be);
    layout.conducts(bc);
    layout.install(transistor);
    Ok(())
}

/// Excess phase: a second-order Bessel filter whose output flows through `output`. Gives the
/// port that its input is to flow through.
fn add_delay(layout: &mut Layout, output: Port, delay: f64) -> Port {
    let [current, rate] =
        ["delayed", "delay"].map(|label| layout.private(label, Quantity::Auxiliary));
    layout.linear_flow(output, current, 1.0);
    layout.linear_flow(rate, rate, 1.0);
    layout.linear_charge(rate, current, -delay);
    layout.linear_flow(current, current, 1.0);
    layout.linear_flow(current, rate, 1.0);
    layout.linear_charge(current, rate, delay / 3.0);
    Unknown::GROUND.to(current)
}

impl Side {
    #[inline]
    fn base_current(&self, v: Dual<2>, ideal: Dual<2>, gmin: f64) -> Dual<2> {
        let current = ideal * self.per_beta + v * gmin;
        if self.leakage.saturation == 0.0 { current } else { current + self.leakage.current(v) }
    }
}

impl ForwardTransit {
    #[inline]
    fn charge(
        &self,
        forward: Dual<2>,
        vbe: f64,
        vbc: Dual<2>,
        per_base_charge: Dual<2>,
    ) -> Dual<2> {
        if vbe <= 0.0 {
            return forward * self.time;
        }
        let mut growth = Dual::constant(self.growth);
        if self.growth != 0.0 && self.per_volt != 0.0 {
            let (value, slope) = bounded_exp(vbc.value * self.per_volt);
            growth = vbc.chain(value, slope * self.per_volt) * self.growth;
        }
        if self.growth != 0.0 && self.current != 0.0 {
            let share = forward / (forward + self.current);
            growth = growth * share * share;
        }
        forward * (1.0 + growth) * per_base_charge * self.time
    }
}

impl BaseResistance {
    fn ohms(&self, base_current: Dual<2>, per_base_charge: Dual<2>) -> Dual<2> {
        if self.half_current == 0.0 {
            return per_base_charge * self.excess + self.least;
        }
        // Current crowding under the emitter (Hauser, 1964).
        let ratio = (base_current / self.half_current).max(1e-9);
        let z = ((1.0 + ratio * (144.0 / (PI * PI))).sqrt() - 1.0)
            / (ratio.sqrt() * (24.0 / (PI * PI)));
        let tangent = z.value.tan();
        let tangent = z.chain(tangent, 1.0 + tangent * tangent);
        (tangent - z) / (z * tangent * tangent) * (3.0 * self.excess) + self.least
    }
}

impl Device for Bipolar {
    type Mode = ();

    fn load(&self, at: &Point, _: &(), out: &mut Stamps) {
        let (emitter, collector, actual) =
            (&self.emitter, &self.collector, at.values(&self.base_emitter));
        let mut limit =
            |side: &Side, v: f64| out.limit(side.memory, v, |old| side.ideal.limit(v, old));
        let limited = [limit(emitter, actual[0]), limit(collector, actual[1])];
        let ([vbe, vbc], offsets) =
            (Dual::variables(limited), [actual[0] - limited[0], actual[1] - limited[1]]);

        let (forward, reverse) = (emitter.ideal.current(vbe), collector.ideal.current(vbc));
        let mut per_base_charge = 1.0 - vbc * collector.per_early - vbe * emitter.per_early;
        if emitter.per_knee != 0.0 || collector.per_knee != 0.0 {
            let injection = (1.0
                + (forward * emitter.per_knee + reverse * collector.per_knee) * 4.0)
                .max(1e-12);
            let root = if self.knee_exponent == 0.5 {
                injection.sqrt()
            } else {
                injection.powf(self.knee_exponent)
            };
            per_base_charge = per_base_charge * 2.0 / (1.0 + root);
        }
        let into_emitter = emitter.base_current(vbe, forward, self.gmin);
        let into_collector = collector.base_current(vbc, reverse, self.gmin);
        // What flows from collector to emitter is stamped as passing the base, which saves a branch.
        let transport =
            if self.delayed.is_some() { -reverse } else { forward - reverse } * per_base_charge;
        out.flow(&self.base_emitter, (into_emitter + transport).extrapolate(offsets));
        out.flow(&self.base_collector, (into_collector - transport).extrapolate(offsets));
        if let Some(delayed) = &self.delayed {
            out.flow(delayed, (forward * per_base_charge).extrapolate(offsets));
        }

        let stored = self.transit.charge(forward, vbe.value, vbc, per_base_charge);
        out.charge(
            &self.base_emitter,
            (stored + emitter.depletion.charge(vbe)).extrapolate(offsets),
        );
        let stored = reverse * self.reverse_transit_time;
        out.charge(
            &self.base_collector,
            (stored + collector.depletion.charge(vbc)).extrapolate(offsets),
        );

        if let Some(resistance) = &self.base_resistance {
            let ohms = resistance.ohms(into_emitter + into_collector, per_base_charge).max(1e-6);
            // While the junctions are being limited, the resistance's slope would only mislead.
            let ohms = if offsets == [0.0; 2] { ohms.widen() } else { Dual::constant(ohms.value) };
            out.flow(&resistance.branch, at.controls(&resistance.branch)[2] / ohms);
        }
    }
}

//! The MOSFET of levels 1 and 3: what surrounds the channel.

mod level1;
mod level3;
mod meyer;
mod process;

use chargespice_engine::plugin::{
    Branch, Device, Dual, Layout, ParameterError, Point, Port, Stamps, Unknown,
};
use level1::Level1;
use level3::Level3;
use meyer::Meyer;
use process::Process;

use crate::channel::ChannelLimiter;
use crate::diode::Diode;
use crate::junction::{Depletion, DepletionCapacitor, Exponential};
use crate::{Card, Polarity, Result};

/// A channel model, for `vds ≥ 0`.
trait Channel: Send + Sync + 'static {
    fn conduct(&self, vgs: Dual<3>, vds: Dual<3>, vbs: Dual<3>) -> Conduction;
}

struct Conduction {
    current: Dual<3>,
    threshold: Dual<3>,
    /// The `vds` at which the current saturates.
    saturation: Dual<3>,
}

struct Mosfet<C> {
    channel: C,
    /// On `vgs`, `vds` and `vbs`.
    branch: Branch<3>,
    limiter: ChannelLimiter,
    meyer: Option<Meyer>,
}

/// Adds a transistor with the pins drain, gate, source and bulk.
pub fn add(
    layout: &mut Layout,
    [drain_pin, gate, source_pin, bulk]: [Unknown; 4],
    polarity: Polarity,
    card: &Card,
) -> Result<()> {
    let (model, count) = (card.model, card.multiplier);
    let level = model.or("level", 1.0);
    let family = match level as u32 {
        4 | 5 | 7 | 8 | 10 | 14 | 49 | 53 | 54 | 55..=58 => " (BSIM)",
        _ => "",
    };
    let problem = format!("{level}{family} is not supported; only levels 1 and 3, and VDMOS, are");
    ParameterError::check(level == 1.0 || level == 3.0, "level", &problem)?;
    let process = Process::new(card, polarity, level == 3.0)?;

    let ohms = |name, squares| {
        model
            .not_negative(name, model.or("rsh", 0.0) * card.instance.or(squares, 1.0))
            .map(|ohms| ohms / count)
    };
    let drain = layout.behind_resistance(drain_pin, "drain", ohms("rd", "nrd")?);
    let source = layout.behind_resistance(source_pin, "source", ohms("rs", "nrs")?);
    // PSpice's power MOSFETs rely on these three.
    let gate = layout.behind_resistance(gate, "gate", model.not_negative("rg", 0.0)? / count);
    let bulk = layout.behind_resistance(bulk, "bulk", model.not_negative("rb", 0.0)? / count);
    if let Some(leak) = model.get("rds").filter(|&leak| leak > 0.0) {
        layout.conductance(drain.to(source), count / leak);
    }
    add_junction(layout, polarity.port(bulk, drain), ["cbd", "ad", "pd"], card)?;
    add_junction(layout, polarity.port(bulk, source), ["cbs", "as", "ps"], card)?;
    layout.conducts(drain.to(source));

    let from_gate = [source, drain, bulk].map(|end| polarity.port(gate, end));
    for (port, (name, edge)) in from_gate.into_iter().zip([
        ("cgso", process.width),
        ("cgdo", process.width),
        ("cgbo", process.length),
    ]) {
        layout.capacitance(port, model.or(name, 0.0) * edge * count);
    }
    let controls = [from_gate[0], polarity.port(drain, source), polarity.port(bulk, source)];
    let (branch, limiter) =
        (layout.branch(controls[1], controls), ChannelLimiter::new(layout, process.threshold()));
    let oxide = process.oxide * process.width * process.length * count;
    let meyer = (oxide > 0.0).then(|| Meyer::new(layout, from_gate, controls, oxide, process.phi));
    if level == 3.0 {
        layout.install(Mosfet { channel: Level3::new(process, card)?, branch, limiter, meyer });
    } else {
        layout.install(Mosfet {
            channel: Level1 { process, lambda: model.or("lambda", 0.0) },
            branch,
            limiter,
            meyer,
        });
    }
    Ok(())
}

/// The junction from the bulk to the drain or the source.
fn add_junction(
    layout: &mut Layout,
    port: Port,
    [whole, area, perimeter]: [&'static str; 3],
    card: &Card,
) -> Result<()> {
    let (model, instance, temperature) = (card.model, card.instance, card.temperature);
    let (area, density) = (instance.not_negative(area, 0.0)?, model.not_negative("js", 0.0)?);
    let is_by_area = density > 0.0 && instance.or("ad", 0.0) * instance.or("as", 0.0) > 0.0;
    let whole_saturation = model.not_negative("is", 1e-14)?;
    let saturation = if is_by_area { density * area } else { whole_saturation };
    let scale = model.positive("n", 1.0)? * temperature.thermal_voltage();
    let law =
        Exponential::new(saturation * temperature.intrinsic_factor() * card.multiplier, scale);
    let (potential, fc) = (model.positive("pb", 0.8)?, model.or("fc", 0.5));
    let layer = |farads: f64, grading| {
        Depletion::at(temperature, farads * card.multiplier, potential, grading, fc)
    };
    let side_grading = model.or("mjsw", if model.or("level", 1.0) == 3.0 { 0.33 } else { 0.5 });
    DepletionCapacitor::add(
        layout,
        port,
        layer(model.or("cjsw", 0.0) * instance.or(perimeter, 0.0), side_grading),
    );
    let bottom = layer(model.or(whole, model.or("cj", 0.0) * area), model.or("mj", 0.5));
    let transit_time = model.not_negative("tt", 0.0)?;
    if port.plus != port.minus {
        let mut diode = Diode::plain(layout, port, law, bottom);
        diode.transit_time = transit_time;
        layout.install(diode);
    }
    Ok(())
}

impl<C: Channel> Device for Mosfet<C> {
    type Mode = ();

    fn load(&self, at: &Point, _: &(), out: &mut Stamps) {
        let ([vgs, vds, vbs], offsets) = self.limiter.controls(at, &self.branch, out);
        let is_reversed = vds.value < 0.0;
        let [vgs, vds, vbs] =
            if is_reversed { [vgs - vds, -vds, vbs - vds] } else { [vgs, vds, vbs] };
        let conduction = self.channel.conduct(vgs, vds, vbs);
        let current = if is_reversed { -conduction.current } else { conduction.current };
        out.flow(&self.branch, current.extrapolate(offsets));
        if let Some(meyer) = &self.meyer {
            meyer.load(at, [vgs, vds], &conduction, (is_reversed, offsets != [0.0; 3]), out);
        }
    }
}

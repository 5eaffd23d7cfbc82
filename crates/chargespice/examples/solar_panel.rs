//! A solar panel as a device of one's own: `cargo run -p chargespice --example solar_panel`.

use chargespice::plugin::{
    Branch, Device, Inspector, Layout, Memory, ParameterError, Point, Port, Stamps, Stretch,
    Unknown, Values, Verdict,
};
use chargespice::{Diagnostic, Netlist, Severity};

const CHARGER: &str = "A 6 V panel charges a cell, and a cloud passes
    Vsun  sun 0 PWL(0 1 10min 1 11min 0.3 20min 0.3 21min 1)
    XP    vcc 0 sun PANEL isc=0.4 voc=6.5
    X1    chrg 0 bat vcc prog KB4540 theta_ja=60
    Rprog prog 0 4k
    XB    bat 0 LG_M50 capacity=1Ah soc=0.3
    .tran 1 30min
    .meas tran clouded FIND i(xb) AT=15min";

/// The single-diode model: `i = isc (sun − exp((v − voc) / knee))`.
struct Panel {
    /// On the panel's voltage, and on the light as a share of full sun.
    branch: Branch<2>,
    last_voltage: Memory,
    isc: f64,
    voc: f64,
    knee: f64,
}

impl Device for Panel {
    type Mode = ();

    fn load(&self, at: &Point, _: &(), out: &mut Stamps) {
        let [v, sun] = at.controls(&self.branch);
        // Newton's method may climb the exponential only a little at a time.
        let ceiling = |last: f64| v.value.min(last.max(self.voc) + 2.0 * self.knee);
        let safe = out.limit(self.last_voltage, v.value, ceiling);
        let diode = ((safe - self.voc) / self.knee).exp();
        let diode = v.chain(diode * (1.0 + (v.value - safe) / self.knee), diode / self.knee);
        out.flow(&self.branch, (diode - sun) * self.isc);
    }
}

/// Notes for how long the load pulls the panel well below its best voltage.
#[derive(Clone)]
struct Sag {
    port: Port,
    level: f64,
    first: Option<f64>,
    total: f64,
}

impl Inspector for Sag {
    fn observe(&mut self, stretch: &Stretch) {
        if stretch.curve(self.port).mean() < self.level {
            self.first.get_or_insert(stretch.start);
            self.total += stretch.length();
        }
    }

    fn conclude(&self, verdict: &mut Verdict) {
        if let Some(time) = self.first.filter(|_| self.total > 1.0) {
            let (level, total) = (self.level, self.total);
            let message = format!("is pulled below {level:.1} V for {total:.0} s; draw less");
            verdict.report(Severity::Warning, "panel-sag", time, &message);
        }
    }
}

fn add_panel(
    layout: &mut Layout,
    [plus, minus, sun]: [Unknown; 3],
    values: &Values,
) -> Result<(), ParameterError> {
    let isc = values.toleranced("isc", values.positive("isc", 0.5)?, 0.1);
    let (voc, port) = (values.positive("voc", 6.0)?, plus.to(minus));
    let panel = Panel {
        branch: layout.branch(port, [port, sun.into()]),
        last_voltage: layout.limiter(voc),
        isc,
        voc,
        knee: values.positive("knee", voc / 16.0)?,
    };
    layout.conductance(port, layout.gmin());
    layout.install(panel);
    layout.inspect(Sag { port, level: 0.7 * voc, first: None, total: 0.0 });
    Ok(())
}

fn load(text: &str) -> Result<Netlist, Diagnostic> {
    let mut netlist = Netlist::parse("solar.cir", text)?;
    netlist.register("PANEL", ["plus", "minus", "sun"], add_panel);
    Ok(netlist)
}

fn main() -> Result<(), Diagnostic> {
    let outcome = load(CHARGER)?.run()?;
    outcome.failure().cloned().map_or(Ok(()), Err)?;
    println!("under the cloud: {:.3} A", outcome.measurement("clouded").unwrap_or(f64::NAN));
    outcome.findings().for_each(|finding| println!("{}: {}", finding.code, finding.message));
    Ok(())
}

#[cfg(test)]
#[path = "tests/solar_panel.rs"]
mod tests;

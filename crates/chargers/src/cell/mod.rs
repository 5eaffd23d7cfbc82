//! An equivalent-circuit cell: open-circuit voltage, series resistance, RC pairs and heat.

mod findings;
mod ocv;

use chargespice_engine::Quantity;
use chargespice_engine::plugin::{
    Branch, Device, Dual, Layout, ParameterError, Point, Port, Stamps,
};
pub(crate) use findings::SCHEMA as LIMITS;
use ocv::Ocv;

use crate::part::Need::{Always, OnInstance, Optional};
use crate::part::Range::{Fraction, NotNegative, Positive};
use crate::part::Schema;
use crate::{Added, Gauges, Values};

pub(crate) const SCHEMA: &[Schema] = &[
    Schema::new(
        "capacity",
        "Ah",
        Positive,
        Always,
        "Capacity; resistances and heat capacity scale with it",
    ),
    Schema::new("soc", "", Fraction, OnInstance, "State of charge at the start"),
    Schema::new("v0", "V", NotNegative, OnInstance, "Rest voltage at the start, instead of soc"),
    Schema::new("series", "", Positive, OnInstance, "Number of cells in series"),
    Schema::new("capacity_tol", "", Fraction, OnInstance, "Tolerance of the capacity"),
    Schema::new("r_scale", "", Positive, OnInstance, "Factor on all resistances"),
    Schema::new("r_tol", "", Fraction, OnInstance, "Tolerance of that factor"),
    Schema::new("r_series", "Ω", Positive, Always, "Series resistance at 25 °C"),
    Schema::new("r_1", "Ω", NotNegative, Optional, "Resistance of the first RC pair at 25 °C"),
    Schema::new("tau_1", "s", Positive, Optional, "Time constant of the first RC pair"),
    Schema::new("r_2", "Ω", NotNegative, Optional, "Resistance of the second RC pair at 25 °C"),
    Schema::new("tau_2", "s", Positive, Optional, "Time constant of the second RC pair"),
    Schema::new("r_3", "Ω", NotNegative, Optional, "Resistance of the third RC pair at 25 °C"),
    Schema::new("tau_3", "s", Positive, Optional, "Time constant of the third RC pair"),
    Schema::new(
        "t_activation",
        "K",
        NotNegative,
        Always,
        "Activation energy of the resistances, over Boltzmann's constant",
    ),
    Schema::new("r_thermal", "°C/W", Positive, Always, "Thermal resistance to ambient"),
    Schema::new("c_thermal", "J/°C", Positive, Always, "Heat capacity"),
];

const DEFAULT_SOC: f64 = 0.5;
/// How far past its bounds the state of charge goes when side reactions take a current of 1C.
const SIDE_REACTION_WIDTH: f64 = 1e-4;
/// The temperatures, in °C, beyond which the resistances stop changing.
const ARRHENIUS_RANGE: (f64, f64) = (-60.0, 120.0);
const HOUR: f64 = 3600.0;

struct Cell {
    ocv: Ocv,
    series: f64,
    resistance: f64,
    activation: f64,
    ambient: f64,
    thermal_resistance: f64,
    /// The terminal voltage's equation, on the current, the temperature and the state of charge.
    voltage: Branch<3>,
    /// On the current and the temperature.
    heating: Branch<2>,
    side_reactions: Branch<1>,
    pairs: Vec<Pair>,
}

struct Pair {
    resistance: f64,
    /// On the current and the temperature.
    drive: Branch<2>,
    /// On the current and the pair's voltage.
    heating: Branch<2>,
}

pub(crate) fn add(
    layout: &mut Layout,
    terminals: Port,
    table: &[(f64, f64)],
    values: &Values,
) -> Result<Added, ParameterError> {
    let (capacity, series) =
        (values.required("capacity")?, values.optional("series").unwrap_or(1.0));
    ParameterError::check(series.fract() == 0.0, "series", "must be a whole number")?;
    let size = capacity / values.in_file("capacity").unwrap_or(capacity);
    // What the instance gives is for its own size already.
    let scaled = |name: &str, exponent: f64| {
        values.overridden(name).or(values.in_file(name).map(|v| v * size.powf(exponent)))
    };
    let resistance =
        |name: &str| Some(scaled(name, -1.0)? * values.optional("r_scale").unwrap_or(1.0));
    let (ocv, mut notes) = (Ocv::new(table), Vec::new());
    let initial_soc = initial_soc(&ocv, series, values, &mut notes)?;

    let current = layout.voltage_branch(terminals);
    layout.conducts(terminals);
    let soc = layout.inner("soc", Quantity::Number);
    layout.linear_charge(soc, soc, HOUR);
    layout.linear_flow(soc, current, -capacity.recip());
    layout.hold(soc, initial_soc);

    let temperature = layout.inner("temp", Quantity::Temperature);
    let thermal_resistance = scaled("r_thermal", -2.0 / 3.0).unwrap_or_default();
    layout.linear_flow(temperature, temperature, 1.0);
    layout.linear_charge(
        temperature,
        temperature,
        thermal_resistance * scaled("c_thermal", 1.0).unwrap_or_default(),
    );
    layout.hold(temperature, layout.ambient());

    let mut pairs = Vec::new();
    for (name, tau) in [("r_1", "tau_1"), ("r_2", "tau_2"), ("r_3", "tau_3")] {
        let Some(resistance) = resistance(name).filter(|&ohms| ohms > 0.0) else { continue };
        let voltage = layout.private(name, Quantity::Voltage);
        layout.linear_flow(voltage, voltage, 1.0);
        layout.linear_charge(voltage, voltage, values.required(tau)?);
        layout.linear_flow(current, voltage, -series);
        layout.hold(voltage, 0.0);
        let drive = layout.branch(voltage, [current.into(), temperature.into()]);
        pairs.push(Pair {
            resistance,
            drive,
            heating: layout.branch(temperature, [current.into(), voltage.into()]),
        });
    }
    let cell = Cell {
        ocv,
        series,
        resistance: resistance("r_series").unwrap_or_default(),
        activation: values.required("t_activation")?,
        ambient: layout.ambient(),
        thermal_resistance,
        voltage: layout.branch(current, [current.into(), temperature.into(), soc.into()]),
        heating: layout.branch(temperature, [current.into(), temperature.into()]),
        side_reactions: layout.branch(soc, [soc.into()]),
        pairs,
    };
    layout.install(cell);
    notes.extend(findings::add(layout, terminals, [current, temperature], values));
    Ok(Added { gauges: Some(Gauges::Cell { terminals, current, soc, temperature }), notes })
}

fn initial_soc(
    ocv: &Ocv,
    series: f64,
    values: &Values,
    notes: &mut Vec<String>,
) -> Result<f64, ParameterError> {
    let soc = values.optional("soc");
    let Some(mut volts) = values.optional("v0") else {
        notes
            .extend(soc.is_none().then(|| {
                format!("neither soc= nor v0= is given, so soc={DEFAULT_SOC} is assumed")
            }));
        return Ok(soc.unwrap_or(DEFAULT_SOC));
    };
    ParameterError::check(soc.is_none(), "v0", "cannot be given together with `soc`")?;
    if volts > ocv.highest() {
        volts /= series;
    } else if series > 1.0 {
        notes.push(format!(
            "v0 is taken as the voltage of one cell, so the pack starts at {:.3} V",
            volts * series
        ));
    }
    let problem = format!(
        "is more than this cell can rest at; it is full at {:.2} V",
        ocv.volts(1.0) * series
    );
    ParameterError::check(volts <= ocv.highest(), "v0", &problem)?;
    Ok(ocv.soc(volts))
}

impl Cell {
    /// The factor on the resistances at a temperature, and its slope.
    fn arrhenius(&self, celsius: f64) -> (f64, f64) {
        let within = celsius.clamp(ARRHENIUS_RANGE.0, ARRHENIUS_RANGE.1);
        let per_kelvin = (within + 273.15).recip();
        let factor = (self.activation * (per_kelvin - 298.15f64.recip())).exp();
        (
            factor,
            if within == celsius {
                -factor * self.activation * per_kelvin * per_kelvin
            } else {
                0.0
            },
        )
    }
}

impl Device for Cell {
    type Mode = ();

    fn load(&self, at: &Point, _: &(), out: &mut Stamps) {
        let [current, temperature, soc] = at.controls(&self.voltage);
        let (factor, slope) = self.arrhenius(temperature.value);
        let drop = current * temperature.chain(factor, slope) * self.resistance;
        out.flow(&self.voltage, (self.ocv.at(soc) + drop) * -self.series);

        let [current, temperature] = at.controls(&self.heating);
        let drive = current * temperature.chain(factor, slope);
        out.flow(
            &self.heating,
            -(current * drive * (self.resistance * self.thermal_resistance) + self.ambient),
        );
        for pair in &self.pairs {
            out.flow(&pair.drive, drive * -pair.resistance);
            let [current, voltage] = at.controls(&pair.heating);
            out.flow(&pair.heating, current * voltage * -self.thermal_resistance);
        }

        // Past the walls, current no longer stores charge: the voltage stays within bounds.
        let [soc]: [Dual<1>; 1] = at.controls(&self.side_reactions);
        let nearest = soc.value.clamp(self.ocv.bounds.0, self.ocv.bounds.1);
        if nearest != soc.value {
            let excess = (soc - nearest) / SIDE_REACTION_WIDTH;
            out.flow(&self.side_reactions, excess * excess * excess.value.signum());
        }
    }
}

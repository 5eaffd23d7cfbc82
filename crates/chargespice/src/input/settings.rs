//! `.options`.

use chargespice_engine::Options;
use chargespice_netlist::statement::Setting;
use chargespice_netlist::{Context, Diagnostic, Result, Span};

const KNOWN: [&str; 11] = [
    "switching",
    "reltol",
    "vntol",
    "abstol",
    "gmin",
    "itl1",
    "maxevents",
    "temp",
    "tnom",
    "rshunt",
    "cshunt",
];

/// How a clocked circuit is integrated.
#[derive(Clone, Copy)]
pub(crate) enum Switching {
    Auto,
    Cycle,
    /// With where it is asked for.
    Envelope(Span),
}

/// What `.options` can change.
#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub solver: Options,
    pub gmin: f64,
    pub switching: Switching,
    /// The temperature at which models were measured, in °C.
    pub nominal: f64,
    /// A conductance and a capacitance from every node to ground.
    pub shunt: (f64, f64),
}

impl Settings {
    pub fn read(given: &[Setting], context: &Context) -> Result<Self> {
        let mut settings = Self {
            solver: Options::default(),
            gmin: 1e-12,
            switching: Switching::Auto,
            nominal: 27.0,
            shunt: (0.0, 0.0),
        };
        for Setting { name, number, text, span } in given {
            let within = |least: f64, most: f64| {
                let error = || {
                    Diagnostic::at(
                        *span,
                        format!("`{name}` must be a number from {least:e} to {most:e}"),
                    )
                };
                number.filter(|value| (least..=most).contains(value)).ok_or_else(error)
            };
            match name.as_str() {
                "reltol" => settings.solver.reltol = within(1e-10, 0.1)?,
                "vntol" => settings.solver.vntol = within(1e-18, 1.0)?,
                "abstol" => settings.solver.abstol = within(1e-24, 1.0)?,
                "itl1" => settings.solver.itl1 = within(1.0, 1e6)? as usize,
                "maxevents" => settings.solver.max_events = within(1.0, 1e15)? as u64,
                "gmin" => settings.gmin = within(0.0, 1.0)?.max(1e-18),
                "switching" => {
                    settings.switching = match text.as_str() {
                        "auto" => Switching::Auto,
                        "cycle" => Switching::Cycle,
                        "envelope" => Switching::Envelope(*span),
                        _ => {
                            return Err(Diagnostic::at(
                                *span,
                                "`switching` must be auto, cycle or envelope",
                            ));
                        }
                    }
                }
                "tnom" => settings.nominal = within(-273.0, 1e3)?,
                "rshunt" => settings.shunt.0 = within(1e-3, 1e30)?.recip(),
                "cshunt" => settings.shunt.1 = within(0.0, 1.0)?,
                "scale" if *number != Some(1.0) => {
                    return Err(Diagnostic::at(*span, "the option `scale` is not supported"));
                }
                _ => context.warn(
                    Diagnostic::at(*span, format!("the option `{name}` has no effect here"))
                        .suggest(name, KNOWN),
                ),
            }
        }
        Ok(settings)
    }
}

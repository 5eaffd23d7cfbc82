//! Parts: what a part file says, checked and in SI units.

mod catalogue;
mod file;
mod unit;
mod values;

use std::fmt;

pub use catalogue::Catalogue;
pub use file::FileError;
use indexmap::IndexMap;
use serde::Deserialize;
pub use values::Values;

/// The device that a part file configures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Kind {
    /// A linear charger.
    LinearCharger,
    /// The controller of a switching charger.
    BuckCharger,
    /// A battery cell.
    Cell,
    /// A thermistor.
    Thermistor,
}

/// Where a value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Origin {
    /// The datasheet's electrical table.
    Table,
    /// The datasheet's prose.
    Text,
    /// The datasheet of a similar part.
    Borrowed,
    /// A fit to measurements.
    Fitted,
    /// No source gives it.
    Assumed,
}

/// A typical value and its limits, in SI units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// The least value, if one is given.
    pub min: Option<f64>,
    /// The typical value, if one is given.
    pub typ: Option<f64>,
    /// The greatest value, if one is given.
    pub max: Option<f64>,
    /// The unit that the file uses, such as `mA`.
    pub unit: String,
    /// That unit in SI units.
    pub scale: f64,
}

/// One number of a part.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// Its value and limits.
    pub limits: Limits,
    /// Where it comes from.
    pub origin: Origin,
    /// What it means.
    pub about: &'static str,
    /// How the source was read, where that needs saying.
    pub note: Option<String>,
}

/// One row of a datasheet's electrical table.
#[derive(Clone, Debug)]
pub struct Row {
    /// The name of the test circuit.
    pub test: String,
    /// The test's conditions, in SI units.
    pub conditions: IndexMap<String, f64>,
    /// What the result must be.
    pub limits: Limits,
    /// The parameter that those limits are taken from.
    parameter: Option<String>,
}

/// A charger chip or a cell.
#[derive(Clone, Debug)]
pub struct Part {
    /// Its name.
    pub name: String,
    /// Its order codes.
    pub aliases: Vec<String>,
    /// The device that it configures.
    pub kind: Kind,
    /// One line on what it is.
    pub description: String,
    /// The datasheet or the measurements behind it.
    pub source: String,
    /// Its pins, in package order.
    pub pins: Vec<String>,
    /// Its numbers.
    pub parameters: IndexMap<String, Parameter>,
    /// Its datasheet's rows.
    pub rows: IndexMap<String, Row>,
    /// A cell's open-circuit voltage by state of charge.
    pub ocv: Vec<(f64, f64)>,
}

/// What a device needs to know of one parameter.
#[derive(Debug)]
#[non_exhaustive]
pub struct Schema {
    /// Its name.
    pub name: &'static str,
    /// Its SI unit.
    pub unit: &'static str,
    /// What it means.
    pub about: &'static str,
    pub(crate) range: Range,
    pub(crate) need: Need,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Range {
    Any,
    Positive,
    NotNegative,
    Fraction,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Need {
    Always,
    WithPin(&'static str),
    Optional,
    /// It describes one instance, so no part file has it.
    OnInstance,
}

impl Schema {
    pub(crate) const fn new(
        name: &'static str,
        unit: &'static str,
        range: Range,
        need: Need,
        about: &'static str,
    ) -> Self {
        Self { name, unit, about, range, need }
    }

    /// Whether a part file may give it, and not only an instance.
    pub fn is_in_files(&self) -> bool {
        self.need != Need::OnInstance
    }

    /// What is wrong with `value`, if anything.
    fn problem(&self, value: f64) -> Option<&'static str> {
        match self.range {
            _ if !value.is_finite() => Some("must be a finite number"),
            Range::Positive if value <= 0.0 => Some("must be above zero"),
            Range::NotNegative if value < 0.0 => Some("must not be negative"),
            Range::Fraction if !(0.0..=1.0).contains(&value) => Some("must be between 0 and 1"),
            _ => None,
        }
    }
}

impl Kind {
    fn schema(self) -> impl Iterator<Item = &'static Schema> {
        let groups: &[&[Schema]] = match self {
            Self::LinearCharger => &[crate::linear::SCHEMA, crate::checks::ratings::SCHEMA],
            Self::BuckCharger => &[crate::buck::SCHEMA, crate::checks::ratings::SCHEMA],
            Self::Cell => crate::cell::SCHEMAS,
            Self::Thermistor => &[crate::thermistor::SCHEMA],
        };
        groups.iter().copied().flatten()
    }

    /// The pins that a part must have, and those that it may have.
    fn pins(self) -> (&'static [&'static str], &'static [&'static str]) {
        match self {
            Self::LinearCharger => {
                (&["GND", "BAT", "VCC", "PROG"], &["CHRG", "STDBY", "TEMP", "CE", "NC"])
            }
            Self::BuckCharger => {
                (&["COMP", "VCC", "GATE", "GND", "CHRG", "BAT", "SENSE"], &["NTC", "NC"])
            }
            Self::Cell => (&["POS", "NEG"], &[]),
            Self::Thermistor => (&["A", "B"], &[]),
        }
    }
}

impl Part {
    /// What an instance's line may set.
    pub fn settable(&self) -> impl Iterator<Item = &'static Schema> {
        let has_pin = |pin| self.pins.iter().any(|known| known == pin);
        self.kind
            .schema()
            .filter(move |entry| !matches!(entry.need, Need::WithPin(pin) if !has_pin(pin)))
    }
}

/// Whether a netlist could call a part this.
pub(crate) fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c))
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// Declares each parameter once, as an entry of the schema and a field of the settings.
macro_rules! parameters {
    ($($name:ident $unit:literal $range:expr, $need:expr, $about:literal;)*) => {
        pub(crate) const SCHEMA: &[Schema] = &[$(Schema::new(stringify!($name), $unit, $range, $need, $about)),*];

        /// One instance's values. A parameter that its part lacks is zero.
        #[derive(Clone, Copy)]
        pub(super) struct Settings {
            $(pub $name: f64,)*
        }

        impl Settings {
            fn read(values: &Values) -> Self {
                Self { $($name: values.optional(stringify!($name)).unwrap_or(0.0),)* }
            }
        }
    };
}
pub(crate) use parameters;

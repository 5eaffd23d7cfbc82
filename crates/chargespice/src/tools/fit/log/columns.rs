//! Which column holds what, and in which unit.

use super::numbers::{Clock, Numbers, split_unit};
use super::table::Table;
use super::{Reading, Result};
use crate::results::Diagnostic;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Time,
    Current,
    Voltage,
    Temperature,
    StateOfCharge,
    /// Text that says whether the cell is being discharged.
    Mode,
}
use Kind::*;

/// Each kind, its name in options, and the words for it.
const KINDS: [(Kind, &str, &str); 6] = [
    (
        Time,
        "time",
        "time t testtime totaltime runtime elapsed duration timestamp datetime date zeit temps tiempo 时间",
    ),
    (Current, "current", "current i cur curr ibat ibatt icell strom courant corriente 电流"),
    (
        Voltage,
        "voltage",
        "voltage u vol vbat vbatt vcell ecell ewe potential ocv spannung tension voltaje 电压",
    ),
    (Temperature, "temperature", "temperature temp temperatur temperatura 温度"),
    (StateOfCharge, "soc", "soc"),
    (Mode, "mode", "mode state status type md"),
];
/// Words that make a column less likely to be the one wanted, and more.
const UNLIKELY: &str = "step date timestamp datetime ambient chamber int internal aux";
const PREFERRED: &str = "test total elapsed cell battery bat surface ext";
/// Words of columns that are not the cell's own readings.
const FOREIGN: &str = "input in vin supply set limit cutoff target max min hysteresis delta dv";

/// A unit's spellings, its kind, and the factor and offset that make it SI.
const UNITS: [(&str, Kind, f64, f64); 13] = [
    ("s sec secs second seconds", Time, 1.0, 0.0),
    ("ms millis milliseconds", Time, 1e-3, 0.0),
    ("min mins minute minutes", Time, 60.0, 0.0),
    ("h hr hrs hour hours", Time, 3600.0, 0.0),
    ("d day days", Time, 86_400.0, 0.0),
    ("a amp amps ampere amperes", Current, 1.0, 0.0),
    ("ma milliamps", Current, 1e-3, 0.0),
    ("ua µa μa", Current, 1e-6, 0.0),
    ("v volt volts", Voltage, 1.0, 0.0),
    ("mv millivolts", Voltage, 1e-3, 0.0),
    ("c °c ℃ degc celsius", Temperature, 1.0, 0.0),
    ("f °f degf fahrenheit", Temperature, 5.0 / 9.0, -160.0 / 9.0),
    ("k kelvin", Temperature, 1.0, -273.15),
];

type Unit = (f64, f64);

#[derive(Clone, Copy)]
struct Column {
    place: usize,
    unit: Option<Unit>,
}

pub(super) struct Columns {
    found: [Option<Column>; 6],
    fixed_current: Option<f64>,
}

/// One row in SI units, by [`Kind`]. What it lacks is not a number.
pub(super) struct Row {
    pub values: [f64; 5],
    pub is_discharging: Option<bool>,
}

fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

fn unit(word: &str) -> Option<(Kind, Unit)> {
    let word = word.to_lowercase();
    UNITS
        .iter()
        .find(|known| is_among(&word, known.0))
        .map(|&(_, kind, factor, offset)| (kind, (factor, offset)))
}

/// `TestTime(s)` is `test`, `time` and `s`.
fn words(heading: &str) -> Vec<String> {
    let mut spaced = String::new();
    let chars: Vec<_> = heading.chars().collect();
    for (place, &c) in chars.iter().enumerate() {
        let starts_word = c.is_uppercase()
            && place > 1
            && chars[place - 2..place].iter().all(|c| c.is_lowercase());
        spaced.extend(starts_word.then_some(' '));
        spaced.push(if c.is_alphabetic() || "°℃".contains(c) { c } else { ' ' });
    }
    spaced.to_lowercase().split_whitespace().map(str::to_owned).collect()
}

/// How well a heading suits a kind, if it does, and the unit that it gives.
fn suits(heading: &str, (kind, _, names): (Kind, &str, &str)) -> Option<(i32, Option<Unit>)> {
    let words = words(heading);
    let has = |list: &str| words.iter().any(|word| is_among(word, list));
    // `h:min:s` names a format, and `Ah` or `W` another quantity.
    let given =
        words.last().and_then(|word| unit(word)).filter(|_| !heading.contains(':') || kind != Time);
    let own = given.filter(|given| given.0 == kind).map(|given| given.1);
    let is_foreign = words.len() > 1
        && words[..words.len() - usize::from(given.is_some())]
            .iter()
            .any(|word| is_among(word, FOREIGN))
        && kind != Time;
    let is_bare = own.is_some()
        && (words.len() == 1 && kind != Temperature
            || kind != Time && words.len() > 1 && kind != Temperature
            || heading.contains(['°', '℃']));
    let fits = has(names) && (given.is_none() || own.is_some()) || is_bare;
    (fits && !is_foreign).then(|| {
        (4 * i32::from(has(names)) + i32::from(has(PREFERRED)) - 2 * i32::from(has(UNLIKELY)), own)
    })
}

/// The line and the headings of the row that names most, joined with any row of units below it.
fn headings(table: &Table) -> (usize, Vec<String>) {
    let named = |fields: &[String]| {
        KINDS
            .into_iter()
            .filter(|&kind| fields.iter().any(|field| suits(field, kind).is_some()))
            .count()
    };
    let near = table.preamble.len().saturating_sub(3)..table.preamble.len();
    let Some(best) = near
        .rev()
        .max_by_key(|&row| (named(&table.preamble[row].1), table.preamble.len() - row))
        .filter(|&row| table.preamble[row].1.len() > 1)
    else {
        return (table.rows[0].0, Vec::new());
    };
    let (line, mut headings) = table.preamble[best].clone();
    if let Some((_, units)) = table.preamble.get(best + 1) {
        headings
            .iter_mut()
            .zip(units)
            .for_each(|(heading, unit)| *heading = format!("{heading} {unit}"));
    }
    (line, headings)
}

fn option<'a>(options: &'a [(String, String)], name: &str) -> Option<&'a str> {
    options
        .iter()
        .rfind(|(known, _)| known.len() >= 4 && name.starts_with(&known.to_lowercase()))
        .map(|(_, value)| value.as_str())
}

impl Columns {
    pub fn find(reading: &mut Reading, table: &Table, numbers: Numbers) -> Result<Self> {
        let (options, (line, headings)) = (reading.options, headings(table));
        let is_known = |name: &String| {
            KINDS.iter().any(|kind| name.len() >= 4 && kind.1.starts_with(&name.to_lowercase()))
        };
        if let Some((name, _)) =
            options.columns.iter().chain(&options.units).find(|(name, _)| !is_known(name))
        {
            return Err(Diagnostic::new(format!(
                "`{name}` is not one of time, current, voltage, temperature and mode"
            )));
        }
        let mut found = [None; 6];
        for entry @ (kind, name, _) in KINDS {
            let rated = headings
                .iter()
                .enumerate()
                .filter_map(|(place, heading)| Some((place, suits(heading, entry)?)));
            let mut rated: Vec<_> = rated.collect();
            rated.sort_by_key(|(_, (score, _))| -score);
            found[kind as usize] = match option(&options.columns, name) {
                Some(wanted) => {
                    let named = headings.iter().position(|heading| {
                        heading.trim().eq_ignore_ascii_case(wanted)
                            || words(heading).starts_with(&words(wanted))
                                && wanted.contains(char::is_alphabetic)
                    });
                    let place = named
                        .or(wanted.parse::<usize>().ok().and_then(|number| number.checked_sub(1)));
                    let place = place.ok_or_else(|| {
                        reading.at(line, format!("there is no column `{wanted}`"), "")
                    })?;
                    let given =
                        headings.get(place).and_then(|heading| unit(words(heading).last()?));
                    Some(Column {
                        place,
                        unit: given.filter(|given| given.0 == kind).map(|given| given.1),
                    })
                }
                None => {
                    if let [(first, (a, _)), (_, (b, _)), ..] = rated[..]
                        && a == b
                        && kind != Mode
                    {
                        reading.note(
                            &format!(
                                "of several columns, `{}` is taken as the {name}",
                                headings[first]
                            ),
                            &format!("--column {name}=NAME"),
                        );
                    }
                    rated.first().map(|&(place, (_, unit))| Column { place, unit })
                }
            };
        }
        let mut columns = Self { found, fixed_current: options.current };
        if headings.is_empty() && !columns.has(Time) {
            columns.guess_places(reading, table, numbers);
        }
        let is_table = columns.has(StateOfCharge) && !columns.has(Time);
        let needed =
            [(Voltage, true), (Time, !is_table), (Current, !is_table && options.current.is_none())];
        if let Some((kind, _)) =
            needed.into_iter().find(|&(kind, is_needed)| is_needed && !columns.has(kind))
        {
            let (name, or) = (
                KINDS[kind as usize].1,
                if kind == Current { ", or give a constant one with --current" } else { "" },
            );
            return Err(reading.at(
                line,
                format!("no column is recognised as the {name}"),
                &format!("name it with --column {name}=NAME or its number{or}"),
            ));
        }
        columns.settle_units(reading, table, numbers)?;
        Ok(columns)
    }

    pub fn has(&self, kind: Kind) -> bool {
        self.found[kind as usize].is_some()
    }

    /// With no headings, time comes first, and the voltage is the column that looks like one.
    fn guess_places(&mut self, reading: &mut Reading, table: &Table, numbers: Numbers) {
        let is_voltage = |place: &usize| {
            let mut values = table
                .rows
                .iter()
                .filter_map(|(_, fields)| numbers.plain(split_unit(fields.get(*place)?).0))
                .peekable();
            values.peek().is_some()
                && values
                    .all(|value| (1.5..4.6).contains(&value) || (1500.0..4600.0).contains(&value))
        };
        let [voltage] = Vec::from_iter([1, 2].into_iter().filter(is_voltage))[..] else { return };
        let current = Some(3 - voltage).filter(|&place| place < table.rows[0].1.len());
        for (kind, place) in [(Time, Some(0)), (Voltage, Some(voltage)), (Current, current)] {
            self.found[kind as usize] =
                self.found[kind as usize].or(place.map(|place| Column { place, unit: None }));
        }
        reading.note(
            &format!(
                "with no headings, column 1 is taken as the time and column {} as the voltage",
                voltage + 1
            ),
            "--column",
        );
    }

    fn settle_units(
        &mut self,
        reading: &mut Reading,
        table: &Table,
        numbers: Numbers,
    ) -> Result<()> {
        for (kind, name, _) in &KINDS[..4] {
            let Some(column) = &mut self.found[*kind as usize] else { continue };
            if let Some(wanted) = option(&reading.options.units, name) {
                let found = unit(wanted).filter(|found| found.0 == *kind);
                column.unit = Some(
                    found
                        .ok_or_else(|| {
                            Diagnostic::new(format!("`{wanted}` is not a unit of {name}"))
                        })?
                        .1,
                );
            }
            let fields = || table.rows.iter().filter_map(|(_, fields)| fields.get(column.place));
            let speaks = fields()
                .next()
                .is_some_and(|field| field.contains(':') || unit(split_unit(field).1).is_some());
            if column.unit.is_some() || speaks {
                continue;
            }
            let largest = fields()
                .filter_map(|field| numbers.plain(field))
                .fold(0.0, |most: f64, value| most.max(value.abs()));
            let guess = match kind {
                Time => "s",
                Current if largest >= 50.0 => "mA",
                Current => "A",
                Voltage if largest >= 100.0 => "mV",
                Voltage => "V",
                _ => "C",
            };
            column.unit = unit(guess).map(|found| found.1);
            // Only one unit makes a cell's voltage.
            if *kind != Voltage {
                reading.note(
                    &format!("the {name} has no unit, and is taken to be in {guess}"),
                    &format!("--unit {name}=UNIT"),
                );
            }
        }
        Ok(())
    }

    /// `None` if a number that every row needs is missing.
    pub fn read(&self, fields: &[String], numbers: Numbers, clock: &mut Clock) -> Option<Row> {
        let mut values = [f64::NAN; 5];
        for (kind, ..) in &KINDS[..5] {
            let Some(column) = self.found[*kind as usize] else { continue };
            let value = fields.get(column.place).and_then(|field| {
                if *kind == Time && field.contains(':') {
                    return Numbers::clock(field, column.unit.map(|unit| unit.0), clock);
                }
                let (number, suffix) = split_unit(field);
                let own = unit(suffix).filter(|own| own.0 == *kind).map(|own| own.1);
                let (factor, offset) = own
                    .or(column.unit.filter(|_| suffix.is_empty()))
                    .or((*kind == StateOfCharge).then_some((1.0, 0.0)))?;
                Some(numbers.plain(number)? * factor + offset).filter(|value| value.abs() < 1e13)
            });
            let is_optional = *kind == Temperature || *kind == StateOfCharge && self.has(Time);
            values[*kind as usize] = value.or(is_optional.then_some(f64::NAN))?;
        }
        if !self.has(Current) {
            values[Current as usize] = self.fixed_current.unwrap_or(0.0).abs();
        }
        let mode = self.found[Mode as usize]
            .and_then(|column| fields.get(column.place))
            .map(|mode| mode.to_lowercase());
        let is_discharging = mode.and_then(|mode| match () {
            () if mode == "d"
                || mode.contains("dis")
                || mode.contains("dch")
                || mode.contains("dsg") =>
            {
                Some(true)
            }
            () => (mode == "c" || mode.contains("ch")).then_some(false),
        });
        Some(Row { values, is_discharging })
    }
}

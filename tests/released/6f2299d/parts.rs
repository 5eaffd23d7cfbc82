//! Listing, verifying and exporting parts, and designing with them.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use chargespice::{
    Design, Dialect, Kind, Limits, Netlist, Origin, Parameter, Part, Parts, Requirements,
    RowResult, Search, Series, Severity,
};
use indexmap::IndexMap;
use serde::Deserialize;
use serde::de::value::{Error, StrDeserializer};

use crate::support::*;

#[test]
fn a_part_says_what_its_datasheet_does() {
    let parts: Parts = Parts::built_in();
    let part: &Part = parts.find("kb4540es5").unwrap();
    assert!(part.name == "KB4540" && part.aliases.iter().any(|alias| alias == "KB4540ES5"));
    assert!(!part.description.is_empty() && !part.source.is_empty() && part.ocv.is_empty());
    assert_eq!(part.pins, ["CHRG", "GND", "BAT", "VCC", "PROG"]);
    let exported: Vec<String> = part.exported_pins().collect();
    assert_eq!(exported, ["chrg", "vss", "bat", "vcc", "prog"]);

    let recharge: &Parameter = &part.parameters["dv_recharge"];
    let Limits { min, typ, max, unit, scale, .. } = &recharge.limits;
    for (value, expected) in [(min, 0.1), (typ, 0.15), (max, 0.2)] {
        near(value.unwrap() / expected, 1.0, 1e-9);
    }
    assert_eq!((unit.as_str(), *scale, recharge.origin), ("mV", 1e-3, Origin::Table));
    assert!(!recharge.about.is_empty());
    assert!(part.parameters.values().any(|parameter| parameter.note.is_some()));
    assert!(parts.find("absent").is_err());

    let all: Vec<&Part> = parts.iter().collect();
    for (name, kind) in [
        ("KB4540", Kind::LinearCharger),
        ("ME4058A", Kind::BuckCharger),
        ("LG_M50", Kind::Cell),
        ("NTC", Kind::Thermistor),
    ] {
        assert!(all.iter().any(|part| part.name == name && part.kind == kind), "{name}");
    }
}

/// A program cannot name the types of rows and schemas, but it can use them.
#[test]
fn a_part_has_rows_and_settable_values() {
    fn is_shared<T: Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>(_: &T) {}
    let parts = Parts::built_in();
    let row = parts.find("KB4540").unwrap().rows["I_BAT high"].clone();
    is_shared(&row);
    let (test, conditions, limits): (String, IndexMap<String, f64>, Limits) =
        (row.test, row.conditions, row.limits);
    assert_eq!((test.as_str(), conditions["r_prog"]), ("bat-current", 2e3));
    near(limits.typ.unwrap(), 0.5, 1e-9);

    let cell = parts.find("LG_M50").unwrap();
    let schema = |name| -> &'static _ { cell.settable().find(|one| one.name == name).unwrap() };
    let capacity = schema("capacity");
    is_shared(capacity);
    let [name, unit, about]: [&'static str; 3] = [capacity.name, capacity.unit, capacity.about];
    assert!((name, unit) == ("capacity", "Ah") && !about.is_empty());
    assert!(capacity.is_in_files() && !schema("soc").is_in_files());
}

#[test]
fn a_part_is_taken_apart_and_built_by_literal() {
    let Part { name, aliases, kind, description, source, pins, parameters, rows, ocv } =
        Parts::built_in().find("LG_M50").unwrap().clone();
    let mut own = Part { name, aliases, kind, description, source, pins, parameters, rows, ocv };
    own.rows = IndexMap::new();
    assert_eq!(own.exported_pins().count(), 2);
    let &(_, half_full) = own.ocv.iter().find(|(soc, _)| *soc >= 0.5).unwrap();
    near(half_full, 3.75, 0.2);
}

#[test]
fn kinds_and_origins_are_read_as_part_files_write_them() {
    let text = StrDeserializer::<Error>::new;
    for (name, kind) in [
        ("linear-charger", Kind::LinearCharger),
        ("buck-charger", Kind::BuckCharger),
        ("cell", Kind::Cell),
        ("thermistor", Kind::Thermistor),
    ] {
        assert_eq!(Kind::deserialize(text(name)), Ok(kind));
    }
    for (name, origin) in [
        ("table", Origin::Table),
        ("text", Origin::Text),
        ("borrowed", Origin::Borrowed),
        ("fitted", Origin::Fitted),
        ("assumed", Origin::Assumed),
    ] {
        assert_eq!(Origin::deserialize(text(name)), Ok(origin));
        assert_eq!(origin.to_string(), name);
    }
}

#[test]
fn a_part_file_is_added_and_used() {
    let mut parts = Parts::built_in();
    let name: String = parts.add_file(stored("my_chip.toml")).unwrap();
    assert_eq!(name, "MY_CHIP");
    assert!(parts.add_file(stored("absent.toml")).is_err());
    let text = CHARGER.replace("KB4540", &name) + ".meas tran top MAX v(bat)";
    let netlist = Netlist::parse_with("own.cir", &text, Search::Folders(Vec::new()), parts);
    measures(&solved(&netlist.unwrap()), "top", 4.18, 0.005);
}

#[test]
fn a_part_meets_its_table_typical_or_drawn() {
    let parts = Parts::built_in();
    let typical: Vec<RowResult> = parts.verify("KB4540").unwrap();
    let drawn: Vec<RowResult> = parts.verify_drawn("KB4540", 1u64, 2u64).unwrap();
    for rows in [typical, drawn] {
        let mut row = rows.into_iter().find(|row| row.name == "I_BAT high").unwrap();
        assert!(row.passes() && row.netlist.contains("KB4540"));
        assert!(row.conditions.contains(&("r_prog".to_owned(), 2e3)));
        near(row.limits.max.unwrap(), 0.535, 1e-9);
        near(row.measured.unwrap(), 0.5, 0.036);
        row.measured = Some(0.6);
        assert!(!row.passes());
    }
}

#[test]
fn a_part_is_exported_in_each_dialect() {
    assert_eq!(Dialect::default(), Dialect::Ngspice);
    for (dialect, name) in [(Dialect::Ngspice, "ngspice"), (Dialect::Ltspice, "ltspice")] {
        let text: String = Parts::built_in().export("KB4540", dialect).unwrap();
        assert!(text.contains(".subckt KB4540 chrg vss bat vcc prog"));
        assert!(dialect.to_string().eq_ignore_ascii_case(name));
    }
}

#[test]
fn a_design_gives_its_current_in_each_series() {
    let mut asked: Requirements = Requirements::new("ME4054", 0.25);
    assert_eq!((asked.part.as_str(), asked.current), ("ME4054", 0.25));
    assert_eq!((asked.ambient, asked.r25), (25.0, 10e3));
    assert_eq!([asked.series, Series::default()], [Series::E96; 2]);
    for series in [Series::E12, Series::E24, Series::E96] {
        asked.series = series;
        let design: Design = asked.design().unwrap();
        assert!(!design.achieved.is_empty());
        assert!(design.findings.iter().all(|finding| finding.severity != Severity::Error));
        measures(&solved(&parse(&design.netlist)), "i_charge", 0.25, 0.01);
    }
    asked.current = 20.0;
    assert!(asked.design().is_err());
}

#[test]
fn a_design_takes_every_requirement() {
    let mut asked = Requirements::new("ME4057", 0.4);
    asked.supply = Some(4.75..=5.25);
    asked.files = vec![stored("my_cell.toml")];
    asked.cell = Some("MY_CELL".to_owned());
    asked.capacity = Some(1.5);
    asked.ambient = 20.0;
    asked.theta_ja = Some(50.0);
    asked.window = Some(0.0..=45.0);
    asked.r25 = 47e3;
    asked.beta = Some(3950.0);
    let outcome = solved(&parse(&asked.design().unwrap().netlist));
    measures(&outcome, "i_charge", 0.4, 0.016);
    let (charge, cell) = (&outcome.runs[0].charges[0], &outcome.runs[0].cells[0]);
    assert!(cell.part.eq_ignore_ascii_case("MY_CELL"));
    near(charge.delivered() / (cell.soc.1 - cell.soc.0), 1.5, 0.05);
    near(cell.peak_temperature, 22.0, 2.5);
}

//! Fitting a cell to logs of a closed form: 2 Ah behind 50 mΩ.

use std::fmt::Write;

use chargespice::{CellFit, Diagnostic, FittedCell, Log, LogOptions, Parts, Residual};

use crate::support::*;

/// Seconds, amperes and volts of a whole charge or discharge at 0.5 A, between rests.
fn rows(sign: f64) -> impl Iterator<Item = [f64; 3]> {
    (0..=250).map(move |minute| {
        let done = (f64::from(minute - 5) / 240.0).clamp(0.0, 1.0);
        let soc = if sign > 0.0 { done } else { 1.0 - done };
        let amperes = if (6..=245).contains(&minute) { 0.5 * sign } else { 0.0 };
        let rest = 3.5 + 0.68 * soc - 0.6 * (-15.0 * soc).exp();
        [60.0 * f64::from(minute), amperes, rest + 0.05 * amperes]
    })
}

fn plain(folder: &Folder, name: &str, sign: f64) -> Log {
    let mut text = "time_s,current_a,voltage_v\n".to_owned();
    rows(sign).for_each(|[t, i, v]| writeln!(text, "{t},{i},{v:.4}").unwrap());
    Log::open(folder.write(name, &text), &LogOptions::default()).unwrap()
}

#[test]
fn a_cell_is_fitted_loaded_and_compared() {
    let folder = Folder::new("fit");
    let logs = [plain(&folder, "down.csv", -1.0), plain(&folder, "up.csv", 1.0)];
    let mut fit: CellFit = CellFit::new("MINE");
    assert!(fit.name == "MINE" && CellFit::default().given.is_empty());
    fit.description = Some("A test cell".to_owned());
    fit.source = Some("A closed form".to_owned());
    fit.given.push(("c_rate_max".to_owned(), 3.0));
    assert!(fit.to(&[]).is_err());

    let cell: FittedCell = fit.to(&logs).unwrap();
    let &(_, capacity, unit) = cell.fitted.iter().find(|one| one.0 == "capacity").unwrap();
    near(capacity, 2.0, 0.15);
    assert!(unit == "Ah" && !cell.assumed.is_empty());
    assert!(cell.warnings.iter().all(|warning| !warning.message.is_empty()));
    assert!(cell.residuals.len() == 2 && cell.residuals.iter().all(|one| one.rms < 0.03));

    let mut parts = Parts::built_in();
    parts.add_file(folder.write("mine.toml", &cell.file)).unwrap();
    let part = parts.find("MINE").unwrap();
    assert!(part.description == "A test cell" && part.source.contains("A closed form"));
    assert_eq!(part.parameters["c_rate_max"].limits.typ, Some(3.0));

    let residual: Residual = parts.compare("MINE", &logs[0]).unwrap();
    assert_eq!((residual.name.as_str(), residual.charge_error), ("down.csv", None));
    assert!(residual.rms < 0.05 && residual.rms_loaded < 0.05);
    let halfway = residual.time.iter().position(|&time| time >= 7500.0).unwrap();
    near(residual.measured[halfway], 3.815, 0.02);
    near(residual.modelled[halfway], 3.815, 0.05);
    assert!(parts.compare("KB4540", &logs[0]).is_err());
}

#[test]
fn options_settle_how_a_log_is_read() {
    let (folder, mut parts) = (Folder::new("options"), Parts::built_in());
    parts.add_file(stored("my_cell.toml")).unwrap();
    let rms = |log: &Log| parts.compare("MY_CELL", log).unwrap().rms;
    let pair = |name: &str, value: &str| (name.to_owned(), value.to_owned());
    let expected = rms(&plain(&folder, "plain.csv", -1.0));

    let mut text = "a;b;c\n".to_owned();
    rows(-1.0).for_each(|[t, i, v]| writeln!(text, "{v:.4};{};{}", t / 60.0, -1e3 * i).unwrap());
    let mut options = LogOptions::default();
    options.columns = vec![pair("voltage", "a"), pair("time", "2"), pair("current", "c")];
    options.units = vec![pair("time", "min"), pair("current", "mA")];
    options.charge_is_positive = Some(false);
    options.has_decimal_comma = Some(true);
    options.ambient = Some(25.0);
    let log = Log::open(folder.write("odd.csv", &text.replace('.', ",")), &options).unwrap();
    near(rms(&log), expected, 1e-3);

    let mut text = "time,voltage\n".to_owned();
    let loaded = rows(-1.0).filter(|row| row[1] != 0.0);
    loaded.for_each(|[t, _, v]| writeln!(text, "{t},{v:.4}").unwrap());
    let (path, mut options) = (folder.write("bare.csv", &text), LogOptions::default());
    assert!(Log::open(&path, &options).is_err());
    options.current = Some(0.5);
    let log = Log::open(&path, &options).unwrap();
    let notes: &[Diagnostic] = log.notes();
    assert!(!notes.is_empty(), "the unit of time was guessed");
    near(rms(&log), expected, 0.1);
}

//! What `fit` prints.

use chargespice::{FittedCell, Residual};
use chargespice_notation::short;

use super::{heading, table};

/// What was found, what was assumed, and how well it fits.
pub fn fitted_cell(cell: &FittedCell) -> String {
    let row = |(name, value, unit): &(&str, f64, &str)| {
        vec![(*name).to_owned(), short(*value, 4), (*unit).to_owned()]
    };
    let fitted = table("<><", &Vec::from_iter(cell.fitted.iter().map(row)));
    let assumed: String = cell.assumed.iter().map(|line| format!("  {line}\n")).collect();
    format!(
        "Fitted\n{fitted}\nNot determined by these logs (--set gives a value)\n{assumed}\n{}",
        residuals(&cell.residuals)
    )
}

/// The model's error on each log.
pub fn residuals(residuals: &[Residual]) -> String {
    let has_charge = residuals.iter().any(|residual| residual.charge_error.is_some());
    let mut rows = vec![heading(&[
        "log",
        "RMS error",
        "under load",
        if has_charge { "charge taken" } else { "" },
    ])];
    for Residual { name, rms, rms_loaded, charge_error, .. } in residuals {
        let [whole, loaded] = [rms, rms_loaded].map(|volts| format!("{:.1} mV", 1e3 * volts));
        let charge = charge_error.map_or(String::new(), |share| format!("{:+.1} %", 100.0 * share));
        rows.push(vec![name.replace(char::is_control, " "), whole, loaded, charge]);
    }
    table("<>>>", &rows)
}

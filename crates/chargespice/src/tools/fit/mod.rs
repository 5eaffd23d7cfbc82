//! Makes a cell file from measurements.

mod file;
mod log;
mod problem;
mod residual;
mod solver;
mod start;
mod trial;

use log::Data;
pub use log::{Log, LogOptions};
use problem::Problem;
pub use residual::Residual;
use start::{Scale, Start};
use trial::Trial;

use crate::results::Diagnostic;
use chargespice_chargers::Origin;

use crate::input::Parts;

/// A parameter counts as fitted if the logs narrow it to this share of its default's uncertainty.
const DETERMINED: f64 = 0.5;
/// A log that the model misses by more volts than this is not of such a cell.
const POOR: f64 = 0.1;
const MAX_LOGS: usize = 500;

/// A cell that is to be fitted.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CellFit {
    /// What netlists are to call it.
    pub name: String,
    /// One line on what it is.
    pub description: Option<String>,
    /// Whose measurements they are.
    pub source: Option<String>,
    /// Parameters that are known, in SI units and Ah, and are not fitted.
    pub given: Vec<(String, f64)>,
}

/// A fitted cell.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FittedCell {
    /// The cell file.
    pub file: String,
    /// Each parameter that the logs determine: its name, value and unit.
    pub fitted: Vec<(&'static str, f64, &'static str)>,
    /// What they do not, with the default that was used, as sentences.
    pub assumed: Vec<String>,
    /// The model beside each log.
    pub residuals: Vec<Residual>,
    /// What is doubtful about the logs.
    pub warnings: Vec<Diagnostic>,
}

impl CellFit {
    /// A cell of this name, of which nothing is known.
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    /// Fits the cell to logs, which may each start at any state of charge.
    pub fn to(&self, logs: &[Log]) -> Result<FittedCell, Diagnostic> {
        file::check(self)?;
        let (mut trials, mut table, mut warnings) = (Vec::new(), None, Vec::new());
        for log in logs {
            match &log.data {
                Data::Record(record) => trials.push(Trial::new(log.name(), record)),
                Data::RestVoltages(rows) => table = Some((log.name(), &rows[..])),
            }
        }
        if !(1..=MAX_LOGS).contains(&trials.len()) || trials.iter().all(|trial| trial.span() < 1e-9)
        {
            return Err(Diagnostic::new(format!(
                "a fit needs from 1 to {MAX_LOGS} logs of time, current and voltage, in which some charge flows"
            )));
        }
        let start = Start::new(&trials, table.clone(), &self.given);
        if let (Some((name, _)), Scale::Spanned(..)) = (table, &start.scale) {
            warnings.push(Diagnostic::new(format!("{name} is not used, since the rest voltages come from the logs that go from empty to full")));
        }
        let problem = Problem::new(&trials, &start);
        let solution = solver::minimise(&problem, problem.first_guess())
            .ok_or_else(|| Diagnostic::new("no cell fits these logs; check their units"))?;

        let residuals: Vec<_> = trials
            .iter()
            .enumerate()
            .map(|(place, trial)| {
                Residual::new(trial, problem.volts(place, &solution.x), start.capacity)
            })
            .collect();
        for poor in residuals.iter().filter(|residual| residual.rms > POOR) {
            warnings.push(Diagnostic {
                hint: Some(
                    "check its units and its sign, and that it is of the same cell".to_owned(),
                ),
                ..Diagnostic::new(format!(
                    "the model misses {} by {:.0} mV",
                    poor.name,
                    1e3 * poor.rms
                ))
            });
        }
        let is_determined =
            |place: usize| start.priors[place].width > 0.0 && solution.spreads[place] < DETERMINED;
        let entries = file::entries(self, &problem, &solution.x, is_determined);
        let file = file::text(self, &problem, &solution.x, &entries);
        Parts::built_in().0.add(&file).map_err(|error| {
            Diagnostic::new(format!("no cell fits these logs: {}", error.message))
        })?;

        let borrowed = match &start.scale {
            Scale::Borrowed(name) => Some(format!(
                "The rest voltage outside the logs' range, and so the capacity, follow {name}: no log goes from empty to full"
            )),
            Scale::Spanned(..) => None,
        };
        let fitted = entries
            .iter()
            .filter(|entry| entry.origin == Origin::Fitted)
            .map(|entry| (entry.name, entry.value, entry.unit))
            .collect();
        let has_taper =
            trials.iter().any(|trial| residual::end_of_taper(trial, start.capacity).is_some());
        let untested = (!has_taper).then(|| "How the current tapers is extrapolated, so a charge time may be 10 % or more off: no log ends a charge at constant voltage".to_owned());
        let assumed = borrowed
            .into_iter()
            .chain(untested)
            .chain(entries.iter().filter_map(file::Entry::excuse))
            .collect();
        Ok(FittedCell { file, fitted, assumed, residuals, warnings })
    }
}

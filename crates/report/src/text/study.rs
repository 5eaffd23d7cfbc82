//! Monte Carlo statistics and worst cases.

use std::fmt::Write;

use chargespice::{Corner, Corners, Tally, Yield};

use super::{heading, table};
use crate::batch::Job;
use crate::quantity::{short, significant};

const CAUSES_SHOWN: usize = 5;

fn number(value: Option<f64>) -> String {
    value.map_or("-".to_owned(), |value| significant(value, 5))
}

/// The statistics of a Monte Carlo job.
pub fn monte_carlo(job: &Job, tally: &Tally) -> String {
    let runs = tally.overall().runs;
    let mut text = format!("{}\n\n{runs} runs with seed {}\n", job.title, job.seed);
    let mut rows =
        vec![heading(&["", "mean", "σ", "min", "1 %", "50 %", "99 %", "max", "runs of min, max"])];
    let mut notes = String::new();
    for (name, scatter) in job.measurements.iter().zip(tally.scatters()) {
        let (extremes, percentiles) = (scatter.extremes(), scatter.percentiles([1.0, 50.0, 99.0]));
        let [min, max] = [0, 1].map(|side| extremes.map(|found| found[side].0));
        let [low, median, high] = [0, 1, 2].map(|index| percentiles.map(|found| found[index]));
        let values = [scatter.mean(), scatter.sigma(), min, low, median, high, max].map(number);
        let places = extremes.map(|[min, max]| format!("{}, {}", min.1, max.1));
        rows.push(std::iter::once(name.clone()).chain(values).chain(places).collect());

        let absent = runs - tally.failures() - scatter.count().min(runs - tally.failures());
        if absent > 0 {
            let _ = writeln!(notes, "{name} never happens in {absent} runs");
        }
        let cause = |&(index, share): &(usize, f64)| {
            format!("{} {} %", job.tolerances[index], short(100.0 * share, 2))
        };
        let causes: Vec<_> = scatter.shares().iter().take(CAUSES_SHOWN).map(cause).collect();
        if !causes.is_empty() {
            let _ = writeln!(notes, "The variance of {name} comes from: {}", causes.join(", "));
        }
    }
    let _ = write!(text, "{}\n{notes}", table("<>>>>>>><", &rows));
    if tally.failures() > 0 {
        let _ = writeln!(
            text,
            "{} runs could not be simulated, and count as failing",
            tally.failures()
        );
    }
    if !job.specs.is_empty() && runs > 0 {
        let row = |name: String, found: Yield| {
            let [low, high] = found.interval().map(|share| 100.0 * share);
            vec![
                name,
                format!("{:.2} %", 100.0 * found.share()),
                format!("{low:.2} to {high:.2} %"),
            ]
        };
        let mut rows = vec![heading(&["spec", "yield", "95 % interval"])];
        for (spec, found) in job.specs.iter().zip(tally.yields()) {
            let limits = [("min", spec.min), ("max", spec.max)].map(|(side, limit)| {
                limit.map_or(String::new(), |limit| format!(" {side}={}", short(limit, 6)))
            });
            rows.push(row(spec.name.clone() + &limits.concat(), found));
        }
        rows.push(row("all".to_owned(), tally.overall()));
        let _ = write!(text, "\n{}", table("<>>", &rows));
    }
    text
}

/// Each measurement's worst cases.
pub fn corners(title: &str, corners: &Corners) -> String {
    let settings = |corner: &Corner| {
        let settings =
            corner.settings.iter().map(|(name, value)| format!("{name}={}", short(*value, 6)));
        settings.reduce(|a, b| a + " " + &b).unwrap_or_else(|| "nominal values".to_owned())
    };
    let mut text = format!("{title}\n\nWorst cases, from {} runs\n", corners.runs);
    for case in &corners.cases {
        let verdict = case.passes.map_or("", |passes| if passes { ": pass" } else { ": FAIL" });
        let found = [("min", &case.min), ("max", &case.max), ("never", &case.never)];
        let rows = found.into_iter().filter_map(|(side, corner)| {
            corner
                .as_ref()
                .map(|corner| vec![side.to_owned(), number(corner.value), settings(corner)])
        });
        let _ =
            write!(text, "\n{}{verdict}\n{}", case.name, table("<><", &rows.collect::<Vec<_>>()));
    }
    for (corner, reason) in &corners.failures {
        let _ = write!(text, "\nNot simulated, at {}: {reason}\n", settings(corner));
    }
    text
}

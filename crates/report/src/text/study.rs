//! Monte Carlo statistics and worst cases.

use std::fmt::Write;

use chargespice::{Corner, Corners, Tally, Yield};

use super::{heading, table};
use crate::batch::Job;
use chargespice_notation::{short, significant};

const CAUSES_SHOWN: usize = 5;

fn number(value: Option<f64>) -> String {
    value.map_or("-".to_owned(), |value| significant(value, 5))
}

/// The statistics of a Monte Carlo job.
pub fn monte_carlo(job: &Job, tally: &Tally) -> String {
    let (title, runs) = (job.title.replace(char::is_control, " "), tally.overall().runs);
    let mut text = format!(
        "{title}\n\n{runs} runs with seed {}\n{}\n",
        job.seed,
        table("<>>>>>>><", &scatters(job, tally))
    );
    for (name, scatter) in job.measurements.iter().zip(tally.scatters()) {
        let cause = |&(index, share): &(usize, f64)| {
            format!("{} {} %", job.tolerances[index], short(100.0 * share, 2))
        };
        let causes: Vec<_> = scatter.shares().iter().take(CAUSES_SHOWN).map(cause).collect();
        if !causes.is_empty() {
            let _ = writeln!(text, "The variance of {name} comes from: {}", causes.join(", "));
        }
    }
    text.extend(gaps(job, tally).into_iter().map(|gap| gap + "\n"));
    for rows in [findings(tally), yields(job, tally)].iter().filter(|rows| rows.len() > 1) {
        let _ = write!(text, "\n{}", table("<>>", rows));
    }
    text
}

pub(crate) fn scatters(job: &Job, tally: &Tally) -> Vec<Vec<String>> {
    let mut rows =
        vec![heading(&["", "mean", "σ", "min", "1 %", "50 %", "99 %", "max", "runs of min, max"])];
    for (name, scatter) in job.measurements.iter().zip(tally.scatters()) {
        let (extremes, percentiles) = (scatter.extremes(), scatter.percentiles([1.0, 50.0, 99.0]));
        let [min, max] = [0, 1].map(|side| extremes.map(|found| found[side].0));
        let [low, median, high] = [0, 1, 2].map(|index| percentiles.map(|found| found[index]));
        let values = [scatter.mean(), scatter.sigma(), min, low, median, high, max].map(number);
        let places = extremes.map(|[min, max]| format!("{}, {}", min.1, max.1));
        rows.push(std::iter::once(name.clone()).chain(values).chain(places).collect());
    }
    rows
}

/// What is missing from those statistics.
pub(crate) fn gaps(job: &Job, tally: &Tally) -> Vec<String> {
    let (failures, simulated) = (tally.failures(), tally.overall().runs - tally.failures());
    let absent = job
        .measurements
        .iter()
        .zip(tally.scatters())
        .filter(|(_, scatter)| scatter.count() < simulated);
    absent
        .map(|(name, scatter)| {
            format!("{name} never happens in {} runs", simulated - scatter.count())
        })
        .chain(
            (failures > 0)
                .then(|| format!("{failures} runs could not be simulated, and count as failing")),
        )
        .collect()
}

pub(crate) fn findings(tally: &Tally) -> Vec<Vec<String>> {
    let runs = tally.overall().runs as f64;
    let row = |(code, count): (&str, u64)| {
        vec![code.to_owned(), count.to_string(), format!("{:.2} %", 100.0 * count as f64 / runs)]
    };
    std::iter::once(heading(&["finding", "runs", "share"]))
        .chain(tally.findings().map(row))
        .collect()
}

pub(crate) fn yields(job: &Job, tally: &Tally) -> Vec<Vec<String>> {
    if job.specs.is_empty() || tally.overall().runs == 0 {
        return Vec::new();
    }
    let row = |name: String, found: Yield| {
        let [low, high] = found.interval().map(|share| 100.0 * share);
        vec![name, format!("{:.2} %", 100.0 * found.share()), format!("{low:.2} to {high:.2} %")]
    };
    let mut rows = vec![heading(&["spec", "yield", "95 % interval"])];
    for (spec, found) in job.specs.iter().zip(tally.yields()) {
        let limits = [("min", spec.min), ("max", spec.max)].map(|(side, limit)| {
            limit.map_or(String::new(), |limit| format!(" {side}={}", short(limit, 6)))
        });
        rows.push(row(spec.name.clone() + &limits.concat(), found));
    }
    rows.push(row("all".to_owned(), tally.overall()));
    rows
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

//! Monte Carlo statistics and worst cases.

use chargespice::{Corner, Corners, Diagnostic, Scatter, Tally, WorstCase, Yield};
use serde_json::{Map, Value, json};

use super::diagnostic;
use crate::batch::Job;

const PERCENTS: [f64; 7] = [0.1, 1.0, 5.0, 50.0, 95.0, 99.0, 99.9];

/// The object that `mc --json` prints.
pub fn monte_carlo(job: &Job, tally: &Tally) -> Value {
    let scatter = |scatter: &Scatter| {
        let percentiles = scatter.percentiles(PERCENTS).into_iter().flatten().zip(PERCENTS);
        let share =
            |(index, share): (usize, f64)| json!({"name": job.tolerances[index], "share": share});
        let [min, max] = [0, 1].map(|side| scatter.extremes().map(|found| found[side]).unzip());
        json!({
            "count": scatter.count(), "mean": scatter.mean(), "sigma": scatter.sigma(),
            "min": min.0, "min_run": min.1, "max": max.0, "max_run": max.1,
            "percentiles": Map::from_iter(percentiles.map(|(value, percent)| (percent.to_string(), value.into()))),
            "variance_shares": Value::from_iter(scatter.shares().into_iter().map(share)),
        })
    };
    let with_yield = |mut object: Value, found: Yield| {
        (object["passes"], object["yield"], object["interval"]) =
            (found.passes.into(), found.share().into(), found.interval().into());
        object
    };
    let specs =
        job.specs.iter().zip(tally.yields()).map(|(spec, found)| with_yield(json!(spec), found));
    let object = json!({
        "title": job.title, "seed": job.seed, "runs": tally.overall().runs, "failures": tally.failures(),
        "measurements": Map::from_iter(job.measurements.iter().cloned().zip(tally.scatters().iter().map(scatter))),
        "specs": Value::from_iter(specs),
        "findings": Value::from_iter(tally.findings().map(|(code, runs)| json!({"code": code, "runs": runs}))),
    });
    with_yield(object, tally.overall())
}

/// The object that `corners --json` prints.
pub fn corners(title: &str, corners: &Corners, warnings: &[Diagnostic]) -> Value {
    let settings = |corner: &Corner| Value::from_iter(corner.settings.iter().cloned());
    let corner = |corner: &Option<Corner>| {
        corner.as_ref().map(|corner| json!({"value": corner.value, "settings": settings(corner)}))
    };
    let case = |case: &WorstCase| {
        let found = json!({"min": corner(&case.min), "max": corner(&case.max), "never": corner(&case.never), "passes": case.passes});
        (case.name.clone(), found)
    };
    let failures = corners
        .failures
        .iter()
        .map(|(corner, reason)| json!({"message": reason, "settings": settings(corner)}));
    json!({
        "title": title, "runs": corners.runs,
        "measurements": Map::from_iter(corners.cases.iter().map(case)),
        "failures": Value::from_iter(failures),
        "warnings": Value::from_iter(warnings.iter().map(diagnostic)),
    })
}

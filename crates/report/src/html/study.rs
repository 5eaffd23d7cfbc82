//! The report of `mc`.

use chargespice::{Scatter, Study, Tally};
use chargespice_notation::short;
use maud::{Markup, html};

use super::{caveats, figure, finding, page, rest, table};
use crate::batch::Job;
use crate::figure::{histogram, of_runs, shortened};
use crate::text::study as words;

const CAUSES_SHOWN: usize = 8;

/// The report of a job, whose study was made after `keep_overviews`.
pub fn monte_carlo(job: &Job, tally: &Tally, study: &Study) -> String {
    let (overall, nominal) = (tally.overall(), study.nominal());
    page(&job.title, |detail| {
        html! {
            p.headline {
                @if job.specs.is_empty() || overall.runs == 0 { (overall.runs) " boards, with no .spec to pass" } @else {
                    (format!("{:.2} % of {} boards pass", 100.0 * overall.share(), overall.runs))
                }
            }
            p { "Seed " (job.seed) ". " (words::gaps(job, tally).into_iter().take(detail.rows).map(|gap| super::sentence(&gap) + ". ").collect::<String>()) }
            div.columns { (table("<>>", &words::yields(job, tally), detail)) (table("<>>", &words::findings(tally), detail)) }
            @if !nominal.findings.is_empty() { h2 { "Findings of the nominal board" } }
            @for found in nominal.findings.iter().take(detail.rows) { (finding(found, "")) }
            h2 { "Measurements" }
            (table("<>>>>>>><", &words::scatters(job, tally), detail))
            @for (name, scatter) in job.measurements.iter().zip(tally.scatters()).take(detail.rows) {
                @if let Some(drawn) = histogram(name, scatter, &job.specs) { (figure(&drawn)) (causes(job, scatter)) }
            }
            (rest(job.measurements.len(), detail))
            @if !nominal.overviews.is_empty() { h2 { "The nominal board" } }
            @for drawn in of_runs(std::slice::from_ref(nominal), detail.numbers / 2) { (figure(&drawn)) }
            (caveats(study.warnings(), &nominal.assumptions, detail))
        }
    })
}

/// The tolerances behind a measurement's variance, largest first.
fn causes(job: &Job, scatter: &Scatter) -> Markup {
    let shares = scatter.shares();
    html! {
        @if !shares.is_empty() {
            table.causes {
                thead { tr { th { "tolerance" } th.number { "of the variance" } th {} } }
                tbody { @for (index, share) in shares.into_iter().take(CAUSES_SHOWN) {
                    tr { td { (shortened(&job.tolerances[index])) } td.number { (short(100.0 * share, 2)) " %" } td { div.bar style={ "width:" (format!("{:.1}", 100.0 * share)) "%" } {} } }
                } }
            }
        }
    }
}

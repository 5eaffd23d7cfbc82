//! `mc`, `merge` and `corners`.

use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;

use chargespice::{Distribution, Netlist, Study, Tally};
use chargespice_report::batch::{Job, RowFile, Shards, findings_path};
use chargespice_report::{html, json, text};

use crate::arguments::{Corners, Merge, MonteCarlo, Results, Spread};
use crate::terminal::{self, Progress};
use crate::{Error, Status, run};

const FINDINGS_MISSING: &str =
    "findings are not counted for rows that have no .findings file beside them";

fn begin(
    netlist: &Netlist,
    (seed, distribution): (u64, Distribution),
    threads: Option<u16>,
) -> Result<Study, Error> {
    let mut study = Study::new(netlist, seed, distribution)?;
    study.set_threads(threads.unwrap_or(0).into());
    study.warnings().iter().for_each(|warning| terminal::report("warning", warning));
    Ok(study)
}

pub fn monte_carlo(options: &MonteCarlo) -> Result<Status, Error> {
    let mut netlist = run::open(&options.input)?;
    let distribution = match options.distribution {
        Spread::Normal => Distribution::Normal,
        Spread::Uniform => Distribution::Uniform,
    };
    let draws = (options.seed, distribution);
    if let Some(number) = options.replay {
        let board = Study::new(&netlist, options.seed, distribution)?.replay(number);
        let (output, report) = (options.output.clone(), options.report.clone());
        return run::show(
            board,
            &Results { output, report, json: options.json, ..Results::default() },
        );
    }
    run::distinguish(options.output.iter().chain(&options.report))?;
    let report = run::reserve(&options.report, &netlist)?;
    if report.is_some() {
        netlist.keep_overviews();
    }
    let study = begin(&netlist, draws, options.threads)?;
    if study.tolerances().is_empty() {
        terminal::report("warning", &"nothing has a tolerance, so all runs are alike");
    }
    let job = Job::new(netlist.title(), &study, draws, options.runs.unwrap_or(1), options.shard);
    let (mut tally, mut file) = (job.tally(), None);
    if let Some(path) = &options.output {
        [path, &Job::path(path), &findings_path(path)]
            .into_iter()
            .try_for_each(|path| run::protect(path, netlist.files()))?;
        file = Some(if options.resume {
            RowFile::resume(path, &job, &mut tally)
        } else {
            RowFile::create(path, &job)
        }?);
    }

    let (stored, mut progress) = (tally.overall().runs, Progress::start());
    let left = (job.numbers().size_hint().0 as u64 - stored) as f64;
    let flow = study.samples(job.numbers().skip(stored as usize), |sample| {
        let passes = tally.add(&sample);
        if let Some(reason) = sample.failure.as_ref().filter(|_| tally.failures() == 1) {
            progress.report(
                "warning",
                &format!("run {} is the first that cannot be simulated: {reason}", sample.run),
            );
        }
        if let Some(Err(error)) = file.as_mut().map(|file| file.add(&sample, passes)) {
            return ControlFlow::Break(Err(error));
        }
        progress.update((tally.overall().runs - stored) as f64 / left).map_break(Ok)
    })?;
    drop(progress);
    let was_stopped = flow.break_value().transpose()?.is_some();
    summarise(&job, &tally, options.json)?;
    report.map(|file| file.finish(&html::monte_carlo(&job, &tally, &study))).transpose()?;
    if file.is_some_and(|file| !file.has_findings()) {
        terminal::report("warning", &FINDINGS_MISSING);
    }
    if was_stopped {
        terminal::report("note", &"stopped early; with -o, --resume finishes the job");
    }
    Ok(if was_stopped { Status::Interrupted } else { Status::Done })
}

pub fn merge(options: &Merge) -> Result<Status, Error> {
    let shards = Shards::open(&options.files)?;
    if !shards.have_findings() {
        terminal::report("warning", &FINDINGS_MISSING);
    }
    match &options.output {
        Some(path) => summarise(&shards.job, &shards.save(path)?, options.json)?,
        None if options.json => summarise(&shards.job, &shards.write(&mut io::sink())?, true)?,
        None => {
            let mut out = BufWriter::new(io::stdout().lock());
            terminal::unless_closed(shards.write(&mut out).and_then(|_| out.flush()))?;
        }
    }
    Ok(Status::Done)
}

fn summarise(job: &Job, tally: &Tally, as_json: bool) -> io::Result<()> {
    terminal::print(&match as_json {
        true => format!("{}\n", json::monte_carlo(job, tally)),
        false => text::monte_carlo(job, tally),
    })
}

pub fn corners(options: &Corners) -> Result<Status, Error> {
    let netlist = run::open(&options.input)?;
    let study = begin(&netlist, Default::default(), options.threads)?;
    let corners = study.corners(&options.range)?;
    terminal::print(&match options.json {
        true => format!("{}\n", json::corners(netlist.title(), &corners, study.warnings())),
        false => text::corners(netlist.title(), &corners),
    })?;
    Ok(if !corners.failures.is_empty() {
        Status::SolverFailed
    } else if corners.cases.iter().any(|case| case.passes == Some(false)) {
        Status::LimitMissed
    } else {
        Status::Done
    })
}

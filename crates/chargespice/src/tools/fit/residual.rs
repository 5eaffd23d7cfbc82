//! A cell's model beside a log.

use std::fmt::Write;

use chargespice_chargers::Kind;

use super::log::{Data, Log};
use super::trial::{Point, Trial, interpolate, median, range};
use crate::input::{Netlist, Parts};
use crate::results::{Diagnostic, Outcome};

/// A charge's tail below this rate, in capacities per hour, is not counted.
const CUT_OFF: f64 = 1.0 / 22.0;

/// A model's voltage beside a measured one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Residual {
    /// The log's file name.
    pub name: String,
    /// The times, in seconds.
    pub time: Vec<f64>,
    /// The measured volts.
    pub measured: Vec<f64>,
    /// The model's, under the measured current.
    pub modelled: Vec<f64>,
    /// The RMS difference over time, in volts.
    pub rms: f64,
    /// The same while current flows.
    pub rms_loaded: f64,
    /// For a CC-CV charge under [`Parts::compare`]: how much more the model takes from the same
    /// source, down to the same current, as a share of what was measured.
    pub charge_error: Option<f64>,
}

impl Residual {
    pub(super) fn new(trial: &Trial, modelled: Vec<f64>, capacity: f64) -> Self {
        let measured: Vec<_> = trial.points.iter().map(|point| point.volts).collect();
        let rms = |shares: Vec<f64>| {
            shares
                .iter()
                .zip(&measured)
                .zip(&modelled)
                .map(|((share, a), b)| share * (a - b).powi(2))
                .sum::<f64>()
                .sqrt()
        };
        let least = (CUT_OFF * capacity).min(0.5 * trial.peak_current);
        Self {
            name: trial.name.clone(),
            time: trial.points.iter().map(|point| point.time).collect(),
            rms: rms(trial.shares(|point| point.seconds)),
            rms_loaded: rms(
                trial.shares(|point| if point.mean.abs() > least { point.seconds } else { 0.0 })
            ),
            charge_error: None,
            measured,
            modelled,
        }
    }
}

impl Parts {
    /// Simulates a cell under a log's current. It is given only the log's first voltage, as its
    /// rest voltage, and the ambient temperature.
    pub fn compare(&self, cell: &str, log: &Log) -> Result<Residual, Diagnostic> {
        let part = self.find(cell)?;
        let (Kind::Cell, Some(capacity)) =
            (part.kind, part.parameters.get("capacity").and_then(|value| value.limits.typ))
        else {
            return Err(Diagnostic::new(format!("{} is not a cell", part.name)));
        };
        let Data::Record(record) = &log.data else {
            return Err(Diagnostic::new(format!(
                "{} is a table of rest voltages, not a log",
                log.path.display()
            )));
        };
        let trial = Trial::new(log.name(), record);
        let (points, was_charged) = (&trial.points, 0.5 * (1.0 + trial.side(capacity)));
        let end = points[points.len() - 1].time;
        let run = |source: &str, stop: f64| {
            let text = format!(
                "log\n{source}\nXB b 0 {} v0={} was_charged={was_charged}\n.temp {}\n.tran {} {stop}",
                part.name,
                points[0].volts,
                trial.ambient,
                end / 1e4
            );
            let outcome =
                Netlist::load(&log.path.with_extension("cir"), text, &[], self.clone())?.run()?;
            outcome.failure().cloned().map_or(Ok(outcome), Err)
        };

        // Each interval carries its mean current, and so its true charge.
        let (mut source, mut last) = ("I1 0 b PWL(0 0".to_owned(), 0.0);
        let mut times = vec![0.0];
        for point in &points[1..] {
            let (length, time) = (point.seconds.max(1e-3), last + point.seconds.max(1e-3));
            let _ = write!(
                source,
                "\n+ {:e} {mean:e} {:e} {mean:e} {time:e} {:e}",
                last + 1e-3 * length,
                time - 1e-3 * length,
                point.current,
                mean = point.mean
            );
            times.push(time);
            last = time;
        }
        let played = run(&(source + ")"), last)?;
        let waveform = |name| played.plots[0].waveform(name).unwrap_or_default();
        let volts: Vec<_> = waveform("time").into_iter().zip(waveform("v(b)")).collect();
        let residual = Residual::new(
            &trial,
            times.iter().map(|&time| interpolate(&volts, time)).collect(),
            capacity,
        );
        Ok(Residual { charge_error: charge_error(&trial, capacity, run)?, ..residual })
    }
}

/// Where a log's last charge ends, if that is at constant voltage.
pub(super) fn end_of_taper(trial: &Trial, capacity: f64) -> Option<&Point> {
    let float = range(trial.points.iter().map(|point| point.volts)).1;
    let last = trial.points.iter().rfind(|point| point.current > CUT_OFF * capacity)?;
    (last.volts > float - 0.01 && last.current < 0.6 * trial.peak_current).then_some(last)
}

fn charge_error(
    trial: &Trial,
    capacity: f64,
    run: impl Fn(&str, f64) -> Result<Outcome, Diagnostic>,
) -> Result<Option<f64>, Diagnostic> {
    let Some(last) = end_of_taper(trial, capacity).filter(|_| trial.reach.0 > -0.01 * capacity)
    else {
        return Ok(None);
    };
    let points = || trial.points.iter();
    let float = range(points().map(|point| point.volts)).1;
    let limit = median(
        points().map(|point| point.current).filter(|amperes| *amperes > 0.97 * trial.peak_current),
    );
    let held = median(
        points()
            .filter(|point| point.volts > float - 0.01 && point.current < 0.9 * trial.peak_current)
            .map(|point| point.volts),
    );
    let source = format!(
        "B1 0 b I=max(0, min({}, 2000*({}-v(b))))\n.meas tran end WHEN i(xb)={} FALL=1\n.meas tran charge INTEG i(xb)/3600 TO={{end}}",
        limit.unwrap_or(trial.peak_current),
        held.unwrap_or(float),
        last.current
    );
    Ok(run(&source, 3.0 * last.time)?
        .measurement("charge")
        .map(|charge| charge / last.charge - 1.0))
}

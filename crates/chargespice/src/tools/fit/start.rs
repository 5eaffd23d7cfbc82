//! What is believed of a cell before the fit: its scale of charge, its voltages and its defaults.

use chargespice_chargers::Part;
use chargespice_chargers::cell::Ocv;

use super::trial::{Trial, interpolate, median, range};
use crate::input::Parts;

/// The states of charge of the table. The voltage bends most near the ends.
pub(super) const KNOTS: [f64; 25] = [
    0.0, 0.005, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7,
    0.75, 0.8, 0.85, 0.9, 0.94, 0.97, 0.985, 0.993, 1.0,
];
/// A log whose voltages span this much of a similar cell's charge goes from empty to full.
const WHOLE: f64 = 0.88;
/// The ambients must span this many kelvins to tell what temperature does.
const WARMTH_SPAN: f64 = 10.0;

/// A parameter's default, and the standard deviation of its logarithm about that.
#[derive(Clone, Copy)]
pub(super) struct Prior {
    pub name: &'static str,
    pub default: f64,
    pub width: f64,
    /// Why no fit could tell it, if none could.
    pub hidden_by: Option<&'static str>,
}

/// What fixes empty and full.
pub(super) enum Scale {
    /// The ends of this log, and this voltage when full.
    Spanned(usize, f64),
    /// The voltages of this table.
    Borrowed(String),
}

pub(super) struct Start {
    pub scale: Scale,
    pub capacity: f64,
    /// At the knots.
    pub volts: [f64; KNOTS.len()],
    pub priors: Vec<Prior>,
    /// The usual float voltage of its chemistry.
    pub float: f64,
}

/// The built-in cell of the chemistry that reaches this voltage, and its float voltage.
fn similar(parts: &Parts, highest: f64, median: f64) -> (Option<&Part>, f64) {
    let (name, float) = match highest {
        ..3.75 if median < 3.45 => ("A123_26650", 3.6),
        ..4.27 => ("LG_M50", 4.2),
        ..4.37 => ("MELASTA_HV", 4.35),
        _ => ("MELASTA_HV", (highest * 20.0).round() / 20.0),
    };
    (parts.find(name).ok(), float)
}

impl Start {
    pub fn new(
        trials: &[Trial],
        table: Option<(String, &[(f64, f64)])>,
        given: &[(String, f64)],
    ) -> Self {
        let widest = trials.iter().map(Trial::span).fold(0.0, f64::max);
        let wide = (0..trials.len()).filter(|&place| trials[place].span() >= 0.98 * widest);
        let reference = wide
            .min_by(|&a, &b| trials[a].peak_current.total_cmp(&trials[b].peak_current))
            .unwrap_or(0);
        let volts = |trial: &Trial| range(trial.points.iter().map(|point| point.volts));
        let (parts, highest) =
            (Parts::built_in(), trials.iter().map(|trial| volts(trial).1).fold(0.0, f64::max));
        let middle =
            median(trials[reference].points.iter().map(|point| point.volts)).unwrap_or(highest);
        let (cell, float) = similar(
            &parts,
            table.as_ref().map_or(highest, |(_, table)| table[table.len() - 1].1.max(highest)),
            middle,
        );
        let template = table
            .or(cell.map(|cell| (cell.name.clone(), &cell.ocv[..])))
            .map(|(name, table)| (name, Ocv::new(table)));

        let stepped = median(trials.iter().filter_map(Trial::step_resistance));
        // A cell under load reads low at the top, and with no step the drop is a guess.
        let (low, high) = volts(&trials[reference]);
        let drop = if trials[reference].points[0].current < 0.0 {
            stepped.unwrap_or(0.1 / widest) * trials[reference].peak_current
        } else {
            0.0
        };
        let covered = |ocv: &Ocv| ocv.soc(high + drop.min(0.3)).min(1.0) - ocv.soc(low).max(0.0);
        let partial = template.filter(|(_, ocv)| covered(ocv) < WHOLE);
        let by_ends = |ocv: &Ocv| {
            let points = &trials[reference].points;
            (ocv.soc(points[points.len() - 1].volts) - ocv.soc(points[0].volts))
                .abs()
                .max(0.5 * covered(ocv))
        };
        let given_capacity =
            given.iter().find(|(name, _)| name == "capacity").map(|(_, value)| *value);
        let capacity = partial
            .as_ref()
            .map_or(widest, |(_, ocv)| given_capacity.unwrap_or(widest / by_ends(ocv).max(1e-3)));
        let ohms =
            stepped.map_or(0.1 / capacity, |ohms| ohms.clamp(0.02 / capacity, 1.0 / capacity));

        let mut priors = priors(trials, capacity, ohms, stepped.is_some());
        let (scale, volts) = match partial {
            Some((name, ocv)) => {
                priors[0].width = 0.5;
                (Scale::Borrowed(name), KNOTS.map(|soc| ocv.volts(soc)))
            }
            None => {
                let unloaded =
                    |trial: &Trial| trial.points[0].volts - ohms * trial.points[0].current;
                let top = trials.iter().map(unloaded).fold(highest, f64::max);
                (Scale::Spanned(reference, top), unloaded_volts(&trials[reference], ohms))
            }
        };
        for (name, value) in given {
            priors
                .iter_mut()
                .filter(|prior| prior.name == name)
                .for_each(|prior| *prior = Prior { default: *value, width: 0.0, ..*prior });
        }
        Self { scale, capacity, volts, priors, float }
    }
}

/// A first guess at the rest voltage of each knot.
fn unloaded_volts(trial: &Trial, ohms: f64) -> [f64; KNOTS.len()] {
    let moving =
        trial.points.iter().filter(|point| point.current.abs() > 0.02 * trial.peak_current);
    let mut curve: Vec<_> = moving
        .map(|point| {
            (
                (point.charge - trial.reach.0) / trial.span(),
                point.volts - 1.5 * ohms * point.current,
            )
        })
        .collect();
    curve.sort_by(|a, b| a.0.total_cmp(&b.0));
    KNOTS.map(|soc| interpolate(&curve, soc))
}

fn priors(trials: &[Trial], capacity: f64, ohms: f64, has_step: bool) -> Vec<Prior> {
    let ambients = range(trials.iter().map(|trial| trial.ambient));
    // Self-heating alone would set these, and wrongly.
    let one_ambient =
        (ambients.1 - ambients.0 < WARMTH_SPAN).then_some("all logs are at about one temperature");
    let no_probe = trials
        .iter()
        .all(|trial| trial.points[0].celsius.is_none())
        .then_some("no log has temperatures");
    let no_step = (!has_step).then_some("no log has a step of current");
    let free = |name, default, width| Prior { name, default, width, hidden_by: None };
    let unless = |hidden_by: Option<_>, name, default, width| Prior {
        name,
        default,
        width: if hidden_by.is_some() { 0.0 } else { width },
        hidden_by,
    };
    vec![
        free("capacity", capacity, 0.1),
        unless(no_step, "r_series", ohms, 0.7),
        free("r_1", 0.5 * ohms, 1.0),
        free("tau_1", 20.0, 1.0),
        free("k_empty", 2.0, 1.5),
        free("k_full", 0.5, 1.5),
        free("v_kinetic", 0.05, 1.0),
        free("lag_1", 100.0, 1.0),
        free("tau_lag_1", 1500.0, 0.3),
        free("lag_2", 30.0, 1.0),
        free("tau_lag_2", 30.0, 1.0),
        free("hysteresis", 0.008, 1.0),
        unless(one_ambient, "t_activation", 2400.0, 0.5),
        unless(one_ambient, "t_diffusion", 3000.0, 0.5),
        unless(no_probe, "r_thermal", 30.0 / capacity.powf(2.0 / 3.0), 1.0),
        unless(no_probe, "c_thermal", 16.0 * capacity, 0.7),
    ]
}

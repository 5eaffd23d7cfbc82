//! The fit as least squares: its unknowns, and how far they are from the logs and the defaults.
//!
//! The shared unknowns are each parameter's logarithm in units of its prior's width, the logarithm
//! of each slope of the rest voltage, which keeps that rising, and the voltage at half charge. Each
//! log adds its state of charge at the start, and how far its capacity is from the cell's.

use chargespice_chargers::cell::{CellModel, Ocv};

use super::solver::Blocks;
use super::start::{KNOTS, Scale, Start};
use super::trial::Trial;

const CHORDS: usize = KNOTS.len() - 1;
const MIDDLE: usize = 13;
/// A whole log counts as this many readings, each good to `VOLTS`; a larger error counts less
/// than its square.
const READINGS: f64 = 50.0;
const VOLTS: f64 = 0.01;
const KELVINS: f64 = 2.0;
/// Charges are what the cell is for.
const CHARGE_WEIGHT: f64 = 10.0;
/// Other logs may be of another specimen, or of another day.
const CAPACITY_SPREAD: f64 = 0.02;
/// The error of a first voltage at rest, and under load.
const FIRST_VOLTS: (f64, f64) = (0.002, 0.05);
/// How closely the reference log's ends are empty and full.
const ENDS: (f64, f64) = (0.001, 0.003);
/// The error of a borrowed rest voltage.
const BORROWED_VOLTS: f64 = 0.03;
const LEAST_SLOPE: f64 = 0.03;
/// The unknowns of voltage and state of charge are in hundredths, so that all are of one size.
const HUNDREDTH: f64 = 0.01;

pub(super) struct Problem<'a> {
    pub trials: &'a [Trial],
    pub start: &'a Start,
    weights: Vec<Vec<f64>>,
    first_slopes: Vec<f64>,
}

impl<'a> Problem<'a> {
    pub fn new(trials: &'a [Trial], start: &'a Start) -> Self {
        let weights = |trial: &Trial| {
            let importance = if trial.is_charge(start.capacity) { CHARGE_WEIGHT } else { 1.0 };
            let readings = READINGS * importance * (trial.span() / start.capacity).clamp(0.05, 1.0);
            let (by_time, by_charge) = (
                trial.shares(|point| point.seconds),
                trial.shares(|point| (point.mean * point.seconds).abs()),
            );
            by_time
                .iter()
                .zip(by_charge)
                .map(|(time, charge)| (0.5 * (time + charge) * readings).sqrt())
                .collect()
        };
        let slope = |chord: usize| {
            ((start.volts[chord + 1] - start.volts[chord]) / (KNOTS[chord + 1] - KNOTS[chord]))
                .max(LEAST_SLOPE)
                .ln()
        };
        Self {
            trials,
            start,
            weights: trials.iter().map(weights).collect(),
            first_slopes: (0..CHORDS).map(slope).collect(),
        }
    }

    /// The defaults, with each log starting where its voltages fit best.
    pub fn first_guess(&self) -> Vec<f64> {
        let mut x = vec![0.0; self.start.priors.len()];
        x.extend(&self.first_slopes);
        x.push(self.start.volts[MIDDLE] / HUNDREDTH);
        let (model, capacity) = (self.model(&x), self.start.capacity);
        for (trial, weights) in self.trials.iter().zip(&self.weights) {
            let (lowest, room) =
                (-trial.reach.0 / capacity, (1.0 - trial.span() / capacity).max(0.0));
            let total: f64 = weights.iter().map(|weight| weight * weight).sum();
            let miss = |soc: f64| {
                let errors = trial
                    .simulate(&model, soc, trial.side(capacity))
                    .zip(&trial.points)
                    .map(|((volts, _), point)| (volts - point.volts).abs());
                errors
                    .zip(weights)
                    .enumerate()
                    .map(|(place, (error, weight))| {
                        error * (weight * weight / total + if place == 0 { 0.2 } else { 0.0 })
                    })
                    .sum::<f64>()
            };
            let candidates = (0..=40)
                .map(|step| lowest + room * f64::from(step) / 40.0)
                .map(|soc| (miss(soc), soc));
            x.extend([
                candidates.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(lowest, |best| best.1)
                    / HUNDREDTH,
                0.0,
            ]);
        }
        x
    }

    pub fn value(&self, shared: &[f64], name: &str) -> Option<f64> {
        let (prior, x) =
            self.start.priors.iter().zip(shared).find(|(prior, _)| prior.name == name)?;
        Some(prior.default * (prior.width * x).exp())
    }

    pub fn table(&self, shared: &[f64]) -> Vec<(f64, f64)> {
        let (slopes, middle) = shared[self.start.priors.len()..].split_at(CHORDS);
        let mut volts = vec![0.0];
        for (chord, slope) in slopes.iter().enumerate() {
            volts.push(volts[chord] + slope.exp() * (KNOTS[chord + 1] - KNOTS[chord]));
        }
        KNOTS
            .iter()
            .zip(&volts)
            .map(|(&soc, own)| (soc, own - volts[MIDDLE] + middle[0] * HUNDREDTH))
            .collect()
    }

    fn model(&self, shared: &[f64]) -> CellModel {
        CellModel::new(Ocv::new(&self.table(shared)), |name| self.value(shared, name))
    }

    /// The model as one log sees it, and that log's first state of charge.
    fn model_for(&self, trial: &Trial, shared: &[f64], own: &[f64]) -> (CellModel, f64) {
        let mut model = self.model(shared);
        if !trial.is_charge(self.start.capacity) {
            model.capacity *= (CAPACITY_SPREAD * own[1]).exp();
        }
        (model, own[0] * HUNDREDTH)
    }

    /// The model's voltage at each point of a log.
    pub fn volts(&self, place: usize, x: &[f64]) -> Vec<f64> {
        let (trial, (shared, own)) = (&self.trials[place], x.split_at(self.shared()));
        let (model, soc) = self.model_for(trial, shared, &own[Self::OWN * place..]);
        trial
            .simulate(&model, soc, trial.side(self.start.capacity))
            .map(|(volts, _)| volts)
            .collect()
    }
}

impl Blocks for Problem<'_> {
    const OWN: usize = 2;

    fn shared(&self) -> usize {
        self.start.priors.len() + CHORDS + 1
    }

    fn count(&self) -> usize {
        self.trials.len()
    }

    fn of_shared(&self, shared: &[f64]) -> Vec<f64> {
        let (parameters, slopes) = shared[..shared.len() - 1].split_at(self.start.priors.len());
        let bends = slopes.windows(2).map(|pair| pair[1] - pair[0]);
        let departures =
            slopes.iter().zip(&self.first_slopes).map(|(slope, first)| (slope - first) / 3.0);
        let mut residuals: Vec<_> =
            parameters.iter().copied().chain(bends).chain(departures).collect();
        let table = self.table(shared);
        match self.start.scale {
            Scale::Spanned(_, top) => residuals.push((table[CHORDS].1 - top) / FIRST_VOLTS.0),
            Scale::Borrowed(_) => residuals.extend(
                table
                    .iter()
                    .zip(self.start.volts)
                    .map(|(own, borrowed)| (own.1 - borrowed) / BORROWED_VOLTS),
            ),
        }
        residuals
    }

    fn of_block(&self, place: usize, shared: &[f64], own: &[f64]) -> Vec<f64> {
        let (trial, capacity) = (&self.trials[place], self.start.capacity);
        let (model, soc) = self.model_for(trial, shared, own);
        let mut residuals = vec![own[1]];
        if matches!(self.start.scale, Scale::Spanned(reference, _) if reference == place) {
            residuals.extend([
                (soc + trial.reach.0 / model.capacity) / ENDS.0,
                (soc + trial.reach.1 / model.capacity - 1.0) / ENDS.1,
            ]);
        }
        let played = trial
            .simulate(&model, soc, trial.side(capacity))
            .zip(&trial.points)
            .zip(&self.weights[place]);
        for (index, (((volts, celsius), point), weight)) in played.enumerate() {
            let error = (volts - point.volts) / VOLTS;
            residuals.push(weight * error * (2.0 / (1.0 + (1.0 + error * error).sqrt())).sqrt());
            residuals.extend(point.celsius.map(|measured| weight * (celsius - measured) / KELVINS));
            if index == 0 {
                let is_at_rest = point.current.abs() < capacity / 200.0;
                residuals.push(
                    (volts - point.volts) / if is_at_rest { FIRST_VOLTS.0 } else { FIRST_VOLTS.1 },
                );
            }
        }
        residuals
    }
}

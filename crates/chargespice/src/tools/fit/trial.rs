//! One log, thinned and weighted for the fit.

use chargespice_chargers::cell::CellModel;

use super::log::Record;

/// A row is kept once the voltage, the share of the largest current, or the time has moved so far.
const STEP: (f64, f64, f64) = (0.005, 0.05, 60.0);
const MAX_POINTS: usize = 20_000;
const HOUR: f64 = 3600.0;

#[derive(Clone, Copy)]
pub(super) struct Point {
    pub time: f64,
    pub current: f64,
    pub volts: f64,
    pub celsius: Option<f64>,
    /// The ampere-hours put in so far.
    pub charge: f64,
    /// Since the point before: the time, and the mean current.
    pub seconds: f64,
    pub mean: f64,
}

pub(super) struct Trial {
    pub name: String,
    pub points: Vec<Point>,
    pub ambient: f64,
    /// The least and the greatest charge.
    pub reach: (f64, f64),
    pub peak_current: f64,
}

impl Trial {
    pub fn new(name: String, record: &Record) -> Self {
        let Record { time, current, volts, celsius, ambient } = record;
        let peak_current = current.iter().fold(0.0, |most: f64, amperes| most.max(amperes.abs()));
        let mut charge = vec![0.0; time.len()];
        for row in 1..time.len() {
            charge[row] = charge[row - 1]
                + 0.5 * (current[row] + current[row - 1]) * (time[row] - time[row - 1]) / HOUR;
        }
        let keep = |coarseness: f64| {
            let mut kept = vec![0];
            for row in 1..time.len() {
                let (last, next) = (kept[kept.len() - 1], (row + 1).min(time.len() - 1));
                let moved = [(volts, STEP.0), (current, STEP.1 * peak_current), (time, STEP.2)];
                let has_moved = moved.iter().any(|(values, step)| {
                    (values[next] - values[last]).abs() > coarseness * step * (1.0 + 1e-6)
                });
                kept.extend((next == row || has_moved).then_some(row));
            }
            kept
        };
        let kept = (0..)
            .map(|doublings| keep(2f64.powi(doublings)))
            .find(|kept| kept.len() <= MAX_POINTS)
            .unwrap_or_default();
        let point = |(&row, &before): (&usize, &usize)| {
            let seconds = time[row] - time[before];
            let mean =
                if seconds > 0.0 { (charge[row] - charge[before]) * HOUR / seconds } else { 0.0 };
            let celsius = celsius.as_ref().map(|celsius| celsius[row]);
            Point {
                time: time[row],
                current: current[row],
                volts: volts[row],
                celsius,
                charge: charge[row],
                seconds,
                mean,
            }
        };
        let points: Vec<_> = kept.iter().zip([&0].into_iter().chain(&kept)).map(point).collect();
        let reach = range(points.iter().map(|point| point.charge));
        Self { name, points, ambient: *ambient, reach, peak_current }
    }

    /// The ampere-hours between its emptiest and its fullest moment.
    pub fn span(&self) -> f64 {
        self.reach.1 - self.reach.0
    }

    pub fn is_charge(&self, capacity: f64) -> bool {
        self.points[self.points.len() - 1].charge > 0.25 * capacity
            && self.peak_current > capacity / 20.0
    }

    /// The side of the hysteresis at the start: a test follows one that went the other way.
    pub fn side(&self, capacity: f64) -> f64 {
        self.points
            .iter()
            .find(|point| point.charge.abs() > 0.02 * capacity)
            .map_or(0.0, |point| -point.charge.signum())
    }

    /// The median of ΔV/ΔI where the current steps.
    pub fn step_resistance(&self) -> Option<f64> {
        let steps = self.points.windows(2).filter(|pair| {
            (pair[1].current - pair[0].current).abs() > 0.3 * self.peak_current
                && pair[1].seconds < 15.0
        });
        median(
            steps.map(|pair| (pair[1].volts - pair[0].volts) / (pair[1].current - pair[0].current)),
        )
    }

    /// Each point's share of the whole, by a measure of the intervals on its two sides.
    pub fn shares(&self, measure: impl Fn(&Point) -> f64) -> Vec<f64> {
        let total: f64 = self.points.iter().map(&measure).sum::<f64>().max(f64::MIN_POSITIVE);
        let after = |place: usize| self.points.get(place + 1).map_or(0.0, &measure);
        self.points
            .iter()
            .enumerate()
            .map(|(place, point)| 0.5 * (measure(point) + after(place)) / total)
            .collect()
    }

    /// The model's voltage and temperature at each point.
    pub fn simulate<'a>(
        &'a self,
        model: &'a CellModel,
        soc: f64,
        side: f64,
    ) -> impl Iterator<Item = (f64, f64)> + 'a {
        let mut state = model.at_rest(soc, side, self.ambient);
        self.points.iter().map(move |point| {
            (model.advance(&mut state, point.seconds, point.mean, point.current), state.celsius)
        })
    }
}

pub(super) fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
        (low.min(value), high.max(value))
    })
}

pub(super) fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    Some(0.5 * (values.get(values.len() / 2)? + values[(values.len() - 1) / 2]))
}

/// The line through `points`, whose first values rise, at `x`; level beyond its ends.
pub(super) fn interpolate(points: &[(f64, f64)], x: f64) -> f64 {
    let next = points.partition_point(|point| point.0 <= x);
    match (points.get(next.wrapping_sub(1)), points.get(next)) {
        (Some(a), Some(b)) => a.1 + (b.1 - a.1) * (x - a.0) / (b.0 - a.0),
        (a, b) => a.or(b).map_or(f64::NAN, |point| point.1),
    }
}

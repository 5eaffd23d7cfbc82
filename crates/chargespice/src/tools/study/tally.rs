//! The statistics of a Monte Carlo job, gathered in bounded memory.

use std::collections::BTreeMap;

use super::Sample;
use crate::results::is_within;

/// Percentiles come from this many of the first values.
const KEPT: usize = 200_000;
/// The normal quantile for 95 % confidence.
const Z: f64 = 1.959_963_984_540_054;

/// Gathers samples. Its results depend on their order only through rounding.
#[derive(Clone, Debug)]
pub struct Tally {
    scatters: Vec<Scatter>,
    /// Each limit's measurement, its bounds, and the runs within them.
    specs: Vec<(usize, [Option<f64>; 2], u64)>,
    runs: u64,
    passes: u64,
    failures: u64,
    findings: BTreeMap<String, u64>,
}

/// How one measurement varies over the runs in which it happened.
#[derive(Clone, Debug, Default)]
pub struct Scatter {
    own: Moments,
    /// Each tolerance's moments, and its sum of products with the measurement.
    drawn: Vec<(Moments, f64)>,
    kept: Vec<f64>,
    extremes: Option<[(f64, u64); 2]>,
}

/// Welford's running mean and sum of squared deviations.
#[derive(Clone, Copy, Debug, Default)]
struct Moments {
    count: u64,
    mean: f64,
    squares: f64,
}

/// How many runs pass.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Yield {
    /// Those that pass.
    pub passes: u64,
    /// All of them, with those that could not be simulated.
    pub runs: u64,
}

impl Moments {
    /// Gives the value's distance from the mean before it.
    fn add(&mut self, value: f64) -> f64 {
        let deviation = value - self.mean;
        self.count += 1;
        self.mean += deviation / self.count as f64;
        self.squares += deviation * (value - self.mean);
        deviation
    }
}

impl Tally {
    /// For this many measurements.
    pub fn new(measurements: usize) -> Self {
        let scatters = vec![Scatter::default(); measurements];
        Self {
            scatters,
            specs: Vec::new(),
            runs: 0,
            passes: 0,
            failures: 0,
            findings: BTreeMap::new(),
        }
    }

    /// Adds a limit on the measurement at this index, before the first sample.
    pub fn limit(&mut self, measurement: usize, min: Option<f64>, max: Option<f64>) {
        self.specs.push((measurement, [min, max], 0));
    }

    /// Takes in a sample, and tells whether it passes.
    pub fn add(&mut self, sample: &Sample) -> bool {
        let mut passes = sample.failure.is_none();
        for (index, [min, max], count) in &mut self.specs {
            let is_met = is_within(sample.measurements.get(*index).copied().flatten(), *min, *max);
            *count += u64::from(is_met);
            passes &= is_met;
        }
        for (scatter, value) in self.scatters.iter_mut().zip(&sample.measurements) {
            value.iter().for_each(|&value| scatter.add(value, sample));
        }
        for code in &sample.findings {
            *self.findings.entry(code.clone()).or_default() += 1;
        }
        self.runs += 1;
        self.passes += u64::from(passes);
        self.failures += u64::from(sample.failure.is_some());
        passes
    }

    /// Each measurement's scatter.
    pub fn scatters(&self) -> &[Scatter] {
        &self.scatters
    }

    /// The yield against each limit.
    pub fn yields(&self) -> impl Iterator<Item = Yield> {
        self.specs.iter().map(|&(.., passes)| Yield { passes, runs: self.runs })
    }

    /// The yield against all limits at once.
    pub fn overall(&self) -> Yield {
        Yield { passes: self.passes, runs: self.runs }
    }

    /// Each finding's code, and the number of runs that had it.
    pub fn findings(&self) -> impl Iterator<Item = (&str, u64)> {
        self.findings.iter().map(|(code, count)| (code.as_str(), *count))
    }

    /// The runs that could not be simulated.
    pub fn failures(&self) -> u64 {
        self.failures
    }
}

impl Scatter {
    fn add(&mut self, value: f64, sample: &Sample) {
        let deviation = self.own.add(value);
        self.drawn.resize(sample.drawn.len(), Default::default());
        for ((moments, products), drawn) in self.drawn.iter_mut().zip(&sample.drawn) {
            let drawn = drawn.unwrap_or(moments.mean);
            moments.add(drawn);
            *products += deviation * (drawn - moments.mean);
        }
        self.kept.extend((self.kept.len() < KEPT).then_some(value));
        let [least, greatest] = self.extremes.get_or_insert([(value, sample.run); 2]);
        if value < least.0 {
            *least = (value, sample.run);
        } else if value > greatest.0 {
            *greatest = (value, sample.run);
        }
    }

    /// The runs in which it happened.
    pub fn count(&self) -> u64 {
        self.own.count
    }

    /// Its mean.
    pub fn mean(&self) -> Option<f64> {
        (self.own.count > 0).then_some(self.own.mean)
    }

    /// Its sample standard deviation.
    pub fn sigma(&self) -> Option<f64> {
        (self.own.count > 1).then(|| (self.own.squares / (self.own.count - 1) as f64).sqrt())
    }

    /// Its least and its greatest value, each with the number of its run.
    pub fn extremes(&self) -> Option<[(f64, u64); 2]> {
        self.extremes
    }

    /// Its first 200,000 values.
    pub fn values(&self) -> &[f64] {
        &self.kept
    }

    /// The values below which these percentages of the first 200,000 lie.
    pub fn percentiles<const N: usize>(&self, percents: [f64; N]) -> Option<[f64; N]> {
        let (mut sorted, last) = (self.kept.clone(), self.kept.len().checked_sub(1)?);
        sorted.sort_by(f64::total_cmp);
        Some(percents.map(|percent| {
            let place = (percent / 100.0).clamp(0.0, 1.0) * last as f64;
            let [below, above] = [place.floor(), place.ceil()].map(|place| sorted[place as usize]);
            below + place.fract() * (above - below)
        }))
    }

    /// The tolerances' indices with their shares of the variance, largest first. A share is a
    /// squared correlation, and one that chance could explain is left out.
    pub fn shares(&self) -> Vec<(usize, f64)> {
        let chance = (self.own.count as f64 - 1.0).recip();
        let share = |(moments, products): &(Moments, f64)| {
            products * products / (moments.squares * self.own.squares)
        };
        let shares = self.drawn.iter().map(share).enumerate();
        let mut shares: Vec<_> =
            shares.filter(|(_, share)| share.is_finite() && *share > 10.0 * chance).collect();
        shares.sort_by(|a, b| b.1.total_cmp(&a.1));
        shares
    }
}

impl Yield {
    /// The share that passes.
    pub fn share(&self) -> f64 {
        self.passes as f64 / self.runs as f64
    }

    /// Wilson's 95 % confidence interval for it.
    pub fn interval(&self) -> [f64; 2] {
        let (runs, share) = (self.runs as f64, self.share());
        let half = Z * (runs * share * (1.0 - share) + Z * Z / 4.0).sqrt();
        [-half, half]
            .map(|side| ((runs * share + Z * Z / 2.0 + side) / (runs + Z * Z)).clamp(0.0, 1.0))
    }
}

//! What an envelope run keeps of each cycle for every measured or plotted waveform.

use chargespice_engine::{Cycle, Gauge, Parabola};

use crate::run::measure::{Demands, Level};
use crate::run::trace::{Piece, Statistic, Trace};

/// Takes the statistics of these traces, in the order of [`Statistic`].
pub(super) struct CycleGauge<'a> {
    pub traces: Vec<Trace<'a>>,
    /// Where the numbers begin in an envelope's points.
    pub unknowns: usize,
    pub demands: Demands,
}

/// A trace's mean, least and greatest value and mean square over a cycle.
fn statistics(trace: &Trace, cycle: &Cycle) -> [f64; Statistic::COUNT] {
    let [mut mean, mut least, mut greatest, mut square] =
        [0.0, f64::INFINITY, f64::NEG_INFINITY, 0.0];
    for (piece, segment) in Piece::of_cycle(cycle).zip(cycle.segments()) {
        for (from, to) in piece.parts(trace.is_linear(), (0.0, 1.0)) {
            let (curve, share): (Parabola, _) = (
                trace.curve(&piece, from, to),
                (to - from) * (segment.end - segment.start) / cycle.period,
            );
            let (low, high) = curve.range();
            (mean, square) = (mean + share * curve.mean(), square + share * curve.mean_square());
            (least, greatest) = (least.min(low), greatest.max(high));
        }
    }
    // The shares sum to 1 only within rounding.
    [mean.max(least).min(greatest), least, greatest, square]
}

impl Gauge for CycleGauge<'_> {
    fn count(&self) -> usize {
        Statistic::COUNT * self.traces.len()
    }

    fn over_cycle(&self, cycle: &Cycle, numbers: &mut [f64]) {
        for (trace, numbers) in self.traces.iter().zip(numbers.chunks_exact_mut(Statistic::COUNT)) {
            numbers.copy_from_slice(&statistics(trace, cycle));
        }
    }

    fn widen(&self, cycle: &Cycle, numbers: &mut [f64]) {
        let (least, greatest) = (Statistic::Least as usize, Statistic::Greatest as usize);
        for (trace, numbers) in self.traces.iter().zip(numbers.chunks_exact_mut(Statistic::COUNT)) {
            let found = statistics(trace, cycle);
            (numbers[least], numbers[greatest]) =
                (numbers[least].min(found[least]), numbers[greatest].max(found[greatest]));
        }
    }

    fn blend(&self, whole: &mut [f64], numbers: &[f64], share: f64) {
        for (index, (whole, number)) in whole.iter_mut().zip(numbers).enumerate() {
            *whole = match index % Statistic::COUNT {
                _ if share == 1.0 => *number,
                place if place == Statistic::Least as usize => whole.min(*number),
                place if place == Statistic::Greatest as usize => whole.max(*number),
                _ => *whole + share * (number - *whole),
            };
        }
    }

    fn sides(&self, numbers: &[f64]) -> Option<u64> {
        let range = |level: Level| match level {
            Level::Fixed(value) => [value; 2],
            Level::Followed(place) => [Statistic::Least, Statistic::Greatest]
                .map(|extreme| numbers[place - self.unknowns + extreme as usize]),
        };
        self.demands.crossings.iter().try_fold(0u64, |sides, pair| {
            let [[low, high], [level_low, level_high]] = pair.map(range);
            // A waveform that rests on its level does not cross it.
            let is_apart =
                low > level_high || high < level_low || low == high && level_low == level_high;
            is_apart.then_some(sides.rotate_left(1) ^ u64::from(low > level_high))
        })
    }

    fn next_detail(&self, time: f64) -> f64 {
        // A leap must end before such a time, even if it is that of a tick.
        let later = self.demands.times.iter().filter(|&&wanted| wanted > time);
        later.fold(f64::INFINITY, |first, wanted| first.min(wanted.next_down()))
    }

    fn at_instant(&self, time: f64, x: &[f64], numbers: &mut [f64]) {
        for (trace, numbers) in self.traces.iter().zip(numbers.chunks_exact_mut(Statistic::COUNT)) {
            let value = trace.at(&Piece::point(time, x), 1.0);
            numbers.copy_from_slice(&[value, value, value, value * value]);
        }
    }
}

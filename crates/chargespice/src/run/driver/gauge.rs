//! What an envelope run keeps of each cycle for every measured or plotted waveform.

use chargespice_engine::{Cycle, Gauge, Parabola};

use crate::run::trace::{Piece, Statistic, Trace};

/// Takes the statistics of these traces, in the order of [`Statistic`].
pub(super) struct CycleGauge<'a>(pub Vec<Trace<'a>>);

/// A trace's mean, least and greatest value and mean square over a cycle.
fn statistics(trace: &Trace, cycle: &Cycle) -> [f64; Statistic::COUNT] {
    let [mut mean, mut least, mut greatest, mut square] =
        [0.0, f64::INFINITY, f64::NEG_INFINITY, 0.0];
    for segment in cycle.segments() {
        let piece = Piece {
            start: cycle.start + segment.start,
            end: cycle.start + segment.end,
            ..Piece::of(&segment)
        };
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
        Statistic::COUNT * self.0.len()
    }

    fn over_cycle(&self, cycle: &Cycle, numbers: &mut [f64]) {
        for (trace, numbers) in self.0.iter().zip(numbers.chunks_exact_mut(Statistic::COUNT)) {
            numbers.copy_from_slice(&statistics(trace, cycle));
        }
    }

    fn widen(&self, cycle: &Cycle, numbers: &mut [f64]) {
        let (least, greatest) = (Statistic::Least as usize, Statistic::Greatest as usize);
        for (trace, numbers) in self.0.iter().zip(numbers.chunks_exact_mut(Statistic::COUNT)) {
            let found = statistics(trace, cycle);
            (numbers[least], numbers[greatest]) =
                (numbers[least].min(found[least]), numbers[greatest].max(found[greatest]));
        }
    }

    fn at_instant(&self, time: f64, x: &[f64], numbers: &mut [f64]) {
        for (trace, numbers) in self.0.iter().zip(numbers.chunks_exact_mut(Statistic::COUNT)) {
            let value = trace.at(&Piece::point(time, x), 1.0);
            numbers.copy_from_slice(&[value, value, value, value * value]);
        }
    }
}

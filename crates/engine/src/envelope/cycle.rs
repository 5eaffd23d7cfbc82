//! One clock cycle, simulated in full.

use crate::extremes::{larger, smaller};
use crate::transient::Segment;

/// The solution over one cycle. Its segments count time from the cycle's start.
#[derive(Clone, Default)]
pub struct Cycle {
    /// When it starts.
    pub start: f64,
    /// How long it lasts.
    pub period: f64,
    unknowns: usize,
    /// Each segment's end, and whether it is a restart.
    ends: Vec<(f64, bool)>,
    /// The first point, then each segment's inner and last.
    points: Vec<f64>,
}

impl Cycle {
    pub(crate) fn clear(&mut self, start: f64, period: f64) {
        (self.start, self.period) = (start, period);
        self.ends.clear();
        self.points.clear();
    }

    pub(crate) fn push(&mut self, segment: &Segment) {
        let [first, inner, last] = segment.points();
        // What is not stored is only a guess until the opening restart has set it.
        let points = if self.ends.is_empty() { &[last, last, last][..] } else { &[inner, last] };
        self.unknowns = first.len();
        points.iter().for_each(|point| self.points.extend_from_slice(point));
        self.ends.push((segment.end, segment.is_restart));
    }

    /// The steps that it took.
    pub fn segments(&self) -> impl Iterator<Item = Segment<'_>> {
        (0..self.len()).map(|index| self.segment(index))
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn segment(&self, index: usize) -> Segment<'_> {
        let point =
            |place: usize| &self.points[(2 * index + place) * self.unknowns..][..self.unknowns];
        let (end, is_restart) = self.ends[index];
        let start = index.checked_sub(1).map_or(0.0, |before| self.ends[before].0);
        Segment::new(start, end, is_restart, [point(0), point(1), point(2)])
    }

    /// Each unknown's mean, and the distance between its least and greatest value.
    pub(crate) fn survey(&self, means: &mut [f64], ripples: &mut [f64]) {
        means.fill(0.0);
        for segment in self.segments() {
            let share = (segment.end - segment.start) / self.period;
            for (index, mean) in means.iter_mut().enumerate() {
                *mean += share * segment.curve_at(index).mean();
            }
        }
        let (mut low, high) = (self.points[..self.unknowns].to_vec(), ripples);
        high.copy_from_slice(&low);
        for point in self.points.chunks_exact(self.unknowns) {
            for ((low, high), x) in low.iter_mut().zip(high.iter_mut()).zip(point) {
                (*low, *high) = (smaller(*low, *x), larger(*high, *x));
            }
        }
        high.iter_mut().zip(low).for_each(|(high, low)| *high -= low);
    }
}

//! Keeps a few waveforms for the measurements that depend on other measurements.

use crate::run::trace::{Piece, Shape};

pub(super) struct Recording {
    /// The places in a real point that are kept.
    unknowns: Vec<usize>,
    /// Each piece's two ends and its shape.
    pieces: Vec<(f64, f64, Shape)>,
    /// The kept values of their three points.
    values: Vec<f64>,
    /// The length of the longest point.
    len: usize,
}

impl Recording {
    pub fn new(mut unknowns: Vec<usize>) -> Self {
        unknowns.sort_unstable();
        unknowns.dedup();
        Self { unknowns, pieces: Vec::new(), values: Vec::new(), len: 0 }
    }

    /// Where the kept values are in a point.
    fn places(unknowns: &[usize], shape: Shape) -> impl Iterator<Item = usize> {
        let parts = if shape == Shape::Phasors { 2 } else { 1 };
        unknowns.iter().flat_map(move |unknown| parts * unknown..parts * (unknown + 1))
    }

    pub fn record(&mut self, piece: &Piece) {
        self.pieces.push((piece.start, piece.end, piece.shape));
        for point in piece.points {
            for place in Self::places(&self.unknowns, piece.shape) {
                // A real cycle among an envelope's pieces has no statistics.
                self.values.push(point.get(place).copied().unwrap_or(f64::NAN));
                self.len = self.len.max(place + 1);
            }
        }
    }

    pub fn for_each_piece(&self, mut take: impl FnMut(&Piece)) {
        let (mut points, mut values) = ([(); 3].map(|()| vec![0.0; self.len]), self.values.iter());
        for &(start, end, shape) in &self.pieces {
            for point in &mut points {
                Self::places(&self.unknowns, shape)
                    .zip(&mut values)
                    .for_each(|(place, value)| point[place] = *value);
            }
            take(&Piece { start, end, points: points.each_ref().map(Vec::as_slice), shape });
        }
    }
}

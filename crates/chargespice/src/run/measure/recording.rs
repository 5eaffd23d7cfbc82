//! Keeps a few waveforms for the measurements that depend on other measurements.

use crate::run::trace::{Piece, Shape};

pub(super) struct Recording {
    /// The places in a real point that are kept.
    unknowns: Vec<usize>,
    /// For each piece its two ends, then the kept values of its three points.
    values: Vec<f64>,
    /// The pieces' shape, and the length of their points.
    form: Option<(Shape, usize)>,
}

impl Recording {
    pub fn new(mut unknowns: Vec<usize>) -> Self {
        unknowns.sort_unstable();
        unknowns.dedup();
        Self { unknowns, values: Vec::new(), form: None }
    }

    /// Where the kept values are in a point.
    fn places(unknowns: &[usize], shape: Shape) -> impl Iterator<Item = usize> + Clone {
        let parts = if shape == Shape::Phasors { 2 } else { 1 };
        unknowns.iter().flat_map(move |unknown| parts * unknown..parts * (unknown + 1))
    }

    pub fn record(&mut self, piece: &Piece) {
        self.form = Some((piece.shape, piece.points[0].len()));
        self.values.extend([piece.start, piece.end]);
        for point in piece.points {
            self.values.extend(Self::places(&self.unknowns, piece.shape).map(|place| point[place]));
        }
    }

    pub fn for_each_piece(&self, mut take: impl FnMut(&Piece)) {
        let Some((shape, len)) = self.form else { return };
        let places = Self::places(&self.unknowns, shape);
        let mut points = [(); 3].map(|()| vec![0.0; len]);
        for record in self.values.chunks_exact(2 + 3 * places.clone().count()) {
            let mut values = record[2..].iter();
            for point in &mut points {
                places.clone().zip(&mut values).for_each(|(place, value)| point[place] = *value);
            }
            take(&Piece {
                start: record[0],
                end: record[1],
                points: points.each_ref().map(Vec::as_slice),
                shape,
            });
        }
    }
}

//! Values that differ from board to board.

/// How likely the values between a spread's limits are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// Only the limits are known.
    Limited,
    /// All are equally likely.
    Uniform,
    /// Normal, with the limits at ±3σ and tails beyond them.
    Normal,
    /// Only the two limits occur.
    Ends,
}

/// A value and its limits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spread {
    /// The lower limit.
    pub low: f64,
    /// The value of an ordinary run.
    pub nominal: f64,
    /// The upper limit.
    pub high: f64,
    /// What lies between.
    pub shape: Shape,
}

impl Spread {
    /// `nominal ± deviation`.
    pub fn about(nominal: f64, deviation: f64, shape: Shape) -> Self {
        Self { low: nominal - deviation.abs(), nominal, high: nominal + deviation.abs(), shape }
    }

    /// The spread of one of SPICE's random functions, if this is a call of one.
    pub(crate) fn of_function(name: &str, arguments: &[f64]) -> Option<Self> {
        let (nominal, deviation, shape) = match (name, arguments) {
            ("gauss", &[x, share, sigmas]) => (x, 3.0 * x * share / sigmas, Shape::Normal),
            ("agauss", &[x, deviation, sigmas]) => (x, 3.0 * deviation / sigmas, Shape::Normal),
            ("gauss", &[sigma]) => (0.0, 3.0 * sigma, Shape::Normal),
            ("unif" | "mc", &[x, share]) => (x, x * share, Shape::Uniform),
            ("aunif", &[x, deviation]) => (x, deviation, Shape::Uniform),
            ("flat", &[deviation]) => (0.0, deviation, Shape::Uniform),
            ("limit", &[x, deviation]) => (x, deviation, Shape::Ends),
            _ => return None,
        };
        // Vendor libraries turn a variation off with zero sigmas.
        Some(Self::about(nominal, if deviation.is_finite() { deviation } else { 0.0 }, shape))
    }
}

/// Picks the values of one board.
pub trait Draw {
    /// The value of this name. Asked again, it gives the same.
    fn draw(&self, name: &str, spread: Spread) -> f64;
}

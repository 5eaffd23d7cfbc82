//! The values of one board.

use std::f64::consts::TAU;
use std::hash::Hasher;
use std::sync::{Mutex, MutexGuard, PoisonError};

use chargespice_netlist::{Draw, Shape, Spread};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use siphasher::sip::SipHasher13;

/// How values lie between limits that say nothing more: a datasheet's, or a `tol=`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Distribution {
    /// Normal, with the limits at ±3σ and cut off there. Half the values are on each side of
    /// the typical one, and each side has its own σ.
    #[default]
    Normal,
    /// Uniform between the limits.
    Uniform,
}

pub(crate) enum Choice {
    Random {
        seed: u64,
        run: u64,
        distribution: Distribution,
    },
    /// Some values between their lower (−1) and upper (1) limit, and the rest nominal.
    Positions(FxHashMap<String, f64>),
}

pub(crate) struct Board {
    choice: Choice,
    drawn: Mutex<IndexMap<String, f64>>,
}

impl Board {
    pub fn new(choice: Choice) -> Self {
        Self { choice, drawn: Mutex::default() }
    }

    pub fn random(seed: u64, run: u64) -> Self {
        Self::new(Choice::Random { seed, run, distribution: Distribution::Normal })
    }

    /// What has been drawn, in the netlist's order.
    pub fn names(&self) -> Vec<String> {
        self.drawn().keys().cloned().collect()
    }

    pub fn values(&self, names: &[String]) -> Vec<Option<f64>> {
        let drawn = self.drawn();
        names.iter().map(|name| drawn.get(name).copied()).collect()
    }

    fn drawn(&self) -> MutexGuard<'_, IndexMap<String, f64>> {
        self.drawn.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Draw for Board {
    fn draw(&self, name: &str, spread: Spread) -> f64 {
        let Spread { low, nominal, high, shape } = spread;
        let at = |position: f64| {
            nominal + position * if position < 0.0 { nominal - low } else { high - nominal }
        };
        let value = match self.choice {
            Choice::Positions(ref positions) => at(positions.get(name).copied().unwrap_or(0.0)),
            Choice::Random { seed, run, distribution } => {
                let mut stream = Stream::new(seed, run, name);
                match (shape, distribution) {
                    (Shape::Uniform, _) | (Shape::Limited, Distribution::Uniform) => {
                        low + (high - low) * stream.uniform()
                    }
                    (Shape::Ends, _) => at((stream.uniform() - 0.5).signum()),
                    (Shape::Normal, _) => at(stream.normal() / 3.0),
                    (Shape::Limited, Distribution::Normal) => loop {
                        let position = stream.normal() / 3.0;
                        if position.abs() <= 1.0 {
                            break at(position);
                        }
                    },
                }
            }
        };
        let mut drawn = self.drawn();
        // A circuit is built again for each point of a sweep, which may move the nominal value.
        if !drawn.contains_key(name) {
            drawn.insert(name.to_owned(), value);
        }
        value
    }
}

/// Random numbers that depend on nothing but the seed, the run and the name. Stored results
/// rely on these exact numbers.
struct Stream(SipHasher13);

impl Stream {
    fn new(seed: u64, run: u64, name: &str) -> Self {
        let mut hasher = SipHasher13::new_with_keys(seed, run);
        hasher.write(name.as_bytes());
        Self(hasher)
    }

    /// Strictly between 0 and 1.
    fn uniform(&mut self) -> f64 {
        self.0.write(&[0]);
        ((self.0.finish() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// By the Box–Muller transform.
    fn normal(&mut self) -> f64 {
        (-2.0 * self.uniform().ln()).sqrt() * (TAU * self.uniform()).cos()
    }
}

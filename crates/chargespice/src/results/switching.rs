//! What a switching circuit's periodic orbit tells: ripple, losses and stability.

/// The periodic steady state at one moment (`.pss`).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SteadyState {
    /// When, in seconds.
    pub time: f64,
    /// The length of a cycle.
    pub period: f64,
    /// Every node and current over the cycle.
    pub ripples: Vec<Ripple>,
    /// The power from the supplies, in watts.
    pub input_power: f64,
    /// The power into the battery or the load.
    pub output_power: f64,
    /// The power that each other element takes in, largest first.
    pub losses: Vec<(String, f64)>,
    /// How disturbances of the orbit grow.
    pub stability: Stability,
}

/// One waveform over a cycle.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ripple {
    /// Such as `i(l1)`.
    pub name: String,
    /// Its mean.
    pub mean: f64,
    /// Its least value.
    pub min: f64,
    /// Its greatest value.
    pub max: f64,
}

/// How disturbances of a periodic orbit grow.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Stability {
    /// The largest factor on a disturbance in one cycle (a Floquet multiplier's size). What is
    /// slow, such as a battery, makes it just under 1.
    pub multiplier: f64,
    /// Whether a growing disturbance alternates from cycle to cycle.
    pub is_subharmonic: bool,
}

/// A charger's loop at one moment (`.loopgain`), broken at its COMP pin.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LoopGain {
    /// The charger, such as `x1`.
    pub element: String,
    /// When, in seconds.
    pub time: f64,
    /// Each frequency in hertz, with the gain there in decibels and its phase in degrees.
    pub points: Vec<[f64; 3]>,
    /// The highest frequency at which the gain falls through 1, if it does.
    pub crossover: Option<f64>,
    /// How far the phase is from −180° there.
    pub phase_margin: Option<f64>,
    /// How disturbances of the orbit grow.
    pub stability: Stability,
}

impl Stability {
    /// The growth in one cycle that rounding and truncation cannot explain.
    pub(crate) const UNSTABLE: f64 = 1.001;

    /// Whether the circuit stays on the orbit. If not, its real waveforms are other ones.
    pub fn is_stable(&self) -> bool {
        self.multiplier <= Self::UNSTABLE
    }
}

impl SteadyState {
    /// The output over the input.
    pub fn efficiency(&self) -> f64 {
        self.output_power / self.input_power
    }
}

//! What a switching circuit's periodic orbit tells: ripple, losses and stability.

use chargespice_chargers::Kind;
use chargespice_engine::{Failure, Orbit};
use num_complex::Complex64;

use crate::assemble::Assembled;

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
    const UNSTABLE: f64 = 1.001;

    fn of(orbit: &Orbit) -> Self {
        let multipliers = orbit.multipliers();
        Self {
            multiplier: multipliers.iter().map(|multiplier| multiplier.norm()).fold(0.0, f64::max),
            is_subharmonic: multipliers
                .iter()
                .any(|multiplier| multiplier.re < 0.0 && multiplier.norm() > Self::UNSTABLE),
        }
    }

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

    pub(crate) fn of(
        orbit: &mut Orbit,
        assembled: &Assembled,
        load: Option<&str>,
    ) -> Result<Self, Failure> {
        let circuit = &assembled.circuit;
        // A subcircuit counts as one element.
        let mut powers: Vec<(String, f64)> = Vec::new();
        for (name, power) in circuit.element_names().zip(orbit.powers()?) {
            let name = name
                .split_once('.')
                .filter(|_| name.starts_with('x'))
                .map_or(name, |(outer, _)| outer);
            match powers.last_mut().filter(|last| last.0 == name) {
                Some(last) => last.1 += power,
                None => powers.push((name.to_owned(), power)),
            }
        }
        let is_cell = |name: &str| {
            assembled.parts.iter().any(|part| part.element == name && part.part.kind == Kind::Cell)
        };
        let is_source = |name: &str| assembled.source(name).is_some() || is_cell(name);
        let is_load = |name: &str| {
            load.map_or(
                is_source(name)
                    || assembled.stores.iter().any(|store| store == name)
                    || name.contains("load"),
                |load| load == name,
            )
        };
        let (mut input_power, mut output_power, mut losses) = (0.0, 0.0, Vec::new());
        for (name, power) in powers {
            match power < 0.0 {
                true if is_source(&name) => input_power -= power,
                _ if is_load(&name) => output_power += power,
                _ => losses.push((name, power)),
            }
        }
        losses.sort_by(|a, b| b.1.total_cmp(&a.1));

        let cycle = orbit.cycle();
        let ripple = |(unknown, signal): (_, &chargespice_engine::Signal)| {
            let mut ripple = Ripple {
                name: signal.label(),
                mean: 0.0,
                min: f64::INFINITY,
                max: f64::NEG_INFINITY,
            };
            for segment in cycle.segments() {
                let curve = segment.curve(unknown);
                ripple.mean += curve.mean() * (segment.end - segment.start) / cycle.period;
                (ripple.min, ripple.max) =
                    (ripple.min.min(curve.range().0), ripple.max.max(curve.range().1));
            }
            ripple
        };
        let ripples =
            circuit.signals().skip(1).filter(|(_, signal)| !signal.private).map(ripple).collect();
        Ok(Self {
            time: cycle.start,
            period: cycle.period,
            ripples,
            input_power,
            output_power,
            losses,
            stability: Stability::of(orbit),
        })
    }
}

impl LoopGain {
    pub(crate) fn of(element: &str, orbit: &Orbit, gains: &[(f64, Complex64)]) -> Self {
        let mut phase: f64 = -90.0;
        let unwrap = |(frequency, gain): &(f64, Complex64)| {
            phase += (gain.arg().to_degrees() - phase + 180.0).rem_euclid(360.0) - 180.0;
            [*frequency, 20.0 * gain.norm().log10(), phase]
        };
        let points: Vec<_> = gains.iter().map(unwrap).collect();
        let crossing =
            points.windows(2).rfind(|pair| pair[0][1] >= 0.0 && pair[1][1] < 0.0).map(|pair| {
                let ([f0, gain0, phase0], [f1, gain1, phase1]) = (pair[0], pair[1]);
                let share = gain0 / (gain0 - gain1);
                (f0 * (f1 / f0).powf(share), 180.0 + phase0 + share * (phase1 - phase0))
            });
        let (crossover, phase_margin) = crossing.unzip();
        Self {
            element: element.to_owned(),
            time: orbit.cycle().start,
            points,
            crossover,
            phase_margin,
            stability: Stability::of(orbit),
        }
    }
}

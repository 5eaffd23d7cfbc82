//! Reads ripple, losses, loop gain and stability from a periodic orbit.

use chargespice_chargers::Kind;
use chargespice_engine::{Failure, Orbit};
use chargespice_notation::about;
use num_complex::Complex64;

use crate::build::Assembled;
use crate::results::{LoopGain, Ripple, Stability, SteadyState};

/// A circuit has settled when its capacitors and inductors store less than this share of its power.
const SETTLED: f64 = 1e-3;
/// Each goes twice as far, so these reach any time constant.
const MAX_SETTLING_SOLVES: usize = 60;

/// Moves the orbit on until only batteries still store energy, and says so if it had to.
pub(super) fn settle(orbit: &mut Orbit, assembled: &Assembled) -> Result<Option<String>, Failure> {
    let name = |element| assembled.circuit.element_name(element);
    let is_filter = |name: &str| {
        name.rsplit('.').next().is_some_and(|own| own.starts_with(['c', 'l']))
            && !assembled.stores.iter().any(|store| store == name)
    };
    let (mut first, mut later) = (None, 0.0);
    for _ in 0..MAX_SETTLING_SOLVES {
        let stored = orbit.stored_powers().filter(|&(element, _)| is_filter(name(element)));
        let largest = stored.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let supplied: f64 = orbit.powers()?.iter().map(|power| power.max(0.0)).sum();
        let Some((element, _)) = largest.filter(|(_, power)| power.abs() > SETTLED * supplied)
        else {
            return Ok(first.map(|element| format!(
                "{} has not settled at this time; the result is the steady state that follows, roughly {} later",
                name(element),
                about(later, "s")
            )));
        };
        first.get_or_insert(element);
        let Some(seconds) = orbit.settle_further()? else { break };
        later += seconds;
    }
    Ok(first.map(|element| format!("{} does not settle, so this is no steady state, and the energy that it stores counts as a loss", name(element))))
}

impl Stability {
    fn of(orbit: &Orbit) -> Self {
        let multipliers = orbit.multipliers();
        Self {
            multiplier: multipliers.iter().map(|multiplier| multiplier.norm()).fold(0.0, f64::max),
            is_subharmonic: multipliers
                .iter()
                .any(|multiplier| multiplier.re < 0.0 && multiplier.norm() > Self::UNSTABLE),
        }
    }
}

impl SteadyState {
    pub(super) fn of(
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
    pub(super) fn of(element: &str, orbit: &Orbit, gains: &[(f64, Complex64)]) -> Self {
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

//! The shapes of independent sources. Where one jumps, it has the earlier value at the jump.

use std::f64::consts::TAU;

/// Steps in one period of a sine, at the least. Fewer could alias to a slow wave.
const STEPS_PER_PERIOD: f64 = 6.0;

/// A value as a function of time.
#[derive(Clone, Debug)]
pub enum Waveform {
    /// The same at all times.
    Constant(f64),
    /// `PULSE` and `PWL`.
    Lines(Lines),
    /// `SIN` and `SFFM`.
    Sine(Sine),
    /// `EXP`.
    Exponential(Exponential),
}

/// Straight lines between points, flat before the first and after the last.
#[derive(Clone, Debug)]
pub struct Lines {
    /// Times and values. The times must not fall.
    pub points: Vec<(f64, f64)>,
    /// What is added to every time.
    pub delay: f64,
    /// The part that repeats, if any does.
    pub repeat: Option<Repeat>,
}

/// The repeating part of [`Lines`].
#[derive(Clone, Copy, Debug)]
pub struct Repeat {
    /// Where it starts.
    pub from: f64,
    /// How long it is.
    pub period: f64,
    /// How many times it runs in all; may be infinite.
    pub count: f64,
}

/// A damped sine whose phase may be modulated by another.
#[derive(Clone, Copy, Debug, Default)]
#[allow(missing_docs)]
pub struct Sine {
    pub offset: f64,
    pub amplitude: f64,
    pub frequency: f64,
    pub delay: f64,
    /// The rate of decay, per second.
    pub damping: f64,
    /// In radians.
    pub phase: f64,
    /// How long it runs after the delay; may be infinite.
    pub duration: f64,
    pub modulation_index: f64,
    pub modulation_frequency: f64,
    pub modulation_phase: f64,
}

/// An exponential move to a second value, and another back.
#[derive(Clone, Copy, Debug)]
pub struct Exponential {
    /// The value at rest.
    pub initial: f64,
    /// The value that it moves towards.
    pub pulsed: f64,
    /// When each move starts, and its time constant.
    pub moves: [(f64, f64); 2],
}

impl Waveform {
    /// The value at `time`.
    #[inline]
    pub fn at(&self, time: f64) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Lines(lines) => lines.at(time),
            Self::Sine(sine) => sine.at(time),
            Self::Exponential(Exponential { initial, pulsed, moves }) => {
                let [out, back] =
                    moves.map(|(start, tau)| -(-(time - start).max(0.0) / tau).exp_m1());
                initial + (pulsed - initial) * (out - back)
            }
        }
    }

    pub(crate) fn next_corner(&self, after: f64) -> f64 {
        let first_of = |times: [f64; 2]| {
            times.into_iter().filter(|&t| t > after).fold(f64::INFINITY, f64::min)
        };
        match self {
            Self::Constant(_) => f64::INFINITY,
            Self::Lines(lines) => lines.next_corner(after),
            Self::Sine(sine) => first_of([sine.delay, sine.delay + sine.duration]),
            Self::Exponential(exponential) => first_of(exponential.moves.map(|(start, _)| start)),
        }
    }

    pub(crate) fn longest_step(&self, time: f64) -> f64 {
        match self {
            Self::Sine(sine)
                if sine.amplitude != 0.0
                    && (sine.delay..sine.delay + sine.duration).contains(&time) =>
            {
                let highest = sine.frequency.abs()
                    + (sine.modulation_index * sine.modulation_frequency).abs();
                (STEPS_PER_PERIOD * highest).recip()
            }
            _ => f64::INFINITY,
        }
    }

    /// The period, if the waveform repeats for ever.
    pub fn period(&self) -> Option<f64> {
        match self {
            Self::Lines(Lines { repeat: Some(repeat), .. }) if repeat.count.is_infinite() => {
                Some(repeat.period)
            }
            Self::Sine(sine) if sine.duration.is_infinite() && sine.amplitude != 0.0 => {
                Some(sine.frequency.abs().recip())
            }
            _ => None,
        }
    }
}

impl Sine {
    #[inline]
    fn at(&self, time: f64) -> f64 {
        let time = (time - self.delay).clamp(0.0, self.duration);
        let mut angle = TAU * (self.frequency * time).fract() + self.phase;
        if self.modulation_index != 0.0 {
            angle += self.modulation_index
                * (TAU * self.modulation_frequency * time + self.modulation_phase).sin();
        }
        let envelope = if self.damping == 0.0 { 1.0 } else { (-self.damping * time).exp() };
        self.offset + self.amplitude * envelope * angle.sin()
    }
}

impl Lines {
    /// What to add to the points' times in the repeat that holds `time`. A time within rounding
    /// of a repeat's end belongs to that repeat.
    #[inline]
    fn shift(&self, time: f64) -> f64 {
        let Some(Repeat { from, period, count }) = self.repeat else { return self.delay };
        let elapsed = time * (1.0 - 8.0 * f64::EPSILON) - self.delay - from;
        self.delay + period * ((elapsed / period) as u64 as f64).min(count - 1.0)
    }

    #[inline]
    fn at(&self, time: f64) -> f64 {
        let rounding = 8.0 * f64::EPSILON * time;
        let time = time - self.shift(time);
        match self.points.partition_point(|point| point.0 < time - rounding) {
            0 => self.points[0].1,
            next if next == self.points.len() => self.points[next - 1].1,
            next => {
                let ((t0, v0), (t1, v1)) = (self.points[next - 1], self.points[next]);
                v0 + (v1 - v0) * ((time - t0) / (t1 - t0)).min(1.0)
            }
        }
    }

    fn next_corner(&self, after: f64) -> f64 {
        let shift = self.shift(after);
        let within = |shift: f64| {
            let next = self.points.partition_point(|point| point.0 + shift <= after);
            self.points.get(next).map_or(f64::INFINITY, |point| point.0 + shift)
        };
        match self.repeat {
            Some(Repeat { from, period, count }) if shift - self.delay < period * (count - 1.5) => {
                let end = shift + from + period;
                if end > after {
                    within(shift).min(end)
                } else {
                    within(shift + period).min(end + period)
                }
            }
            _ => within(shift),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sawtooth_keeps_its_corners_and_its_peaks_after_a_million_periods() {
        let repeat = Some(Repeat { from: 0.0, period: 0.3, count: f64::INFINITY });
        let saw = Lines { points: vec![(0.0, 0.0), (0.3, 1.0)], delay: 0.1, repeat };
        let mut corner = 0.1 + 0.3 * 1e6 + 0.01;
        for _ in 0..1000 {
            let next = saw.next_corner(corner * (1.0 + 32.0 * f64::EPSILON));
            assert!((0.28..0.300_001).contains(&(next - corner)));
            assert!((saw.at(next) - 1.0).abs() < 1e-6);
            assert!(saw.at(next + 1e-8) < 1e-6);
            corner = next;
        }
    }
}

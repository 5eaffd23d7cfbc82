//! How the solution depends on where it started, carried along step by step.
//!
//! Each column is one small disturbance. It obeys the circuit's equations linearised about the
//! solution, and goes through the very steps that the solution took, with the same factors.

use std::f64::consts::TAU;

use pulp::Arch;

use super::segment::Parabola;
use super::trbdf2::{D, GAMMA, W};
use crate::plugin::Unknown;
use crate::system::System;

/// Sinusoidal currents into one node, each adding a cosine and a sine column.
pub(crate) struct Injection {
    pub node: Unknown,
    pub frequencies: Vec<f64>,
    /// The unknown whose disturbances are recorded.
    pub observed: Unknown,
    /// Each step's start and end, then the observed row at its three points.
    pub record: Vec<f64>,
}

/// The disturbances of the unknowns, of the charges and of their rates at one instant. Each
/// holds a row for every unknown.
#[derive(Clone, Default)]
struct Disturbance {
    x: Vec<f64>,
    charge: Vec<f64>,
    rate: Vec<f64>,
}

#[derive(Default)]
pub(crate) struct Sensitivity {
    pub width: usize,
    /// Whether a disturbance moves the instants of events.
    pub shifts_events: bool,
    now: Disturbance,
    inner: Disturbance,
    end: Disturbance,
    /// The integral of `now.x` over time.
    pub integral: Vec<f64>,
    /// How much later each disturbance makes the event just found, and the solution's own rates
    /// of charge just before it, until a restart has taken them in.
    delays: Vec<f64>,
    rate_before: Vec<f64>,
    history: Vec<f64>,
    pub injection: Option<Injection>,
}

impl Sensitivity {
    /// Starts with one column for a unit change in each of `states`. The system's stamps must
    /// be those of the starting point.
    pub fn reset(&mut self, system: &System, states: &[usize]) {
        let injected = self.injection.as_ref().map_or(0, |injection| injection.frequencies.len());
        let unit = |row, column| f64::from(states.get(column) == Some(&row));
        self.reset_to(system, states.len() + 2 * injected, unit);
    }

    /// Starts with `width` columns of any disturbances.
    pub fn reset_to(&mut self, system: &System, width: usize, entry: impl Fn(usize, usize) -> f64) {
        (self.width, self.shifts_events) = (width, true);
        let Self { now, inner, end, integral, history, .. } = self;
        let blocks = [now, inner, end].map(|part| [&mut part.x, &mut part.charge, &mut part.rate]);
        for block in blocks.into_iter().flatten().chain([integral, history]) {
            block.clear();
            block.resize(system.len() * self.width, 0.0);
        }
        for (place, x) in self.now.x.iter_mut().enumerate() {
            *x = entry(place / width, place % width);
        }
        system.charges_of_block(&self.now.x, &mut self.now.charge, self.width);
        self.delays.clear();
        self.rate_before.clear();
    }

    /// The disturbances of the unknowns now.
    pub fn unknowns(&self) -> &[f64] {
        &self.now.x
    }

    /// The integral over time of one unknown's disturbances.
    pub fn integral_of(&self, unknown: usize) -> &[f64] {
        &self.integral[unknown * self.width..][..self.width]
    }

    /// How much later a disturbance has made the last event.
    pub fn last_delay(&self, column: usize) -> f64 {
        self.delays.get(column).copied().unwrap_or(0.0)
    }

    /// Solves `G x + alpha (C x − history) = injection` with the system's latest factors.
    #[inline(always)]
    fn solve(&mut self, system: &mut System, alpha: f64, time: f64, is_inner: bool) {
        let to = if is_inner { &mut self.inner } else { &mut self.end };
        for (x, history) in to.x.iter_mut().zip(&self.history) {
            *x = alpha * history;
        }
        if let Some(Injection { node, frequencies, .. }) = &self.injection {
            let row = &mut to.x[node.index() * self.width..][..self.width];
            for (pair, frequency) in
                row[self.width - 2 * frequencies.len()..].chunks_exact_mut(2).zip(frequencies)
            {
                let (sine, cosine) = (TAU * frequency * time).sin_cos();
                (pair[0], pair[1]) = (pair[0] + cosine, pair[1] + sine);
            }
        }
        system.solve_block(&mut to.x, self.width);
        system.charges_of_block(&to.x, &mut to.charge, self.width);
        if !is_inner {
            for ((rate, charge), history) in to.rate.iter_mut().zip(&to.charge).zip(&self.history) {
                *rate = alpha * (charge - history);
            }
        }
    }

    pub fn trapezoidal_stage(&mut self, system: &mut System, time: f64, h: f64) {
        with_avx2(
            #[inline(always)]
            || {
                for ((history, charge), rate) in
                    self.history.iter_mut().zip(&self.now.charge).zip(&self.now.rate)
                {
                    *history = charge + D * h * rate;
                }
                self.solve(system, (D * h).recip(), time + GAMMA * h, true);
            },
        );
    }

    pub fn bdf2_stage(&mut self, system: &mut System, time: f64, h: f64) {
        with_avx2(
            #[inline(always)]
            || {
                for ((history, start), inner) in
                    self.history.iter_mut().zip(&self.now.charge).zip(&self.inner.charge)
                {
                    *history = start + W / D * (inner - start);
                }
                self.solve(system, (D * h).recip(), time + h, false);
            },
        );
    }

    /// Cuts the step just tried short at a `fraction` of it.
    pub fn cut(&mut self, fraction: f64) {
        let Self { now, inner, end, .. } = self;
        for (start, inner, end) in
            [(&now.x, &mut inner.x, &mut end.x), (&now.charge, &mut inner.charge, &mut end.charge)]
        {
            for ((start, inner), end) in start.iter().zip(inner).zip(end) {
                let curve = Parabola::through(*start, *inner, *end);
                (*inner, *end) = (curve.at(GAMMA * fraction), curve.at(fraction));
            }
        }
    }

    /// Moves on to the end of the step just tried.
    pub fn accept(&mut self, start: f64, end: f64) {
        let weights = [(1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)];
        let [a, b, c] = weights.map(|(a, b, c)| (end - start) * Parabola::through(a, b, c).mean());
        with_avx2(
            #[inline(always)]
            || {
                let points = self.now.x.iter().zip(&self.inner.x).zip(&self.end.x);
                for (integral, ((first, inner), last)) in self.integral.iter_mut().zip(points) {
                    *integral += a * first + b * inner + c * last;
                }
            },
        );
        if let Some(Injection { observed, record, .. }) = &mut self.injection {
            record.extend([start, end]);
            for point in [&self.now, &self.inner, &self.end] {
                record.extend(&point.x[observed.index() * self.width..][..self.width]);
            }
        }
        std::mem::swap(&mut self.now, &mut self.end);
    }

    /// Notes that an event has been found, which each disturbance delays by so much.
    pub fn note_event(&mut self, delays: Vec<f64>, rate_before: impl Iterator<Item = f64>) {
        self.delays = delays;
        self.rate_before.clear();
        self.rate_before.extend(rate_before);
    }

    /// Follows a backward Euler step of `h`, after which the solution's charges have `rate`.
    pub fn euler_step(&mut self, system: &mut System, (time, h): (f64, f64), rate: &[f64]) {
        self.history.copy_from_slice(&self.now.charge);
        // The saltation: while an event is delayed, charges go on at their old rates.
        if !self.delays.is_empty() {
            for ((row, before), after) in
                self.history.chunks_exact_mut(self.width).zip(&self.rate_before).zip(rate)
            {
                row.iter_mut()
                    .zip(&self.delays)
                    .for_each(|(charge, delay)| *charge += (before - after) * delay);
            }
            self.rate_before.clear();
        }
        self.solve(system, h.recip(), time, false);
        std::mem::swap(&mut self.now, &mut self.end);
    }
}

/// Runs a copy of `work` that is compiled for AVX2, if the processor has it. No sum is reordered.
#[inline(always)]
fn with_avx2(work: impl FnOnce()) {
    Arch::new().dispatch(work);
}

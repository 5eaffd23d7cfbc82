//! The state from which a transient begins.

use crate::circuit::{Circuit, Quantity};
use crate::error::{Cause, Failure};
use crate::operating_point::OperatingPoint;
use crate::options::Options;
use crate::plugin::Unknown;
use crate::poles::PoleFinder;
use crate::system::System;
use crate::tuning::step_size;

/// How a transient begins, and the limits on its steps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Start {
    /// How long the run will be. What is very brief beside it is resolved less finely.
    pub duration: f64,
    /// The shortest time of interest. A device that chatters is allowed to change this often.
    pub resolution: f64,
    /// The longest step.
    pub max_step: f64,
    /// Whether to skip the operating point and begin from the initial conditions (`uic`).
    pub skip_operating_point: bool,
    /// Nodes whose initial values are given (`.ic`).
    pub initial: Vec<(Unknown, f64)>,
    /// First guesses for the operating point (`.nodeset`).
    pub guesses: Vec<(Unknown, f64)>,
}

/// The devices' modes, the unknowns, and charge that the unknowns do not show yet.
pub(super) struct InitialState {
    pub system: System,
    pub x: Vec<f64>,
    pub impulse: Vec<f64>,
}

impl Start {
    /// From the operating point, with no limit on the step.
    pub fn new(duration: f64, resolution: f64) -> Self {
        Self {
            duration,
            resolution,
            max_step: f64::INFINITY,
            skip_operating_point: false,
            initial: Vec::new(),
            guesses: Vec::new(),
        }
    }

    pub(super) fn state(
        &self,
        circuit: &Circuit,
        options: &Options,
    ) -> Result<InitialState, Failure> {
        if self.skip_operating_point {
            let (x, impulse) = circuit.initial_state(&self.initial);
            return Ok(InitialState { system: System::new(circuit), x, impulse });
        }
        let mut point = self.operating_point(circuit, options);
        match point.solve() {
            Ok(_) => {}
            // An oscillator starts as if it had been off until now.
            Err(Failure { cause: Cause::NoSteadyMode, .. }) => {
                point = self.operating_point(circuit, options);
                point.solve_in_present_modes()?;
            }
            Err(failure) => return Err(failure),
        }
        Ok(InitialState { system: point.system, x: point.x, impulse: vec![0.0; circuit.len()] })
    }

    /// The shortest step. Op-amp models make a right-half-plane zero from a negative capacitor,
    /// whose unstable pole is harmless only as long as every step is far longer than it.
    pub(super) fn step_floor(&self, system: &System) -> f64 {
        let (equations, mut finder) = (&system.circuit.0, PoleFinder::default());
        let is_negative = |&entry: &u32| equations.constant_dq[entry as usize] < 0.0;
        let nodes = system
            .circuit
            .signals()
            .zip(&equations.diagonal)
            .filter(|((_, signal), _)| signal.quantity == Quantity::Voltage);
        if nodes.map(|(_, entry)| entry).any(is_negative) {
            finder.search(system, step_size::UNSTABLE_POLE_SHIFT / self.resolution);
        }
        // In a large circuit the search may miss such a pole, which its node alone then shows.
        let of_node = |&entry: &u32| {
            -equations.constant_df[entry as usize] / equations.constant_dq[entry as usize]
        };
        let rates = equations
            .diagonal
            .iter()
            .filter(|entry| is_negative(entry))
            .map(of_node)
            .chain(finder.poles.iter().map(|pole| pole.re));
        let floors = rates.map(|rate| step_size::UNSTABLE_POLE_MARGIN / rate);
        floors
            .filter(|&floor| floor < 0.5 * self.resolution)
            .fold(step_size::FLOOR.min(step_size::FLOOR_SHARE * self.resolution), f64::max)
    }

    fn operating_point(&self, circuit: &Circuit, options: &Options) -> OperatingPoint {
        let mut point = OperatingPoint::new(circuit, options);
        point.conditions.follows_waveforms = true;
        self.initial.iter().for_each(|&(node, value)| point.hold(node, value));
        self.guesses.iter().for_each(|&(node, value)| point.guess(node, value));
        point
    }
}

//! Elements whose value is a formula of the circuit: `B`, `VALUE=`, `TABLE`, `POLY`, and
//! resistors and capacitors given by an expression.

use chargespice_engine::plugin::{
    Branch, Device, Dual, Layout, Memory, Point, Port, Stamps, Watch,
};
use chargespice_netlist::expr::{Decision, Formula, PlainComparisons};

use crate::sliding;

/// What the formula's value is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// A flow through the port.
    Flow,
    /// A charge on it.
    Charge,
    /// The same in an equation that is not a node's, such as an inductor's flux.
    State,
    /// A flow that is integrated, and so counts for nothing at an operating point.
    Rate,
    /// Its resistance.
    Resistance,
    /// Its capacitance: the current is that times the voltage's rate.
    Capacitance,
}

/// A formula and how it is wired.
pub struct Law {
    /// The formula.
    pub formula: Formula,
    /// What each of its inputs reads; `None` for the time.
    pub inputs: Vec<Option<Port>>,
    /// A factor on its value.
    pub gain: f64,
    /// The longest step that cannot pass over a feature of the formula.
    pub longest_step: f64,
    /// The shortest time of interest.
    pub resolution: f64,
}

/// A resistance is kept this far from zero.
const LEAST_RESISTANCE: f64 = 1e-9;
/// Any capacitance would do, as a unit for the rate of the voltage.
const REFERENCE_CAPACITANCE: f64 = 1e-9;
/// How clearly a comparison must hold before it counts, so that rounding cannot make it flicker.
const HYSTERESIS: f64 = 1e-13;

/// Adds the formula's value to `port`.
pub fn add(layout: &mut Layout, port: Port, role: Role, law: Law) {
    let own = match role {
        Role::Flow | Role::State | Role::Rate => None,
        Role::Charge => {
            layout.stores_charge(port);
            None
        }
        Role::Resistance => {
            layout.conducts(port);
            Some(port)
        }
        Role::Capacitance => Some(layout.displacement_current(port, REFERENCE_CAPACITANCE).into()),
    };
    if law.inputs.contains(&None) {
        layout.varies_until(f64::INFINITY);
        layout.breakpoints(law.formula.breakpoints(law.resolution));
    }
    let comparisons = law.formula.comparisons();
    let is_linear = comparisons < u32::BITS as usize && law.formula.is_linear_between_comparisons();
    let element = Behavioural {
        role,
        value: layout.branch(port, []),
        own: own.map(|control| layout.branch(port, [control])),
        slopes: law
            .inputs
            .iter()
            .map(|input| input.map(|control| layout.branch(port, [control])))
            .collect(),
        scratch: layout.scratch(law.formula.scratch_len()),
        line: is_linear.then(|| layout.scratch(2)),
        law,
    };
    if comparisons == 0 {
        layout.install(Smooth(element));
    } else {
        let plain = element.law.formula.plain_comparisons();
        layout.install(Switching(element, plain));
    }
}

struct Behavioural {
    law: Law,
    role: Role,
    value: Branch<0>,
    /// What a resistance or a capacitance acts on.
    own: Option<Branch<1>>,
    slopes: Vec<Option<Branch<1>>>,
    scratch: Memory,
    /// For a formula that is linear in each mode: the number of the mode whose slopes are in `scratch`,
    /// counted from one, and its value at zero.
    line: Option<Memory>,
}

impl Behavioural {
    #[inline]
    fn input(&self, at: &Point, place: usize) -> f64 {
        self.law.inputs[place].map_or(at.time().seconds(), |port| at.read(port))
    }

    /// The value, whose slopes are left at the end of `scratch`.
    fn differentiate(
        &self,
        input: impl Fn(usize) -> f64,
        mode: Comparisons,
        scratch: &mut [f64],
    ) -> f64 {
        let formula = &self.law.formula;
        let value = formula.evaluate_for_device(
            input,
            |number, margin| mode.decide(number, margin),
            scratch,
        );
        formula.gradient(scratch);
        value
    }

    /// The same at a point. Most formulas of a macromodel are gates, which are worked out once in each mode.
    #[inline]
    fn evaluate(&self, at: &Point, mode: Comparisons, out: &mut Stamps) -> f64 {
        let Some(line) = self.line.filter(|_| mode.sliding == 0) else {
            self.line.into_iter().for_each(|line| out.scratch(line)[0] = 0.0);
            return self.differentiate(
                |place| self.input(at, place),
                mode,
                out.scratch(self.scratch),
            );
        };
        let number = f64::from(mode.holding as u32) + 1.0;
        if out.scratch(line)[0] != number {
            let at_zero = self.differentiate(|_| 0.0, mode, out.scratch(self.scratch));
            out.scratch(line).copy_from_slice(&[number, at_zero]);
        }
        let at_zero = out.scratch(line)[1];
        let slopes = self.gradient(out).iter().enumerate().filter(|(_, slope)| **slope != 0.0);
        slopes.fold(at_zero, |sum, (place, slope)| sum + slope * self.input(at, place))
    }

    #[inline]
    fn gradient<'a>(&self, out: &'a mut Stamps) -> &'a [f64] {
        let scratch = out.scratch(self.scratch);
        &scratch[scratch.len() - self.slopes.len()..]
    }

    fn load(&self, at: &Point, mode: Comparisons, out: &mut Stamps) {
        let formula = self.evaluate(at, mode, out);
        let [formula, own] = Dual::variables([
            formula,
            self.own.as_ref().map_or(0.0, |branch| at.values(branch)[0]),
        ]);
        let scaled = formula * self.law.gain;
        let Dual { value, slopes: [by_formula, by_own] } = match self.role {
            Role::Flow => scaled * at.source_scale(),
            // An AC analysis needs its slopes.
            Role::Rate if at.is_static() => scaled - scaled.value,
            Role::Charge | Role::State | Role::Rate => scaled,
            Role::Resistance if scaled.value.abs() < LEAST_RESISTANCE => own / LEAST_RESISTANCE,
            Role::Resistance => own / scaled,
            Role::Capacitance => own * scaled / REFERENCE_CAPACITANCE,
        };
        let is_charge = matches!(self.role, Role::Charge | Role::State);
        let slope_only = |slope| Dual { value: 0.0, slopes: [slope] };
        if is_charge {
            out.charge(&self.value, value.into())
        } else {
            out.flow(&self.value, value)
        }
        if let Some(branch) = &self.own {
            out.flow(branch, slope_only(by_own));
        }
        for (place, branch) in self.slopes.iter().enumerate() {
            let slope = self.gradient(out)[place];
            let Some(branch) = branch.as_ref().filter(|_| slope != 0.0) else { continue };
            let slope = slope_only(by_formula * slope);
            if is_charge { out.charge(branch, slope) } else { out.flow(branch, slope) }
        }
    }
}

/// A formula without comparisons.
struct Smooth(Behavioural);

impl Device for Smooth {
    type Mode = ();

    fn load(&self, at: &Point, _: &(), out: &mut Stamps) {
        self.0.load(at, Comparisons::default(), out);
    }

    fn longest_step(&self, _: f64) -> f64 {
        self.0.law.longest_step
    }
}

/// A formula whose comparisons are its mode, a bit each, so that the solver locates its jumps.
/// Any beyond the last bit are made afresh each time.
struct Switching(Behavioural, Option<PlainComparisons>);

fn bit(number: usize) -> u128 {
    1u128.checked_shl(number as u32).unwrap_or(0)
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Comparisons {
    holding: u128,
    sliding: u128,
}

impl Comparisons {
    fn decide(self, number: usize, margin: f64) -> Decision {
        match bit(number) {
            0 => Decision::Holds(margin > 0.0),
            own if self.sliding & own != 0 => {
                Decision::Slides { share: sliding::share(margin), slope: sliding::SLOPE }
            }
            own => Decision::Holds(self.holding & own != 0),
        }
    }

    /// Takes in the margin of one comparison. Only the first that changes is shown to the `watch`.
    #[inline]
    fn update(&mut self, own: u128, margin: f64, watch: &mut Watch, is_first: bool) {
        let held = self.holding & own != 0;
        // The least positive number is the margin of `>=` between equals, which holds.
        let least = 0f64.next_up();
        let rising = if margin == least { 0.0 } else { HYSTERESIS };
        if self.sliding & own != 0 {
            if let Some(holds) = is_first.then(|| sliding::outcome(margin, watch)).flatten() {
                self.sliding ^= own;
                self.holding = self.holding & !own | if holds { own } else { 0 };
            }
        } else if !is_first {
            self.holding ^=
                if held != (margin > if held { 0.0 } else { rising }) { own } else { 0 };
        } else if watch.flips(held, margin, least, rising) {
            self.holding ^= own;
            self.sliding |= if watch.may_slide() { own } else { 0 };
        }
    }
}

impl Device for Switching {
    type Mode = Comparisons;

    fn load(&self, at: &Point, mode: &Comparisons, out: &mut Stamps) {
        self.0.load(at, *mode, out);
    }

    fn initial_mode(&self) -> Comparisons {
        let (formula, mut holding) = (&self.0.law.formula, 0);
        let decide = |number, margin: f64| {
            holding |= if margin > 0.0 { bit(number) } else { 0 };
            Decision::Holds(margin > 0.0)
        };
        formula.evaluate_for_device(|_| 0.0, decide, &mut vec![0.0; formula.scratch_len()]);
        Comparisons { holding, sliding: 0 }
    }

    fn next_mode(&self, at: &Point, mode: &Comparisons, watch: &mut Watch) -> Option<Comparisons> {
        let (formula, input, mut next) =
            (&self.0.law.formula, |place| self.0.input(at, place), *mode);
        let mut compare = |number: usize, margin: f64, watch: &mut Watch| {
            if bit(number) != 0 {
                next.update(bit(number), margin, watch, next == *mode);
            }
            next
        };
        if let Some(plain) = &self.1 {
            for (number, margin) in plain.margins(input).enumerate() {
                compare(number, margin, watch);
            }
        } else {
            watch.with_scratch(formula.scratch_len(), |watch, scratch| {
                let decide = |number, margin| compare(number, margin, watch).decide(number, margin);
                formula.evaluate_for_device(input, decide, scratch)
            });
        }
        (next != *mode).then_some(next)
    }

    fn longest_step(&self, _: f64) -> f64 {
        self.0.law.longest_step
    }
}

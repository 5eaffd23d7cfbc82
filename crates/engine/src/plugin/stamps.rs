//! What a device reads and writes in each Newton iteration.

use super::{Branch, Dual, Memory, Port, Time};
use crate::circuit::ElementId;

/// Everything that the equations depend on besides the unknowns and the modes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Conditions {
    /// Counted from the system's epoch.
    pub time: f64,
    /// Whether sources follow their waveforms rather than their DC values.
    pub follows_waveforms: bool,
    /// Whether this is an operating point, where no time passes.
    pub is_static: bool,
    pub source_scale: f64,
    pub swept: Option<(ElementId, f64)>,
}

impl Conditions {
    pub const DC: Self = Self {
        time: 0.0,
        follows_waveforms: false,
        is_static: true,
        source_scale: 1.0,
        swept: None,
    };

    pub fn at(time: f64) -> Self {
        Self { time, follows_waveforms: true, is_static: false, ..Self::DC }
    }
}

/// The circuit's unknowns at one instant.
pub struct Point<'a> {
    pub(crate) x: &'a [f64],
    pub(crate) conditions: Conditions,
    pub(crate) epoch: f64,
    pub(crate) forced: &'a [(ElementId, f64)],
}

impl Point<'_> {
    /// The value of an unknown, or the difference across a port.
    #[inline]
    pub fn read(&self, port: impl Into<Port>) -> f64 {
        let port = port.into();
        self.x[port.plus.index()] - self.x[port.minus.index()]
    }

    /// The values of a branch's controls.
    #[inline]
    pub fn values<const N: usize>(&self, branch: &Branch<N>) -> [f64; N] {
        std::array::from_fn(|i| self.read(branch.controls[i]))
    }

    /// A branch's controls, as the variables to differentiate by.
    #[inline]
    pub fn controls<const N: usize>(&self, branch: &Branch<N>) -> [Dual<N>; N] {
        Dual::variables(self.values(branch))
    }

    /// The time; zero at an operating point.
    #[inline]
    pub fn time(&self) -> Time {
        Time { epoch: self.epoch, offset: self.conditions.time }
    }

    /// Whether this is an operating point, where no time passes and no deadline comes.
    #[inline]
    pub fn is_static(&self) -> bool {
        self.conditions.is_static
    }

    /// The value of the independent source `element`: its `dc` value, its `waveform` or the
    /// value it is swept or set to, scaled down while the solver ramps the supplies up.
    #[inline]
    pub fn source(&self, element: ElementId, dc: f64, waveform: impl FnOnce(Time) -> f64) -> f64 {
        let mut set = self.conditions.swept.iter().chain(self.forced);
        let value = match set.find(|(source, _)| *source == element) {
            Some(&(_, value)) => value,
            _ if self.conditions.follows_waveforms => waveform(self.time()),
            _ => dc,
        };
        value * self.conditions.source_scale
    }

    /// How far the solver has ramped the supplies up: 1, except during source stepping.
    #[inline]
    pub fn source_scale(&self) -> f64 {
        self.conditions.source_scale
    }
}

/// The varying parts of `f` and `q`, and of their Jacobians.
pub struct Stamps {
    pub(crate) f: Vec<f64>,
    pub(crate) q: Vec<f64>,
    pub(crate) df: Vec<f64>,
    pub(crate) dq: Vec<f64>,
    pub(crate) memory: Vec<f64>,
    /// Whether some device was evaluated away from the actual unknowns.
    pub(crate) limited: bool,
    pub(crate) trust: Trust,
}

/// How far the unknowns are to be believed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Trust {
    /// They are all zero, and the devices' own first guesses are better.
    None,
    /// They come from Newton's method, and may need limiting.
    Limited,
    /// They are to be taken as they are.
    Full,
}

impl Stamps {
    pub(crate) fn new(unknowns: usize, slots: usize, memory: &[f64]) -> Self {
        Self {
            f: vec![0.0; unknowns],
            q: vec![0.0; unknowns],
            df: vec![0.0; slots],
            dq: vec![0.0; slots],
            memory: memory.to_vec(),
            limited: false,
            trust: Trust::None,
        }
    }

    pub(crate) fn clear(&mut self) {
        for part in [&mut self.f, &mut self.q, &mut self.df, &mut self.dq] {
            part.fill(0.0);
        }
        self.limited = false;
    }

    /// Adds a flow through the branch: a current, or a term of an unknown's own equation.
    #[inline]
    pub fn flow<const N: usize>(&mut self, branch: &Branch<N>, flow: impl Into<Dual<N>>) {
        stamp(&mut self.f, &mut self.df, branch, flow.into());
    }

    /// Adds a charge on the branch, whose rate of change flows through it.
    #[inline]
    pub fn charge<const N: usize>(&mut self, branch: &Branch<N>, charge: Dual<N>) {
        stamp(&mut self.q, &mut self.dq, branch, charge);
    }

    /// Restrains a control that Newton's method may have thrown too far.
    ///
    /// `rule` takes the value used last time, kept in `memory`, and gives the one to use now.
    /// Evaluate there, then [`Dual::extrapolate`] back to `value`.
    #[inline]
    pub fn limit(&mut self, memory: Memory, value: f64, rule: impl FnOnce(f64) -> f64) -> f64 {
        let last = &mut self.memory[memory.start as usize];
        *last = match self.trust {
            Trust::None => *last,
            Trust::Limited => rule(*last),
            Trust::Full => value,
        };
        self.limited |= *last != value;
        *last
    }

    /// The numbers behind `memory`, as scratch space.
    #[inline]
    pub fn scratch(&mut self, memory: Memory) -> &mut [f64] {
        &mut self.memory[memory.start as usize..][..memory.len as usize]
    }
}

#[inline(always)]
fn stamp<const N: usize>(
    vector: &mut [f64],
    jacobian: &mut [f64],
    branch: &Branch<N>,
    term: Dual<N>,
) {
    // Sums into ground's dummy place would have to wait for each other.
    let add = |sums: &mut [f64], place: u32, value: f64| {
        if place != 0 {
            sums[place as usize] += value;
        }
    };
    add(vector, branch.through.plus.0, term.value);
    add(vector, branch.through.minus.0, -term.value);
    for (slots, slope) in
        branch.slots.iter().zip(term.slopes).filter(|(_, slope)| N < 2 || *slope != 0.0)
    {
        add(jacobian, slots[0], slope);
        add(jacobian, slots[1], -slope);
        add(jacobian, slots[2], -slope);
        add(jacobian, slots[3], slope);
    }
}

//! What transistors share: their polarity, and limits on Newton's steps along a channel.

use chargespice_engine::plugin::{Branch, Dual, Layout, Memory, Point, Port, Stamps, Unknown};

/// N-type or p-type. A p-type device is the n-type one with every port turned round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Polarity {
    /// NPN, or an n-channel.
    N,
    /// PNP, or a p-channel.
    P,
}

impl Polarity {
    /// The port that an n-type device has from `plus` to `minus`.
    pub(crate) fn port(self, plus: Unknown, minus: Unknown) -> Port {
        if self == Self::N { plus.to(minus) } else { minus.to(plus) }
    }

    pub(crate) fn sign(self) -> f64 {
        if self == Self::N { 1.0 } else { -1.0 }
    }
}

/// Keeps Newton's method from throwing a field-effect transistor far along a flat tangent.
pub(crate) struct ChannelLimiter {
    gate: Memory,
    drain: Memory,
    threshold: f64,
}

impl ChannelLimiter {
    pub fn new(layout: &mut Layout, threshold: f64) -> Self {
        Self { gate: layout.limiter(threshold + 0.5), drain: layout.limiter(0.0), threshold }
    }

    /// The controls to evaluate at, of which the first two are `vgs` and `vds`, and the offsets
    /// from them to the actual ones.
    #[inline]
    pub fn controls<const N: usize>(
        &self,
        at: &Point,
        branch: &Branch<N>,
        out: &mut Stamps,
    ) -> ([Dual<N>; N], [f64; N]) {
        let actual = at.values(branch);
        // Whichever end is lower acts as the source.
        let gate = actual[0] - actual[1].min(0.0);
        let limited_gate = out.limit(self.gate, gate, |old| self.limit_gate(gate, old));
        let drain = out.limit(self.drain, actual[1], |old| limit_drain(actual[1], old));
        let mut limited = actual;
        if (limited_gate, drain) != (gate, actual[1]) {
            (limited[0], limited[1]) = (limited_gate + drain.min(0.0), drain);
        }
        (Dual::variables(limited), std::array::from_fn(|i| actual[i] - limited[i]))
    }

    /// A channel that was off is only just turned on, and one that was on has its overdrive no
    /// more than tripled, or brought to just below the threshold.
    #[inline]
    fn limit_gate(&self, new: f64, old: f64) -> f64 {
        let overdrive = old - self.threshold;
        if overdrive <= 0.0 {
            new.min(self.threshold + 0.5)
        } else {
            new.min(old + 2.0 * overdrive + 2.0).max(self.threshold + (0.25 * overdrive - 0.5))
        }
    }
}

/// It may triple, or fall to a third and then pass through zero by half a volt.
#[inline]
fn limit_drain(new: f64, old: f64) -> f64 {
    let (near, far) = (old.abs() / 3.0 - 1.0, 3.0 * old.abs() + 2.0);
    if old >= 0.0 { new.min(far).max(near) } else { new.max(-far).min(-near) }
}

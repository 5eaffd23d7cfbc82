//! Curves that the chips' pins share.

use chargespice_engine::plugin::Dual;

/// The voltage that a current sink needs to reach its full current.
const COMPLIANCE: f64 = 0.5;

/// The share of its current that a sink draws with `v` across it. It is concave throughout,
/// so Newton's method converges on it from anywhere.
#[inline]
pub(crate) fn sink<const N: usize>(v: Dual<N>) -> Dual<N> {
    let u = v * COMPLIANCE.recip();
    match u.value {
        1.0.. => Dual::constant(1.0),
        0.0.. => u * (2.0 - u),
        _ => u * 2.0,
    }
}

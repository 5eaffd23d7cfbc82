//! Meyer's gate capacitances. They are the derivatives of no charge, so each is stated as a
//! share of the current that the whole oxide would draw.

use chargespice_engine::plugin::{Branch, Dual, Layout, Point, Port, Stamps};

use super::Conduction;

/// Keeps the split between source and drain continuous where the channel vanishes.
const LEAST_SATURATION: f64 = 0.025;

pub(super) struct Meyer {
    /// Gate to source, drain and bulk: on the channel's controls and the oxide's current.
    branches: [Branch<4>; 3],
    phi: f64,
}

impl Meyer {
    pub fn new(
        layout: &mut Layout,
        ports: [Port; 3],
        [gs, ds, bs]: [Port; 3],
        oxide: f64,
        phi: f64,
    ) -> Self {
        let [source, drain] =
            [ports[0], ports[1]].map(|port| layout.displacement_current(port, oxide));
        let bulk = if ports[2] == ports[0] {
            source
        } else {
            layout.displacement_current(ports[2], oxide)
        };
        let currents = [source, drain, bulk];
        Self {
            branches: std::array::from_fn(|i| {
                layout.branch(ports[i], [gs, ds, bs, currents[i].into()])
            }),
            phi,
        }
    }

    /// `vgs` and `vds` are taken from the end that acts as the source, which `is_reversed` or not.
    #[inline]
    pub fn load(
        &self,
        at: &Point,
        [vgs, vds]: [Dual<3>; 2],
        channel: &Conduction,
        (is_reversed, is_limited): (bool, bool),
        out: &mut Stamps,
    ) {
        let depth = (vgs - channel.threshold) / self.phi;
        let inversion = (depth * (4.0 / 3.0) + 2.0 / 3.0).min(2.0 / 3.0).max(0.0);
        let saturation = channel.saturation.max(LEAST_SATURATION);
        let at_drain = (saturation - vds).max(0.0);
        let (near, far) =
            (saturation / (saturation + at_drain), at_drain / (saturation + at_drain));
        let mut shares = [
            inversion * (1.0 - far * far),
            inversion * (1.0 - near * near),
            (-depth).min(1.0).max(0.0),
        ];
        if is_reversed {
            shares.swap(0, 1);
        }
        for (branch, share) in self.branches.iter().zip(shares) {
            let share = if is_limited { Dual::constant(share.value) } else { share.widen() };
            out.flow(branch, share * at.controls(branch)[3]);
        }
    }
}

//! The Shichman-Hodges channel.

use chargespice_engine::plugin::Dual;

use super::process::Process;
use super::{Channel, Conduction};

pub(super) struct Level1 {
    pub process: Process,
    pub lambda: f64,
}

impl Channel for Level1 {
    #[inline]
    fn conduct(&self, vgs: Dual<3>, vds: Dual<3>, vbs: Dual<3>) -> Conduction {
        let Process { beta, built_in, gamma, phi, .. } = self.process;
        let root = if vbs.value <= 0.0 {
            (phi - vbs).sqrt()
        } else {
            (phi.sqrt() - vbs * (0.5 / phi.sqrt())).max(0.0)
        };
        let threshold = root * gamma + built_in;
        let overdrive = (vgs - threshold).max(0.0);
        let along = vds.min(overdrive);
        let current = along * (overdrive - along * 0.5) * (1.0 + vds * self.lambda) * beta;
        Conduction { current, threshold, saturation: overdrive }
    }
}

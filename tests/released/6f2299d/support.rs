//! What the other modules share.

use std::path::{Path, PathBuf};

use chargespice::{Netlist, Outcome};

pub const DIVIDER: &str = "Divider
V1 a 0 2
R1 a b 1k tol=10%
R2 b 0 1k
.op
.meas op out FIND v(b)
.spec out min=0.99 max=2
";

/// A time constant of 1 s.
pub const RC: &str = "RC\nV1 in 0 1 AC 1\nR1 in out 1k\nC1 out 0 1m IC=0\n";

/// The datasheet's 1000 V / R_PROG gives 250 mA.
pub const CHARGER: &str = "Charger
Vusb vcc 0 5
X1 chrg 0 bat vcc prog KB4540
Rprog prog 0 4k
XB bat 0 LG_M50 capacity=500mAh soc=0.2
.tran 10 4h
";

#[track_caller]
pub fn parse(text: &str) -> Netlist {
    Netlist::parse("test.cir", text).unwrap()
}

#[track_caller]
pub fn solved(netlist: &Netlist) -> Outcome {
    let outcome: Outcome = netlist.run().unwrap();
    assert_eq!(outcome.failure(), None);
    outcome
}

#[track_caller]
pub fn near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value} is not {expected} ± {tolerance}");
}

#[track_caller]
pub fn measures(outcome: &Outcome, name: &str, expected: f64, tolerance: f64) {
    near(outcome.measurement(name).expect(name), expected, tolerance);
}

pub fn greatest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MIN, f64::max)
}

/// A file that the release read or wrote.
pub fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("released/6f2299d/stored").join(name)
}

/// A temporary folder.
pub struct Folder(pub PathBuf);

impl Folder {
    pub fn new(test: &str) -> Self {
        let name = format!("6f2299d-{test}-{}", std::process::id());
        Self(Path::new(env!("CARGO_TARGET_TMPDIR")).join(name))
    }

    pub fn write(&self, name: &str, text: &str) -> PathBuf {
        let path = self.0.join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, text).unwrap();
        path
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.0);
    }
}

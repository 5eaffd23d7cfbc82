//! Firmware that reads the three states of a KB4540's CHRG pin, tested against the charger:
//! `cargo run -p chargespice --example chrg_firmware`.

use chargespice::{Diagnostic, Netlist, Simulation};

/// The datasheet's circuit: 800 kΩ always pulls CHRG up, and a port pin can add 2 kΩ.
const BOARD: &str = "CHRG read by a microcontroller
    Vusb  vcc 0 0
    X1    chrg 0 bat vcc prog KB4540 theta_ja=60
    Rprog prog 0 2k
    XB    bat 0 LG_M50 capacity=500mAh soc=0.5
    Vdd   vdd 0 3.3
    Rweak vdd chrg 800k
    Sport vdd chrg port 0 PORT
    Vport port 0 0
    .model PORT SW(Vt=0.5 Ron=2k Roff=1G)
    .tran 1 3h";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Status {
    Unplugged,
    Charging,
    Charged,
}

/// What the firmware needs of its hardware.
trait Pins {
    /// Whether CHRG reads high, a millisecond after the strong pull-up is switched.
    fn is_high(&mut self, pulled_hard: bool) -> Result<bool, Diagnostic>;
}

/// The logic under test.
fn status(pins: &mut impl Pins) -> Result<Status, Diagnostic> {
    Ok(match (pins.is_high(true)?, pins.is_high(false)?) {
        (false, _) => Status::Charging,
        (true, false) => Status::Charged,
        (true, true) => Status::Unplugged,
    })
}

impl Pins for Simulation {
    fn is_high(&mut self, pulled_hard: bool) -> Result<bool, Diagnostic> {
        self.set_source("vport", f64::from(pulled_hard))?;
        self.advance_to(self.time() + 1e-3)?;
        Ok(self.read("v(chrg)")? > 1.65)
    }
}

/// Polls once a minute, plugged in from the 5th to the 150th. Gives each change, and its minute.
fn watch(board: &mut Simulation) -> Result<Vec<(Status, u32)>, Diagnostic> {
    let mut changes = Vec::new();
    for minute in 0..180 {
        board.set_source("vusb", if (5..150).contains(&minute) { 5.0 } else { 0.0 })?;
        board.advance_to(60.0 * f64::from(minute) + 30.0)?;
        changes.push((status(board)?, minute));
    }
    changes.dedup_by_key(|(status, _)| *status);
    Ok(changes)
}

fn main() -> Result<(), Diagnostic> {
    for (status, minute) in watch(&mut Netlist::parse("board.cir", BOARD)?.start()?)? {
        println!("minute {minute:3}: {status:?}");
    }
    Ok(())
}

#[test]
fn the_firmware_follows_the_charger() {
    use Status::*;
    let mut board = Netlist::parse("board.cir", BOARD).unwrap().start().unwrap();
    let changes = watch(&mut board).unwrap();
    let phases = &board.charges()[0].phases;
    let standby = phases.iter().find(|span| span.phase == chargespice::Phase::Standby).unwrap();
    let charged = ((standby.start - 30.0) / 60.0).ceil() as u32;
    assert_eq!(changes, [(Unplugged, 0), (Charging, 5), (Charged, charged), (Unplugged, 150)]);
}

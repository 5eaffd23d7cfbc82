//! The library inside another program: stepping, stopping, and many runs at once.

use std::ops::ControlFlow;

use chargespice::{Netlist, Observer, Simulation};

use crate::support::*;

const RC: &str = "RC\nV1 in 0 SIN(0 0 1)\nR1 in out 1k\nC1 out 0 1m\n.tran 1m 10";
const LINEAR: &str = include_str!("../../netlists/kb4540_usb.cir");
const BUCK: &str = include_str!("../../netlists/me4058_1cell.cir");

fn start(text: &str) -> Simulation {
    Netlist::parse("test.cir", text).unwrap().start().unwrap()
}

/// Stops at the first report of progress.
struct Impatient;

impl Observer for Impatient {
    fn progress(&mut self, _: f64) -> ControlFlow<()> {
        ControlFlow::Break(())
    }
}

#[test]
fn a_source_set_again_and_again_gives_the_closed_form() {
    let (mut rc, mut expected) = (start(RC), 0.0);
    for step in 1..=60 {
        let level = f64::from(step % 3 + 1);
        rc.set_source("V1", level).unwrap();
        rc.advance_to(0.25 * f64::from(step)).unwrap();
        expected = level + (expected - level) * f64::exp(-0.25);
        assert_near(rc.read("V(Out)").unwrap(), expected, 1e-3);
        assert_near(rc.read("v(in, out)").unwrap(), -1e3 * rc.read("i(v1)").unwrap(), 1e-6);
    }
    assert_eq!(rc.time(), 15.0);
}

#[test]
fn a_polled_charge_ends_when_a_whole_run_does() {
    let netlist = Netlist::parse("test.cir", LINEAR).unwrap();
    let (whole, mut polled) = (netlist.run().unwrap(), netlist.start().unwrap());
    (1..=1440).for_each(|poll| polled.advance_to(10.0 * f64::from(poll)).unwrap());
    let end = |charges: &[chargespice::Charge]| charges[0].phases.last().unwrap().start;
    assert_near(end(polled.charges()), end(&whole.runs[0].charges), 1e-3);
    assert_eq!(polled.findings().len(), whole.findings().count());
}

#[test]
fn a_switching_charger_can_be_unplugged_and_plugged_in() {
    let mut buck = start(BUCK);
    buck.advance_to(1800.0).unwrap();
    let (charging, supply) = (buck.read("i(xb)").unwrap(), buck.read("v(in)").unwrap());
    assert!(charging > 1.0);
    buck.set_source("vin", 0.0).unwrap();
    buck.advance_to(1810.0).unwrap();
    assert!(buck.read("i(xb)").unwrap() <= 0.0);
    buck.set_source("vin", supply).unwrap();
    buck.advance_to(1820.0).unwrap();
    assert_near(buck.read("i(xb)").unwrap(), charging, 0.01);
}

#[test]
fn a_stopped_advance_can_go_on() {
    let mut sine = start("Sine\nV1 a 0 SIN(0 1 1k)\nR1 a 0 1\n.tran 1u 1");
    sine.advance_to_with(1.00025, &mut Impatient).unwrap();
    assert!(0.0 < sine.time() && sine.time() < 1.0);
    sine.advance_to(1.00025).unwrap();
    assert_near(sine.read("v(a)").unwrap(), 1.0, 1e-6);
}

#[test]
fn misuse_is_an_error_and_harms_nothing() {
    let mut rc = start(RC);
    rc.advance_to(1.0).unwrap();
    for time in [0.5, f64::NAN, f64::INFINITY] {
        assert!(rc.advance_to(time).is_err());
    }
    for name in ["", "out", "v(", "v()", "v(ou)", "i(nothing)", "p(r1)", "v(a,b,c)"] {
        assert!(rc.read(name).is_err(), "{name}");
    }
    assert!(rc.read("i(r1)").unwrap_err().hint.unwrap().contains(".save i(r1)"));
    assert_eq!(start(&format!("{RC}\n.save i(r1)")).read("i(r1)"), Ok(0.0));
    assert!(rc.set_source("r1", 1.0).is_err() && rc.set_source("v1", f64::NAN).is_err());
    assert_eq!(rc.advance_to(2.0), Ok(()));
    assert!(Netlist::parse("test.cir", "No transient\nR1 a 0 1\n.op").unwrap().start().is_err());
}

#[test]
fn simulations_on_many_threads_do_not_disturb_each_other() {
    let netlist = Netlist::parse("test.cir", LINEAR).unwrap();
    let start = |kilohms: u32| {
        let mut netlist = netlist.clone();
        netlist.set("rprog", 1e3 * f64::from(kilohms));
        netlist.start().unwrap()
    };
    let finish = |mut simulation: Simulation| {
        simulation.advance_to(7200.0).unwrap();
        simulation.read("v(bat)").unwrap()
    };
    let threads = (2..10).map(start).map(|started| std::thread::spawn(move || finish(started)));
    let at_once: Vec<_> =
        threads.collect::<Vec<_>>().into_iter().map(|t| t.join().unwrap()).collect();
    assert_eq!(at_once, (2..10).map(start).map(finish).collect::<Vec<_>>());
}

#[test]
fn stepping_gives_the_warnings_and_findings_of_a_whole_run() {
    let text = "t\nV1 vcc 0 12\nX1 chrg 0 bat vcc prog KB4540\nRprog prog 0 2k
        XB bat 0 LG_M50 soc=0.5\n.options nonsense=1\n.tran 1 100\n.end\nR9 a 0 1";
    let netlist = Netlist::parse("t.cir", text).unwrap();
    let (outcome, mut simulation) = (netlist.run().unwrap(), netlist.start().unwrap());
    simulation.advance_to(100.0).unwrap();
    assert!(outcome.warnings.len() >= 2 && outcome.codes().len() >= 2, "{outcome:?}");
    assert_eq!(simulation.warnings(), outcome.warnings);
    assert_eq!(
        Vec::from_iter(simulation.findings().iter().map(|found| found.code)),
        outcome.codes()
    );
}

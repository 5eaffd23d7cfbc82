//! A registered device gets every analysis, tolerances, findings and located errors.

use chargespice::{Distribution, Outcome, Study};

use super::{CHARGER, load};

const KNEE: f64 = 0.4;

fn bench(cards: &str) -> String {
    format!("Bench\nVsun sun 0 1 AC 1\nXP out 0 sun PANEL isc=0.5 voc=6 knee={KNEE}\n{cards}")
}

fn run(text: &str) -> Outcome {
    let outcome = load(text).unwrap().run().unwrap();
    assert_eq!(outcome.failure(), None);
    outcome
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found / expected - 1.0).abs() < 2e-3, "{found} is not {expected}");
}

#[test]
fn op_dc_and_ac_follow_the_closed_form() {
    let outcome = run(&bench("Iload out 0 0.25\n.op\n.dc iload 0.1 0.4 0.3\n.ac lin 1 1 1"));
    let out = |plot: usize| outcome.plots[plot].waveform("v(out)").unwrap();
    let voltage = |load: f64| 6.0 + KNEE * (1.0 - load / 0.5f64).ln();
    assert_near(out(0)[0], voltage(0.25));
    assert_near(out(1)[1], voltage(0.4));
    assert_near(out(2)[0], KNEE / 0.5);
}

#[test]
fn a_cloud_limits_the_charge_and_is_reported_at_the_panel() {
    let outcome = run(CHARGER);
    // All that the panel gives, less the chip's own few hundred microamperes.
    assert!((0.118..0.12).contains(&outcome.measurement("clouded").unwrap()));
    let sag = outcome.findings().find(|finding| finding.code == "panel-sag").unwrap();
    assert_eq!(sag.place.as_ref().unwrap().line, 3);
    assert!((600.0..660.0).contains(&sag.time.unwrap()));
    assert_eq!(run(&CHARGER.replace("0.3 20min 0.3", "0.8 20min 0.8")).findings().count(), 0);
}

#[test]
fn its_tolerance_is_drawn() {
    let netlist = load(&bench("Vshort out 0 0\n.tran 1 1\n.meas tran isc MIN i(xp)")).unwrap();
    let study = Study::new(&netlist, 1, Distribution::Uniform).unwrap();
    assert_eq!(study.tolerances(), ["xp.isc"]);
    let drawn = (0..200).map(|run| -study.replay(run).run().unwrap().measurement("isc").unwrap());
    let (least, most) = drawn.fold((1.0, 0.0), |(a, b), isc| (isc.min(a), isc.max(b)));
    assert!((0.45..0.46).contains(&least) && (0.54..0.55).contains(&most), "{least} to {most}");
}

#[test]
fn mistakes_are_located() {
    for (right, wrong, message, fault) in [
        ("isc=0.4", "isc=-1", "`isc` must be above zero", "isc"),
        ("voc=6.5", "vok=6.5", "PANEL has no parameter `vok`", "vok"),
        ("0 sun PANEL", "0 PANEL", "PANEL has 3 pins, but 2 nodes are given", "PANEL"),
    ] {
        let error = load(&CHARGER.replace(right, wrong)).unwrap().run().unwrap_err();
        let place = error.place.unwrap();
        assert_eq!((&*error.message, place.line, &place.text[place.range]), (message, 3, fault));
    }
}

//! Replaying a settled cycle: it must save work, and never hide a change.

use chargespice::Outcome;

use crate::support::*;

/// A rectifier that settles within a few of its thousand cycles.
const RECTIFIER: &str =
    "V1 a 0 SIN(0 5 1k)\nD1 a out D\nC1 out 0 10u\nR1 out 0 1k\n.model D D(Rs=1)
    .tran 1m 1\n.meas tran mean AVG v(out)\n.meas tran last AVG v(out) FROM=0.99
    .meas tran ripple PP v(out) FROM=0.99\n.meas tran crossing WHEN v(a)=1 RISE=900\n";

/// Holds each measurement against a run that solves every cycle. Gives the cycles replayed.
#[track_caller]
fn replayed(body: &str) -> u64 {
    let (auto, every) = (run(body), run(&format!("{body}\n.options switching=cycle")));
    let cycles = |outcome: &Outcome| outcome.runs[0].statistics.replayed_cycles;
    assert_eq!(cycles(&every), 0);
    for (found, expected) in auto.runs[0].measurements.iter().zip(&every.runs[0].measurements) {
        assert_near(found.value.unwrap(), expected.value.unwrap(), 1.5e-3);
    }
    cycles(&auto)
}

#[test]
fn a_settled_circuit_is_replayed() {
    assert!(replayed(RECTIFIER) > 950);
    assert!(replayed(&RECTIFIER.replace("SIN(0 5 1k)", "PULSE(-5 5 0.3m 1u 1u 0.1m 1m)")) > 950);
    assert!(replayed(&format!("{RECTIFIER}I1 out 0 SIN(1m 1m 250)")) > 200);
}

#[test]
fn a_slow_drift_adds_up() {
    // Half a milliampere for a second, into a farad.
    let body = "I1 0 a PULSE(0 1m 0 1n 1n 9.999u 20u)\nC1 a 0 1\nR1 a 0 1G\n.ic v(a)=1\n.tran 1m 1
        .meas tran rise FIND v(a)-1 AT=1";
    let outcome = run(body);
    assert!(outcome.runs[0].statistics.replayed_cycles > 25_000);
    assert_near(outcome.measurement("rise").unwrap(), 0.5e-3, 1e-3);
    replayed(&format!(
        "{RECTIFIER}R2 out slow 1Meg\nC2 slow 0 10u\n.ic v(slow)=3.9\n.meas tran slow FIND v(slow)-3.9 AT=1"
    ));
}

#[test]
fn nothing_that_varies_in_time_is_passed_over() {
    for late in [
        "I1 out 0 PWL(0 0 0.7 0 0.71 5m)",
        "I1 out 0 PWL(0 0 1 1m)",
        "I1 out 0 PULSE(0 5m 0.7 1u 1u 0.5m 1m)",
        "I1 out 0 PULSE(0 5m 0 1u 1u 0.5m 1m 600)",
        "I1 out 0 SIN(0 2m 1000.5)",
        "I1 out 0 SIN(0 2m 1k 0 1)",
        "I1 out 0 EXP(0 5m 0.7 0.1 2 1)",
        "B1 out 0 I=5m*(time>0.7)",
        // A timer that creeps towards a switch's threshold.
        "I1 0 t 1u\nC2 t 0 1m\n.ic v(t)=0.9993\nS1 out 0 t 0 S\n.model S SW(Vt=1 Ron=100)",
    ] {
        replayed(&format!("{RECTIFIER}{late}"));
    }
}

#[test]
fn a_threshold_within_the_tolerance_is_reached_on_time() {
    let outcome = run(&format!(
        "{RECTIFIER}I1 0 t 1u\nC2 t 0 10m\n.ic v(t)=3.99995\nS1 out 0 t 0 S\n.model S SW(Vt=4 Ron=1)
        .meas tran closes WHEN i(S1)=0.1 RISE=1"
    ));
    outcome.expect(1e-3, &[("closes", 0.5)]);
    assert!(outcome.runs[0].statistics.replayed_cycles > 500);
}

#[test]
fn an_oscillation_that_starts_small_still_grows() {
    // A tank with negative damping: its nanovolt grows as e^(10 t).
    let tank = "L2 t 0 1\nC2 t 0 100u\nR2 t 0 -500\n.ic v(t)=1n\n.meas tran grown PP v(t) FROM=0.9";
    let body = format!("{RECTIFIER}{tank}").replace(".tran 1m 1", ".tran 1m 1 uic");
    let (auto, every) = (run(&body), run(&format!("{body}\n.options switching=cycle")));
    assert_near(auto.measurement("grown").unwrap(), every.measurement("grown").unwrap(), 0.01);
}

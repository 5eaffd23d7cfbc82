//! Circuits with exact answers, at the default options.

use std::f64::consts::{LN_2, PI, SQRT_2};

use crate::support::*;

#[test]
fn rc_charge_and_its_far_tail() {
    let outcome = run("V1 in 0 PULSE(0 5 0 1n 1n 20m 1)\nR1 in out 1k\nC1 out 0 1u\n.tran 1m 40m
        .meas tran half WHEN v(out)=2.5 RISE=1
        .meas tran at_tau FIND v(out) AT=1m
        .meas tran charge INTEG i(C1) TO=20m
        .meas tran heat INTEG v(in,out)*i(R1) TO=20m
        .meas tran tail TRIG AT=20m TARG v(out) VAL=5m FALL=1");
    let at_tau = 5.0 * (1.0 - (-1f64).exp());
    outcome.expect(
        5e-4,
        &[("half", LN_2 * 1e-3), ("at_tau", at_tau), ("charge", 5e-6), ("heat", 12.5e-6)],
    );
    outcome.expect(2e-3, &[("tail", 1e3f64.ln() * 1e-3)]);
}

#[test]
fn rlc_rings_at_its_frequency_and_decays_at_its_rate() {
    let outcome = run("C1 a 0 1u ic=1\nL1 a b 1m\nR1 b 0 1\n.tran 10u 2.1m uic
        .meas tran ten TRIG v(a) VAL=0 RISE=1 TARG v(a) VAL=0 RISE=10
        .meas tran peak MAX v(a) FROM=1.9m");
    let period = 2.0 * PI / (1e9f64 - 500.0 * 500.0).sqrt();
    outcome.expect(2e-4, &[("ten", 9.0 * period)]);
    outcome.expect(5e-3, &[("peak", (-500.0 * 10.0 * period).exp())]);
}

#[test]
fn ripple_on_a_large_offset_is_resolved() {
    let outcome = run("V1 in 0 SIN(4 10m 1k)\nR1 in out 1k\nC1 out 0 {1/(2*pi*1meg)}\n.tran 1m 10m
        .meas tran ripple PP v(out) FROM=5m
        .meas tran rms RMS v(out)-4 FROM=5m");
    outcome.expect(3e-3, &[("ripple", 0.02 / SQRT_2), ("rms", 0.005)]);
}

#[test]
fn capacitor_across_a_source_draws_its_derivative() {
    let outcome =
        run("V1 a 0 SIN(0 1 1k)\nC1 a 0 1u\nV2 b 0 PWL(0 0 1m 1 2m 1)\nC2 b 0 1u\n.tran 10u 3m
        .meas tran peak MAX i(V1)
        .meas tran ramp FIND i(V2) AT=0.5m
        .meas tran rest MAX abs(i(V2)) FROM=1.001m");
    outcome.expect(2e-3, &[("peak", 2e-3 * PI), ("ramp", -1e-3)]);
    assert!(outcome.value("rest") < 1e-9);
}

#[test]
fn diode_follows_shockley() {
    let thermal_voltage = 1.380_649e-23 * 300.15 / 1.602_176_634e-19;
    let outcome = run("I1 0 a 1m\nD1 a 0 D\n.model D D(Is=1e-12 N=1.5 Rs=10)\n.dc I1 list 1u 1m 1
        .meas dc low FIND v(a) AT=1u
        .meas dc high FIND v(a) AT=1");
    let volts = |amperes: f64| 1.5 * thermal_voltage * (amperes / 1e-12).ln_1p() + 10.0 * amperes;
    outcome.expect(1e-6, &[("low", volts(1e-6)), ("high", volts(1.0))]);
}

#[test]
fn capacitor_discharges_through_a_diode_logarithmically() {
    let outcome = run(
        "C1 a 0 1u\nD1 a 0 D\n.model D D(Is=1e-14)\n.ic v(a)=0.8\n.tran 1m 1\n.meas tran v FIND v(a) AT=1",
    );
    let vt = 0.025_864_926;
    outcome.expect(1e-3, &[("v", -vt * ((-0.8f64 / vt).exp() + 1e-14 / (1e-6 * vt)).ln())]);
}

#[test]
fn switch_with_hysteresis_makes_a_relaxation_oscillator() {
    let outcome = run("V1 in 0 5\nR1 in a 10k\nC1 a 0 1u\nS1 a 0 a 0 SW\n.model SW SW(Vt=2 Vh=1 Ron=1m)\n.ic v(a)=0\n.tran 1m 0.1
        .meas tran period TRIG v(a) VAL=2 RISE=2 TARG v(a) VAL=2 RISE=3
        .meas tran top MAX v(a)");
    // So fast a discharge overshoots the lower threshold a little.
    outcome.expect(1e-6, &[("top", 3.0)]);
    outcome.expect(5e-3, &[("period", 1e-2 * LN_2)]);
}

#[test]
fn subcircuits_pass_parameters_and_hide_their_nodes() {
    let outcome = run(".param top=3k scale={top/1k}
        .subckt leg a b r=1k\nR1 a m {r/2}\nR2 m b {r/2}\n.ends
        .subckt divider in out params: r=1k\n.param low={r/scale}\nXa in out leg r={r}\nXb out 0 leg r=low\n.ends
        V1 in 0 8\nX1 in out divider r={top}\n.op");
    assert_near(outcome.at_rest("v(out)"), 2.0, 1e-12);
    assert_near(outcome.at_rest("v(x1.xa.m)"), 5.0, 1e-12);
}

#[test]
fn expressions_keep_their_precedence() {
    for (expression, value) in [
        ("1+2*3", 7.0),
        ("-2**2", -4.0),
        ("2^3^2", 512.0),
        ("8/4/2", 1.0),
        ("(-2)**3", -8.0),
        ("1<2 && 2<>3 ? 4k7 : 1/0", 4700.0),
        ("limit(7, 0, 5)+max(1, 2, 3)", 8.0),
        ("table(1.5, 1, 10, 2, 20)", 15.0),
        ("agauss(3, 1, 3)+flat(1)", 3.0),
        ("temp", 27.0),
    ] {
        assert_eq!(
            run(&format!("V1 a 0 {{{expression}}}\n.op")).at_rest("v(a)"),
            value,
            "{expression}"
        );
    }
}

#[test]
fn hours_are_hours_only_where_a_time_is_wanted() {
    let outcome = run(
        ".param x=2h\nV1 a 0 1\nL1 a 0 {x}\n.tran 1min {x} uic\n.meas tran i FIND i(L1) AT=90min",
    );
    outcome.expect(1e-9, &[("i", 5400.0 / 2.0)]);
}

#[test]
fn a_junction_may_be_graded_by_one_or_more() {
    for grading in [0.33, 1.0, 2.5] {
        let outcome = run(&format!(
            "V1 a 0 DC 3 AC 1\nD1 0 a D\n.model D D(Cjo=1n Vj=0.7 M={grading})
            .ac list {{1Meg/(2*pi)}}\n.meas ac current MAX mag(i(v1))"
        ));
        outcome.expect(1e-4, &[("current", 1e-3 / (1.0 + 3.0 / 0.7f64).powf(grading))]);
    }
}

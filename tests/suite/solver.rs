//! Properties of the integrator and of the operating point.

use chargespice::Netlist;

use crate::support::*;

#[test]
fn the_integrator_is_third_order() {
    // v' = −v + sin t, with a tolerance so loose that the limit alone sets the step.
    let error = |step: f64| {
        let outcome = run(&format!(
            "V1 in 0 SIN(0 1 {{1/(2*pi)}})\nR1 in a 1\nC1 a 0 1 ic=1\n.options reltol=0.1 vntol=1 abstol=1
            .tran 1 4 0 {step} uic\n.meas tran v FIND v(a) AT=4"
        ));
        (outcome.value("v") - (1.5 * (-4f64).exp() + 0.5 * (4f64.sin() - 4f64.cos()))).abs()
    };
    let order = (error(0.04) / error(0.01)).log(4.0);
    assert!((2.8..3.3).contains(&order), "order {order}");
}

#[test]
fn a_nanosecond_time_constant_does_not_slow_an_hour_down() {
    let outcome = run(
        "V1 in 0 PWL(0 0 1h 1)\nR1 in a 1\nC1 a 0 1n\nR2 a b 1k\nC2 b 0 1\n.tran 1 1h\n.meas tran v FIND v(b) AT=1h",
    );
    outcome.expect(1e-3, &[("v", 1.0 - 1001.0 / 3600.0 * (1.0 - (-3600.0 / 1001f64).exp()))]);
    assert!(outcome.runs[0].statistics.steps < 100);
}

#[test]
fn a_microsecond_event_is_resolved_after_five_hours() {
    let outcome = run("V1 in 0 PWL(5h 0 {5h+10n} 1)\nR1 in a 1\nC1 a 0 1u\n.tran 10 6h
        .meas tran tau TRIG AT={5h+5n} TARG v(a) VAL=0.632121 RISE=1");
    outcome.expect(2e-3, &[("tau", 1e-6)]);
}

#[test]
fn a_threshold_grazed_within_one_step_is_found() {
    let outcome = run("V1 c 0 SIN(0 1 1)\nV2 in 0 1\nR1 in a 1k\nS1 a 0 c 0 SW\n.model SW SW(Vt=0.998)\n.tran 1 10
        .meas tran tenth WHEN v(a)=0.5 FALL=10");
    outcome.expect(1e-4, &[("tenth", 9.0 + 0.998f64.asin() / std::f64::consts::TAU)]);
}

#[test]
fn the_step_loop_does_not_allocate() {
    let allocations = |stop: &str| {
        let text = format!("t\nV1 c 0 SIN(0 5 1k)\nD1 c a D\nC1 a 0 1u\nS1 a 0 c 0 SW\n.model D D\n.model SW SW(Vt=1 Ron=1k)
            .tran 1u {stop}\n.meas tran v AVG v(a)*v(a)\n.options switching=cycle");
        let netlist = Netlist::parse("t.cir", &text).unwrap();
        allocation_counter::measure(|| drop(succeeded(netlist.run_with(&mut ())))).count_total
    };
    // The first run of a process also sets up what all runs share.
    allocations("0.1");
    assert_eq!(allocations("0.1"), allocations("0.4"));
}

#[test]
fn an_integrator_behind_small_resistances_starts_from_zero() {
    for ohms in ["1m", "18m", "1", "3"] {
        let outcome = run(&format!(
            "V1 in 0 PULSE(0 1 1m 1n)\nG1 0 a in 0 1m\nR1 a b {ohms}\nR2 b c {ohms}\nC1 c 0 1u\n.tran 1m 2m\n.meas tran end FIND v(c) AT=2m"
        ));
        outcome.expect(1e-4, &[("end", 1.0)]);
    }
}

#[test]
fn a_solution_that_runs_off_to_infinity_fails() {
    // v = 1 / (1 − t).
    let outcome = try_run("C1 a 0 1 IC=1\nB1 0 a I=v(a)*v(a)\n.tran 10m 1.001 uic").unwrap();
    assert_says(outcome.failure().unwrap(), 2, "v(a) grows without limit");
    // v = exp(t), which steps could follow to 1e43.
    assert!(try_run("C1 a 0 1 IC=1\nR1 a 0 -1\n.tran 1 100 uic").unwrap().failure().is_some());
}

#[test]
fn a_long_diode_chain_reaches_its_operating_point_through_the_aids() {
    let chain: String = (0..40).map(|n| format!("D{n} n{n} n{} D\n", n + 1)).collect();
    let outcome = run(&format!("{chain}V1 n40 0 0\nI1 0 n0 1m\n.model D D\n.options itl1=1\n.op"));
    assert_near(outcome.at_rest("v(n0)"), 40.0 * 0.025_864_926 * 1e11f64.ln(), 1e-6);
}

#[test]
fn a_failure_names_the_time_the_node_and_a_remedy_and_keeps_the_past() {
    let outcome = try_run(
        "C1 a 0 1u ic=1\nR1 a 0 -1\n.tran 1u 1 uic
        .meas tran early FIND v(a) AT=1u\n.meas tran all MAX v(a)",
    )
    .unwrap();
    let failure = outcome.failure().unwrap();
    assert_says(failure, 2, "v(a)");
    assert!(failure.message.contains("at t = ") && failure.hint.is_some());
    outcome.expect(1e-3, &[("early", std::f64::consts::E)]);
    assert_eq!(outcome.measurement("all"), None);
    assert!(outcome.plots[0].rows().len() > 100);
}

#[test]
fn a_switch_that_undoes_itself_is_reported() {
    let outcome = run("V1 in 0 5\nR1 in a 1k\nC1 a 0 1u ic=0\nS1 a 0 a 0 SW\n.model SW SW(Vt=2 Ron=100)\n.tran 1u 2m uic
        .meas tran v AVG v(a) FROM=1m");
    outcome.expect(0.01, &[("v", 2.0)]);
    assert_says(&outcome.warnings[0], 5, "chatter");
}

#[test]
fn the_negative_capacitor_of_an_op_amp_model_is_stepped_over() {
    // A zero at +1/(40 ns), bought with an unstable pole at +1/(40 fs).
    let outcome = run("V1 in 0 PULSE(0 1 1n 10n 10n 1 2)\nE1 a 0 in 0 1e6\nR1 a out 1\nC1 a out -40n\nR2 out 0 1u\n.tran 0.1n 40n
        .meas tran ramp FIND v(out) AT=6n\n.meas tran end FIND v(out) AT=40n");
    outcome.expect(1e-3, &[("ramp", 0.5 - 4.0), ("end", 1.0)]);
}

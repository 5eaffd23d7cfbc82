//! Each shortcut over many cycles, on a circuit where only its check gives the right answer.

use crate::support::*;

const CLOCK: &str = "Vclk k 0 PULSE(0 1 0 10n 10n 0.4u 1u)\nRk k 0 1k\n";

#[test]
fn ringing_is_neither_amplified_nor_damped() {
    // Q = 100, for 32 periods.
    let outcome = run(&format!(
        "{CLOCK}V1 in 0 PWL(0 0 1m 0 1.001m 1)\nR1 in a 1\nL1 a b 1\nC1 b 0 100u
        .tran 1m 2\n.meas tran late PP v(b) FROM=1.95"
    ));
    outcome.expect(0.015, &[("late", 2.0 * (-0.5 * 1.965f64).exp())]);
    assert!(outcome.runs[0].statistics.cycles < 50_000);
}

#[test]
fn a_slow_oscillation_starts_and_is_reported() {
    let outcome = run(&format!(
        "{CLOCK}V1 s 0 1\nL1 s t 1\nC1 t 0 100u\nB1 t s I=2m*(v(t,s)**3-v(t,s))\nRkick k t 1G
        .tran 1m 4\n.meas tran top MAX v(t,s) FROM=3.5"
    ));
    outcome.expect(0.01, &[("top", (4f64 / 3.0).sqrt())]);
    assert_eq!(outcome.codes(), ["oscillation"]);
}

#[test]
fn a_latch_leaves_its_unstable_point() {
    let outcome = run(&format!(
        "{CLOCK}B1 o 0 V=5*tanh(v(a))\nR1 o a 1k\nC1 a 0 100u\nRkick k a 1T
        .tran 1 1000\n.meas tran end FIND v(a) AT=1000"
    ));
    outcome.expect(1e-3, &[("end", 5.0)]);
}

#[test]
fn a_fast_oscillation_is_followed_by_bursts_of_real_cycles() {
    // The tank swings by √(4/3) V, so the load's mean is 2/3 A.
    let outcome = run(&format!(
        "{CLOCK}V1 s 0 1\nL1 s t 47u\nC1 t 0 1u\nB1 t s I=5m*(v(t,s)**3-v(t,s))\nRkick k t 1Meg
        C2 c 0 100\nR2 c 0 1\nB2 0 c I=v(t,s)**2\n.ic v(c)=0\n.tran 1 100
        .meas tran charged FIND v(c) AT=100\n.meas tran swing PP v(t) FROM=50"
    ));
    let charged = 2.0 / 3.0 * (1.0 - (-1f64).exp());
    outcome.expect(0.01, &[("charged", charged), ("swing", 2.0 * (4f64 / 3.0).sqrt())]);
    assert_eq!(outcome.codes(), ["oscillation"]);
}

#[test]
fn a_limit_cycle_keeps_its_size_in_a_run_that_real_cycles_can_finish() {
    let outcome = run(&format!(
        "{CLOCK}V1 s 0 1\nL1 s t 1m\nC1 t 0 1u\nB1 t s I=1m*(v(t,s)**3-v(t,s))\nRkick k t 10Meg
        .tran 1m 0.1\n.meas tran swing PP v(t) FROM=0.09"
    ));
    outcome.expect(0.01, &[("swing", 2.0 * (4f64 / 3.0).sqrt())]);
}

#[test]
fn a_window_comparator_on_a_slow_ramp_acts() {
    for window in [
        "v(r)>1000 && v(r)<1005",
        "v(k)>-1 && v(r)>1000 && v(r)<1005 && v(k)<0.5 || v(r)>1000 && v(r)<1005",
    ] {
        let outcome = run(&format!(
            "{CLOCK}Vr r 0 PWL(0 0 3600 3600)\nC1 c 0 100\nB1 c 0 I=({window}) ? 2 : 0
            .ic v(c)=4\n.tran 1 3600 uic\n.meas tran drop FIND 4-v(c) AT=3000"
        ));
        outcome.expect(0.01, &[("drop", 0.1)]);
    }
}

/// A load of 1 A for 1 ms in every 10 ms, behind 0.5 Ω, on 100 F: it falls by 1 mV a second.
const BURSTS: &str =
    "C1 c 0 100\nR1 c b 0.5\nI1 b 0 PULSE(0 1 0 1n 1n 0.999999m 10m)\n.ic v(c)=4\n";

#[test]
fn measurements_look_inside_the_cycles_of_a_slow_rhythm() {
    let outcome = run(&format!(
        "{BURSTS}.tran 1 1000 uic\n.meas tran third WHEN v(b)=3.000005 FALL=3
        .meas tran loaded FIND v(b) AT=700.0005\n.meas tran idle AVG v(b) FROM=700.002 TO=700.008"
    ));
    outcome.expect(1e-4, &[("third", 500.011), ("loaded", 2.8), ("idle", 3.3)]);
    assert!(outcome.runs[0].statistics.cycles < 2000);
}

#[test]
fn a_time_that_another_measurement_gives_is_exact_or_unresolved() {
    let outcome = |stop: &str| {
        run(&format!(
            "{BURSTS}.tran 1 {stop} uic\n.meas tran dip WHEN v(b)=3.4 FALL=1
            .meas tran after FIND v(b) AT={{dip+5m}}"
        ))
    };
    outcome("600").expect(1e-4, &[("after", 3.9)]);
    assert_eq!(outcome("100h").codes(), ["unresolved"]);
}

#[test]
fn a_steady_state_is_one_in_which_the_filters_have_settled() {
    let outcome =
        run("Vin in 0 3.7\nL1 in sw 10u\nS1 sw 0 g 0 SW\nVg g 0 PULSE(0 5 0 1n 1n 0.999u 10u)
        D1 sw out D\nCo out 0 1000u\nRload out 0 10k\n.model SW SW(Vt=2.5 Ron=1m Roff=1G)
        .model D D(Ron=1m Vfwd=0)\n.tran 1u 10m\n.pss");
    assert_says(&outcome.warnings[0], 12, "has not settled");
    // A boost in discontinuous conduction, with K = 2L / RT and a duty of 0.1.
    let (state, gain) = (&outcome.runs[0].steady_states[0], 0.5 * (1.0 + 201f64.sqrt()));
    let output = state.ripples.iter().find(|ripple| ripple.name == "v(out)").unwrap();
    assert_near(output.mean, 3.7 * gain, 3e-3);
    assert!(state.efficiency() > 0.995);
}

#[test]
fn a_steady_state_waits_for_a_soft_start_and_for_a_large_filter() {
    let stage = "Vin in 0 12\nS1 in sw g 0 SW\nD1 0 sw D\nL1 sw o 100u\nRload o 0 5\n.model SW SW(Vt=2.5 Ron=1m)
        .model D D(Ron=1m Vfwd=0)\nVsaw saw 0 PULSE(0 1 0 9.99u 10n 0 10u)\nBg g 0 V=5*(v(ss)>v(saw))
        Vr r 0 0.4\nRss r ss 100k\n.tran 1u 2m uic\n.pss load=Rload\n";
    for capacitors in ["Css ss 0 1u\nC1 o 0 10u", "C1 o 0 22m"] {
        let outcome = run(&format!("{stage}{capacitors}"));
        assert!(outcome.warnings[0].message.contains("has not settled"));
        let state = &outcome.runs[0].steady_states[0];
        assert_near(
            state.ripples.iter().find(|ripple| ripple.name == "v(o)").unwrap().mean,
            4.8,
            0.01,
        );
        assert!(state.efficiency() > 0.99);
    }
}

#[test]
fn a_tank_near_the_clock_rings_although_its_means_are_zero() {
    let tank = "Vc c 0 PULSE(0 1 0 10n 10n 4.99u 10u)\nL1 o 0 25u\nC1 o 0 100n\nR1 c o 100k
        .tran 1u 5m\n.meas tran swing PP v(o) FROM=4.9m";
    let [leapt, every] =
        ["envelope", "cycle"].map(|method| run(&format!("{tank}\n.options switching={method}")));
    assert_near(leapt.value("swing"), every.value("swing"), 0.01);
}

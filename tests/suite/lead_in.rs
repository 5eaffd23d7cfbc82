//! Leaps over the time before the start of `.tran`, and the checks that refuse them.

use chargespice::Outcome;

use crate::support::*;

const CLOCK: &str = "Vc c 0 PULSE(0 1 0 10n 10n 4.99u 10u)";

/// The run of this circuit, and that of its every cycle.
fn both(circuit: &str) -> [Outcome; 2] {
    ["", ".options switching=cycle"].map(|option| run(&format!("{circuit}\n{option}")))
}

#[test]
fn the_cycles_after_a_lead_in_are_real() {
    let ramp = "Vr r c PWL(0 0 20m 2)\nR1 r o 1k\nR2 o 0 1k\nC1 o 0 2u\n.tran 1u 20m 19m uic
        .meas tran mean AVG v(o) FROM=19.99m\n.meas tran edge WHEN v(c)=0.5 FALL=2";
    let sine = ramp.replace("Vr r c", "Vs s 0 SIN(0 1 100k)\nVr r s").replace("v(c)=0.5", "v(s)=0");
    // A filter follows a ramp by one time constant.
    let lagging = 50.0 * (19.995e-3 - 1e-3);
    for (circuit, mean, edge) in
        [(format!("{CLOCK}\n{ramp}"), lagging + 0.25, 19.015005e-3), (sine, lagging, 19.015e-3)]
    {
        let [leapt, every] = both(&circuit);
        leapt.expect(1e-3, &[("mean", mean)]);
        leapt.expect(1e-6, &[("edge", edge)]);
        let [steps, all] = [&leapt, &every].map(|outcome| outcome.runs[0].statistics.steps);
        assert!(3 * steps < all && !leapt.runs[0].is_envelope, "{steps} of {all}");
    }
}

#[test]
fn what_depends_on_every_cycle_has_them_all_solved() {
    let moving = "Vm m 0 PWL(0 0 1 1)\nRm m 0 1";
    for circuit in [
        // A tank that still rings
        "L1 o 0 25u\nC1 o 0 100n\nR1 c o 100k",
        // A staircase that a switch resets
        "G1 0 o c 0 2m\nC1 o 0 1u\nR1 o 0 1.7k\nS1 o 0 o 0 s\n.model s SW(vt=1 vh=0.5 roff=1g)",
        // A divider
        "A1 n 0 c 0 0 n q 0 DFLOP td=10n\nR1 q o 1k\nC1 o 0 10n",
        // A charge pump near its limit, whose small current the two ways do not agree on
        "E1 k 0 c 0 5\nR1 k b 5\nC1 b a 100n\nV2 i 0 5\nD1 i a d\nD2 a o d\n.model d D\nCo o 0 15u\nRo o 0 100k",
    ] {
        let [tried, every] = both(&format!(
            "{CLOCK}\n{moving}\n{circuit}\n.tran 1u 8.2m 8m uic\n.meas tran at FIND v(o) AT=8.103m"
        ));
        let [steps, all] = [&tried, &every].map(|outcome| outcome.runs[0].statistics.steps);
        assert!(steps > all, "{circuit}");
        assert_near(tried.value("at"), every.value("at"), 1e-9);
    }
}

/// A triangle of 1 V on 10 nF, whose current rises from 1 mA to 2 mA.
const TRIANGLE: &str = "Vr r 0 PWL(0 1 20m 2)\nV1 one 0 1\nS1 one s t 0 s\nR1 s 0 1k
    .model s SW(vt=0.5 vh=0.5 ron=1m roff=1g)\nB1 0 t I=if(v(s)>0.5,-1m*v(r),1m*v(r))\nC1 t 0 10n
    .tran 1u 20m 19m uic\n.meas tran edge WHEN v(s)=0.5 RISE=1\n.meas tran at FIND v(o) AT=19.503m";

#[test]
fn a_free_running_circuit_keeps_its_phase() {
    // Each half cycle takes 10 nC. This is the first rise after 19 ms.
    let charge: f64 = 2803.0 * 10e-9;
    let edge = 0.02 * ((1.0 + 1e5 * charge).sqrt() - 1.0);
    for load in [
        "R2 s o 100k\nC2 o 0 10n",
        // Two switches that are both closed for 0.2 ms
        "S2 one w r 0 s2\nS3 w o two r s3\nV2 two 0 2\nC2 o 0 1u
        .model s2 SW(vt=1.5 ron=500 roff=1t)\n.model s3 SW(vt=0.49 ron=500 roff=1t)",
        // A latch that a crest closes
        "R2 s a 100k\nC2 a 0 100n\nB2 b 0 V=v(a)+0.1*v(t)\nS2 one w b 0 s2\nR3 w o 10k\nC3 o 0 1u
        .model s2 SW(vt=0.3 vh=0.1 ron=1 roff=1t)",
    ] {
        let [leapt, every] = both(&format!("{TRIANGLE}\n{load}"));
        leapt.expect(1e-5, &[("edge", edge)]);
        assert_near(leapt.value("at"), every.value("at"), 1e-3);
        let [work, all] = [&leapt, &every].map(|outcome| outcome.runs[0].statistics);
        assert!(
            work.steps < all.steps && work.leaps >= 10 && work.rejected_leaps > 0,
            "{load}: {work:?}"
        );
    }
}

#[test]
fn a_free_running_circuit_that_rings_or_waits_has_every_cycle_solved() {
    for load in [
        "R2 s o 1Meg\nL2 o 0 1m\nC2 o 0 100n ic=1",
        "A1 s 0 0 0 0 0 b 0 BUF td=2u\nR2 b o 100k\nC2 o 0 10n",
    ] {
        let [tried, every] = both(&format!("{TRIANGLE}\n{load}"));
        assert_eq!(tried.runs[0].statistics.leaps, 0, "{load}");
        assert_near(tried.value("at"), every.value("at"), 1e-3);
    }
}

/// A relaxation oscillator at `c`, whose period is 8.4 µs.
const SAWTOOTH: &str = "V1 vcc 0 5\nS1 c d c 0 s\nRd d 0 2k\nRc vcc c 10k\nC1 c 0 1n
    .model s SW(vt=2.5 vh=0.8 ron=1 roff=1g)\n.tran 1u 20m 19m uic\n.meas tran late AVG v(o)";

#[test]
fn a_free_running_leap_passes_nothing_that_comes_and_goes() {
    for beside in [
        // A hump whose ripple closes a latch by 4 mV
        "R3 vcc b 1k\nC3 b 0 5u\nE1 bb 0 b 0 1\nC4 bb e 5u\nR4 e 0 1k\nE2 f e2 e 0 1\nE3 e2 0 c 0 0.05
        S2 vcc o f 0 latch\n.model latch SW(vt=0 vh=2 ron=1k roff=1t)\nC2 o 0 1u\nR2 o 0 1Meg",
        // Two transistors that both conduct for 0.2 V of a ramp
        "Vr r 0 PWL(0 0 20m 5)\nM1 o r y 0 n w=10u l=1u\nM2 y r vcc vcc p w=10u l=1u\nRy y 0 1g
        .model n NMOS(vto=2.3 kp=100u)\n.model p PMOS(vto=-2.5 kp=100u)\nC2 o 0 1u\nR2 o 0 1Meg",
    ] {
        let [leapt, every] = both(&format!("{SAWTOOTH}\n{beside}"));
        assert_near(leapt.value("late"), every.value("late"), 5e-3);
        assert!(every.value("late") > 1e-3 && leapt.runs[0].statistics.leaps > 10);
    }
}

#[test]
fn a_free_running_loop_has_settled_before_its_ripple_is_shown() {
    let [leapt, every] = both("Vin in 0 3.3\nVs in x 0\nL1 x sw 22u\nH1 i 0 Vs 1\nS1 sw 0 cmd i s
        .model s SW(vt=0 vh=0.15 ron=50m roff=1meg)\nD1 sw out d\n.model d D(is=1e-6 n=1.1 rs=20m cjo=50p)
        C1 out 0 47u ic=3\nRl out 0 20\nVr r 0 5\nG1 0 cmd r out 1m\nRc cmd y 5\nCc y 0 3u
        .tran 100n 20m 19m uic\n.meas tran ripple PP v(out)");
    assert_near(leapt.value("ripple"), every.value("ripple"), 5e-3);
    assert!(leapt.runs[0].statistics.leaps > 10);
}

#[test]
fn a_decay_after_the_last_free_running_cycle_is_resolved() {
    let outcome = run(&format!(
        "{}\nR2 vcc o 1k\nC2 o 0 10n\n.meas tran tail FIND v(o) AT=19.57m",
        SAWTOOTH.replace("V1 vcc 0 5", "V1 vcc 0 PWL(0 5 19.5m 5 19.500001m 0)")
    ));
    outcome.expect(0.01, &[("tail", 5.0 * (-7f64).exp())]);
    assert!(outcome.runs[0].statistics.leaps > 0);
}

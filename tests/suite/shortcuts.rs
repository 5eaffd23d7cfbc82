//! Each shortcut of the time steps, on a circuit where only its check gives the right answer.

use std::f64::consts::{E, PI, TAU};

use crate::support::*;

#[test]
fn stored_charge_is_neither_made_nor_lost() {
    // While the current is reversed, the diode conducts for Tt ln(1 + If / Ir).
    let outcome = run("V1 a 0 PULSE(300 -300 1u 1p 1p 1 2)\nR1 a k 300\nD1 k 0 D
        .model D D(Tt=100n Cjo=10p)\n.tran 1u 1m
        .meas tran storage TRIG AT=1u TARG v(k) VAL=-1 FALL=1\n.meas tran peak MIN v(k)");
    outcome.expect(0.01, &[("storage", 100e-9 * 2f64.ln()), ("peak", -300.0)]);
}

#[test]
fn old_factors_are_given_up_when_a_device_has_changed() {
    let factorisations = |ohms: &str| {
        let outcome = run(&format!(
            "I1 0 a 1\nR1 a 0 R={{{ohms}}}\n.tran 1m 1 0 1m\n.meas tran end FIND v(a) AT=1"
        ));
        (outcome.value("end"), outcome.runs[0].statistics.factorisations)
    };
    let (steady, changing) = (factorisations("1+time/100"), factorisations("exp(10*time)"));
    assert_near(steady.0, 1.01, 1e-4);
    assert_near(changing.0, E.powi(10), 1e-4);
    assert!(steady.1 < 30 && (90..400).contains(&changing.1), "{steady:?} {changing:?}");
}

/// A tank at 1 / 2π MHz beside a supply, whose amplitude grows by e in 100 µs.
const UNSTABLE_TANK: &str = "V1 s 0 10\nL1 s t 1u\nC1 t 0 1u\nR1 t s -50\n";

#[test]
fn a_disturbance_far_below_the_tolerance_grows_at_its_own_rate() {
    let outcome = run(&format!(
        "{UNSTABLE_TANK}.ic v(t)=10.00000001\n.tran 10u 1.5m uic\n.meas tran top MAX v(t,s)"
    ));
    outcome.expect(0.2, &[("top", 1e-8 * E.powi(15))]);
    let finding = outcome.findings().next().unwrap();
    assert_eq!(outcome.codes(), ["oscillation"]);
    assert!(["159 kHz", "L1", "C1"].iter().all(|word| finding.message.contains(word)));
}

#[test]
fn an_oscillator_starts_among_more_states_than_one_search_holds() {
    let ladder: String =
        (0..80).map(|n| format!("RL{n} n{n} n{} 1k\nCL{n} n{n} 0 1u\n", n + 1)).collect();
    // The cubic limits the amplitude to √(4 × 0.02 / (3 × 0.02)).
    let outcome = run(&format!(
        "{UNSTABLE_TANK}{ladder}Rend n80 s 1k\nB1 t s I=0.02*v(t,s)**3
        .tran 100u 10m\n.meas tran top MAX v(t,s) FROM=9m"
    ));
    outcome.expect(0.01, &[("top", (4f64 / 3.0).sqrt())]);
}

#[test]
fn an_oscillator_starts_from_exact_rest_whatever_the_step() {
    for step in ["1n", "100u"] {
        let outcome = run(&format!(
            "L1 t 0 1u\nC1 t 0 1u\nB1 t 0 I=0.1*(v(t)**3-v(t))\n.tran {step} 1m\n.meas tran top MAX v(t)"
        ));
        outcome.expect(0.01, &[("top", (4f64 / 3.0).sqrt())]);
    }
}

#[test]
fn noise_does_not_excuse_the_voltage_across_a_junction() {
    let outcome = run("V1 a 0 PULSE(0 1 1u 1n 1n 1u 3u)\nR1 a b 10\nVs b c 0\nC1 c 0 100p
        F1 0 d Vs 1\nD1 d 0 d\nD2 0 d d\n.model d D\n.tran 10n 10u\n.meas tran top MAX v(d)");
    let peak_current = 0.1 * (1.0 - (-1f64).exp());
    outcome.expect(1e-3, &[("top", 0.025865 * (peak_current / 1e-14).ln())]);
}

#[test]
fn a_latch_does_not_rest_between_its_states() {
    let outcome = run("B1 o 0 V=5*tanh(v(a))\nR1 o a 1k\nC1 a 0 1n\n.tran 1m 1
        .meas tran end FIND abs(v(a)) AT=1");
    outcome.expect(1e-3, &[("end", 5.0)]);
    assert_eq!(outcome.codes(), [""; 0]);
}

#[test]
fn growth_that_would_take_too_long_is_unresolved_and_names_a_remedy() {
    let outcome = run(&format!("{UNSTABLE_TANK}.tran 1 1h"));
    assert_eq!(outcome.codes(), ["unresolved", "oscillation"]);
    assert!(outcome.runs[0].findings[0].message.contains("longest step"));
}

#[test]
fn ringing_keeps_its_amplitude_and_its_phase() {
    let outcome = run("L1 a 0 1m\nC1 a 0 1u ic=1\nR1 a 0 1Meg\n.tran 1m 0.1 uic
        .meas tran end FIND v(a) AT=0.1");
    let expected = (-0.05f64).exp() * (0.1 * 1e9f64.sqrt()).cos();
    assert!((outcome.value("end") - expected).abs() < 2e-3);
}

#[test]
fn ringing_that_would_take_too_long_is_unresolved_only_if_it_is_there() {
    let tank = |volts: u8| run(&format!("L1 a 0 1u\nC1 a 0 1u ic={volts}\n.tran 1 100 uic"));
    assert_eq!(tank(1).codes(), ["unresolved"]);
    assert_eq!(tank(0).codes(), [""; 0]);
}

#[test]
fn no_feature_of_a_formula_of_time_is_stepped_over() {
    // Each is far narrower than the .tran step, and has this area.
    let x = "((time-700)/1m)";
    for (formula, area) in [
        (format!("exp(-{x}**2)"), 1e-3 * PI.sqrt()),
        (format!("exp(-{x}*{x})"), 1e-3 * PI.sqrt()),
        (format!("max(0,1-abs({x}))"), 1e-3),
        (format!("(tanh({x})-tanh({x}-5))/2"), 5e-3),
        (format!("table({x},0,0,1,1,2,0)"), 1e-3),
        (format!("limit({x},0,1)-limit({x}-3,0,1)"), 3e-3),
        (format!("if({x}>0,exp(-{x})-exp(-2*{x}),0)"), 0.5e-3),
        ("mod(time,100)>99.99".to_owned(), 0.1),
        ("floor(time/100+1e-4)-floor(time/100)".to_owned(), 0.1),
        ("sin(pi*time/100)**10000".to_owned(), 1e3 * (2.0 / (PI * 1e4)).sqrt()),
        // No interval can show that this is constant.
        ("sin(time)**2+cos(time)**2".to_owned(), 1e3),
    ] {
        println!("{formula}");
        let outcome =
            run(&format!("B1 a 0 V={formula}\nR1 a 0 1\n.tran 1 1000\n.meas tran area INTEG v(a)"));
        outcome.expect(3e-3, &[("area", area)]);
    }
}

#[test]
fn a_formula_of_a_ramp_is_sampled_at_the_step_of_the_transient() {
    let outcome = run("V1 r 0 PWL(0 0 1000 1000)\nB1 a 0 V=table(v(r),700,0,701,1,702,0)\nR1 a 0 1
        .tran 1 1000\n.meas tran area INTEG v(a)");
    outcome.expect(3e-3, &[("area", 1.0)]);
}

#[test]
fn a_restart_shortens_itself_for_a_spike() {
    // The coil's 0.1 A goes on through 10 kΩ, for 100 ps.
    for time in ["1m", "5h"] {
        let outcome = run(&format!(
            "V1 a 0 1\nVg g 0 PWL(0 5 {time} 5 {{{time}+1m}} 0)\nS1 a b g 0 SW\nL1 b 0 1u\nR1 b 0 10k
            .model SW SW(Ron=10 Vt=2.5)\n.tran 1m {{2*{time}}}\n.meas tran spike MIN v(b)
            .meas tran edge WHEN v(b)=-500 FALL=1"
        ));
        outcome.expect(0.01, &[("spike", -1000.0)]);
        assert!(outcome.measurement("edge").is_some());
    }
}

#[test]
fn the_rate_of_a_charge_is_resolved_beside_a_microohm_and_nanohenries() {
    // The source drives 1 nF at 1 V/ns, and the leads ring at 1 / √(2 nH × 1 nF).
    let outcome = run("V1 a 0 PWL(0 0 1u 0 1.001u 1)\nC1 a 0 1n\nE1 b 0 a 0 1
        L1 b c 1n\nR1 c d 1u\nC2 d e 1n\nL2 e 0 1n\n.tran 10n 1.1u
        .meas tran ramp MIN i(V1)\n.meas tran top MAX v(d,e)");
    let half_angle = 0.5 / 2f64.sqrt();
    outcome.expect(3e-3, &[("ramp", -1.0), ("top", 1.0 + half_angle.sin() / half_angle)]);
}

#[test]
fn a_comparator_that_undoes_itself_draws_the_current_that_holds_its_input() {
    for load in ["B1 a 0 I=v(a)>2 ? 100 : 0", "S1 a 0 a 0 SW\n.model SW SW(Vt=2 Ron=20m)"] {
        let outcome = run(&format!(
            "V1 in 0 PWL(0 0 1 5 2 5 3 0)\nR1 in a 1k\nC1 a 0 1u\n{load}\n.tran 10m 3
            .meas tran held AVG i(V1) FROM=1.2 TO=1.8\n.meas tran released FIND v(a) AT=2.8"
        ));
        outcome.expect(1e-3, &[("held", -3e-3), ("released", 1.005)]);
        assert_says(&outcome.warnings[0], 5, "only the mean");
    }
}

#[test]
fn a_switch_that_feeds_a_square_law_flips_and_does_not_slide() {
    // 10 V puts 100 W into the heater, of which 25 W are needed.
    let outcome = run("B1 h 0 V=v(t)<25 ? 10 : 0\nB2 0 t I=v(h)**2\nC1 t 0 1\nR1 t 0 1\n.ic v(t)=0
        .tran 1m 3\n.meas tran mean AVG v(h) FROM=1");
    outcome.expect(0.02, &[("mean", 2.5)]);
    assert_says(&outcome.warnings[0], 2, "left to chatter");
}

#[test]
fn a_flip_overshoots_by_little_however_long_the_step_of_the_run() {
    // S1 is on for 5 mA / 7 A of the time. S2 shares its threshold, so neither may slide.
    let outcome = run("V1 in 0 12\nVr r 0 5\nS1 in c r c SW\nC1 c 0 10u\nR1 c 0 1k
        V2 s 0 1\nS2 s x r c SW\nRx x 0 1\n.model SW SW(Ron=1 Roff=1G)\n.tran 10u 20m uic
        .meas tran held AVG v(c) FROM=10m\n.meas tran duty AVG 2*v(x) FROM=10m");
    outcome.expect(3e-3, &[("held", 5.0)]);
    outcome.expect(0.01, &[("duty", 5e-3 / 7.0)]);
}

#[test]
fn a_change_that_only_a_long_restart_can_cross_is_unresolved() {
    // B1 has no solution until R1's voltage has halved.
    let body = "V1 r 0 PWL(0 0 1 1)\nBs s 0 V=v(r)>0.5\nR1 s a 1k\nC1 a 0 30n
        B1 b 0 V=v(b)^2+0.5*v(s,a)\n.tran 0.5m 1";
    assert_eq!(run(body).codes(), ["unresolved"]);
    assert_eq!(run(&body.replace("0.5*", "0.2*")).codes(), [""; 0]);
}

#[test]
fn a_charge_that_nothing_determines_keeps_its_initial_condition() {
    let outcome =
        run("E1 b 0 a 0 1\nR1 b a 1\nC1 a 0 1n IC=3\n.tran 1u 1m\n.meas tran v FIND v(b) AT=1m");
    outcome.expect(1e-3, &[("v", 3.0)]);
}

#[test]
fn a_phase_jumps_at_its_wrap_and_crosses_nothing_there() {
    // Three equal lags reach −180° at √3 times their corner.
    let stage =
        |n: u8| format!("E{n} e{n} 0 n{n} 0 1\nR{n} e{n} n{} 1\nC{n} n{} 0 1\n", n + 1, n + 1);
    let wrap = 3f64.sqrt() / TAU;
    let outcome = run(&format!(
        "V1 n0 0 AC 1\n{}.ac dec 20 10m 10
        .meas ac before FIND ph(v(n3)) AT={}\n.meas ac after FIND ph(v(n3)) AT={}
        .meas ac zero WHEN ph(v(n3))=0\n.meas ac near WHEN ph(v(n3))=-179.9",
        [0, 1, 2].map(stage).concat(),
        0.99 * wrap,
        1.01 * wrap
    ));
    outcome.expect(5e-3, &[("before", -179.25), ("after", 179.26), ("near", wrap)]);
    assert_eq!(outcome.measurement("zero"), None);
}

#[test]
fn a_formula_that_mixes_the_time_with_the_circuit_is_sampled() {
    for (formula, area) in [
        ("v(a)/2*(1+tanh((time-700)/0.1))/2*(1-tanh((time-705)/0.1))/2", 10.0),
        ("8/v(a)/(1+exp(-(time-700)*10))/(1+exp((time-760)*10))", 120.0),
        ("tanh(10*(v(r)-700))-tanh(10*(time-705))", 10.0),
    ] {
        let sources = "V1 a 0 4\nV2 r 0 PWL(0 0 1000 1000)";
        run(&format!("{sources}\nB1 a 0 I={formula}\n.tran 0.1 1000\n.meas tran q INTEG -i(V1)"))
            .expect(1e-3, &[("q", area)]);
    }
}

#[test]
fn a_slide_ends_when_its_load_stops_being_linear() {
    // 10 V must carry 1 mA away, first as 10 A and then as 100 V² / 10: for a ten-thousandth of the time.
    let outcome = run("Vp p 0 PWL(1 0 1.001 1)\nI1 0 t 1m\nB1 h 0 V=v(t)>2 ? 10 : 0
        B2 t 0 I=v(h)*(1-v(p))+v(h)*v(h)*v(p)/10\nC1 t 0 1m ic=1.9\n.tran 1m 3 uic
        .meas tran slid AVG v(h) FROM=0.5 TO=1\n.meas tran flipped AVG v(h) FROM=2");
    outcome.expect(2e-3, &[("slid", 1e-3), ("flipped", 1e-3)]);
    assert_says(&outcome.warnings[0], 4, "only the mean");
}

#[test]
fn flips_keep_their_power() {
    // The switch takes 1 A for a fifth of the time.
    run("V1 in 0 PWL(0 0 1m 5)\nR1 in a 10\nC1 a 0 10u\nS1 a l a 0 SW\nRl l 0 3\n.model SW SW(Vt=3 Ron=1m)
        .tran 10u 10m\n.meas tran mean AVG v(l) FROM=5m\n.meas tran rms RMS v(l) FROM=5m")
    .expect(5e-3, &[("mean", 0.6), ("rms", 3.0 * 0.2f64.sqrt())]);
}

#[test]
fn small_ringing_that_is_lost_beside_a_high_voltage_is_unresolved() {
    for tank in
        ["V1 hv 0 400\nL1 a 0 1u\nC1 a 0 1u ic=0.1", "V1 s 0 12\nL1 s a 1u\nC1 a 0 1u ic=12.005"]
    {
        assert_eq!(run(&format!("{tank}\n.tran 1m 1 uic")).codes(), ["unresolved"]);
    }
}

#[test]
fn a_capacitor_on_bat_does_not_make_the_handover_chatter() {
    let outcome =
        run("V1 vcc 0 5\nX1 0 prog 0 vcc bat st ch vcc ME4057\nRp prog 0 1.2k\nCb bat 0 10u
        XB bat 0 LG_M50 capacity=1Ah soc=0.8\n.tran 1 1h");
    assert!(outcome.runs[0].statistics.events < 20 && !outcome.runs[0].is_envelope);
}

#[test]
fn chatter_does_not_delay_the_gates_of_an_oscillator() {
    // A soft start holds itself at 1 V, while an oscillator of 100 kHz drives three gates in a row.
    let outcome = run("Bs 0 ss I=if(v(ss)<1, 4u, 0)\nCs ss 0 1n\nRs ss 0 500k\n.ic v(ss)=0.999
        Vf f 0 100k\nBp p 0 V=idtmod(v(f), 0, 1)\nA1 p 0 0 0 0 0 a 0 BUF td=10n
        A2 a 0 0 0 0 0 b 0 BUF td=10n\nA3 b 0 0 0 0 0 q 0 BUF td=10n\n.tran 1m
        .meas tran up WHEN v(q)=0.5 RISE=3\n.meas tran down WHEN v(q)=0.5 FALL=3");
    assert!(outcome.warnings.iter().any(|warning| warning.message.contains("undoes its own")));
    outcome.expect(2e-5, &[("up", 25.03e-6), ("down", 30.03e-6)]);
}

#[test]
fn an_offset_under_a_sine_decays_at_its_own_rate() {
    // Switched on at a zero crossing, the current has an offset of its own amplitude.
    let offset = 325.0 / (100.0 * PI) * (-1.005f64).exp();
    for (start, options) in [(0, ""), (10, ""), (10, ".options switching=cycle")] {
        let inrush = run(&format!(
            "V1 a 0 SIN(0 325 50)\nR1 a b 0.1\nL1 b 0 1\n.tran 100u 10.1 {start} uic\n{options}
            .meas tran offset AVG i(L1) FROM=10 TO=10.1"
        ));
        inrush.expect(2e-3, &[("offset", offset)]);
    }
    let integrator = run("I1 0 a SIN(0 1m 1k)\nC1 a 0 1u\nR1 a 0 1Meg\n.tran 10u 1 uic
        .options switching=cycle\n.meas tran offset AVG v(a) FROM=0.99 TO=1");
    integrator.expect(2e-3, &[("offset", (-0.995f64).exp() / (2.0 * PI))]);
}

#[test]
fn a_steep_junction_is_never_left_far_up_its_curve() {
    // A vendor's flip-flop: 5 A into a clamp. The tolerance is many of its thermal voltages, and events cut the steps.
    let outcome = run("Vc c 0 SIN(0 1 1.013Meg)\nVd d 0 SIN(0 1 73.1Meg)
        G1 0 q VALUE={IF(V(c)>0.3,5,IF(V(c)<-0.3,-5,0))}\nC1 q 0 1n\nD1 q top D\nV1 top 0 5\nD2 0 q D
        B1 y 0 V=u(V(q)-4.9)+u(0.1-V(q))+u(V(q)-5.08)+u(-0.08-V(q))+u(V(d))
        .model D D(Is=1e-15 Tt=1n Rs=0.05 N=0.02)\n.options reltol=0.1\n.tran 1u 30u uic
        .meas tran bottom MIN v(q)");
    outcome.expect(2e-3, &[("bottom", -0.25 - 0.02 * 0.025865 * 5e15f64.ln())]);
}

#[test]
fn a_junction_whose_grading_is_nearly_one_keeps_its_digits() {
    // The charge is Cjo Vj ln(1 + V / Vj).
    let outcome =
        run("I1 0 k 1u\nD1 0 k D\n.model D D(Cjo=1n Vj=1 M=0.999999999)\n.tran 10u 2m uic
        .meas tran end FIND v(k) AT=2m");
    outcome.expect(1e-3, &[("end", 2f64.exp() - 1.0)]);
}

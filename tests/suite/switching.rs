//! The buck controller, and the analyses of clocked circuits against runs of every cycle.

use std::f64::consts::TAU;

use chargespice::{Outcome, Phase};

use crate::support::*;

#[test]
fn an_ideal_switch_and_diode_cut_the_inductor_off_without_a_spike() {
    let outcome = run("Vin vcc 0 12\nX1 comp vcc gate 0 0 bat sense 0 ME4058A\nRcomp comp cc 500\nCcomp cc 0 2.2u
        S1 vcc sw vcc gate SW\nD1 0 sw D\nL1 sw sense 6.8u\nRsense sense bat 73m\nCo bat 0 22u\nXB bat 0 LG_M50 soc=0.3
        .model SW SW(Vt=2 Ron=50m)\n.model D D(Is=5u Rs=35m)\n.tran 1 10
        .meas tran current FIND i(xb) AT=10\n.meas tran peak MAX v(sw)");
    outcome.expect(0.005, &[("current", 0.11 / 0.073)]);
    outcome.expect(0.1, &[("peak", 12.0)]);
}

const VDMOS: &str = "M1 sw gate vcc PSW
    .model PSW VDMOS(pchan Vto=-1.2 Kp=9 Rd=20m Rs=10m Rg=3 Cgs=700p Cgdmax=400p Cgdmin=60p
    + Cjo=150p Is=1e-11 Rb=30m)";
const LEVEL_3: &str = "XM sw gate vcc POWER
    .subckt POWER d g s
    M1 di gi si si CH W=0.8 L=2u
    Rd d di 20m
    Rg g gi 5
    Rs s si 10m
    Cgd gi di 60p
    Cgs gi si 400p
    D1 d s BODY
    .model CH PMOS(Level=3 Vto=-1.3 Kp=20u Theta=0.05 Nfs=3e11 Is=1e-30)
    .model BODY D(Is=10p Rs=20m Cjo=200p Bv=30)
    .ends";
const CATCH_DIODE: &str = "D1 0 sw DSK
    .model DSK D(Is=5u N=1.1 Rs=35m Cjo=250p Bv=40 Eg=0.69 Xti=2)";
const FIXED_BATTERY: &str = "Vcell cell 0 3.7";
const COMPENSATION: &str = "Rcomp comp cc 500\nCcomp cc 0 2.2u";

/// The datasheet's 1.5 A design, less its supply, COMP network and what lies behind `cell`.
fn stage(part: &str, switch: &str, inductance: &str) -> String {
    format!(
        "X1 comp vcc gate 0 chrg bat sense ntc {part}
        {switch}
        {CATCH_DIODE}
        L1 sw lx {inductance}
        Rl lx sense 20m
        Rsense sense bat 73m
        Co bat esr 22u
        Resr esr 0 20m
        Vio io 0 5
        Rpull io chrg 100k
        Vs bat b 0
        Rb b cell 0.1\n"
    )
}

fn charger(rest: &str) -> String {
    format!("{}{COMPENSATION}\n{rest}", stage("ME4058A", VDMOS, "6.8u"))
}

/// Runs a netlist both ways. Measurements named `ripple…` must agree within 2 %, and the rest
/// and the phases' ends within 0.5 %. Gives the phases.
#[track_caller]
fn envelope_agrees(netlist: &str) -> Vec<Phase> {
    let [cycles, envelope] =
        ["cycle", "envelope"].map(|method| run(&format!("{netlist}\n.options switching={method}")));
    let (exact, followed) = (&cycles.runs[0], &envelope.runs[0]);
    assert!(followed.statistics.steps < exact.statistics.steps / 2);
    for measurement in &exact.measurements {
        let (name, value) = (measurement.name.as_str(), measurement.value.unwrap());
        println!("{name}: {:+.3} %", 100.0 * (envelope.value(name) / value - 1.0));
        envelope.expect(if name.starts_with("ripple") { 0.02 } else { 0.005 }, &[(name, value)]);
    }
    let Some(charge) = exact.charges.first() else { return Vec::new() };
    assert_eq!(envelope.phases(), cycles.phases());
    for (exact, followed) in charge.phases.iter().zip(&followed.charges[0].phases) {
        println!("{:?}: {:+.3} %", exact.phase, 100.0 * (followed.end / exact.end - 1.0));
        assert_near(followed.end, exact.end, 0.005);
    }
    cycles.phases()
}

/// Measures the mean current and the ripple in the 200 µs from each of these milliseconds.
fn windows(starts: &[f64]) -> String {
    let window = |(index, from): (usize, &f64)| {
        let span = format!("FROM={from}m TO={}m", from + 0.2);
        format!(
            ".meas tran mean{index} AVG i(Vs) {span}\n.meas tran ripple{index} PP i(L1) {span}\n"
        )
    };
    starts.iter().enumerate().map(window).collect()
}

fn small_charge(switch: &str) -> Vec<Phase> {
    envelope_agrees(&format!(
        "{}Vin vcc 0 12\nVntc ntc 0 0\nRcomp comp cc 500\nCcomp cc 0 0.47u
        Cb cell 0 40m\n.ic v(cell)=2.85\n.tran 1u 60m\n{}",
        stage("ME4058A", switch, "6.8u"),
        windows(&[7.0, 30.0, 48.0, 53.0]),
    ))
}

const WHOLE_CHARGE: [Phase; 5] = [
    Phase::Shutdown,
    Phase::Trickle,
    Phase::ConstantCurrent,
    Phase::ConstantVoltage,
    Phase::TopOff,
];

#[test]
fn envelope_agrees_through_a_whole_charge() {
    assert_eq!(small_charge(VDMOS), WHOLE_CHARGE);
}

#[test]
#[ignore = "takes a minute"]
fn envelope_agrees_with_a_level_3_subcircuit() {
    assert_eq!(small_charge(LEVEL_3), WHOLE_CHARGE);
}

#[test]
fn envelope_agrees_at_high_duty() {
    envelope_agrees(&format!(
        "{}Vin vcc 0 9.2\nVntc ntc 0 0\nRcomp comp cc 500\nCcomp cc 0 0.47u
        Cb cell 0 30m\n.ic v(cell)=7.4\n.tran 1u 25m\n{}",
        stage("ME4058B", VDMOS, "6.8u"),
        windows(&[12.0, 18.0, 24.0]),
    ));
}

#[test]
fn envelope_agrees_through_a_load_step_and_a_supply_that_goes_and_returns() {
    let phases = envelope_agrees(&format!(
        "{}Vin vcc 0 PWL(0 12 16m 12 16.1m 0 18m 0 18.1m 12)\nVntc ntc 0 0
        Rcomp comp cc 500\nCcomp cc 0 0.47u\nCb cell 0 1\n.ic v(cell)=3.6
        Iload bat 0 PWL(0 0 11m 0 11.001m 1)\n.tran 1u 30m\n{}",
        stage("ME4058A", VDMOS, "6.8u").replace(VDMOS, &VDMOS.replace("vcc", "blocked"))
            + "Din vcc blocked DSK\nCin blocked 0 1u\nRbleed blocked 0 1k\n",
        windows(&[10.0, 15.0, 29.0]),
    ));
    assert!(phases.contains(&Phase::Lockout) && phases.ends_with(&[Phase::ConstantCurrent]));
}

fn open_loop_buck() -> String {
    format!(
        "Vin vcc 0 12\nVg drv 0 PULSE(12 4 0 50n 20n 0.8u 2u)\nRg drv gate 5\n{VDMOS}\n{CATCH_DIODE}
        L1 sw lx 10u\nVs lx out 0\nCo out esr 1m\nResr esr 0 0.2\nRload out 0 3\n"
    )
}

#[test]
fn envelope_follows_any_clocked_circuit() {
    envelope_agrees(&format!("{}.tran 1u 10m\n{}", open_loop_buck(), windows(&[0.2, 1.0, 9.0])));
}

#[test]
fn temperature_freezes_the_timer() {
    let outcome = run(&charger(&format!(
        "Vin vcc 0 12\n{FIXED_BATTERY}\nVntc ntc 0 PWL(0 1 1000 1 1001 0.2 3000 0.2 3001 1)
        .tran 10 25000
        .meas tran paused AVG i(Vs) FROM=1500 TO=2500
        .meas tran stop WHEN v(chrg)=4 RISE=1 TD=1"
    )));
    assert!(outcome.value("paused").abs() < 1e-4);
    // The pin passes 355 mV on its way down, and 380 mV on its way up.
    let frozen = (3000.0 + 0.18 / 0.8) - (1000.0 + 0.645 / 0.8);
    outcome.expect(1e-5, &[("stop", 21600.0 + frozen)]);
}

#[test]
fn a_load_after_the_timer_starts_a_recharge() {
    let outcome = run(&charger(
        "Vin vcc 0 12\nVntc ntc 0 0\nCb cell 0 100\n.ic v(cell)=4.1\nIload cell 0 50m
        .tran 10 22500
        .meas tran restart WHEN v(chrg)=1 FALL=1 TD=21601",
    ));
    // From 4.195 V behind the resistor, down to 150 mV below float.
    assert_near(outcome.value("restart") - 21600.0, 0.145 * 100.0 / 0.05, 0.005);
}

fn at_full_current(cards: &str) -> Outcome {
    run(&charger(&format!("Vin vcc 0 12\nVntc ntc 0 0\n{FIXED_BATTERY}\n{cards}")))
}

#[test]
fn zooms_show_real_cycles_of_a_long_run() {
    let outcome = at_full_current(".tran 1 2h\n.zoom 1h 20u\n.zoom 1.5h 20u\n.pss 1h");
    let ripples = &outcome.runs[0].steady_states[0].ripples;
    let ripple = ripples.iter().find(|ripple| ripple.name == "i(l1)").unwrap();
    // The inductor sees the output and the diode's drop while the switch is off.
    let (output, diode) = (3.7 + 1.507 * 0.193, 0.41);
    let off = 1.0 - (output + diode) / (12.0 - 0.07 + diode);
    assert_near(ripple.max - ripple.min, (output + diode) * off / 450e3 / 6.8e-6, 0.01);

    assert_eq!(outcome.plots.len(), 3);
    for (plot, start) in outcome.plots[1..].iter().zip([3600.0, 5400.0]) {
        let [time, switch, current] =
            ["time", "v(sw)", "i(l1)"].map(|name| plot.waveform(name).unwrap());
        assert!((time[0] - start).abs() < 1e-9);
        assert_eq!(switch.windows(2).filter(|pair| pair[0] < 6.0 && pair[1] >= 6.0).count(), 9);
        assert_near(current.iter().copied().fold(0.0, f64::max), ripple.max, 0.002);
    }
}

#[test]
fn power_in_is_power_out_plus_the_losses() {
    let charging =
        at_full_current(".tran 1m 1\n.pss 1\n.meas tran supplied AVG i(Vin) FROM=0.9 TO=1");
    let converting = run(&format!("{}.tran 1u 10m\n.pss\n", open_loop_buck()));
    // Here the diode's junction is far from ground, so an error in its current weighs much.
    let boosting =
        run("Vin in 0 3.7\nL1 in sw 10u\nS1 sw 0 g 0 SW\nVg g 0 PULSE(0 5 0 10n 10n 1u 3u)
        D1 sw out DS\nCo out 0 0.5\nRload out 0 50\n.model SW SW(Vt=2.5 Ron=50m Roff=1Meg)
        .model DS D(Is=1u Rs=50m Cjo=100p)\n.tran 1 100\n.pss");
    for outcome in [&charging, &converting, &boosting] {
        let state = &outcome.runs[0].steady_states[0];
        let lost: f64 = state.losses.iter().map(|(_, watts)| watts).sum();
        println!("{:+.4} %", 100.0 * ((state.output_power + lost) / state.input_power - 1.0));
        assert_near(state.output_power + lost, state.input_power, 0.005);
    }
    let (state, amperes) = (&charging.runs[0].steady_states[0], 0.11 / 0.073);
    assert_near(state.input_power, -12.0 * charging.value("supplied"), 0.002);
    assert_near(state.output_power, 3.7 * amperes, 0.002);
    // A triangle adds a twelfth of its height squared to the mean square.
    let in_sense = state.losses.iter().find(|(name, _)| name == "rsense").unwrap().1;
    assert_near(in_sense, 0.073 * (amperes * amperes + 0.93 * 0.93 / 12.0), 0.005);
}

/// Injects a sine into COMP's network, and compares what the pin returns with `.loopgain`.
fn loop_gain_agrees(battery: &str, frequency_near: f64) {
    let circuit = format!(
        "{}Vin vcc 0 12\nVntc ntc 0 0\n{battery}
        Vpin comp net 0\nRcomp net cc 500\nCcomp cc 0 0.47u\n",
        stage("ME4058A", VDMOS, "6.8u")
    );
    let found = run(&format!("{circuit}.tran 1m 1\n.loopgain 1"));
    let distance = |point: &&[f64; 3]| (point[0] / frequency_near).ln().abs();
    let points = found.runs[0].loop_gains[0].points.iter();
    let &[frequency, decibels, degrees] =
        points.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap();

    let (omega, to) = (TAU * frequency, 0.012 + (0.003 * frequency).ceil() / frequency);
    let injected = run(&format!(
        "{circuit}Iinject 0 net SIN(0 2u {frequency})
        Bre re 0 V=1e6*i(Vpin)*sin({omega}*time)\nBim im 0 V=1e6*i(Vpin)*cos({omega}*time)
        .options switching=cycle\n.tran 1u {to}
        .meas tran re AVG v(re) FROM=12m TO={to}\n.meas tran im AVG v(im) FROM=12m TO={to}"
    ));
    // The averages are the returned current's phasor over the injected one: r = −T / (1 + T).
    let (re, im) = (injected.value("re"), injected.value("im"));
    let measured_decibels = 20.0 * (re.hypot(im) / (1.0 + re).hypot(im)).log10();
    let measured_degrees = ((-im).atan2(-re) - im.atan2(1.0 + re)).to_degrees();
    let phase_error = (measured_degrees - degrees + 180.0).rem_euclid(360.0) - 180.0;
    println!("{frequency:.0} Hz: {:+.3} dB, {phase_error:+.2}°", measured_decibels - decibels);
    assert!((measured_decibels - decibels).abs() < 1.0 && phase_error.abs() < 5.0);
}

#[test]
fn current_loop_gain_agrees_with_sine_injection() {
    loop_gain_agrees(FIXED_BATTERY, 400.0);
    loop_gain_agrees(FIXED_BATTERY, 10e3);
}

#[test]
fn voltage_loop_gain_agrees_with_sine_injection() {
    loop_gain_agrees("Vcell cell 0 4.1", 2e3);
}

#[test]
fn subharmonic_oscillation_is_reported_with_its_real_ripple() {
    // With so small an inductor the ramp is too weak for 75 % duty.
    let circuit = format!(
        "{}Vin vcc 0 11\nVntc ntc 0 0\nVcell cell 0 7.6\nRcomp comp cc 500\nCcomp cc 0 0.47u\n",
        stage("ME4058B", VDMOS, "1u").replace("73m", "30m")
    );
    let long = run(&format!(
        "{circuit}.tran 1 100\n.loopgain 100\n.meas tran ripple PP i(L1) FROM=50 TO=100"
    ));
    assert!(long.runs[0].loop_gains[0].stability.is_subharmonic);
    assert!(long.warnings.iter().any(|warning| warning.message.contains("no stable periodic")));
    let cycles = run(&format!("{circuit}.tran 1u 15m\n.meas tran ripple PP i(L1) FROM=14m TO=15m"));
    long.expect(0.05, &[("ripple", cycles.value("ripple"))]);
}

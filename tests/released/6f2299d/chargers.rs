//! What a linear and a switching charger did, against their datasheets.

use chargespice::{Analysis, Charge, Finding, Origin, Phase, Role, Severity, Unit};

use crate::support::*;

/// The ME4058A's one-cell example: 110 mV across 73 mΩ, at 450 kHz.
const BUCK: &str = "Buck
Vin vcc 0 12
X1 comp vcc gate 0 chrg bat sense 0 ME4058A
Rcomp comp cc 500
Ccomp cc 0 2.2u
M1 sw gate vcc PSW
D1 0 sw DSK
L1 sw lx 6.8u
Rl lx sense 20m
Rsense sense bat 73m
Co bat esr 22u
Resr esr 0 100m
XB bat 0 LG_M50 capacity=3Ah soc=0.4
.model PSW VDMOS(pchan Vto=-1.2 Kp=9 Rd=20m Rs=10m Rg=3 Cgs=700p Cgdmax=400p Cgdmin=60p
+ Cjo=150p Is=1e-11 Rb=30m)
.model DSK D(Is=5u N=1.1 Rs=35m Cjo=250p Bv=40 Eg=0.69 Xti=2)
.tran 1m 1
.pss 1
.loopgain 1
.zoom 0.5 10u
";

#[test]
fn a_linear_charge_goes_through_its_phases() {
    let outcome = solved(&parse(CHARGER));
    let (charge, cell) = (&outcome.runs[0].charges[0], &outcome.runs[0].cells[0]);
    assert!(charge.element == "x1" && charge.part.eq_ignore_ascii_case("KB4540"));
    let held: f64 = charge.first(Phase::ConstantVoltage).unwrap();
    let end: f64 = charge.terminated_at().unwrap();
    assert!(charge.first(Phase::ConstantCurrent).unwrap() < held && held < end);
    assert_eq!((charge.first(Phase::Standby), charge.first(Phase::BadBattery)), (Some(end), None));
    let steady = charge.phases.iter().rfind(|span| span.phase == Phase::ConstantCurrent).unwrap();
    near(3600.0 * steady.delivered / (steady.end - steady.start), 0.25, 0.005);
    // About 1.45 V × 250 mA into 150 °C/W.
    near(charge.peak_die_temperature, 81.0, 12.0);

    assert!(cell.element == "xb" && cell.part.eq_ignore_ascii_case("LG_M50"));
    near(cell.soc.0, 0.2, 1e-3);
    near(charge.delivered(), 0.5 * (cell.soc.1 - cell.soc.0), 0.01);
    near(cell.soc_range.0, 0.2, 1e-3);
    near(cell.soc_range.1, 1.0, 0.05);
    near(cell.voltage.0, 3.5, 0.2);
    near(cell.voltage.1, 4.2, 0.06);
    near(cell.peak_temperature, 30.0, 4.0);
}

#[test]
fn a_report_gets_its_waveforms_and_assumptions() {
    let mut netlist = parse(CHARGER);
    netlist.keep_overviews();
    let outcome = solved(&netlist);
    for (role, unit, peak, tolerance) in [
        (Role::Battery, Unit::Volts, 4.2, 0.02),
        (Role::Current, Unit::Amperes, 0.25, 0.01),
        (Role::StateOfCharge, Unit::None, 1.0, 0.05),
        (Role::Temperature, Unit::Celsius, 81.0, 12.0),
        (Role::Supply, Unit::Volts, 5.0, 0.01),
    ] {
        let waveforms = outcome.runs[0].overviews[0].waveforms.iter();
        let mut alike = waveforms.filter(|one| (one.role, one.unit) == (role, unit));
        assert!(alike.any(|one| (greatest(&one.values) - peak).abs() < tolerance), "{role:?}");
    }
    assert!(Role::Battery < Role::Other);
    let mut assumptions = outcome.runs[0].assumptions.iter();
    let board = assumptions.find(|one| one.element == "x1" && one.name == "theta_ja").unwrap();
    assert_eq!((board.parameter.origin, board.parameter.limits.typ), (Origin::Text, Some(150.0)));
}

#[test]
fn a_hot_die_is_found_in_a_run_and_while_stepping() {
    let mut netlist = parse(CHARGER);
    netlist.set("x1.theta_ja", 400.0);
    let outcome = solved(&netlist);
    let finding: &Finding = outcome.findings().find(|one| one.code == "thermal-limit").unwrap();
    assert_eq!((finding.severity, finding.element.as_str()), (Severity::Warning, "x1"));
    assert!(finding.time.unwrap() < 60.0 && !finding.message.is_empty());
    assert_eq!(finding.place.as_ref().unwrap().line, 3);
    assert!(outcome.runs[0].findings.contains(finding));

    let mut simulation = netlist.start().unwrap();
    simulation.advance_to(600.0).unwrap();
    let (charges, findings): (&[Charge], Vec<Finding>) =
        (simulation.charges(), simulation.findings());
    near(charges[0].peak_die_temperature, 120.0, 3.0);
    assert!(findings.iter().any(|one| one.code == "thermal-limit"));
    let mode = simulation.read("v(x1.mode)").unwrap();
    assert_eq!(Phase::from_reading(mode), Some(Phase::ThermalLimit));
}

#[test]
fn phases_keep_their_numbers_and_the_names_that_json_has() {
    let phases = [
        (Phase::Lockout, "lockout", false),
        (Phase::Trickle, "trickle", true),
        (Phase::ConstantCurrent, "constant current", true),
        (Phase::ConstantVoltage, "constant voltage", true),
        (Phase::ThermalLimit, "thermal limit", true),
        (Phase::Dropout, "dropout", true),
        (Phase::Standby, "standby", false),
        (Phase::Shutdown, "shutdown", false),
        (Phase::Suspended, "suspended", false),
        (Phase::Reversed, "reversed cell", false),
        (Phase::TopOff, "top-off", true),
        (Phase::BadBattery, "bad battery", false),
    ];
    for (number, (phase, name, is_charging)) in phases.into_iter().enumerate() {
        assert_eq!((phase as usize, Phase::from_reading(number as f64)), (number, Some(phase)));
        assert_eq!((phase.to_string().as_str(), phase.is_charging()), (name, is_charging));
    }
    assert_eq!(Phase::from_reading(1e3), None);
    assert!(Severity::Warning < Severity::Error);
    assert_eq!(format!("{} {}", Severity::Warning, Severity::Error), "warning error");
}

#[test]
fn a_switching_charger_has_an_orbit_and_a_loop_gain() {
    let mut netlist = parse(BUCK);
    netlist.keep_overviews();
    let outcome = solved(&netlist);
    let run = &outcome.runs[0];
    assert!(run.is_envelope);
    assert!(run.overviews.iter().flat_map(|one| &one.waveforms).any(|one| one.ripple.is_some()));
    for analysis in [Analysis::Zoom, Analysis::LoopGain] {
        assert!(outcome.plots.iter().any(|plot| plot.header().analysis == analysis));
    }

    let state = &run.steady_states[0];
    near(state.time, 1.0, 1e-3);
    near(state.period * 450e3, 1.0, 0.01);
    let ripple = state.ripples.iter().find(|ripple| ripple.name == "i(l1)").unwrap();
    near(ripple.mean, 0.11 / 0.073, 0.05);
    // While the switch is off, the inductor sees the output and the diode's drop.
    near(ripple.max - ripple.min, 4.3 * (1.0 - 4.3 / 12.3) / 450e3 / 6.8e-6, 0.1);
    let lost: f64 = state.losses.iter().map(|(_, watts)| watts).sum();
    near((state.output_power + lost) / state.input_power, 1.0, 0.02);
    near(state.efficiency(), state.output_power / state.input_power, 1e-9);
    near(state.efficiency(), 0.87, 0.1);

    let gain = &run.loop_gains[0];
    assert_eq!(gain.element, "x1");
    near(gain.time, 1.0, 1e-3);
    let crossover = gain.crossover.unwrap();
    let [_, decibels, _] = *gain.points.iter().rfind(|point| point[0] < crossover).unwrap();
    assert!(decibels >= 0.0 && crossover < 225e3);
    assert!((20.0..180.0).contains(&gain.phase_margin.unwrap()));
    for stability in [state.stability, gain.stability] {
        assert!(stability.is_stable() && !stability.is_subharmonic && stability.multiplier < 1.01);
    }
}

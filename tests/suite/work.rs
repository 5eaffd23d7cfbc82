//! Pins the work that typical runs take, which catches a slowdown without a clock.

use chargespice::Outcome;

use crate::support::*;

fn file(path: &str) -> String {
    let text = std::fs::read_to_string(in_project(path)).unwrap();
    text.split_once('\n').unwrap().1.to_owned()
}

/// Counts vary by `margin` with the last bits of a platform's `exp`. If a change lowers one
/// further, pin the new value.
#[track_caller]
fn pin(outcome: &Outcome, steps_iterations_factorisations: [u64; 3], margin: f64) {
    let work = outcome.runs[0].statistics;
    let found = [work.steps + work.rejected_steps, work.iterations, work.factorisations];
    let is_near = |(found, pinned): (u64, u64)| (found as f64 / pinned as f64 - 1.0).abs() < margin;
    assert!(found.into_iter().zip(steps_iterations_factorisations).all(is_near), "{found:?}");
}

/// A plane of resistors and capacitors, fed at one corner.
fn plane(side: usize, extra: &str) -> String {
    let node = |place: usize| {
        let (right, below) = (place + 1, place + side);
        let mut cards = format!("C{place} n{place} 0 {}n\n", 1 + place % 5);
        if !right.is_multiple_of(side) {
            cards += &format!("Rh{place} n{place} n{right} 0.2\n");
        }
        if below < side * side {
            cards += &format!("Rv{place} n{place} n{below} 0.2\n");
        }
        cards
    };
    let nodes: String = (0..side * side).map(node).collect();
    format!(
        "Vin in 0 PULSE(0 5 1u 1u)\nRin in n0 0.05\n{nodes}.tran 1u 100u\n.meas tran charge INTEG -i(vin)\n{extra}"
    )
}

#[test]
fn a_linear_charge() {
    pin(&run(&file("netlists/kb4540_usb.cir")), [163, 553, 317], 0.1);
}

/// The hours with no load take from a tenth to a half of it, by chance.
#[test]
fn a_switching_charge() {
    pin(&run(&file("tests/netlists/switching/whole_charge.cir")), [240_000, 830_000, 600_000], 0.5);
}

#[test]
fn a_buck_converter_and_a_rectifier() {
    let buck = run(&file("benches/netlists/buck.cir"));
    buck.expect(1e-3, &[("iavg", 2.1418), ("ripple", 0.9535), ("iin", -0.8356)]);
    let rectifier = run(&file("benches/netlists/rectifier.cir"));
    rectifier.expect(1e-3, &[("vout", 5.1386), ("ripple", 1.0821)]);
    pin(&buck, [15_000, 52_000, 31_000], 0.3);
    pin(&rectifier, [5000, 17_000, 11_500], 0.3);
}

#[test]
fn a_converter_with_no_clock() {
    let hysteretic = run(&file("benches/netlists/hysteretic.cir"));
    hysteretic.expect(1e-3, &[("vout", 3.3103), ("iin", -0.45042), ("irms", 1.1116)]);
    pin(&hysteretic, [86_000, 277_000, 180_000], 0.3);
}

#[test]
fn a_plane_takes_the_charge_of_its_capacitors() {
    // 900 capacitors of 3 nF on average, at 5 V. A controlled source ends the symmetry.
    let passive = run(&plane(30, ""));
    let sensed = run(&plane(
        30,
        "G1 0 out n899 0 1\nRout out 0 1\nRback out n0 1T\n.meas tran sensed FIND v(out) AT=100u",
    ));
    passive.expect(1e-3, &[("charge", 13.5e-6)]);
    sensed.expect(1e-3, &[("charge", 13.5e-6), ("sensed", 5.0)]);
    pin(&passive, [81, 161, 39], 0.1);
}

//! Each device against ngspice 46, from the values that `tools/references.py` has stored.

use chargespice::{Analysis, Netlist, Plot};
use serde_json::Value;

use crate::support::*;

const TOLERANCE: f64 = 0.005;

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

/// Our values at the reference's times or rows.
fn sampled(plot: &Plot, values: Vec<f64>, at: &[f64]) -> Vec<f64> {
    let Some(times) = plot.waveform("time") else {
        return at.iter().map(|&row| values[row as usize]).collect();
    };
    let interpolate = |&time: &f64| {
        let next = times.partition_point(|&known| known < time);
        let share = (time - times[next - 1]) / (times[next] - times[next - 1]);
        values[next - 1] + share * (values[next] - values[next - 1])
    };
    at.iter().map(interpolate).collect()
}

/// The largest error: relative to the peak in a transient, and point by point otherwise.
fn error(plot: &Plot, reference: &Value, name: &str) -> f64 {
    let (at, expected) = (numbers(&reference["at"]), numbers(&reference["real"][name]));
    let actual = sampled(plot, plot.waveform(name).unwrap(), &at);
    let (actual_imaginary, expected_imaginary) = match plot.imaginary(name) {
        Some(values) => (sampled(plot, values, &at), numbers(&reference["imaginary"][name])),
        None => (vec![0.0; at.len()], vec![0.0; at.len()]),
    };
    let size = |i: usize| expected[i].hypot(expected_imaginary[i]);
    let peak = (0..at.len()).map(size).fold(0.0, f64::max);
    let floor = peak * if reference["kind"] == "tran" { 1.0 } else { 1e-6 };
    let difference =
        |i: usize| (actual[i] - expected[i]).hypot(actual_imaginary[i] - expected_imaginary[i]);
    (0..at.len()).map(|i| difference(i) / size(i).max(floor).max(1e-12)).fold(0.0, f64::max)
}

#[test]
fn every_device_agrees_in_dc_ac_and_transient_at_three_temperatures() {
    let mut misses = Vec::new();
    for path in netlists("tests/netlists/devices") {
        let mut netlist = Netlist::open(&path).unwrap();
        for line in std::fs::read_to_string(path.with_extension("jsonl")).unwrap().lines() {
            let reference: Value = serde_json::from_str(line).unwrap();
            netlist.set("temp", reference["temp"].as_f64().unwrap());
            let outcome = succeeded(netlist.run());
            assert_eq!(outcome.warnings, []);
            let analysis = match reference["kind"].as_str().unwrap() {
                "dc" => Analysis::DcSweep,
                "ac" => Analysis::Ac,
                _ => Analysis::Transient,
            };
            let plot =
                outcome.plots.iter().find(|plot| plot.header().analysis == analysis).unwrap();
            for column in &plot.header().columns[1..] {
                let error = error(plot, &reference, &column.name);
                if error > TOLERANCE || error.is_nan() {
                    misses.push(format!(
                        "{:?} {analysis:?} {} °C {}: {error:.4}",
                        path.file_name().unwrap(),
                        reference["temp"],
                        column.name
                    ));
                }
            }
        }
    }
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}

//! Every device's Jacobians against finite differences, at seeded random points.

use chargespice_chargers::{Catalogue, Values};
use chargespice_devices::{Card, Temperature, diode, switch};
use chargespice_engine::plugin::{Layout, ParameterError, Parameters, Unknown};
use chargespice_engine::{Builder, Quantity, jacobian_error};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

/// Checks one element with `pins` nodes, whose voltages are drawn from `volts`.
#[track_caller]
fn check(
    pins: usize,
    volts: std::ops::Range<f64>,
    add: impl FnOnce(&mut Layout, &[Unknown]) -> Result<(), ParameterError>,
) {
    let mut builder = Builder::new(40.0, 1e-12);
    let nodes: Vec<_> = (1..=pins).map(|pin| builder.node(&pin.to_string())).collect();
    add(&mut builder.element("x"), &nodes).unwrap();
    let circuit = builder.finish();
    let ranges = circuit.signals().map(|(_, signal)| match signal.quantity {
        Quantity::Voltage => volts.clone(),
        Quantity::Temperature => -20.0..160.0,
        _ => -0.2..1.2,
    });
    let (points, mut runner) = (ranges.collect::<Vec<_>>(), TestRunner::deterministic());
    for _ in 0..200 {
        let mut x = points.new_tree(&mut runner).unwrap().current();
        x[0] = 0.0;
        let error = jacobian_error(&circuit, &x);
        assert!(error < 1e-4, "error {error} at {x:?}");
    }
}

#[track_caller]
fn check_modelled(
    model: &str,
    pins: usize,
    volts: f64,
    add: impl FnOnce(&mut Layout, &[Unknown], &Card) -> Result<(), ParameterError>,
) {
    let pairs = model.split_whitespace().filter_map(|pair| pair.split_once('='));
    let model: Parameters = pairs
        .map(|(name, value)| (name, chargespice_netlist::parse_value(value, false).unwrap()))
        .collect();
    let temperature = Temperature::from_celsius(40.0, 27.0).unwrap();
    let card = Card {
        model: &model,
        instance: &Parameters::default(),
        temperature,
        multiplier: 2.0,
        is_from_ltspice: false,
    };
    check(pins, -volts..volts, |layout, nodes| add(layout, nodes, &card));
    assert_eq!(model.unread().next(), None);
}

#[test]
fn diodes() {
    for model in [
        "is=1n n=2 rs=1 cjo=10p m=0.33 tt=5n bv=1.2 ikf=1m ikr=1m isr=1u",
        "cjo=1p",
        "ron=1 roff=1k vfwd=0.3 vrev=1",
    ] {
        check_modelled(model, 2, 0.9, |layout, n, card| diode::add(layout, n[0].to(n[1]), card));
    }
}

#[test]
fn switches() {
    for model in ["von=1 voff=-1 ron=2 roff=1meg", "vt=0.1 vh=0.1"] {
        check_modelled(model, 4, 1.0, |layout, n, card| {
            switch::add(layout, n[0].to(n[1]), n[2].to(n[3]), card, false)
        });
    }
}

#[test]
fn every_part() {
    for part in Catalogue::built_in().parts() {
        check(part.pins.len(), -0.5..5.5, |layout, nodes| {
            let grounded = part
                .pins
                .iter()
                .zip(nodes)
                .map(|(pin, &node)| if pin == "GND" { Unknown::GROUND } else { node });
            chargespice_chargers::add(
                layout,
                part,
                &grounded.collect::<Vec<_>>(),
                &Values::typical(part),
            )
            .map(drop)
        });
    }
}

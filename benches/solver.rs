//! Device evaluation, factoring and solving, on a small and a large grid with clamp diodes.

use chargespice_devices::{Card, Temperature, diode};
use chargespice_engine::plugin::Parameters;
use chargespice_engine::{Builder, Circuit, Workbench};
use criterion::Criterion;

fn grid(side: usize) -> Circuit {
    let (mut builder, defaults) = (Builder::new(27.0, 1e-12), Parameters::default());
    let card = Card {
        model: &Parameters::from_iter([("cjo", 1e-12)]),
        instance: &defaults,
        temperature: Temperature::from_celsius(27.0, 27.0).unwrap(),
        multiplier: 1.0,
        is_from_ltspice: false,
    };
    let nodes: Vec<_> = (1..=side * side).map(|node| builder.node(&node.to_string())).collect();
    for (place, &node) in nodes.iter().enumerate() {
        let mut layout = builder.element(&format!("x{place}"));
        let beside = nodes.get(place + 1).filter(|_| (place + 1) % side != 0);
        for &neighbour in beside.into_iter().chain(nodes.get(place + side)) {
            layout.conductance(node.to(neighbour), 5.0);
        }
        layout.capacitance(node.into(), 1e-9);
        diode::add(&mut layout, node.into(), &card).unwrap();
    }
    builder.finish()
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    for side in [4, 70] {
        let (mut bench, mut x) = (Workbench::new(&grid(side)), vec![0.3; side * side + 1]);
        x[0] = 0.0;
        let mut group = criterion.benchmark_group(format!("{} nodes", side * side));
        group.bench_function("evaluate a diode at each", |bencher| bencher.iter(|| bench.load(&x)));
        let mut steps = [1e-6, 2e-6].into_iter().cycle();
        group.bench_function("factor", |bencher| {
            bencher.iter(|| assert!(bench.factor(steps.next().unwrap())))
        });
        let mut vector = x.clone();
        group.bench_function("solve", |bencher| {
            bencher.iter(|| {
                vector.copy_from_slice(&x);
                bench.solve(&mut vector)
            })
        });
    }
    criterion.final_summary();
}

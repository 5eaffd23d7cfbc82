//! Devices and inspectors of a program's own.

use std::f64::consts::{E, LN_10, TAU};
use std::sync::{Arc, Mutex};

use chargespice::plugin::{
    Branch, Clock, Device, Dual, ElementId, Inspector, Layout, Memory, Parabola, ParameterError,
    Point, Port, Quantity, Stamps, Stretch, Time, Unknown, Values, Verdict, Watch,
};
use chargespice::{Distribution, Netlist, Severity, Study, Unit};
use num_complex::Complex64;

use crate::support::*;

/// These cards, and a two-pin `X1` from `a` to ground.
fn with(cards: &str, build: impl Fn(&mut Layout, Port) + Send + Sync + 'static) -> Netlist {
    let mut netlist = parse(&format!("Own device\nX1 a 0 OWN\n{cards}"));
    netlist.register("OWN", ["plus", "minus"], move |layout, [plus, minus], _| {
        build(layout, Port { plus, minus });
        Ok(())
    });
    netlist
}

/// The first plot's last value.
#[track_caller]
fn last(netlist: &Netlist, name: &str) -> f64 {
    *solved(netlist).plots[0].waveform(name).expect(name).last().unwrap()
}

#[test]
fn resistances_divide() {
    let netlist = with("V1 a 0 8\n.op", |layout, port| {
        let Port { plus, minus } = port;
        assert_eq!((minus, Port::from(plus)), (Unknown::GROUND, plus.to(minus)));
        assert_ne!(plus.index(), minus.index());
        let behind: Unknown = layout.behind_resistance(plus, "lead", 1e3);
        let middle: Unknown = layout.internal_node("middle");
        let tap: Unknown = layout.inner("tap", Quantity::Voltage);
        layout.resistance(behind.to(middle), 2e3);
        layout.resistance(middle.to(tap), 0.0);
        layout.conductance(tap.to(minus), 1e-3);
    });
    near(last(&netlist, "v(x1.tap)"), 2.0, 1e-6);
    near(last(&netlist, "i(v1)"), -2e-3, 1e-8);
}

#[test]
fn inner_quantities_have_their_units() {
    let netlist = with("V1 a 0 2\n.temp 40\n.options gmin=1n\n.op", |layout, port| {
        near(layout.ambient(), 40.0, 1e-9);
        near(layout.gmin(), 1e-9, 1e-15);
        let hidden = layout.private("hidden", Quantity::Auxiliary);
        layout.linear_flow(hidden, hidden, 1.0);
        layout.linear_flow(hidden, port, -3.0);
        for (label, quantity) in
            [("c", Quantity::Current), ("t", Quantity::Temperature), ("n", Quantity::Number)]
        {
            let copy = layout.inner(label, quantity);
            layout.linear_flow(copy, copy.to(hidden), 1.0);
        }
    });
    let plot = &solved(&netlist).plots[0];
    for (name, unit) in
        [("i(x1.c)", Unit::Amperes), ("v(x1.t)", Unit::Celsius), ("v(x1.n)", Unit::None)]
    {
        near(plot.waveform(name).unwrap()[0], 6.0, 1e-6);
        assert!(plot.header().columns.iter().any(|one| one.name == name && one.unit == unit));
    }
    assert_eq!(plot.waveform("v(x1.hidden)"), None);
}

#[test]
fn stored_energy_decays_from_where_it_starts() {
    let capacitor = with("R1 a 0 1k\n.tran 10m 1 uic", |layout, port| {
        layout.capacitance(port, 1e-3);
        layout.start_charged(port, 1e-3, 2.0);
    });
    near(last(&capacitor, "v(a)"), 2.0 / E, 0.02);

    let inductor = with("R1 a 0 2\n.tran 10m 1 uic", |layout, port| {
        let current: Unknown = layout.voltage_branch(port);
        layout.linear_charge(current, current, -2.0);
        layout.shorts_at_dc(port);
        layout.start_at(current, 3.0);
    });
    near(last(&inductor, "i(x1)"), 3.0 / E, 0.03);

    let die = with("R1 a 0 1\n.tran 10m 1", |layout, _| {
        let heat = layout.inner("heat", Quantity::Temperature);
        layout.linear_flow(heat, heat, 1.0);
        layout.linear_charge(heat, heat, 1.0);
        layout.hold(heat, 50.0);
    });
    near(last(&die, "v(x1.heat)"), 50.0 / E, 0.5);
}

#[test]
fn a_displacement_current_is_that_of_a_capacitor() {
    let netlist = with("V1 a 0 PWL(0 0 2 6)\n.tran 10m 1", |layout, port| {
        let (rate, own): (Unknown, Unknown) =
            (layout.displacement_current(port, 1e-3), layout.own_current());
        layout.linear_flow(own, own.to(rate), 1.0);
        layout.linear_flow(port, own, 1.0);
    });
    near(last(&netlist, "i(x1)"), 3e-3, 3e-5);
    near(last(&netlist, "i(v1)"), -3e-3, 3e-5);
}

#[test]
fn a_phasor_drives_an_ac_analysis() {
    let netlist = with("R1 a 0 2\n.ac lin 2 1 2", |layout, port| {
        layout.forces_current(port);
        layout.ac_flow(port, Complex64::new(1.0, -2.0));
    });
    near(last(&netlist, "v(a)"), -2.0, 1e-6);
    near(solved(&netlist).plots[0].imaginary("v(a)").unwrap()[0], 4.0, 1e-6);
}

/// Has only what `Device` requires: `i = k v³`, and `q = c v`.
struct Cubic(Branch<1>, f64, f64);

impl Device for Cubic {
    type Mode = ();

    fn load(&self, at: &Point, _: &(), out: &mut Stamps) {
        let [v]: [Dual<1>; 1] = at.controls(&self.0);
        out.flow(&self.0, v * v * v * self.1);
        out.charge(&self.0, v * self.2);
    }
}

fn add_cubic(
    layout: &mut Layout<'_>,
    [plus, minus]: [Unknown; 2],
    values: &Values<'_>,
) -> Result<(), ParameterError> {
    let k: f64 = values.toleranced("k", values.positive("k", 1.0)?, 0.1) * values.or("times", 1.0);
    let port = plus.to(minus);
    let cubic = Cubic(layout.branch(port, [port]), k, values.not_negative("c", 0.0)?);
    assert_eq!((cubic.clock(&()), cubic.longest_step(0.0)), (None, f64::INFINITY));
    assert_eq!(cubic.next_corner(0.0.into()), f64::INFINITY);
    layout.conducts(port);
    layout.stores_charge(port);
    layout.install(cubic);
    Ok(())
}

fn cubic(values: &str, cards: &str) -> Netlist {
    let mut netlist = parse(&format!("Cubic\nV1 a 0 2 AC 1\nX1 a 0 CUBIC {values}\n{cards}"));
    netlist.register("CUBIC", ["plus", "minus"], add_cubic);
    netlist
}

#[test]
fn a_least_device_reads_its_card_and_is_linearised() {
    near(last(&cubic("", ".op"), "i(v1)"), -8.0, 1e-4);
    near(last(&cubic("k=1m times=2", ".op"), "i(v1)"), -16e-3, 1e-6);
    let ac = &solved(&cubic("k=1m c=1m", ".ac lin 2 1 2")).plots[0];
    near(ac.waveform("i(v1)").unwrap()[0], -12e-3, 1e-6);
    near(ac.imaginary("i(v1)").unwrap()[0], -TAU * 1e-3, 1e-6);
    for wrong in ["k=0", "c=-1", "unread=1"] {
        assert_eq!(cubic(wrong, ".op").run().unwrap_err().place.unwrap().line, 3, "{wrong}");
    }
}

#[test]
fn a_devices_tolerance_is_drawn() {
    let netlist = cubic("k=1", ".op\n.meas op current FIND i(v1)");
    let study = Study::new(&netlist, 1, Distribution::Uniform).unwrap();
    assert_eq!(study.tolerances(), ["x1.k"]);
    let sample = study.sample(1);
    let k = sample.drawn[0].unwrap();
    assert!(k != 1.0 && (0.9..=1.1).contains(&k));
    near(sample.measurements[0].unwrap(), -8.0 * k, 1e-4);
}

struct Junction {
    branch: Branch<1>,
    last: Memory,
    scratch: Memory,
}

impl Device for Junction {
    type Mode = ();

    fn load(&self, at: &Point, _: &(), out: &mut Stamps) {
        let [v]: [f64; 1] = at.values(&self.branch);
        let safe: f64 = out.limit(self.last, v, |last: f64| v.min(last.max(0.6) + 0.05));
        let scratch: &mut [f64] = out.scratch(self.scratch);
        scratch.copy_from_slice(&[safe, v - safe]);
        let ([limited], offset) = (Dual::variables([scratch[0]]), scratch[1]);
        out.flow(&self.branch, (1e-14 * ((limited / 0.025).exp() - 1.0)).extrapolate([offset]));
    }
}

#[test]
fn a_limited_junction_converges() {
    let netlist = with("I1 0 a 1m\n.op", |layout, port| {
        let branch = layout.branch(port, [port]);
        let junction = Junction { branch, last: layout.limiter(0.6), scratch: layout.scratch(2) };
        layout.conducts(port);
        layout.install(junction);
    });
    near(last(&netlist, "v(a)"), 0.025 * 11.0 * LN_10, 1e-3);
}

/// A source of 2 V at DC, and of `2 + t` in time.
struct Ramp(Branch<0>, ElementId);

impl Device for Ramp {
    type Mode = ();

    fn load(&self, at: &Point, _: &(), out: &mut Stamps) {
        assert!((0.0..=1.0).contains(&at.source_scale()));
        assert!(!at.is_static() || at.time().seconds() == 0.0);
        out.flow(&self.0, -at.source(self.1, 2.0, |time: Time| 2.0 + time.seconds()));
    }
}

#[test]
fn a_source_follows_its_waveform() {
    let build = |layout: &mut Layout, port| {
        let (current, element): (_, ElementId) = (layout.voltage_branch(port), layout.element());
        let number: usize = element.index();
        assert!(number < 10);
        let ramp = Ramp(layout.branch(current, []), element);
        layout.forces_voltage(port);
        layout.varies_until(f64::INFINITY);
        layout.install(ramp);
    };
    near(last(&with("R1 a 0 1\n.op", build), "v(a)"), 2.0, 1e-6);
    near(last(&with("R1 a 0 1\n.tran 10m 3", build), "v(a)"), 5.0, 1e-3);
    assert!(with("V1 a 0 1\n.op", build).run().is_err(), "a loop of sources");
}

const CLOCK: Clock = Clock { origin: 0.0, period: 1e-3 };

/// Has every method of `Device`. It drives a triangular current whose mean is 1 A, then 2 A from
/// the third cycle, then 3 A once its control has passed 1 V.
struct Triangle {
    branch: Branch<0>,
    control: Unknown,
}

#[derive(Clone, Default)]
struct Level(u8);

impl Device for Triangle {
    type Mode = Level;

    fn load(&self, at: &Point, level: &Level, out: &mut Stamps) {
        let time = at.time();
        let share = time.since(CLOCK.tick(CLOCK.ticks_before(time, 0.0))) / CLOCK.period;
        out.flow(&self.branch, -f64::from(level.0) * (2.0 - (4.0 * share - 2.0).abs()));
    }

    fn initial_mode(&self) -> Level {
        Level(1)
    }

    fn next_mode(&self, _: &Point, level: &Level, watch: &mut Watch) -> Option<Level> {
        (level.0 == 1 && watch.reached(CLOCK.tick(2.0))).then_some(Level(2))
    }

    fn next_slow_mode(&self, at: &Point, level: &Level, watch: &mut Watch) -> Option<Level> {
        (level.0 == 2 && watch.above(at.read(self.control), 1.0)).then_some(Level(3))
    }

    fn clock(&self, _: &Level) -> Option<Clock> {
        Some(CLOCK)
    }

    fn next_corner(&self, after: Time) -> f64 {
        let halves = Clock { period: CLOCK.period / 2.0, ..CLOCK };
        -after.since(halves.tick(halves.ticks_before(after, -after.rounding()) + 1.0))
    }

    fn longest_step(&self, time: f64) -> f64 {
        // Only at first, since it would also bound an envelope's leaps.
        if time < CLOCK.tick(10.0) { CLOCK.period / 4.0 } else { f64::INFINITY }
    }
}

#[derive(Clone, Default)]
struct Seen {
    length: f64,
    integral: f64,
    peak: f64,
    is_reached: bool,
    duration: f64,
    admittance: Complex64,
}

/// Has every method of `Inspector`, and looks ahead until its node reaches `goal`.
#[derive(Clone)]
struct Probe {
    node: Unknown,
    goal: f64,
    seen: Seen,
    concluded: Arc<Mutex<Seen>>,
}

impl Inspector for Probe {
    fn observe(&mut self, stretch: &Stretch) {
        near(stretch.length(), stretch.end - stretch.start, 1e-9);
        let curve: Parabola = stretch.curve(self.node);
        let (_, greatest): (f64, f64) = stretch.peaks(self.node.into());
        self.seen.length += stretch.length();
        self.seen.integral += curve.mean() * stretch.length();
        self.seen.peak = self.seen.peak.max(greatest);
    }

    fn conclude(&self, verdict: &mut Verdict) {
        let (duration, admittance) = (verdict.duration(), verdict.admittance(self.node, 1.0));
        *self.concluded.lock().unwrap() = Seen { duration, admittance, ..self.seen };
    }

    fn peaks(&self) -> Vec<Port> {
        vec![self.node.into()]
    }

    fn is_undecided(&self) -> bool {
        self.seen.peak < self.goal && !self.seen.is_reached
    }

    fn foresee(&mut self, stretch: &Stretch) {
        self.seen.is_reached |= stretch.curve(Port::from(self.node)).end >= self.goal;
    }
}

fn triangle(cards: &str) -> (Netlist, Arc<Mutex<Seen>>) {
    let mut netlist = parse(&format!("Triangle\nX1 a c TRIANGLE\nR1 a 0 1\n{cards}"));
    let seen = Arc::<Mutex<Seen>>::default();
    let concluded = seen.clone();
    netlist.register("TRIANGLE", ["out", "control"], move |layout, [node, control], _| {
        let triangle = Triangle { branch: layout.branch(node, []), control };
        layout.clocked(CLOCK);
        layout.repeats(CLOCK);
        layout.install(triangle);
        let concluded = concluded.clone();
        layout.inspect(Probe { node, goal: 0.0, seen: Seen::default(), concluded });
        Ok(())
    });
    (netlist, seen)
}

#[test]
fn a_clocked_device_changes_its_modes() {
    let (netlist, _) = triangle(
        "V1 c 0 PWL(0 0 8m 2)\n.tran 10u 6m\n.meas tran top MAX v(a) TO=2m
        .meas tran first AVG v(a) TO=2m\n.meas tran second AVG v(a) FROM=2m TO=4m
        .meas tran third AVG v(a) FROM=4m TO=6m",
    );
    let outcome = solved(&netlist);
    for (name, volts) in [("top", 2.0), ("first", 1.0), ("second", 2.0), ("third", 3.0)] {
        measures(&outcome, name, volts, 0.03);
    }
}

#[test]
fn a_clocked_device_is_followed_as_an_envelope() {
    let (netlist, seen) = triangle(
        "I1 0 c 2m\nC1 c 0 1\nR2 c 0 1meg\n.ic v(c)=0\n.tran 1 1000
        .meas tran early AVG v(a) FROM=100 TO=400\n.meas tran late AVG v(a) FROM=600 TO=900",
    );
    let outcome = solved(&netlist);
    assert!(outcome.runs[0].is_envelope);
    measures(&outcome, "early", 2.0, 0.05);
    measures(&outcome, "late", 3.0, 0.05);
    near(seen.lock().unwrap().peak, 6.0, 0.2);
}

#[test]
fn an_inspector_sees_the_run_and_beyond() {
    let seen = Arc::<Mutex<Seen>>::default();
    let concluded = seen.clone();
    let netlist = with("I1 0 a 1m\nR1 a 0 1k\nC1 a 0 1m\n.tran 10m 1 uic", move |layout, port| {
        let concluded = concluded.clone();
        layout.inspect(Probe { node: port.plus, goal: 0.9, seen: Seen::default(), concluded });
    });
    solved(&netlist);
    let seen = seen.lock().unwrap();
    near(seen.length, 1.0, 1e-3);
    near(seen.duration, 1.0, 1e-9);
    near(seen.integral, 1.0 / E, 0.01);
    near(seen.peak, 1.0 - 1.0 / E, 0.01);
    near(seen.admittance.re, 1e-3, 1e-6);
    near(seen.admittance.im, TAU * 1e-3, 1e-6);
    assert!(seen.is_reached);
}

/// Has only what `Inspector` requires.
#[derive(Clone)]
struct Overvoltage(Port, Option<f64>);

impl Inspector for Overvoltage {
    fn observe(&mut self, stretch: &Stretch) {
        if stretch.curve(self.0).end > 1.0 {
            self.1.get_or_insert(stretch.start);
        }
    }

    fn conclude(&self, verdict: &mut Verdict) {
        if let Some(time) = self.1 {
            verdict.report(Severity::Error, "own-fault", time, "is above 1 V; lower it");
        }
    }
}

#[test]
fn a_least_inspector_reports_a_finding() {
    let netlist = with("V1 a 0 PWL(0 0 1 0 1.01 2)\n.tran 10m 2", |layout, port| {
        let inspector = Overvoltage(port, None);
        assert!(inspector.peaks().is_empty() && !inspector.is_undecided());
        layout.inspect(inspector);
    });
    let outcome = solved(&netlist);
    let finding = outcome.findings().find(|finding| finding.code == "own-fault").unwrap();
    assert_eq!((finding.severity, finding.element.as_str()), (Severity::Error, "x1"));
    assert!(finding.message.contains("is above 1 V; lower it"));
    near(finding.time.unwrap(), 1.0, 0.02);
}

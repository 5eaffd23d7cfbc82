//! Outcomes, plots, observers and stepping, on circuits with closed forms.

use std::f64::consts::{E, TAU};
use std::io;
use std::ops::ControlFlow;

use chargespice::{
    Analysis, Diagnostic, Observer, Outcome, Plot, PlotHeader, Role, Run, Simulation, Statistics,
    Unit,
};

use crate::support::*;

/// A billion cycles, so that only being stopped ends it.
const ENDLESS: &str =
    "Endless\nV1 in 0 SIN(0 1 1k)\nR1 in out 1k\nD1 out 0 D\n.model D D\n.tran 1 1meg\n";

fn plot(outcome: &Outcome, analysis: Analysis) -> &Plot {
    outcome.plots.iter().find(|plot| plot.header().analysis == analysis).unwrap()
}

fn unit(plot: &Plot, name: &str) -> Unit {
    plot.header().columns.iter().find(|column| column.name == name).unwrap().unit
}

#[test]
fn each_analysis_gives_its_plot() {
    let cards = ".op\n.dc V1 0 2 0.5\n.ac dec 3 0.01 10\n.tran 10m 3 uic\n.print dc v(out)";
    let outcome = solved(&parse(&format!("{RC}{cards}")));
    let run: &Run = &outcome.runs[0];
    assert!(!outcome.was_stopped && !run.is_envelope && run.failure.is_none());

    near(plot(&outcome, Analysis::OperatingPoint).waveform("V(OUT)").unwrap()[0], 1.0, 1e-6);
    near(run.operating_point.as_ref().unwrap().waveform("v(out)").unwrap()[0], 1.0, 1e-6);
    assert_eq!(plot(&outcome, Analysis::DcSweep).rows().len(), 5);
    near(run.tables[0].waveform("v(out)").unwrap()[3], 1.5, 1e-6);

    let ac = plot(&outcome, Analysis::Ac);
    let imaginary: Vec<f64> = ac.imaginary("v(out)").unwrap();
    let real: Vec<f64> = ac.waveform("v(out)").unwrap();
    assert!(ac.header().is_complex && real.len() >= 9);
    for (index, hertz) in ac.waveform("frequency").unwrap().into_iter().enumerate() {
        let omega = TAU * hertz;
        near(real[index], 1.0 / (1.0 + omega * omega), 1e-6);
        near(imaginary[index], -omega / (1.0 + omega * omega), 1e-6);
    }
    assert_eq!(unit(ac, "frequency"), Unit::Hertz);

    let transient = plot(&outcome, Analysis::Transient);
    let header: &PlotHeader = transient.header();
    assert_eq!((header.index, header.is_complex), (3, false));
    assert!(header.parameters.is_empty() && header.files.is_empty());
    let out = header.columns.iter().position(|column| column.name == "v(out)").unwrap();
    let rows: Vec<&[f64]> = transient.rows().collect();
    near(rows.last().unwrap()[0], 3.0, 1e-9);
    rows.iter().for_each(|row| near(row[out], 1.0 - (-row[0]).exp(), 0.01));
    assert_eq!(
        ["time", "v(out)", "i(v1)"].map(|name| unit(transient, name)),
        [Unit::Seconds, Unit::Volts, Unit::Amperes]
    );
    assert_eq!((transient.imaginary("v(out)"), transient.waveform("v(absent)")), (None, None));
}

#[test]
fn a_step_gives_a_run_with_measurements_and_specs_for_each_value() {
    let text = DIVIDER.replace("1k tol=10%", "{r}\n.step param r list 500 3k");
    let outcome = solved(&parse(&format!("{text}.meas op supply FIND v(a)")));
    assert_eq!(outcome.runs.len(), 2);
    for (index, (ohms, out)) in [(500.0, 4.0 / 3.0), (3e3, 0.5)].into_iter().enumerate() {
        let run = &outcome.runs[index];
        assert_eq!(run.parameters, [("r".to_owned(), ohms)]);
        assert_eq!(outcome.plots[index].header().parameters, run.parameters);
        near(run.measurement("OUT").unwrap(), out, 1e-6);
        assert_eq!(run.measurements[1].name, "supply");
        near(run.measurements[1].value.unwrap(), 2.0, 1e-6);
        let spec = &run.specs[0];
        assert_eq!((spec.name.as_str(), spec.value), ("out", run.measurement("out")));
        near(spec.min.unwrap(), 0.99, 1e-12);
        assert_eq!((spec.max, spec.passes()), (Some(2.0), index == 0));
    }
    assert!(!outcome.meets_specs());
    assert_eq!(outcome.measurement("out"), outcome.runs[0].measurement("out"));
    assert_eq!(outcome.measurement("absent"), None);
    assert!(Outcome::default().runs.is_empty() && Run::default().measurements.is_empty());
}

#[test]
fn a_failed_solve_is_an_outcome_and_not_an_error() {
    let outcome = parse("Diverging\nC1 a 0 1u IC=1\nR1 a 0 -1\n.tran 1u 1 uic").run().unwrap();
    let failure: Option<&Diagnostic> = outcome.failure();
    assert!(failure.is_some());
    assert_eq!(failure, outcome.runs[0].failure.as_ref());
}

#[test]
fn statistics_add_up() {
    let counts = |of: Statistics| -> [u64; 10] {
        [
            of.steps,
            of.rejected_steps,
            of.events,
            of.cycles,
            of.replayed_cycles,
            of.leaps,
            of.rejected_leaps,
            of.iterations,
            of.factorisations,
            of.pivot_searches,
        ]
    };
    let (one, mut sum) = (solved(&parse(CHARGER)).runs[0].statistics, Statistics::default());
    assert!(one.steps > 0);
    assert_eq!(counts(sum), [0; 10]);
    sum += one;
    sum += one;
    assert_eq!(counts(sum), counts(one).map(|count| 2 * count));
}

#[test]
fn an_overview_is_thinned_and_keeps_its_extremes() {
    let mut netlist = parse("Sine\nV1 a 0 SIN(0 2 1)\nR1 a 0 1k\n.tran 10m 3 0 10m");
    netlist.keep_overviews();
    let mut overview = solved(&netlist).runs[0].overviews[0].clone();
    assert_eq!((overview.analysis, overview.index), (Analysis::Transient, 0));
    assert_eq!((overview.axis.unit, overview.omitted), (Unit::Seconds, 0));
    overview.thin(20);
    assert!(overview.is_thinned && overview.abscissa.len() <= 30);
    let waveform = overview.waveforms.iter().find(|waveform| waveform.name == "v(a)").unwrap();
    assert_eq!((waveform.role, waveform.unit), (Role::Other, Unit::Volts));
    assert_eq!((waveform.values.len(), &waveform.ripple), (overview.abscissa.len(), &None));
    near(greatest(&waveform.values), 2.0, 0.05);
}

#[test]
fn an_ac_overview_is_in_decibels_and_degrees() {
    let mut netlist = parse(&format!("{RC}.ac dec 5 1m 1k"));
    netlist.keep_overviews();
    let outcome = solved(&netlist);
    let ends_at = |role, expected: f64| {
        let mut waveforms = outcome.runs[0].overviews[0].waveforms.iter();
        waveforms.any(|one| one.role == role && (one.values.last().unwrap() - expected).abs() < 0.5)
    };
    assert!(ends_at(Role::Magnitude, -20.0 * (TAU * 1e3).log10()) && ends_at(Role::Angle, -90.0));
}

#[derive(Default)]
struct Recorder {
    headers: Vec<PlotHeader>,
    rows: Vec<Vec<f64>>,
    warnings: Vec<Diagnostic>,
    notes: Vec<String>,
    fractions: Vec<f64>,
    stops: bool,
    fails: bool,
}

impl Observer for Recorder {
    fn wants_waveforms(&self) -> bool {
        true
    }

    fn begin_plot(&mut self, header: &PlotHeader) -> io::Result<()> {
        self.headers.push(header.clone());
        Ok(())
    }

    fn row(&mut self, values: &[f64]) -> io::Result<()> {
        self.rows.push(values.to_vec());
        if self.fails { Err(io::Error::other("full")) } else { Ok(()) }
    }

    fn warning(&mut self, warning: &Diagnostic) {
        self.warnings.push(warning.clone());
    }

    fn note(&mut self, note: &str) {
        self.notes.push(note.to_owned());
    }

    fn progress(&mut self, fraction: f64) -> ControlFlow<()> {
        self.fractions.push(fraction);
        if self.stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

struct Indifferent;

impl Observer for Indifferent {}

#[test]
fn an_observer_gets_the_rows_and_the_warnings() {
    // Measuring an analysis that is not there is warned of.
    let netlist = parse(&format!("{RC}.tran 10m 1 uic\n.meas ac stray MAX v(out)"));
    let mut recorder = Recorder::default();
    let outcome: Outcome = netlist.run_with(&mut recorder).unwrap();
    let out = recorder.headers[0].columns.iter().position(|column| column.name == "v(out)");
    near(recorder.rows.last().unwrap()[out.unwrap()], 1.0 - 1.0 / E, 0.01);
    assert!(!recorder.warnings.is_empty());
    assert!(recorder.warnings.iter().all(|warning| outcome.warnings.contains(warning)));
    assert!(netlist.run_with(&mut Recorder { fails: true, ..Recorder::default() }).is_err());
}

#[test]
fn an_observer_is_told_of_an_envelope() {
    let text = "Chopped\nV1 in 0 PULSE(0 1 0 1u 1u 24u 100u)\nR1 in out 1k\nC1 out 0 1m
        .tran 1 100\n.meas tran mean AVG v(out) FROM=90 TO=100";
    let mut recorder = Recorder::default();
    let outcome = parse(text).run_with(&mut recorder).unwrap();
    assert!(outcome.runs[0].is_envelope && !recorder.notes.is_empty());
    measures(&outcome, "mean", 0.25, 0.01);
}

#[test]
fn an_observer_stops_a_run() {
    let mut recorder = Recorder { stops: true, ..Recorder::default() };
    assert!(parse(ENDLESS).run_with(&mut recorder).unwrap().was_stopped);
    assert!((0.0..1.0).contains(&recorder.fractions[0]));
}

#[test]
fn an_observer_needs_no_method() {
    let observers: [&mut dyn Observer; 2] = [&mut Indifferent, &mut ()];
    for observer in observers {
        assert!(!observer.wants_waveforms() && observer.progress(0.5).is_continue());
        measures(&parse(DIVIDER).run_with(observer).unwrap(), "out", 1.0, 1e-6);
    }
}

#[test]
fn a_simulation_is_advanced_read_and_steered() -> Result<(), Diagnostic> {
    let mut simulation: Simulation = parse(&format!("{RC}.tran 1m 10")).start()?;
    assert_eq!(simulation.time(), 0.0);
    simulation.advance_to(1.0)?;
    simulation.set_source("V1", 3.0)?;
    simulation.advance_to_with(2.0, &mut ())?;
    near(simulation.time(), 2.0, 1e-12);
    near(simulation.read("v(out)")?, 3.0 - 2.0 / E, 0.02);
    near(simulation.read("V(in, out)")?, 2.0 / E, 0.02);
    near(simulation.read("i(v1)")?, -2e-3 / E, 2e-5);
    assert!(simulation.read("v(absent)").is_err() && simulation.set_source("r1", 1.0).is_err());
    assert!(simulation.advance_to(1.0).is_err() && parse(DIVIDER).start().is_err());
    Ok(())
}

#[test]
fn an_advance_is_stopped_and_goes_on() -> Result<(), Diagnostic> {
    let mut simulation = parse(&format!("{ENDLESS}.step temp list 20 30")).start()?;
    let warnings: Vec<Diagnostic> = simulation.warnings();
    assert!(!warnings.is_empty(), "stepping ignores .step, and says so");
    simulation.advance_to_with(1e6, &mut Recorder { stops: true, ..Recorder::default() })?;
    let later = simulation.time() + 1e-3;
    assert!(later < 1e6);
    simulation.advance_to(later)?;
    near(simulation.read("v(in)")?, (TAU * 1e3 * later).sin(), 0.01);
    Ok(())
}

//! The type of every public field, which the compiler checks. `Part::rows` is in `parts`.

use std::ops::{Range, RangeInclusive};
use std::path::PathBuf;

use chargespice::plugin::{Clock, Dual, Parabola, ParameterError, Port, Stretch, Unknown};
use chargespice::{
    Analysis, Assumption, CellFit, CellSummary, Charge, Column, Corner, Corners, Design,
    Diagnostic, Finding, FittedCell, Kind, Limits, Link, LogOptions, LoopGain, Measurement, Origin,
    Outcome, Overview, Parameter, Part, Phase, PhaseSpan, Place, Plot, PlotHeader, Requirements,
    Residual, Ripple, Role, RowResult, Run, Sample, Series, Severity, SpecResult, Stability,
    Statistics, SteadyState, Unit, Waveform, WorstCase, Yield,
};
use indexmap::IndexMap;

// A raw pointer, since a reference would coerce and hide a changed type.
macro_rules! fields {
    ($($owner:ty { $($field:ident: $type:ty),* $(,)? })*) => {
        $($(const _: fn(&$owner) -> *const $type = |owner| &raw const owner.$field;)*)*
    };
}

fields! {
    Assumption { element: String, name: String, parameter: Parameter }
    CellFit {
        name: String,
        description: Option<String>,
        source: Option<String>,
        given: Vec<(String, f64)>,
    }
    CellSummary {
        element: String,
        part: String,
        soc: (f64, f64),
        soc_range: (f64, f64),
        voltage: (f64, f64),
        peak_temperature: f64,
    }
    Charge { element: String, part: String, phases: Vec<PhaseSpan>, peak_die_temperature: f64 }
    Clock { origin: f64, period: f64 }
    Column { name: String, unit: Unit }
    Corner { value: Option<f64>, settings: Vec<(String, f64)> }
    Corners { cases: Vec<WorstCase>, failures: Vec<(Corner, String)>, runs: usize }
    Design { netlist: String, achieved: Vec<String>, findings: Vec<Finding> }
    Diagnostic { message: String, place: Option<Box<Place>>, hint: Option<String> }
    Dual<2> { value: f64, slopes: [f64; 2] }
    Finding {
        code: &'static str,
        severity: Severity,
        element: String,
        time: Option<f64>,
        message: String,
        place: Option<Box<Place>>,
    }
    FittedCell {
        file: String,
        fitted: Vec<(&'static str, f64, &'static str)>,
        assumed: Vec<String>,
        residuals: Vec<Residual>,
        warnings: Vec<Diagnostic>,
    }
    Limits { min: Option<f64>, typ: Option<f64>, max: Option<f64>, unit: String, scale: f64 }
    Link { from: PathBuf, written: String, to: PathBuf }
    LogOptions {
        columns: Vec<(String, String)>,
        units: Vec<(String, String)>,
        charge_is_positive: Option<bool>,
        has_decimal_comma: Option<bool>,
        current: Option<f64>,
        ambient: Option<f64>,
    }
    LoopGain {
        element: String,
        time: f64,
        points: Vec<[f64; 3]>,
        crossover: Option<f64>,
        phase_margin: Option<f64>,
        stability: Stability,
    }
    Measurement { name: String, value: Option<f64> }
    Outcome { runs: Vec<Run>, plots: Vec<Plot>, warnings: Vec<Diagnostic>, was_stopped: bool }
    Overview {
        analysis: Analysis,
        index: usize,
        axis: Column,
        abscissa: Vec<f64>,
        waveforms: Vec<Waveform>,
        omitted: usize,
        is_thinned: bool,
    }
    Parabola { start: f64, end: f64, bow: f64 }
    Parameter { limits: Limits, origin: Origin, about: &'static str, note: Option<String> }
    ParameterError { name: String, problem: String }
    Part {
        name: String,
        aliases: Vec<String>,
        kind: Kind,
        description: String,
        source: String,
        pins: Vec<String>,
        parameters: IndexMap<String, Parameter>,
        ocv: Vec<(f64, f64)>,
    }
    PhaseSpan { phase: Phase, start: f64, end: f64, delivered: f64 }
    Place { path: PathBuf, line: usize, text: String, range: Range<usize> }
    PlotHeader {
        analysis: Analysis,
        index: usize,
        columns: Vec<Column>,
        is_complex: bool,
        parameters: Vec<(String, f64)>,
        files: Vec<PathBuf>,
    }
    Port { plus: Unknown, minus: Unknown }
    Requirements {
        part: String,
        current: f64,
        supply: Option<RangeInclusive<f64>>,
        cell: Option<String>,
        capacity: Option<f64>,
        ambient: f64,
        theta_ja: Option<f64>,
        window: Option<RangeInclusive<f64>>,
        r25: f64,
        beta: Option<f64>,
        series: Series,
        files: Vec<PathBuf>,
    }
    Residual {
        name: String,
        time: Vec<f64>,
        measured: Vec<f64>,
        modelled: Vec<f64>,
        rms: f64,
        rms_loaded: f64,
        charge_error: Option<f64>,
    }
    Ripple { name: String, mean: f64, min: f64, max: f64 }
    RowResult {
        name: String,
        conditions: Vec<(String, f64)>,
        limits: Limits,
        measured: Option<f64>,
        netlist: String,
    }
    Run {
        parameters: Vec<(String, f64)>,
        measurements: Vec<Measurement>,
        specs: Vec<SpecResult>,
        findings: Vec<Finding>,
        charges: Vec<Charge>,
        cells: Vec<CellSummary>,
        steady_states: Vec<SteadyState>,
        loop_gains: Vec<LoopGain>,
        is_envelope: bool,
        operating_point: Option<Plot>,
        tables: Vec<Plot>,
        overviews: Vec<Overview>,
        assumptions: Vec<Assumption>,
        statistics: Statistics,
        failure: Option<Diagnostic>,
    }
    Sample {
        run: u64,
        failure: Option<String>,
        measurements: Vec<Option<f64>>,
        drawn: Vec<Option<f64>>,
        findings: Vec<String>,
    }
    SpecResult { name: String, value: Option<f64>, min: Option<f64>, max: Option<f64> }
    Stability { multiplier: f64, is_subharmonic: bool }
    Statistics {
        steps: u64,
        rejected_steps: u64,
        events: u64,
        cycles: u64,
        replayed_cycles: u64,
        leaps: u64,
        rejected_leaps: u64,
        iterations: u64,
        factorisations: u64,
        pivot_searches: u64,
    }
    SteadyState {
        time: f64,
        period: f64,
        ripples: Vec<Ripple>,
        input_power: f64,
        output_power: f64,
        losses: Vec<(String, f64)>,
        stability: Stability,
    }
    Stretch<'static> { start: f64, end: f64 }
    Waveform {
        name: String,
        role: Role,
        unit: Unit,
        values: Vec<f64>,
        ripple: Option<[Vec<f64>; 2]>,
    }
    WorstCase {
        name: String,
        min: Option<Corner>,
        max: Option<Corner>,
        never: Option<Corner>,
        passes: Option<bool>,
    }
    Yield { passes: u64, runs: u64 }
}

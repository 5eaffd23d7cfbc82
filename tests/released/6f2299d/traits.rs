//! The derived and auto traits of every type, which the compiler checks.

use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::AddAssign;
use std::panic::{RefUnwindSafe, UnwindSafe};

use chargespice::plugin::{
    Branch, Clock, Dual, ElementId, Layout, Memory, Parabola, ParameterError, Point, Port,
    Quantity, Stamps, Stretch, Time, Unknown, Values, Verdict, Watch,
};
use chargespice::{
    Analysis, Assumption, CellFit, CellSummary, Charge, Column, Corner, Corners, Design,
    Diagnostic, Dialect, Distribution, Draft, Finding, FittedCell, Kind, Limits, Link, Log,
    LogOptions, LoopGain, Measurement, Netlist, Origin, Outcome, Overview, Parameter, Part, Parts,
    Phase, PhaseSpan, Place, Plot, PlotHeader, Requirements, Residual, Ripple, Role, RowResult,
    Run, Sample, Scatter, Search, Series, Severity, Simulation, SpecResult, Stability, Statistics,
    SteadyState, Study, Tally, Unit, Waveform, WorstCase, Yield,
};
use serde::de::DeserializeOwned;

trait Auto: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}

impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> Auto for T {}

macro_rules! implements {
    ($($type:ty: $($bound:path),*;)*) => {
        $(const _: () = {
            const fn holds<T: 'static $(+ $bound)*>() {}
            holds::<$type>()
        };)*
    };
}

implements! {
    Analysis: Clone, Copy, Debug, PartialEq, Eq, Auto;
    Assumption: Clone, Debug, Auto;
    Branch<2>: Clone, Copy, Debug, Auto;
    CellFit: Clone, Debug, Default, Auto;
    CellSummary: Clone, Debug, Auto;
    Charge: Clone, Debug, Auto;
    Clock: Clone, Copy, Debug, PartialEq, Auto;
    Column: Clone, Debug, PartialEq, Auto;
    Corner: Clone, Debug, Auto;
    Corners: Clone, Debug, Auto;
    Design: Clone, Debug, Auto;
    Diagnostic: Clone, Debug, PartialEq, Eq, Hash, Display, Error, Auto;
    Dialect: Clone, Copy, Debug, Default, PartialEq, Eq, Display, Auto;
    Distribution: Clone, Copy, Debug, Default, PartialEq, Eq, Auto;
    Draft: Clone, Debug, Auto;
    Dual<2>: Clone, Copy, Debug, PartialEq, Auto;
    ElementId: Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Auto;
    Finding: Clone, Debug, PartialEq, Auto;
    FittedCell: Clone, Debug, Auto;
    Kind: Clone, Copy, Debug, PartialEq, Eq, DeserializeOwned, Auto;
    Layout<'static>: Send, Sync, Unpin;
    Limits: Clone, Debug, PartialEq, Auto;
    Link: Clone, Debug, PartialEq, Eq, Auto;
    Log: Clone, Debug, Auto;
    LogOptions: Clone, Debug, Default, Auto;
    LoopGain: Clone, Debug, Auto;
    Measurement: Clone, Debug, PartialEq, Auto;
    Memory: Clone, Copy, Debug, Auto;
    Netlist: Clone, Send, Sync, Unpin;
    Origin: Clone, Copy, Debug, PartialEq, Eq, DeserializeOwned, Display, Auto;
    Outcome: Clone, Debug, Default, Auto;
    Overview: Clone, Debug, Auto;
    Parabola: Clone, Copy, Debug, PartialEq, Auto;
    Parameter: Clone, Debug, Auto;
    ParameterError: Clone, Debug, PartialEq, Error, Display, Auto;
    Part: Clone, Debug, Auto;
    Parts: Clone, Auto;
    Phase: Clone, Copy, Debug, PartialEq, Eq, Hash, Display, Auto;
    PhaseSpan: Clone, Copy, Debug, Auto;
    Place: Clone, Debug, PartialEq, Eq, Hash, Auto;
    Plot: Clone, Debug, Auto;
    PlotHeader: Clone, Debug, Auto;
    Point<'static>: Auto;
    Port: Clone, Copy, Debug, PartialEq, Eq, Auto;
    Quantity: Clone, Copy, Debug, PartialEq, Eq, Auto;
    Requirements: Clone, Debug, Auto;
    Residual: Clone, Debug, Auto;
    Ripple: Clone, Debug, Auto;
    Role: Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Auto;
    RowResult: Clone, Debug, Auto;
    Run: Clone, Debug, Default, Auto;
    Sample: Clone, Debug, PartialEq, Auto;
    Scatter: Clone, Debug, Default, Auto;
    Search: Clone, Debug, Auto;
    Series: Clone, Copy, Debug, Default, PartialEq, Eq, Auto;
    Severity: Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Display, Auto;
    Simulation: Send, Unpin;
    SpecResult: Clone, Debug, PartialEq, Auto;
    Stability: Clone, Copy, Debug, Auto;
    Stamps: Auto;
    Statistics: Clone, Copy, Debug, Default, PartialEq, Eq, AddAssign, Auto;
    SteadyState: Clone, Debug, Auto;
    Stretch<'static>: Unpin;
    Study: Send, Sync, Unpin;
    Tally: Clone, Debug, Auto;
    Time: Clone, Copy, Debug, Auto;
    Unit: Clone, Copy, Debug, PartialEq, Eq, Auto;
    Unknown: Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Auto;
    Values<'static>: Unpin;
    Verdict<'static>: Send, Sync, Unpin;
    Watch: Clone, Debug, Default, Auto;
    Waveform: Clone, Debug, Auto;
    WorstCase: Clone, Debug, Auto;
    Yield: Clone, Copy, Debug, Auto;
}

/// Generic code may rely on what the plug-in's traits demand.
#[allow(dead_code)]
fn demands<D: chargespice::plugin::Device, I: chargespice::plugin::Inspector>() {
    fn shared<T: Send + Sync + 'static>() {}
    fn cloned<T: Clone + Send + Sync>() {}
    shared::<(D, I)>();
    cloned::<(D::Mode, I)>();
    D::Mode::default();
}

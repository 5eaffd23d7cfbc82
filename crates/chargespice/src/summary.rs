//! What each charger and cell did in a transient.

use chargespice_chargers::{Gauges, Phase};
use chargespice_engine::Segment;
use chargespice_engine::plugin::Port;
use chargespice_netlist::Diagnostic;

use crate::assemble::{Assembled, PartInstance};

const HOUR: f64 = 3600.0;
/// In seconds. Anything shorter is the solver settling on a mode.
const SHORTEST_PHASE: f64 = 1e-6;

/// What one charger did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Charge {
    /// The element, such as `x1`.
    pub element: String,
    /// The part.
    pub part: String,
    /// Its phases, in order and without gaps.
    pub phases: Vec<PhaseSpan>,
    /// The die's highest temperature, in °C.
    pub peak_die_temperature: f64,
}

/// A stretch of time in one phase.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PhaseSpan {
    /// The phase.
    pub phase: Phase,
    /// When it began, in seconds.
    pub start: f64,
    /// When it ended.
    pub end: f64,
    /// The charge that the charger put out meanwhile, in ampere-hours.
    pub delivered: f64,
}

/// What one cell went through.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CellSummary {
    /// The element, such as `xb`.
    pub element: String,
    /// The cell.
    pub part: String,
    /// Its state of charge at the start and at the end.
    pub soc: (f64, f64),
    /// Its lowest and highest state of charge.
    pub soc_range: (f64, f64),
    /// Its terminal voltage at the start and at the end.
    pub voltage: (f64, f64),
    /// Its highest temperature, in °C.
    pub peak_temperature: f64,
}

impl Charge {
    /// The charge put out in all, in ampere-hours.
    pub fn delivered(&self) -> f64 {
        self.phases.iter().map(|span| span.delivered).sum()
    }

    /// Adds a stretch of time. A phase that was over in an instant gives way to the next.
    fn extend(&mut self, mut span: PhaseSpan) {
        let merges = |last: &mut PhaseSpan, phase| {
            last.phase == phase || last.end - last.start < SHORTEST_PHASE
        };
        while let Some(last) = self.phases.pop_if(|last| merges(last, span.phase)) {
            (span.start, span.delivered) = (last.start, last.delivered + span.delivered);
        }
        self.phases.push(span);
    }

    /// When a charge first ended, by its current or by its timer.
    pub fn terminated_at(&self) -> Option<f64> {
        self.first(Phase::Standby)
    }

    /// When a phase first began.
    pub fn first(&self, phase: Phase) -> Option<f64> {
        self.phases.iter().find(|span| span.phase == phase).map(|span| span.start)
    }
}

/// Builds the summaries from the segments of a transient.
pub(crate) struct Summariser {
    parts: Vec<PartInstance>,
    /// For each charger, a port and the factor that makes it the output current.
    currents: Vec<(Port, f64)>,
    pub charges: Vec<Charge>,
    pub cells: Vec<CellSummary>,
}

impl Summariser {
    pub fn new(assembled: &Assembled) -> Self {
        let current = |instance: &PartInstance| match instance.gauges {
            Gauges::Charger { current, .. } => Some(assembled.output(current)),
            Gauges::Cell { .. } => None,
        };
        Self {
            parts: assembled.parts.clone(),
            currents: assembled.parts.iter().filter_map(current).collect(),
            charges: Vec::new(),
            cells: Vec::new(),
        }
    }

    /// Warnings of cells that were taken beyond full or empty.
    pub fn doubts(&self) -> impl Iterator<Item = Diagnostic> {
        const MEASURED_SOC: std::ops::RangeInclusive<f64> = -0.005..=1.015;
        let cells = self.parts.iter().filter(|part| matches!(part.gauges, Gauges::Cell { .. }));
        cells.zip(&self.cells).filter_map(|(instance, cell)| {
            let (least, greatest) = cell.soc_range;
            let soc = [least, greatest].into_iter().find(|soc| !MEASURED_SOC.contains(soc))?;
            let how = if soc > 0.5 { "charged beyond full" } else { "discharged beyond empty" };
            let message =
                format!("{} is {how}, where its model rests on no measurement", cell.element);
            Some(Diagnostic::at(instance.span, message))
        })
    }

    fn begin(&mut self, x: &[f64]) {
        for PartInstance { element, part, gauges, .. } in &self.parts {
            let (element, part) = (element.clone(), part.name.clone());
            match *gauges {
                Gauges::Charger { die, .. } => {
                    self.charges.push(Charge {
                        element,
                        part,
                        phases: Vec::new(),
                        peak_die_temperature: x[die.index()],
                    });
                }
                Gauges::Cell { terminals, soc, temperature, .. } => {
                    let (soc, volts) = (
                        (x[soc.index()], x[soc.index()]),
                        x[terminals.plus.index()] - x[terminals.minus.index()],
                    );
                    let peak_temperature = x[temperature.index()];
                    self.cells.push(CellSummary {
                        element,
                        part,
                        soc,
                        soc_range: soc,
                        voltage: (volts, volts),
                        peak_temperature,
                    });
                }
            }
        }
    }

    pub fn feed(&mut self, segment: &Segment) {
        if segment.start == 0.0 {
            self.begin(segment.points()[0]);
        }
        let (mut charges, mut cells) =
            (self.charges.iter_mut().zip(&self.currents), self.cells.iter_mut());
        for instance in &self.parts {
            match instance.gauges {
                Gauges::Charger { phase, die, .. } => {
                    let (Some((charge, (port, siemens))), Some(phase)) =
                        (charges.next(), Phase::from_reading(segment.curve(phase).end))
                    else {
                        continue;
                    };
                    let (start, end) = (segment.start, segment.end);
                    let delivered = (segment.curve(port.plus).mean()
                        - segment.curve(port.minus).mean())
                        * siemens
                        * (end - start)
                        / HOUR;
                    charge.extend(PhaseSpan { phase, start, end, delivered });
                    charge.peak_die_temperature =
                        charge.peak_die_temperature.max(segment.curve(die).range().1);
                }
                Gauges::Cell { terminals, soc, temperature, .. } => {
                    let Some(cell) = cells.next() else { continue };
                    cell.soc.1 = segment.curve(soc).end;
                    cell.soc_range =
                        (cell.soc_range.0.min(cell.soc.1), cell.soc_range.1.max(cell.soc.1));
                    cell.voltage.1 =
                        segment.curve(terminals.plus).end - segment.curve(terminals.minus).end;
                    cell.peak_temperature =
                        cell.peak_temperature.max(segment.curve(temperature).range().1);
                }
            }
        }
    }
}

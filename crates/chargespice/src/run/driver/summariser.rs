//! Follows each charger and cell through a transient.

use chargespice_chargers::{Gauges, Phase};
use chargespice_engine::Segment;
use chargespice_engine::plugin::Port;
use chargespice_netlist::Diagnostic;

use crate::build::{Assembled, PartInstance};
use crate::results::{CellSummary, Charge, PhaseSpan};

const HOUR: f64 = 3600.0;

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
    pub fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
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

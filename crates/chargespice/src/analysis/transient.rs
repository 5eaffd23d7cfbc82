//! `.tran`.

use chargespice_chargers::Gauges;
use chargespice_engine::{Segment, Start, Transient};
use chargespice_netlist::{Diagnostic, statement};

use super::{Flow, Session};
use crate::summary::Summariser;
use crate::trace::Piece;

/// A step is written as this many rows at the least and at the most, so that straight lines
/// between the rows follow its curve, and a tiny `tstep` cannot flood the disk.
const ROWS_PER_STEP: (f64, f64) = (2.0, 16.0);
/// Unknowns stepped between two reports of progress.
const WORK_PER_REPORT: usize = 20_000;
/// The states of charge within which a cell is taken to be as it was measured.
const MEASURED_SOC: std::ops::RangeInclusive<f64> = -0.005..=1.015;

impl Session<'_, '_> {
    pub(super) fn transient(&mut self, tran: &statement::Transient) -> Flow {
        let assembled = &self.prepared.assembled;
        let spacing = if tran.step > 0.0 { tran.step } else { tran.stop / 1000.0 };
        let mut start = Start::new(spacing.min(tran.max_step).min(tran.stop / 1000.0));
        (start.max_step, start.skip_operating_point) = (tran.max_step, tran.uic);
        (start.initial, start.guesses) = (assembled.initial.clone(), assembled.guesses.clone());
        let mut transient = Transient::new(&assembled.circuit, &self.job.settings.solver, &start)?;

        let mut summariser = Summariser::new(&assembled.parts);
        let flow = self.integrate(&mut transient, tran, spacing, &mut summariser);
        self.run.statistics += transient.statistics();
        if let Some(chatter) = transient.chatter() {
            let (name, time) = (assembled.circuit.element_name(chatter.element), chatter.time);
            let message = format!(
                "from t = {time:.4e} s, {name} undoes its own switching, so it is left to chatter"
            );
            self.job.context.warn(
                Diagnostic::at(assembled.card(chatter.element), message)
                    .hint("give it some hysteresis"),
            );
        }
        let cells =
            assembled.parts.iter().filter(|part| matches!(part.gauges, Gauges::Cell { .. }));
        for (instance, cell) in cells.zip(&summariser.cells) {
            if let Some(soc) =
                [cell.soc_range.0, cell.soc_range.1].iter().find(|soc| !MEASURED_SOC.contains(soc))
            {
                let how =
                    if *soc > 0.5 { "charged beyond full" } else { "discharged beyond empty" };
                let message =
                    format!("{} is {how}, where its model rests on no measurement", cell.element);
                self.job.context.warn(Diagnostic::at(instance.span, message));
            }
        }
        self.run.charges.append(&mut summariser.charges);
        self.run.cells.append(&mut summariser.cells);
        flow
    }

    fn integrate(
        &mut self,
        transient: &mut Transient,
        tran: &statement::Transient,
        spacing: f64,
        summariser: &mut Summariser,
    ) -> Flow {
        let steps_per_report =
            WORK_PER_REPORT / self.prepared.assembled.circuit.signals().len() + 1;
        while transient.time() < tran.stop {
            self.progress(transient.time() / tran.stop)?;
            for _ in 0..steps_per_report {
                let segment = transient.step(tran.stop)?;
                self.meter.feed(&Piece::of(&segment));
                summariser.feed(&segment);
                if self.has_tables() && segment.end > tran.start {
                    self.emit_segment(&segment, tran.start, spacing)?;
                }
                if segment.end >= tran.stop {
                    break;
                }
            }
        }
        Ok(())
    }

    fn emit_segment(&mut self, segment: &Segment, from: f64, spacing: f64) -> Flow {
        let (piece, length) = (Piece::of(segment), segment.end - segment.start);
        let first = ((from - segment.start) / length).max(0.0);
        if segment.start <= from {
            self.emit(&piece, first)?;
        }
        let rows = if segment.is_restart {
            1.0
        } else {
            (length / spacing).ceil().clamp(ROWS_PER_STEP.0, ROWS_PER_STEP.1)
        };
        let fractions = (1..=rows as u32).map(|row| f64::from(row) / rows);
        fractions
            .filter(|&fraction| fraction > first)
            .try_for_each(|fraction| self.emit(&piece, fraction))
    }
}

//! `.tran`: step by step, or as an envelope.

use chargespice_engine::{Checkpoint, Envelope, Failure, Replay, Transient};
use chargespice_netlist::statement::{self, Inspection};

use super::checks::Checks;
use super::driver::{self, Driver};
use super::gauge::CycleGauge;
use super::{Flow, Session};
use crate::settings::Switching;
use crate::summary::Summariser;
use crate::trace::Piece;

/// A step is written as this many rows at the least and at the most, so that straight lines
/// between the rows follow its curve, and a tiny `tstep` cannot flood the disk.
const ROWS_PER_STEP: (f64, f64) = (2.0, 16.0);

/// The fractions of a step at which to write rows, from the time `from` on.
pub(super) fn rows_of(
    piece: &Piece,
    is_restart: bool,
    from: f64,
    spacing: f64,
) -> impl Iterator<Item = f64> + use<> {
    let length = piece.end - piece.start;
    let first =
        if piece.end > from { ((from - piece.start) / length).max(0.0) } else { f64::INFINITY };
    let rows = if is_restart {
        1.0
    } else {
        (length / spacing).ceil().clamp(ROWS_PER_STEP.0, ROWS_PER_STEP.1)
    };
    let later = (1..=rows as u32)
        .map(move |row| f64::from(row) / rows)
        .filter(move |&fraction| fraction > first);
    (piece.start <= from && from < piece.end).then_some(first).into_iter().chain(later)
}

impl<'a> Session<'_, 'a> {
    pub(super) fn transient(&mut self, tran: &statement::Transient) -> Flow {
        let assembled = &self.prepared.assembled;
        let (spacing, start) = (driver::spacing(tran), driver::start(tran, assembled));
        let begin = || Transient::new(&assembled.circuit, &self.job.settings.solver, &start);
        let mut checks = Checks::new(&assembled.circuit);
        let mut driver = match self.prepared.is_envelope {
            false if matches!(self.job.settings.switching, Switching::Cycle) => {
                Driver::Steps(Box::new(begin()?))
            }
            false => Replay::new(Box::new(begin()?))
                .map_or_else(Driver::Steps, |replay| Driver::Replay(Box::new(replay))),
            true => {
                let gauge = self.gauge(&mut checks);
                Driver::Envelope(Box::new(Envelope::new(begin()?, &gauge)), gauge)
            }
        };

        let mut summariser = Summariser::new(assembled);
        let result = self.integrate(&mut driver, tran, spacing, (&mut summariser, &mut checks));
        let work = driver.transient().statistics();
        self.run.statistics += work;
        if work.replayed_cycles > 0 {
            self.observer.note(&format!("the circuit settles, so {} cycles repeat a simulated one; `.options switching=cycle` solves each", work.replayed_cycles));
        }
        let doubts =
            driver.doubts(assembled, self.prepared.analysis.span).chain(summariser.doubts());
        doubts.for_each(|doubt| self.job.context.warn(doubt));
        self.run.charges.append(&mut summariser.charges);
        self.run.cells.append(&mut summariser.cells);
        if let (Ok(_), Driver::Steps(transient)) = (&result, &mut driver) {
            checks.look_ahead(transient);
        }
        self.keep_findings(assembled, checks.conclude(), |finding| finding);
        let checkpoints = result?;
        self.meter.complete();
        let looks = checkpoints
            .into_iter()
            .map(|(inspection, checkpoint)| Ok((inspection, checkpoint, begin()?)));
        self.inspect(looks.collect::<Result<_, Failure>>()?)
    }

    /// Has every waveform that is measured or plotted followed within the cycles.
    fn gauge(&mut self, checks: &mut Checks) -> CycleGauge<'a> {
        let (mut traces, unknowns) =
            (self.meter.followed().to_vec(), self.prepared.assembled.circuit.signals().len());
        for table in self.plotted.iter_mut().chain(self.printed.iter_mut().map(|(table, _)| table))
        {
            table.follow_within_cycles(&mut traces, unknowns);
        }
        let recorded = self.recorder.iter_mut().flat_map(|recorder| recorder.traces());
        recorded
            .chain(checks.traces())
            .for_each(|trace| trace.follow_within_cycles(&mut traces, unknowns));
        CycleGauge(traces)
    }

    /// Runs to the end, and gives the state at each moment that is to be inspected.
    fn integrate(
        &mut self,
        driver: &mut Driver,
        tran: &statement::Transient,
        spacing: f64,
        (summariser, checks): (&mut Summariser, &mut Checks),
    ) -> Result<Vec<(&'a Inspection, Checkpoint)>, super::Halt> {
        let time_of = |inspection: &Inspection| inspection.time.unwrap_or(tran.stop);
        let mut waiting: Vec<_> = self.prepared.inspections.iter().collect();
        waiting.sort_by(|a, b| time_of(b).total_cmp(&time_of(a)));
        let mut checkpoints = Vec::new();
        let steps_per_report = driver.steps_per_report(&self.prepared.assembled);
        for step in 0.. {
            let (time, reach) = driver.position();
            while let Some(inspection) = waiting.pop_if(|next| time_of(next) <= time + reach) {
                checkpoints.push((inspection, driver.transient().checkpoint()));
            }
            if time >= tran.stop {
                break;
            }
            if step % steps_per_report == 0 {
                self.progress(time / tran.stop)?;
            }
            let (segment, shape) =
                driver.step(waiting.last().map_or(tran.stop, |next| time_of(next)))?;
            // An envelope finishes its last cycle, which then stands for the time up to the stop.
            let piece = Piece { end: segment.end.min(tran.stop), shape, ..Piece::of(&segment) };
            self.meter.feed(&piece);
            summariser.feed(&segment);
            checks.feed(&segment, &piece);
            if self.has_tables() {
                rows_of(&piece, segment.is_restart, tran.start, spacing)
                    .try_for_each(|fraction| self.emit(&piece, fraction))?;
            }
        }
        checkpoints.sort_by_key(|(inspection, _)| inspection.span);
        Ok(checkpoints)
    }
}

//! `.tran`: step by step, or as an envelope.

use chargespice_chargers::Gauges;
use chargespice_engine::{Checkpoint, Envelope, Failure, Segment, Start, Transient};
use chargespice_netlist::Diagnostic;
use chargespice_netlist::statement::{self, Inspection};

use super::checks::Checks;
use super::gauge::CycleGauge;
use super::{Flow, Session};
use crate::summary::Summariser;
use crate::trace::{Piece, Shape};

/// A step is written as this many rows at the least and at the most, so that straight lines
/// between the rows follow its curve, and a tiny `tstep` cannot flood the disk.
const ROWS_PER_STEP: (f64, f64) = (2.0, 16.0);
/// Unknowns stepped between two reports of progress.
const WORK_PER_REPORT: usize = 20_000;
/// The states of charge within which a cell is taken to be as it was measured.
const MEASURED_SOC: std::ops::RangeInclusive<f64> = -0.005..=1.015;

enum Driver<'a> {
    Steps(Box<Transient>),
    Envelope(Box<Envelope>, CycleGauge<'a>),
}

impl Driver<'_> {
    fn transient(&self) -> &Transient {
        match self {
            Self::Steps(transient) => transient,
            Self::Envelope(envelope, _) => envelope.transient(),
        }
    }

    /// The time reached, and how near a later one must be to count as reached too.
    fn position(&self) -> (f64, f64) {
        match self {
            Self::Steps(transient) => (transient.time(), 0.0),
            Self::Envelope(envelope, _) => (envelope.time(), envelope.period().unwrap_or(0.0)),
        }
    }

    fn step(&mut self, until: f64) -> Result<(Segment<'_>, Shape), Failure> {
        match self {
            Self::Steps(transient) => Ok((transient.step(until)?, Shape::Parabolic)),
            Self::Envelope(envelope, gauge) => Ok((envelope.step(until, gauge)?, Shape::Envelope)),
        }
    }
}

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
        let spacing = if tran.step > 0.0 { tran.step } else { tran.stop / 1000.0 };
        let period = assembled.circuit.clock().map_or(f64::INFINITY, |clock| clock.period);
        let mut start = Start::new(
            tran.stop,
            spacing.min(tran.max_step).min(tran.stop / 1000.0).min(period / 100.0),
        );
        (start.max_step, start.skip_operating_point) = (tran.max_step, tran.uic);
        (start.initial, start.guesses) = (assembled.initial.clone(), assembled.guesses.clone());
        let begin = || Transient::new(&assembled.circuit, &self.job.settings.solver, &start);
        let mut checks = Checks::new(&assembled.circuit);
        let mut driver = match self.prepared.is_envelope {
            false => Driver::Steps(Box::new(begin()?)),
            true => {
                let gauge = self.gauge(&mut checks);
                Driver::Envelope(Box::new(Envelope::new(begin()?, &gauge)), gauge)
            }
        };

        let mut summariser = Summariser::new(assembled);
        let result = self.integrate(&mut driver, tran, spacing, (&mut summariser, &mut checks));
        self.run.statistics += driver.transient().statistics();
        self.warn_of_oscillation(&driver);
        self.warn_of_abuse(&summariser);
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
        let steps_per_report = if self.prepared.is_envelope {
            1
        } else {
            WORK_PER_REPORT / self.prepared.assembled.circuit.signals().len() + 1
        };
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

    fn warn_of_oscillation(&self, driver: &Driver) {
        let assembled = &self.prepared.assembled;
        if let Some(chatter) = driver.transient().chatter() {
            let (name, time) = (assembled.circuit.element_name(chatter.element), chatter.time);
            let message = format!(
                "from t = {time:.4e} s, {name} undoes its own switching, so it is left to chatter"
            );
            self.job.context.warn(
                Diagnostic::at(assembled.card(chatter.element), message)
                    .hint("give it some hysteresis"),
            );
        }
        if let Driver::Envelope(envelope, _) = driver
            && let Some(seen) = envelope.instability()
        {
            let message = format!(
                "at times from {:.4} s to {:.4} s there is no stable periodic orbit: a disturbance grows up to {:.2} times a cycle",
                seen.from, seen.to, seen.multiplier
            );
            let hint = "minima and maxima there come from real cycles, and means from the unstable orbit; .zoom shows the waveforms";
            self.job.context.warn(Diagnostic::at(self.prepared.analysis.span, message).hint(hint));
        }
    }

    fn warn_of_abuse(&self, summariser: &Summariser) {
        let cells = self
            .prepared
            .assembled
            .parts
            .iter()
            .filter(|part| matches!(part.gauges, Gauges::Cell { .. }));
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
    }
}

//! `.tran`: step by step, or as an envelope.

use std::ops::ControlFlow;

use chargespice_engine::{Basis, Checkpoint, Failure, Transient, Unresolved};
use chargespice_netlist::statement::{self, Snapshot};
use chargespice_notation::duration;

use super::{Flow, Halt, Session};
use crate::run::driver::{self, Driver, Step, caveats};
use crate::run::findings;
use crate::run::trace::{Followed, Piece};
use crate::run::workload::ForcedSteps;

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
        let (job, prepared) = (self.job, self.prepared);
        let assembled = &prepared.assembled;
        let begin = || driver::begin(job, tran, assembled);
        let followed = if prepared.method.rhythms.is_some() {
            self.followed_traces()
        } else {
            Followed::default()
        };
        let drive =
            |transient| Driver::new(transient, &prepared.method, assembled, followed.clone());
        let mut transient = begin()?;
        self.free_lead_in(&mut transient, tran)?;
        let mut driver = drive(transient);
        if let Some(checkpoint) = self.lead_in(&mut driver, tran)? {
            let mut transient = begin()?;
            transient.resume(&checkpoint);
            self.run.statistics += std::mem::replace(&mut driver, drive(transient)).statistics();
        }

        let mut first_leap = None;
        let result = self.integrate(&mut driver, tran, &mut first_leap);
        let work = driver.statistics();
        self.run.statistics += work;
        if work.replayed_cycles > 0 {
            self.observer.note(&format!(
                "the circuit settles, so {} cycles repeat a simulated one; \
                 `.options switching=cycle` solves each",
                work.replayed_cycles
            ));
        }
        driver
            .warnings(assembled, prepared.analysis.span)
            .for_each(|warning| job.context.warn(warning));
        if result.is_ok() {
            driver.look_ahead();
        }
        findings::merge(
            &mut self.run.findings,
            driver.findings(assembled, job.netlist, prepared.analysis.span),
        );
        driver.summariser.finish(assembled, self.run);
        if let Some(time) = first_leap.filter(|_| driver::needs_every_period(job)) {
            let finding = caveats::unresolved(
                Unresolved::Cycles { time },
                job.netlist,
                prepared.analysis.span,
            );
            findings::merge(&mut self.run.findings, [finding]);
        }
        let checkpoints = result?;
        self.meter.complete();
        let starts = checkpoints
            .into_iter()
            .map(|(snapshot, checkpoint)| Ok((snapshot, checkpoint, begin()?)));
        self.take_snapshots(starts.collect::<Result<_, Failure>>()?)
    }

    /// The state from which every cycle is solved, if earlier ones could be leapt over.
    fn lead_in(
        &mut self,
        driver: &mut Driver,
        tran: &statement::Transient,
    ) -> Result<Option<Checkpoint>, Halt> {
        let (job, prepared, mut flow) = (self.job, self.prepared, Ok(()));
        let Some(mut plan) = prepared.method.lead_in.clone() else { return Ok(None) };
        for step in 0.. {
            if driver.statistics().replayed_cycles > 0 {
                return Ok(None);
            } else if driver.position().0 >= plan.patience {
                break;
            } else if step % driver.steps_per_report() == 0 {
                self.progress(0.0)?;
            }
            driver.step(tran.stop)?;
        }
        let checkpoint = driver::lead_in(&mut plan, job, tran, &prepared.assembled, |time| {
            self.report_lead_in(time / tran.stop, &mut flow)
        });
        self.run.statistics += plan.statistics;
        if checkpoint.is_some() {
            self.note_lead_in(tran);
        }
        flow.map(|()| checkpoint)
    }

    /// Takes a circuit with a rhythm of its own towards the start time, by leaps where it can.
    fn free_lead_in(&mut self, transient: &mut Transient, tran: &statement::Transient) -> Flow {
        let (Some(plan), mut flow) = (self.prepared.method.free_lead_in, Ok(())) else {
            return Ok(());
        };
        plan.take(transient, |time| self.report_lead_in(time / tran.stop, &mut flow))?;
        if transient.statistics().leaps > 0 {
            self.note_lead_in(tran);
        }
        flow
    }

    /// Keeps in `flow` the reason to stop, if there is one.
    fn report_lead_in(&mut self, share: f64, flow: &mut Flow) -> ControlFlow<()> {
        if flow.is_ok() {
            *flow = self.progress(share);
        }
        if flow.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    fn note_lead_in(&mut self, tran: &statement::Transient) {
        self.observer.note(&format!(
            "cycles before the start time, {}, are leapt over; `.options switching=cycle` solves each",
            duration(tran.start)
        ));
    }

    fn note_averaging(&mut self, time: f64, period: f64) {
        self.run.is_envelope = true;
        if !self.prepared.is_envelope() {
            self.observer.note(&format!(
                "at times from {} on, waveforms are averages over a rhythm, at first of {}; .zoom shows real cycles",
                duration(time),
                duration(period)
            ));
        }
    }

    /// Has every waveform that is measured or plotted followed within the cycles.
    fn followed_traces(&mut self) -> Followed<'a> {
        let (mut traces, unknowns) =
            (self.meter.followed().clone(), self.prepared.assembled.circuit.signals().len());
        for table in self.plotted.iter_mut().chain(self.printed.iter_mut().map(|(table, _)| table))
        {
            table.follow_within_cycles(&mut traces, unknowns);
        }
        let recorded = self.recorder.iter_mut().flat_map(|recorder| recorder.traces());
        recorded.for_each(|trace| trace.follow_within_cycles(&mut traces, unknowns));
        traces
    }

    /// Runs to the end, and gives the state at the time of each snapshot.
    fn integrate(
        &mut self,
        driver: &mut Driver,
        tran: &statement::Transient,
        first_leap: &mut Option<f64>,
    ) -> Result<Vec<(&'a Snapshot, Checkpoint)>, Halt> {
        let time_of = |snapshot: &Snapshot| snapshot.time.unwrap_or(tran.stop);
        let mut waiting: Vec<_> = self.prepared.snapshots.iter().collect();
        waiting.sort_by(|a, b| time_of(b).total_cmp(&time_of(a)));
        let mut checkpoints = Vec::new();
        let spacing = tran.spacing();
        let mut forced = ForcedSteps::new(
            self.prepared.analysis,
            &self.prepared.method,
            &self.prepared.assembled,
        );
        for step in 0.. {
            let (time, reach) = driver.position();
            while let Some(snapshot) = waiting.pop_if(|next| time_of(next) <= time + reach) {
                checkpoints.push((snapshot, driver.checkpoint()));
            }
            if time >= tran.stop {
                break;
            }
            if step % driver.steps_per_report() == 0 {
                driver.forecast().iter().for_each(|note| self.observer.note(note));
                forced
                    .iter_mut()
                    .try_for_each(|forced| forced.review(time, driver.statistics()))
                    .map_err(Halt::Input)?;
                self.progress(time / tran.stop)?;
            }
            driver.meet(|| self.meter.demands(time));
            let Step { piece, is_restart, basis } =
                driver.step(waiting.last().map_or(tran.stop, |next| time_of(next)))?;
            // An envelope finishes its last cycle, which then stands for the time up to the stop.
            let piece = Piece { end: piece.end.min(tran.stop), ..piece };
            match basis {
                Basis::Envelope(Some(_)) => self.meter.feed_cycle_mean(&piece),
                _ => self.meter.feed(&piece),
            }
            if let (Basis::Sample(sample), None) = (basis, &first_leap) {
                *first_leap = Some(piece.start);
                self.note_averaging(piece.start, sample.period());
            }
            if self.has_tables() {
                rows_of(&piece, is_restart, tran.start, spacing)
                    .try_for_each(|fraction| self.emit(&piece, fraction))?;
            }
        }
        checkpoints.sort_by_key(|(snapshot, _)| snapshot.span);
        Ok(checkpoints)
    }
}

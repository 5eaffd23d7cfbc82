//! One step of the envelope over many cycles: BDF2 on the change in each cycle.

use super::history::{Node, extend_linearly, interpolate};
use super::shooting::Shot;
use super::{Envelope, Gauge, Instability};
use crate::error::Failure;
use crate::plugin::Clock;
use crate::system::Pace;
use crate::transient::{Checkpoint, Parabola, Segment};
use crate::tuning::leap::*;

impl Envelope {
    /// Tries to leap from the last node to `limit` at most. On success the output is set.
    pub(super) fn leap(
        &mut self,
        clock: Clock,
        limit: f64,
        gauge: &dyn Gauge,
    ) -> Result<bool, Failure> {
        let from = self.transient.checkpoint();
        let Some(nodes) = self.history.nodes().cloned() else { return Ok(false) };
        let [t0, t1, t2] = nodes.each_ref().map(|node| node.tick);
        let len = from.x.len();
        let (mut base, mut start, mut predicted) = (vec![0.0; len], vec![0.0; len], vec![0.0; len]);
        let mut growth = MAX_GROWTH;
        loop {
            let (gap, wanted) = (limit - t2, self.next_leap.min(MAX_GROWTH * (t2 - t1)).floor());
            let cycles = if gap <= wanted { gap } else { wanted.min((0.5 * gap).ceil()) };
            if cycles < SHORTEST {
                self.transient.resume_at(&from, clock.tick(t2), &from.x);
                return Ok(false);
            }
            // The parabola through the last two ends and the new one must change over its last
            // cycle as the circuit does.
            let (tick, bend) = (t2 + cycles, (cycles - 1.0) / (t2 + cycles - t1));
            let reach = cycles / (1.0 + bend);
            for (i, base) in base.iter_mut().enumerate() {
                *base = nodes[2].x[i] + reach * bend * (nodes[2].x[i] - nodes[1].x[i]) / (t2 - t1);
            }
            // A parabola magnifies the nodes' scatter tenfold, which can make Newton's method fail.
            let guess =
                if self.tolerance.has_failed_lately() { extend_linearly } else { interpolate };
            guess(&nodes, |node| &node.x, tick - 1.0, &mut start);
            let relaxes_voltages = self.tolerance.fails_at_light_load(&nodes[2].output);
            if relaxes_voltages {
                start.copy_from_slice(&nodes[2].x);
            }
            interpolate(&nodes, |node| &node.output, tick, &mut predicted);
            let allowed = self.tolerance.for_leap(cycles * clock.period);
            let shot = Shot {
                from: &from,
                clock,
                tick: tick - 1.0,
                base: &base,
                lead: reach - 1.0,
                tolerance: &allowed,
                relaxes_voltages,
            };
            let solved = self.shooter.solve(&mut self.transient, &shot, &mut start);
            self.tolerance.note_solution(solved.is_some());

            // Milne's device: the miss of the prediction is a multiple of the step's own error.
            let own_share = reach / (reach + tick - t0);
            let misses = self
                .shooter
                .means
                .iter()
                .zip(&predicted)
                .zip(&allowed)
                .map(|((mean, guess), allowed)| (mean - guess).abs() / allowed);
            let error = solved.map(|_| misses.fold(0.0, f64::max) * own_share);
            let factor = error.map_or(AFTER_DIVERGENCE, |error| {
                (SAFETY / error.cbrt()).clamp(MAX_SHRINK, growth)
            });
            self.next_leap = cycles * factor;
            if error.is_some_and(|error| error <= 1.0) {
                if cycles <= THIRD_ORDER_GROWTH * (t2 - t1) && !self.tolerance.has_failed_lately() {
                    interpolate(&nodes, |node| &node.x, tick, &mut predicted);
                    let end = self.shooter.end.clone();
                    self.shooter.shift_base(shot.lead, |i| own_share * (predicted[i] - end[i]));
                }
                self.accept_leap(clock, tick, &from, gauge)?;
                return Ok(true);
            }
            // Real cycles near an unstable orbit scatter too much to leap from; Euler leaps do not.
            if solved.is_some() && self.shooter.largest_multiplier() >= UNSTABLE_MULTIPLIER {
                (self.unstable_orbit, self.pause) = (Some(self.shooter.end.clone()), (0, 0));
            }
            self.transient.system.statistics.rejected_leaps += 1;
            growth = 1.0;
        }
    }

    /// Takes the cycle just solved as a node, or goes only as far as an event before it.
    fn accept_leap(
        &mut self,
        clock: Clock,
        tick: f64,
        from: &Checkpoint,
        gauge: &dyn Gauge,
    ) -> Result<(), Failure> {
        self.transient.system.statistics.leaps += 1;
        let (arrival, mut node) = (self.transient.checkpoint(), self.node(tick, gauge));
        self.examine_stability(clock, &mut node, gauge)?;
        self.history.push(node);
        let Some(nodes) = self.history.nodes() else { return Ok(()) };
        let first = nodes[1].tick;
        let fill = |points: &mut [Vec<f64>; 3], last: f64| {
            interpolate(
                nodes,
                |node| &node.output,
                first + Parabola::INNER * (last - first),
                &mut points[1],
            );
            interpolate(nodes, |node| &node.output, last, &mut points[2]);
        };
        fill(&mut self.points, tick);

        let system = &mut self.transient.system;
        (system.epoch, system.pace) = (0.0, Pace::Slow);
        let segment = Segment::new(
            clock.tick(first),
            clock.tick(tick),
            false,
            self.points.each_ref().map(Vec::as_slice),
        );
        let event = self.events.locate(system, &segment);
        system.pace = Pace::All;
        let last = event.map_or(tick, |fraction| {
            (first + fraction * (tick - first)).ceil().clamp(first + 1.0, tick)
        });
        fill(&mut self.points, last);
        let mut x = arrival.x.clone();
        interpolate(nodes, |node| &node.x, last, &mut x);
        self.transient.resume_at(if last < tick { from } else { &arrival }, clock.tick(last), &x);
        self.tick = Some((clock, last));
        Ok(())
    }

    /// Tries the shortest leap by backward Euler, which needs no history. Real cycles would leave an
    /// unstable orbit, and no leap could then start from them.
    pub(super) fn leap_by_euler(&mut self, clock: Clock, tick: f64) -> bool {
        let (from, lead) = (self.transient.checkpoint(), SHORTEST - 1.0);
        let tolerance = &self.tolerance.for_leap(SHORTEST * clock.period);
        let shot = Shot {
            from: &from,
            clock,
            tick: tick + lead,
            base: &from.x,
            lead,
            tolerance,
            relaxes_voltages: false,
        };
        let mut guesses = [Some(from.x.clone()), self.unstable_orbit.clone()].into_iter().flatten();
        let is_solved = guesses
            .any(|mut guess| self.shooter.solve(&mut self.transient, &shot, &mut guess).is_some());
        if !is_solved {
            self.transient.resume_at(&from, clock.tick(tick), &from.x);
            return false;
        }
        let arrival = self.transient.checkpoint();
        self.transient.resume_at(&arrival, clock.tick(tick + SHORTEST), &self.shooter.end);
        if self.shooter.largest_multiplier() >= UNSTABLE_MULTIPLIER {
            self.unstable_orbit = Some(self.shooter.end.clone());
            self.instability.iter_mut().for_each(|seen| seen.to = clock.tick(tick));
        }
        true
    }

    /// An implicit step follows an unstable orbit as readily as a stable one. Its means are
    /// still those that the loops enforce, but the real ripple is only found by simulating it.
    fn examine_stability(
        &mut self,
        clock: Clock,
        node: &mut Node,
        gauge: &dyn Gauge,
    ) -> Result<(), Failure> {
        let largest = self.shooter.largest_multiplier();
        self.unstable_orbit = (largest >= UNSTABLE_MULTIPLIER).then(|| node.x.clone());
        if self.unstable_orbit.is_none() {
            return Ok(());
        }
        let settling = (FULL_GROWTH / largest.ln()).min(MAX_GROWING_CYCLES) as usize;
        let mut matters = false;
        for count in 0..settling + MEASURED_CYCLES {
            self.shooter.run_cycle(&mut self.transient, clock, node.tick + count as f64)?;
            if count >= settling {
                gauge.widen(&self.shooter.cycle, &mut node.output[node.x.len()..]);
                matters |= self.tolerance.currents_differ(&self.shooter.means, &node.output);
            }
        }
        if matters {
            let time = clock.tick(node.tick);
            let seen = self.instability.get_or_insert(Instability {
                from: time,
                to: time,
                multiplier: largest,
            });
            (seen.to, seen.multiplier) = (time, seen.multiplier.max(largest));
        }
        Ok(())
    }
}

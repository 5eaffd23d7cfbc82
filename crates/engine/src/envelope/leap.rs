//! One step of the envelope over many cycles: BDF2 on the change in each cycle.

use super::floquet::Floquet;
use super::history::{Node, extend_linearly, have_same_switches, interpolate};
use super::shooting::Shot;
use super::{Envelope, Gauge};
use crate::error::Failure;
use crate::plugin::Clock;
use crate::system::Pace;
use crate::transient::{Checkpoint, Parabola, Segment};
use crate::tuning::leap::*;
use crate::tuning::stability::LEAST_SHARE_LEFT;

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
            let (gap, wanted) = (
                limit - t2,
                self.next_leap
                    .min(MAX_GROWTH * (t2 - t1))
                    .min(self.unstable.longest_leap())
                    .floor(),
            );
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

            let factor = if solved.is_none() {
                AFTER_DIVERGENCE
            } else {
                // Milne's device: the miss of the prediction is a multiple of the step's own error.
                let own_share = reach / (reach + tick - t0);
                let misses = self.shooter.means.iter().zip(&predicted).zip(&allowed);
                let misses = misses.map(|((mean, guess), allowed)| (mean - guess).abs() / allowed);
                let miss = misses.fold(0.0, f64::max);
                interpolate(&nodes, |node| &node.x, tick, &mut predicted);
                let floquet = self.floquet(clock);
                let error = if self.tolerance.scatters(&self.shooter.means) {
                    miss * own_share
                } else {
                    let miss = miss.max(self.shooter.miss_of_end(&predicted, &allowed));
                    floquet.weigh(miss * own_share, cycles)
                };
                self.look_for_oscillation(&floquet, clock, cycles);
                self.unstable.note_divergence(floquet.divergence());
                let factor = (SAFETY / error.cbrt()).clamp(MAX_SHRINK, growth);
                if error <= 1.0 && cycles <= self.unstable.longest_leap() * MAX_GROWTH {
                    let may_correct = cycles <= THIRD_ORDER_GROWTH * (t2 - t1)
                        && !floquet.forbids_correction(cycles);
                    if may_correct && !self.tolerance.has_failed_lately() {
                        let end = self.shooter.end.clone();
                        self.shooter.shift_base(shot.lead, |i| own_share * (predicted[i] - end[i]));
                    }
                    let path = [nodes[1].clone(), nodes[2].clone(), self.node(tick, gauge)];
                    if !self.passes_event(clock, &path) {
                        self.next_leap = cycles * factor;
                        let [.., node] = path;
                        return self
                            .accept_leap(clock, node, &from, floquet.grows_fast(), gauge)
                            .map(|()| true);
                    }
                    AFTER_EVENT
                } else {
                    // Real cycles near an unstable orbit scatter too much to leap from; Euler leaps do not.
                    if floquet.grows_fast() && !self.unstable.is_on_trial() {
                        (self.unstable.orbit, self.pause) =
                            (Some(self.shooter.end.clone()), (0, 0));
                    }
                    factor
                }
            };
            self.next_leap = cycles * factor;
            self.transient.system.statistics.rejected_leaps += 1;
            growth = 1.0;
        }
    }

    /// The poles of the cycle just solved.
    pub(super) fn floquet(&self, clock: Clock) -> Floquet {
        let (now, duration) = (self.time(), self.transient.duration);
        let left = (duration - now).max(LEAST_SHARE_LEFT * duration);
        let cycles = (left / clock.period, (now - self.disturbed_at) / clock.period);
        Floquet::new(self.shooter.multipliers(), cycles, self.transient.tolerance().relative)
    }

    /// Whether something happens within the cycles between the last two of these nodes that only
    /// real cycles can place: a device switches differently.
    fn passes_event(&self, clock: Clock, path: &[Node; 3]) -> bool {
        let ([_, first, last], system) = (path, &self.transient.system);
        // The count of a busy device varies with ringing, so a brief leap need not place its change.
        let is_brief = (last.tick - first.tick) * clock.period < BRIEF * self.transient.duration;
        if !have_same_switches(&first.changes, &last.changes)
            || !is_brief && first.changes != last.changes
        {
            return true;
        }
        let mut x = last.x.clone();
        (1..GUARD_SAMPLES).any(|sample| {
            let tick = Parabola::line(first.tick, last.tick)
                .at(f64::from(sample) / f64::from(GUARD_SAMPLES));
            interpolate(path, |node| &node.x, tick, &mut x);
            system.idle_would_change(&x, clock.tick(tick))
        })
    }

    /// Takes the cycle just solved as a node, or goes only as far as an event before it.
    fn accept_leap(
        &mut self,
        clock: Clock,
        mut node: Node,
        from: &Checkpoint,
        grows_fast: bool,
        gauge: &dyn Gauge,
    ) -> Result<(), Failure> {
        self.transient.system.statistics.leaps += 1;
        let (arrival, tick) = (self.transient.checkpoint(), node.tick);
        self.tolerance.follow(&node.output[..node.x.len()], &self.shooter.ripples);
        self.unstable.orbit = (grows_fast && !self.unstable.is_on_trial()).then(|| node.x.clone());
        if self.unstable.orbit.is_some() {
            self.examine_fast_growth(clock, &mut node, gauge)?;
        }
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
}

//! The power that each element takes in over a cycle, from its own stamps on the circuit's nodes.

use crate::circuit::{Circuit, ElementId};
use crate::error::Failure;
use crate::plugin::Conditions;
use crate::system::{Pace, System};
use crate::transient::{Parabola, Transient};

/// An element's current into a node's equation, and its charge there.
type Share = (ElementId, usize, f64, f64);

/// Simulates a cycle from the transient's present state.
pub(super) fn over_cycle(transient: &mut Transient, period: f64) -> Result<Vec<f64>, Failure> {
    transient.tighten();
    let circuit = transient.system.circuit.clone();
    let mut powers = vec![0.0; circuit.element_names().count()];
    // A second system evaluates the elements one by one, in the modes of each step.
    let mut auditor = System::new(&circuit);
    (auditor.epoch, transient.system.pace) = (transient.system.epoch, Pace::Fast);
    let mut last: Option<(Vec<f64>, Vec<Share>)> = None;
    while transient.offset() < period {
        let segment = transient.advance(period)?;
        let (times, length) = (
            [Parabola::INNER, 1.0].map(|fraction| segment.time(fraction)),
            segment.end - segment.start,
        );
        let ([_, inner, end], is_restart) =
            (segment.points().map(<[f64]>::to_vec), segment.is_restart);
        auditor.set_modes(&transient.system.modes());
        let [at_inner, at_end] = [(&inner, times[0]), (&end, times[1])]
            .map(|(x, time)| shares(&mut auditor, &circuit, x, time));
        if let Some((start, at_start)) = &last {
            for ((first, middle), last) in at_start.iter().zip(&at_inner).zip(&at_end) {
                // Across a restart only the ends are solutions.
                let curve = |a, b, c| {
                    if is_restart { Parabola::line(a, c) } else { Parabola::through(a, b, c) }
                };
                let volts = curve(start[first.1], inner[first.1], end[first.1]);
                let (flow, charge) =
                    (curve(first.2, middle.2, last.2), curve(first.3, middle.3, last.3));
                powers[first.0.index()] +=
                    (length * volts.mean_product(&flow) + volts.integral_by(&charge)) / period;
            }
        }
        last = Some((end, at_end));
    }
    transient.system.pace = Pace::All;
    Ok(powers)
}

/// The shares of every element in the nodes that it stamps, always in the same order.
fn shares(auditor: &mut System, circuit: &Circuit, x: &[f64], time: f64) -> Vec<Share> {
    let equations = &circuit.0;
    // What flows within an element sums to nothing, so only the netlist's own nodes count.
    let is_node = |row: usize| row > 0 && equations.parts.signals.list[row].owner.is_none();
    let constant = equations.parts.element_terms.iter().filter(|term| is_node(term.row));
    let mut shares: Vec<Share> = constant
        .map(|term| (term.element, term.row, term.df * x[term.column], term.dq * x[term.column]))
        .collect();
    auditor.load_each(x, Conditions::at(time), |element, stamps| {
        shares.extend(
            (0..x.len())
                .filter(|&row| is_node(row))
                .map(|row| (element, row, stamps.f[row], stamps.q[row])),
        );
    });
    shares
}

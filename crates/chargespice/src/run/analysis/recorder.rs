//! Chooses the waveforms of an overview, and records them in bounded memory.

use chargespice_chargers::Gauges;
use chargespice_engine::plugin::{Port, Unknown};
use chargespice_engine::{Circuit, Quantity};
use chargespice_netlist::Span;

use super::Prepared;
use crate::results::{Analysis, Overview, PlotHeader, Role, Unit, Waveform};
use crate::run::job::Job;
use crate::run::trace::{self, Piece, Trace, phasor, unit_of};

const MAX_WAVEFORMS: usize = 24;
/// Waveforms that nothing asks for are added up to this number.
const FILLED_TO: usize = 16;
const POINTS: usize = 6000;

pub(super) struct Recorder {
    overview: Overview,
    /// Each waveform's source, and the factor on it.
    sources: Vec<(Trace<'static>, f64)>,
}

type Choice = (String, Role, Unit, Port, f64);

/// What tells the story of a charge.
fn of_parts(prepared: &Prepared) -> Vec<Choice> {
    let mut chosen = Vec::new();
    for instance in &prepared.assembled.parts {
        let name = instance.element.to_uppercase();
        let mut add = |what: &str, role, unit, (port, factor)| {
            chosen.push((format!("{name} {what}"), role, unit, port, factor))
        };
        match instance.gauges {
            Gauges::Charger { current, die, vcc, bat, .. } => {
                add("BAT", Role::Battery, Unit::Volts, (bat, 1.0));
                add("output", Role::Current, Unit::Amperes, prepared.assembled.output(current));
                add("die", Role::Temperature, Unit::Celsius, (die.into(), 1.0));
                add("VCC", Role::Supply, Unit::Volts, (vcc, 1.0));
            }
            Gauges::Cell { terminals, current, soc, temperature } => {
                add("voltage", Role::Battery, Unit::Volts, (terminals, 1.0));
                add("current", Role::Current, Unit::Amperes, (current.into(), 1.0));
                add("charge", Role::StateOfCharge, Unit::None, (soc.into(), 1.0));
                add("cell", Role::Temperature, Unit::Celsius, (temperature.into(), 1.0));
            }
        }
    }
    chosen
}

fn plain(circuit: &Circuit, port: Port) -> Choice {
    let signal = circuit.signal(port.plus);
    let name = match port.minus {
        Unknown::GROUND => signal.label(),
        minus => format!("v({},{})", signal.name, circuit.signal(minus).name),
    };
    (name, Role::Other, unit_of(signal.quantity), port, 1.0)
}

impl Recorder {
    pub fn new(job: &Job, prepared: &Prepared, header: PlotHeader) -> Self {
        let (circuit, analysis) = (&prepared.assembled.circuit, header.analysis);
        let mut wanted = if analysis == Analysis::Ac { Vec::new() } else { of_parts(prepared) };
        let is_slow = |role| matches!(role, Role::StateOfCharge | Role::Temperature);
        wanted.retain(|choice| {
            !(choice.4.is_nan() || analysis == Analysis::Zoom && is_slow(choice.1))
        });
        let has_charger = wanted.iter().any(|choice| choice.1 == Role::Supply);
        let named = job
            .statements
            .probes()
            .filter_map(|probe| trace::find(circuit, probe, Span::default()).ok());
        wanted.extend(named.map(|port| plain(circuit, port)));

        let mut signals: Vec<_> =
            circuit.signals().skip(1).filter(|(_, signal)| !signal.private).collect();
        signals.retain(|(_, signal)| {
            signal.quantity != Quantity::Number && !signal.name.contains('.')
        });
        let filled_to = if has_charger && analysis == Analysis::Transient { 0 } else { FILLED_TO };
        let wanted = wanted.into_iter().map(|choice| (choice, MAX_WAVEFORMS));
        let rest = signals.iter().map(|&(unknown, _)| (plain(circuit, unknown.into()), filled_to));
        let mut chosen: Vec<Choice> = Vec::new();
        for (choice, room) in wanted.chain(rest) {
            let is_flat = analysis == Analysis::Zoom && choice.2 == Unit::Celsius;
            if chosen.len() < room && !is_flat && chosen.iter().all(|known| known.3 != choice.3) {
                chosen.push(choice);
            }
        }
        let is_chosen = |unknown: Unknown| chosen.iter().any(|choice| choice.3 == unknown.into());
        let omitted = signals.iter().filter(|(unknown, _)| !is_chosen(*unknown)).count();

        let has_ripple = prepared.is_envelope() && analysis == Analysis::Transient;
        let (mut waveforms, mut sources) = (Vec::new(), Vec::new());
        for (name, role, unit, port, factor) in chosen {
            let roles = if analysis == Analysis::Ac {
                &[Role::Magnitude, Role::Angle][..]
            } else {
                &[role]
            };
            for &role in roles {
                let ripple = (has_ripple && matches!(unit, Unit::Volts | Unit::Amperes))
                    .then(Default::default);
                waveforms.push(Waveform {
                    name: name.clone(),
                    role,
                    unit,
                    values: Vec::new(),
                    ripple,
                });
                sources.push((Trace::of(port), factor));
            }
        }
        let (index, axis) = (header.index, header.columns[0].clone());
        let overview = Overview {
            analysis,
            index,
            axis,
            abscissa: Vec::new(),
            waveforms,
            omitted,
            is_thinned: false,
        };
        Self { overview, sources }
    }

    pub fn traces(&mut self) -> impl Iterator<Item = &mut Trace<'static>> {
        self.sources.iter_mut().map(|(trace, _)| trace)
    }

    pub fn read(&mut self, piece: &Piece, fraction: f64) {
        self.overview.abscissa.push(piece.abscissa(fraction));
        for (waveform, (trace, factor)) in self.overview.waveforms.iter_mut().zip(&self.sources) {
            let phasor =
                || trace.plain().map(|port| phasor(piece.points[2], port)).unwrap_or_default();
            waveform.values.push(match waveform.role {
                Role::Magnitude => 20.0 * phasor().norm().log10(),
                Role::Angle => {
                    let last = waveform.values.last().copied().unwrap_or(0.0);
                    last + (phasor().arg().to_degrees() - last + 180.0).rem_euclid(360.0) - 180.0
                }
                _ => factor * trace.at(piece, fraction),
            });
            for (side, extreme) in waveform.ripple.iter_mut().flatten().zip([0, 1]) {
                side.push(factor * trace.extremes(piece, fraction)[extreme]);
            }
        }
        if self.overview.abscissa.len() >= 16 * POINTS {
            self.overview.thin(4 * POINTS);
        }
    }

    pub fn finish(mut self) -> Overview {
        self.overview.thin(POINTS);
        self.overview
    }
}

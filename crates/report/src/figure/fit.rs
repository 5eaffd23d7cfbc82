//! The figure of a model beside a log.

use chargespice::Residual;

use super::{Figure, Panel, Scale, shortened};

const POINTS: usize = 300;

pub(crate) fn of_residual(residual: &Residual) -> Figure {
    let Residual { time, measured, modelled, .. } = residual;
    let errors: Vec<_> =
        modelled.iter().zip(measured).map(|(model, measured)| model - measured).collect();
    // Of each few points, the one with the largest error is shown.
    let places: Vec<_> = (0..time.len()).collect();
    let worst = |group: &[usize]| {
        group.iter().copied().max_by(|&a, &b| errors[a].abs().total_cmp(&errors[b].abs()))
    };
    let places: Vec<_> = places.chunks(time.len().div_ceil(POINTS)).filter_map(worst).collect();
    let picked = |values: &[f64]| Vec::from_iter(places.iter().map(|&place| values[place]));

    let (mut volts, mut error) = (
        Panel::new(Scale::plain("Voltage", "V", 1.0)),
        Panel::new(Scale::plain("Error", "mV", 1e-3)),
    );
    volts.add("measured", 0, &picked(measured));
    volts.add("model", 0, &picked(modelled));
    error.add("error", 0, &picked(&errors)).colour = super::COLOURS[7];
    let axis = Scale::fitting("time", "s", time[time.len() - 1]);
    Figure {
        title: shortened(&residual.name),
        abscissae: vec![picked(time).iter().map(|time| time / axis.size).collect()],
        axis,
        panels: vec![volts, error],
        ..Figure::default()
    }
}

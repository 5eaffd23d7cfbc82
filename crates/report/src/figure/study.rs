//! The figures of a Monte Carlo job.

use chargespice::Scatter;

use super::{Figure, Panel, Scale, shortened};
use crate::batch::Spec;

/// A measurement's histogram with its limits, unless it never varied.
pub(crate) fn histogram(name: &str, scatter: &Scatter, specs: &[Spec]) -> Option<Figure> {
    let ([(least, _), (greatest, _)], values) = (scatter.extremes()?, scatter.values());
    let count = (values.len() as f64).sqrt().clamp(5.0, 60.0) as usize;
    let width = Some((greatest - least) / count as f64)
        .filter(|width| width.is_normal() && *width > 1e-12 * greatest.abs())?;
    let mut counts = vec![0.0; count];
    values
        .iter()
        .for_each(|value| counts[(((value - least) / width) as usize).min(count - 1)] += 1.0);
    let mut panel = Panel::new(Scale::plain("Runs", "", 1.0));
    panel.add("runs", 0, &counts);

    let limits = specs
        .iter()
        .filter(|spec| spec.name == name)
        .flat_map(|spec| [("min", spec.min), ("max", spec.max)]);
    Some(Figure {
        title: shortened(name),
        axis: Scale::plain(name, "", 1.0),
        is_histogram: true,
        abscissae: vec![(0..count).map(|bin| least + (bin as f64 + 0.5) * width).collect()],
        panels: vec![panel],
        marks: limits.filter_map(|(side, limit)| Some((limit?, side.to_owned()))).collect(),
        ..Figure::default()
    })
}

//! An analysis's main waveforms, in a bounded number of points.

use super::{Analysis, Column, Unit};

/// The waveforms of one analysis that a report shows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Overview {
    /// The analysis.
    pub analysis: Analysis,
    /// Its place among those of the netlist, from 0.
    pub index: usize,
    /// What is on the horizontal axis.
    pub axis: Column,
    /// Its values. In a nested DC sweep they start again for each outer value.
    pub abscissa: Vec<f64>,
    /// The waveforms.
    pub waveforms: Vec<Waveform>,
    /// How many of the circuit's nodes and currents are left out.
    pub omitted: usize,
    /// Whether points were merged, keeping the extremes among them.
    pub is_thinned: bool,
}

/// One waveform of an overview.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Waveform {
    /// Such as `X1 BAT` or `v(out)`.
    pub name: String,
    /// What it tells.
    pub role: Role,
    /// What it measures.
    pub unit: Unit,
    /// A value for each of the abscissa's.
    pub values: Vec<f64>,
    /// In an envelope, the least and the greatest value within each cycle.
    pub ripple: Option<[Vec<f64>; 2]>,
}

/// What a waveform tells, in the order of a report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Role {
    /// A battery's voltage.
    Battery,
    /// A charger's or a cell's current.
    Current,
    /// A cell's state of charge, from 0 to 1.
    StateOfCharge,
    /// A die's or a cell's temperature.
    Temperature,
    /// A charger's supply.
    Supply,
    /// A phasor's size, in decibels.
    Magnitude,
    /// A phasor's angle, in degrees.
    Angle,
    /// Any other node or current.
    Other,
}

impl Overview {
    /// Merges neighbouring points until about `points` are left at most. Every waveform keeps its
    /// least and greatest value among those merged, in their order.
    pub fn thin(&mut self, points: usize) {
        let (len, groups) = (self.abscissa.len(), (points / 2).max(1));
        if len <= points.max(2) {
            return;
        }
        // Time is cut evenly, so that a burst of short steps does not crowd out the rest.
        let is_time = self.axis.unit == Unit::Seconds;
        let place = |index: usize| if is_time { self.abscissa[index] } else { index as f64 };
        let width = (place(len - 1) - place(0)) / groups as f64;
        let group = |index: &usize| ((place(*index) - place(0)) / width) as usize;
        let indices: Vec<_> = (0..len).collect();
        let groups: Vec<_> = indices.chunk_by(|a, b| group(a) == group(b)).collect();

        let ends = |group: &[usize]| [group[0], group[group.len() - 1]];
        type Pick<'a> = &'a dyn Fn(&[usize], &[f64]) -> [usize; 2];
        let merge = |values: &mut Vec<f64>, pick: Pick| {
            let kept =
                groups.iter().flat_map(|group| pick(group, values).into_iter().take(group.len()));
            *values = kept.map(|index| values[index]).collect();
        };
        let extremes = |group: &[usize], values: &[f64]| {
            let order = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
            let least = group.iter().copied().min_by(order).unwrap_or(group[0]);
            let greatest = group.iter().copied().max_by(order).unwrap_or(group[0]);
            [least.min(greatest), least.max(greatest)]
        };
        merge(&mut self.abscissa, &|group, _| ends(group));
        for Waveform { values, ripple, .. } in &mut self.waveforms {
            ripple.iter_mut().flatten().chain([values]).for_each(|values| merge(values, &extremes));
        }
        self.is_thinned = true;
    }
}

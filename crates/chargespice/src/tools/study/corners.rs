//! Each measurement's worst case, by climbing from corner to corner.
//!
//! Each value is tried alone at both limits. The search starts where those trials point, and moves
//! while changing one value, or all that helped, makes the measurement worse.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, RangeInclusive};

use super::{Sample, Study};
use crate::input::{Choice, Netlist};
use crate::results::{Diagnostic, Observer, SpecResult};

/// A change below this share of the climb so far is taken for the solver's noise.
const NEGLIGIBLE: f64 = 1e-3;

/// For each tolerance and then each range: −1 at its lower limit, 1 at its upper, 0 between.
type Positions = Vec<i8>;

/// The results of a worst-case search.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Corners {
    /// One for each measurement.
    pub cases: Vec<WorstCase>,
    /// The corners at which the solver failed, each with the reason.
    pub failures: Vec<(Corner, String)>,
    /// How many runs it took.
    pub runs: usize,
}

/// The extremes of one measurement.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WorstCase {
    /// The measurement's name.
    pub name: String,
    /// Where it is least.
    pub min: Option<Corner>,
    /// Where it is greatest.
    pub max: Option<Corner>,
    /// A corner at which it never happens, if one was met.
    pub never: Option<Corner>,
    /// Whether all of these meet its `.spec`, if it has one.
    pub passes: Option<bool>,
}

/// One board of the search.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Corner {
    /// The measurement there.
    pub value: Option<f64>,
    /// The values that are at a limit.
    pub settings: Vec<(String, f64)>,
}

struct Search<'a> {
    study: &'a Study,
    ranges: &'a [(String, RangeInclusive<f64>)],
    tried: BTreeMap<Positions, Sample>,
}

impl Study {
    /// Searches the tolerances' limits, and the ends of these `ranges`, whose names are those of
    /// [`Netlist::set`](crate::Netlist::set). An extreme between limits is not looked for.
    pub fn corners(&self, ranges: &[(String, RangeInclusive<f64>)]) -> Result<Corners, Diagnostic> {
        let mut search = Search { study: self, ranges, tried: BTreeMap::new() };
        let centre = vec![0; self.tolerances.len() + ranges.len()];
        if !ranges.is_empty() {
            search.netlist(&centre).run_with(&mut ())?;
        }
        search.try_all(std::slice::from_ref(&centre))?;
        let measurements = self.nominal().measurements.iter().enumerate();
        let mut extremes = Vec::new();
        for (index, _) in measurements.clone() {
            extremes
                .push([search.climb(&centre, index, -1.0)?, search.climb(&centre, index, 1.0)?]);
        }
        let cases = measurements.zip(extremes).map(|((index, measurement), extremes)| {
            let [min, max] = extremes.map(|found| {
                Some(search.corner(&found, Some(search.tried[&found].measurements[index]?)))
            });
            let missed = search.tried.iter().filter(|(_, sample)| {
                sample.failure.is_none() && sample.measurements[index].is_none()
            });
            let simplest = missed
                .map(|(positions, _)| positions)
                .min_by_key(|positions| positions.iter().filter(|&&side| side != 0).count());
            let never = simplest.map(|positions| search.corner(positions, None));
            let specs = self.nominal().specs.iter().filter(|spec| spec.name == measurement.name);
            let meets = |spec: &SpecResult| {
                let at = |corner: &Option<Corner>| {
                    SpecResult {
                        value: corner.as_ref().and_then(|corner| corner.value),
                        ..spec.clone()
                    }
                    .passes()
                };
                never.is_none() && at(&min) && at(&max)
            };
            let passes = specs.map(meets).reduce(|a, b| a && b);
            WorstCase { name: measurement.name.clone(), min, max, never, passes }
        });
        let failures = search.tried.iter().filter_map(|(positions, sample)| {
            Some((search.corner(positions, None), sample.failure.clone()?))
        });
        Ok(Corners {
            cases: cases.collect(),
            failures: failures.collect(),
            runs: search.tried.len(),
        })
    }
}

impl Search<'_> {
    fn climb(
        &mut self,
        centre: &Positions,
        measurement: usize,
        direction: f64,
    ) -> Result<Positions, Diagnostic> {
        let mut here = centre.clone();
        loop {
            let moves = (0..here.len()).flat_map(|index| [(index, -1), (index, 1)]);
            let moves: Vec<_> = moves.filter(|&(index, side)| here[index] != side).collect();
            let after = |moves: &[(usize, i8)]| {
                let mut positions = here.clone();
                moves.iter().for_each(|&(index, side)| positions[index] = side);
                positions
            };
            self.try_all(&moves.chunks(1).map(after).collect::<Vec<_>>())?;

            let height = |search: &Self, positions: &Positions| {
                search.tried[positions].measurements[measurement]
                    .map_or(f64::MIN, |value| direction * value)
            };
            let mut helpful: Vec<_> =
                moves.iter().map(|&one| (height(self, &after(&[one])), one)).collect();
            helpful.sort_by(|a, b| a.0.total_cmp(&b.0));
            let (now, best) = (height(self, &here), helpful.last().map_or(f64::MIN, |best| best.0));
            let start = Some(height(self, centre)).filter(|&start| start > f64::MIN);
            let noise = start.map_or(0.0, |start| NEGLIGIBLE * (best - start).abs());
            let helpful: Vec<_> = helpful
                .iter()
                .filter(|(height, _)| *height > now + noise)
                .map(|&(_, one)| one)
                .collect();
            let Some(&single) = helpful.last() else { return Ok(here) };
            let together = after(&helpful);
            self.try_all(std::slice::from_ref(&together))?;
            here = if height(self, &together) >= best { together } else { after(&[single]) };
        }
    }

    fn try_all(&mut self, corners: &[Positions]) -> Result<(), Diagnostic> {
        let new: Vec<_> =
            corners.iter().filter(|corner| !self.tried.contains_key(*corner)).collect();
        let simulate = |positions: &Positions, observer: &mut dyn Observer| {
            let named = self.study.tolerances.iter().cloned().zip(positions.iter().copied());
            self.study.simulate(
                &self.netlist(positions),
                0,
                Choice::Positions(named.collect()),
                observer,
            )
        };
        let mut samples = Vec::new();
        let _ = self.study.in_order(new.iter().copied(), simulate, |sample| {
            samples.push(sample);
            ControlFlow::<()>::Continue(())
        })?;
        self.tried.extend(new.into_iter().cloned().zip(samples));
        Ok(())
    }

    fn range_values(&self, positions: &Positions) -> impl Iterator<Item = (&String, f64)> {
        let sides = positions[self.study.tolerances.len()..].iter();
        self.ranges.iter().zip(sides).map(|((name, range), side)| {
            let (low, high) = (*range.start(), *range.end());
            (name, [low, 0.5 * (low + high), high][(side + 1) as usize])
        })
    }

    fn netlist(&self, positions: &Positions) -> Netlist {
        let mut netlist = self.study.netlist.clone();
        self.range_values(positions).for_each(|(name, value)| netlist.set(name, value));
        netlist
    }

    fn corner(&self, positions: &Positions, value: Option<f64>) -> Corner {
        let drawn = self.study.tolerances.iter().zip(&self.tried[positions].drawn).zip(positions);
        let drawn = drawn
            .filter(|(_, side)| **side != 0)
            .filter_map(|((name, value), _)| Some((name, (*value)?)));
        let settings = self.range_values(positions).chain(drawn);
        Corner {
            value,
            settings: settings.map(|(name, value)| (name.to_lowercase(), value)).collect(),
        }
    }
}

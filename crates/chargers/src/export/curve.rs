//! A cell's open-circuit voltage as a table of straight lines, which every SPICE has.

use super::text::{number, wrapped};
use crate::cell::Ocv;

/// How far a line may be from the curve, in volts.
const TOLERANCE: f64 = 1e-4;
/// The further share allowed of how far a wall has gone beyond the table.
const WALL_TOLERANCE: f64 = 0.01;
/// Bounds the table's length, whatever the cell file holds.
const MOST_HALVINGS: u32 = 8;

/// The functions `ocv` and its inverse `soc_at`, and the bounds of both.
pub(super) fn functions(table: &[(f64, f64)]) -> String {
    let ocv = Ocv::new(table);
    let (bottom, top) = ocv.bounds;
    let mut socs = vec![bottom];
    for end in table.iter().map(|knot| knot.0).chain([top]) {
        extend(&mut socs, &ocv, end, MOST_HALVINGS);
    }
    let points = || socs.iter().map(|&soc| [soc, ocv.volts(soc).max(0.0)].map(rounded));
    [
        "* The open-circuit voltage by the state of charge, and the other way round\n".to_owned(),
        format!(
            ".param soc_bottom={} soc_top={} v_top={}\n",
            rounded(bottom),
            rounded(top),
            rounded(ocv.highest())
        ),
        function("ocv", points()),
        function("soc_at", points().map(|[soc, volts]| [volts, soc])),
    ]
    .concat()
}

/// Adds states of charge up to `end`, so that straight lines between them follow the curve.
fn extend(socs: &mut Vec<f64>, ocv: &Ocv, end: f64, halvings: u32) {
    let start = socs[socs.len() - 1];
    let is_near = |share: f64| {
        let soc = start + share * (end - start);
        let line = ocv.volts(start) + share * (ocv.volts(end) - ocv.volts(start));
        let beyond = (ocv.volts(soc) - ocv.volts(soc.clamp(0.0, 1.0))).abs();
        (line - ocv.volts(soc)).abs() <= TOLERANCE + WALL_TOLERANCE * beyond
    };
    if halvings == 0 || (1..10).all(|tenth| is_near(f64::from(tenth) / 10.0)) {
        return socs.push(end);
    }
    extend(socs, ocv, 0.5 * (start + end), halvings - 1);
    extend(socs, ocv, end, halvings - 1);
}

fn rounded(value: f64) -> String {
    number((value * 1e7).round() / 1e7)
}

fn function(name: &str, points: impl Iterator<Item = [String; 2]>) -> String {
    let mut points: Vec<_> = points.collect();
    // A table's inputs must rise, also after rounding.
    points.dedup_by(|next, last| next[0] == last[0]);
    let pairs: Vec<_> = points.iter().map(|point| point.join(",")).collect();
    let items = pairs.join(", ") + ")}";
    format!(".func {name}(x) {{pwl(x,\n{}", wrapped("+", &items.split(' ').collect::<Vec<_>>()))
}

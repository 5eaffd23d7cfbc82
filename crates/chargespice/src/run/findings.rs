//! Gives findings their place in the netlist, and keeps each once.

use std::cmp::Reverse;

use chargespice_engine::plugin::Reported;
use chargespice_netlist::Diagnostic;

use crate::build::Assembled;
use crate::input::Netlist;
use crate::results::Finding;

/// What the inspectors reported, in the order of time.
pub(super) fn locate(
    mut reported: Vec<Reported>,
    assembled: &Assembled,
    netlist: &Netlist,
) -> Vec<Finding> {
    reported.sort_by(|a, b| a.time.total_cmp(&b.time));
    let locate = |Reported { element, code, severity, time, message }| {
        let place = netlist.locate(Diagnostic::at(assembled.card(element), "")).place;
        let element = assembled.circuit.element_name(element).to_owned();
        Finding { code, severity, element, time: Some(time), message, place }
    };
    reported.into_iter().map(locate).collect()
}

/// Of a fault that several analyses or points find, the first is kept, unless it is a transient
/// that comes later.
pub(super) fn merge(known: &mut Vec<Finding>, found: impl IntoIterator<Item = Finding>) {
    let mut new = Vec::new();
    for finding in found {
        let is_same =
            |known: &Finding| known.code == finding.code && known.element == finding.element;
        known.retain(|known| !(is_same(known) && known.time.is_none() && finding.time.is_some()));
        if !known.iter().any(is_same) {
            new.push(finding);
        }
    }
    known.append(&mut new);
}

pub(super) fn put_errors_first(findings: &mut [Finding]) {
    findings.sort_by_key(|finding| Reverse(finding.severity));
}

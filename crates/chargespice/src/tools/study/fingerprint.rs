//! The hash by which a stored job knows its netlist. It is part of the job's format.

use siphasher::sip::SipHasher13;

use super::Study;

/// The hash covers the parts' descriptions. Each line has one that has been reworded, a tab, and the
/// words that stored jobs hashed.
const HASHED_WORDING: &str = include_str!("hashed_wording.tsv");

impl Study {
    /// A hash of the netlist's files, its overrides and the parts that it uses.
    pub fn fingerprint(&self) -> u64 {
        let run = self.nominal();
        let chargers = run.charges.iter().map(|charge| &charge.part);
        let used = chargers.chain(run.cells.iter().map(|cell| &cell.part));
        let parts: Vec<_> = used.map(|name| self.netlist.parts.find(name).ok()).collect();
        let mut parts = format!("{parts:?}");
        for (shown, hashed) in HASHED_WORDING.lines().filter_map(|line| line.split_once('\t')) {
            parts = parts.replace(&format!("{shown:?}"), &format!("{hashed:?}"));
        }
        let texts: Vec<_> = self.netlist.deck.sources.files().map(|(_, text)| text).collect();
        let all = format!("{texts:?} {:?} {parts}", self.netlist.overrides);
        SipHasher13::new().hash(all.as_bytes())
    }
}

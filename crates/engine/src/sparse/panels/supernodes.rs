//! Groups the pivots of a sequence into runs that share their pattern, and lays out their cells.

use std::ops::Range;

use super::LANES;

/// Consecutive pivots whose rows of `U`, and columns of `L`, have one pattern.
///
/// Its panel has a line of `U` and a line of `L` for each pivot. A line starts with the border,
/// and goes on with the later pivots, last first, so what a pivot acts on is a prefix of it.
#[derive(Clone, Copy)]
pub(super) struct Supernode {
    pub first: usize,
    pub pivots: usize,
    /// How many pivots beyond its own it touches.
    pub border: usize,
    /// Where its places start in [`Supernodes::members`].
    pub members: usize,
    /// The first chunk of its lines of `U`, or of `L`.
    pub panel: usize,
}

impl Supernode {
    pub fn len(&self) -> usize {
        self.border + self.pivots
    }

    /// The chunks in a line.
    pub fn width(&self) -> usize {
        self.len().div_ceil(LANES)
    }
}

/// The factors' structure, for the pattern made symmetric.
pub(super) struct Supernodes {
    pub list: Vec<Supernode>,
    /// For each supernode, the place in the pivot order of each position in its lines.
    pub members: Vec<u32>,
    /// The chunks of `U`. Those of `L` follow.
    pub chunks: usize,
    /// The supernode of each pivot.
    owners: Vec<u32>,
}

impl Supernodes {
    /// From the entries' `places` in pivot order. Gives up beyond `most_cells`.
    pub fn find(
        size: usize,
        places: impl Iterator<Item = (usize, usize)>,
        most_cells: usize,
    ) -> Option<Self> {
        // Each pivot's later neighbours. Eliminating it hands them on to the first of them.
        let mut later = vec![Vec::new(); size];
        for (row, column) in places.filter(|(row, column)| row != column) {
            later[row.min(column)].push(row.max(column) as u32);
        }
        let mut cells = 0;
        for pivot in 0..size {
            let (done, rest) = later.split_at_mut(pivot + 1);
            let own = &mut done[pivot];
            own.sort();
            own.dedup();
            cells += 2 * own.len() + 1;
            if cells > most_cells {
                return None;
            }
            if let Some((&parent, others)) = own.split_first() {
                rest[parent as usize - pivot - 1].extend(others);
            }
        }

        let mut found =
            Self { list: Vec::new(), members: Vec::new(), chunks: 0, owners: Vec::new() };
        for run in runs(&later) {
            found.owners.resize(run.end, found.list.len() as u32);
            let (border, members) = (&later[run.end - 1], found.members.len());
            let node = Supernode {
                first: run.start,
                pivots: run.len(),
                border: border.len(),
                members,
                panel: found.chunks,
            };
            found.members.extend(border.iter().copied().chain(run.rev().map(|pivot| pivot as u32)));
            found.chunks += node.pivots * node.width();
            found.list.push(node);
        }
        Some(found)
    }

    pub fn members(&self, node: &Supernode) -> &[u32] {
        &self.members[node.members..][..node.len()]
    }

    /// For `pivot`, the first cell of its line of `U` and the position in it of each of the
    /// rising `places`, none of which is before it.
    fn line(&self, pivot: u32, places: &[u32]) -> (usize, impl Iterator<Item = usize>) {
        let node = self.list[self.owners[pivot as usize] as usize];
        let members = self.members(&node);
        let (last, mut next) = (members[node.border], 0);
        let position = move |&place: &u32| {
            if place <= last {
                return node.border + (last - place) as usize;
            }
            next += members[next..].iter().take_while(|&&member| member < place).count();
            next
        };
        let own = pivot as usize - node.first;
        (LANES * (node.panel + own * node.width()), places.iter().map(position))
    }

    /// The cell that holds an entry.
    pub fn cell(&self, row: usize, column: usize) -> u32 {
        let other = [row.max(column) as u32];
        let (line, positions) = self.line(row.min(column) as u32, &other);
        (line + positions.sum::<usize>() + usize::from(row > column) * LANES * self.chunks) as u32
    }

    /// For each supernode, the cells of `U` on and above the diagonal of its border, by rows.
    pub fn targets(&self) -> Vec<u32> {
        let mut targets = Vec::new();
        for node in &self.list {
            let border = &self.members(node)[..node.border];
            for (index, &row) in border.iter().enumerate() {
                let (line, positions) = self.line(row, &border[index..]);
                targets.extend(positions.map(|position| (line + position) as u32));
            }
        }
        targets
    }
}

/// The pivots of each supernode, given each pivot's later neighbours.
fn runs(later: &[Vec<u32>]) -> Vec<Range<usize>> {
    let (mut runs, mut first, mut zeros) = (Vec::new(), 0, 0);
    for (last, border) in later.iter().enumerate() {
        if border.first() == Some(&(last as u32 + 1)) {
            // A few stored zeros cost less than another supernode.
            let pivots = last + 1 - first;
            zeros += pivots * (later[last + 1].len() + 1 - border.len());
            if 8 * zeros <= 32 + pivots * (border.len() + pivots / 2) {
                continue;
            }
        }
        runs.push(first..last + 1);
        (first, zeros) = (last + 1, 0);
    }
    runs
}

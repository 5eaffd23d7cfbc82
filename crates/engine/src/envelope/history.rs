//! The last few points of an envelope, and the parabolas through them.

/// The circuit at the end of one cycle.
#[derive(Clone)]
pub(super) struct Node {
    /// The tick at which the cycle ends.
    pub tick: f64,
    /// The unknowns there.
    pub x: Vec<f64>,
    /// The cycle's means, followed by what the gauge made of it.
    pub output: Vec<f64>,
    /// How often each element changed its mode in the cycle.
    pub changes: Vec<u32>,
}

/// Whether the same elements changed their mode at all in two stretches of time.
pub(super) fn have_same_switches(changes: &[u32], others: &[u32]) -> bool {
    changes.iter().zip(others).all(|(a, b)| (*a == 0) == (*b == 0))
}

/// Up to three nodes, oldest first, with nothing abrupt between them.
#[derive(Default)]
pub(super) struct History(Vec<Node>);

impl History {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn push(&mut self, node: Node) {
        if self.0.len() == 3 {
            self.0.remove(0);
        }
        self.0.push(node);
    }

    pub fn last_tick(&self) -> Option<f64> {
        self.0.last().map(|node| node.tick)
    }

    pub fn last(&self) -> Option<&Node> {
        self.0.last()
    }

    /// The three nodes, once there are that many.
    pub fn nodes(&self) -> Option<&[Node; 3]> {
        self.0.as_slice().try_into().ok()
    }
}

/// The parabola through a `part` of each node, at `tick`.
pub(super) fn interpolate(
    nodes: &[Node; 3],
    part: fn(&Node) -> &[f64],
    tick: f64,
    values: &mut [f64],
) {
    let [t0, t1, t2] = nodes.each_ref().map(|node| node.tick);
    let [oldest, middle, newest] = nodes.each_ref().map(part);
    // As differences from the newest, so that what is constant stays exactly so.
    let of_oldest = (tick - t1) * (tick - t2) / ((t0 - t1) * (t0 - t2));
    let of_middle = (tick - t0) * (tick - t2) / ((t1 - t0) * (t1 - t2));
    for (i, value) in values.iter_mut().enumerate() {
        *value =
            newest[i] + of_oldest * (oldest[i] - newest[i]) + of_middle * (middle[i] - newest[i]);
    }
}

/// The same on the line through the oldest node and the newest.
pub(super) fn extend_linearly(
    nodes: &[Node; 3],
    part: fn(&Node) -> &[f64],
    tick: f64,
    values: &mut [f64],
) {
    let [oldest, _, newest] = nodes;
    let share = (tick - newest.tick) / (newest.tick - oldest.tick);
    for ((value, old), new) in values.iter_mut().zip(part(oldest)).zip(part(newest)) {
        *value = new + share * (new - old);
    }
}

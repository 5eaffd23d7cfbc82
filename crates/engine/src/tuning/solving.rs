//! Solving the equations at one instant.

/// LU factors, and when they are made again.
pub(crate) mod factoring {
    /// How far elimination may magnify a row before its pivots are given up. Newton's method
    /// refines each solution, so six lost digits cost nothing.
    pub const GROWTH_LIMIT: f64 = 1e6;
    /// A switching circuit alternates between a few sets of pivots; keeping them saves searches.
    pub const PLANS_KEPT: usize = 8;
    /// From this many products for each cell of the factors, panels are faster than lists.
    pub const HEAVY_FILL: usize = 4;
    /// Pivots far off the diagonal fill panels with zeros. Panels may have this many times the
    /// cells of the factors.
    pub const MAX_PADDING: usize = 3;
    /// A list of more products than this takes too much memory, so panels are used anyway.
    pub const LONGEST_LIST: usize = 2_000_000;
    /// In a time step, factors are kept until a device's entry has changed by this share.
    pub const MAX_DRIFT: f64 = 0.1;
    /// The same where factoring costs many times more than an iteration.
    pub const MAX_DRIFT_IF_COSTLY: f64 = 0.4;
    /// The share of a fixed conductance that a device's drift counts against. It is small, since
    /// elimination cancels most of what ties a node to its neighbours.
    pub const CONDUCTANCE_SHARE: f64 = 0.01;
    /// Gain can magnify a small drift, so old factors serve only this many iterations.
    pub const ITERATIONS_ON_OLD_FACTORS: usize = 2;
}

/// Newton's method.
pub(crate) mod newton {
    /// The most iterations for a stage of a time step. A shorter step is cheaper than more.
    pub const STAGE_ITERATIONS: usize = 10;
    /// The most for a restart, which has no good first guess.
    pub const RESTART_ITERATIONS: usize = 100;
    /// Operating points and restarts are solved to this share of `reltol`, since no estimate of
    /// the error follows them.
    pub const RELTOL_SHARE: f64 = 0.01;
    /// The least contraction rate that is assumed. The first update also removes the linear part of
    /// the error, so the measured rate can be far too good.
    pub const FASTEST_CONTRACTION: f64 = 0.1;
    /// A step's inner stage ends after one update, if the last end stage's rate of contraction leaves
    /// this share of the tolerance, and the update is within this many tolerances.
    pub const TRUST_SHARE: f64 = 0.3;
    pub const MAX_TRUSTED_UPDATE: f64 = 300.0;
    /// That update may change a device's flow by this share. An exponential then leaves `RESIDUAL_SHARE`.
    pub const TRUSTED_FLOW_CHANGE: f64 = 0.2;
    /// The share of an equation's own terms that its residual may be before the last update. Across a
    /// junction, a voltage within the tolerance can still mean many times the current and the charge.
    pub const RESIDUAL_SHARE: f64 = 0.02;
    /// A residual below this is small in any equation: a picoampere.
    pub const LEAST_RESIDUAL: f64 = 1e-12;
    /// An update of less than this share of the tolerance needs no such test.
    pub const NEGLIGIBLE_UPDATE: f64 = 2e-3;
    /// An update of more than this share of the one before means that the iteration has stalled.
    pub const STALL_RATIO: f64 = 0.5;
    /// At an operating point, noise excuses an update of at most this many tolerances.
    pub const MAX_NOISE: f64 = 1e4;
    /// Iterations after which the updates are damped if they oscillate.
    pub const UNDAMPED_ITERATIONS: usize = 16;
    /// An update that reverses the last may have this share of its length, as in bisection.
    pub const TRUST_RADIUS_SHRINK: f64 = 0.5;
    /// Otherwise the limit grows by this factor, which must not undo the shrinking at once.
    pub const TRUST_RADIUS_GROWTH: f64 = 1.5;
}

/// Changing the devices' modes until none wants to change.
pub(crate) mod modes {
    /// Rounds in which every device may change. Later only one does, which ends most loops.
    pub const ROUNDS_AT_ONCE: usize = 24;
    /// Rounds after which the modes are taken to be in a loop.
    pub const MAX_ROUNDS: usize = 100;
    /// The same, if only devices that are known to loop still change.
    pub const KNOWN_LOOP: usize = 8;
}

/// The convergence aids of an operating point.
pub(crate) mod operating_point {
    use std::ops::Range;

    /// The conductance that pulls a node to its `.nodeset`. It outweighs any ordinary resistor.
    pub const GUESS_CONDUCTANCE: f64 = 1e3;
    /// Newton iterations for one step of a continuation, which starts near its solution.
    pub const STEP_ITERATIONS: usize = 60;
    /// Steps after which a continuation is given up.
    pub const MAX_CONTINUATION_STEPS: usize = 400;
    /// A continuation that fails at its very start tries this progress, since it has no
    /// neighbouring solution to return to.
    pub const SECOND_START: f64 = 0.01;
    /// The first step of a continuation, or of a supply's ramp, as a share of the whole.
    pub const FIRST_STRIDE: f64 = 0.05;
    /// Shorter strides mean a fold that stepping cannot pass; longer ones may change branch.
    pub const STRIDES: Range<f64> = 1e-6..0.1;
    /// The factors on the stride after a success and a failure. A failure costs far more.
    pub const STRIDE_GROWTH: f64 = 1.5;
    pub const STRIDE_SHRINK: f64 = 0.25;
    /// Where gmin stepping ends: a conductance too small to matter beside `gmin`.
    pub const LAST_SHUNT: f64 = 1e-13;
    /// What a pseudo-transient adds to every node, so that none can jump.
    pub const STRAY_CAPACITANCE: f64 = 1e-11;
    /// Its steps, from faster than any device to slower than any filter.
    pub const PSEUDO_STEPS: Range<f64> = 1e-16..1e4;
    /// Its first step over its shortest, which leaves room for a few failures.
    pub const FIRST_PSEUDO_STEP: f64 = 1e3;
    /// Enough to cross that range some ten times.
    pub const MAX_PSEUDO_STEPS: usize = 2000;
    /// The factors on its step after a success, a change of mode (more may follow) and a failure.
    pub const PSEUDO_GROWTH: f64 = 1.6;
    pub const PSEUDO_GROWTH_AFTER_EVENT: f64 = 1.05;
    pub const PSEUDO_SHRINK: f64 = 0.125;
    /// The last step of settling from initial conditions. In longer ones, rounding would move a
    /// charge that nothing determines.
    pub const SETTLING_TIME: f64 = 1.0;
    /// The most groups of nodes that are tied to ground as a last resort. Each costs a solve.
    pub const MAX_ISLANDS: usize = 32;
}

//! Following a clocked circuit without solving every cycle.

/// Which clocks have a cycle in common.
pub(crate) mod clocks {
    /// The most ticks of the fastest clock in the common cycle, all of which each leap solves.
    pub const MAX_MULTIPLE: f64 = 16.0;
    /// A clock this many times slower than the cycle is just a source with many corners.
    pub const SLOW: f64 = 200.0;
}

/// The length of a leap, and when to try one.
pub(crate) mod leap {
    /// Fewer cycles than this are cheaper to simulate than to leap over.
    pub const SHORTEST: f64 = 6.0;
    /// The share of the longest allowed leap that is tried, so that few tries fail.
    pub const SAFETY: f64 = 0.8;
    /// BDF2 stays stable if steps grow by less than 1 + √2.
    pub const MAX_GROWTH: f64 = 2.3;
    /// An error estimate says little about a leap of a very different length.
    pub const MAX_SHRINK: f64 = 0.2;
    /// The factor after Newton's method has failed, which gives no error to scale by.
    pub const AFTER_DIVERGENCE: f64 = 0.25;
    /// Taking the estimated error off makes a leap third order, which is stable up to this growth.
    pub const THIRD_ORDER_GROWTH: f64 = 1.5;
    /// After each failed leap, the cycles until the next try double and grow by this many, up to
    /// a limit. One failure costs about six cycles.
    pub const BACK_OFF_CYCLES: u64 = 6;
    pub const MAX_BACK_OFF_CYCLES: u64 = 300;
    /// Cycles after which a run that makes no headway is given up, unless few enough are left to
    /// simulate them all.
    pub const MAX_CYCLES_BETWEEN_CORNERS: u64 = 40_000;
    pub const AFFORDABLE_CYCLES: f64 = 500_000.0;
    /// A mode that grows by less than this in a cycle cannot be told from a neutral one.
    pub const UNSTABLE_MULTIPLIER: f64 = 1.01;
    /// The logarithm of the growth that takes an instability from rounding to its full size.
    pub const FULL_GROWTH: f64 = 12.0;
    /// The most real cycles in which an instability is left to grow, and those then measured.
    pub const MAX_GROWING_CYCLES: f64 = 200.0;
    pub const MEASURED_CYCLES: usize = 16;
}

/// The error that one leap may make in a cycle's means.
pub(crate) mod leap_tolerance {
    /// These, times the relative tolerance, are the least that is resolved. Below them lies the
    /// scatter from one simulated cycle to the next.
    pub const OF_OWN_RIPPLE: f64 = 0.5;
    pub const OF_LARGEST_RIPPLE: f64 = 0.03;
    pub const OF_PEAK_CURRENT: f64 = 0.05;
    pub const KELVINS: f64 = 100.0;
    /// A leap shorter than this share of the run may err more, by up to `MAX_SLACK` times, since
    /// it adds little to any result.
    pub const BRIEF: f64 = 1e-4;
    pub const MAX_SLACK: f64 = 8.0;
    /// How far that least error is raised while Newton's method keeps failing. At a milliampere, the charge
    /// that a cycle delivers depends on the phase of the ringing, and is no monotonic function.
    pub const MAX_RELAXATION: f64 = 32.0;
    /// The factors on it after a failure and a success. Some twenty successes undo one failure.
    pub const RELAXATION_GROWTH: f64 = 2.0;
    pub const RELAXATION_DECAY: f64 = 0.97;
    /// Above this relaxation, Newton's method has failed within about the last ten leaps.
    pub const RECENT_FAILURE: f64 = 1.5;
    /// Above this one, it has failed at least three times with few successes between.
    pub const REPEATED_FAILURES: f64 = 6.0;
    /// Currents below this share of their peak so far are a light load.
    pub const LIGHT_LOAD: f64 = 0.02;
    /// An instability is reported if it moves a mean current by this share of that peak.
    pub const NOTABLE_CURRENT: f64 = 0.01;
}

/// Newton's method on the map from a cycle's start to its end.
pub(crate) mod shooting {
    /// Each costs a cycle, so a shorter leap is cheaper than more.
    pub const MAX_ITERATIONS: usize = 7;
    /// A cycle of this many steps is following noise, and would never end.
    pub const MAX_STEPS: usize = 100_000;
    /// A state may be this share of its ripple away from the solution: the cycle's means, which
    /// are what matters, have their own tolerance.
    pub const RIPPLE_SHARE: f64 = 0.01;
    /// From the third iteration on, an update that grows by this factor means divergence.
    pub const DIVERGENCE_RATIO: f64 = 2.0;
    /// The Jacobian is taken again after an update of this many tolerances, or of this share of
    /// the one before: the old one then no longer holds.
    pub const LARGE_UPDATE: f64 = 300.0;
    pub const SLOW_CONTRACTION: f64 = 0.2;
    /// A relaxed voltage may stay this many tolerances from its solution. Its last update is left
    /// out if that is above the second number, since the cycle is not linear so far.
    pub const RELAXED_ERROR: f64 = 20.0;
    pub const MAX_RELAXED_UPDATE: f64 = 0.3;
    /// The QR iteration can stall on the cluster of slow states; a coarser goal then gets through.
    pub const EIGENVALUE_GOALS: [f64; 3] = [1e-12, 1e-9, 1e-6];
    pub const QR_ITERATIONS_PER_STATE: usize = 100;
}

/// The periodic steady state.
pub(crate) mod orbit {
    /// The orbit is that which the circuit nears in about this many cycles: enough for a power
    /// stage to settle, and too few for a battery to charge.
    pub const SETTLING_CYCLES: f64 = 300.0;
    /// Cycles simulated before each try at shooting, to start nearer to the orbit.
    pub const WARM_UP_CYCLES: usize = 4;
    /// A circuit that needs more tries than this is not near any orbit.
    pub const MAX_TRIES: usize = 40;
}

/// Repeating a settled cycle.
pub(crate) mod replay {
    /// The Jacobian of more states costs more than replaying is likely to save.
    pub const MAX_STATES: usize = 100;
    /// The most numbers in a cycle that is kept: 16 MB.
    pub const MAX_NUMBERS: u64 = 2_000_000;
    /// A shorter replay saves less than its Jacobian costs.
    pub const FEWEST_CYCLES: f64 = 8.0;
    /// A step that ends within this share of a cycle before a tick has landed on it.
    pub const ON_TICK: f64 = 1e-9;
    /// A mean near zero is resolved to this share of its ripple, times the relative tolerance.
    pub const RIPPLE_SHARE: f64 = 0.05;
    /// The most that a disturbance may grow within a replay, which would hide that growth.
    pub const MAX_GROWTH: f64 = 2.0;
    /// After a failed try, the cycles until the next grow by a factor, and by the cost of a try:
    /// some cycles, and some more for each state. After a success they shrink.
    pub const BACK_OFF_GROWTH: f64 = 1.5;
    pub const BACK_OFF_CYCLES: f64 = 2.0;
    pub const BACK_OFF_PER_STATE: f64 = 0.25;
    pub const BACK_OFF_DECAY: f64 = 0.5;
}

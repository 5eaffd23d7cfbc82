//! Following a clocked circuit without solving every cycle.

/// Which clocks have a cycle in common.
pub(crate) mod clocks {
    /// A clock that is more times slower than the fastest is a rhythm of its own.
    pub const MAX_MULTIPLE: f64 = 16.0;
    /// The most ticks of the fastest clock in the common cycle, all of which each leap solves.
    pub const MAX_TICKS: f64 = 64.0;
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
    /// The factor on a leap that has passed an event, which is then found by bisection.
    pub const AFTER_EVENT: f64 = 0.5;
    /// The places in a leap at which idle comparators are looked at.
    pub const GUARD_SAMPLES: u32 = 8;
    /// A busy device's change of rhythm is placed to this share of the run.
    pub const BRIEF: f64 = 1e-3;
}

/// The poles of the envelope. Most have a twin in `stability`, which gives their reasons.
pub(crate) mod floquet {
    pub use crate::tuning::stability::{GROWTH_ANGLE, NOTABLE_GROWTH, UNEXCITED_ANGLE};

    /// A smaller multiplier is gone within a cycle or two.
    pub const LASTING: f64 = 0.1;
    /// Less growth in one radian is within the error of a cycle's Jacobian.
    pub const NEUTRAL: f64 = 1e-4;
    /// Growth by this much in a cycle shows within a few hundred real cycles.
    pub const FAST_GROWTH: f64 = 0.01;
    /// No leap can resolve growth that alternates, so all that is clearly there counts as fast.
    pub const SUBHARMONIC_GROWTH: f64 = 1e-3;
    /// A leap costs far more than a step, so it may lose more of a pole's growth and ringing.
    pub const GROWTH_ERROR: f64 = 0.05;
    pub const LOSS_IN_RELTOLS: f64 = 4.0;
    /// The radians of ringing over which ordinary leaps lose just that.
    pub const SHORT_LIFE: f64 = 4.0;
    /// After this many time constants, ringing has died away. What looks like it is scatter.
    pub const DECAY: f64 = 7.0;
}

/// Real cycles that show what comes of an unstable orbit.
pub(crate) mod unstable {
    /// The logarithm of the growth that takes an instability from the cycles' scatter to full size.
    pub const FULL_GROWTH: f64 = 12.0;
    /// The most cycles to solve while an oscillation grows: some seconds of work.
    pub const MAX_TRIAL_CYCLES: f64 = 50_000.0;
    /// Its swing is measured each time that it should have grown by e, over this many periods.
    pub const MIN_ROUND_PERIODS: f64 = 3.0;
    pub const MAX_ROUND_PERIODS: f64 = 30.0;
    /// It has grown if a mean swings by this many tolerances, and by no less than before.
    pub const NOTABLE_SWING: f64 = 30.0;
    /// It then has harmonics too, and a leap may span only this many of its radians.
    pub const LIMIT_CYCLE_ANGLE: f64 = 0.05;
    /// If it has not, only growth that is this many times faster is tried again.
    pub const HARMLESS_MARGIN: f64 = 1.5;
    /// Two leaps show the same growth if their rates differ by less than this share.
    pub const SAME_RATE: f64 = 0.1;
    /// The most cycles in which fast growth is left to grow, and those then measured.
    pub const MAX_GROWING_CYCLES: f64 = 200.0;
    pub const MEASURED_CYCLES: usize = 16;
    /// It is reported if it moves one cycle's mean current by this share of the peak so far.
    pub const NOTABLE_CURRENT: f64 = 0.01;
    /// If it moves the mean of all those cycles by this share, the orbit is not followed further.
    /// The ends of so few cycles alone can cause half as much.
    pub const WRONG_CURRENT: f64 = 0.04;
    /// The real cycles that then follow, which are enough to judge the run's headway.
    pub const CYCLES_AFTER_WRONG_MEANS: u64 = 3000;
}

/// Projective integration. Work is counted in steps times unknowns, of which 1e7 take a second or two.
pub(crate) mod projection {
    /// The work between two reviews of a run's headway, and that after an instability.
    pub const REVIEW_WORK: f64 = 4e7;
    pub const URGENT_REVIEW_WORK: f64 = 1e6;
    /// A run that needs no more than this goes on by real cycles, which are exact.
    pub const AFFORDABLE_WORK: f64 = 2e8;
    /// So many changes of a device's supervision between two reviews are a rhythm of their own.
    pub const RESTARTS: u64 = 2;
    /// After this much, steps grow whatever their error, and the run is unresolved.
    pub const MAX_WORK: f64 = 1e9;
    /// A window doubles, between these numbers of cycles, until two in a row have the same means.
    pub const FIRST_WINDOW: usize = 128;
    pub const MAX_WINDOW: usize = 8192;
    /// After a step, the fast states settle for this part of a window. They start nearly settled.
    pub const SETTLING_PART: usize = 4;
    /// Their swings must also agree to this share, or else something still grows or dies away.
    pub const SAME_SWING: f64 = 0.1;
    /// A window doubles after this many bursts in a row have disagreed. One with a steady swing counts
    /// as several, since more time alone will not help it.
    pub const MISSES_PER_WINDOW: u32 = 16;
    pub const STEADY_MISS: u32 = 4;
    /// Two windows differ by twice the error of their mean, and more by chance. Up to this many
    /// tolerances, a step may still start from them.
    pub const USABLE_DIFFERENCE: f64 = 3.0;
    /// Before a step shorter than this share of the run, they may differ more, by up to this factor.
    pub const BRIEF: f64 = 1e-2;
    pub const MAX_SLACK: f64 = 8.0;
    /// A mean is resolved to these shares of its swing and of its level.
    pub const SWING_SHARE: f64 = 1e-2;
    pub const LEVEL_SHARE: f64 = 1e-3;
    /// A state's correction may be this share of its change. It then errs by about the square.
    pub const STEP_SHARE: f64 = 0.05;
    /// A mean may change by this many tolerances in a step, and is then still nearly a line.
    pub const MAX_SHIFT: f64 = 50.0;
    /// A state drifts if the two windows' rates differ by less than this share.
    pub const SAME_DRIFT: f64 = 0.5;
    /// A step that undoes this share of a state's drift was longer than its time constant.
    pub const UNDONE_DRIFT: f64 = 0.5;
    /// More than this is noise in the rates.
    pub const MAX_UNDONE_DRIFT: f64 = 10.0;
    /// A rejected step that has shown such a time constant is tried again at nearly its length.
    pub const AFTER_LEARNING: f64 = 0.7;
    /// The usual limits of a step's controller.
    pub const SAFETY: f64 = 0.8;
    pub const MAX_GROWTH: f64 = 8.0;
    pub const MAX_SHRINK: f64 = 0.1;
    /// A step of this many cycles is too short to do harm, and is always accepted.
    pub const SHORTEST_STEP: f64 = 16.0;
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
    /// The same for a leap shorter than this share of a period that is averaged over.
    pub const BRIEF_IN_PERIOD: f64 = 1e-3;
    pub const MAX_SLACK_IN_PERIOD: f64 = 32.0;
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
    /// A state lasts if it keeps this share of a disturbance of its own for one cycle.
    pub const LASTING: f64 = 0.5;
    /// At the end of a cycle, it may miss its prediction by this share of its ripple.
    pub const END_SHARE: f64 = 2e-3;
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
    /// A leap is halved this often into the Euler steps that carry a disturbance, to some per cent.
    pub const CARRYING_HALVINGS: u32 = 3;
    /// The QR iteration can stall on the cluster of slow states; a coarser goal then gets through.
    pub const EIGENVALUE_GOALS: [f64; 3] = [1e-12, 1e-9, 1e-6];
    pub const QR_ITERATIONS_PER_STATE: usize = 100;
}

/// The periodic steady state.
pub(crate) mod orbit {
    /// The cycles after a stable orbit that must repeat it. Real cycles soon leave an unstable one.
    pub const CHECKED_CYCLES: u32 = 64;
    /// How far the mean of a voltage may move in the next cycle: a share of its size, and volts.
    pub const NEXT_CYCLE_SHARE: f64 = 0.05;
    pub const NEXT_CYCLE_VOLTS: f64 = 0.01;
    /// Every state is taken to decay by at least this share in a cycle.
    pub const LEAST_DECAY: f64 = 1e-12;
    /// A state that has fewer volts or amperes than this to go has settled, however small it is.
    pub const LEAST_LEVEL: f64 = 1e-2;
    /// The orbit is that which the circuit nears in about this many cycles: enough for a power
    /// stage to settle, and too few for a battery to charge.
    pub const SETTLING_CYCLES: f64 = 300.0;
    /// The cycles of settling for which solves stand in turn, where one solve fails.
    pub const GRADUAL_LEADS: [f64; 5] = [0.5, 2.0, 10.0, 50.0, SETTLING_CYCLES];
    /// If that is not enough, each further solve stands for this many times more cycles.
    pub const SETTLING_GROWTH: f64 = 2.0;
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

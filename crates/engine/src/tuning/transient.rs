//! Stepping through time.

/// The error that one step may make.
pub(crate) mod step_tolerance {
    /// The share of its recent swing that an unknown forgets with each step. A swing is then
    /// remembered for some cycles, and a decaying waveform is still resolved.
    pub const FADING: f64 = 0.01;
    /// Near zero, errors count against this share of the swing, or zero crossings would be slow.
    pub const SWING_SHARE: f64 = 0.05;
    /// On a flat waveform, errors count against this share of its level, or noise would set the step.
    pub const LEVEL_SHARE: f64 = 0.01;
    /// On an idle unknown, errors count against this share of the circuit's largest of its kind,
    /// so that a node at zero does not slow the others.
    pub const CIRCUIT_SHARE: f64 = 1e-4;
    /// The share of a step's tolerance that Newton's method may leave. The rest is the step's.
    pub const NEWTON_SHARE: f64 = 0.3;
    /// The rate of a charge need not be finer than about five times this share of the charge's own
    /// tolerance in one step. So rates are resolved down to steps a thousand times shorter than the
    /// charges need, and shorter steps, in which rates are mostly noise, are not asked for.
    pub const RATE_NOISE_SHARE: f64 = 2e-4;
    /// The estimate of noise is linear, so at a device's pin it holds only up to a few thermal voltages.
    pub const MAX_DEVICE_NOISE: f64 = 0.1;
    /// An error above this share of the tolerance would shorten the step, so noise is looked at.
    pub const NOISE_SUSPECTED: f64 = 0.6;
    /// In steps that pass anyway, it is looked at once in so many.
    pub const NOISE_INTERVAL: u32 = 8;
    /// The absolute tolerances that `.options` has no name for, far below what a result shows.
    pub const KELVINS: f64 = 1e-4;
    pub const PURE_NUMBER: f64 = 1e-7;
    /// The estimate is of the step before its correction. Where errors die away instead of adding
    /// up, it need count for no more than the interpolation's error, which is this share of it.
    pub const DIFFUSIVE_SHARE: f64 = 0.25;
    /// A run of this many clock cycles is about what they deliver, more than about any one edge.
    pub const MANY_CYCLES: f64 = 100.0;
    /// There, this takes the place of `SWING_SHARE`, since what swings comes back in every cycle.
    pub const RIPPLE_SHARE: f64 = 0.3;
    /// There too, errors behind a device's series resistance count against this many volts. Such a node matters
    /// only to its junction, and is no more important where the pin happens to be at ground.
    pub const INNER_NODE_VOLTS: f64 = 0.25;
    /// The relative tolerance at which a junction's current can be read from its voltage.
    pub const POWER_RELTOL: f64 = 1e-6;
}

/// The length of the next step.
pub(crate) mod step_size {
    use std::ops::Range;

    /// The share of the longest allowed step that is tried, so that few tries fail.
    pub const SAFETY: f64 = 0.85;
    /// An error estimate says little about a step of a very different length.
    pub const MAX_GROWTH: f64 = 6.0;
    pub const MAX_SHRINK: f64 = 0.1;
    /// The next step follows the trend of the last two within these factors. A failed try costs more than a short one.
    pub const TREND: Range<f64> = 0.5..1.15;
    /// The factor after Newton's method has failed, which gives no error to scale by.
    pub const AFTER_DIVERGENCE: f64 = 0.2;
    /// The factor after a restart, since the waveforms have changed course.
    pub const AFTER_RESTART: f64 = 0.2;
    /// Where factors are costly, a step keeps its length unless it could change by more than this.
    pub const HOLD: Range<f64> = 0.9..1.7;
    /// Lengths that differ by this share are one length, and share their factors.
    pub const SAME_LENGTH: f64 = 1e-9;
    /// The shortest step, in roundings of the time. Its length is then known to 3 %.
    pub const MIN_ROUNDINGS: f64 = 32.0;
    /// No step is shorter than this, unless it is less than `FLOOR_SHARE` of the resolution. Nothing
    /// real is as fast, and beside nanofarads, nanohenries would be lost in rounding.
    pub const FLOOR: f64 = 1e-14;
    pub const FLOOR_SHARE: f64 = 1e-4;
    /// A step of this many time constants damps a negative capacitor's unstable pole.
    pub const UNSTABLE_POLE_MARGIN: f64 = 30.0;
    /// The shift at which such poles are looked for, times the resolution. They are far faster.
    pub const UNSTABLE_POLE_SHIFT: f64 = 1e5;
}

/// The backward Euler steps that cross a corner or an event.
pub(crate) mod restart {
    /// A restart lasts this share of the last step, and of `SCALE` at most: short enough to pass
    /// for an instant, yet long enough that `C / h` does not swamp the conductances.
    pub const SHARE: f64 = 1e-4;
    pub const SCALE: f64 = 1e-6;
    /// It leaves room for further Euler steps before the next corner.
    pub const MAX_SHARE_OF_ROOM: f64 = 0.25;
    /// The factor on a restart that fails. A longer one is better conditioned, and may pass a
    /// point that has no solution.
    pub const RETRY_GROWTH: f64 = 30.0;
    /// The share of a fast transient that a restart may take, and so clip off its spike.
    pub const ERROR: f64 = 3e-3;
    /// The same for the shortest restart. With more, the transient is taken for an impulse.
    pub const WORST_ERROR: f64 = 0.3;
    /// The shortest restart is this many of the shortest steps, so that steps can follow it.
    pub const ROOM_FOR_STEPS: f64 = 4.0;
    /// The most Euler steps: one for a jump in a charge, and one for the rates after it.
    pub const EULER_STEPS: usize = 2;
    /// A restart of this share of the resolution would show in the results, if it moved a state by
    /// this many tolerances.
    pub const LONG_SHARE: f64 = 0.1;
    pub const FAR: f64 = 50.0;
    /// It matters if it lasts this share of the run, or if there are more than this many.
    pub const NOTABLE_SHARE: f64 = 1e-5;
    pub const MANY: u32 = 100;
}

/// Going on where error-controlled steps cannot.
pub(crate) mod recovery {
    /// After this many rejections in a row the rates are suspect, and a restart measures them.
    pub const REJECTIONS_BEFORE_RESTART: u32 = 4;
    /// That restart lasts at least this share of the resolution. In less, taking the last step's
    /// error out of an inductor that a diode has cut off would need kilovolts.
    pub const RESTART_SHARE: f64 = 1e-4;
    /// The most Euler steps in it. Such an inductor needs more than a plain corner does.
    pub const EULER_STEPS: usize = 4;
    /// So many accepted steps, each shorter than the last, follow an error that no step reduces.
    pub const MAX_SHRINKING_STEPS: u32 = 60;
    /// Failed steps in a row, each bridged by a restart, after which the run is given up.
    pub const MAX_FORCED_RESTARTS: u32 = 200;
    /// The factor by which restarts grow while they keep being needed.
    pub const RESTART_GROWTH: f64 = 2.0;
    /// A step of this many such restarts shows that the trouble is over.
    pub const RECOVERED_STEP: f64 = 100.0;
    /// One flip of a device that chatters may move a state by this many tolerances.
    pub const FLIP_TOLERANCES: f64 = 2.0;
    /// The lengths that are tried for such a flip. A true jump is as far in any.
    pub const FLIP_TRIES: usize = 3;
    /// The event of another device is located to this share of the flip in which it is first seen.
    pub const EVENT_SHARE_OF_FLIP: f64 = 1e-4;
    /// Chatter that has begun this often will go on doing so, and may slide instead.
    pub const CHATTERS_BEFORE_SLIDING: u32 = 50;
    /// So may chatter that is in one mode for less than this share of the time.
    pub const LOPSIDED_DUTY: f64 = 1e-3;
    /// The restart that enters a slide lasts this share of the resolution.
    pub const SLIDE_ENTRY: f64 = 0.01;
    /// A slide is checked again at every restart, and at least this often in a run.
    pub const SLIDE_CHECKS: f64 = 100.0;
    /// The unknowns of a sliding solution must agree on its duty to this share of it.
    pub const SLIDING_ERROR: f64 = 0.02;
    /// An unknown on which the two modes differ by less than this share of its tolerance has no say.
    pub const SLIDING_NOISE: f64 = 1e-7;
    /// No real circuit has this many volts or amperes. A step that fails beyond them ends the run.
    pub const RUNAWAY_LIMIT: f64 = 1e9;
    /// A model may count in any unit, so growth that steps can follow ends it only here.
    pub const GROWTH_LIMIT: f64 = 1e15;
}

/// Locating the instant of a change of mode.
pub(crate) mod events {
    /// How closely an event is bracketed, as a fraction of the step.
    pub const RESOLUTION: f64 = 1e-11;
    /// Every so many probes is a bisection, which bounds the search.
    pub const BISECT_EVERY: usize = 4;
    /// Enough probes for those bisections alone to reach the resolution.
    pub const MAX_PROBES: usize = 200;
    /// The tolerances by which the charges of the solution there may differ from those that the step passed through.
    pub const CUT_CHARGE_ERROR: f64 = 1.0;
    /// The finite differences that give an event's delay: in the states, and as a fraction of the
    /// step. Both are far above rounding and far below curvature.
    pub const STATE_PERTURBATION: f64 = 1e-7;
    pub const TIME_PERTURBATION: f64 = 1e-4;
}

/// The past of a pure delay.
pub(crate) mod delay {
    /// A waveform is flat if it moves by this share of its value, plus this level. Both are far below any tolerance.
    pub const FLAT_SHARE: f64 = 1e-12;
    pub const FLAT_LEVEL: f64 = 1e-15;
}

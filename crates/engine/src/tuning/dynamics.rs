//! Finding the circuit's poles, and following those that grow or ring.

/// The search for poles.
pub(crate) mod poles {
    use std::ops::Range;

    /// The most poles that one search finds. Its cost grows with the cube of this.
    pub const MAX_DIMENSION: usize = 48;
    /// The sizes of pole, over the shift, that rounding leaves some digits of.
    pub const TRUSTED_SIZES: Range<f64> = 1e-7..1e7;
    /// A new basis vector of less than this share of its source is only rounding.
    pub const BREAKDOWN: f64 = 1e-13;
    /// Inverse iteration is shifted this far from a pole, so that its matrix is not singular.
    pub const SHIFT_OFFSET: f64 = 1e-6;
    /// It needs two or three iterations for a pole that is really there.
    pub const INVERSE_ITERATIONS: usize = 8;
    /// It ends when the pole moves by less than this share of its real part.
    pub const POLE_PRECISION: f64 = 1e-3;
    /// A finding names this many elements at most, each with this share of the largest energy.
    pub const ELEMENTS_NAMED: usize = 4;
    pub const NOTABLE_ENERGY: f64 = 0.05;
}

/// When a transient looks at its poles, and what it does about them.
pub(crate) mod stability {
    use std::ops::Range;

    /// A run is searched at least this often, so growth is noticed within 1 % of its duration.
    pub const SEARCHES_PER_RUN: f64 = 100.0;
    /// The same if the circuit has more poles than one search finds, and so is costly to search.
    pub const SEARCHES_IF_LARGE: f64 = 10.0;
    /// Further searches cost about a tenth of the run: one for so many steps of a circuit with
    /// `SMALL_CIRCUIT` unknowns, and fewer for a larger one.
    pub const STEPS_PER_SEARCH: f64 = 100.0;
    pub const SMALL_CIRCUIT: f64 = 15.0;
    /// The searches that need no steps to pay for them, so that short runs are covered well.
    pub const FIRST_SEARCHES: f64 = 20.0;
    /// Poles hardly move in fewer steps than this.
    pub const FEWEST_STEPS: u32 = 8;
    /// A search is repeated only if an entry of a Jacobian has changed by this share, or the step
    /// by this factor.
    pub const JACOBIAN_CHANGE: f64 = 1e-3;
    pub const STEP_CHANGE: f64 = 30.0;
    /// The shift times the step. In this range, poles are found from well resolved to far beyond.
    pub const SHIFTS: Range<f64> = 10.0..1e4;
    /// With this shift, the trusted poles reach from an hour to a nanosecond.
    pub const PREFERRED_SHIFT: f64 = 1e3;
    /// A circuit of more unknowns probably has more poles than one search finds.
    pub const LARGE_CIRCUIT: usize = 500;
    /// Near its end, and in stepping past it, a run counts as having this share of its duration left.
    pub const LEAST_SHARE_LEFT: f64 = 0.1;

    /// The most work that poles may add to a run, in steps times unknowns: some ten seconds.
    pub const WORK_BUDGET: f64 = 1e8;

    /// The logarithm of the growth that matters to a result.
    pub const NOTABLE_GROWTH: f64 = 3.0;
    /// Growth over fewer cycles is a fast edge, not an oscillation.
    pub const NOTABLE_CYCLES: f64 = 3.0;
    /// So is growth that turns by fewer radians than this while it grows by e.
    pub const LEAST_TURN: f64 = 0.5;
    /// Less growth in one radian cannot be told from the rounding of a lossless circuit's poles.
    pub const NEUTRAL: f64 = 1e-9;
    /// A faster pole is an artefact of a model, such as a zero made from a negative capacitor.
    pub const FASTEST_POLE: f64 = 1e11;
    /// The growing poles that are tried before the rest are taken for rounding too.
    pub const CANDIDATES: usize = 3;
    /// The share of a pole's growth that the steps may lose, and the radians in one step at most.
    pub const GROWTH_ERROR: f64 = 0.01;
    pub const GROWTH_ANGLE: f64 = 0.5;
    /// The disturbance that starts growth, as a share of the largest unknown. It is just above
    /// rounding, so any disturbance that the netlist itself has decides instead.
    pub const SEED: f64 = 1e-12;

    /// The amplitude that ringing may lose over its life, in units of `reltol`.
    pub const LOSS_IN_RELTOLS: f64 = 2.0;
    /// The radians of ringing over which ordinary steps lose just that.
    pub const SHORT_LIFE: f64 = 20.0;
    /// A pole that appears in a clocked circuit counts once this many searches in a row find it, at
    /// frequencies within this share of each other.
    pub const SIGHTINGS: u32 = 8;
    pub const SAME_FREQUENCY: f64 = 0.2;
    /// Steps of this many radians could not pass the error test if the pole were ringing.
    pub const UNEXCITED_ANGLE: f64 = 10.0;
    /// A step with more than this share of the allowed error is limited by its error.
    pub const LIMITING_ERROR: f64 = 0.1;
    /// Ringing of less than this share of its own voltage changes no result. A node near zero
    /// counts as being at the second, in volts.
    pub const NOTABLE_RINGING: f64 = 1e-4;
    pub const SMALL_SIGNAL: f64 = 1.0;
    /// The loss of amplitude from which a result is reported as unresolved.
    pub const NOTABLE_LOSS: f64 = 0.01;
}

/// States that swing with a sine, and keep an offset.
pub(crate) mod offsets {
    /// Over fewer radians than this, the errors of ordinary steps add up to under 0.1 % of a swing.
    pub const LONG_LIFE: f64 = 100.0;
    /// A state whose amplitude is a smaller share of its size has errors as much smaller.
    pub const LEAST_SWING: f64 = 0.1;
    /// The factor on a lifetime at each look. A look at the crest of the wave sees no swing.
    pub const FADING: f64 = 0.8;
    /// Steps of this many radians are even, whatever the local error, and then their errors cancel.
    pub const LEAST_ANGLE: f64 = 0.03;
}

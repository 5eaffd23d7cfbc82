//! Averaging over rhythms. Work is counted in steps times unknowns, of which 1e7 take a few seconds.

/// Which rhythms are averaged.
pub(crate) mod rhythms {
    /// With fewer rows than this in a period, a plot would not show its waveform anyway.
    pub const FEWEST_POINTS: f64 = 10.0;
    /// Nobody looks at each of this many periods.
    pub const MANY_PERIODS: f64 = 50_000.0;
    /// A run of fewer periods leaves no room for leaps.
    pub const FEWEST_PERIODS: f64 = 16.0;
    /// Two rhythms with a smaller ratio share a layer, since the faster has no room for leaps.
    pub const LEAST_RATIO: f64 = 12.0;
    /// The share of a sample that may be a part of a faster period. It bounds the error of the means.
    pub const MAX_SLIP: f64 = 2e-3;
    /// Pulses drift past each other if they slip by this share of a period within the run.
    pub const NOTABLE_DRIFT: f64 = 1e-3;
    /// How often in a run their overlap is solved, and the fewest samples between two such times.
    pub const OVERLAPS: f64 = 100.0;
    pub const OVERLAP_SAMPLES: f64 = 30.0;
    /// The most pulses among which the best overlap is looked for.
    pub const MAX_OVERLAP_TICKS: f64 = 50_000.0;
    /// A pulse that comes this many times more often than another is taken to meet it in any sample.
    pub const MAX_OVERLAP_RATIO: f64 = 1e5;
}

/// The beats of sources whose periods do not quite fit each other.
pub(crate) mod beats {
    /// A beat counts if the run holds this share of it.
    pub const NOTABLE_SHARE: f64 = 1e-3;
    /// The share of a beat by which a long leap turns its phase, either way.
    pub const GOLDEN: f64 = 0.382;
    /// The lengths that are compared, and the least share of the wanted length that they have.
    pub const CHOICES: u32 = 16;
    pub const LEAST_KEPT: f64 = 0.5;
    /// Two sources beat through harmonics up to this, and up to this ratio of their periods.
    pub const MAX_HARMONIC: u32 = 32;
    pub const MAX_RATIO: f64 = 2000.0;
    /// A beat of fewer rounds is no near resonance, and shows as scatter.
    pub const FEWEST_ROUNDS: f64 = 6.0;
    /// A beat shorter than this share of a sample changes it too little to matter.
    pub const SHORTEST_SHOWN: f64 = 0.01;
    /// A trial needs the time of so many samples after a whole beat, in which no source has a corner.
    pub const SPARE: f64 = 6.0;
    pub const LEAPS_BETWEEN_TRIALS: u32 = 32;
    /// The states that decay by less than this share in a sample are compared.
    pub const SLOW_DECAY: f64 = 0.01;
    /// A beat is strong if it changes a rate or a mean by this share, and by this many times what chance does.
    pub const SHARE: f64 = 1e-2;
    pub const CHANCE: f64 = 4.0;
    /// The leaps in a beat that could not be tried, and in a strong one that is too long to be one sample.
    pub const LEAPS_IN_UNKNOWN: f64 = 128.0;
    pub const LEAPS_IN_STRONG: f64 = 256.0;
    /// They cost as much as this many more rounds in each sample would, for each beat in the run.
    pub const ROUNDS_PER_BEAT: f64 = 8.0;
}

/// Where a period begins and ends.
pub(crate) mod sampling {
    /// After a step of this share of the period, the fast states are at rest.
    pub const QUIET_SHARE: f64 = 0.02;
    /// A timer that has run for this many periods is no part of the rhythm.
    pub const TIMER_PERIODS: f64 = 1.5;
    /// While a self-made period is not known, one switching counts as this share of it.
    pub const SWITCHING_SHARE: f64 = 0.05;
    /// An unknown has come back if it is within this share of its swing.
    pub const RETURN_SHARE: f64 = 0.05;
    /// An unknown stands still if it swings by fewer times what is resolved.
    pub const STILL: f64 = 20.0;
    /// A converter that restarts within fewer cycles has no period to be found. Its envelope samples it.
    pub const FEWEST_CYCLES: f64 = 50.0;
    /// This many switchings stand for a period of a rhythm that has none.
    pub const MAX_PATIENCE: u32 = 128;
}

/// The length of a leap, and when to try one.
pub(crate) mod layer {
    /// The drift is a dense matrix, which must cost less than a period.
    pub const MAX_STATES: usize = 200;
    /// The most numbers of a sample that are kept for the inspectors: 4 MB.
    pub const MAX_KEPT_NUMBERS: usize = 500_000;
    /// A run that needs no more work than this solves every period.
    pub const AFFORDABLE_WORK: f64 = 2e6;
    /// So many events tell how fast a circuit switches by itself.
    pub const REVIEW_EVENTS: f64 = 100.0;

    /// The shortest leap and the first, in samples.
    pub const SHORTEST: f64 = 2.0;
    pub const FIRST: f64 = 8.0;
    /// The longest, as a share of the run.
    pub const LONGEST_SHARE: f64 = 0.02;
    /// The usual limits of a step's controller.
    pub const SAFETY: f64 = 0.8;
    pub const MAX_GROWTH: f64 = 6.0;
    pub const MAX_SHRINK: f64 = 0.1;
    /// The factor on a leap after which no sample was found.
    pub const AFTER_SILENCE: f64 = 0.3;
    /// The logarithm of the most that a disturbance may grow in one leap.
    pub const GROWTH_SHARE: f64 = 1.0;
    /// The places in a leap at which its course is held against a parabola. Their ratios are
    /// irrational, so that no ringing can hide.
    pub const INNER_SHARES: [f64; 2] = [0.382, 0.707];
    /// The tolerances by which the course may differ from that parabola.
    pub const INNER_ERROR: f64 = 4.0;

    /// The time left for finding the start of a self-made period, as a share of the last search.
    pub const SEARCH_MARGIN: f64 = 1.5;
    /// A rhythm has stopped if a sample takes this many times as long as the last.
    pub const LONGEST_SAMPLE: f64 = 10.0;
    /// A faster rhythm has begun if a sample takes this many times the work of the last.
    pub const MORE_WORK: f64 = 30.0;
    /// The last sample counts as at least this much work.
    pub const LEAST_WORK: f64 = 1e3;
    /// A state is fast if it decays by this share in one sample.
    pub const FAST_DECAY: f64 = 0.1;
    /// A sample is taken again if the fast capacitors have kept this share of its charge.
    pub const IMBALANCE: f64 = 2e-3;
    /// It is not, if that is within this many times the last sample's imbalance.
    pub const MORE_IMBALANCE: f64 = 2.0;
    /// The most times that it is taken.
    pub const SETTLING_TRIES: u32 = 4;
    /// No leap over a self-made rhythm begins or ends at a sample that keeps this share as it settles.
    pub const MAX_IMBALANCE: f64 = 1e-2;
    /// The factor on a leap that has ended at one.
    pub const AFTER_IMBALANCE: f64 = 0.2;

    /// The means of a leap shorter than this share of the run add little to any result.
    pub const SHORT_LEAP_SHARE: f64 = 1e-2;
    /// They may err more, by up to this factor.
    pub const MAX_SLACK: f64 = 5.0;
    /// A state that keeps less of an error after one sample follows the others, and needs no test.
    pub const FORGOTTEN: f64 = 0.1;
    /// An inner state that forgets an error within this share of the run may err this many times more.
    pub const FORGETFUL: f64 = 0.1;
    pub const FORGETFUL_SLACK: f64 = 3.0;
    /// With only two samples, a mean's bow is taken for at least this share of its change.
    pub const LINE_SHARE: f64 = 0.05;
    /// In a self-made rhythm, the bow of a capacitor's mean may be this share of its change.
    pub const BOW_OF_CHANGE: f64 = 0.05;
    /// Samples that are closer than this share of the last leap do not both shape the means.
    pub const LEAST_SPACING: f64 = 0.05;
    /// A state keeps leaps short if they are of fewer samples than this, and grow by less than this.
    pub const FEW_SAMPLES: f64 = 100.0;
    pub const SLOW_GROWTH: f64 = 1.3;

    /// A leap is divided into this many parts, to look at idle comparators and measured levels.
    pub const GUARD_SAMPLES: u32 = 8;
    /// The end of a regime is placed to this share of its length.
    pub const END_RESOLUTION: f64 = 1e-3;
    /// A regime of fewer samples than this has ended by chance.
    pub const BRIEF_REGIME: f64 = 4.0;
    /// A switching that comes by chance is news again once this many samples have not had it.
    pub const CHANCE_LIFE: u32 = 3;
    /// The leaps that one drift serves.
    pub const DRIFT_LIFE: u32 = 8;
    /// The lengths of sample that it serves, as shares of its own.
    pub const SAME_LENGTH: std::ops::Range<f64> = 0.25..4.0;

    /// After so many misses, a row of real samples shows whether they scatter.
    pub const MAX_MISSES: f64 = 3.5;
    pub const ROW_OF_SAMPLES: usize = 4;
    /// The factor on the count of misses after each leap that is made.
    pub const FADING_OF_MISSES: f64 = 0.8;
    /// Samples scatter if their second differences are this share of the first.
    pub const ROUGHNESS: f64 = 0.7;
    /// A self-made rhythm that switches this often in a sample has met a driven one at every phase.
    pub const ENOUGH_SWITCHINGS: f64 = 400.0;
    /// With fewer, samples are lengthened once this many have been out of step.
    pub const MAX_OUT_OF_STEP: u32 = 2;
    /// With this many times the switchings that were too few, they are shortened again at once.
    pub const AMPLE: f64 = 8.0;
    /// One of those is forgotten after this many leaps.
    pub const LEAPS_PER_SLIP: u32 = 4;
    /// Longer samples are halved again after this many leaps, since the cause may have passed.
    pub const LEAPS_BEFORE_HALVING: u32 = 64;
    /// The most periods in a sample.
    pub const MAX_PERIODS: f64 = 256.0;
}

/// Trying how fast a state returns.
pub(crate) mod probing {
    /// A state seems free if it decays by less than this share in a sample.
    pub const SLOW_DECAY: f64 = 0.3;
    /// It swings to and fro if its net change is less than this share of its swing.
    pub const NET_SHARE: f64 = 0.9;
    /// Such a state is tried before a leap moves it by this share of its swing.
    pub const MOVED_SHARE: f64 = 0.1;
    /// The swings by which it is displaced in a driven rhythm. In a self-made one, one swing will do.
    pub const SWINGS: f64 = 3.0;
    /// The error in what is left of the displacement, if the sample ends at an event.
    pub const EVENT_NOISE: f64 = 0.01;
    /// A state that keeps less than this share of a displacement is not moved by leaps at all.
    pub const GONE: f64 = 0.3;
    /// The same holds for a state whose ripple in a converter's cycle is this share of its size.
    pub const SWITCHED_SHARE: f64 = 0.25;
    /// The drifts after which a held state is tried again.
    pub const LIFE: u32 = 8;
}

/// The error that one leap may make. Each is a factor on the relative tolerance.
pub(crate) mod averaging_tolerance {
    /// A state's correction may be 2 % of its move. What is left after it is some six times less.
    pub const OF_MOVE: f64 = 20.0;
    /// It may also be 1 % of its swing within a period, which bounds the error of its extremes.
    pub const OF_SWING: f64 = 10.0;
    pub const OF_SWING_IN_CONVERTER: f64 = 50.0;
    /// Each period has its own steps' error, as a share of its swing, and no leap can do better.
    pub const SAMPLE_NOISE: f64 = 1.0;
    /// The least that is resolved of a voltage or a current, as a share of the circuit's largest.
    pub const OF_LARGEST: f64 = 0.05;
    /// The least that is resolved of a temperature, and of a pure number such as a state of charge.
    pub const KELVINS: f64 = 100.0;
    pub const PURE_NUMBER: f64 = 0.05;
    /// Under a converter, samples at light load scatter by more than that.
    pub const PURE_NUMBER_IN_CONVERTER: f64 = 0.2;
    /// The bow of a mean between two samples, which its parabola follows: as a share of a current or of
    /// any swing, as a share of a voltage, and in kelvins.
    pub const OF_CURRENT: f64 = 15.0;
    pub const OF_LEVEL: f64 = 3.0;
    pub const KELVINS_OF_BOW: f64 = 500.0;
    /// The same of a voltage's swing in a converter, whose means scatter with its ringing.
    pub const OF_CONVERTER_SWING: f64 = 40.0;
}

/// Leaping over the time before the start of `.tran`.
pub(crate) mod lead_in {
    /// Fewer periods, or a smaller share of the run, leave too little to gain.
    pub const FEWEST_PERIODS: f64 = 400.0;
    pub const LEAST_SHARE: f64 = 0.5;
    /// A periodic circuit that settles within so many periods, and this share of the time, is replayed sooner.
    pub const PATIENCE: f64 = 150.0;
    pub const PATIENCE_SHARE: f64 = 0.2;
    /// A way is given up once it has taken this share of the work of solving every cycle.
    pub const MOST_WORK: f64 = 0.3;
    /// The real periods between the last leap and the period that is compared.
    pub const SETTLING_PERIODS: f64 = 2.0;
    /// Ringing that turns by these radians in a period must die within so many periods. Slower ringing must die
    /// within this share of the time.
    pub const FAST_RINGING: f64 = 0.3;
    pub const RINGING_PERIODS: f64 = 5.0;
    pub const RINGING_SHARE: f64 = 0.1;
    /// Ringing is looked for at so many times in a period, and counts if most of them have it.
    pub const LOOKS: u32 = 7;
    /// A device that changes its mode more often than this does so in a rhythm.
    pub const FEW_CHANGES: u32 = 2;
    /// The factor on the tolerance of the way that only checks the other.
    pub const LOOSER: f64 = 3.0;
    /// The tolerances by which their means may differ. The finer way errs by about half of that.
    pub const AGREEMENT: f64 = 3.0;
    /// The same for their swings, which the ends of the steps show only roughly.
    pub const SWING_AGREEMENT: f64 = 20.0;
    /// A mean near zero counts as these shares of its swing, and of the circuit's largest of its kind.
    pub const SWING_SHARE: f64 = 0.1;
    pub const CIRCUIT_SHARE: f64 = 0.01;
}

/// The lead-in of a circuit that makes its own rhythm.
pub(crate) mod free_running {
    use std::ops::Range;

    /// It is given up after this much work without a leap. Nothing is lost, since real cycles were solved.
    pub const PATIENCE: f64 = 1e7;
    /// Fewer cycles before the start time leave too little to gain.
    pub const FEWEST_CYCLES: f64 = 40.0;

    /// The steps in which three cycles are first looked for, and how often that number doubles.
    pub const FIRST_STRETCH: usize = 500;
    pub const DOUBLINGS: u32 = 5;
    /// A voltage can mark the cycles if it swings by this share of its size, and of this many volts.
    pub const LEAST_SWING: f64 = 0.2;
    pub const LEAST_VOLTS: f64 = 0.5;
    /// It must fall below the first share of its swing, and rise through the second. Ringing seldom does both.
    pub const TRIGGER_LEVELS: Range<f64> = 0.25..0.75;
    /// A step that ends within this share of a period from a section has landed on it.
    pub const ON_SECTION: f64 = 1e-7;
    /// The rhythm has stopped if a cycle lasts this many periods.
    pub const LONGEST_CYCLE: f64 = 2.0;
    /// Cycles are alike if their periods differ by this share, and their moves by this share of the swing.
    pub const SAME_PERIOD: f64 = 0.05;
    pub const SAME_MOVE: f64 = 0.2;
    /// After each failure, the cycles until the next try grow by this many, up to a limit.
    pub const BACK_OFF_CYCLES: u32 = 3;
    pub const MAX_BACK_OFF_CYCLES: u32 = 32;
    /// A period outside these shares of the last is a new rhythm, which is tried at once.
    pub const SIMILAR_PERIOD: Range<f64> = 0.7..1.4;

    /// The shortest leap and the first, in cycles. Each costs two.
    pub const SHORTEST_LEAP: f64 = 4.0;
    pub const FIRST_LEAP: f64 = 8.0;
    /// The longest, as a share of the lead-in.
    pub const LONGEST_SHARE: f64 = 0.1;
    /// A leap may move a device's pin by these volts, or by this share of its level. A transistor may
    /// conduct only within some tenths of a volt.
    pub const PIN_VOLTS: f64 = 0.1;
    pub const PIN_SHARE: f64 = 0.02;
    /// The cycles that a leap leaves before a corner or the end: one to check it, and room for a longer period.
    pub const SPARE_CYCLES: f64 = 3.0;
    /// The usual limits of a step's controller.
    pub const SAFETY: f64 = 0.8;
    pub const MAX_GROWTH: f64 = 3.0;
    pub const MAX_SHRINK: f64 = 0.3;
    /// The leaps that one drift serves.
    pub const DRIFT_LIFE: u32 = 3;

    /// The factors on the relative tolerance for a correction, of which about a twentieth is left as error: on
    /// a state's move, on its level, on its swing, and on the length of the leap.
    pub const OF_MOVE: f64 = 3.0;
    pub const OF_LEVEL: f64 = 0.03;
    pub const OF_SWING: f64 = 3.0;
    pub const OF_TIME: f64 = 1.0;
    /// The same on its swing, for what will still be settling after the start time, and so adds to the ripple.
    pub const OF_RIPPLE: f64 = 3.0;
    /// Real cycles run for this many time constants before the start time, and for this share of it at most.
    pub const SETTLING_LIVES: f64 = 6.0;
    pub const MOST_SETTLING: f64 = 0.5;
    /// One cycle's slopes may overstate the decay in a cycle by this much.
    pub const DECAY_ERROR: f64 = 0.02;
    /// A time constant does not count if it changes a disturbance by less than this share while results are shown.
    pub const LEAST_SHOWN: f64 = 0.05;
    /// The logarithm of the most that a disturbance may grow in one leap.
    pub const NOTABLE_GROWTH: f64 = 0.3;
    /// No leap is made while one lasts more than this many cycles, and turns by more than these radians.
    pub const BRIEF_CYCLES: f64 = 5.0;
    pub const BRIEF_RADIANS: f64 = 4.0;
}

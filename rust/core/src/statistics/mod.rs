//! Period statistics, fused with conversion so that no full-rate array is made.
//!
//! A [`Stream`] takes samples in chunks of any length, and gives each period as it ends. Use it
//! unless the chunks have to be summarised in different places or in no particular order.
//!
//! For that, [`Plan::summarise`] turns any chunk of samples into [`Partial`]s, on the calling
//! thread, and [`finish`] merges them. It refuses partials that need one of the next two steps.
//!
//! Whether a sensor is stuck can depend on samples in another partial. [`Plan::stuck_across`]
//! finds those runs, and names the periods that must be summarised again knowing them.
//!
//! [`Cleaning`] and a [`Wiring`] look at a row's neighbours, as far as [`Plan::reach`]. Give each
//! [`Chunk`] that much context, or give none and repeat the periods of [`Plan::unsettled`] with it.

mod chunk;
mod faults;
mod finishing;
mod mending;
mod moments;
mod partial;
mod plan;
mod readings;
mod repeats;
mod resolve;
mod rows;
mod runs;
mod seams;
mod segment;
mod signature;
mod silence;
mod spikes;
mod stream;
mod stretch;
mod tile;
mod wiring;

pub use chunk::{Chunk, Reach};
pub use finishing::finish;
pub use partial::{Partial, Statistics, finish_settled};
pub use plan::Plan;
pub use rows::Repeats;
pub use runs::Stuck;
#[doc(hidden)]
pub use runs::StuckChannel;
#[doc(hidden)]
pub use segment::Wind;
pub use signature::Evidence;
pub use stream::{Finished, Stream};
#[doc(hidden)]
pub use stretch::{Joiner, Stretch, Summariser};
pub use wiring::Wiring;

use crate::constants::{Constants, GRAVITY, Sensors};

/// What the columns of [`Samples`] hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Signals {
    /// v1, v2, v3, p1, p2, p3
    PathsAndAccelerations,
    /// v1, v2, v3, azimuth
    PathsAndAzimuth,
    /// The box's speed, yaw misalignment and inclination
    Wind,
    /// The same, and azimuth
    WindAndAzimuth,
}

impl Signals {
    /// Stored states name each by its place here.
    const ALL: [Self; 4] =
        [Self::PathsAndAccelerations, Self::PathsAndAzimuth, Self::Wind, Self::WindAndAzimuth];

    fn width(self) -> usize {
        match self {
            Signals::PathsAndAccelerations => 6,
            Signals::PathsAndAzimuth | Signals::WindAndAzimuth => 4,
            Signals::Wind => 3,
        }
    }

    fn are_paths(self) -> bool {
        matches!(self, Signals::PathsAndAccelerations | Signals::PathsAndAzimuth)
    }
}

/// Why a sample is left out. Where several apply, a flag counts, or else the first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Cause {
    /// Also a dropout to zero, or to a reading that is repeated.
    Missing = 1,
    /// A reading is beyond its [`Limits`].
    Range,
    /// Also a dead sonic.
    Stuck,
    /// The accelerometers do not give gravity, or one of them is stuck or dead.
    Accelerometer,
    /// The instrument's status marks the row as bad.
    Flag,
    /// A reading jumps away from its neighbours; see [`Cleaning::spike_threshold`].
    Spike,
}

const CAUSES: usize = Cause::Spike as usize;

/// Rows in strictly increasing time, in nanoseconds.
#[derive(Debug, Clone, Copy)]
pub struct Samples<'a> {
    /// What the columns hold, and so how many there are.
    pub signals: Signals,
    /// Each row's stamp. Periods begin at whole multiples of their length from zero.
    pub time: &'a [i64],
    /// A value for each row, in m/s, m/s² or degrees. NaN is a missing one.
    pub columns: &'a [&'a [f64]],
}

/// What is right from `start` on, and what the box held.
#[derive(Debug, Clone, Copy)]
pub struct Calibration {
    /// In nanoseconds, on the clock of the samples.
    pub start: i64,
    /// The constants that are right.
    pub constants: Constants,
    /// The calibrations that are right for raw samples.
    pub sensors: Sensors,
    /// The constants that the box computed its own output with.
    pub box_constants: Constants,
    /// From the path speeds that the box used to the right ones.
    pub box_correction: Sensors,
}

/// When a sample is left out.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// The largest size of a path speed, in m/s.
    pub path_speed: f64,
    /// The largest speed from the box, in m/s.
    pub speed: f64,
    /// This many equal readings in a row are a stuck sensor. Zero turns the check off.
    pub stuck_samples: usize,
    /// How far the accelerometers' vector may be from g, as a part of g.
    pub gravity_tolerance: f64,
}

impl Limits {
    /// The squared length of the accelerometers' vector must lie between these.
    fn gravity(&self) -> [f64; 2] {
        [-1.0, 1.0].map(|sign| (GRAVITY * (1.0 + sign * self.gravity_tolerance)).max(1e-9).powi(2))
    }
}

/// The screening that looks at a row's neighbours. Begin with one of the two constants.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Cleaning {
    /// A spike begins or ends with this many times the usual step. Zero turns the check off.
    pub spike_threshold: f64,
    /// Whether to leave out short runs of zeros or of one reading, and sensors that read only noise
    /// about zero.
    pub dropouts: bool,
    /// With 2 or 1, a period's means may come from so few sonics, and its azimuth from two
    /// accelerometers.
    pub min_sensors: usize,
}

impl Cleaning {
    /// No search for spikes or dropouts, and all three sonics are needed.
    pub const NONE: Self = Self { spike_threshold: 0.0, dropouts: false, min_sensors: 3 };
    /// What the Python package does by default.
    pub const USUAL: Self = Self { spike_threshold: 8.0, dropouts: true, min_sensors: 3 };

    fn is_on(&self) -> bool {
        self.spike_threshold > 0.0 || self.dropouts
    }
}

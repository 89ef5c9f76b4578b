//! Spinner anemometry: every loop over samples, with no Python in it.
//!
//! Angles are in degrees and speeds in m/s. Vector instructions are chosen at run time, and long
//! inputs are shared among [`threads`].
//!
//! ```
//! use spinwind_core::conversion::{self, Constants, Sensors};
//!
//! let constants = Constants::new(0.5, 0.7, 0.0)?;
//! let v = [4.0];
//! let (mut speed, mut yaw, mut inclination) = ([0.0], [0.0], [0.0]);
//! conversion::convert_with_azimuth(
//!     &constants,
//!     &Sensors::IDEAL,
//!     [&v, &v, &v, &[30.0]],
//!     [&mut speed, &mut yaw, &mut inclination],
//! )?;
//! assert!((speed[0] - 8.0).abs() < 1e-12);
//! # Ok::<(), spinwind_core::Error>(())
//! ```

#![deny(missing_docs)]

mod constants;
pub mod conversion;
pub mod cup;
mod curve;
mod error;
mod frames;
#[doc(hidden)]
pub mod parquet;
mod progress;
pub mod quadrature;
mod random;
mod simd;
pub mod simulation;
pub mod statistics;
#[doc(hidden)]
pub mod text;
pub mod threads;
pub mod turbulence;

pub use curve::Curve;
pub use error::{Error, Result};
pub use progress::Watcher;
pub use simd::Level;

/// The numbers that loggers write for a missing measurement.
pub const MISSING_MARKERS: [f64; 3] = [-9999.0, -99999.0, 9999.0];

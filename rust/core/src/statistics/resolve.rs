//! From a logger's signals to the quantities that are averaged. An invalid sample's speed is NaN.

use std::ops::Range;

use super::faults::LARGEST_ACCELERATION;
use super::tile::{Ahead, QUANTITIES, Tile};
use super::{Calibration, Cause, Limits, Samples, Signals};
use crate::MISSING_MARKERS;
use crate::constants::Sensors;
use crate::frames::{self, Recalibration, Rotor, Spinner, Triple};
use crate::simd::{Isa, Kernel, Lanes, Mask, sweep};

/// Ux, which is NaN for an invalid sample; Uy and Uz; and the azimuth's sine and cosine.
type Components<S> = [Lanes<S>; 5];

pub(super) struct Resolver<'a> {
    samples: Samples<'a>,
    limits: &'a Limits,
    calibration: &'a Calibration,
    spinner: Spinner,
    box_spinner: Spinner,
    change: Recalibration,
    gravity: [f64; 2],
    /// The rows by which input is fetched ahead of its use.
    lead: usize,
}

impl<'a> Resolver<'a> {
    pub fn new(
        samples: Samples<'a>,
        calibration: &'a Calibration,
        limits: &'a Limits,
        lead: usize,
    ) -> Self {
        let Calibration { constants, box_constants, box_correction, .. } = calibration;
        Self {
            samples,
            limits,
            calibration,
            spinner: Spinner::new(constants),
            box_spinner: Spinner::new(box_constants),
            change: Recalibration::new(box_constants, constants, box_correction),
            gravity: limits.gravity(),
            lead,
        }
    }

    pub fn fill(&self, rows: Range<usize>, tile: &mut Tile) {
        let Calibration { constants, box_constants, box_correction, .. } = self.calibration;
        let unchanged = constants == box_constants && *box_correction == Sensors::IDEAL;
        match self.samples.signals {
            Signals::PathsAndAccelerations => self.through(&WithAccelerations(self), rows, tile),
            Signals::PathsAndAzimuth => self.through(&WithAzimuth(self), rows, tile),
            Signals::Wind if unchanged => {
                let (inputs, outputs) = (self.inputs(&rows), tile.resized(rows.len()));
                sweep(&AsRecorded(self), inputs, outputs);
            }
            Signals::Wind => self.through(&Recalibrated(self), rows, tile),
            Signals::WindAndAzimuth => self.through(&Reconverted(self), rows, tile),
        }
    }

    fn through<const I: usize>(
        &self,
        kernel: &impl Kernel<I, 5>,
        rows: Range<usize>,
        tile: &mut Tile,
    ) {
        let [_, _, _, _, outputs @ ..] = tile.resized(rows.len());
        sweep(kernel, self.inputs(&rows), outputs);
        tile.derive_from_components([0, 1, 2].map(|place| self.ahead(place, rows.start)));
    }

    /// What is to be fetched of a column while `row` is worked on.
    ///
    /// It may lie past the column's end, where the next rows of the same block most often are.
    pub fn ahead(&self, place: usize, row: usize) -> Ahead {
        let columns = self.samples.columns;
        columns[place.min(columns.len() - 1)].as_ptr().wrapping_add(row + self.lead)
    }

    fn inputs<const I: usize>(&self, rows: &Range<usize>) -> [&[f64]; I] {
        std::array::from_fn(|place| &self.samples.columns[place][rows.clone()])
    }

    /// Why a sample whose speed came out as NaN is invalid.
    pub fn cause(&self, row: usize) -> Cause {
        let mut values = self.samples.columns.iter().map(|column| column[row]);
        let paths_in_range = values.clone().take(3).all(|v| v.abs() <= self.limits.path_speed);
        if values.any(|value| value.is_nan() || MISSING_MARKERS.contains(&value)) {
            Cause::Missing
        } else if self.samples.signals == Signals::PathsAndAccelerations && paths_in_range {
            Cause::Accelerometer
        } else {
            Cause::Range
        }
    }

    #[inline(always)]
    fn paths_in_range<S: Isa>(&self, [v1, v2, v3]: Triple<S>) -> Mask<S> {
        let limit = self.limits.path_speed;
        v1.abs().le(limit) & v2.abs().le(limit) & v3.abs().le(limit)
    }

    #[inline(always)]
    fn wind_in_range<S: Isa>(&self, [speed, yaw, inclination]: Triple<S>) -> Mask<S> {
        let angles = yaw.abs().le(360.0) & inclination.abs().lt(90.0);
        angles & speed.le(self.limits.speed) & !speed.lt(0.0)
    }

    #[inline(always)]
    fn of_paths<S: Isa>(&self, valid: Mask<S>, paths: Triple<S>, rotor: Rotor<S>) -> Components<S> {
        components(valid, self.spinner.nacelle_from_paths(paths, rotor), rotor)
    }
}

#[inline(always)]
fn components<S: Isa>(valid: Mask<S>, [x, y, z]: Triple<S>, rotor: Rotor<S>) -> Components<S> {
    [valid.select(x, f64::NAN), y, z, rotor.0, rotor.1]
}

#[inline(always)]
fn is_unmarked<S: Isa>(azimuth: Lanes<S>) -> Mask<S> {
    let [a, b, c] = MISSING_MARKERS;
    !(azimuth.eq(a) | azimuth.eq(b) | azimuth.eq(c))
}

struct WithAccelerations<'a>(&'a Resolver<'a>);

impl Kernel<6, 5> for WithAccelerations<'_> {
    const IS_NARROW: bool = true;

    #[inline(always)]
    fn apply<S: Isa>(&self, [v1, v2, v3, p1, p2, p3]: [Lanes<S>; 6]) -> Components<S> {
        let (sine, cosine) = frames::gravity([p1, p2, p3]);
        let square = sine.mul_add(sine, cosine * cosine);
        let near_g = square.gt(self.0.gravity[0]) & square.le(self.0.gravity[1]);
        let valid =
            self.0.paths_in_range([v1, v2, v3]) & near_g & p1.abs().lt(LARGEST_ACCELERATION);
        let scale = square.inverse_sqrt();
        let paths = self.0.calibration.sensors.apply([v1, v2, v3]);
        self.0.of_paths(valid, paths, (sine * scale, cosine * scale))
    }
}

struct WithAzimuth<'a>(&'a Resolver<'a>);

impl Kernel<4, 5> for WithAzimuth<'_> {
    #[inline(always)]
    fn apply<S: Isa>(&self, [v1, v2, v3, azimuth]: [Lanes<S>; 4]) -> Components<S> {
        let valid = self.0.paths_in_range([v1, v2, v3]) & is_unmarked(azimuth);
        let paths = self.0.calibration.sensors.apply([v1, v2, v3]);
        self.0.of_paths(valid, paths, azimuth.sin_cos_degrees())
    }
}

/// Box output that needs no change. Its angles count even where the speed is zero.
struct AsRecorded<'a>(&'a Resolver<'a>);

impl Kernel<3, QUANTITIES> for AsRecorded<'_> {
    #[inline(always)]
    fn apply<S: Isa>(&self, wind @ [speed, yaw, inclination]: Triple<S>) -> [Lanes<S>; QUANTITIES] {
        let ((sine, cosine), [x, y, z]) = (yaw.sin_cos_degrees(), frames::components(wind));
        let speed = self.0.wind_in_range(wind).select(speed, f64::NAN);
        let unknown = speed.constant(f64::NAN);
        [speed, inclination, sine, cosine, x, y, z, unknown, unknown]
    }
}

struct Recalibrated<'a>(&'a Resolver<'a>);

impl Kernel<3, 5> for Recalibrated<'_> {
    #[inline(always)]
    fn apply<S: Isa>(&self, wind: Triple<S>) -> Components<S> {
        let unknown = wind[0].constant(f64::NAN);
        let nacelle = self.0.change.apply(frames::components(wind));
        components(self.0.wind_in_range(wind), nacelle, (unknown, unknown))
    }
}

/// Box output taken back to path speeds, so that each sensor gets its own correction.
struct Reconverted<'a>(&'a Resolver<'a>);

impl Kernel<4, 5> for Reconverted<'_> {
    #[inline(always)]
    fn apply<S: Isa>(&self, [speed, yaw, inclination, azimuth]: [Lanes<S>; 4]) -> Components<S> {
        let (wind, rotor, old) = ([speed, yaw, inclination], azimuth.sin_cos_degrees(), self.0);
        let shaft = old.box_spinner.shaft_from_nacelle(frames::components(wind));
        let paths = old.box_spinner.paths_from_shaft(shaft, rotor);
        let valid = old.wind_in_range(wind) & is_unmarked(azimuth);
        old.of_paths(valid, old.calibration.box_correction.apply(paths), rotor)
    }
}

//! What three imperfect sensors read in a given wind.

use super::{Deviations, Instrument, LateralResponse};
use crate::constants::GRAVITY;
use crate::frames::{Rotor, Triple};
use crate::simd::{Isa, Lanes};

/// Where the sensor sits on the sphere that stands for the spinner, in degrees from the nose.
const POSITION_ANGLE: f64 = 55.0;
/// From the surface to the path's centre, in metres. It gives E-0166's 0.45 %/cm at a 1 m radius.
const PATH_HEIGHT: f64 = 0.1;
/// cos(λ + ε)/cos λ has a pole in flow from the side, so tan λ is held within this (84°).
const LARGEST_TANGENT: f64 = 10.0;

struct Sensor {
    /// Sine and cosine of the angle from sensor 1's proper place to the path.
    place: (f64, f64),
    /// The same for the accelerometer's axis.
    axis: (f64, f64),
    gain: f64,
    gain_per_tangent: f64,
    offset: f64,
}

/// The wind in the turning frame: along the shaft, out past sensor 1, and against its motion.
#[derive(Clone, Copy)]
pub(super) struct Inflow<S: Isa> {
    axial: Lanes<S>,
    per_axial: Lanes<S>,
    outward: Lanes<S>,
    against: Lanes<S>,
    /// Whether every sensor's lateral angle is within the response's cheapest polynomial.
    gentle: bool,
}

/// An instrument with its deviations, in the form that the kernels multiply by.
pub(super) struct Sensing<'a> {
    k1: f64,
    k2: f64,
    sensors: [Sensor; 3],
    response: &'a LateralResponse,
    vibration: f64,
    rim_speed_per_rpm: f64,
}

/// The change of path speed when a sensor moves aft, in potential flow (E-0166, eq. 16 to 18).
fn longitudinal_factor(instrument: &Instrument, distance: f64) -> f64 {
    let proper = POSITION_ANGLE.to_radians();
    let sphere = instrument.sensor_radius / proper.sin();
    let cube = (sphere / (sphere + PATH_HEIGHT)).powi(3);
    let (rise, run) = instrument.path_angle.to_radians().sin_cos();
    let speed = |at: f64| at.sin() * (1.0 + 0.5 * cube) * run + at.cos() * (1.0 - cube) * rise;
    speed(proper + distance / sphere) / speed(proper)
}

/// The sine and cosine of the sum of two angles, from their own.
fn sum_of((sine, cosine): (f64, f64), (rise, run): (f64, f64)) -> (f64, f64) {
    (sine * run + cosine * rise, cosine * run - sine * rise)
}

impl<'a> Sensing<'a> {
    pub fn new(instrument: &'a Instrument, deviations: &Deviations) -> Self {
        let path_cosine = |error: f64| (instrument.path_angle + error).to_radians().cos();
        let sensors = std::array::from_fn(|i| {
            let sensor = &deviations.sensors[i];
            let place = (120.0 * i as f64).to_radians()
                + sensor.lateral_position / instrument.sensor_radius;
            let gain = (1.0 + sensor.gain)
                * longitudinal_factor(instrument, sensor.longitudinal_position)
                * (path_cosine(sensor.path_angle) / path_cosine(0.0));
            let (sine, cosine) = sensor.direction.to_radians().sin_cos();
            Sensor {
                place: place.sin_cos(),
                axis: (place + sensor.accelerometer_alignment.to_radians()).sin_cos(),
                gain: gain * cosine,
                gain_per_tangent: -gain * sine,
                offset: sensor.offset,
            }
        });
        let constants = &instrument.constants;
        Self {
            k1: constants.k1() * (1.0 + deviations.k1),
            k2: constants.k2() * (1.0 + deviations.k1) * (1.0 + deviations.k_alpha),
            sensors,
            response: &instrument.lateral_response,
            vibration: instrument.vibration_amplitude,
            rim_speed_per_rpm: instrument.sensor_radius * std::f64::consts::TAU / 60.0,
        }
    }

    /// A wind in the shaft's frame as the turning sensors meet it.
    #[inline(always)]
    pub fn inflow<S: Isa>(
        &self,
        [x, y, z]: Triple<S>,
        (sine, cosine): Rotor<S>,
        rpm: Lanes<S>,
    ) -> Inflow<S> {
        let limit = match self.response.by_tangent() {
            Some((_, limit)) => *limit,
            None => 0.0,
        };
        let room = x.mul_add(limit, rpm.abs() * -self.rim_speed_per_rpm).max(0.0);
        Inflow {
            axial: x,
            per_axial: 1.0 / x,
            outward: y.mul_add(sine, z * cosine),
            against: z.mul_add(sine, -(y * cosine)),
            gentle: !(room * room).le(y.mul_add(y, z * z)).any(),
        }
    }

    /// The path speed of sensor 0, 1 or 2.
    #[inline(always)]
    pub fn path<S: Isa>(&self, sensor: usize, inflow: &Inflow<S>, rpm: Lanes<S>) -> Lanes<S> {
        let (sensor, Inflow { axial, outward, against, .. }) = (&self.sensors[sensor], inflow);
        let (ahead, along) = sensor.place;
        let lateral = against.mul_add(along, outward.mul_add(ahead, rpm * self.rim_speed_per_rpm));
        let mut tangent = lateral * inflow.per_axial;
        let factor = match self.response.by_tangent() {
            Some((fit, _)) if inflow.gentle => fit.at(tangent * tangent),
            _ => {
                let held = axial.constant(LARGEST_TANGENT).times_sign_of(tangent);
                tangent = tangent.abs().lt(LARGEST_TANGENT).select(tangent, held);
                self.response.factor(lateral, *axial)
            }
        };
        let across = against.mul_add(-ahead * self.k2, *axial * self.k1);
        let gain = tangent.mul_add(sensor.gain_per_tangent, sensor.gain);
        (outward.mul_add(along * self.k2, across) * gain).mul_add(factor, sensor.offset)
    }

    /// As `path`, for one sample. `shaped` gets the cross flow that raises the reading and the one
    /// across the path, and gives the first as the spinner's real shape makes it.
    pub fn one_path(
        &self,
        sensor: usize,
        [x, y, z]: [f64; 3],
        rotor: (f64, f64),
        rpm: f64,
        shaped: impl Fn(f64, f64) -> f64,
    ) -> f64 {
        let sensor = &self.sensors[sensor];
        let (sine, cosine) = sum_of(rotor, sensor.place);
        let (rise, against) = (y * sine + z * cosine, z * sine - y * cosine);
        let lateral = against + rpm * self.rim_speed_per_rpm;
        let tangent = if lateral == 0.0 { 0.0 } else { lateral / x };
        let gain = sensor.gain
            + sensor.gain_per_tangent * tangent.clamp(-LARGEST_TANGENT, LARGEST_TANGENT);
        let factor = self.response.at(lateral.atan2(x).to_degrees());
        (self.k1 * x + self.k2 * shaped(rise, against)) * gain * factor + sensor.offset
    }

    /// The sine and cosine of the angle at which an accelerometer stands.
    pub fn accelerometer_axis(&self, sensor: usize, rotor: (f64, f64)) -> (f64, f64) {
        sum_of(rotor, self.sensors[sensor].axis)
    }

    /// The accelerations while the nacelle sways by `sway`, from -1 to 1 (E-0166, eq. 35 to 37).
    #[inline(always)]
    pub fn accelerations<S: Isa>(&self, (sine, cosine): Rotor<S>, sway: Lanes<S>) -> Triple<S> {
        let sway = sway * self.vibration;
        let first = sway.mul_add(cosine, sine * -GRAVITY);
        let quarter_on = sway.mul_add(sine, cosine * GRAVITY);
        let mut accelerations = [first; 3];
        for (acceleration, sensor) in accelerations.iter_mut().zip(&self.sensors) {
            *acceleration = first.mul_add(sensor.axis.1, quarter_on * -sensor.axis.0);
        }
        accelerations
    }
}

/// From the nacelle's frame to that of a shaft with this sine and cosine of tilt.
#[inline(always)]
pub(super) fn along_shaft<S: Isa>([x, y, z]: Triple<S>, (rise, run): Rotor<S>) -> Triple<S> {
    [x.mul_add(run, -(z * rise)), y, z.mul_add(run, x * rise)]
}

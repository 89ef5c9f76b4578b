//! What three imperfect sensors read in a given wind.

use super::{Deviations, Instrument, LateralResponse};
use crate::frames::{Rotor, Triple};
use crate::simd::{Isa, Lanes};

const GRAVITY: f64 = 9.81;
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

    /// The path speeds in a wind given in the shaft's frame.
    #[inline(always)]
    pub fn paths<S: Isa>(
        &self,
        [x, y, z]: Triple<S>,
        (sine, cosine): Rotor<S>,
        rpm: Lanes<S>,
    ) -> Triple<S> {
        let outward = y.mul_add(sine, z * cosine);
        let against = z.mul_add(sine, -(y * cosine));
        let rim = rpm * self.rim_speed_per_rpm;
        let forward = !x.lt(1e-6).any();
        let per_axial = 1.0 / x;
        let mut paths = [x; 3];
        for (path, sensor) in paths.iter_mut().zip(&self.sensors) {
            let (ahead, along) = sensor.place;
            let ideal =
                outward.mul_add(along * self.k2, against.mul_add(-ahead * self.k2, x * self.k1));
            let lateral = against.mul_add(along, outward.mul_add(ahead, rim));
            let mut tangent = lateral * per_axial;
            if !forward || tangent.abs().gt(LARGEST_TANGENT).any() {
                let held = x.constant(LARGEST_TANGENT).times_sign_of(tangent);
                tangent = tangent.abs().lt(LARGEST_TANGENT).select(tangent, held);
            }
            let gain = tangent.mul_add(sensor.gain_per_tangent, sensor.gain);
            *path =
                (ideal * gain).mul_add(self.response.factor(lateral, x, forward), sensor.offset);
        }
        paths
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

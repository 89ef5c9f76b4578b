//! An instrument in the field, sample by sample: what the budget's model leaves out.
//!
//! The sizes in this file are assumed. No source gives them.

use std::f64::consts::TAU;

use bytemuck::{Pod, Zeroable};

use super::sensing::Sensing;
use super::{Deviations, Instrument};
use crate::constants::GRAVITY;
use crate::error::{Result, ensure};
use crate::random::{Purpose, Stream};

/// The wind above which the blades pitch, so that the induction falls as its cube, in m/s.
const RATED_WIND: f64 = 9.0;
/// Below this rpm a rotor takes less and less from the wind.
const LOADED_RPM: f64 = 5.0;
/// The seconds over which a rotor's thrust follows the wind.
const THRUST_TIME: f64 = 20.0;
/// The degrees of inflow between which the flow comes off the spinner's lee side.
const SEPARATING: [f64; 2] = [15.0, 25.0];
/// The least and the most by which a drop of rain disturbs a reading, in m/s.
const DROPS: [f64; 2] = [2.0, 15.0];

/// What the flow, the turbine's motion and the electronics add. Metres, seconds and degrees.
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Imperfections {
    /// The second harmonic over a turn, as a share of the first.
    pub blade_roots: f64,
    /// The share of its rise that a sensor on the lee side loses once the flow has separated.
    pub separation: f64,
    /// 1 if gusts differ between the sensors as far as the inertial range says, and 0 if not.
    pub uneven_gusts: f64,
    /// The standard deviation of a path speed's noise.
    pub noise: f64,
    /// The step in which path speeds are given, or 0.
    pub resolution: f64,
    /// The share of the readings that a drop disturbs.
    pub rain: f64,
    /// The amplitude of the tower's sideways acceleration.
    pub sway: f64,
    /// In Hz.
    pub sway_frequency: f64,
    /// The amplitude of the sideways acceleration at three times the rotor's frequency.
    pub blade_passing: f64,
    /// What the greatest thrust adds to the tilt.
    pub thrust_tilt: f64,
    /// Relative.
    pub accelerometer_gain: [f64; 3],
    /// In m/s².
    pub accelerometer_offset: [f64; 3],
    /// A standard deviation.
    pub accelerometer_noise: f64,
    /// The time constant of the accelerations' filter.
    pub acceleration_lag: f64,
    /// The share by which the rotor slows the wind at the spinner, below rated.
    pub induction: f64,
    /// A floating platform's mean pitch.
    pub platform_pitch: f64,
    /// The amplitude of its pitching.
    pub platform_swing: f64,
    /// The period of its pitching, which must be positive.
    pub platform_period: f64,
    /// From the axis of that pitching.
    pub hub_height: f64,
}

/// The share of the way to its input that a first-order filter goes in one step.
pub(super) fn approach(step: f64, time_constant: f64) -> f64 {
    -(-step / time_constant).exp_m1()
}

/// The part of the gusts that differs between the sensors. It sums to zero over the three.
#[derive(Default)]
struct UnevenGusts {
    last: Option<f64>,
    mean_square_step: f64,
    own: [f64; 3],
}

impl UnevenGusts {
    /// `passed` is the length of air that went by since the last sample, over the sensors' spacing.
    fn next(&mut self, lateral: f64, passed: f64, smoothing: f64, noise: &[f64]) -> [f64; 3] {
        let step = lateral - self.last.replace(lateral).unwrap_or(lateral);
        self.mean_square_step += smoothing * (step * step - self.mean_square_step);
        // The mean square difference between two points grows as their distance to the power 2/3.
        let deviation = (self.mean_square_step / 2.0).sqrt() / passed.max(0.01).cbrt();
        let memory = (-passed).exp();
        for (own, noise) in self.own.iter_mut().zip(noise) {
            *own = memory * *own + (1.0 - memory * memory).sqrt() * noise;
        }
        let common = self.own.iter().sum::<f64>() / 3.0;
        self.own.map(|own| deviation * (own - common))
    }
}

/// An instrument on its turbine.
pub struct Installation<'a> {
    /// The instrument as it is meant to be.
    pub instrument: &'a Instrument,
    /// How its sensors depart from that.
    pub deviations: &'a Deviations,
    /// All else.
    pub imperfections: &'a Imperfections,
}

impl Installation<'_> {
    /// (speed, yaw misalignment, inclination, azimuth, rpm) at `rate` Hz to (v1, v2, v3, p1, p2, p3).
    pub fn log(
        &self,
        inputs: [&[f64]; 5],
        rate: f64,
        seed: u64,
        outputs: [&mut [f64]; 6],
    ) -> Result<()> {
        let rows = outputs[0].len();
        let lengths = inputs.iter().map(|x| x.len()).chain(outputs.iter().map(|x| x.len()));
        ensure!(lengths.into_iter().all(|length| length == rows), "the columns differ in length");
        ensure!(rate > 0.0 && self.imperfections.platform_period > 0.0, "a time is not positive");
        let (Self { instrument, imperfections: has, .. }, step) = (self, 1.0 / rate);
        let sensing = Sensing::new(instrument, self.deviations);
        let mut random = Stream::new(seed, Purpose::Field, 0);
        let (mut uneven, smoothing) = (UnevenGusts::default(), approach(step, THRUST_TIME));
        let mut felt = inputs[0].iter().copied().find(|speed| speed.is_finite()).unwrap_or(0.0);
        for row in 0..rows {
            let [speed, yaw, inclination, azimuth, rpm] = inputs.map(|column| column[row]);
            let (seconds, azimuth, mut noise) = (row as f64 * step, azimuth.to_radians(), [0.0; 9]);
            random.fill_normal(&mut noise);
            let (sine, cosine) = yaw.to_radians().sin_cos();
            let wind = [speed * cosine, speed * sine, speed * inclination.to_radians().tan()];
            // A gap in a measured wind must not spoil what follows it.
            let mut gusts = [0.0; 3];
            if wind.iter().all(|part| part.is_finite()) {
                felt += smoothing * (speed - felt);
                let passed = felt * step / (3f64.sqrt() * instrument.sensor_radius);
                gusts = uneven.next(wind[1], passed, smoothing, &noise[..3]);
            }
            let motion = self.motion(seconds, azimuth, rpm, felt);
            let [x, y, z] = motion.along_shaft(wind);
            let inflow = y.hypot(z).atan2(x).to_degrees();
            let gone = ((inflow - SEPARATING[0]) / (SEPARATING[1] - SEPARATING[0])).clamp(0.0, 1.0);
            let lee = 1.0 - has.separation * gone * gone * (3.0 - 2.0 * gone);
            let turn = TAU / 60.0 * rpm;
            let earlier = inputs[4][row.saturating_sub(1)];
            let speeding_up = instrument.sensor_radius * TAU / 60.0 * (rpm - earlier) * rate;
            let lag = (turn * has.acceleration_lag).atan();
            let (rotor, shown) = (azimuth.sin_cos(), (azimuth - lag).sin_cos());
            for sensor in 0..3 {
                let wind = [x + has.uneven_gusts * gusts[sensor], y, z];
                let path = sensing.one_path(sensor, wind, rotor, rpm, |rise, along| {
                    let second = (rise * rise - along * along) / rise.hypot(along).max(1e-9);
                    rise.min(0.0) + lee * rise.max(0.0) + has.blade_roots * second
                });
                outputs[sensor][row] = has.digitised(path, noise[3 + sensor], &mut random);
                let (sine, cosine) = sensing.accelerometer_axis(sensor, shown);
                let felt = lag.cos() * (motion.sideways * cosine - GRAVITY * sine) + speeding_up;
                outputs[3 + sensor][row] = felt * (1.0 + has.accelerometer_gain[sensor])
                    + has.accelerometer_offset[sensor]
                    + has.accelerometer_noise * noise[6 + sensor];
            }
        }
        Ok(())
    }

    /// `felt` is the wind that the rotor's thrust has followed.
    fn motion(&self, seconds: f64, azimuth: f64, rpm: f64, felt: f64) -> Motion {
        let Self { instrument, imperfections: has, .. } = self;
        let (load, excess) = ((rpm / LOADED_RPM).powi(2).min(1.0), felt / RATED_WIND);
        let thrust = load * (excess * excess).min(1.0 / excess);
        let (pitching, swaying) = (TAU / has.platform_period, TAU * has.sway_frequency);
        let (pitch, sway) = ((pitching * seconds).sin_cos(), (swaying * seconds).sin_cos());
        let shaking = (TAU * instrument.vibration_frequency * seconds).sin();
        let lean = self.deviations.tilt + has.thrust_tilt * thrust + has.platform_pitch;
        Motion {
            tilt: (instrument.constants.tilt() + lean + has.platform_swing * pitch.0).to_radians(),
            downwind: has.hub_height * has.platform_swing.to_radians() * pitching * pitch.1,
            across: if swaying > 0.0 { -has.sway / swaying * sway.1 } else { 0.0 },
            sideways: has.sway * sway.0
                + has.blade_passing * load * (3.0 * azimuth).sin()
                + instrument.vibration_amplitude * shaking,
            induction: has.induction * load * excess.powi(-3).min(1.0),
        }
    }
}

/// The nacelle at one moment: its tilt in radians, its two velocities, and its acceleration.
struct Motion {
    tilt: f64,
    downwind: f64,
    across: f64,
    sideways: f64,
    induction: f64,
}

impl Motion {
    /// The wind that the spinner meets. A rotor slows it along the shaft alone.
    fn along_shaft(&self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        let (x, (rise, run)) = (x - self.downwind, self.tilt.sin_cos());
        [(x * run - z * rise) * (1.0 - self.induction), y - self.across, z * run + x * rise]
    }
}

impl Imperfections {
    fn digitised(&self, path: f64, noise: f64, random: &mut Stream) -> f64 {
        let mut reading = path + self.noise * noise;
        // One number is drawn for every reading, so that rain changes nothing else.
        let (chance, [least, most]) = (random.uniform(), DROPS);
        if chance < self.rain {
            let place = 2.0 * chance / self.rain - 1.0;
            reading += (least + (most - least) * place.abs()).copysign(place);
        }
        let step = self.resolution;
        if step > 0.0 { (reading / step).round() * step } else { reading }
    }
}

//! The simulated spinner anemometer of DTU Wind Energy E-0166, section 4.3.

mod control;
mod field;
mod monte_carlo;
mod period;
mod response;
mod sensing;

use bytemuck::{Pod, Zeroable};
pub use control::Controller;
pub use field::{Imperfections, Installation};
pub use monte_carlo::{Distribution, Effect, Input, MonteCarlo};
pub use response::LateralResponse;
use sensing::{Sensing, along_shaft};

use crate::conversion::Constants;
use crate::error::{Result, ensure};
use crate::frames;
use crate::progress::{Watcher, map_watched};
use crate::simd::{Isa, Kernel, Lanes, map};
use crate::turbulence::{Flow, Turbulence};

/// A spinner anemometer as it is meant to be.
#[derive(Debug, Clone)]
pub struct Instrument {
    /// The constants that its calibration gave.
    pub constants: Constants,
    /// What the box holds on the default and statistics paths.
    pub default_constants: Constants,
    /// From the shaft's axis to the centre of a sonic path, in metres.
    pub sensor_radius: f64,
    /// Between a sonic path and the sensor's foot, in degrees.
    pub path_angle: f64,
    /// Of the nacelle's sideways acceleration, in m/s².
    pub vibration_amplitude: f64,
    /// In Hz.
    pub vibration_frequency: f64,
    /// How a sensor responds to flow from the side of its path.
    pub lateral_response: LateralResponse,
}

/// How one sensor departs from its calibration and its proper place. Metres and degrees.
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct SensorDeviations {
    /// Relative.
    pub gain: f64,
    /// Added to the path speed, in m/s.
    pub offset: f64,
    /// Towards the nacelle.
    pub longitudinal_position: f64,
    /// How far the sensor is turned askew.
    pub direction: f64,
    /// Added to [`Instrument::path_angle`].
    pub path_angle: f64,
    /// In the direction of rotation.
    pub lateral_position: f64,
    /// How far the accelerometer is turned, which shifts the phase of its reading.
    pub accelerometer_alignment: f64,
}

/// How the real instrument departs from the [`Instrument`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Deviations {
    /// The fraction by which the true constant exceeds the stated one.
    pub k1: f64,
    /// The same fraction for the ratio k2 / k1.
    pub k_alpha: f64,
    /// The degrees by which the shaft's true tilt exceeds the stated one.
    pub tilt: f64,
    /// Those of each sensor.
    pub sensors: [SensorDeviations; 3],
}

/// The state of the wind and the turbine during one period.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Operation {
    /// The mean wind and its turbulence intensities.
    pub flow: Flow,
    /// In rpm.
    pub rotor_speed: f64,
    /// The degrees that operation adds to the shaft's tilt.
    pub tilt_increase: f64,
}

/// The way from path speeds to a period's mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Path {
    /// The box holds the calibrated constants.
    Calibrated,
    /// The box holds the default constants, and the three means are recalibrated.
    Default,
    /// As `Default`, but the means and standard deviations are recalibrated by quadrature.
    Statistics,
}

/// The period's mean whose error is reported.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    /// The horizontal wind speed, in m/s.
    Speed,
    /// The horizontal angle between the wind and the shaft, in degrees.
    YawMisalignment,
    /// The wind's angle from the horizontal, in degrees.
    Inclination,
}

/// What is simulated, and which error is reported.
#[derive(Clone, Copy)]
pub struct Simulation<'a> {
    /// The instrument as it is meant to be.
    pub instrument: &'a Instrument,
    /// Where the series of wind come from.
    pub turbulence: &'a Turbulence,
    /// How the mean is computed.
    pub path: Path,
    /// Which mean it is.
    pub quantity: Quantity,
    /// Sets the random numbers. The result is the same on any number of threads.
    pub seed: u64,
}

impl Simulation<'_> {
    /// Each run's error, averaged over the first `series` series. Runs at one speed share them.
    pub fn mean_errors(
        &self,
        runs: &[(Operation, Deviations)],
        series: usize,
        watch: Watcher,
    ) -> Result<Vec<f64>> {
        ensure!(series > 0, "at least one series is needed");
        let groups: Vec<_> = runs.chunk_by(|a, b| a.0.flow.speed == b.0.flow.speed).collect();
        let sources = groups.iter().map(|group| self.turbulence.at(group[0].0.flow.speed));
        let sources = sources.collect::<Result<Vec<_>>>()?;
        let samples = self.turbulence.samples() * runs.len() / groups.len().max(1);
        let errors = map_watched(groups.len() * series, samples, watch, |unit| {
            sources[unit / series].with_paired_series(self.seed, (unit % series) as u64, |wind| {
                let runs = groups[unit / series].iter();
                runs.map(|run| self.error(wind, &run.0, &run.1)).collect::<Result<Vec<_>>>()
            })
        })?;
        let means = errors.chunks(series).flat_map(|group| {
            let total = |run: usize| group.iter().map(|errors| errors[run]).sum::<f64>();
            (0..group[0].len()).map(move |run| total(run) / series as f64)
        });
        Ok(means.collect())
    }
}

/// (speed, yaw misalignment, inclination, azimuth, rpm, tilt increase, seconds) to
/// (v1, v2, v3, p1, p2, p3). An input of one value stands for every sample.
pub fn raw_samples(
    instrument: &Instrument,
    deviations: &Deviations,
    inputs: [&[f64]; 7],
    outputs: [&mut [f64]; 6],
) -> Result<()> {
    struct Emitter<'a> {
        sensing: Sensing<'a>,
        tilt: f64,
        sway_per_second: f64,
    }
    impl Kernel<7, 6> for Emitter<'_> {
        #[inline(always)]
        fn apply<S: Isa>(&self, inputs: [Lanes<S>; 7]) -> [Lanes<S>; 6] {
            let [speed, yaw, inclination, azimuth, rpm, increase, seconds] = inputs;
            let (rotor, tilt) =
                (azimuth.sin_cos_degrees(), (increase + self.tilt).sin_cos_degrees());
            let shaft = along_shaft(frames::components([speed, yaw, inclination]), tilt);
            let inflow = self.sensing.inflow(shaft, rotor, rpm);
            let mut paths = [speed; 3];
            for (sensor, path) in paths.iter_mut().enumerate() {
                *path = self.sensing.path(sensor, &inflow, rpm);
            }
            let [v1, v2, v3] = paths;
            let (sway, _) = (seconds * self.sway_per_second).sin_cos_degrees();
            let [p1, p2, p3] = self.sensing.accelerations(rotor, sway);
            [v1, v2, v3, p1, p2, p3]
        }
    }
    let emitter = Emitter {
        sensing: Sensing::new(instrument, deviations),
        tilt: instrument.constants.tilt() + deviations.tilt,
        sway_per_second: 360.0 * instrument.vibration_frequency,
    };
    map(&emitter, inputs, outputs)
}

//! A turbine's controller: a rotor that follows the wind, and a nacelle that yaws after it.
//!
//! The sizes in this file are assumed.

use super::field::approach;
use crate::error::{Result, ensure};

/// In m/s: the rotor starts above the first, and stops below the second or above the third.
const STARTING: f64 = 3.5;
const RUNNING: [f64; 2] = [2.8, 25.0];
/// The wind at which it reaches its highest speed, in m/s.
const FULL_SPEED_WIND: f64 = 10.5;
/// In rpm for each m/s, with the blades feathered.
const IDLING: f64 = 0.15;
/// The rpm that it can gain and lose in a second.
const RAMPS: [f64; 2] = [0.2, 0.5];
/// The seconds over which the rotor follows the wind, and over which the controller judges it.
const ROTOR_TIME: f64 = 8.0;
const JUDGING_TIME: f64 = 60.0;
/// In degrees a second.
const YAW_RATE: f64 = 0.5;

/// The settings of a controller.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Controller {
    /// The lowest and the highest rotor speed in production, in rpm.
    pub rotor_speeds: [f64; 2],
    /// The yaw misalignment that it steers for, in degrees.
    pub yaw_offset: f64,
    /// How far the misalignment may stray from that before the nacelle turns.
    pub deadband: f64,
}

fn wrapped(degrees: f64) -> f64 {
    degrees - 360.0 * (degrees / 360.0).round()
}

impl Controller {
    /// (speed, direction, 1 where it is held stopped) at `rate` Hz to (rpm, yaw position).
    ///
    /// It begins as if it had long been in the first sample's wind, with the nacelle at 0°.
    pub fn follow(&self, inputs: [&[f64]; 3], rate: f64, outputs: [&mut [f64]; 2]) -> Result<()> {
        let ([speeds, directions, stops], [rpms, positions]) = (inputs, outputs);
        let lengths = [directions.len(), stops.len(), rpms.len(), positions.len()];
        ensure!(lengths == [speeds.len(); 4], "the columns differ in length");
        let ([lowest, highest], step) = (self.rotor_speeds, 1.0 / rate);
        ensure!(lowest <= highest && step > 0.0, "the rotor speeds or the rate cannot be so");
        let (quickly, slowly) = (approach(step, ROTOR_TIME), approach(step, JUDGING_TIME));
        let mut felt = speeds.iter().copied().find(|speed| speed.is_finite()).unwrap_or(0.0);
        let (mut judged, mut is_running, mut rpm) = (felt, true, None::<f64>);
        let (mut error, mut position, mut to_go) = (0.0f64, 0.0, 0.0f64);
        for row in 0..speeds.len() {
            if (speeds[row] + directions[row]).is_finite() {
                felt += quickly * (speeds[row] - felt);
                judged += slowly * (speeds[row] - judged);
                error += slowly * (wrapped(directions[row] - position - self.yaw_offset) - error);
            }
            is_running =
                (if is_running { RUNNING[0] } else { STARTING }..RUNNING[1]).contains(&judged);
            let wanted = match (stops[row] > 0.0, is_running) {
                (true, _) => 0.0,
                (_, true) => (highest * felt / FULL_SPEED_WIND).clamp(lowest, highest),
                _ => (IDLING * felt).min(lowest / 3.0),
            };
            let now = rpm.get_or_insert(wanted);
            *now += (wanted - *now).clamp(-RAMPS[1] * step, RAMPS[0] * step);
            if to_go == 0.0 && error.abs() > self.deadband {
                to_go = error;
            }
            let turned = to_go.clamp(-YAW_RATE * step, YAW_RATE * step);
            (position, error, to_go) = (position + turned, error - turned, to_go - turned);
            (rpms[row], positions[row]) = (*now, position);
        }
        Ok(())
    }
}

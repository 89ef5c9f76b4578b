//! The spectra that series are drawn from.

use super::mann;
use crate::error::{Result, ensure};

/// Kaimal's length scales of u, v and w, in the proportion of IEC 61400-1.
const KAIMAL_SCALES: [f64; 3] = [1.0, 2.7 / 8.1, 0.66 / 8.1];

/// One-point spectra of the wind's three components.
#[derive(Debug, Clone)]
pub struct Spectrum {
    length_scale: f64,
    sheared: Option<mann::Table>,
}

impl Spectrum {
    /// Mann's model with αε^⅔ = 1. A `gamma` of zero is isotropic.
    pub fn mann(length_scale: f64, gamma: f64) -> Result<Self> {
        ensure!((0.0..=10.0).contains(&gamma), "gamma must lie between 0 and 10: {gamma}");
        Ok(Self { sheared: Some(mann::Table::new(gamma)), ..Self::kaimal(length_scale)? })
    }

    /// Kaimal's model with unit variances and no correlation. `length_scale` is that of u.
    pub fn kaimal(length_scale: f64) -> Result<Self> {
        ensure!(
            length_scale.is_finite() && length_scale > 0.0,
            "the length scale must be positive and finite: {length_scale}"
        );
        Ok(Self { length_scale, sheared: None })
    }

    /// The two-sided spectra uu, vv, ww and uw at a wave number in rad/m.
    pub fn at(&self, wave_number: f64) -> [f64; 4] {
        let (k, length) = (wave_number.abs(), self.length_scale);
        if let Some(table) = &self.sheared {
            let scale = length * (length * length).cbrt();
            return table.at(k * length).map(|value| value * scale);
        }
        let [uu, vv, ww] = KAIMAL_SCALES
            .map(|part| part * length / std::f64::consts::PI)
            .map(|scale| scale * (1.0 + 3.0 * k * scale).powf(-5.0 / 3.0));
        [uu, vv, ww, 0.0]
    }
}

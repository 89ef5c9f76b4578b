//! How a sonic sensor's reading departs from a cosine as the flow comes from the side.

use std::f64::consts::PI;

use crate::curve::Curve;
use crate::simd::{Isa, Lanes};

const TERMS: usize = 15;
/// The largest error in the factor for which the polynomial stands in for the formula.
const TOLERANCE: f64 = 1e-12;

#[derive(Debug, Clone)]
enum Shape {
    Sine { amplitude: f64, factor: f64, exponent: f64 },
    Table(Curve),
}

/// The factor on a path speed, by lateral inflow angle λ.
#[derive(Debug, Clone)]
pub struct LateralResponse {
    shape: Shape,
    /// The factor in powers of cos λ - ½, for flow from the front. It spares an arctangent and a
    /// sine for each sensor and sample.
    polynomial: Option<[f64; TERMS]>,
}

impl LateralResponse {
    /// 1 + amplitude |sin(factor λ)|^exponent (E-0166, eq. 19).
    pub fn sine(amplitude: f64, factor: f64, exponent: f64) -> Self {
        let exact = Self { shape: Shape::Sine { amplitude, factor, exponent }, polynomial: None };
        let by_cosine = |cosine: f64| exact.at(cosine.acos().to_degrees());
        let fit = interpolate(by_cosine);
        let close = (0..=500).map(|step| f64::from(step) / 500.0).all(|cosine| {
            let value = fit.iter().rev().fold(0.0, |sum, term| sum * (cosine - 0.5) + term);
            (value - by_cosine(cosine)).abs() < TOLERANCE
        });
        Self { polynomial: close.then_some(fit), ..exact }
    }

    /// 1 + the deviation that `table` gives by λ in degrees.
    pub fn table(table: Curve) -> Self {
        Self { shape: Shape::Table(table), polynomial: None }
    }

    /// The factor at an angle in degrees.
    pub fn at(&self, angle: f64) -> f64 {
        1.0 + match &self.shape {
            Shape::Sine { amplitude, factor, exponent } => {
                amplitude * (factor * angle.to_radians()).sin().abs().powf(*exponent)
            }
            Shape::Table(table) => table.at(angle),
        }
    }

    #[inline(never)]
    fn replace_angles(&self, angles: &mut [f64]) {
        for angle in angles {
            *angle = self.at(*angle);
        }
    }

    /// The factor for these flow components. `forward` says that `axial` is positive throughout.
    #[inline(always)]
    pub(super) fn factor<S: Isa>(
        &self,
        lateral: Lanes<S>,
        axial: Lanes<S>,
        forward: bool,
    ) -> Lanes<S> {
        if let (Some(polynomial), true) = (&self.polynomial, forward) {
            return (axial / axial.hypot(lateral) - 0.5).polynomial(polynomial);
        }
        let mut values = lateral.atan2_degrees(axial);
        self.replace_angles(values.as_mut_slice());
        values
    }
}

/// The polynomial in x - ½ through Chebyshev's nodes on [0, 1].
fn interpolate(function: impl Fn(f64) -> f64) -> [f64; TERMS] {
    let nodes: [f64; TERMS] =
        std::array::from_fn(|i| 0.5 * (PI * (i as f64 + 0.5) / TERMS as f64).cos());
    let mut terms = nodes.map(|node| function(node + 0.5));
    // Newton's divided differences, and then his form multiplied out.
    for order in 1..TERMS {
        for i in (order..TERMS).rev() {
            terms[i] = (terms[i] - terms[i - 1]) / (nodes[i] - nodes[i - order]);
        }
    }
    for order in (0..TERMS - 1).rev() {
        for i in order..TERMS - 1 {
            terms[i] -= nodes[order] * terms[i + 1];
        }
    }
    terms
}

#[cfg(test)]
mod tests {
    use super::LateralResponse;

    #[test]
    fn only_a_smooth_response_gets_a_polynomial() {
        assert!(LateralResponse::sine(0.025, 1.9, 4.0).polynomial.is_some());
        assert!(LateralResponse::sine(0.025, 1.9, 3.0).polynomial.is_none());
    }
}

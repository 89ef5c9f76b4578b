//! How a sonic sensor's reading departs from a cosine as the flow comes from the side.

use std::f64::consts::PI;

use crate::curve::Curve;
use crate::simd::{Isa, Lanes};

const TERMS: usize = 16;
/// The largest error in the factor for which the polynomial stands in for the formula.
const TOLERANCE: f64 = 1e-12;

#[derive(Debug, Clone)]
enum Shape {
    Sine { amplitude: f64, factor: f64, exponent: f64 },
    Table(Curve),
}

/// The factor on a path speed, by lateral inflow angle λ.
///
/// Where a polynomial can stand in for the formula, it spares an arctangent and a sine for each
/// sensor and sample.
#[derive(Debug, Clone)]
pub struct LateralResponse {
    shape: Shape,
    /// In tan² λ, up to the tangent beside it.
    by_tangent: Option<(Fit, f64)>,
    /// In cos λ, for all flow from the front. This one costs a root and a division more.
    by_cosine: Option<Fit>,
}

impl LateralResponse {
    /// 1 + amplitude |sin(factor λ)|^exponent (E-0166, eq. 19).
    pub fn sine(amplitude: f64, factor: f64, exponent: f64) -> Self {
        let exact = Self::exact(Shape::Sine { amplitude, factor, exponent });
        let by_tangent = [1.0, 0.85, 0.7, 0.55, 0.4].into_iter().find_map(|limit: f64| {
            let fit = Fit::new(limit * limit, |square| exact.at(square.sqrt().atan().to_degrees()));
            Some((fit?, limit))
        });
        let by_cosine = Fit::new(1.0, |cosine| exact.at(cosine.acos().to_degrees()));
        Self { by_tangent, by_cosine, ..exact }
    }

    fn exact(shape: Shape) -> Self {
        Self { shape, by_tangent: None, by_cosine: None }
    }

    /// 1 + the deviation that `table` gives by λ in degrees.
    pub fn table(table: Curve) -> Self {
        Self::exact(Shape::Table(table))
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

    /// The factor as a polynomial in tan² λ, and the largest tan λ for which that holds.
    pub(super) fn by_tangent(&self) -> Option<&(Fit, f64)> {
        self.by_tangent.as_ref()
    }

    /// The factor for any flow.
    #[inline(always)]
    pub(super) fn factor<S: Isa>(&self, lateral: Lanes<S>, axial: Lanes<S>) -> Lanes<S> {
        if let Some(fit) = &self.by_cosine
            && !axial.lt(1e-6).any()
        {
            return fit.at(axial / axial.hypot(lateral));
        }
        let mut angle = lateral.atan2_degrees(axial);
        match &self.shape {
            Shape::Sine { amplitude, factor, exponent } => {
                let (sine, _) = (angle * *factor).sin_cos_degrees();
                sine.abs().fraction_to_power(*exponent).mul_add(*amplitude, 1.0)
            }
            Shape::Table(table) => {
                table.replace(angle.as_mut_slice());
                angle + 1.0
            }
        }
    }
}

/// A polynomial in x - `middle` that follows a function from 0 to twice `middle`.
#[derive(Debug, Clone)]
pub(super) struct Fit {
    middle: f64,
    /// Even and odd powers make two short chains of one long one.
    even: [f64; TERMS / 2],
    odd: [f64; TERMS / 2],
}

impl Fit {
    /// Through Chebyshev's nodes; `None` unless it keeps within the tolerance.
    fn new(end: f64, function: impl Fn(f64) -> f64) -> Option<Self> {
        let middle = 0.5 * end;
        let nodes: [f64; TERMS] =
            std::array::from_fn(|i| middle * (PI * (i as f64 + 0.5) / TERMS as f64).cos());
        let mut terms = nodes.map(|node| function(node + middle));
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
        let close = (0..=500).map(|step| end * f64::from(step) / 500.0).all(|x| {
            let value = terms.iter().rev().fold(0.0, |sum, term| sum * (x - middle) + term);
            (value - function(x)).abs() < TOLERANCE
        });
        let [even, odd] = [0, 1].map(|first| std::array::from_fn(|i| terms[first + 2 * i]));
        close.then_some(Self { middle, even, odd })
    }

    #[inline(always)]
    pub fn at<S: Isa>(&self, x: Lanes<S>) -> Lanes<S> {
        let x = x - self.middle;
        let square = x * x;
        square.polynomial(&self.odd).mul_add(x, square.polynomial(&self.even))
    }
}

#[cfg(test)]
mod tests {
    use super::LateralResponse;

    #[test]
    fn only_a_smooth_response_gets_polynomials() {
        let [smooth, kinked] = [4.0, 3.0].map(|power| LateralResponse::sine(0.025, 1.9, power));
        assert!(smooth.by_cosine.is_some() && smooth.by_tangent.is_some());
        assert!(kinked.by_cosine.is_none() && kinked.by_tangent.is_none());
    }
}

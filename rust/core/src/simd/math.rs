//! Trigonometry in degrees. The polynomials are Chebyshev fits on the reduced ranges.

use std::f64::consts::{PI, SQRT_2};

use super::{Isa, Lanes};

/// (atan(t)/t - 1)/t² in powers of t², for |t| ≤ tan 22.5°. It gives atan within 2e-15.
const ARCTANGENT: [f64; 9] = [
    -0.3333333333333092,
    0.19999999997723208,
    -0.14285713930151892,
    0.11111089637647514,
    -0.09090255665139077,
    0.07681041344029722,
    -0.06550878776298272,
    0.05168725600039612,
    -0.027231188880779692,
];
/// (sin(r)/r - 1)/r² in powers of r², for |r| ≤ 45°.
const SINE: [f64; 6] = [
    -0.16666666666666666,
    0.008333333333330948,
    -0.00019841269836756774,
    2.7557316101617874e-06,
    -2.505113165023518e-08,
    1.5918115263265974e-10,
];
/// (cos(r) - 1)/r² in powers of r², for |r| ≤ 45°.
const COSINE: [f64; 7] = [
    -0.5,
    0.04166666666666664,
    -0.001388888888888077,
    2.4801587293690305e-05,
    -2.755731556524682e-07,
    2.0875886564482672e-09,
    -1.1367988423294987e-11,
];
/// Adding 1.5 × 2⁵² rounds to a whole number and leaves it in the low bits.
const ROUNDER: f64 = 6755399441055744.0;

impl<S: Isa> Lanes<S> {
    /// The polynomial with these coefficients, lowest power first.
    #[inline(always)]
    pub fn polynomial<const N: usize>(self, coefficients: &[f64; N]) -> Self {
        let mut sum = self.constant(coefficients[N - 1]);
        for power in (0..N - 1).rev() {
            sum = sum.mul_add(self, coefficients[power]);
        }
        sum
    }

    /// √(self² + other²), for values whose squares neither overflow nor vanish.
    #[inline(always)]
    pub fn hypot(self, other: Self) -> Self {
        self.mul_add(self, other * other).sqrt()
    }

    /// For 0 ≤ self ≤ large: t within ±tan 22.5°, and a base, such that atan2 = base + atan t.
    #[inline(always)]
    fn in_first_octant(self, large: Self) -> [Self; 2] {
        let diagonal = self.gt(large * (SQRT_2 - 1.0));
        let t = (self - diagonal.select(large, 0.0)) / (large + diagonal.select(self, 0.0));
        [t, diagonal.select(45.0, 0.0)]
    }

    /// `base` + atan(self) in degrees, for self within ±tan 22.5°.
    #[inline(always)]
    fn small_arctangent(self, base: Self) -> Self {
        let (square, degrees) = (self * self, self * (180.0 / PI));
        square.polynomial(&ARCTANGENT).mul_add(square, 1.0).mul_add(degrees, base)
    }

    /// Sine and cosine of up to 45°.
    #[inline(always)]
    fn sin_cos_near_zero(self) -> (Self, Self) {
        let angle = self * (PI / 180.0);
        let square = angle * angle;
        let sine = angle * square.mul_add(square.polynomial(&SINE), 1.0);
        (sine, square.mul_add(square.polynomial(&COSINE), 1.0))
    }

    /// atan2(self, x) in degrees, with libm's results on axes, zeros, infinities and NaN.
    #[inline(always)]
    pub fn atan2_degrees(self, x: Self) -> Self {
        let [tangent, base] = self.reduced_tangent(x);
        tangent.small_arctangent(base)
    }

    /// The bits of [`Self::atan2_degrees`], sooner where angles are under 22°, as inclinations are.
    #[inline(always)]
    pub fn low_atan2_degrees(self, x: Self) -> Self {
        if (self.abs().mul_add(2.45, 1e-290).lt(x) & x.lt(1e290)).all() {
            return (self / x).small_arctangent(self.constant(-0.0));
        }
        self.atan2_degrees(x)
    }

    /// atan2(`y`, self) and atan2(`z`, `speed`), with `speed` = hypot(self, `y`), to the same bits.
    /// One test serves both, which lets their steps interleave.
    #[inline(always)]
    pub fn wind_angles(self, y: Self, z: Self, speed: Self) -> [Self; 2] {
        let (rise, low) = (y.abs(), z.abs().mul_add(2.45, 1e-140).lt(speed));
        if !(low & rise.lt(self) & speed.lt(1e140)).all() {
            return [y.atan2_degrees(self), z.atan2_degrees(speed)];
        }
        let [tangent, base] = rise.in_first_octant(self);
        let slope = z / speed;
        [tangent.small_arctangent(base).times_sign_of(y), slope.small_arctangent(z.constant(-0.0))]
    }

    /// The arguments of [`Self::small_arctangent`] that give atan2(self, x).
    #[inline(always)]
    fn reduced_tangent(self, x: Self) -> [Self; 2] {
        let rise = self.abs();
        // Wind mostly comes from ahead. The short way gives the same bits as the long one.
        if ((rise + 1e-290).lt(x) & x.lt(1e290)).all() {
            let [tangent, base] = rise.in_first_octant(x);
            return [tangent.times_sign_of(self), base.times_sign_of(self)];
        }
        let run = x.abs();
        let steep = rise.gt(run);
        let (mut small, mut large) = (steep.select(run, rise), steep.select(rise, run));
        let (tiny, huge) = (large.lt(1e-290), large.gt(1e290));
        if (tiny | huge).any() {
            let infinite = large.eq(f64::INFINITY);
            let scale = tiny.select(2f64.powi(200), huge.select(0.25, 1.0));
            let beside_infinity = small.eq(f64::INFINITY).select(1.0, small * 0.0);
            small = infinite.select(beside_infinity, small * scale);
            large = (infinite | large.eq(0.0)).select(1.0, large * scale);
        }
        let [tangent, base] = small.in_first_octant(large);
        let (tangent, base) = (steep.select(-tangent, tangent), steep.select(90.0 - base, base));
        let base = x.has_bits(1 << 63).select(180.0 - base, base);
        [tangent.times_sign_of(x).times_sign_of(self), base.times_sign_of(self)]
    }

    /// Sine and cosine of degrees: exact at multiples of 90°, and NaN beyond 10¹⁵.
    #[inline(always)]
    pub fn sin_cos_degrees(self) -> (Self, Self) {
        let size = self.abs();
        if size.lt(44.0).all() {
            return self.sin_cos_near_zero();
        }
        let size = size.gt(1e15).select(f64::NAN, size);
        let rounded = size.mul_add(1.0 / 90.0, ROUNDER);
        let (sine, cosine) = (rounded - ROUNDER).mul_add(-90.0, size).sin_cos_near_zero();
        let (odd, opposite) = (rounded.has_bits(1), rounded.has_bits(2));
        // 0 - x rather than -x keeps the zeros positive, so that 180° does not come back as -180°.
        let (sine, cosine) = (odd.select(cosine, sine), odd.select(0.0 - sine, cosine));
        (
            opposite.select(0.0 - sine, sine).times_sign_of(self),
            opposite.select(0.0 - cosine, cosine),
        )
    }
}

#[cfg(test)]
mod tests {
    use rand_chacha::ChaCha8Rng;
    use rand_chacha::rand_core::{Rng, SeedableRng};

    use super::super::map::sweep_at;
    use super::super::{Isa, Kernel, Lanes, Level};

    struct Functions;
    impl Kernel<2, 4> for Functions {
        #[inline(always)]
        fn apply<S: Isa>(&self, [y, x]: [Lanes<S>; 2]) -> [Lanes<S>; 4] {
            let (sine, cosine) = y.sin_cos_degrees();
            [y.atan2_degrees(x), sine, cosine, x.abs().inverse_sqrt()]
        }
    }

    fn at_every_level(y: &[f64], x: &[f64], check: impl Fn(f64, f64, [f64; 4])) {
        for level in Level::available() {
            let mut results = [(); 4].map(|()| vec![0.0; y.len()]);
            let outputs = results.each_mut().map(Vec::as_mut_slice);
            sweep_at(level, &Functions, [y, x], outputs);
            for i in 0..y.len() {
                check(y[i], x[i], results.each_ref().map(|result| result[i]));
            }
        }
    }

    fn random(seed: u64, draw: impl Fn(u64) -> f64) -> Vec<f64> {
        let mut source = ChaCha8Rng::seed_from_u64(seed);
        (0..200_001).map(|_| draw(source.next_u64())).collect()
    }

    fn ordinary(bits: u64) -> f64 {
        (bits as f64 / u64::MAX as f64 - 0.5) * 1440.0
    }

    #[test]
    fn atan2_is_within_1e_14_rad_of_libm_for_any_bits() {
        for draw in [ordinary, f64::from_bits] {
            at_every_level(&random(1, draw), &random(2, draw), |y, x, [angle, ..]| {
                let error = (angle.to_radians() - y.atan2(x)).abs();
                assert!(error < 1e-14 || (angle.is_nan() && y.atan2(x).is_nan()), "{y} {x}");
            });
        }
    }

    #[test]
    fn the_short_ways_give_the_bits_of_the_long_one() {
        struct Ways;
        impl Kernel<3, 5> for Ways {
            #[inline(always)]
            fn apply<S: Isa>(&self, [y, x, spoilt]: [Lanes<S>; 3]) -> [Lanes<S>; 5] {
                let [yaw, slope] = x.wind_angles(y, y, x);
                [y.low_atan2_degrees(x), y.atan2_degrees(x), yaw, slope, y.atan2_degrees(spoilt)]
            }
        }
        let (mut y, x) = (random(5, ordinary), vec![1800.0; 200_001]);
        y[1..3].copy_from_slice(&[0.0, -0.0]);
        let mut spoilt = x.clone();
        spoilt.iter_mut().step_by(4).for_each(|value| *value = -1.0);
        for level in Level::available() {
            let mut results = [(); 5].map(|()| vec![0.0; y.len()]);
            sweep_at(level, &Ways, [&y, &x, &spoilt], results.each_mut().map(Vec::as_mut_slice));
            for i in (0..y.len()).filter(|i| i % 4 != 0) {
                let [short @ .., long] = results.each_ref().map(|result| result[i].to_bits());
                assert!(short == [long; 4], "{}", y[i]);
            }
        }
    }

    #[test]
    fn atan2_equals_libm_on_axes_zeros_infinities_and_nan() {
        for size in [5e-324, 1.0, f64::MAX] {
            let values = [0.0, -0.0, size, -size, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
            let pairs = values.iter().flat_map(|&y| values.map(|x| (y, x)));
            let (y, x): (Vec<f64>, Vec<f64>) = pairs.unzip();
            at_every_level(&y, &x, |y, x, [angle, ..]| {
                let expected = y.atan2(x).to_degrees();
                let same = angle.to_bits() == expected.to_bits();
                assert!(same || (angle.is_nan() && expected.is_nan()), "{y} {x} {angle}");
            });
        }
    }

    #[test]
    fn sine_cosine_and_inverse_root_match_libm() {
        at_every_level(&random(3, ordinary), &random(4, ordinary), |y, x, [_, sin, cos, root]| {
            assert!((sin - y.to_radians().sin()).abs() < 3e-15);
            assert!((cos - y.to_radians().cos()).abs() < 3e-15);
            assert!((root * x.abs().sqrt() - 1.0).abs() < 1e-15);
        });
    }
}

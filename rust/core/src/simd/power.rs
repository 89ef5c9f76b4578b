//! Real powers. The steps that work on bits are plain loops, which the compiler vectorises.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use super::{Isa, Lanes};

/// A whole number n in the low bits of this one's representation makes it larger by n.
const WHOLE: f64 = (1u64 << 52) as f64;
const BIAS: f64 = 1023.0;

/// atanh(t)/t in powers of t². With |t| < 0.172, the next term is under 2e-17.
const LOGARITHM: [f64; 10] = {
    let (mut terms, mut n) = ([0.0; 10], 0);
    while n < terms.len() {
        terms[n] = 1.0 / (2 * n + 1) as f64;
        n += 1;
    }
    terms
};

/// 2^r in powers of r. With |r| ≤ ½, the next term is under 2e-16.
const EXPONENTIAL: [f64; 13] = {
    let (mut terms, mut n) = ([1.0; 13], 1);
    while n < terms.len() {
        terms[n] = terms[n - 1] * LN_2 / n as f64;
        n += 1;
    }
    terms
};

impl<S: Isa> Lanes<S> {
    /// self^exponent, for 0 ≤ self ≤ 1 and a positive exponent. What is under 1e-300 may give 0.
    #[inline(always)]
    pub fn fraction_to_power(self, exponent: f64) -> Self {
        // self = mantissa × 2^octave, with the mantissa between √½ and √2.
        let (mut mantissa, mut octave) = (self, self);
        for (mantissa, octave) in mantissa.as_mut_slice().iter_mut().zip(octave.as_mut_slice()) {
            let bits = mantissa.to_bits();
            let biased = bits.wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
            *mantissa =
                f64::from_bits(bits.wrapping_sub(biased << 52).wrapping_add(1f64.to_bits()));
            *octave = f64::from_bits(WHOLE.to_bits() | biased) - (WHOLE + BIAS);
        }
        let t = (mantissa - 1.0) / (mantissa + 1.0);
        let logarithm = (t * t).polynomial(&LOGARITHM).mul_add(t * (2.0 / LN_2), octave) * exponent;
        let mut scale = logarithm + (WHOLE + BIAS);
        let rest = logarithm - (scale - (WHOLE + BIAS));
        for scale in scale.as_mut_slice() {
            *scale = f64::from_bits(scale.to_bits() << 52);
        }
        let power = rest.polynomial(&EXPONENTIAL) * scale;
        // Adding 0 × self hands a NaN on.
        self.mul_add(0.0, (self.lt(1e-300) | logarithm.lt(-1000.0)).select(0.0, power))
    }
}

#[cfg(test)]
mod tests {
    use super::super::map::sweep_at;
    use super::super::{Isa, Kernel, Lanes, Level};

    struct Power(f64);
    impl Kernel<1, 1> for Power {
        #[inline(always)]
        fn apply<S: Isa>(&self, [x]: [Lanes<S>; 1]) -> [Lanes<S>; 1] {
            [x.fraction_to_power(self.0)]
        }
    }

    #[test]
    fn matches_libm() {
        let even = (0..=10_000).map(|i| f64::from(i) / 10_000.0);
        let x: Vec<f64> = even.chain((1..290).map(|i| 0.1f64.powi(i))).chain([f64::NAN]).collect();
        for level in Level::available() {
            for exponent in [0.01, 1.0, 3.7, 50.0] {
                let mut found = vec![0.0; x.len()];
                let (inputs, outputs) = ([&x[..]], [&mut found[..]]);
                sweep_at(level, &Power(exponent), inputs, outputs);
                for (x, found) in x.iter().zip(found) {
                    let close = (found - x.powf(exponent)).abs() < 2e-15;
                    assert!(close || (x.is_nan() && found.is_nan()), "{x}^{exponent}: {found}");
                }
            }
        }
    }
}

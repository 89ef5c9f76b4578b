//! Random numbers that depend on the seed and the work unit alone, never on the thread.

use std::f64::consts::TAU;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// Keeps the streams of different jobs apart.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Turbulence = 1,
    Inputs,
    Field,
}

pub(crate) struct Stream(ChaCha8Rng);

impl Stream {
    pub fn new(seed: u64, purpose: Purpose, unit: u64) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        key[8] = purpose as u8;
        let mut source = ChaCha8Rng::from_seed(key);
        source.set_stream(unit);
        Self(source)
    }

    /// Random words, in little-endian byte order.
    pub fn fill_bits(&mut self, words: &mut [u64]) {
        self.0.fill_bytes(bytemuck::cast_slice_mut(words));
    }

    /// Uniform on (0, 1).
    pub fn uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// Standard normal numbers, by Box and Muller's method.
    pub fn fill_normal(&mut self, values: &mut [f64]) {
        for pair in values.chunks_mut(2) {
            let radius = (-2.0 * self.uniform().ln()).sqrt();
            let (sine, cosine) = (TAU * self.uniform()).sin_cos();
            for (value, part) in pair.iter_mut().zip([cosine, sine]) {
                *value = radius * part;
            }
        }
    }
}

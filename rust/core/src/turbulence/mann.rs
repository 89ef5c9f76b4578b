//! The one-point spectra of Mann's uniformly sheared tensor (J. Fluid Mech. 273, 1994).
//!
//! Wave numbers are multiplied by the length scale, and αε^⅔ L^(5/3) is 1.

use std::f64::consts::{LN_10, PI};

use crate::threads;

const LOWEST: f64 = 1e-3;
const NODES: usize = 71;
/// Ten nodes in a decade.
const NODE_STEP: f64 = LN_10 / 10.0;
const RADIUS_STEP: f64 = 0.25;
const ANGLE_STEP: f64 = 0.2;

/// The spectra uu, vv, ww and uw on a logarithmic grid.
#[derive(Debug, Clone)]
pub(super) struct Table {
    /// The logarithms of uu, vv and ww, and uw / √(uu ww): these interpolate well.
    nodes: Vec<[f64; 4]>,
}

impl Table {
    pub fn new(gamma: f64) -> Self {
        let nodes = threads::map((0..NODES).collect(), |node| {
            let [uu, vv, ww, uw] = integrate(gamma, LOWEST * (node as f64 * NODE_STEP).exp());
            [uu.ln(), vv.ln(), ww.ln(), uw / (uu * ww).sqrt()]
        });
        Self { nodes }
    }

    /// Two-sided spectra. They are level below the grid, and keep their slope above it.
    pub fn at(&self, k1: f64) -> [f64; 4] {
        let place = ((k1 / LOWEST).ln() / NODE_STEP).max(0.0);
        let node = (place as usize).min(NODES - 2);
        let (below, above) = (self.nodes[node], self.nodes[node + 1]);
        let [uu, vv, ww, coherence] =
            std::array::from_fn(|i| below[i] + (above[i] - below[i]) * (place - node as f64));
        [uu.exp(), vv.exp(), ww.exp(), coherence * (0.5 * (uu + ww)).exp()]
    }
}

/// Over k2 and k3, in polar coordinates stretched so that the trapezoidal rule converges fast.
fn integrate(gamma: f64, k1: f64) -> [f64; 4] {
    // Shear sharpens the tensor along the k3 axis, so the angles crowd towards it.
    let angles: Vec<_> = (-30..=30)
        .map(|step| (f64::from(step) * ANGLE_STEP).tanh())
        .map(|t| ((0.5 * PI * (1.0 + t)).sin_cos(), PI * (1.0 - t * t) * ANGLE_STEP))
        .collect();
    let mut sums = [0.0; 4];
    let mut radius = 0.01 * k1;
    while radius < 300.0 * k1.max(1.0) {
        let beta = gamma * lifetime(k1.hypot(radius));
        for &((sine, cosine), width) in &angles {
            let values = tensor(beta, k1, radius * sine, radius * cosine);
            for (sum, value) in sums.iter_mut().zip(values) {
                *sum += value * width * radius * radius * RADIUS_STEP;
            }
        }
        radius *= RADIUS_STEP.exp();
    }
    sums
}

/// k^-⅔ / √₂F₁(1/3, 17/6; 4/3; -k⁻²), by Pfaff's transformation, whose series always converges.
fn lifetime(k: f64) -> f64 {
    let argument = 1.0 / (1.0 + k * k);
    let (mut sum, mut term, mut n) = (1.0, 1.0_f64, 0.0);
    while term.abs() > 1e-8 {
        term *= (n + 1.0 / 3.0) * (n - 1.5) / ((n + 4.0 / 3.0) * (n + 1.0)) * argument;
        sum += term;
        n += 1.0;
    }
    1.0 / ((k * k).cbrt() * ((k * k * argument).cbrt() * sum).sqrt())
}

/// Φ11, Φ22, Φ33 and Φ13 after a shear of `beta`.
fn tensor(beta: f64, k1: f64, k2: f64, k3: f64) -> [f64; 4] {
    let k30 = k3 + beta * k1;
    let level = k1 * k1 + k2 * k2;
    let (now, before) = (level + k3 * k3, level + k30 * k30);
    let c1 = beta * k1 * k1 * (level - k30 * k3) / (now * level);
    let turn = (beta * k1 * level.sqrt()).atan2(level + k30 * k3);
    let c2 = k2 * before / (level * level.sqrt()) * turn;
    let (zeta1, zeta2) = (c1 - k2 / k1 * c2, k2 / k1 * c1 + c2);
    // Von Kármán's energy spectrum over 4π k⁴.
    let energy = (1.0 + before).powf(-17.0 / 6.0) / (4.0 * PI);
    let stretch = before / now;
    [
        energy * (before - k1 * k1 - 2.0 * k1 * k30 * zeta1 + level * zeta1 * zeta1),
        energy * (before - k2 * k2 - 2.0 * k2 * k30 * zeta2 + level * zeta2 * zeta2),
        energy * stretch * stretch * level,
        energy * stretch * (level * zeta1 - k1 * k30),
    ]
}

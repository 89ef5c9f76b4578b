//! Sums over valid samples, in a form that merges exactly (Chan, Golub and LeVeque, 1979).

use std::f64::consts::TAU;

use bytemuck::{Pod, Zeroable};

/// Speed, inclination, the yaw misalignment's sine and cosine, Ux, Uy and Uz.
pub(super) const AVERAGED: usize = 7;
/// The places of the components whose covariances are kept.
pub(super) const PAIRS: [(usize, usize); 3] = [(4, 5), (4, 6), (5, 6)];
/// Nanoseconds. Over a longer step a rotor at 24 rpm turns more than half a turn unseen.
pub(super) const LONGEST_STEP: i64 = 1_250_000_000;

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Moments {
    pub count: f64,
    pub means: [f64; AVERAGED],
    /// Sums of squares, and of products, about the means.
    pub squares: [f64; AVERAGED],
    pub products: [f64; 3],
    pub lowest: f64,
    pub highest: f64,
    pub first_time: i64,
    pub last_time: i64,
    /// The sine and cosine of the azimuth.
    pub first_rotor: [f64; 2],
    pub last_rotor: [f64; 2],
    /// The turns made in `turning_time`, less the change from the first azimuth to the last.
    pub turns: f64,
    pub turning_time: i64,
}

/// The azimuth in turns, in (-½, ½].
fn phase([sine, cosine]: [f64; 2]) -> f64 {
    (sine + 0.0).atan2(cosine) / TAU
}

/// 1 or -1 if the shorter way from one azimuth to the next passes 180°, forwards or backwards.
fn half_turn_passed([sine, cosine]: [f64; 2], [next_sine, next_cosine]: [f64; 2]) -> f64 {
    let change = f64::from(next_sine < 0.0) - f64::from(sine < 0.0);
    if next_sine * cosine > sine * next_cosine { change.max(0.0) } else { change.min(0.0) }
}

impl Moments {
    /// Takes in samples that all come after those of `self`.
    pub fn append(&mut self, later: &Moments) {
        if self.count == 0.0 || later.count == 0.0 {
            *self = if later.count == 0.0 { *self } else { *later };
            return;
        }
        let share = later.count / (self.count + later.count);
        let weight = self.count * share;
        let shifts: [f64; AVERAGED] = std::array::from_fn(|i| later.means[i] - self.means[i]);
        for (place, shift) in shifts.into_iter().enumerate() {
            self.means[place] += shift * share;
            self.squares[place] += later.squares[place] + shift * shift * weight;
        }
        for (place, (a, b)) in PAIRS.into_iter().enumerate() {
            self.products[place] += later.products[place] + shifts[a] * shifts[b] * weight;
        }
        self.count += later.count;
        self.lowest = self.lowest.min(later.lowest);
        self.highest = self.highest.max(later.highest);

        let step = later.first_time - self.last_time;
        self.turns += later.turns;
        self.turning_time += later.turning_time;
        if step <= LONGEST_STEP && !(self.last_rotor[0] + later.first_rotor[0]).is_nan() {
            self.turns += half_turn_passed(self.last_rotor, later.first_rotor);
            self.turning_time += step;
        } else {
            self.turns -= phase(later.first_rotor) - phase(self.last_rotor);
        }
        (self.last_time, self.last_rotor) = (later.last_time, later.last_rotor);
    }

    /// In rpm, or NaN if no two samples are close enough in time to tell.
    pub fn rotor_speed(&self) -> f64 {
        let turns = self.turns + phase(self.last_rotor) - phase(self.first_rotor);
        if self.turning_time > 0 { turns * 60e9 / self.turning_time as f64 } else { f64::NAN }
    }
}

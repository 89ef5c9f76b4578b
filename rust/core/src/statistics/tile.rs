//! A few hundred resolved samples, which stay in the first-level cache while they are summed.

use super::moments::{AVERAGED, Moments, PAIRS};
use crate::frames;
use crate::simd::{Isa, Kernel, Lanes, Vectorised, WIDEST, dispatch, sweep};

pub(super) const TILE: usize = 10 * WIDEST;
/// Speed, inclination, the yaw misalignment's sine and cosine, Ux, Uy, Uz, and the rotor
/// azimuth's sine and cosine.
pub(super) const QUANTITIES: usize = AVERAGED + 2;

#[repr(align(64))]
pub(super) struct Tile {
    /// The spare values let the last sample be compared with a next one.
    columns: [[f64; TILE + 8]; QUANTITIES],
    length: usize,
}

impl Tile {
    pub fn new() -> Box<Self> {
        Box::new(Self { columns: [[0.0; TILE + 8]; QUANTITIES], length: 0 })
    }

    pub fn resized(&mut self, length: usize) -> [&mut [f64]; QUANTITIES] {
        self.length = length;
        self.columns.each_mut().map(|column| &mut column[..length])
    }

    /// Fills the first four columns from the components.
    pub fn derive_from_components(&mut self) {
        struct Heading;
        impl Kernel<2, 3> for Heading {
            #[inline(always)]
            fn apply<S: Isa>(&self, [x, y]: [Lanes<S>; 2]) -> [Lanes<S>; 3] {
                frames::heading(x, y)
            }
        }
        let ([speed, inclination, sine, cosine, x, y, z, ..], length) =
            (&mut self.columns, self.length);
        let outputs = [&mut speed[..length], &mut sine[..length], &mut cosine[..length]];
        sweep(&Heading, [&x[..length], &y[..length]], outputs);
        sweep(&frames::Inclination, [&z[..length], &speed[..length]], [&mut inclination[..length]]);
    }

    pub fn speeds(&self) -> &[f64] {
        &self.columns[0][..self.length]
    }

    pub fn gather(&mut self, source: &Tile, places: &[usize]) {
        for (column, values) in self.resized(places.len()).into_iter().zip(&source.columns) {
            column.iter_mut().zip(places).for_each(|(slot, &place)| *slot = values[place]);
        }
    }

    /// Speed, yaw misalignment and inclination.
    pub fn wind(&self, [speed, degrees, inclination]: [&mut [f64]; 3]) {
        let [speeds, inclinations, rise, run, ..] = &self.columns;
        speed.copy_from_slice(&speeds[..self.length]);
        inclination.copy_from_slice(&inclinations[..self.length]);
        sweep(&frames::YawMisalignment, [&rise[..self.length], &run[..self.length]], [degrees]);
    }

    /// The moments of all samples, which were taken from `first_time` to `last_time`.
    pub fn moments(&mut self, first_time: i64, last_time: i64) -> Moments {
        // Sums are taken about the last sample, so copies of it add nothing to them.
        let (length, padded) = (self.length, self.length.next_multiple_of(WIDEST));
        for column in &mut self.columns {
            let last = column[length - 1];
            column[length..=padded].fill(last);
        }
        let turning_time = last_time - first_time;
        Moments { first_time, last_time, turning_time, ..dispatch(&*self) }
    }
}

impl Vectorised for &Tile {
    type Output = Moments;

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) -> Moments {
        let (last, width) = (self.length - 1, Lanes::<S>::COUNT);
        let (steps, zero) = (self.length.div_ceil(width).min(TILE / width), Lanes::splat(isa, 0.0));
        let (count, per_count) = (self.length as f64, 1.0 / self.length as f64);
        let mut moments = Moments { count, ..bytemuck::Zeroable::zeroed() };

        let mut sums = [0.0; AVERAGED];
        for (place, column) in self.columns[..AVERAGED].iter().enumerate() {
            let (mut sum, mut squares) = (zero, zero);
            for step in 0..steps {
                let offset = Lanes::load(isa, &column[step * width..]) - column[last];
                (sum, squares) = (sum + offset, offset.mul_add(offset, squares));
            }
            sums[place] = sum.sum();
            moments.means[place] = column[last] + sums[place] * per_count;
            moments.squares[place] = squares.sum() - sums[place] * sums[place] * per_count;
        }
        for (place, (a, b)) in PAIRS.into_iter().enumerate() {
            let (first, second, mut products) = (&self.columns[a], &self.columns[b], zero);
            for step in 0..steps {
                let offset = Lanes::load(isa, &first[step * width..]) - first[last];
                let other = Lanes::load(isa, &second[step * width..]) - second[last];
                products = offset.mul_add(other, products);
            }
            moments.products[place] = products.sum() - sums[a] * sums[b] * per_count;
        }

        let [speeds, .., sines, cosines] = &self.columns;
        let (mut lowest, mut highest) = (zero + speeds[0], zero + speeds[0]);
        let mut turns = zero;
        for step in 0..steps {
            let at = step * width;
            let speed = Lanes::load(isa, &speeds[at..]);
            (lowest, highest) = (lowest.min(speed), highest.max(speed));
            // The rule of `moments::half_turn_passed`.
            let (sine, next) = (Lanes::load(isa, &sines[at..]), Lanes::load(isa, &sines[at + 1..]));
            let cosine = Lanes::load(isa, &cosines[at..]);
            let forward = (next * cosine).gt(sine * Lanes::load(isa, &cosines[at + 1..]));
            let change = next.lt(0.0).select(1.0, 0.0) - sine.lt(0.0).select(1.0, 0.0);
            turns = turns + forward.select(change.max(0.0), change.min(0.0));
        }
        (moments.lowest, moments.highest) = (lowest.lowest(), highest.highest());
        moments.turns = turns.sum();
        moments.first_rotor = [sines[0], cosines[0]];
        moments.last_rotor = [sines[last], cosines[last]];
        moments
    }
}

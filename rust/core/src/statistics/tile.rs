//! A few hundred resolved samples, which stay in the first-level cache while they are summed.

use std::ops::Range;

use super::moments::{AVERAGED, Moments, PAIRS};
use super::signature::{Ceiling, Harmonics};
use crate::frames;
use crate::simd::{Isa, Lanes, Vectorised, WIDEST, dispatch, prefetch, sweep};

pub(super) const TILE: usize = 10 * WIDEST;
/// Speed, inclination, the yaw misalignment's sine and cosine, Ux, Uy, Uz, and the rotor
/// azimuth's sine and cosine.
pub(super) const QUANTITIES: usize = AVERAGED + 2;

/// Where later input lies. It is only ever fetched, and never read.
pub(super) type Ahead = *const f64;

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

    /// Fills the first four columns from the components. Meanwhile it fetches `ahead`.
    pub fn derive_from_components(&mut self, ahead: [Ahead; 3]) {
        let (length, padded) = (self.length, self.length.next_multiple_of(WIDEST));
        for column in &mut self.columns[4..AVERAGED] {
            let last = column[length - 1];
            column[length..padded].fill(last);
        }
        dispatch(Deriving(self, ahead));
    }

    pub fn speeds(&self) -> &[f64] {
        &self.columns[0][..self.length]
    }

    /// Sets the bit of each row whose speed is NaN.
    pub fn mark_invalid(&self, bits: &mut [u64; TILE / 64]) {
        dispatch(Validating(self, bits));
    }

    /// Takes the `runs` of another tile's rows.
    pub fn gather(&mut self, source: &Tile, runs: &[Range<usize>]) {
        self.length = 0;
        for run in runs {
            for (column, values) in self.columns.iter_mut().zip(&source.columns) {
                column[self.length..][..run.len()].copy_from_slice(&values[run.clone()]);
            }
            self.length += run.len();
        }
    }

    /// Closes up `runs` of its own rows, and drops the others.
    ///
    /// The first four columns are summed each by itself, so the last rows may fill their holes.
    pub fn keep(&mut self, runs: &[Range<usize>]) {
        let (single, ordered) = self.columns.split_at_mut(4);
        let length = runs.iter().map(Range::len).sum();
        let (mut last_rows, mut end) = (runs.iter().cloned().flatten().rev(), 0);
        self.length = 0;
        for run in runs {
            for (hole, row) in (end..run.start.min(length)).zip(&mut last_rows) {
                single.iter_mut().for_each(|column| column[hole] = column[row]);
            }
            for column in ordered.iter_mut().filter(|_| run.start > self.length) {
                column.copy_within(run.clone(), self.length);
            }
            (self.length, end) = (self.length + run.len(), run.end);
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
    ///
    /// Meanwhile `ahead`, of later input, is fetched: memory would otherwise stand idle.
    pub fn moments(&mut self, first_time: i64, last_time: i64, ahead: [Ahead; 3]) -> Moments {
        // Sums are taken about the last sample, so copies of it add nothing to them.
        let (length, padded) = (self.length, self.length.next_multiple_of(WIDEST));
        for column in &mut self.columns {
            let last = column[length - 1];
            column[length..=padded].fill(last);
        }
        let turning_time = last_time - first_time;
        Moments { first_time, last_time, turning_time, ..dispatch(Summing(self, ahead)) }
    }

    /// Adds the sums of the azimuth. It relies on the copies that `moments` made.
    pub fn add_rotor(&self, sums: &mut Harmonics) {
        dispatch(RotorSumming { tile: self, sums });
    }

    /// Adds the sums of the tile's own `paths` over `runs` of its rows, which must not have moved.
    pub fn add_paths(
        &self,
        paths: [&[f64]; 3],
        runs: &[Range<usize>],
        sums: &mut Harmonics,
        ceiling: &mut Ceiling,
    ) {
        dispatch(PathSumming { tile: self, paths, runs, sums, ceiling });
    }
}

struct Validating<'a>(&'a Tile, &'a mut [u64; TILE / 64]);

impl Vectorised for Validating<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) {
        let (Validating(tile, bits), width) = (self, Lanes::<S>::COUNT);
        for at in (0..tile.length).step_by(width) {
            let speeds = Lanes::load(isa, &tile.columns[0][at..]);
            if !speeds.eq(speeds).all() {
                for row in at..tile.length.min(at + width) {
                    bits[row / 64] |= u64::from(tile.columns[0][row].is_nan()) << (row % 64);
                }
            }
        }
    }
}

/// Asks for the part of later input that matches a step in this tile.
#[inline(always)]
fn fetch<S: Isa>(ahead: Ahead, at: usize) {
    for line in 0..Lanes::<S>::COUNT.div_ceil(8) {
        prefetch(ahead.wrapping_add(at + 8 * line));
    }
}

struct Deriving<'a>(&'a mut Tile, [Ahead; 3]);

impl Vectorised for Deriving<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) {
        let Deriving(tile, ahead) = self;
        let (steps, width) = (tile.steps::<S>(), Lanes::<S>::COUNT);
        let [speeds, inclinations, sines, cosines, x, y, z, ..] = &mut tile.columns;
        for step in 0..steps {
            let at = step * width;
            fetch::<S>(ahead[0], at);
            fetch::<S>(ahead[1], at);
            let [speed, sine, cosine] =
                frames::heading(Lanes::load(isa, &x[at..]), Lanes::load(isa, &y[at..]));
            speed.store(&mut speeds[at..]);
            sine.store(&mut sines[at..]);
            cosine.store(&mut cosines[at..]);
        }
        for step in 0..steps {
            let at = step * width;
            fetch::<S>(ahead[2], at);
            let rise = Lanes::load(isa, &z[at..]);
            rise.low_atan2_degrees(Lanes::load(isa, &speeds[at..])).store(&mut inclinations[at..]);
        }
    }
}

struct RotorSumming<'a> {
    tile: &'a Tile,
    sums: &'a mut Harmonics,
}

impl Vectorised for RotorSumming<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) {
        self.add(isa.narrowed::<2>());
    }
}

impl RotorSumming<'_> {
    #[inline(always)]
    fn add<S: Isa>(self, isa: S) {
        let (length, width) = (self.tile.length, Lanes::<S>::COUNT);
        let [.., along, _, _, sines, cosines] = &self.tile.columns;
        let [mut s, mut c, mut ss, mut sc] = [Lanes::splat(isa, 0.0); 4];
        let (mut held, mut moved) = (0.0, (length - 1) as f64);
        let steps = self.tile.steps::<S>();
        for step in 0..steps {
            let at = step * width;
            let (sine, cosine) = (Lanes::load(isa, &sines[at..]), Lanes::load(isa, &cosines[at..]));
            (s, c, ss, sc) =
                (s + sine, c + cosine, sine.mul_add(sine, ss), sine.mul_add(cosine, sc));
            let stood = sine.eq(Lanes::load(isa, &sines[at + 1..]));
            if stood.any() {
                let stood = stood & cosine.eq(Lanes::load(isa, &cosines[at + 1..]));
                let same = Lanes::load(isa, &along[at..]).eq(Lanes::load(isa, &along[at + 1..]));
                held += (stood & !same).select(1.0, 0.0).sum();
                moved -= stood.select(1.0, 0.0).sum();
            }
        }
        let (copies, last) = ((steps * width - length) as f64, length - 1);
        let (sine, cosine) = (sines[last], cosines[last]);
        let rotor = [
            s.sum() - copies * sine,
            c.sum() - copies * cosine,
            ss.sum() - copies * sine * sine,
            sc.sum() - copies * sine * cosine,
            held,
            moved + copies + 1.0,
        ];
        for (sum, more) in self.sums.iter_mut().zip(rotor) {
            *sum += more;
        }
    }
}

struct PathSumming<'a> {
    tile: &'a Tile,
    paths: [&'a [f64]; 3],
    runs: &'a [Range<usize>],
    sums: &'a mut Harmonics,
    ceiling: &'a mut Ceiling,
}

impl Vectorised for PathSumming<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) {
        self.add(isa.narrowed::<1>());
    }
}

impl PathSumming<'_> {
    #[inline(always)]
    fn add<S: Isa>(self, isa: S) {
        let (width, [a, b, c]) = (Lanes::<S>::COUNT, self.paths);
        let (totals, mut sums) =
            (self.sums[6..18].as_chunks_mut::<4>().0, [[Lanes::splat(isa, 0.0); 4]; 3]);
        let (mut highest, mut of_the_rest, mut stood) = (Lanes::splat(isa, 0.0), 0.0f64, 0);
        for run in self.runs {
            let ([.., sines, cosines], length) = (&self.tile.columns, run.len());
            let (sines, cosines) = (&sines[run.start..][..length], &cosines[run.start..][..length]);
            let paths =
                [&a[run.start..][..length], &b[run.start..][..length], &c[run.start..][..length]];
            stood += rows_that_stand(paths);
            let mut at = 0;
            while at + width <= length {
                let (sine, cosine) = (
                    Lanes::load(isa, &sines[at..at + width]),
                    Lanes::load(isa, &cosines[at..at + width]),
                );
                for (path, [v, vs, vc, vv]) in paths.into_iter().zip(&mut sums) {
                    let reading = Lanes::load(isa, &path[at..at + width]);
                    highest = highest.max(reading);
                    (*v, *vv) = (*v + reading, reading.mul_add(reading, *vv));
                    (*vs, *vc) = (reading.mul_add(sine, *vs), reading.mul_add(cosine, *vc));
                }
                at += width;
            }
            for row in at..length {
                for (path, totals) in paths.into_iter().zip(totals.iter_mut()) {
                    of_the_rest = of_the_rest.max(path[row]);
                    for (total, by) in
                        totals.iter_mut().zip([1.0, sines[row], cosines[row], path[row]])
                    {
                        *total += path[row] * by;
                    }
                }
            }
        }
        for (totals, sums) in totals.iter_mut().zip(sums) {
            for (total, sum) in totals.iter_mut().zip(sums) {
                *total += sum.sum();
            }
        }
        self.sums[18] += stood as f64;
        let level = highest.highest().max(of_the_rest) as f32;
        if level >= self.ceiling.level {
            let mut readings = 0;
            for run in self.runs {
                for path in self.paths {
                    for &reading in &path[run.clone()] {
                        readings += u32::from(reading as f32 == level);
                    }
                }
            }
            self.ceiling.append(Ceiling { level, readings });
        }
    }
}

/// The rows that repeat all three readings. Held sonics show in any three rows, so sound ones
/// cost only a look at the first few.
#[inline(always)]
fn rows_that_stand([a, b, c]: [&[f64]; 3]) -> usize {
    let stands =
        |&row: &usize| a[row] == a[row - 1] && b[row] == b[row - 1] && c[row] == c[row - 1];
    if (1..a.len().min(4)).any(|row| stands(&row)) {
        (1..a.len()).filter(stands).count()
    } else {
        0
    }
}

struct Summing<'a>(&'a Tile, [Ahead; 3]);

impl Vectorised for Summing<'_> {
    type Output = Moments;

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) -> Moments {
        let Summing(tile, ahead) = self;
        let mut moments = Moments { count: tile.length as f64, ..bytemuck::Zeroable::zeroed() };
        tile.sum(isa.narrowed::<1>(), [0, 1, 2, 3], [], ahead[0], &mut moments);
        tile.sum(isa.narrowed::<1>(), [4, 5, 6], PAIRS, ahead[1], &mut moments);
        tile.follow_rotor(isa.narrowed::<2>(), ahead[2], &mut moments);
        moments
    }
}

impl Tile {
    /// The bound lets the compiler drop the checks of the columns' lengths.
    #[inline(always)]
    fn steps<S: Isa>(&self) -> usize {
        self.length.div_ceil(Lanes::<S>::COUNT).min(TILE / Lanes::<S>::COUNT)
    }

    /// The moments of the neighbouring columns at `places`, and the products of `pairs` of them.
    #[inline(always)]
    fn sum<S: Isa, const N: usize, const P: usize>(
        &self,
        isa: S,
        places: [usize; N],
        pairs: [(usize, usize); P],
        ahead: Ahead,
        moments: &mut Moments,
    ) {
        let (last, first, zero) = (self.length - 1, places[0], Lanes::splat(isa, 0.0));
        let (mut centres, mut sums, mut squares, mut products) =
            ([0.0; N], [zero; N], [zero; N], [zero; P]);
        for (centre, place) in centres.iter_mut().zip(places) {
            *centre = self.columns[place][last];
        }
        for step in 0..self.steps::<S>() {
            let (at, mut offsets) = (step * Lanes::<S>::COUNT, [zero; N]);
            fetch::<S>(ahead, at);
            for (own, place) in places.into_iter().enumerate() {
                // This way round, the subtraction can take the column straight from memory.
                let offset = centres[own] - Lanes::load(isa, &self.columns[place][at..]);
                sums[own] = sums[own] - offset;
                (offsets[own], squares[own]) = (offset, offset.mul_add(offset, squares[own]));
            }
            for (product, (a, b)) in products.iter_mut().zip(pairs) {
                *product = offsets[a - first].mul_add(offsets[b - first], *product);
            }
        }
        let (per_count, mut totals) = (1.0 / moments.count, [0.0; N]);
        for (own, place) in places.into_iter().enumerate() {
            totals[own] = sums[own].sum();
            moments.means[place] = centres[own] + totals[own] * per_count;
            moments.squares[place] = squares[own].sum() - totals[own] * totals[own] * per_count;
        }
        for (place, (a, b)) in pairs.into_iter().enumerate() {
            moments.products[place] =
                products[place].sum() - totals[a - first] * totals[b - first] * per_count;
        }
    }

    /// The rotor's turns, and with them the speed's extremes.
    #[inline(always)]
    fn follow_rotor<S: Isa>(&self, isa: S, ahead: Ahead, moments: &mut Moments) {
        let ([speeds, .., sines, cosines], last) = (&self.columns, self.length - 1);
        let [mut lowest, mut highest] = [Lanes::splat(isa, speeds[0]); 2];
        let mut turns = Lanes::splat(isa, 0.0);
        for step in 0..self.steps::<S>() {
            let at = step * Lanes::<S>::COUNT;
            fetch::<S>(ahead, at);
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
    }
}

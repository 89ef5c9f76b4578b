//! Spikes, short bursts, and dropouts to zero.
//!
//! A row's *step* is the largest change of the three channels from the row before. The *usual*
//! step on one side of a row is the least of the largest steps in eight groups of four: other
//! spikes do not raise it, and coarse or repeated readings do not make it zero. A *jump* is a step
//! many times the usual one on both sides. The readings next to a jump are left out for as long
//! as they stand apart from the median around them, so a lasting change of the wind stays.

use std::ops::Range;

use super::chunk::{Reach, common};
use crate::simd::{Isa, Lanes, Vectorised, dispatch};

const GROUP: usize = 4;
const SIDE: usize = 8 * GROUP;
/// The longest burst or dropout, in rows. By default a longer run of one value is a stuck sensor.
pub(super) const LONGEST: usize = 50;
/// A narrow median follows the ripple of a yawed rotor, which hides a spike from a wide one.
const HALF_WIDTHS: [usize; 3] = [3, 10, LONGEST];
/// The median absolute deviations by which a reading must stand apart.
const DEVIATIONS: f64 = 3.0;
/// In m/s. No smaller step is a jump, however steady the wind.
const SMALLEST_JUMP: f64 = 1.0;
/// In m/s. A reading may pass through zero, or rest there in a calm, by steps as small as this.
pub(super) const SMALLEST_DROP: f64 = 0.25;
/// One reading may be zero by chance, so it must lie this many usual steps from both neighbours.
const LONE_ZERO: f64 = 4.0;
/// The step where there is no row. It makes the usual step of that side as good as zero.
const ABSENT: f64 = 1e-30;
/// The rows that are sifted against one bound.
const SLAB: usize = 256;
/// Whole registers of rows, which are over half of the widest window even without a few of them.
const CROWD: usize = 56;
/// The places in the widest register.
const PLACES: [f64; 8] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

pub(super) const REACH: Reach = Reach { rows: 2 * LONGEST, time: 0 };

/// Three channels over a stretch with no gap. Rows count from its start.
pub(super) struct Series<'a> {
    channels: [&'a [f64]; 3],
    limit: f64,
    /// With `SIDE` absent steps before the first row, and more after the last.
    steps: &'a [f64],
    /// The rows in which any reading is zero.
    zeros: Vec<usize>,
}

struct Stepping<'a> {
    channels: [&'a [f64]; 3],
    widest: f64,
    steps: &'a mut [f64],
}

impl Vectorised for Stepping<'_> {
    /// The rows in which any reading is zero.
    type Output = Vec<usize>;

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) -> Vec<usize> {
        let ([a, b, c], width) = (self.channels, Lanes::<S>::COUNT);
        let (length, zero) = (a.len(), Lanes::splat(isa, 0.0));
        let (blocks, mut zeros) = ((length - 1) / width, Vec::new());
        let (b, c, steps) = (&b[..length], &c[..length], &mut self.steps[..length]);
        note_zeros(self.channels, 0..1, &mut zeros);
        for block in 0..blocks {
            let (at, mut largest, mut has_zero) = (block * width, zero, zero.lt(0.0));
            for channel in [a, b, c] {
                let now = Lanes::load(isa, &channel[at + 1..]);
                let step = (now - Lanes::load(isa, &channel[at..])).abs();
                largest = largest.max(step.le(self.widest).select(step, 0.0));
                has_zero = has_zero | now.eq(0.0);
            }
            largest.store(&mut steps[at + 1..]);
            if has_zero.any() {
                note_zeros(self.channels, at + 1..at + 1 + width, &mut zeros);
            }
        }
        note_zeros(self.channels, blocks * width + 1..length, &mut zeros);
        for row in blocks * width + 1..length {
            let own = self.channels.map(|channel| (channel[row] - channel[row - 1]).abs());
            steps[row] = own.into_iter().filter(|&s| s <= self.widest).fold(0.0, f64::max);
        }
        zeros
    }
}

#[cold]
fn note_zeros([a, b, c]: [&[f64]; 3], rows: Range<usize>, zeros: &mut Vec<usize>) {
    zeros.extend(rows.filter(|&row| (a[row] == 0.0) | (b[row] == 0.0) | (c[row] == 0.0)));
}

/// Lists the rows whose step could be a jump, going by the quietest group of steps near them.
struct Sifting<'a> {
    steps: &'a [f64],
    length: usize,
    threshold: f64,
}

impl Vectorised for Sifting<'_> {
    type Output = Vec<usize>;

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) -> Vec<usize> {
        let (mut rows, width) = (Vec::with_capacity(SLAB), Lanes::<S>::COUNT);
        for start in (0..self.length).step_by(SLAB) {
            let (steps, length) = (&self.steps[start..], SLAB.min(self.length - start));
            let blocks = (length + 2 * SIDE).div_ceil(width);
            let mut quietest = Lanes::splat(isa, f64::INFINITY);
            let mut highest = Lanes::splat(isa, 0.0);
            for block in 0..blocks {
                let mut group = Lanes::load(isa, &steps[block * width..]);
                for place in 1..GROUP {
                    group = group.max(Lanes::load(isa, &steps[block * width + place..]));
                }
                quietest = quietest.min(group.le(ABSENT).select(f64::INFINITY, group));
                highest = highest.max(group);
            }
            let bound = (self.threshold * quietest.lowest()).max(SMALLEST_JUMP);
            if highest.highest() <= bound {
                continue;
            }
            for at in (0..length).step_by(width) {
                if Lanes::load(isa, &steps[SIDE + at..]).gt(bound).any() {
                    // One bit for each row, since a branch for each could not be foreseen.
                    let mut high = 0u32;
                    for (place, &step) in steps[SIDE + at..][..width].iter().enumerate() {
                        high |= u32::from(step > bound) << place;
                    }
                    while high != 0 && at + (high.trailing_zeros() as usize) < length {
                        rows.push(start + at + high.trailing_zeros() as usize);
                        high &= high - 1;
                    }
                }
            }
        }
        rows
    }
}

/// Finds the spikes and bursts beside those of `rows` whose step is a jump.
struct Judging<'a> {
    series: &'a Series<'a>,
    rows: Vec<usize>,
    threshold: f64,
}

impl Vectorised for Judging<'_> {
    type Output = Vec<(usize, Range<usize>)>;

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) -> Self::Output {
        let (Judging { series, rows, threshold }, isa) = (self, isa.narrowed::<1>());
        let mut found = Vec::with_capacity(rows.len());
        // For each channel: the last spike's first row, its end, and how far apart it stood.
        let mut latest = [(usize::MAX, 0, 0.0); 3];
        for row in rows {
            let usual = series.usual(row);
            let allowed = (threshold * usual).max(SMALLEST_JUMP);
            if series.steps[SIDE + row] <= allowed || usual == 0.0 {
                continue;
            }
            for (number, channel) in series.channels.into_iter().enumerate() {
                let step = (channel[row] - channel[row - 1]).abs();
                if step > allowed && step <= 2.0 * series.limit {
                    // The wind moves on beneath a burst, but a gust beside it is far smaller.
                    let least = (allowed / 2.0).max(step / 3.0);
                    let (first, last) =
                        (row.saturating_sub(LONGEST), channel.len().min(row + LONGEST));
                    let (mut start, mut end) = (row, row);
                    // The jump back from a spike can add to it only if it asks for less.
                    let (from, until, asked) = latest[number];
                    if (from..=until).contains(&row) && until - from < LONGEST {
                        if least >= asked {
                            continue;
                        }
                        (start, end) = (from, until);
                    }
                    while start > first && series.stands_apart(isa, channel, start - 1, least) {
                        start -= 1;
                    }
                    while end < last && series.stands_apart(isa, channel, end, least) {
                        end += 1;
                    }
                    found.push((number, start..end));
                    latest[number] = (start, end, least);
                }
            }
        }
        found
    }
}

/// The upper of two middle values, so that half of a window cannot set its deviation.
fn median(values: &mut [f64]) -> f64 {
    *values.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1
}

/// The usual step among `SIDE` of them, or 0 if they do not show one.
#[inline(always)]
fn usual_among(steps: &[f64]) -> f64 {
    // Steps are never negative or NaN, so they are in the order of their bits. Less one, zero is last.
    let mut least = u64::MAX;
    for group in steps[..SIDE].as_chunks::<GROUP>().0 {
        let [a, b, c, d] =
            [group[0].to_bits(), group[1].to_bits(), group[2].to_bits(), group[3].to_bits()];
        least = least.min(a.max(b).max(c.max(d)).wrapping_sub(1));
    }
    let least = f64::from_bits(least.wrapping_add(1));
    if least > ABSENT { least } else { 0.0 }
}

impl<'a> Series<'a> {
    /// Readings beyond `limit` are not used. There must be a row. `room` is only working space.
    pub fn new(channels: [&'a [f64]; 3], limit: f64, room: &'a mut Vec<f64>) -> Self {
        let length = channels[0].len();
        let padded = length + 4 * SIDE;
        room.resize(room.len().max(padded), 0.0);
        room[..=SIDE].fill(ABSENT);
        room[SIDE + length..padded].fill(ABSENT);
        let steps = &mut room[SIDE..];
        let zeros = dispatch(Stepping { channels, widest: 2.0 * limit, steps });
        Self { channels, limit, steps: &room[..padded], zeros }
    }

    fn length(&self) -> usize {
        self.channels[0].len()
    }

    #[inline(always)]
    fn usual(&self, row: usize) -> f64 {
        usual_among(&self.steps[row..]).max(usual_among(&self.steps[SIDE + row + 1..]))
    }

    /// The largest step into `row` that is no jump. More rows around it could only raise it.
    pub fn allowed(&self, row: usize, threshold: f64) -> f64 {
        (threshold * self.usual(row)).max(SMALLEST_JUMP)
    }

    /// Whether `rows` are free of jumps and zeros, whatever lies beyond the series.
    pub fn is_calm(&self, mut rows: Range<usize>, threshold: f64) -> bool {
        let zero = self.zeros.iter().any(|row| rows.contains(row));
        let is_small = |row: usize| {
            let step = self.steps[SIDE + row];
            step <= SMALLEST_JUMP || step <= self.allowed(row, threshold)
        };
        !zero && (threshold == 0.0 || rows.all(is_small))
    }

    /// Whether a reading is a spike, going by the usable readings of `window`, which holds it.
    #[inline(always)]
    fn deviates(&self, window: &[f64], reading: f64) -> bool {
        let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
        let is_usable =
            |other: &f64| *other != reading && *other != 0.0 && other.abs() <= self.limit;
        for &other in window.iter().filter(|other| is_usable(other)) {
            least = if other < least { other } else { least };
            most = if other > most { other } else { most };
        }
        // No deviation is wider than the range, which spares most spikes the medians.
        if (reading - most).max(least - reading) > DEVIATIONS * (most - least) {
            return true;
        }
        let (mut others, mut count) = ([0.0; 2 * LONGEST + 1], 0);
        for &other in window.iter().filter(|other| is_usable(other)) {
            (others[count], count) = (other, count + 1);
        }
        let others = &mut others[..count];
        let middle = median(others);
        others.iter_mut().for_each(|other| *other = (*other - middle).abs());
        (reading - middle).abs() > DEVIATIONS * median(others)
    }

    /// Whether most readings among the first `length` of `window` are `allowed` from `reading`, on
    /// one side of it. Those that are equal to it count, and others only if they are usable.
    #[inline(always)]
    fn is_beyond_most<S: Isa>(
        &self,
        isa: S,
        window: &[f64],
        length: usize,
        [reading, allowed]: [f64; 2],
    ) -> bool {
        let (width, zero) = (Lanes::<S>::COUNT, Lanes::splat(isa, 0.0));
        let (mut above, mut below, mut counted) = (zero, zero, zero);
        for at in (0..length).step_by(width) {
            let others = match window.get(at..at + width) {
                Some(whole) => Lanes::load(isa, whole),
                None => Lanes::load_padded(isa, &window[at..], 0.0),
            };
            let is_inside = Lanes::load(isa, &PLACES).lt((length - at) as f64);
            let is_usable = is_inside & !others.eq(0.0) & others.abs().le(self.limit);
            above = above + (is_usable & (reading - others).gt(allowed)).select(1.0, 0.0);
            below = below + (is_usable & (others - reading).gt(allowed)).select(1.0, 0.0);
            counted = counted + (is_usable | (is_inside & others.eq(reading))).select(0.5, 0.0);
        }
        (above + below).gt(0.0).any() && above.sum().max(below.sum()) > counted.sum()
    }

    /// Whether so few readings around `row` are far from its own that no window has most of them.
    #[inline(always)]
    fn is_among_its_like<S: Isa>(&self, isa: S, channel: &[f64], row: usize, allowed: f64) -> bool {
        let (reading, mut near) = (channel[row], Lanes::splat(isa, 0.0));
        let whole = row.checked_sub(LONGEST).and_then(|start| channel.get(start..=row + LONGEST));
        let Some(whole) = whole.filter(|_| reading.abs() + allowed < self.limit) else {
            return false;
        };
        for at in (LONGEST - CROWD / 2..LONGEST + CROWD / 2).step_by(Lanes::<S>::COUNT) {
            let others = Lanes::load(isa, &whole[at..]);
            near = near + ((others - reading).abs().le(allowed) & !others.eq(0.0)).select(1.0, 0.0);
        }
        near.sum() >= (CROWD - HALF_WIDTHS[0]) as f64
    }

    #[inline(always)]
    fn stands_apart<S: Isa>(&self, isa: S, channel: &[f64], row: usize, allowed: f64) -> bool {
        if self.is_among_its_like(isa, channel, row, allowed) {
            return false;
        }
        for half in HALF_WIDTHS {
            let (start, end) = (row.saturating_sub(half), channel.len().min(row + half + 1));
            if self.is_beyond_most(isa, &channel[start..], end - start, [channel[row], allowed])
                && self.deviates(&channel[start..end], channel[row])
            {
                return true;
            }
        }
        false
    }

    /// The channel and the rows of every spike and burst.
    pub fn spikes(&self, threshold: f64) -> Vec<(usize, Range<usize>)> {
        let rows = dispatch(Sifting { steps: self.steps, length: self.length(), threshold });
        dispatch(Judging { series: self, rows, threshold })
    }

    /// Gives the rows of the runs of zeros in a channel that the wind did not go into by itself.
    pub fn dropouts(&self, number: usize, mut found: impl FnMut(Range<usize>)) {
        let channel = self.channels[number];
        let begins = |&&row: &&usize| channel[row] == 0.0 && (row == 0 || channel[row - 1] != 0.0);
        for &start in self.zeros.iter().filter(begins) {
            let end = start + channel[start..].iter().take_while(|&&value| value == 0.0).count();
            let beside = [start.wrapping_sub(1), end].map(|row| {
                channel.get(row).map(|value| value.abs()).filter(|&size| size <= self.limit)
            });
            let run = start..end;
            if run.len() > 2 {
                // Each end speaks only for the rows near it, which bounds the context.
                let ends = [start..start + LONGEST, end.saturating_sub(LONGEST)..end];
                for (near, size) in ends.iter().zip(beside) {
                    if size.is_some_and(|size| size > SMALLEST_DROP) {
                        found(common(near, &run));
                    }
                }
            } else {
                let by_chance = if run.len() == 1 { LONE_ZERO * self.usual(start) } else { 0.0 };
                let least = SMALLEST_DROP.max(by_chance);
                if beside.into_iter().flatten().reduce(f64::min).is_some_and(|size| size > least) {
                    found(run);
                }
            }
        }
    }

    pub fn readings(&self, row: usize) -> [f64; 3] {
        self.channels.map(|channel| channel[row])
    }

    pub fn zeros(&self) -> &[usize] {
        &self.zeros
    }
}

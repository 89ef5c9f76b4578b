//! A part of a period, and the statistics that the parts merge into.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::mending::Mended;
use super::moments::{AVERAGED, Moments};
use super::runs::{self, CHANNELS, Run};
use super::seams::Edge;
use super::signature::{Harmonics, Signature};
use super::{CAUSES, Samples};
use crate::error::{Result, ensure};
use crate::frames::YAMARTINO;
use crate::simd::{Isa, Vectorised, dispatch};

/// Up to this part of a period, rows that lack a sonic are left out, which keeps the deviations.
const MENDED_SHARE: f64 = 0.1;

/// Consecutive rows of one period. It is plain data, which can be stored or sent as bytes to the
/// same release of this crate. Times are in nanoseconds.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Partial {
    /// The period's start.
    pub period: i64,
    /// The time of the first row.
    pub first: i64,
    /// The time of the last row.
    pub last: i64,
    /// The number of rows, valid or not.
    pub rows: i64,
    /// The usual time between rows, or 0 for a single row.
    pub step: i64,
    /// The rows left out for each of the first four of [`super::Cause`], in order.
    pub rejected: [i64; 4],
    /// The rows left out as flagged, and as spikes.
    pub(super) cleaned: [i64; 2],
    pub(super) moments: Moments,
    /// The runs of equal readings that the rows begin and end with.
    pub(super) edges: [[Run; 2]; CHANNELS],
    pub(super) ends: [Edge; 2],
    pub(super) signature: Signature,
    pub(super) mended: Mended,
    pub(super) knowledge: Knowledge,
}

/// What a partial knew of stuck runs.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Knowledge {
    pub stuck_samples: u32,
    /// A bit for each channel that was left out as stuck in the first row, and in the last.
    pub covered: [u16; 2],
}

impl Knowledge {
    pub fn covers(&self, channel: usize, end: usize) -> bool {
        self.covered[end] >> channel & 1 == 1
    }
}

/// What is gathered over a partial's rows.
#[derive(Clone, Copy, Zeroable)]
pub(super) struct Sums {
    pub moments: Moments,
    pub rejected: [i64; CAUSES],
    pub harmonics: Harmonics,
    pub signature: Signature,
    pub mended: Mended,
    pub knowledge: Knowledge,
}

/// The spacing of rows.
#[derive(Debug, Clone, Copy)]
pub(super) struct Steps {
    pub usual: i64,
    pub longest: i64,
}

/// Whether every step of `time` is `step`.
struct AllSteps<'a> {
    time: &'a [i64],
    step: i64,
}

impl Vectorised for AllSteps<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<S: Isa>(self, _: S) -> bool {
        let mut differences = 0;
        for (earlier, later) in self.time.iter().zip(&self.time[1..]) {
            differences |= later.wrapping_sub(*earlier) ^ self.step;
        }
        differences == 0
    }
}

/// The sum and the count of the steps up to `gap`, and the shortest and the longest of all.
struct UnevenSteps<'a> {
    time: &'a [i64],
    gap: i64,
}

impl Vectorised for UnevenSteps<'_> {
    type Output = [i64; 4];

    #[inline(always)]
    fn run<S: Isa>(self, _: S) -> [i64; 4] {
        let (mut sum, mut count, mut shortest, mut longest) = (0i64, 0, i64::MAX, i64::MIN);
        for (earlier, later) in self.time.iter().zip(&self.time[1..]) {
            let step = later.wrapping_sub(*earlier);
            sum = sum.wrapping_add(if step <= self.gap { step } else { 0 });
            count += i64::from(step <= self.gap);
            (shortest, longest) = (shortest.min(step), longest.max(step));
        }
        [sum, count, shortest, longest]
    }
}

impl Steps {
    /// `None` unless `time` increases throughout.
    pub fn of(time: &[i64]) -> Option<Self> {
        let steps = time.iter().zip(&time[1..]).map(|(a, b)| b.wrapping_sub(*a));
        let Some(first) = steps.clone().next() else {
            return Some(Self { usual: 0, longest: 0 });
        };
        if dispatch(AllSteps { time, step: first }) {
            return (first > 0).then_some(Self { usual: first, longest: first });
        }
        let stride = (time.len() / 64) | 1;
        let mut some: Vec<i64> = steps.clone().step_by(stride).collect();
        let middle = (some.len() - 1) / 2;
        let median = *some.select_nth_unstable(middle).1;
        // Rounded stamps alternate between two steps, so average all that are not gaps.
        let gap = median.saturating_add(median / 2);
        let [sum, count, shortest, longest] = dispatch(UnevenSteps { time, gap });
        (shortest > 0).then(|| Self { usual: sum / count, longest })
    }
}

impl Partial {
    pub(super) fn new(
        period: i64,
        step: i64,
        samples: Samples,
        rows: Range<usize>,
        sums: Sums,
    ) -> Self {
        let [missing, range, stuck, accelerometer, cleaned @ ..] = sums.rejected;
        let mut signature = sums.signature;
        signature.harmonics = sums.harmonics.map(|sum| sum as f32);
        Self {
            period,
            first: samples.time[rows.start],
            last: samples.time[rows.end - 1],
            rows: rows.len() as i64,
            step,
            rejected: [missing, range, stuck, accelerometer],
            cleaned,
            moments: sums.moments,
            edges: runs::edges(samples, rows),
            ends: Zeroable::zeroed(),
            signature,
            mended: sums.mended,
            knowledge: sums.knowledge,
        }
    }

    /// Whether to join it with `later` would hide that a stuck run across them was not left out.
    pub(super) fn hides_run(&self, later: &Partial) -> bool {
        (0..CHANNELS).any(|channel| {
            let limit = self.knowledge.stuck_samples as usize;
            let seen = [self.knowledge.covers(channel, 1), later.knowledge.covers(channel, 0)];
            self.edges[channel][1].joined(&later.edges[channel][0]).is_some_and(|run| {
                seen[0] != seen[1] || (!seen[0] && run.cause(channel, limit).is_some())
            })
        })
    }

    /// The usual step of both together. A gap, or a short spell at another rate, does not count.
    fn step_with(&self, later: &Partial) -> i64 {
        let between = (later.first - self.last, 1);
        let mut parts = [(self.step, self.rows - 1), between, (later.step, later.rows - 1)];
        parts.sort_by_key(|&(step, count)| (std::cmp::Reverse(count), step));
        let usual = parts[0].0;
        let alike = parts.into_iter().filter(|(step, _)| (step - usual).abs() <= usual / 2);
        let (sum, count) = alike.fold((0, 0), |(sum, all), (step, n)| (sum + step * n, all + n));
        sum / count
    }

    /// Takes in the next rows of the same period.
    pub(super) fn append(&mut self, later: &Partial) {
        for ([head, tail], [next, last]) in self.edges.iter_mut().zip(later.edges) {
            let whole = tail.joined(&next);
            if let Some(run) = whole.filter(|_| head.length == self.rows) {
                *head = Run { inner_time: next.inner_time, ..run };
            }
            *tail = whole.filter(|_| next.length == later.rows).unwrap_or(last);
        }
        (self.step, self.last) = (self.step_with(later), later.last);
        self.rows += later.rows;
        let counts = self.rejected.iter_mut().chain(&mut self.cleaned);
        counts.zip(later.rejected.into_iter().chain(later.cleaned)).for_each(|(a, b)| *a += b);
        self.moments.append(&later.moments);
        self.signature.append(&later.signature);
        self.mended.append(&later.mended);
        self.knowledge.covered[1] = later.knowledge.covered[1];
    }
}

/// One period. Deviations and covariances divide by the count; with no valid sample they, and
/// the means, are NaN.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Statistics {
    /// The period's start, in nanoseconds.
    pub period: i64,
    /// The number of valid samples.
    pub count: i64,
    /// The rows left out for each of the first four of [`super::Cause`], in order.
    pub rejected: [i64; 4],
    /// The rows left out as flagged.
    pub rejected_flag: i64,
    /// The rows left out as spikes.
    pub rejected_spike: i64,
    /// The sonics that the values rest on, or 0 with no valid sample. Fewer than 3 give only means.
    pub sensors_used: i64,
    /// In the order of [`Self::NAMES`].
    pub values: [f64; 18],
}

impl Statistics {
    /// The names of [`Self::values`]. They are in m/s and degrees, and the rotor speed in rpm.
    #[rustfmt::skip]
    pub const NAMES: [&'static str; 18] = [
        "speed_mean", "speed_std", "speed_min", "speed_max",
        "yaw_misalignment_mean", "yaw_misalignment_std", "inclination_mean", "inclination_std",
        "rotor_speed_mean", "ux_mean", "uy_mean", "uz_mean",
        "ux_variance", "uy_variance", "uz_variance",
        "ux_uy_covariance", "ux_uz_covariance", "uy_uz_covariance",
    ];
}

fn values(moments: &Moments) -> [f64; 18] {
    if moments.count == 0.0 {
        return [f64::NAN; 18];
    }
    let [speed, inclination, sine, cosine, x, y, z] = moments.means;
    let variances = moments.squares.map(|squares| squares.max(0.0) / moments.count);
    let [xy, xz, yz] = moments.products.map(|products| products / moments.count);
    // Yamartino's ε² = 1 - (mean sine)² - (mean cosine)², without the cancellation.
    let spread = (variances[2] + variances[3]).sqrt();
    let yaw_std = spread.atan2(sine.hypot(cosine)) * (1.0 + YAMARTINO * spread.powi(3));
    [
        speed,
        variances[0].sqrt(),
        moments.lowest,
        moments.highest,
        sine.atan2(cosine).to_degrees(),
        yaw_std.to_degrees(),
        inclination,
        variances[1].sqrt(),
        moments.rotor_speed(),
        x,
        y,
        z,
        variances[4],
        variances[5],
        variances[6],
        xy,
        xz,
        yz,
    ]
}

/// The means over the rows of three sensors and of fewer. The rest would be guesses, and is NaN.
fn mended_values(moments: &Moments, mended: &Mended) -> [f64; 18] {
    let fewer = f64::from(mended.counts[0] + mended.counts[1]);
    let [speed, inclination, sine, cosine, x, y, z] = std::array::from_fn(|place| {
        (moments.means[place] * moments.count + mended.sums[place]) / (moments.count + fewer)
    });
    let (rpm, turning) = match moments.rotor_speed() {
        unknown if unknown.is_nan() => (0.0, 0.0),
        rpm => (rpm, moments.count),
    };
    let rpm = (rpm * turning + mended.sums[AVERAGED]) / (turning + fewer);
    let mut values = [f64::NAN; 18];
    (values[0], values[4], values[6]) = (speed, sine.atan2(cosine).to_degrees(), inclination);
    values[8..12].copy_from_slice(&[rpm, x, y, z]);
    values
}

fn merge(parts: &[Partial]) -> Statistics {
    let (mut moments, mut mended, mut left_out) =
        (Moments::zeroed(), Mended::zeroed(), [0; CAUSES]);
    for part in parts {
        moments.append(&part.moments);
        mended.append(&part.mended);
        let counts = part.rejected.into_iter().chain(part.cleaned);
        left_out.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
    }
    let ([one, two], mut count) = (mended.counts.map(i64::from), moments.count as i64);
    let matters = |rows: i64| rows as f64 > MENDED_SHARE * (count + one + two) as f64;
    let (sensors_used, values) = if matters(one + two) {
        (if matters(one) { 1 } else { 2 }, mended_values(&moments, &mended))
    } else {
        (if count > 0 { 3 } else { 0 }, values(&moments))
    };
    if sensors_used < 3 {
        count += one + two;
        left_out.iter_mut().zip(mended.causes).for_each(|(sum, rows)| *sum -= i64::from(rows));
    }
    let ([rejected @ .., rejected_flag, rejected_spike], period) = (left_out, parts[0].period);
    Statistics { period, count, rejected, rejected_flag, rejected_spike, sensors_used, values }
}

/// [`super::finish`] for a caller that has settled the seams itself.
#[doc(hidden)]
pub fn finish_settled(partials: &[Partial]) -> Result<Vec<Statistics>> {
    let ordered = partials.windows(2).all(|pair| pair[0].last < pair[1].first);
    ensure!(ordered, "partials overlap or are out of order");
    Ok(partials.chunk_by(|a, b| a.period == b.period).map(merge).collect())
}

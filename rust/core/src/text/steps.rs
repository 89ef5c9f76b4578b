//! Quick passes over a column of stamps, which spare sound rows every closer look.

use crate::simd::{Isa, Vectorised, dispatch};

/// What a column of stamps is like.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct StampSurvey {
    /// The earliest and the latest stamp.
    pub extremes: (i64, i64),
    /// The steps that go back, and those that go forward or nowhere but are short.
    pub back: usize,
    pub quick: usize,
    /// Whether time rises throughout, by steps from half to twice the first.
    pub is_steady: bool,
}

struct Surveying<'a>(&'a [i64], i64);

impl Vectorised for Surveying<'_> {
    type Output = StampSurvey;

    #[inline(always)]
    fn run<S: Isa>(self, _: S) -> StampSurvey {
        let Surveying(time, within) = self;
        let (first, last) = (time.first().copied().unwrap_or(0), time.last().copied().unwrap_or(0));
        let usual = time.get(1).map_or(1, |second| second.wrapping_sub(first));
        let (shortest, longest) = (usual - usual / 2, usual.saturating_mul(2));
        let (mut back, mut short, mut signs) = (0, 0, 0);
        // Sign bits, because processors before AVX2 subtract vectors of i64 but cannot compare them.
        for (&earlier, &later) in time.iter().zip(time.get(1..).unwrap_or_default()) {
            let step = later.wrapping_sub(earlier);
            back += step.cast_unsigned() >> 63;
            short += step.wrapping_sub(within).wrapping_sub(1).cast_unsigned() >> 63;
            signs |= step.wrapping_sub(shortest) | longest.wrapping_sub(step);
        }
        // A step too long for a word seems to go back, or to lead forward to an earlier stamp.
        let mut extremes = (first, last);
        if back > 0 || last < first {
            for &stamp in time {
                extremes = (extremes.0.min(stamp), extremes.1.max(stamp));
            }
        }
        let (back, quick) = (back as usize, short.saturating_sub(back) as usize);
        StampSurvey { extremes, back, quick, is_steady: usual > 0 && signs >= 0 }
    }
}

/// A step is short if it is no longer than `within`.
pub fn survey_stamps(time: &[i64], within: i64) -> StampSurvey {
    dispatch(Surveying(time, within))
}

struct Bounding<'a>(&'a [i64], i64);

impl Vectorised for Bounding<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<S: Isa>(self, _: S) -> bool {
        let (mut signs, last) = (0, self.1.saturating_sub(1));
        for &time in self.0 {
            signs |= time | last.wrapping_sub(time);
        }
        signs >= 0
    }
}

/// Whether all of `time` lies from 0 up to `end`.
pub fn are_within(time: &[i64], end: i64) -> bool {
    dispatch(Bounding(time, end))
}

struct Scaling<'a> {
    counts: &'a [i64],
    tick: i64,
    end: i64,
}

impl Vectorised for Scaling<'_> {
    type Output = Option<Vec<i64>>;

    #[inline(always)]
    fn run<S: Isa>(self, _: S) -> Self::Output {
        let last = (self.end / self.tick).saturating_sub(1);
        let (mut time, mut signs) = (Vec::with_capacity(self.counts.len()), 0);
        for (slot, &count) in time.spare_capacity_mut().iter_mut().zip(self.counts) {
            signs |= count | last.wrapping_sub(count);
            slot.write(count.wrapping_mul(self.tick));
        }
        // SAFETY: the capacity holds one value for each count, and the loop wrote them all.
        unsafe { time.set_len(self.counts.len()) };
        (signs >= 0).then_some(time)
    }
}

/// Counts of `tick` nanoseconds as nanoseconds, if all lie from 0 up to `end` nanoseconds.
pub fn in_nanoseconds(counts: &[i64], tick: i64, end: i64) -> Option<Vec<i64>> {
    (tick > 0).then(|| dispatch(Scaling { counts, tick, end }))?
}

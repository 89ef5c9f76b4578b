//! The rows that a call works on, and the neighbours that it may look at.

use std::ops::{Add, Range};

use super::rows::count_below;
use super::{Samples, Stuck, StuckChannel};
use crate::error::{Result, ensure};

pub(super) const SECOND: i64 = 1_000_000_000;
/// Rows that are further apart than this are not each other's neighbours.
pub(super) const GAP: i64 = 5 * SECOND;

/// [`Samples`], and what else is known of them.
#[derive(Debug, Clone)]
pub struct Chunk<'a> {
    pub(super) samples: Samples<'a>,
    pub(super) own: Range<usize>,
    pub(super) flagged: Option<&'a [bool]>,
    pub(super) known: &'a [Stuck],
    /// More such runs, whose channel is known too.
    pub(super) stuck: &'a [StuckChannel],
}

impl<'a> Chunk<'a> {
    /// All rows give a result, none is flagged, and no stuck run is known.
    pub fn new(samples: Samples<'a>) -> Self {
        Self { samples, own: 0..samples.time.len(), flagged: None, known: &[], stuck: &[] }
    }

    /// Only `rows` give a result. The others are their context, which on each side must be
    /// absent, or go as far as [`super::Plan::reach`], to a gap, or to the end of the record.
    pub fn within(self, rows: Range<usize>) -> Self {
        Self { own: rows, ..self }
    }

    /// For each row, whether the instrument's status marks it as bad.
    pub fn flagged(self, flagged: &'a [bool]) -> Self {
        Self { flagged: Some(flagged), ..self }
    }

    /// The runs from [`super::Plan::stuck_across`].
    pub fn knowing(self, known: &'a [Stuck]) -> Self {
        Self { known, ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        let Samples { signals, time, columns } = self.samples;
        let (length, width) = (time.len(), signals.width());
        ensure!(columns.len() == width, "{signals:?} has {width} columns");
        ensure!(columns.iter().all(|c| c.len() == length), "columns differ in length");
        ensure!(self.flagged.is_none_or(|f| f.len() == length), "flags differ in length");
        let own = &self.own;
        ensure!(own.start <= own.end && own.end <= length, "{own:?} is not within {length} rows");
        Ok(())
    }
}

/// How far from a row its neighbours count: so many rows, and so many nanoseconds beyond them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Reach {
    /// The rows on each side.
    pub rows: usize,
    /// The nanoseconds beyond those rows.
    pub time: i64,
}

impl Reach {
    pub(super) const NONE: Self = Self { rows: 0, time: 0 };

    /// The most nanoseconds that it can span, whatever the rate.
    pub fn longest(self) -> i64 {
        self.rows as i64 * GAP + self.time
    }

    pub(super) fn or(self, other: Self) -> Self {
        Self { rows: self.rows.max(other.rows), time: self.time.max(other.time) }
    }

    /// `rows`, which must not be empty, with their neighbours within `bounds`.
    pub(super) fn around(
        self,
        rows: &Range<usize>,
        time: &[i64],
        bounds: &Range<usize>,
    ) -> Range<usize> {
        let first = rows.start.saturating_sub(self.rows).max(bounds.start);
        let last = (rows.end + self.rows).min(bounds.end) - 1;
        let earliest = time[first].saturating_sub(self.time);
        let latest = time[last].saturating_add(self.time);
        // These searches stay in the cache, where one of the whole chunk would not.
        let mut from = first;
        while from > bounds.start && time[from] >= earliest {
            from = from.saturating_sub(128).max(bounds.start);
        }
        let after = count_below(&time[last + 1..bounds.end], latest.saturating_add(1));
        from + time[from..first].partition_point(|&t| t < earliest)..last + 1 + after
    }
}

impl Add for Reach {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { rows: self.rows + other.rows, time: self.time + other.time }
    }
}

pub(super) fn common(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    let start = a.start.max(b.start);
    start..a.end.min(b.end).max(start)
}

/// A chunk's rows, cut at its gaps: the first row of each stretch, and then the number of rows.
pub(super) struct Stretches(pub Vec<usize>);

impl Stretches {
    /// Each stretch that `rows` meet, after the part of them that lies in it.
    pub fn meeting(&self, rows: &Range<usize>) -> impl Iterator<Item = [Range<usize>; 2]> {
        let first = self.0.partition_point(|&start| start <= rows.start) - 1;
        let whole = self.0[first..].windows(2).map(|pair| pair[0]..pair[1]);
        whole.take_while(|one| one.start < rows.end).map(|one| [common(rows, &one), one])
    }
}

//! Rows as they come, and how they are put in time order with each stamp once.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::ops::Range;

use super::{Chunk, Samples, Signals};
use crate::error::Result;
use crate::simd::{Isa, Vectorised, dispatch};

/// Borrowed rows. The columns beyond the width of `signals` are empty.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub signals: Signals,
    pub time: &'a [i64],
    columns: [&'a [f64]; 6],
    pub flagged: Option<&'a [bool]>,
}

impl<'a> Rows<'a> {
    pub fn new(samples: Samples<'a>, flagged: Option<&'a [bool]>) -> Result<Self> {
        Chunk { flagged, ..Chunk::new(samples) }.check()?;
        let columns = std::array::from_fn(|at| samples.columns.get(at).copied().unwrap_or(&[]));
        Ok(Self { signals: samples.signals, time: samples.time, columns, flagged })
    }

    pub fn slice(&self, rows: Range<usize>) -> Self {
        Self {
            signals: self.signals,
            time: &self.time[rows.clone()],
            columns: self.columns.map(|column| column.get(rows.clone()).unwrap_or(&[])),
            flagged: self.flagged.map(|flagged| &flagged[rows]),
        }
    }

    pub fn samples(&self) -> Samples<'_> {
        let columns = &self.columns[..self.signals.width()];
        Samples { signals: self.signals, time: self.time, columns }
    }

    pub fn chunk(&self) -> Chunk<'_> {
        Chunk { flagged: self.flagged, ..Chunk::new(self.samples()) }
    }

    /// The first row at or after `time`.
    pub fn at(&self, time: i64) -> usize {
        self.time.partition_point(|&own| own < time)
    }

    fn is_flagged(&self, row: usize) -> bool {
        self.flagged.is_some_and(|flagged| flagged[row])
    }

    /// Whether `row` has the values of a row of `other`.
    pub fn equals(&self, row: usize, other: &Rows, other_row: usize) -> bool {
        let mut pairs = self.samples().columns.iter().zip(other.columns);
        self.is_flagged(row) == other.is_flagged(other_row)
            && pairs.all(|(own, others)| {
                let (a, b) = (own[row], others[other_row]);
                a == b || (a.is_nan() && b.is_nan())
            })
    }
}

/// Owned rows, in strictly increasing time.
#[derive(Debug, Clone, Default)]
pub(super) struct Held {
    pub time: Vec<i64>,
    pub columns: [Vec<f64>; 6],
    pub flagged: Vec<bool>,
}

impl Held {
    pub fn rows(&self, signals: Signals) -> Rows<'_> {
        let columns = self.columns.each_ref().map(Vec::as_slice);
        Rows { signals, time: &self.time, columns, flagged: Some(&self.flagged) }
    }

    pub fn of(rows: Rows) -> Self {
        let mut held = Self::default();
        held.append(rows);
        held
    }

    pub fn append(&mut self, rows: Rows) {
        self.time.extend(rows.time);
        self.columns.iter_mut().zip(rows.columns).for_each(|(own, more)| own.extend(more));
        self.flagged.extend(rows.flagged.unwrap_or_default());
        self.flagged.resize(self.time.len(), false);
    }

    pub fn truncate(&mut self, length: usize) {
        self.time.truncate(length);
        self.columns.iter_mut().for_each(|column| column.truncate(length));
        self.flagged.truncate(length);
    }

    pub fn drop_first(&mut self, count: usize) {
        self.time.drain(..count);
        self.columns.iter_mut().for_each(|column| drop(column.drain(..count.min(column.len()))));
        self.flagged.drain(..count);
    }

    /// Takes the order that [`Order::of`] found for these rows and `fresh`.
    pub fn rearrange(&mut self, fresh: Rows, order: &Order) {
        let (moved, kept, runs) = self.split_for(fresh.signals, order);
        for run in runs {
            self.append(run.rows(moved.rows(fresh.signals), kept, fresh));
        }
    }

    /// Keeps the rows that stay first. Gives the others, the first one's place, and the later runs.
    pub fn split_for<'a>(
        &mut self,
        signals: Signals,
        order: &'a Order,
    ) -> (Held, usize, &'a [Run]) {
        let (kept, runs) = match &order.runs[..] {
            [Run { is_fresh: false, rows }, later @ ..] => (rows.end, later),
            all => (0, all),
        };
        let moved = Held::of(self.rows(signals).slice(kept..self.time.len()));
        self.truncate(kept);
        (moved, kept, runs)
    }
}

/// Consecutive rows, of those that were held or of the fresh ones.
#[derive(Debug, Clone)]
pub(super) struct Run {
    pub is_fresh: bool,
    pub rows: Range<usize>,
}

impl Run {
    /// `moved` has the held rows from `kept` on.
    pub fn rows<'a>(&self, moved: Rows<'a>, kept: usize, fresh: Rows<'a>) -> Rows<'a> {
        let Range { start, end } = self.rows;
        if self.is_fresh { fresh.slice(start..end) } else { moved.slice(start - kept..end - kept) }
    }
}

/// A fresh row whose stamp an earlier row has.
#[derive(Debug, Clone, Copy)]
pub(super) struct Repeat {
    pub time: i64,
    pub is_alike: bool,
}

/// Rows in time order, as runs of them, so that none has to be copied.
pub(super) struct Order {
    pub runs: Vec<Run>,
    pub repeats: Vec<Repeat>,
}

/// Lists the rows whose stamp is not after the one before.
struct Breaks<'a>(&'a [i64]);

impl Vectorised for Breaks<'_> {
    type Output = Vec<usize>;

    #[inline(always)]
    fn run<S: Isa>(self, _: S) -> Vec<usize> {
        const SLAB: usize = 256;
        let (time, mut breaks) = (self.0, Vec::new());
        for start in (1..time.len()).step_by(SLAB) {
            let (end, mut falls) = (time.len().min(start + SLAB), 0u64);
            for (earlier, later) in time[start - 1..].iter().zip(&time[start..end]) {
                falls |= u64::from(later <= earlier);
            }
            for row in start..if falls > 0 { end } else { start } {
                if time[row] <= time[row - 1] {
                    breaks.push(row);
                }
            }
        }
        breaks
    }
}

impl Order {
    /// Merges the rising runs of `fresh` with `held`. Of rows with one stamp, the first stays.
    pub fn of(held: Rows, fresh: Rows) -> Self {
        let source = |is_fresh: bool| if is_fresh { &fresh } else { &held };
        let entry = |is_fresh: bool, start: usize, end: usize| {
            (start < end).then(|| Reverse((source(is_fresh).time[start], is_fresh, start, end)))
        };
        let edges = [vec![0], dispatch(Breaks(fresh.time)), vec![fresh.time.len()]].concat();
        let rising = edges.windows(2).filter_map(|pair| entry(true, pair[0], pair[1]));
        let mut waiting: BinaryHeap<_> = rising.chain(entry(false, 0, held.time.len())).collect();
        let (mut runs, mut repeats) = (Vec::<Run>::new(), Vec::new());
        while let Some(Reverse((time, is_fresh, start, end))) = waiting.pop() {
            let (own, mut next) = (source(is_fresh), start + 1);
            let last = runs.last().map(|run| (source(run.is_fresh), run.rows.end - 1));
            if let Some((rows, row)) = last.filter(|(rows, row)| rows.time[*row] == time) {
                repeats.push(Repeat { time, is_alike: own.equals(start, rows, row) });
            } else {
                next += match waiting.peek() {
                    Some(Reverse((until, ..))) => count_below(&own.time[next..end], *until),
                    None => end - next,
                };
                match runs.last_mut() {
                    Some(run) if run.is_fresh == is_fresh && run.rows.end == start => {
                        run.rows.end = next;
                    }
                    _ => runs.push(Run { is_fresh, rows: start..next }),
                }
            }
            waiting.extend(entry(is_fresh, next, end));
        }
        Self { runs, repeats }
    }

    /// The earliest stamp that `fresh` adds.
    pub fn earliest(&self, fresh: Rows) -> Option<i64> {
        self.runs.iter().find(|run| run.is_fresh).map(|run| fresh.time[run.rows.start])
    }
}

/// How many of `time`, which rises, are below `limit`. It reads little where they are few, or all.
pub(super) fn count_below(time: &[i64], limit: i64) -> usize {
    if time.last().is_none_or(|&last| last < limit) {
        return time.len();
    }
    let mut end = 1;
    while end < time.len() && time[end - 1] < limit {
        end *= 4;
    }
    time[..end.min(time.len())].partition_point(|&own| own < limit)
}

/// The rows of one period that repeated a stamp. Of each stamp, the row that came first is kept.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repeats {
    /// The period's start, in nanoseconds.
    pub period: i64,
    /// The rows that had the same values again.
    pub duplicates: i64,
    /// The rows that had other values.
    pub conflicts: i64,
    /// The earliest stamp of those.
    pub first_conflict: Option<i64>,
}

impl Repeats {
    pub(super) fn words(&self) -> [i64; 4] {
        [self.period, self.duplicates, self.conflicts, self.first_conflict.unwrap_or(0)]
    }

    pub(super) fn from_words([period, duplicates, conflicts, first]: [i64; 4]) -> Self {
        Self { period, duplicates, conflicts, first_conflict: (conflicts > 0).then_some(first) }
    }
}

/// The repeats of each period, by its start.
#[derive(Debug, Clone, Default)]
pub(super) struct Ledger(pub BTreeMap<i64, Repeats>);

impl Ledger {
    pub fn note(&mut self, period: i64, Repeat { time, is_alike }: Repeat) {
        let duplicates = i64::from(is_alike);
        self.add(Repeats::from_words([period, duplicates, 1 - duplicates, time]));
    }

    pub fn add(&mut self, more: Repeats) {
        let period = more.period;
        let own = self.0.entry(period).or_insert(Repeats { period, ..Default::default() });
        own.duplicates += more.duplicates;
        own.conflicts += more.conflicts;
        own.first_conflict = own.first_conflict.into_iter().chain(more.first_conflict).min();
    }

    /// Gives up those of the periods before `time`.
    pub fn take_before(&mut self, time: i64) -> Vec<Repeats> {
        let open = self.0.split_off(&time);
        std::mem::replace(&mut self.0, open).into_values().collect()
    }
}

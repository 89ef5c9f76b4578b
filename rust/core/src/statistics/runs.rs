//! Runs of equal readings, which show a stuck sensor.
//!
//! Each sonic sensor is a channel. So is each accelerometer, which is stuck only if the other two
//! show that the rotor turned meanwhile. The box's three outputs are one channel together.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::{Cause, Partial, Samples, Signals};
use crate::constants::GRAVITY;

pub(super) const CHANNELS: usize = 6;

/// The samples from `first` to `last`, in nanoseconds, are to be left out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stuck {
    /// The time of the run's first row.
    pub first: i64,
    /// The time of its last row.
    pub last: i64,
    /// [`Cause::Stuck`] for a sonic or the box, or else [`Cause::Accelerometer`].
    pub cause: Cause,
}

/// A [`Stuck`] run that names its channel: a sonic's column, or an accelerometer's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct StuckChannel {
    pub first: i64,
    pub last: i64,
    pub channel: usize,
}

/// Why the rows are left out in which `channel` is stuck.
pub(super) fn cause_of(channel: usize) -> Cause {
    if channel < 3 { Cause::Stuck } else { Cause::Accelerometer }
}

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Run {
    pub reading: u64,
    pub length: i64,
    /// The time of the end that lies inside the partial.
    pub inner_time: i64,
    /// The extremes of the difference between the other two accelerometers.
    pub swing: [f32; 2],
}

impl Run {
    pub fn cause(&self, channel: usize, limit: usize) -> Option<Cause> {
        let long = limit > 0 && self.length >= limit as i64;
        // A swing of g is some 35°, more than coarse rounding can hide at a sine's crest.
        let turned = f64::from(self.swing[1] - self.swing[0]) > GRAVITY;
        (long && (channel < 3 || turned)).then_some(cause_of(channel))
    }

    /// With `other`, if that goes on from it in either direction. It keeps its own inner time.
    pub fn joined(&self, other: &Run) -> Option<Run> {
        let swing = [self.swing[0].min(other.swing[0]), self.swing[1].max(other.swing[1])];
        let goes_on = self.length > 0 && other.length > 0 && self.reading == other.reading;
        goes_on.then_some(Run { length: self.length + other.length, swing, ..*self })
    }
}

struct Channel<'a> {
    number: usize,
    samples: Samples<'a>,
}

fn channels(samples: Samples) -> impl Iterator<Item = Channel> {
    let count = match samples.signals {
        Signals::PathsAndAccelerations => 6,
        Signals::PathsAndAzimuth => 3,
        Signals::Wind | Signals::WindAndAzimuth => 1,
    };
    (0..count).map(move |number| Channel { number, samples })
}

impl Channel<'_> {
    /// The rows within `bounds` that are in one run with `row`. None are for NaN.
    fn around(&self, row: usize, bounds: &Range<usize>) -> Range<usize> {
        let width = if self.samples.signals.are_paths() { 1 } else { 3 };
        self.samples.columns[self.number..][..width].iter().fold(bounds.clone(), |run, column| {
            let same = |other: &&f64| **other == column[row];
            let before = column[run.start..row].iter().rev().take_while(same).count();
            row - before..row + column[row..run.end].iter().take_while(same).count()
        })
    }

    fn run(&self, rows: Range<usize>, inner: usize) -> Run {
        let columns = self.samples.columns;
        let bits = |column: usize| (columns[column][rows.start] + 0.0).to_bits();
        let reading = match self.samples.signals.are_paths() {
            true => bits(self.number),
            false => bits(0) ^ bits(1).rotate_left(21) ^ bits(2).rotate_left(42),
        };
        let mut swing = [f32::INFINITY, f32::NEG_INFINITY];
        if self.number >= 3 {
            let [a, b] = [1, 2].map(|step| &columns[3 + (self.number + step) % 3][rows.clone()]);
            for difference in a.iter().zip(b).map(|(a, b)| a - b) {
                if difference.abs() < 3.0 * GRAVITY {
                    swing = [swing[0].min(difference as f32), swing[1].max(difference as f32)];
                }
            }
        }
        Run { reading, length: rows.len() as i64, inner_time: self.samples.time[inner], swing }
    }
}

/// The stuck runs that `rows` show by themselves, each after its channel.
pub(super) fn find(
    samples: Samples,
    rows: Range<usize>,
    limit: usize,
) -> Vec<(usize, Range<usize>)> {
    let mut found = Vec::new();
    // A run of `limit` rows holds one of the pairs that begin so far apart, so the rest go unread.
    let stride = limit.saturating_sub(1);
    for channel in channels(samples).filter(|_| stride > 0) {
        let (column, mut row) = (&samples.columns[channel.number][..rows.end], rows.start);
        while let Some(&[first, second]) = column.get(row..).and_then(<[f64]>::first_chunk) {
            if first == second {
                let run = channel.around(row, &rows);
                if run.len() >= limit
                    && channel.run(run.clone(), row).cause(channel.number, limit).is_some()
                {
                    found.push((channel.number, run.clone()));
                }
                row += (run.end - row).saturating_sub(1) / stride * stride;
            }
            row += stride;
        }
    }
    found
}

pub(super) fn edges(samples: Samples, rows: Range<usize>) -> [[Run; 2]; CHANNELS] {
    let mut edges = [[Run::zeroed(); 2]; CHANNELS];
    for channel in channels(samples) {
        let (head, tail) = (channel.around(rows.start, &rows), channel.around(rows.end - 1, &rows));
        let inner = [(head.end.max(rows.start + 1)) - 1, tail.start];
        edges[channel.number] = [channel.run(head, inner[0]), channel.run(tail, inner[1])];
    }
    edges
}

/// A run that has reached the end of a partial, and may go on in the next.
#[derive(Debug, Clone)]
struct Open {
    run: Run,
    last: i64,
    parts: usize,
    /// The periods whose part of the run was not left out.
    unseen: Vec<i64>,
}

/// Follows the runs of equal readings from each partial to the next, in time order.
#[derive(Debug, Clone)]
pub(super) struct Chain {
    limit: usize,
    open: [Option<Open>; CHANNELS],
    stuck: Vec<(StuckChannel, Vec<i64>)>,
}

impl Chain {
    pub fn new(limit: usize) -> Self {
        Self { limit, open: Default::default(), stuck: Vec::new() }
    }

    fn close(&mut self, channel: usize) {
        if let Some(Open { run, last, parts: 2.., unseen }) = self.open[channel].take()
            && run.cause(channel, self.limit).is_some()
        {
            self.stuck.push((StuckChannel { first: run.inner_time, last, channel }, unseen));
        }
    }

    pub fn push(&mut self, partial: &Partial) {
        for (channel, ends @ [head, tail]) in partial.edges.into_iter().enumerate() {
            let [unseen_head, unseen_tail] = [0, 1].map(|end| {
                let is_seen = ends[end].cause(channel, self.limit).is_some();
                (!is_seen && !partial.knowledge.covers(channel, end)).then_some(partial.period)
            });
            if let Some(open) = &mut self.open[channel]
                && let Some(run) = open.run.joined(&head)
            {
                open.unseen.extend(unseen_head);
                (open.run, open.last, open.parts) = (run, head.inner_time, open.parts + 1);
                if head.length == partial.rows {
                    continue;
                }
            }
            self.close(channel);
            let unseen = unseen_tail.into_iter().collect();
            let open = Open { run: tail, last: partial.last, parts: 1, unseen };
            self.open[channel] = (tail.length > 0).then_some(open);
        }
    }

    /// The stuck runs that span partials, each with the periods in which it was not left out.
    pub fn runs(mut self) -> Vec<(StuckChannel, Vec<i64>)> {
        (0..CHANNELS).for_each(|channel| self.close(channel));
        self.stuck
    }

    /// The same runs, and all of those periods in order.
    pub fn runs_and_periods(self) -> (Vec<StuckChannel>, Vec<i64>) {
        let (runs, periods): (_, Vec<_>) = self.runs().into_iter().unzip();
        let mut periods = periods.concat();
        periods.sort_unstable();
        periods.dedup();
        (runs, periods)
    }
}

pub(super) fn chain(partials: &[Partial], limit: usize) -> (Vec<Stuck>, Vec<i64>) {
    let mut chain = Chain::new(limit);
    partials.iter().for_each(|partial| chain.push(partial));
    let (runs, periods) = chain.runs_and_periods();
    let plain =
        |StuckChannel { first, last, channel }| Stuck { first, last, cause: cause_of(channel) };
    (runs.into_iter().map(plain).collect(), periods)
}

//! Decides which periods nothing can change any more, and summarises them.

use std::ops::Range;

use bytemuck::Zeroable;

use super::Finished;
use crate::error::Result;
use crate::statistics::chunk::{GAP, SECOND};
use crate::statistics::rows::Rows;
use crate::statistics::runs::{self, CHANNELS, Chain, Run, StuckChannel};
use crate::statistics::segment::Room;
use crate::statistics::{Partial, Plan};
use crate::threads;

/// An accelerometer is stuck only if the rotor turns, which may be days after its reading stood
/// still. A period waits this long for that, which is one turn of a rotor that idles.
const PATIENCE: i64 = 60 * SECOND;
/// A stamp far ahead of the others is believed once this many rows have come with it.
const WITNESSES: usize = 4;
/// However uneven the stamps are, no more rows than this wait to be believed.
const MOST_DOUBTED: usize = 100;
/// The rows that are worth a task of their own.
const TASK_ROWS: usize = 1 << 14;

/// For each channel, the run of equal readings that some rows end with.
type Tails = [Run; CHANNELS];

/// How far a stream has come.
#[derive(Debug, Clone, Copy)]
pub(super) struct Front {
    /// The latest stamp that is believed.
    pub newest: i64,
    /// The rows before this time have been given out.
    pub given: i64,
    pub tails: Tails,
    /// Which of the tails were given out as sound, before that was certain.
    pub waived: [bool; CHANNELS],
}

/// The latest stamp, but for a few that jump ahead. One wrong stamp must not make all rows late.
fn believed(time: &[i64]) -> Option<i64> {
    let is_even = |stamps: &&[i64]| {
        let steps = stamps.windows(2).map(|pair| pair[1].saturating_sub(pair[0]));
        let shortest = steps.clone().min().unwrap_or(0);
        steps.max().unwrap_or(0) <= GAP.max(shortest.saturating_mul(4))
    };
    let even = time.windows(WITNESSES).rev().take(MOST_DOUBTED).find(is_even);
    even.map(|stamps| stamps[WITNESSES - 1]).or(time.iter().rev().nth(MOST_DOUBTED).copied())
}

/// Stands for `own` in a chain of partials. It has only their runs.
fn outline(rows: &Rows, own: Range<usize>) -> Partial {
    let (last, length) = (rows.time[own.end - 1], own.len() as i64);
    let edges = runs::edges(rows.samples(), own);
    Partial { period: i64::MAX, last, rows: length, edges, ..Zeroable::zeroed() }
}

/// The tails after the rows of `later`.
fn continued(tails: &Tails, later: &Partial) -> Tails {
    std::array::from_fn(|channel| {
        let [head, tail] = later.edges[channel];
        tails[channel].joined(&head).filter(|_| head.length == later.rows).unwrap_or(tail)
    })
}

/// The channels whose tail is not stuck but may yet prove to be.
fn undecided(tails: Tails, limit: usize) -> impl Iterator<Item = (usize, Run)> {
    let is_open = move |(channel, run): &(usize, Run)| {
        limit > 0 && run.length > 0 && run.cause(*channel, limit).is_none()
    };
    tails.into_iter().enumerate().filter(is_open)
}

impl Plan {
    /// The partials of each of `parts`, which are whole periods, in order.
    fn summarise_parts(
        &self,
        rows: &Rows,
        parts: Vec<Range<usize>>,
        known: &[StuckChannel],
    ) -> Result<Vec<Partial>> {
        let each = threads::map(parts, |own| {
            let mut partials = Vec::new();
            self.summarise_rows(rows, own, known, &mut Room::new(), None, |one| {
                partials.push(one)
            })?;
            Ok(partials)
        });
        Ok(each.into_iter().collect::<Result<Vec<_>>>()?.concat())
    }

    /// `own` cut at the ends of periods.
    fn tasks(&self, rows: &Rows, own: Range<usize>) -> Vec<Range<usize>> {
        let size = TASK_ROWS.max(own.len() / (8 * threads::count()));
        let (mut tasks, mut start) = (Vec::new(), own.start);
        while start < own.end {
            let last = rows.time[(start + size).min(own.end) - 1];
            let end = rows.at(self.period_of(last) + self.period);
            tasks.push(start..end);
            start = end;
        }
        tasks
    }
}

impl Front {
    pub fn new() -> Self {
        Self {
            newest: i64::MIN,
            given: i64::MIN,
            tails: Zeroable::zeroed(),
            waived: [false; CHANNELS],
        }
    }

    /// No row can come before this time any more.
    pub fn horizon(&self, lateness: i64) -> i64 {
        self.newest.saturating_sub(lateness)
    }

    /// Takes note of `rows`, and gives those among which no other can be put.
    pub fn advance<'a>(&mut self, rows: Rows<'a>, lateness: i64) -> Rows<'a> {
        self.newest = self.newest.max(believed(rows.time).unwrap_or(i64::MIN));
        rows.slice(0..rows.at(self.horizon(lateness) + 1))
    }

    /// The whole periods of `settled` that are still to be given, and no later row can change.
    pub fn ready(&self, plan: &Plan, settled: &Rows) -> Range<usize> {
        let (time, start) = (settled.time, settled.at(self.given));
        let begun = |row: usize| settled.at(plan.period_of(time[row]));
        let Some(last) = time.len().checked_sub(1).filter(|&last| begun(last) > start) else {
            return start..start;
        };
        let (tails, limit) = (
            continued(&self.tails, &outline(settled, start..time.len())),
            plan.limits.stuck_samples,
        );
        let doubted = undecided(tails, limit).map(|(_, run)| match run.length < limit as i64 {
            true => run.inner_time,
            false => run.inner_time.max(time[last] - PATIENCE),
        });
        let decided = settled.at(doubted.fold(time[last], i64::min));
        let mut end = begun(decided);
        while end > start {
            let context = plan.reach().around(&(end - 1..end), time, &(0..time.len())).end;
            let is_gap = |pair: &[i64]| pair[1].saturating_sub(pair[0]) > GAP;
            if context <= decided || time[end - 1..=decided].windows(2).any(is_gap) {
                break;
            }
            end = begun(end - 1);
        }
        start..end.max(start)
    }

    /// Summarises `own`, and gives the first row to keep.
    pub fn give(
        &mut self,
        plan: &Plan,
        settled: &Rows,
        own: Range<usize>,
        finished: &mut Finished,
    ) -> Result<usize> {
        if own.is_empty() {
            return Ok(0);
        }
        let mut partials = plan.summarise_parts(settled, plan.tasks(settled, own.clone()), &[])?;
        let edges = self.tails.map(|tail| [Run::zeroed(), tail]);
        let before = Partial { period: i64::MAX, edges, ..Zeroable::zeroed() };
        let after =
            (own.end < settled.time.len()).then(|| outline(settled, own.end..settled.time.len()));
        let mut chain = Chain::new(plan.limits.stuck_samples);
        [before].iter().chain(&partials).chain(&after).for_each(|partial| chain.push(partial));
        let (known, mut unseen) = chain.runs_and_periods();
        unseen.retain(|&period| period < i64::MAX);
        if !unseen.is_empty() {
            let rows_of = |&period: &i64| settled.at(period)..settled.at(period + plan.period);
            partials.retain(|partial| unseen.binary_search(&partial.period).is_err());
            partials.extend(plan.summarise_parts(
                settled,
                unseen.iter().map(rows_of).collect(),
                &known,
            )?);
            partials.sort_by_key(|partial| partial.first);
        }

        for (tail, _) in self.tails.iter().zip(self.waived).filter(|(_, waived)| *waived) {
            let since = tail.inner_time;
            if known.iter().any(|run| run.channel >= 3 && run.first == since) {
                finished.stuck_since = Some(finished.stuck_since.map_or(since, |t| t.min(since)));
            }
        }
        self.tails = partials.iter().fold(self.tails, |tails, later| continued(&tails, later));
        self.given = plan.period_of(settled.time[own.end - 1]) + plan.period;
        self.waived = [false; CHANNELS];
        let latest = after.map_or(self.tails, |after| continued(&self.tails, &after));
        for (channel, run) in undecided(latest, plan.limits.stuck_samples) {
            self.waived[channel] = run.inner_time < self.given;
        }
        finished.partials.extend(partials);
        Ok(plan.context(&(own.end - 1..own.end), settled.time).start)
    }
}

//! Summarises an archive in parts, so that each row is read once.
//!
//! A row's result depends on its neighbours. A [`Summariser`] therefore leaves the rows at both
//! ends of its input as they are, and hands them on with the partials of the rest, as a
//! [`Stretch`]. A [`Joiner`] takes stretches in time order, and summarises the rows at each seam.

mod packed;

use std::mem::take;
use std::ops::Range;

use super::chunk::SECOND;
use super::rows::{Held, Ledger, Order, Repeat, Rows, count_below};
use super::runs::Chain;
use super::segment::Room;
use super::{Partial, Plan, Repeats, Samples, Signals, StuckChannel, Wind};
use crate::error::{Error, Result};

/// So many rows at each end of a stretch are in no summarised row's context. Others may be put
/// among them.
const SPARE: usize = 64;
/// As many rows of a block wait for the next block. They cost little, since they are not stored.
const SPARE_OF_A_BLOCK: usize = 1024;
/// Fewer rows than this are gathered with their neighbours, and not read where they lie.
const SHORT: usize = 2048;
/// A stretch ends at a longer gap, so that a stamp that is days off does not make it span them.
const LONG_GAP: i64 = 3600 * SECOND;
/// A sparse record's gaps are too many for that.
const MOST_GAPS_IN_A_BLOCK: usize = 8;
/// A stretch ends when it has so many partials, so that it can leave memory.
const MOST_PARTIALS: usize = 4096;

/// Rows in time order, of which those in the middle have been summarised.
#[derive(Debug, Clone)]
pub struct Stretch {
    signals: Signals,
    /// The first `waiting` rows, and then their context. It is empty until a row is summarised.
    head: Held,
    waiting: usize,
    partials: Vec<Partial>,
    /// The last rows, of which the first `done` are summarised already, and are only context.
    tail: Held,
    done: usize,
    repeats: Ledger,
    first_repeat: i64,
}

impl Stretch {
    fn new(signals: Signals) -> Self {
        let (head, partials, tail, repeats) = Default::default();
        Self { signals, head, waiting: 0, partials, tail, done: 0, repeats, first_repeat: i64::MAX }
    }

    /// The times of its first and its last row.
    pub fn span(&self) -> (i64, i64) {
        let summarised = self.partials.first().map(|partial| &partial.first);
        let first = self.head.time.first().or(summarised).unwrap_or(&self.tail.time[0]);
        (*first, self.tail.time[self.tail.time.len() - 1])
    }

    /// The partials of the rows in its middle.
    pub fn partials(&self) -> &[Partial] {
        &self.partials
    }

    /// The usual time between its rows, or 0 for a single row.
    pub fn step(&self) -> i64 {
        let longest = self.partials.iter().max_by_key(|partial| partial.rows);
        let of_tail = || super::partial::Steps::of(&self.tail.time).map_or(0, |steps| steps.usual);
        longest.map(|partial| partial.step).filter(|&step| step > 0).unwrap_or_else(of_tail)
    }

    fn note(&mut self, plan: &Plan, repeats: &[Repeat]) {
        for &repeat in repeats {
            self.repeats.note(plan.period_of(repeat.time), repeat);
            self.first_repeat = self.first_repeat.min(repeat.time);
        }
    }

    /// Whether the rows that `fresh` adds to the tail are near it, and change none that is summarised.
    fn accepts(&self, plan: &Plan, fresh: Rows, order: &Order) -> bool {
        let time = &self.tail.time;
        let beyond = || plan.context(&(self.done - 1..self.done), time).end.min(time.len() - 1);
        order.earliest(fresh).is_none_or(|first| match time.first() {
            Some(_) if self.done > 0 => first > time[beyond()],
            own => own.is_none_or(|own| own - first <= LONG_GAP),
        })
    }

    /// Adds a partial that follows the others. Parts of one segment become one.
    fn add(&mut self, plan: &Plan, partial: Partial) {
        match self.partials.last_mut() {
            Some(last)
                if partial.first < plan.next_change(last.first) && !last.hides_run(&partial) =>
            {
                last.append(&partial);
            }
            _ => self.partials.push(partial),
        }
    }
}

/// What summarises the rows of a stretch.
struct Engine {
    plan: Plan,
    stuck: Vec<StuckChannel>,
    room: Room,
    wind: Option<Wind>,
    /// Whether rows may yet come before the first.
    has_open_start: bool,
}

impl Engine {
    fn new(plan: Plan, stuck: Vec<StuckChannel>, wants_wind: bool, has_open_start: bool) -> Self {
        Self {
            plan,
            stuck,
            room: Room::new(),
            wind: wants_wind.then(Wind::default),
            has_open_start,
        }
    }

    /// The first row whose context leaves `spare` rows before it.
    fn first_settled(&self, time: &[i64], spare: usize) -> usize {
        if self.plan.needs_no_context() {
            return 0;
        }
        let near = self.plan.context(&(0..spare.min(time.len())), time).end - 1;
        let is_settled = |&row: &usize| self.plan.context(&(row..row + 1), time).start >= spare;
        (near..time.len()).find(is_settled).unwrap_or(time.len())
    }

    /// The end of the rows whose context leaves `spare` rows after it.
    fn settled_end(&self, time: &[i64], spare: usize) -> usize {
        let length = time.len();
        if self.plan.needs_no_context() || length <= spare {
            return if self.plan.needs_no_context() { length } else { 0 };
        }
        let near = self.plan.context(&(length - spare..length), time).start;
        let is_settled =
            |&end: &usize| self.plan.context(&(end - 1..end), time).end <= length - spare;
        (1..=near).rev().find(is_settled).unwrap_or(0)
    }

    fn summarise(&mut self, stretch: &mut Stretch, rows: &Rows, own: Range<usize>) -> Result<()> {
        if own.is_empty() {
            return Ok(());
        }
        let Self { plan, stuck, room, wind, .. } = self;
        plan.summarise_rows(rows, own, stuck, room, wind.as_mut(), |one| stretch.add(plan, one))
    }

    /// Summarises what is settled of `rows`, which stand for the tail. Gives the first to keep.
    fn advance(&mut self, stretch: &mut Stretch, rows: Rows, spare: usize) -> Result<usize> {
        let (time, end) = (rows.time, self.settled_end(rows.time, spare));
        let begins = stretch.done == 0 && self.has_open_start;
        let start = if begins { self.first_settled(time, SPARE) } else { stretch.done };
        if end <= start {
            return Ok(0);
        }
        if begins && start > 0 {
            let head =
                rows.slice(0..self.plan.context(&(start - 1..start), time).end.max(start + 1));
            (stretch.head, stretch.waiting) = (Held::of(head), start);
        }
        self.summarise(stretch, &rows, start..end)?;
        let kept = self.plan.context(&(end - 1..end), time).start;
        stretch.done = end - kept;
        Ok(kept)
    }

    fn advance_tail(&mut self, stretch: &mut Stretch, spare: usize) -> Result<()> {
        let mut tail = take(&mut stretch.tail);
        tail.drop_first(self.advance(stretch, tail.rows(stretch.signals), spare)?);
        stretch.tail = tail;
        Ok(())
    }

    /// Takes in rows that follow the tail. Of many, only those at the ends are copied.
    fn append(&mut self, stretch: &mut Stretch, mut rows: Rows, spare: usize) -> Result<()> {
        let length = rows.time.len();
        // The tail must go on to a row that has all its context among `rows`, and the head before it.
        let lead = if stretch.done == 0 { SPARE + 1 } else { 1 };
        let inner = (length >= SHORT).then(|| self.first_settled(rows.time, lead));
        let copied = inner
            .filter(|&row| row < length)
            .map(|row| self.plan.context(&(row..row + 1), rows.time).end + 1);
        let Some(copied) = copied.filter(|copied| copied + spare < length) else {
            stretch.tail.append(rows);
            let is_long = stretch.tail.time.len() - stretch.done > 2 * SHORT + spare;
            return if is_long { self.advance_tail(stretch, spare) } else { Ok(()) };
        };
        if !stretch.tail.time.is_empty() {
            stretch.tail.append(rows.slice(0..copied));
            self.advance_tail(stretch, 1)?;
            let Some(first) = copied.checked_sub(stretch.tail.time.len()) else {
                stretch.tail.append(rows.slice(copied..length));
                return self.advance_tail(stretch, spare);
            };
            rows = rows.slice(first..length);
        }
        let kept = self.advance(stretch, rows, spare)?;
        stretch.tail.truncate(0);
        stretch.tail.append(rows.slice(kept..rows.time.len()));
        Ok(())
    }

    /// Summarises the rest of the tail, after which no row comes.
    fn close(&mut self, stretch: &mut Stretch) -> Result<()> {
        let (tail, done) = (take(&mut stretch.tail), take(&mut stretch.done));
        self.summarise(stretch, &tail.rows(stretch.signals), done..tail.time.len())
    }
}

/// Turns blocks of rows into stretches: one, unless the rows step far back or have long gaps.
pub struct Summariser {
    engine: Engine,
    open: Option<Stretch>,
    ended: Vec<(Stretch, Option<Wind>)>,
    left_out: Vec<Repeat>,
}

impl Summariser {
    /// `stuck` has the runs that [`Joiner::unseen`] gave, if the rows are read a second time.
    pub fn new(plan: Plan, stuck: Vec<StuckChannel>, wants_wind: bool) -> Self {
        let engine = Engine::new(plan, stuck, wants_wind, true);
        Self { engine, open: None, ended: Vec::new(), left_out: Vec::new() }
    }

    /// Takes in rows, which may be in any order and may repeat stamps.
    pub fn push(&mut self, samples: Samples, flagged: Option<&[bool]>) -> Result<()> {
        let (fresh, signals) = (Rows::new(samples, flagged)?, samples.signals);
        let open = self.open.as_ref().filter(|open| open.signals == signals);
        let order = open.map(|open| (open, Order::of(open.tail.rows(signals), fresh)));
        let order =
            match order.filter(|(open, order)| open.accepts(&self.engine.plan, fresh, order)) {
                Some((_, order)) => order,
                None => {
                    self.end()?;
                    Order::of(fresh.slice(0..0), fresh)
                }
            };
        let mut stretch = self.open.take().unwrap_or_else(|| Stretch::new(signals));
        // The rows that it has stay together, since their repeats have been counted with it.
        let reached = stretch.tail.time.last().copied().unwrap_or(i64::MIN);
        let (moved, kept, runs) = stretch.tail.split_for(signals, &order);
        let mut later: usize = runs.iter().map(|run| run.rows.len()).sum();
        let (mut gaps, mut repeats) = (0, &order.repeats[..]);
        self.engine.wind.iter_mut().for_each(|wind| wind.reserve(later + SHORT));
        for run in runs {
            let mut rows = run.rows(moved.rows(signals), kept, fresh);
            while let Some(&first) = rows.time.first() {
                let last = stretch.tail.time.last().copied().unwrap_or(first);
                if first - last > LONG_GAP && first > reached && gaps < MOST_GAPS_IN_A_BLOCK {
                    let before = repeats.partition_point(|repeat| repeat.time < first);
                    stretch.note(&self.engine.plan, &repeats[..before]);
                    (repeats, gaps) = (&repeats[before..], gaps + 1);
                    self.open = Some(std::mem::replace(&mut stretch, Stretch::new(signals)));
                    self.end()?;
                }
                let length = rows.time.len();
                let count =
                    if gaps < MOST_GAPS_IN_A_BLOCK { before_long_gap(rows.time) } else { length };
                later -= count;
                let spare = SPARE_OF_A_BLOCK.saturating_sub(later).max(SPARE);
                self.engine.append(&mut stretch, rows.slice(0..count), spare)?;
                rows = rows.slice(count..length);
            }
        }
        stretch.note(&self.engine.plan, repeats);
        stretch.note(&self.engine.plan, &take(&mut self.left_out));
        if self.engine.plan.needs_no_context() {
            self.engine.advance_tail(&mut stretch, 0)?;
        }
        let is_full = stretch.partials.len() >= MOST_PARTIALS;
        self.open = (!stretch.tail.time.is_empty()).then_some(stretch);
        if is_full { self.end() } else { Ok(()) }
    }

    /// Counts rows that the caller has left out of the next block as repeats.
    pub fn note_repeats(&mut self, times: &[i64], is_alike: bool) {
        self.left_out.extend(times.iter().map(|&time| Repeat { time, is_alike }));
    }

    /// Ends the open stretch.
    pub fn end(&mut self) -> Result<()> {
        if let Some(mut stretch) = self.open.take() {
            self.engine.advance_tail(&mut stretch, SPARE)?;
            self.ended.push((stretch, self.engine.wind.as_mut().map(take)));
        }
        Ok(())
    }

    /// The stretches that have ended, each with the rest of its wind; and the open one's wind.
    pub fn take(&mut self) -> (Vec<(Stretch, Option<Wind>)>, Option<Wind>) {
        (take(&mut self.ended), self.engine.wind.as_mut().map(take))
    }
}

/// How many of `time`, which rises, come before its first long gap.
fn before_long_gap(time: &[i64]) -> usize {
    let mut count = 1;
    loop {
        match count_below(&time[count..], time[count - 1].saturating_add(LONG_GAP + 1)) {
            0 => return count,
            more => count += more,
        }
    }
}

/// Joins stretches into the partials that one pass over all their rows would have given.
pub struct Joiner {
    engine: Engine,
    whole: Stretch,
    /// The partials that no later one can be added to.
    closed: Vec<Partial>,
    chain: Chain,
}

impl Joiner {
    /// `stuck` is as for [`Summariser::new`].
    pub fn new(plan: Plan, stuck: Vec<StuckChannel>, wants_wind: bool) -> Self {
        let (chain, whole) = (Chain::new(plan.limits.stuck_samples), Stretch::new(Signals::Wind));
        Self { engine: Engine::new(plan, stuck, wants_wind, false), whole, closed: vec![], chain }
    }

    /// Takes in the next stretch, by the time of its first row, and summarises the seam.
    ///
    /// It fails with [`Error::Unordered`] if their rows overlap too far to be settled from their
    /// ends, and is then of no further use. `yields` says that the earlier stretches' row stays
    /// where two of one stamp differ; if that is not known, such rows fail too.
    pub fn join(&mut self, later: Stretch, yields: bool) -> Result<()> {
        let reached = self.whole.tail.time.last().copied().unwrap_or(i64::MIN);
        let signals = later.signals;
        if signals != self.whole.signals {
            (reached < later.span().0).then_some(()).ok_or(Error::Unordered)?;
            self.close()?;
            self.whole.signals = signals;
        }
        let (Self { engine, whole, .. }, is_short) = (self, later.partials.is_empty());
        let fresh = if is_short { &later.tail } else { &later.head }.rows(signals);
        let order = Order::of(whole.tail.rows(signals), fresh);
        // A row that `later` has compared with one of its own must be compared with the one that stays.
        let is_settled = |one: &Repeat| one.is_alike || (yields && one.time < later.first_repeat);
        let fits = whole.accepts(&engine.plan, fresh, &order)
            && order.repeats.iter().all(is_settled)
            && later.partials.first().is_none_or(|partial| reached < partial.first);
        fits.then_some(()).ok_or(Error::Unordered)?;
        whole.tail.rearrange(fresh, &order);
        whole.note(&engine.plan, &order.repeats);
        later.repeats.0.values().for_each(|repeats| whole.repeats.add(*repeats));
        if is_short {
            let is_long = whole.tail.time.len() > 2 * SHORT;
            return if is_long { engine.advance_tail(whole, SPARE_OF_A_BLOCK) } else { Ok(()) };
        }
        let tail = take(&mut whole.tail);
        let (rows, length) = (tail.rows(signals), fresh.time.len());
        let added = rows.time.len() - length;
        if later.waiting > 0 {
            // The context of its first summarised row, and one row more, must be as they were.
            let first = engine.plan.context(&(later.waiting..later.waiting + 1), fresh.time).start;
            let is_same = |row| {
                rows.time[added + row] == fresh.time[row] && rows.equals(added + row, &fresh, row)
            };
            let is_apart = reached < fresh.time[0];
            (is_apart || (first.saturating_sub(1)..length).all(is_same))
                .then_some(())
                .ok_or(Error::Unordered)?;
        }
        engine.summarise(whole, &rows, whole.done..added + later.waiting)?;
        whole.add(&engine.plan, later.partials[0]);
        whole.partials.extend(&later.partials[1..]);
        (whole.tail, whole.done) = (later.tail, later.done);
        Ok(())
    }

    /// Summarises the last rows.
    pub fn close(&mut self) -> Result<()> {
        self.engine.close(&mut self.whole)?;
        self.closed.append(&mut self.whole.partials);
        Ok(())
    }

    /// How many partials it holds.
    pub fn size(&self) -> usize {
        self.closed.len() + self.whole.partials.len()
    }

    /// Gives up the periods that are complete: their partials, and their repeats.
    pub fn take_periods(&mut self) -> (Vec<Partial>, Vec<Repeats>) {
        let Self { engine, whole, closed, chain } = self;
        // The last partial's period stays, as long as later rows may be added to it.
        let last =
            whole.partials.last().map(|last| last.first).or(whole.tail.time.first().copied());
        let until = last.map_or(i64::MAX, |time| engine.plan.period_of(time));
        let mut partials = Vec::new();
        for held in [closed, &mut whole.partials] {
            partials.extend(held.drain(..held.partition_point(|partial| partial.period < until)));
        }
        partials.iter().for_each(|partial| chain.push(partial));
        (partials, whole.repeats.take_before(until))
    }

    /// The wind of the rows at the seams since the last call.
    pub fn take_wind(&mut self) -> Option<Wind> {
        self.engine.wind.as_mut().map(take)
    }

    /// The stuck runs that show only over more rows than a context has, in the periods that were
    /// taken. Each has the times between which its rows must be summarised again, knowing it.
    pub fn unseen(&self) -> Vec<(StuckChannel, [i64; 2])> {
        let (period, reach) = (self.engine.plan.period, self.engine.plan.turning_reach().time);
        let doubtful = |(run, periods): (StuckChannel, Vec<i64>)| {
            let (first, last) =
                (run.first.max(*periods.first()?), run.last.min(periods.last()? + period));
            Some((run, [first - reach, last + reach]))
        };
        self.chain.clone().runs().into_iter().filter_map(doubtful).collect()
    }
}

//! Period statistics of samples that arrive as they are measured.

mod release;
mod saved;

use super::chunk::SECOND;
use super::rows::{Held, Ledger, Order, Rows};
use super::{Partial, Plan, Repeats, Samples, Signals, Statistics, finish_settled};
use crate::error::{Result, ensure};
use release::Front;

/// The longest lateness, and the longest period. A stream holds the rows of both.
const DAY: i64 = 86_400 * SECOND;
/// No sum of a stamp within this of 1970, a period and a reach overflows.
const FURTHEST: i64 = i64::MAX - 100 * DAY;
/// So many rows of a long chunk are copied, to join the held ones. The rest is read in place.
const COPIED_ROWS: usize = 1 << 13;
/// Rows that must be put in order are copied, and summarised whenever there are so many.
const GATHERED_ROWS: usize = 1 << 16;

/// Turns chunks of any length into the periods that one pass over all their rows would give.
///
/// It holds the rows of the unfinished period, of the lateness and of [`Plan::reach`], and gives a
/// period once the rows after it go that far. Spikes and stuck runs may cross the cuts.
///
/// ```
/// use spinwind_core::conversion::{Constants, Sensors};
/// use spinwind_core::statistics::{Calibration, Limits, Plan, Samples, Signals, Stream};
///
/// let (constants, sensors) = (Constants::new(0.5, 0.7, 0.0)?, Sensors::IDEAL);
/// let calibration =
///     Calibration { start: 0, constants, sensors, box_constants: constants, box_correction: sensors };
/// let limits = Limits { path_speed: 90.0, speed: 90.0, stuck_samples: 50, gravity_tolerance: 0.3 };
/// let minute = 60_000_000_000;
/// let mut stream = Stream::new(Plan::new(minute, vec![calibration], limits)?, 0)?;
///
/// let mut periods = Vec::new();
/// for second in 0..150 {
///     let (time, speed) = ([second * minute / 60], [7.0 + (second % 3) as f64]);
///     let samples = Samples { signals: Signals::Wind, time: &time, columns: &[&speed, &[0.0], &[0.0]] };
///     periods.extend(stream.push(samples)?.periods);
/// }
/// assert_eq!(periods.len(), 2);
/// assert!((periods[0].values[0] - 8.0).abs() < 1e-9);
/// assert_eq!(stream.close()?.periods[0].count, 30);
/// # Ok::<(), spinwind_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Stream {
    plan: Plan,
    lateness: i64,
    /// Those of the first row.
    signals: Option<Signals>,
    held: Held,
    front: Front,
    /// Those of the unfinished periods.
    repeats: Ledger,
}

/// What one call of a [`Stream`] finished, and what it left out.
#[derive(Debug, Clone, Default)]
#[must_use = "each period is given only once"]
#[non_exhaustive]
pub struct Finished {
    /// The finished periods, in time order. A period with no row is not among them.
    pub periods: Vec<Statistics>,
    /// The partials of those periods, for [`super::Evidence`].
    pub partials: Vec<Partial>,
    /// The rows that repeated a stamp, for each of those periods that had any.
    pub repeats: Vec<Repeats>,
    /// The stamps of the chunk's rows that came later than the lateness allows, and are left out.
    pub late: Vec<i64>,
    /// When an accelerometer began to stick, if periods since then were given as sound. That shows
    /// only once the rotor turns, and a period waits no more than a minute for it.
    pub stuck_since: Option<i64>,
}

impl Stream {
    /// A row may be up to `lateness` nanoseconds older than the newest row of the chunks before its
    /// own. Periods come that much later. The lateness and the period may each be a day at most.
    pub fn new(plan: Plan, lateness: i64) -> Result<Self> {
        ensure!((0..=DAY).contains(&lateness), "the lateness must be from zero to a day");
        ensure!(plan.period <= DAY, "a stream's period must be a day at most");
        let (held, repeats) = Default::default();
        Ok(Self { plan, lateness, signals: None, held, front: Front::new(), repeats })
    }

    /// Takes in rows, which may be in any order and may repeat stamps.
    ///
    /// All chunks must have the same [`Signals`]. After an error the stream is as it was.
    pub fn push(&mut self, samples: Samples) -> Result<Finished> {
        self.take(samples, None)
    }

    /// As [`Self::push`], with whether the instrument's status marks each row as bad.
    pub fn push_flagged(&mut self, samples: Samples, flagged: &[bool]) -> Result<Finished> {
        self.take(samples, Some(flagged))
    }

    /// Gives all remaining periods, the last of which may be incomplete.
    pub fn close(mut self) -> Result<Finished> {
        let mut finished = Finished::default();
        if let Some(rows) = self.signals.map(|signals| self.held.rows(signals)) {
            let rest = rows.at(self.front.given)..rows.time.len();
            self.front.give(&self.plan, &rows, rest, &mut finished)?;
        }
        self.completed(finished)
    }

    /// Lets `look` see the rows that are in no finished period yet. It is `None` before any row.
    pub fn with_waiting<T>(&self, look: impl FnOnce(Samples) -> T) -> Option<T> {
        let rows = self.held.rows(self.signals?);
        Some(look(rows.slice(rows.at(self.front.given)..rows.time.len()).samples()))
    }

    /// Takes in the rows only if they follow all others and finish no period, and says if it did.
    ///
    /// The Python package undoes a failed push from a copy of the stream, which this spares it.
    #[doc(hidden)]
    pub fn push_quietly(&mut self, samples: Samples, flagged: Option<&[bool]>) -> Result<bool> {
        let rows = self.checked(samples, flagged)?;
        if self.signals.is_none() || rows.time.len() > COPIED_ROWS || !self.is_followed_by(&rows) {
            return Ok(false);
        }
        let (length, mut front) = (self.held.time.len(), self.front);
        self.held.append(rows);
        let settled = front.advance(self.held.rows(rows.signals), self.lateness);
        let is_quiet = front.ready(&self.plan, &settled).is_empty();
        if is_quiet {
            self.front = front;
        } else {
            self.held.truncate(length);
        }
        Ok(is_quiet)
    }

    fn checked<'a>(&self, samples: Samples<'a>, flagged: Option<&'a [bool]>) -> Result<Rows<'a>> {
        let rows = Rows::new(samples, flagged)?;
        let (own, given) = (self.signals.unwrap_or(samples.signals), samples.signals);
        ensure!(own == given, "the stream has had {own:?}, and this chunk has {given:?}");
        Ok(rows)
    }

    /// Whether `rows` are in order, and after all that are held.
    fn is_followed_by(&self, rows: &Rows) -> bool {
        let (Some(&first), Some(&last)) = (rows.time.first(), rows.time.last()) else {
            return true;
        };
        // Sign bits vectorise on every processor. A stamp that makes a step overflow sets one too.
        let signs = rows.time.iter().zip(&rows.time[1..]).fold(0, |signs, (&a, &b)| {
            signs | b.wrapping_sub(a).wrapping_sub(1) | b.wrapping_sub(first)
        });
        let previous = self.held.time.last().copied().unwrap_or(-FURTHEST);
        signs >= 0 && previous < first && first <= last && last < FURTHEST
    }

    fn take(&mut self, samples: Samples, flagged: Option<&[bool]>) -> Result<Finished> {
        let (rows, mut finished) = (self.checked(samples, flagged)?, Finished::default());
        if rows.time.is_empty() {
            return Ok(finished);
        }
        if self.is_followed_by(&rows) {
            self.append(rows, &mut finished)?;
        } else {
            let is_usable = |time: &i64| (1 - FURTHEST..FURTHEST).contains(time);
            ensure!(rows.time.iter().all(is_usable), "a stamp is beyond the years 1678 to 2261");
            let order = self.order(rows, &mut finished.late);
            self.insert(rows, &order, &mut finished)?;
        }
        self.signals = Some(rows.signals);
        self.completed(finished)
    }

    /// Gives out the held periods that are ready.
    fn release(&mut self, signals: Signals, finished: &mut Finished) -> Result<()> {
        let mut held = std::mem::take(&mut self.held);
        held.drop_first(self.release_from(held.rows(signals), finished)?);
        self.held = held;
        Ok(())
    }

    /// Gives out the periods of `rows` that are ready, and returns the first row to keep.
    fn release_from(&mut self, rows: Rows, finished: &mut Finished) -> Result<usize> {
        let settled = self.front.advance(rows, self.lateness);
        let ready = self.front.ready(&self.plan, &settled);
        self.front.give(&self.plan, &settled, ready, finished)
    }

    /// Copies rows until the held ones are no longer needed, and reads the rest where it lies.
    fn append(&mut self, rows: Rows, finished: &mut Finished) -> Result<()> {
        let (length, mut copied) = (rows.time.len(), 0);
        while copied < length {
            let first = self.held.time.first().copied().unwrap_or(rows.time[0]);
            if first >= rows.time[0] {
                let rest = rows.slice(rows.at(first)..length);
                let kept = self.release_from(rest, finished)?;
                self.held = Held::of(rest.slice(kept..rest.time.len()));
                break;
            }
            let end = length.min(2 * copied + COPIED_ROWS);
            self.held.append(rows.slice(copied..end));
            self.release(rows.signals, finished)?;
            copied = end;
        }
        Ok(())
    }

    /// Puts `rows` among the held ones. Of a long chunk, only so many are held as fit the cache.
    fn insert(&mut self, rows: Rows, order: &Order, finished: &mut Finished) -> Result<()> {
        let (signals, mut gathered) = (rows.signals, 0);
        let (moved, kept, runs) = self.held.split_for(signals, order);
        for run in runs.iter().map(|run| run.rows(moved.rows(signals), kept, rows)) {
            for start in (0..run.time.len()).step_by(GATHERED_ROWS) {
                let part = run.slice(start..run.time.len().min(start + GATHERED_ROWS));
                self.held.append(part);
                gathered += part.time.len();
                if gathered >= GATHERED_ROWS {
                    self.release(signals, finished)?;
                    gathered = 0;
                }
            }
        }
        self.release(signals, finished)
    }

    /// The order of `rows` among the held ones, without the `late`. It counts those that repeat.
    fn order(&mut self, rows: Rows, late: &mut Vec<i64>) -> Order {
        let (held, horizon) = (self.held.rows(rows.signals), self.front.horizon(self.lateness));
        let mut order = Order::of(held, rows);
        let open_from = horizon.max(self.front.given);
        for run in order.runs.iter_mut().filter(|run| run.is_fresh) {
            let time = &rows.time[run.rows.clone()];
            let count = time.partition_point(|&time| time < open_from);
            late.extend(&time[..count]);
            run.rows.start += count;
        }
        for &repeat in &order.repeats {
            let is_held = || held.time.binary_search(&repeat.time).is_ok();
            if repeat.time >= open_from || (repeat.time >= self.front.given && is_held()) {
                self.repeats.note(self.plan.period_of(repeat.time), repeat);
            } else {
                late.push(repeat.time);
            }
        }
        late.sort_unstable();
        order
    }

    fn completed(&mut self, mut finished: Finished) -> Result<Finished> {
        finished.periods = finish_settled(&finished.partials)?;
        finished.repeats = self.repeats.take_before(self.front.given);
        Ok(finished)
    }
}

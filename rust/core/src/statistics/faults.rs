//! What is wrong with each reading: the screening that looks at a row's neighbours.

use std::ops::Range;

use super::chunk::{Chunk, Stretches, common};
use super::spikes::{self, Series};
use super::{Cause, Plan, Samples, Signals, repeats, runs, silence};
use crate::MISSING_MARKERS;
use crate::frames;
use crate::simd::{Isa, Kernel, Lanes, sweep};

/// Far beyond any accelerometer's range in m/s², and short of the missing markers.
pub(super) const LARGEST_ACCELERATION: f64 = 5e3;
/// The places after the six columns: of the azimuth that they give, and of the row as a whole.
pub(super) const ROTOR: usize = 6;
pub(super) const ROW: usize = 7;

/// Where several apply, the first counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fault {
    Flag,
    Missing,
    Range,
    Stuck,
    Accelerometer,
    Dropout,
    Dead,
    Spike,
    /// A dropout that repeats a reading, and does not stand out as a burst.
    Repeat,
}

impl Fault {
    pub fn of(cause: Cause) -> Self {
        match cause {
            Cause::Missing => Fault::Missing,
            Cause::Range => Fault::Range,
            Cause::Stuck => Fault::Stuck,
            Cause::Accelerometer => Fault::Accelerometer,
            Cause::Flag => Fault::Flag,
            Cause::Spike => Fault::Spike,
        }
    }

    pub fn cause(self) -> Cause {
        match self {
            Fault::Flag => Cause::Flag,
            Fault::Missing | Fault::Dropout | Fault::Repeat => Cause::Missing,
            Fault::Range => Cause::Range,
            Fault::Stuck | Fault::Dead => Cause::Stuck,
            Fault::Accelerometer => Cause::Accelerometer,
            Fault::Spike => Cause::Spike,
        }
    }

    /// Of a reading by itself, in the column at `place` of raw samples.
    pub fn of_reading(value: f64, place: usize, signals: Signals, limit: f64) -> Option<Self> {
        let (limit, beyond) = match (place, signals) {
            (0..3, _) => (limit, Fault::Range),
            (_, Signals::PathsAndAccelerations) => (LARGEST_ACCELERATION, Fault::Accelerometer),
            _ => (f64::MAX, Fault::Range),
        };
        if value.is_nan() || MISSING_MARKERS.contains(&value) {
            return Some(Fault::Missing);
        }
        (value.abs() > limit).then_some(beyond)
    }
}

pub(super) fn first_of(faults: impl IntoIterator<Item = Option<Fault>>) -> Option<Fault> {
    faults.into_iter().flatten().min()
}

/// Without an early exit this vectorises.
fn any_set(flags: &[bool]) -> bool {
    flags.iter().fold(false, |any, flag| any | flag)
}

/// The faults of some rows, for each column. It holds nothing until one is marked.
pub(super) struct Faults {
    pub rows: Range<usize>,
    marked: Vec<[Option<Fault>; 8]>,
    /// A bit for each row that has a fault.
    bits: Vec<u64>,
    /// A bit for each channel that is stuck in some rows.
    stuck: Vec<(u16, Range<usize>)>,
}

impl Faults {
    pub fn none(rows: Range<usize>) -> Self {
        Self { rows, marked: Vec::new(), bits: Vec::new(), stuck: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.marked.is_empty()
    }

    pub fn at(&self, row: usize) -> [Option<Fault>; 8] {
        self.marked.get(row - self.rows.start).copied().unwrap_or_default()
    }

    /// A bit for each of the 64 rows from `row` on that has a fault.
    pub fn bits_from(&self, row: usize) -> u64 {
        let place = row - self.rows.start;
        let word = |at: usize| u128::from(self.bits.get(at).copied().unwrap_or(0));
        ((word(place / 64) | word(place / 64 + 1) << 64) >> (place % 64)) as u64
    }

    /// A bit for each channel that is left out as stuck in `row`.
    pub fn stuck_at(&self, row: usize) -> u16 {
        self.stuck.iter().filter(|run| run.1.contains(&row)).fold(0, |all, run| all | run.0)
    }

    pub fn mark(&mut self, rows: Range<usize>, place: usize, fault: Fault) {
        for row in common(&rows, &self.rows) {
            if self.marked.is_empty() {
                self.marked = vec![[None; 8]; self.rows.len()];
                self.bits = vec![0; self.rows.len().div_ceil(64)];
            }
            let at = row - self.rows.start;
            self.bits[at / 64] |= 1 << (at % 64);
            let slot = &mut self.marked[at][place];
            *slot = Some(slot.map_or(fault, |earlier| earlier.min(fault)));
        }
    }
}

/// Box output to the speed and the cross flow, so that a spike in an angle is in m/s too.
struct Velocities(f64);

impl Kernel<3, 3> for Velocities {
    #[inline(always)]
    fn apply<S: Isa>(&self, wind @ [speed, yaw, inclination]: [Lanes<S>; 3]) -> [Lanes<S>; 3] {
        let valid = speed.abs().le(self.0) & yaw.abs().le(360.0) & inclination.abs().lt(90.0);
        let [_, y, z] = frames::components(wind);
        [valid.select(speed, f64::NAN), valid.select(y, f64::NAN), valid.select(z, f64::NAN)]
    }
}

/// Finds the faults of one chunk.
pub(super) struct Screen<'a> {
    pub plan: &'a Plan,
    pub chunk: &'a Chunk<'a>,
    pub stretches: Stretches,
    pub steps: Vec<f64>,
    copies: [Vec<f64>; 3],
}

impl<'a> Screen<'a> {
    pub fn new(plan: &'a Plan, chunk: &'a Chunk<'a>, stretches: Stretches) -> Self {
        Self { plan, chunk, stretches, steps: Vec::new(), copies: Default::default() }
    }

    /// The channels in which spikes are sought, without the rows that are flagged.
    pub fn series(&mut self, rows: Range<usize>) -> Series<'_> {
        let (Samples { signals, columns, .. }, limits) = (self.chunk.samples, &self.plan.limits);
        let limit = if signals.are_paths() { limits.path_speed } else { limits.speed };
        let logged = [0, 1, 2].map(|place| &columns[place][rows.clone()]);
        let flagged = self.chunk.flagged.map(|flagged| &flagged[rows.clone()]);
        let flagged = flagged.filter(|flagged| any_set(flagged));
        if signals.are_paths() && flagged.is_none() {
            return Series::new(logged, limit, &mut self.steps);
        }
        for (copy, column) in self.copies.iter_mut().zip(logged) {
            column.clone_into(copy);
        }
        if !signals.are_paths() {
            sweep(&Velocities(limit), logged, self.copies.each_mut().map(Vec::as_mut_slice));
        }
        for (place, _) in flagged.unwrap_or_default().iter().enumerate().filter(|(_, bad)| **bad) {
            self.copies.iter_mut().for_each(|copy| copy[place] = f64::NAN);
        }
        Series::new(self.copies.each_ref().map(Vec::as_slice), limit, &mut self.steps)
    }

    fn mark_spikes(&mut self, [rows, stretch]: &[Range<usize>; 2], faults: &mut Faults) {
        let (samples, plan, cleaning) = (self.chunk.samples, self.plan, self.plan.cleaning);
        let near = spikes::REACH.around(rows, samples.time, stretch);
        let series = self.series(near.clone());
        let mut mark = |found: Range<usize>, place: usize, fault: Fault| {
            faults.mark(near.start + found.start..near.start + found.end, place, fault);
        };
        if cleaning.spike_threshold > 0.0 {
            for (place, found) in series.spikes(cleaning.spike_threshold) {
                mark(found, place, Fault::Spike);
            }
        }
        for column in repeats::columns(plan, samples, near.clone()) {
            let place = if column.is_azimuth() { ROW } else { column.place };
            column.dropouts(|found| mark(found, place, Fault::Repeat));
        }
        if cleaning.dropouts {
            // An angle of the box may well be zero.
            for place in 0..if samples.signals.are_paths() { 3 } else { 1 } {
                series.dropouts(place, |found| mark(found, place, Fault::Dropout));
            }
            for row in series.zeros().iter().map(|row| near.start + row) {
                if rows.contains(&row) && samples.columns[..3].iter().all(|all| all[row] == 0.0) {
                    (0..3).for_each(|place| faults.mark(row..row + 1, place, Fault::Dropout));
                }
            }
        }
    }

    /// The faults of `rows` that a reading does not show by itself.
    pub fn faults(&mut self, rows: Range<usize>) -> Faults {
        let (Chunk { samples, flagged, known, stuck, .. }, plan) = (self.chunk.clone(), self.plan);
        let (mut faults, time) = (Faults::none(rows.clone()), samples.time);
        if let Some(flagged) = flagged.filter(|flagged| any_set(&flagged[rows.clone()])) {
            for row in rows.clone().filter(|&row| flagged[row]) {
                faults.mark(row..row + 1, ROW, Fault::Flag);
            }
        }
        let between = |first: i64, last: i64| {
            let place = |t: i64| rows.start + time[rows.clone()].partition_point(|&own| own < t);
            place(first)..place(last.saturating_add(1))
        };
        let near = plan.run_reach().around(&rows, time, &(0..time.len()));
        let told = stuck.iter().map(|run| (run.channel, between(run.first, run.last)));
        for (channel, run) in
            runs::find(samples, near, plan.limits.stuck_samples).into_iter().chain(told)
        {
            faults.mark(run.clone(), channel, Fault::of(runs::cause_of(channel)));
            faults.stuck.push((1 << channel, run));
        }
        for run in known {
            let (fault, within) = (Fault::of(run.cause), between(run.first, run.last));
            for row in within.clone() {
                if !faults.at(row).contains(&Some(fault)) {
                    faults.mark(row..row + 1, ROW, fault);
                }
            }
            faults.stuck.push((if fault == Fault::Stuck { 0o07 } else { 0o70 }, within));
        }
        if plan.cleaning.is_on() {
            for part in self.stretches.meeting(&rows).collect::<Vec<_>>() {
                self.mark_spikes(&part, &mut faults);
                if plan.cleaning.dropouts {
                    silence::dead(samples, &plan.limits, &part, |place, row| {
                        let fault = if place < 3 { Fault::Dead } else { Fault::Accelerometer };
                        faults.mark(row..row + 1, place, fault);
                    });
                }
            }
        }
        faults
    }
}

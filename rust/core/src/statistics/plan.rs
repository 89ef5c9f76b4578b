//! How samples become statistics.

use std::ops::Range;

use super::chunk::{Chunk, GAP, Reach, Stretches};
use super::faults::Screen;
use super::partial::Steps;
use super::rows::Rows;
use super::segment::{Room, Segment, Wind};
use super::{Calibration, Cleaning, Limits, Partial, Samples, Stuck, StuckChannel, Wiring};
use super::{mending, runs, seams, silence, spikes};
use crate::error::{Error, Result, ensure};

/// The most rows of context in which a stuck run is followed. Longer ones show in a chain.
const LONGEST_STUCK_REACH: usize = 1000;

/// How samples become statistics.
#[derive(Debug, Clone)]
pub struct Plan {
    pub(super) period: i64,
    pub(super) calibrations: Vec<Calibration>,
    pub(super) limits: Limits,
    pub(super) cleaning: Cleaning,
    pub(super) wirings: Vec<(i64, Wiring)>,
}

impl Plan {
    /// `period` is in nanoseconds. The first calibration also holds before its start.
    pub fn new(period: i64, calibrations: Vec<Calibration>, limits: Limits) -> Result<Self> {
        ensure!(period > 0, "the period must be positive");
        ensure!(!calibrations.is_empty(), "there must be a calibration");
        ensure!(calibrations.is_sorted_by_key(|c| c.start), "calibrations must be in time order");
        for calibration in &calibrations {
            calibration.sensors.check()?;
            calibration.box_correction.check()?;
        }
        let speeds = [limits.path_speed, limits.speed];
        ensure!(speeds.iter().all(|&v| v > 0.0 && v <= 1e3), "speed limits must be in (0, 1000]");
        ensure!(limits.stuck_samples != 1, "stuck_samples must be 0, or at least 2");
        ensure!(limits.gravity_tolerance > 0.0, "gravity_tolerance must be positive");
        let wirings = vec![(i64::MIN, Wiring::PLAIN)];
        Ok(Self { period, calibrations, limits, cleaning: Cleaning::NONE, wirings })
    }

    /// A new plan has [`Cleaning::NONE`].
    pub fn with_cleaning(self, cleaning: Cleaning) -> Result<Self> {
        let threshold = cleaning.spike_threshold;
        ensure!(threshold == 0.0 || threshold >= 2.0, "spike_threshold must be 0, or at least 2");
        ensure!((1..=3).contains(&cleaning.min_sensors), "min_sensors must be 1, 2 or 3");
        Ok(Self { cleaning, ..self })
    }

    /// Each wiring holds from its time in nanoseconds, and the first also before.
    pub fn with_wirings(self, mut wirings: Vec<(i64, Wiring)>) -> Result<Self> {
        ensure!(!wirings.is_empty(), "there must be a wiring");
        ensure!(wirings.is_sorted_by_key(|dated| dated.0), "wirings must be in time order");
        wirings.iter().try_for_each(|(_, wiring)| wiring.check())?;
        wirings[0].0 = i64::MIN;
        wirings.dedup_by_key(|dated| dated.1);
        Ok(Self { wirings, ..self })
    }

    /// How far from a row the rows lie that its result depends on, apart from stuck runs. With
    /// [`Cleaning::USUAL`] it is 100 rows and 12 s. Nothing counts beyond a gap of 5 s.
    pub fn reach(&self) -> Reach {
        let mut reach = Reach { rows: self.stuck_reach(), time: 0 };
        if self.cleaning.is_on() {
            reach = reach.or(spikes::REACH).or(silence::REACH);
        }
        reach + self.turning_reach()
    }

    /// How far the mending and the wiring look, at rows that have been screened in their turn.
    pub(super) fn turning_reach(&self) -> Reach {
        let mending = if self.cleaning.min_sensors < 3 { mending::REACH } else { Reach::NONE };
        mending + self.wirings.iter().fold(Reach::NONE, |far, (_, wiring)| far.or(wiring.reach()))
    }

    /// How far a run of equal readings is followed, across gaps too, where there is context.
    pub(super) fn run_reach(&self) -> Reach {
        match self.limits.stuck_samples {
            0 => Reach::NONE,
            limit => Reach { rows: limit.clamp(spikes::REACH.rows, LONGEST_STUCK_REACH), time: 0 },
        }
    }

    /// `own`, which must not be empty, with all the rows of `time` that their result depends on.
    pub(super) fn context(&self, own: &Range<usize>, time: &[i64]) -> Range<usize> {
        let all = 0..time.len();
        let screened = self.turning_reach().around(own, time, &all);
        let cleaning =
            [spikes::REACH, silence::REACH].into_iter().filter(|_| self.cleaning.is_on());
        cleaning.fold(self.run_reach().around(&screened, time, &all), |widest, reach| {
            let rows = reach.around(&screened, time, &all);
            widest.start.min(rows.start)..widest.end.max(rows.end)
        })
    }

    /// Whether each row's result depends on that row alone.
    pub(super) fn needs_no_context(&self) -> bool {
        self.reach() + self.run_reach() == Reach::NONE
    }

    pub(super) fn period_of(&self, time: i64) -> i64 {
        time.div_euclid(self.period).saturating_mul(self.period)
    }

    /// When the period, the calibration or the wiring of `time` ends.
    pub(super) fn next_change(&self, time: i64) -> i64 {
        let next = self.calibrations.partition_point(|c| c.start <= time).max(1);
        let change = self.calibrations.get(next).map_or(i64::MAX, |c| c.start);
        self.period_of(time).saturating_add(self.period).min(change).min(self.wiring_at(time).0.end)
    }

    /// A [`Stuck`] run does not name its sensor, so mending has to see enough of it.
    fn stuck_reach(&self) -> usize {
        let mends = self.cleaning.min_sensors < 3;
        if mends { self.limits.stuck_samples.min(LONGEST_STUCK_REACH) } else { 0 }
    }

    /// The wiring at `time`, after the times that it holds for.
    pub(super) fn wiring_at(&self, time: i64) -> (Range<i64>, &Wiring) {
        let next = self.wirings.partition_point(|dated| dated.0 <= time);
        let (start, wiring) = &self.wirings[next - 1];
        (*start..self.wirings.get(next).map_or(i64::MAX, |dated| dated.0), wiring)
    }

    /// The first segment of `rows`.
    fn segment(&self, time: &[i64], rows: Range<usize>) -> Result<Segment<'_>> {
        let first = time[rows.start];
        let (period, stop) = (self.period_of(first), self.next_change(first));
        let next = self.calibrations.partition_point(|c| c.start <= first).max(1);
        let (dates, wiring) = self.wiring_at(first);
        let end = rows.start + time[rows.clone()].partition_point(|&t| t < stop).max(1);
        let mut wired = 0..time.len();
        if self.wirings.len() > 1 {
            let row = |date: i64| time.partition_point(|&t| t < date);
            wired = row(dates.start).min(rows.start)..row(dates.end).max(end);
        }
        let steps = Steps::of(&time[rows.start..end]).ok_or(Error::Unordered)?;
        let calibration = &self.calibrations[next - 1];
        Ok(Segment { period, rows: rows.start..end, steps, calibration, wiring, wired })
    }

    /// The segments of a chunk's own rows. It fails unless time increases throughout.
    fn prepare<'a>(&'a self, chunk: &'a Chunk) -> Result<(Vec<Segment<'a>>, Screen<'a>)> {
        chunk.check()?;
        let (time, mut segments, mut starts) = (chunk.samples.time, Vec::new(), vec![0]);
        let mut note_gaps = |rows: Range<usize>| {
            for row in rows.start.max(1)..rows.end {
                match time[row].saturating_sub(time[row - 1]) {
                    ..=0 => return Err(Error::Unordered),
                    1..=GAP => {}
                    _ => starts.push(row),
                }
            }
            Ok(())
        };
        let mut start = chunk.own.start;
        note_gaps(0..start)?;
        while start < chunk.own.end {
            let segment = self.segment(time, start..chunk.own.end)?;
            let end = segment.rows.end;
            note_gaps(start..if segment.steps.longest > GAP { end } else { start + 1 })?;
            segments.push(segment);
            start = end;
        }
        note_gaps(start..time.len())?;
        starts.push(time.len());
        Ok((segments, Screen::new(self, chunk, Stretches(starts))))
    }

    /// One partial for each period and calibration. `known` comes from [`Self::stuck_across`].
    pub fn summarise(&self, samples: Samples, known: &[Stuck]) -> Result<Vec<Partial>> {
        self.summarise_chunk(&Chunk::new(samples).knowing(known))
    }

    /// One partial for each period, calibration and wiring of the chunk's own rows.
    pub fn summarise_chunk(&self, chunk: &Chunk) -> Result<Vec<Partial>> {
        let (segments, mut screen) = self.prepare(chunk)?;
        let (mut room, length) = (Room::new(), chunk.samples.time.len());
        let looks_around = self.reach() != Reach::NONE;
        let summarise = |segment: Segment| {
            let mut partial = segment.summarise(&mut screen, &mut room, None);
            if looks_around && segment.rows.start == 0 {
                partial.ends[0] = screen.edge(0, true);
            }
            if looks_around && segment.rows.end == length {
                partial.ends[1] = screen.edge(length - 1, false);
            }
            partial
        };
        Ok(segments.into_iter().map(summarise).collect())
    }

    /// Gives the partials of `own` among `rows`, which hold their context or end the record.
    pub(super) fn summarise_rows(
        &self,
        rows: &Rows,
        own: Range<usize>,
        stuck: &[StuckChannel],
        room: &mut Room,
        mut wind: Option<&mut Wind>,
        mut give: impl FnMut(Partial),
    ) -> Result<()> {
        let near = self.context(&own, rows.time);
        let (seen, own) = (rows.slice(near.clone()), own.start - near.start..own.end - near.start);
        let chunk = Chunk { stuck, ..seen.chunk().within(own) };
        let (segments, mut screen) = self.prepare(&chunk)?;
        screen.steps = std::mem::take(&mut room.steps);
        for segment in segments {
            give(segment.summarise(&mut screen, room, wind.as_deref_mut()));
        }
        room.steps = screen.steps;
        Ok(())
    }

    /// Each sample's wind, or NaN with the number of its [`super::Cause`]; 0 stands for valid.
    pub fn convert(
        &self,
        samples: Samples,
        known: &[Stuck],
        wind: [&mut [f64]; 3],
        causes: &mut [u8],
    ) -> Result<()> {
        self.convert_chunk(&Chunk::new(samples).knowing(known), wind, causes)
    }

    /// As [`Self::convert`], for the chunk's own rows. A row that lacks a sonic has no wind.
    pub fn convert_chunk(
        &self,
        chunk: &Chunk,
        wind: [&mut [f64]; 3],
        causes: &mut [u8],
    ) -> Result<()> {
        let (segments, mut screen) = self.prepare(chunk)?;
        check_outputs(chunk, &wind, causes)?;
        let (mut room, mut found) = (Room::new(), Wind::default());
        found.reserve(causes.len());
        for segment in segments {
            segment.summarise(&mut screen, &mut room, Some(&mut found));
        }
        wind.into_iter()
            .zip(&found.columns)
            .for_each(|(column, values)| column.copy_from_slice(values));
        causes.copy_from_slice(&found.causes);
        Ok(())
    }

    /// The chunk's own rows as a plainly wired instrument would have logged them, and their causes
    /// as in [`Self::convert`]: three path speeds and the azimuth, each NaN where it has failed, or
    /// else the box's columns unchanged.
    pub fn screen(
        &self,
        chunk: &Chunk,
        mut columns: [&mut [f64]; 4],
        causes: &mut [u8],
    ) -> Result<()> {
        let (segments, mut screen) = self.prepare(chunk)?;
        check_outputs(chunk, &columns, causes)?;
        let mut room = Room::new();
        causes.fill(0);
        for segment in segments {
            segment.view(&mut screen, |view| {
                for rows in view.tiles() {
                    let start = view.origin + rows.start - chunk.own.start;
                    for &(place, cause) in view.resolve(rows.clone(), &mut room) {
                        causes[start + place] = cause as u8;
                    }
                    for (place, column) in columns.iter_mut().enumerate() {
                        let column = &mut column[start..][..rows.len()];
                        match view.samples.columns.get(place) {
                            Some(values) => column.copy_from_slice(&values[rows.clone()]),
                            None => column.fill(f64::NAN),
                        }
                    }
                }
            });
        }
        Ok(())
    }

    /// The stuck runs that span partials, and the periods in which one was not seen whole.
    ///
    /// `partials` must be in time order, with no overlap.
    pub fn stuck_across(&self, partials: &[Partial]) -> (Vec<Stuck>, Vec<i64>) {
        runs::chain(partials, self.limits.stuck_samples)
    }

    /// The periods that might come out otherwise had their chunks been given context.
    ///
    /// `partials` must be in time order, with no overlap.
    pub fn unsettled(&self, partials: &[Partial]) -> Vec<i64> {
        seams::unsettled(partials, self.reach().longest())
    }
}

fn check_outputs(chunk: &Chunk, columns: &[&mut [f64]], causes: &[u8]) -> Result<()> {
    let length = chunk.own.len();
    let fits = causes.len() == length && columns.iter().all(|column| column.len() == length);
    ensure!(fits, "outputs must have {length} values");
    Ok(())
}

//! The rows that share a period, a calibration and a wiring, and their way to sums or to wind.

use std::ops::Range;

use bytemuck::Zeroable;

use super::chunk::{Reach, common};
use super::faults::{Fault, Faults, Screen, first_of};
use super::mending;
use super::moments::LONGEST_STEP;
use super::partial::{Partial, Steps, Sums};
use super::readings::{Logged, Readings};
use super::resolve::Resolver;
use super::tile::{TILE, Tile};
use super::{CAUSES, Calibration, Cause, Samples, Signals, Wiring};

/// The next period is fetched while one is summed, if both fit the second-level cache.
const LONGEST_LEAD: usize = 1 << 13;

pub(super) struct Segment<'a> {
    pub period: i64,
    pub rows: Range<usize>,
    pub steps: Steps,
    pub calibration: &'a Calibration,
    pub wiring: &'a Wiring,
    /// The rows of the chunk that have this wiring.
    pub wired: Range<usize>,
}

/// The wind of every row, or NaN with the number of its [`Cause`]; 0 stands for valid.
#[derive(Debug, Clone, Default)]
#[allow(missing_docs)]
pub struct Wind {
    pub time: Vec<i64>,
    /// Speed, yaw misalignment and inclination.
    pub columns: [Vec<f64>; 3],
    pub causes: Vec<u8>,
}

impl Wind {
    pub(super) fn reserve(&mut self, rows: usize) {
        self.time.reserve(rows);
        self.columns.iter_mut().for_each(|column| column.reserve(rows));
        self.causes.reserve(rows);
    }

    fn append(&mut self, time: &[i64], tile: &Tile, left_out: &[(usize, Cause)]) {
        let (start, end) = (self.time.len(), self.time.len() + time.len());
        self.time.extend(time);
        self.causes.resize(end, 0);
        self.columns.iter_mut().for_each(|column| column.resize(end, 0.0));
        tile.wind(self.columns.each_mut().map(|column| &mut column[start..]));
        for &(place, cause) in left_out {
            self.causes[start + place] = cause as u8;
            self.columns.iter_mut().for_each(|column| column[start + place] = f64::NAN);
        }
    }
}

/// Working space, which is kept from one segment to the next.
pub(super) struct Room {
    pub steps: Vec<f64>,
    tile: Box<Tile>,
    spare: Box<Tile>,
    /// The tile's rows that are left out, and the runs of the others.
    left_out: Vec<(usize, Cause)>,
    runs: Vec<Range<usize>>,
}

impl Room {
    pub fn new() -> Self {
        let (steps, left_out, runs) = Default::default();
        Self { steps, tile: Tile::new(), spare: Tile::new(), left_out, runs }
    }
}

/// Some rows as the kernels take them: as they were logged, or as [`Readings`].
pub(super) struct View<'a> {
    pub samples: Samples<'a>,
    pub rows: Range<usize>,
    /// The chunk's row at which `samples` begin.
    pub origin: usize,
    resolver: Resolver<'a>,
    faults: &'a Faults,
    /// Readings have every fault marked, and their NaN is not a missing value.
    readings: Option<&'a Readings>,
    logged: &'a Logged<'a>,
}

impl View<'_> {
    pub fn tiles(&self) -> impl Iterator<Item = Range<usize>> {
        self.rows.clone().step_by(TILE).map(|start| start..self.rows.end.min(start + TILE))
    }

    /// Fills the tile with `rows`, and gives the places in it that are left out.
    pub fn resolve<'a>(&self, rows: Range<usize>, room: &'a mut Room) -> &'a [(usize, Cause)] {
        self.resolver.fill(rows.clone(), &mut room.tile);
        let mut bits = std::array::from_fn(|word| self.faults.bits_from(rows.start + 64 * word));
        room.tile.mark_invalid(&mut bits);
        room.left_out.clear();
        for (word, mut bits) in bits.into_iter().enumerate() {
            while bits != 0 && 64 * word + (bits.trailing_zeros() as usize) < rows.len() {
                let place = 64 * word + bits.trailing_zeros() as usize;
                let (row, is_nan) = (rows.start + place, room.tile.speeds()[place].is_nan());
                let mut fault = first_of(self.faults.at(row));
                if is_nan && (fault.is_none() || self.readings.is_none()) {
                    fault = first_of([fault, Some(Fault::of(self.resolver.cause(row)))]);
                }
                room.left_out.extend(fault.map(|fault| (place, fault.cause())));
                bits &= bits - 1;
            }
        }
        &room.left_out
    }

    /// Sums the valid rows of the tile, in groups over which the rotor can be followed.
    fn add_tile(&self, sums: &mut Sums, rows: Range<usize>, longest_step: i64, room: &mut Room) {
        let (Samples { signals, columns, time }, length) = (self.samples, rows.len());
        let (time, paths) = (&time[rows.clone()], [0, 1, 2].map(|at| &columns[at][rows.clone()]));
        let is_break =
            |a: usize, b: usize| signals != Signals::Wind && time[b] - time[a] > LONGEST_STEP;
        let Room { tile, spare, left_out, runs, .. } = room;
        runs.clear();
        let mut start = 0;
        for end in left_out.iter().map(|&(place, _)| place).chain([length]) {
            for place in start + 1..if longest_step > LONGEST_STEP { end } else { 0 } {
                if is_break(place - 1, place) {
                    runs.push(std::mem::replace(&mut start, place)..place);
                }
            }
            runs.extend((start < end).then_some(start..end));
            start = end + 1;
        }
        if signals.are_paths() && !runs.is_empty() {
            tile.add_paths(paths, runs, &mut sums.harmonics, &mut sums.signature.ceiling);
        }
        // The first three were fetched while the tile was filled.
        let ahead = [3, 4, 5].map(|place| self.resolver.ahead(place, rows.start));
        let mut groups = runs.chunk_by(|a, b| !is_break(a.end - 1, b.start)).peekable();
        while let Some(group) = groups.next() {
            let summed = if groups.peek().is_some() {
                spare.gather(tile, group);
                &mut *spare
            } else {
                tile.keep(group);
                &mut *tile
            };
            let (first, end) = (group[0].start, group[group.len() - 1].end);
            sums.moments.append(&summed.moments(time[first], time[end - 1], ahead));
            if signals.are_paths() {
                summed.add_rotor(&mut sums.harmonics);
            }
        }
    }

    fn add_to(
        &self,
        sums: &mut Sums,
        longest_step: i64,
        room: &mut Room,
        mut wind: Option<&mut Wind>,
    ) {
        for rows in self.tiles() {
            for &(place, cause) in self.resolve(rows.clone(), room) {
                sums.rejected[cause as usize - 1] += 1;
                if self.samples.signals.are_paths() && cause != Cause::Flag {
                    sums.signature.note_failure(self.logged, self.origin + rows.start + place);
                }
            }
            if let Some(wind) = wind.as_deref_mut() {
                wind.append(&self.samples.time[rows.clone()], &room.tile, &room.left_out);
            }
            self.add_tile(sums, rows, longest_step, room);
        }
    }
}

impl Segment<'_> {
    fn logged<'a>(&'a self, screen: &Screen<'a>, faults: &'a Faults) -> Logged<'a> {
        let (samples, plan) = (screen.chunk.samples, screen.plan);
        let lenient = plan.cleaning.min_sensors < 3;
        Logged { samples, faults, wiring: self.wiring, limits: &plan.limits, lenient }
    }

    fn view_as_logged(&self, screen: &Screen, faults: &Faults, visit: impl FnOnce(&View)) {
        let (logged, rows) = (&self.logged(screen, faults), self.rows.clone());
        let samples = logged.samples;
        let lead =
            ((screen.plan.period / self.steps.usual.max(1)) as usize).clamp(TILE, LONGEST_LEAD);
        let resolver = Resolver::new(samples, self.calibration, logged.limits, lead);
        visit(&View { samples, rows, origin: 0, resolver, faults, readings: None, logged });
    }

    fn view_readings(&self, screen: &mut Screen, mut visit: impl FnMut(&View)) {
        let (time, mends) = (screen.chunk.samples.time, screen.plan.cleaning.min_sensors < 3);
        let reach = self.wiring.reach() + if mends { mending::REACH } else { Reach::NONE };
        let faults = screen.faults(reach.around(&self.rows, time, &self.wired));
        let logged = &self.logged(screen, &faults);
        for [rows, stretch] in screen.stretches.meeting(&self.rows) {
            let near = reach.around(&rows, time, &common(&stretch, &self.wired));
            let readings = &logged.readings(near.clone());
            let columns = readings.columns.each_ref().map(Vec::as_slice);
            let (signals, origin) = (Signals::PathsAndAzimuth, near.start);
            let samples = Samples { signals, time: &time[near], columns: &columns };
            visit(&View {
                samples,
                rows: rows.start - origin..rows.end - origin,
                origin,
                resolver: Resolver::new(samples, self.calibration, logged.limits, TILE),
                faults: &readings.faults,
                readings: Some(readings),
                logged,
            });
        }
    }

    /// Visits the rows in order, with their faults found. Raw samples come as [`Readings`].
    pub fn view(&self, screen: &mut Screen, visit: impl FnMut(&View)) {
        if screen.chunk.samples.signals.are_paths() {
            self.view_readings(screen, visit);
        } else {
            let faults = screen.faults(self.rows.clone());
            self.view_as_logged(screen, &faults, visit);
        }
    }

    /// Sums the rows, and adds the wind of each to `wind`. A row that lacks a sonic has none.
    pub fn summarise(
        &self,
        screen: &mut Screen,
        room: &mut Room,
        mut wind: Option<&mut Wind>,
    ) -> Partial {
        let (samples, plan, mut sums) = (screen.chunk.samples, screen.plan, Sums::zeroed());
        let (least, longest, rows) = (plan.cleaning.min_sensors, self.steps.longest, &self.rows);
        let covered = |faults: &Faults| [rows.start, rows.end - 1].map(|row| faults.stuck_at(row));
        let mends = least < 3 && samples.signals.are_paths();
        // The kernels take rows as they were logged, unless these must be rewired or mended.
        let mut needs_readings = samples.signals.are_paths() && *self.wiring != Wiring::PLAIN;
        if !needs_readings {
            let faults = screen.faults(rows.clone());
            sums.knowledge.covered = covered(&faults);
            needs_readings = mends && (wind.is_some() || !faults.is_empty());
            if !needs_readings {
                let wind = wind.as_deref_mut();
                self.view_as_logged(screen, &faults, |view| {
                    view.add_to(&mut sums, longest, room, wind)
                });
                needs_readings = mends && sums.rejected != [0; CAUSES];
            }
        }
        if needs_readings {
            sums = Sums::zeroed();
            self.view_readings(screen, |view| {
                view.add_to(&mut sums, longest, room, wind.as_deref_mut());
                sums.knowledge.covered = covered(view.logged.faults);
                if let Some(readings) = view.readings.filter(|_| mends) {
                    let all = (view.samples.time, readings);
                    sums.mended.add_rows(all, view.rows.clone(), self.calibration, least);
                }
            });
        }
        sums.knowledge.stuck_samples = plan.limits.stuck_samples.try_into().unwrap_or(u32::MAX);
        Partial::new(self.period, self.steps.usual, samples, rows.clone(), sums)
    }
}

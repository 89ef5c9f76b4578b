//! Dead sensors, which read noise about zero.
//!
//! A sound sonic or accelerometer may read little for part of a turn, or while the rotor stands.
//! It cannot read much less than the other two for a whole turn.

use std::ops::Range;

use super::chunk::{Reach, SECOND};
use super::{Limits, Samples, Signals};
use crate::MISSING_MARKERS;

/// The fewest rows that show a sensor to be dead.
pub(super) const SHORTEST: usize = 32;
/// A silent reading is below this in m/s or m/s², and below that part of the largest of the three.
const SILENT: (f64, f64) = (1.0, 0.3);
/// It holds a whole turn at 5 rpm.
pub(super) const REACH: Reach = Reach { rows: SHORTEST, time: 12 * SECOND };

/// The channels that can be told to be dead.
pub(super) fn channels(signals: Signals) -> Range<usize> {
    match signals {
        Signals::PathsAndAccelerations => 0..6,
        Signals::PathsAndAzimuth => 0..3,
        Signals::Wind | Signals::WindAndAzimuth => 0..0,
    }
}

#[inline(always)]
pub(super) fn is_silent(samples: Samples, limits: &Limits, channel: usize, row: usize) -> bool {
    let size = samples.columns[channel][row].abs();
    let loud = |other: &&[f64]| {
        let other = other[row].abs();
        size < SILENT.1 * other && (other <= limits.path_speed || channel >= 3)
    };
    size < SILENT.0 && samples.columns[channel / 3 * 3..][..3].iter().any(loud)
}

/// For each of `rows`, the quarter turns that the rotor has begun since the first.
fn quarter_turns(samples: Samples, rows: Range<usize>) -> Vec<i32> {
    let direction = |row: usize| match samples.columns[3..] {
        [azimuth] if MISSING_MARKERS.contains(&azimuth[row]) => (f64::NAN, f64::NAN),
        [azimuth] => azimuth[row].to_radians().sin_cos(),
        // A dead accelerometer flattens this circle, which still goes round once in a turn.
        [p1, p2, p3] => (p2[row] + p3[row] - 2.0 * p1[row], p3[row] - p2[row]),
        _ => unreachable!("box output has no silent channel"),
    };
    let quarter = |(sine, cosine): (f64, f64)| {
        2 * i32::from(sine < 0.0) + i32::from((sine < 0.0) != (cosine < 0.0))
    };
    let (mut last, mut turned) = (None::<(f64, f64)>, 0);
    let advance = |row: usize| {
        let now = direction(row);
        if (now.0.abs() + now.1.abs()) < 1e3 {
            if let Some(before) = last {
                let ahead = (quarter(now) - quarter(before)).rem_euclid(4);
                let forward = now.0 * before.1 > before.0 * now.1;
                turned += if forward || ahead == 0 { ahead } else { ahead - 4 };
            }
            last = Some(now);
        }
        turned
    };
    rows.map(advance).collect()
}

/// Gives the channel and the row of every dead reading among `rows`, which lie in `stretch`.
pub(super) fn dead(
    samples: Samples,
    limits: &Limits,
    [rows, stretch]: &[Range<usize>; 2],
    mut found: impl FnMut(usize, usize),
) {
    // A run that meets `rows` and is long enough holds one of the rows that are tried.
    let tried = Reach { rows: SHORTEST, time: 0 }.around(rows, samples.time, stretch);
    for channel in channels(samples.signals) {
        let silent = |&row: &usize| is_silent(samples, limits, channel, row);
        let mut next = tried.start;
        let whole = samples.columns[channel];
        while let Some(reading) = whole[..tried.end].get(next) {
            let row = next;
            next += SHORTEST;
            // One branch for all three, since any one of them is hard to foresee.
            let is_small = |at: usize| whole.get(at).is_some_and(|other| other.abs() < SILENT.0);
            let beside = is_small(row.wrapping_sub(SHORTEST / 2)) | is_small(row + SHORTEST / 2);
            if !(beside & (reading.abs() < SILENT.0)) {
                continue;
            }
            let lasts = |other: usize| stretch.contains(&other) && silent(&other);
            let lasts = lasts(row.wrapping_sub(SHORTEST / 2)) || lasts(row + SHORTEST / 2);
            if !(lasts && silent(&row)) {
                continue;
            }
            let near = REACH.around(rows, samples.time, stretch);
            let before = (near.start..row).rev().take_while(silent).count();
            let run = row - before..row + (row..near.end).take_while(silent).count();
            next = next.max(run.end);
            let turns = quarter_turns(samples, run.clone());
            let least = turns.iter().min().unwrap_or(&0);
            if run.len() < SHORTEST || turns.iter().all(|turned| turned - least < 4) {
                continue;
            }
            let time = &samples.time[run.clone()];
            for own in run.start.max(rows.start)..run.end.min(rows.end) {
                let place = own - run.start;
                let from = time[place.saturating_sub(SHORTEST)] - REACH.time;
                let until = time[(place + SHORTEST).min(time.len() - 1)] + REACH.time;
                let first = time.partition_point(|&t| t < from);
                let last = time.partition_point(|&t| t <= until) - 1;
                if (turns[last] - turns[first]).abs() >= 4 {
                    found(channel, own);
                }
            }
        }
    }
}

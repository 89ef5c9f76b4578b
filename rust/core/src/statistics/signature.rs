//! The sums in which a miswired or drifting instrument shows. They are gathered with the moments.

use bytemuck::{Pod, Zeroable};

use super::faults::Fault;
use super::readings::Logged;
use super::{Partial, Signals};
use crate::constants::GRAVITY;

/// Of the sine, cosine, sine² and sine × cosine of the azimuth; the rows in which the azimuth
/// stood while the wind changed, and in which it moved; and of each sensor's reading by 1, by the
/// sine, by the cosine and by itself; and the rows in which all three sonics stood.
pub(super) type Harmonics = [f64; 19];

/// The highest path speed, and how many readings had it. Sonics that clip have it again and again.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Ceiling {
    pub level: f32,
    pub readings: u32,
}

impl Ceiling {
    pub fn append(&mut self, later: Self) {
        if later.level > self.level {
            *self = later;
        } else if later.level == self.level {
            self.readings += later.readings;
        }
    }
}

/// Single precision is ample for evidence, and keeps a year of partials small.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Signature {
    pub harmonics: [f32; 19],
    pub ceiling: Ceiling,
    /// Keeps the size a multiple of eight bytes.
    spare: u32,
    /// The rows in which each column failed, and those of them in which a sonic was dead.
    failed: [u32; 6],
    dead: [u32; 3],
    /// The spikes in each sonic's column, and the rows with a dropout in any.
    spikes: [u32; 3],
    dropouts: u32,
    /// The rows that are left out and would be right if an accelerometer had the other sign, and
    /// those in which it and the next one read the same.
    negated: [u32; 3],
    equal: [u32; 3],
    /// The rows in which two are equal and the third leads them, less those in which it lags.
    leading: i32,
}

impl Signature {
    pub fn append(&mut self, later: &Self) {
        self.harmonics.iter_mut().zip(later.harmonics).for_each(|(sum, more)| *sum += more);
        let add =
            |own: &mut [u32], more: &[u32]| own.iter_mut().zip(more).for_each(|(a, b)| *a += b);
        add(&mut self.failed, &later.failed);
        add(&mut self.dead, &later.dead);
        add(&mut self.spikes, &later.spikes);
        add(&mut self.negated, &later.negated);
        add(&mut self.equal, &later.equal);
        self.ceiling.append(later.ceiling);
        self.dropouts += later.dropouts;
        self.leading += later.leading;
    }

    /// Counts what is wrong with a row that is left out.
    pub fn note_failure(&mut self, logged: &Logged, row: usize) {
        let signals = logged.samples.signals;
        let sensors = if signals == Signals::PathsAndAccelerations { 6 } else { 3 };
        let mut values = [f64::NAN; 6];
        let is_dropout = |fault| matches!(fault, Some(Fault::Dropout | Fault::Repeat));
        self.dropouts += u32::from(logged.faults.at(row).into_iter().any(is_dropout));
        for (sensor, slot) in values.iter_mut().enumerate().take(sensors) {
            let column = logged.wiring.columns[sensor];
            match logged.reading(sensor, row) {
                (value, None) => *slot = value,
                (_, Some(Fault::Spike)) => self.spikes[column] += 1,
                (_, Some(fault)) => {
                    self.failed[column] += 1;
                    if fault == Fault::Dead {
                        self.dead[column] += 1;
                    }
                }
            }
        }
        let [.., p1, p2, p3] = values;
        for (place, [own, next, third]) in
            [[p1, p2, p3], [p2, p3, p1], [p3, p1, p2]].into_iter().enumerate()
        {
            let sum = next + third - own;
            // Accelerometers that are askew do not quite sum to zero.
            let fits = sum.abs() < 0.35 * GRAVITY && own.abs() > 0.5 * GRAVITY;
            self.negated[place] += u32::from(fits);
            if own == next && own != third && row > logged.faults.rows.start {
                self.equal[place] += 1;
                let before = |sensor: usize| logged.reading(3 + sensor % 3, row - 1).0;
                let turn = own * before(place + 2) - third * before(place);
                self.leading += i32::from(turn > 0.0) - i32::from(turn < 0.0);
            }
        }
    }
}

/// What some partials say of the instrument. Every value is a sum over their rows: the last
/// two over the readings that have the highest path speed among them.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Evidence {
    /// In the order of [`Self::NAMES`].
    pub sums: [f64; 57],
}

impl Evidence {
    /// The names of [`Self::sums`], of which `s` and `c` stand for the azimuth's sine and cosine.
    #[rustfmt::skip]
    pub const NAMES: [&'static str; 57] = [
        "rows", "count", "seconds", "turns", "turning_seconds", "flag", "spike",
        "x", "y", "z", "xx", "yy", "zz", "xy", "xz", "yz",
        "s", "c", "ss", "sc", "held", "moved",
        "v1", "v1_s", "v1_c", "v1_v1", "v2", "v2_s", "v2_c", "v2_v2", "v3", "v3_s", "v3_c", "v3_v3",
        "failed_v1", "failed_v2", "failed_v3", "failed_p1", "failed_p2", "failed_p3",
        "dead_v1", "dead_v2", "dead_v3", "negated_p1", "negated_p2", "negated_p3",
        "equal_p1", "equal_p2", "equal_p3", "leading", "spikes_v1", "spikes_v2", "spikes_v3",
        "dropouts", "stood", "at_ceiling", "ceiling_sum",
    ];

    /// The sums over all of `partials`, in any order.
    pub fn of(partials: &[Partial]) -> Self {
        let (mut sums, mut ceiling) = ([0.0; 57], Ceiling::zeroed());
        for partial in partials {
            let Partial { moments, signature, cleaned, .. } = partial;
            let (count, [.., x, y, z]) = (moments.count, moments.means);
            let ([.., xx, yy, zz], [xy, xz, yz]) = (moments.squares, moments.products);
            let turning = moments.turning_time as f64 * 1e-9;
            let turns = moments.rotor_speed() * turning / 60.0;
            let (turns, turning) = if turns.is_nan() { (0.0, 0.0) } else { (turns, turning) };
            let seconds = count * partial.step as f64 * 1e-9;
            let products = [(xx, x * x), (yy, y * y), (zz, z * z)];
            let products = products.into_iter().chain([(xy, x * y), (xz, x * z), (yz, y * z)]);
            let Signature { failed, dead, negated, equal, spikes, dropouts, .. } = *signature;
            let [harmonics @ .., stood] = signature.harmonics;
            ceiling.append(signature.ceiling);
            let values = [partial.rows as f64, count, seconds, turns, turning]
                .into_iter()
                .chain(cleaned.map(|rows| rows as f64))
                .chain([x, y, z].map(|mean| mean * count))
                .chain(products.map(|(about_means, of_means)| about_means + of_means * count))
                .chain(harmonics.map(f64::from))
                .chain(failed.into_iter().chain(dead).chain(negated).chain(equal).map(f64::from))
                .chain([f64::from(signature.leading)])
                .chain(spikes.into_iter().chain([dropouts]).map(f64::from))
                .chain([f64::from(stood)]);
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        }
        let [.., readings, total] = &mut sums;
        *readings = f64::from(ceiling.readings);
        *total = *readings * f64::from(ceiling.level);
        Self { sums }
    }
}

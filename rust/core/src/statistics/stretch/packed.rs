//! A stretch as 64-bit words, which the same build reads again.
//!
//! An archive of small files has very many ends, so their rows are packed. A logger's readings
//! have few decimals and change by little, and take a byte or two each.

use super::Stretch;
use crate::error::{Error, Result};
use crate::statistics::rows::Held;
use crate::statistics::{Partial, Repeats, Signals};

const PARTIAL: usize = size_of::<Partial>() / 8;
const SCALES: [f64; 7] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6];

/// Seven bits in each byte, with the sign in the lowest.
fn put(bytes: &mut Vec<u8>, number: i64) {
    let mut rest = ((number << 1) ^ (number >> 63)).cast_unsigned();
    while rest >= 0x80 {
        bytes.push(rest as u8 | 0x80);
        rest >>= 7;
    }
    bytes.push(rest as u8);
}

fn get(bytes: &mut &[u8]) -> Option<i64> {
    let mut number = 0u64;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some((number >> 1).cast_signed() ^ -(number & 1).cast_signed());
        }
    }
    None
}

/// The whole number that gives exactly `value` when it is divided by `scale`.
fn scaled(value: f64, scale: f64) -> Option<i64> {
    let whole = i64::from((value * scale + 0.5f64.copysign(value)) as i32);
    ((whole as f64 / scale).to_bits() == value.to_bits()).then_some(whole)
}

fn pack(bytes: &mut Vec<u8>, held: &Held, width: usize) {
    put(bytes, held.time.len() as i64);
    let (mut last, mut step) = (0i64, 0i64);
    for &time in &held.time {
        put(bytes, time.wrapping_sub(last).wrapping_sub(step));
        (last, step) = (time, time.wrapping_sub(last));
    }
    bytes.extend(
        held.flagged
            .chunks(8)
            .map(|flags| flags.iter().rfold(0, |byte, &flag| byte << 1 | u8::from(flag))),
    );
    for column in &held.columns[..width] {
        let misses = |at: &usize| {
            column.iter().take(12).filter(|&&value| scaled(value, SCALES[*at]).is_none()).count()
        };
        let (place, mut last) = ((0..SCALES.len()).min_by_key(misses).unwrap_or(0), 0);
        bytes.push(place as u8);
        for &value in column {
            // An even number is twice the change, and an odd one stands before the value itself.
            if let Some(whole) = scaled(value, SCALES[place]) {
                put(bytes, 2 * (whole - std::mem::replace(&mut last, whole)));
            } else {
                put(bytes, 1);
                bytes.extend(value.to_le_bytes());
            }
        }
    }
}

fn unpack(bytes: &mut &[u8], width: usize) -> Option<Held> {
    let length = usize::try_from(get(bytes)?).ok().filter(|&length| length <= bytes.len())?;
    let (mut held, mut last, mut step) = (Held::default(), 0i64, 0i64);
    held.time.reserve(length);
    for _ in 0..length {
        step = step.wrapping_add(get(bytes)?);
        last = last.wrapping_add(step);
        held.time.push(last);
    }
    let flags = bytes.split_off(..length.div_ceil(8))?;
    held.flagged.extend((0..length).map(|row| flags[row / 8] >> (row % 8) & 1 == 1));
    for column in &mut held.columns[..width] {
        let (scale, mut last) = (SCALES.get(usize::from(*bytes.split_off_first()?))?, 0i64);
        column.reserve(length);
        for _ in 0..length {
            let code = get(bytes)?;
            last = last.wrapping_add(code >> 1);
            column.push(match code & 1 {
                0 => last as f64 / scale,
                _ => f64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?),
            });
        }
    }
    held.time.is_sorted_by(|a, b| a < b).then_some(held)
}

impl Stretch {
    /// What [`Self::from_words`] takes.
    pub fn to_words(&self) -> Vec<i64> {
        let signals = Signals::ALL.iter().position(|&one| one == self.signals).unwrap_or(0);
        let counts = [signals, self.waiting, self.done, self.partials.len(), self.repeats.0.len()];
        let mut words: Vec<i64> = counts.map(|count| count as i64).into();
        words.push(self.first_repeat);
        words.extend(bytemuck::cast_slice::<_, i64>(&self.partials));
        words.extend(self.repeats.0.values().flat_map(Repeats::words));
        let mut bytes = Vec::with_capacity(16 * (self.head.time.len() + self.tail.time.len()));
        pack(&mut bytes, &self.head, self.signals.width());
        pack(&mut bytes, &self.tail, self.signals.width());
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        words.extend(bytes.as_chunks().0.iter().copied().map(i64::from_ne_bytes));
        words
    }

    /// The stretch that [`Self::to_words`] gave `words` for.
    pub fn from_words(words: &[i64]) -> Result<Self> {
        Self::unpacked(words).ok_or_else(|| Error::Invalid("these are not summarised rows".into()))
    }

    fn unpacked(mut words: &[i64]) -> Option<Self> {
        let [counts @ .., first_repeat] = <[i64; 6]>::try_from(words.split_off(..6)?).ok()?;
        let [signals, waiting, done, partials, repeats] = counts.map(|count| count as usize);
        let signals = *Signals::ALL.get(signals)?;
        let partials =
            bytemuck::cast_slice(words.split_off(..partials.checked_mul(PARTIAL)?)?).to_vec();
        let mut stretch = Self { waiting, done, partials, first_repeat, ..Self::new(signals) };
        for &counts in words.split_off(..repeats.checked_mul(4)?)?.as_chunks().0 {
            stretch.repeats.add(Repeats::from_words(counts));
        }
        let mut bytes = bytemuck::cast_slice(words);
        stretch.head = unpack(&mut bytes, signals.width())?;
        stretch.tail = unpack(&mut bytes, signals.width())?;
        let (head, tail) = (stretch.head.time.len(), stretch.tail.time.len());
        (waiting <= head && done.max(1) <= tail).then_some(stretch)
    }
}

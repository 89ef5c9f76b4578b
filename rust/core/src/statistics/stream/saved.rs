//! A stream's state as bytes: little-endian 64-bit words, the last of which is a checksum.
//!
//! It holds rows and not partials, so that it does not depend on how a release sums them.

use super::{FURTHEST, Stream};
use crate::error::{Error, Result, ensure};
use crate::statistics::rows::Held;
use crate::statistics::runs::Run;
use crate::statistics::{Plan, Repeats, Signals};

const MAGIC: i64 = i64::from_le_bytes(*b"spinwind");
const VERSION: i64 = 1;
const DAMAGED: &str = "the saved stream is damaged";

fn bits(value: f64) -> i64 {
    value.to_bits() as i64
}

fn number(word: i64) -> f64 {
    f64::from_bits(word as u64)
}

/// FNV-1a, of 64 bits.
fn checksum(words: &[i64]) -> i64 {
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    words.iter().flat_map(|word| word.to_le_bytes()).fold(0xcbf2_9ce4_8422_2325, mix) as i64
}

fn fingerprint(plan: &Plan) -> i64 {
    let (limits, cleaning) = (plan.limits, plan.cleaning);
    let mut words = vec![plan.period, i64::from(cleaning.dropouts)];
    words.extend([limits.stuck_samples, cleaning.min_sensors].map(|count| count as i64));
    let mut numbers = vec![limits.path_speed, limits.speed, limits.gravity_tolerance];
    numbers.push(cleaning.spike_threshold);
    for one in &plan.calibrations {
        words.push(one.start);
        numbers.extend(
            [one.constants, one.box_constants].iter().flat_map(|c| [c.k1(), c.k2(), c.tilt()]),
        );
        numbers.extend(
            [one.sensors, one.box_correction].iter().flat_map(|s| [s.gain, s.offset]).flatten(),
        );
    }
    for (start, wiring) in &plan.wirings {
        words.extend([*start, wiring.delay, wiring.hold, i64::from(wiring.azimuth_negated)]);
        words.extend(wiring.columns.map(|column| column as i64));
        words.extend(wiring.negated.into_iter().chain(wiring.lost).map(i64::from));
        numbers.push(wiring.azimuth_offset);
    }
    words.extend(numbers.into_iter().map(|value| bits(value + 0.0)));
    checksum(&words)
}

struct Reader<'a>(&'a [i64]);

impl<'a> Reader<'a> {
    fn many(&mut self, count: i64) -> Result<&'a [i64]> {
        let taken = usize::try_from(count).ok().and_then(|count| self.0.split_off(..count));
        taken.ok_or_else(|| Error::Invalid(DAMAGED.into()))
    }

    fn next<const N: usize>(&mut self) -> Result<[i64; N]> {
        self.many(N as i64).map(|words| std::array::from_fn(|at| words[at]))
    }
}

impl Stream {
    /// The whole state, in a versioned format that later releases read on any machine.
    pub fn save(&self) -> Vec<u8> {
        let (front, held) = (&self.front, &self.held);
        let signals = Signals::ALL.iter().position(|&one| Some(one) == self.signals);
        let mut words = vec![MAGIC, VERSION, fingerprint(&self.plan), self.lateness];
        words.extend([signals.map_or(-1, |place| place as i64), front.newest, front.given]);
        for (run, waived) in front.tails.iter().zip(front.waived) {
            words.extend([run.reading as i64, run.length, run.inner_time, i64::from(waived)]);
            words.extend(run.swing.map(|extreme| bits(extreme.into())));
        }
        words.extend([self.repeats.0.len() as i64, held.time.len() as i64]);
        words.extend(self.repeats.0.values().flat_map(Repeats::words));
        words.extend(&held.time);
        words.extend(held.columns.iter().flatten().copied().map(bits));
        let packed =
            |flags: &[bool]| flags.iter().rfold(0, |word, &flag| word << 1 | i64::from(flag));
        words.extend(held.flagged.chunks(64).map(packed));
        words.push(checksum(&words));
        words.into_iter().flat_map(i64::to_le_bytes).collect()
    }

    /// The stream that [`Self::save`] gave `bytes` for. Damage, and another plan, are refused.
    pub fn restore(plan: Plan, bytes: &[u8]) -> Result<Self> {
        let (whole, rest) = bytes.as_chunks::<8>();
        let words: Vec<i64> = whole.iter().copied().map(i64::from_le_bytes).collect();
        let [MAGIC, version, .., sum] = words[..] else {
            return Err(Error::Invalid("this is not a saved stream".into()));
        };
        ensure!(
            version == VERSION,
            "the saved stream has version {version}, and this release reads {VERSION}"
        );
        let mut reader = Reader(&words[..words.len() - 1]);
        ensure!(rest.is_empty() && sum == checksum(reader.0), "{DAMAGED}");
        let [_, _, made_with, lateness, signals, newest, given] = reader.next()?;
        ensure!(made_with == fingerprint(&plan), "the stream was saved with another plan");

        let mut stream = Self::new(plan, lateness)?;
        stream.signals = Signals::ALL.get(signals as usize).copied();
        (stream.front.newest, stream.front.given) = (newest, given);
        for (run, waived) in stream.front.tails.iter_mut().zip(&mut stream.front.waived) {
            let [reading, length, inner_time, is_waived, swing @ ..] = reader.next::<6>()?;
            let swing = swing.map(|extreme| number(extreme) as f32);
            (*run, *waived) =
                (Run { reading: reading as u64, length, inner_time, swing }, is_waived != 0);
        }
        let [periods, length] = reader.next()?;
        for _ in 0..periods {
            stream.repeats.add(Repeats::from_words(reader.next()?));
        }
        let mut held = Held { time: reader.many(length)?.to_vec(), ..Held::default() };
        for column in &mut held.columns[..stream.signals.map_or(0, Signals::width)] {
            column.extend(reader.many(length)?.iter().copied().map(number));
        }
        let packed = reader.many((length + 63) / 64)?;
        held.flagged
            .extend((0..held.time.len()).map(|row| packed[row / 64] >> (row % 64) & 1 == 1));
        let is_ordered =
            [-FURTHEST].iter().chain(&held.time).chain(&[FURTHEST]).is_sorted_by(|a, b| a < b);
        ensure!(reader.0.is_empty() && is_ordered, "{DAMAGED}");
        Ok(Self { held, ..stream })
    }
}

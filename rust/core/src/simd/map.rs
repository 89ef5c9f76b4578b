//! Runs a sample-by-sample kernel over whole columns.

use super::{Isa, Lanes, Vectorised, dispatch};
use crate::error::{Result, ensure};
use crate::threads;

/// Below this, waking the pool costs more than it saves.
const THREADED_FROM: usize = 1 << 15;
/// A thread's share is a few huge pages, so that two threads seldom wait on one page fault.
const LARGEST_SHARE: usize = 1 << 19;

/// How many samples ahead memory is asked for. A kernel is too long for the processor to see past.
const AHEAD: usize = 96;

#[inline(always)]
fn prefetch(values: &[f64], start: usize, count: usize) {
    for line in (0..count).step_by(8) {
        let address = values.as_ptr().wrapping_add(start + line);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 has SSE, and a prefetch neither reads nor faults at any address.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = address;
    }
}

/// A function of `I` numbers to `O` numbers.
pub(crate) trait Kernel<const I: usize, const O: usize>: Sync {
    fn apply<S: Isa>(&self, inputs: [Lanes<S>; I]) -> [Lanes<S>; O];
}

/// Fills `outputs`. An input of one value stands for every sample.
pub(crate) fn map<const I: usize, const O: usize>(
    kernel: &impl Kernel<I, O>,
    inputs: [&[f64]; I],
    outputs: [&mut [f64]; O],
) -> Result<()> {
    let length = outputs[0].len();
    for output in &outputs {
        ensure!(output.len() == length, "outputs have {length} and {} values", output.len());
    }
    for (place, input) in inputs.iter().enumerate() {
        let found = input.len();
        ensure!(found == length || found == 1, "input {place} has {found} values, not {length}");
    }
    if length < THREADED_FROM {
        dispatch(Sweep { kernel, inputs, outputs });
        return Ok(());
    }
    let share = length.div_ceil(4 * threads::count()).next_multiple_of(64).min(LARGEST_SHARE);
    let mut shares = outputs.map(|output| output.chunks_mut(share));
    let sweeps = (0..length).step_by(share).map(|start| Sweep {
        kernel,
        inputs: inputs.map(|input| match input.len() {
            1 => input,
            _ => &input[start..length.min(start + share)],
        }),
        outputs: shares.each_mut().map(|chunks| chunks.next().unwrap_or_default()),
    });
    threads::map(sweeps.collect(), dispatch);
    Ok(())
}

/// One thread's part of [`map`].
pub(crate) struct Sweep<'a, K, const I: usize, const O: usize> {
    pub kernel: &'a K,
    pub inputs: [&'a [f64]; I],
    pub outputs: [&'a mut [f64]; O],
}

impl<K: Kernel<I, O>, const I: usize, const O: usize> Vectorised for Sweep<'_, K, I, O> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(mut self, isa: S) {
        let (length, width) = (self.outputs[0].len(), Lanes::<S>::COUNT);
        let mut start = 0;
        while start < length {
            let whole = start + width <= length;
            let mut lanes = [Lanes::splat(isa, 0.0); I];
            for (lanes, input) in lanes.iter_mut().zip(self.inputs) {
                *lanes = if input.len() == 1 {
                    Lanes::splat(isa, input[0])
                } else if whole {
                    prefetch(input, start + AHEAD, width);
                    Lanes::load(isa, &input[start..])
                } else {
                    Lanes::load_padded(isa, &input[start..], input[start])
                };
            }
            for (result, output) in self.kernel.apply(lanes).into_iter().zip(&mut self.outputs) {
                if whole {
                    prefetch(output, start + AHEAD, width);
                    result.store(&mut output[start..]);
                } else {
                    output[start..].copy_from_slice(&result.as_slice()[..length - start]);
                }
            }
            start += width;
        }
    }
}

//! Long jobs in batches, between which the caller sees the progress and may stop them.

use crate::error::{Error, Result};
use crate::threads;

/// Told how many units of how many are done. Returning `false` stops the job.
pub type Watcher<'a> = &'a mut dyn FnMut(usize, usize) -> bool;

/// About a tenth of a second of one thread's work.
const SAMPLES_PER_BATCH: usize = 1 << 23;

/// Runs units `0..count`, of about `samples` simulated samples each, and keeps their order.
pub(crate) fn map_watched<R: Send>(
    count: usize,
    samples: usize,
    watch: Watcher,
    work: impl Fn(usize) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let batch = (SAMPLES_PER_BATCH / samples.max(1)).max(1) * threads::count();
    let mut results = Vec::with_capacity(count);
    for start in (0..count).step_by(batch) {
        for result in threads::map((start..count.min(start + batch)).collect(), &work) {
            results.push(result?);
        }
        if !watch(results.len(), count) {
            return Err(Error::Interrupted);
        }
    }
    Ok(results)
}

//! Merges partials, and refuses those that were screened without something that they needed.

use super::{Partial, Statistics, finish_settled, runs, seams};
use crate::error::{Result, ensure};

/// Merges partials, which must be in time order with no overlap, into one row for each period.
///
/// Give it all partials of a record at once. It fails where a stuck run crosses partials that did
/// not know of it, and where the cleaning needed rows of another chunk, since the statistics would
/// be wrong. Then repeat the periods that [`super::Plan::stuck_across`] and
/// [`super::Plan::unsettled`] name, or use a [`super::Stream`], which does so by itself.
pub fn finish(partials: &[Partial]) -> Result<Vec<Statistics>> {
    let periods = finish_settled(partials)?;
    let limit = partials.first().map_or(0, |first| first.knowledge.stuck_samples as usize);
    let (_, unseen) = runs::chain(partials, limit);
    ensure!(
        unseen.is_empty(),
        "a sensor is stuck across chunks in the period from {} ns; use a Stream, or summarise the \
         periods of Plan::stuck_across again with its runs",
        unseen[0]
    );
    for pair in partials.windows(2) {
        ensure!(
            seams::may_merge(&pair[0], &pair[1]),
            "the cleaning needs the rows on both sides of {} ns; use a Stream, or summarise the \
             periods of Plan::unsettled again with their context",
            pair[1].first
        );
    }
    Ok(periods)
}

//! Putting together what the parts of a stage give.

use crate::error::Result;
use crate::parallel::Message;
use crate::store::Stage;

/// Scattered frames that one thread reads at a time.
const BATCH: usize = 32;

/// How many sums a rank holds while it adds up `items`: some for each thread, and one for each level of the tree
/// with its copy in a checkpoint.
pub fn held_sums(items: usize) -> usize {
    2 + 3 * rayon::current_num_threads().min(items) + 2 * items.ilog2() as usize
}

/// Joins two lists of sums with ascending keys. Only the sums at the join can share a key, and are merged.
pub fn merge_by_key<T>(
    mut earlier: Vec<(usize, T)>,
    later: Vec<(usize, T)>,
    merge: impl Fn(T, T) -> T,
) -> Vec<(usize, T)> {
    for (key, sum) in later {
        let sum = match earlier.pop_if(|last| last.0 == key) {
            Some((_, last)) => merge(last, sum),
            None => sum,
        };
        earlier.push((key, sum));
    }
    earlier
}

/// Collective; the whole of a stage. What `read` gives for `frames`, a batch at a time.
pub fn in_batches<T: Message>(
    stage: &mut Stage,
    frames: &[usize],
    read: impl Fn(&[usize]) -> Result<Vec<T>> + Sync,
) -> Result<Vec<T>> {
    let batches: Vec<&[usize]> = frames.chunks(BATCH).collect();
    Ok(stage.map(batches.len(), |batch| read(batches[batch]))?.into_iter().flatten().collect())
}

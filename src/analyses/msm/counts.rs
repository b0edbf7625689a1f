//! Sliding-window transition counts, and the largest set of microstates that all reach each other.

use std::ops::Range;

use ndarray::{Array2, Axis};

/// Frames at which transitions start, and the end of their run, which no transition crosses.
#[derive(Clone, Debug, PartialEq)]
pub struct Stretch {
    pub starts: Range<usize>,
    pub run_end: usize,
}

impl Stretch {
    pub fn whole(run: Range<usize>) -> Self {
        Self { run_end: run.end, starts: run }
    }
}

/// How often each microstate is followed by each, `lag` frames later. A stretch counts as often as its
/// weight.
pub fn count<'a>(
    labels: &[u32],
    microstates: usize,
    lag: usize,
    stretches: impl IntoIterator<Item = (&'a Stretch, u32)>,
) -> Array2<f64> {
    let mut counts = Array2::zeros((microstates, microstates));
    for (stretch, weight) in stretches.into_iter().filter(|&(_, weight)| weight > 0) {
        for frame in stretch.starts.start..stretch.starts.end.min(stretch.run_end.saturating_sub(lag)) {
            counts[(labels[frame] as usize, labels[frame + lag] as usize)] += f64::from(weight);
        }
    }
    counts
}

/// Appends the unseen states that `root` leads to, each after all that it leads to.
fn explore(root: usize, leads: impl Fn(usize, usize) -> bool, seen: &mut [bool], finished: &mut Vec<usize>) {
    if std::mem::replace(&mut seen[root], true) {
        return;
    }
    let mut path = vec![(root, 0..seen.len())];
    while let Some((state, candidates)) = path.last_mut() {
        match candidates.find(|&next| !seen[next] && leads(*state, next)) {
            Some(next) => {
                seen[next] = true;
                path.push((next, 0..seen.len()));
            }
            None => finished.extend(path.pop().map(|(state, _)| state)),
        }
    }
}

/// The strongly connected sets, by Kosaraju's two passes. The one with most states, then most counts, is
/// first.
pub fn connected_sets(counts: &Array2<f64>) -> Vec<Vec<usize>> {
    let states = counts.nrows();
    let (mut seen, mut order) = (vec![false; states], Vec::new());
    for root in 0..states {
        explore(root, |from, to| counts[(from, to)] > 0.0, &mut seen, &mut order);
    }
    seen.fill(false);
    let mut sets = Vec::new();
    for root in order.into_iter().rev() {
        let mut set = Vec::new();
        explore(root, |from, to| counts[(to, from)] > 0.0, &mut seen, &mut set);
        set.sort_unstable();
        sets.extend((!set.is_empty()).then_some(set));
    }
    sets.sort_by_cached_key(|set| (std::cmp::Reverse((set.len(), within(counts, set).sum() as u64)), set[0]));
    sets
}

/// The counts between the states of `set`.
pub fn within(counts: &Array2<f64>, set: &[usize]) -> Array2<f64> {
    counts.select(Axis(0), set).select(Axis(1), set)
}

#[cfg(test)]
mod tests {
    use ndarray::array;
    use rand::RngExt;

    use super::*;
    use crate::numerics::random::stream;

    #[test]
    fn no_transition_crosses_from_one_run_to_the_next() {
        let runs = [0..4, 4..5, 5..8].map(Stretch::whole);
        let counts = count(&[0, 0, 1, 0, 1, 1, 0, 1], 2, 2, runs.iter().zip([1, 1, 3]));
        assert_eq!(counts, array![[1.0, 1.0], [0.0, 3.0]]);
    }

    #[test]
    fn sets_are_those_of_the_transitive_closure() {
        for trial in 0..50 {
            let mut random = stream(1, "graph", &[trial]);
            let counts = Array2::from_shape_simple_fn((12, 12), || f64::from(random.random_bool(0.12)));
            let mut reaches = &counts + &Array2::<f64>::eye(12);
            for _ in 0..4 {
                reaches = reaches.dot(&reaches);
            }
            let sets = connected_sets(&counts);
            assert!(sets.is_sorted_by(|a, b| a.len() >= b.len()) && sets.concat().len() == 12);
            for set in &sets {
                let mutual = |&other: &usize| reaches[(set[0], other)] * reaches[(other, set[0])] > 0.0;
                assert_eq!(*set, (0..12).filter(mutual).collect::<Vec<_>>());
            }
        }
    }
}

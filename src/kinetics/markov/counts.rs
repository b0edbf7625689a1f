//! Sliding-window transition counts, and the largest set of microstates that all reach each other.

use std::collections::HashMap;
use std::ops::Range;

use ndarray::Array2;
use sprs::{CsMat, TriMat};

/// Up to so many microstates, tallying in a table takes 8 MB at most, and is ten times as quick as hashing.
pub const MOST_TABULATED: usize = 1024;

/// How often each microstate is followed by each, `lag` frames later. Transitions begin at the frames of
/// `starts`, and each stretch of those counts as often as its weight.
pub fn count_transitions(
    labels: &[u32],
    microstates: usize,
    lag: usize,
    starts: impl Iterator<Item = (Range<usize>, u32)>,
) -> CsMat<f64> {
    let transitions = starts.filter(|&(_, weight)| weight > 0).flat_map(|(frames, weight)| {
        frames.map(move |frame| ((labels[frame] as usize, labels[frame + lag] as usize), f64::from(weight)))
    });
    if microstates <= MOST_TABULATED {
        let mut table = Array2::<f64>::zeros((microstates, microstates));
        transitions.for_each(|(pair, weight)| table[pair] += weight);
        return CsMat::csr_from_dense(table.view(), 0.0);
    }
    let (mut seen, mut counts) = (HashMap::new(), TriMat::new((microstates, microstates)));
    transitions.for_each(|(pair, weight)| *seen.entry(pair).or_insert(0.0) += weight);
    seen.into_iter().for_each(|((from, to), count)| counts.add_triplet(from, to, count));
    counts.to_csr()
}

/// Appends the unseen states that `root` leads to, each after all that it leads to. A matrix that is stored by
/// columns is followed backwards.
fn explore(root: usize, graph: &CsMat<f64>, seen: &mut [bool], finished: &mut Vec<usize>) {
    if std::mem::replace(&mut seen[root], true) {
        return;
    }
    let neighbours = |state: usize| graph.indices()[graph.indptr().outer_inds_sz(state)].iter();
    let mut path = vec![(root, neighbours(root))];
    while let Some((_, candidates)) = path.last_mut() {
        match candidates.find(|&&next| !seen[next]) {
            Some(&next) => {
                seen[next] = true;
                path.push((next, neighbours(next)));
            }
            None => finished.extend(path.pop().map(|(state, _)| state)),
        }
    }
}

/// The strongly connected sets, by Kosaraju's two passes. The one with most states, then most counts, is
/// first.
pub fn connected_sets(counts: &CsMat<f64>) -> Vec<Vec<usize>> {
    let (mut seen, mut order) = (vec![false; counts.rows()], Vec::new());
    (0..counts.rows()).for_each(|root| explore(root, counts, &mut seen, &mut order));
    seen.fill(false);
    let (backwards, mut sets) = (counts.to_csc(), Vec::new());
    for root in order.into_iter().rev() {
        let mut set = Vec::new();
        explore(root, &backwards, &mut seen, &mut set);
        set.sort_unstable();
        sets.extend((!set.is_empty()).then_some(set));
    }
    let inside = |set: &[usize]| {
        let rows = set.iter().filter_map(|&state| counts.outer_view(state));
        rows.map(|row| set.iter().filter_map(|&to| row.get(to)).sum::<f64>()).sum::<f64>() as u64
    };
    sets.sort_by(|a, b| b.len().cmp(&a.len()).then_with(|| (inside(b), a[0]).cmp(&(inside(a), b[0]))));
    sets
}

#[cfg(test)]
mod tests {
    use ndarray::array;
    use rand::RngExt;

    use super::super::sparse::submatrix;
    use super::*;
    use crate::numerics::random::stream;
    use crate::statistics::LaggedPairs;

    #[test]
    fn no_transition_crosses_from_one_run_to_the_next() {
        let starts = LaggedPairs::new(&[4, 1, 3], 2).starts;
        for microstates in [2, MOST_TABULATED + 1] {
            let weighted = starts.iter().cloned().zip([1, 3]);
            let counts = count_transitions(&[0, 0, 1, 0, 1, 1, 0, 1], microstates, 2, weighted);
            assert_eq!(
                (submatrix(&counts, &[0, 1]).to_dense(), counts.nnz()),
                (array![[1.0, 1.0], [0.0, 3.0]], 3)
            );
        }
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
            let sets = connected_sets(&CsMat::csr_from_dense(counts.view(), 0.0));
            assert!(sets.is_sorted_by(|a, b| a.len() >= b.len()) && sets.concat().len() == 12);
            for set in &sets {
                let mutual = |&other: &usize| reaches[(set[0], other)] * reaches[(other, set[0])] > 0.0;
                assert_eq!(*set, (0..12).filter(mutual).collect::<Vec<_>>());
            }
        }
    }
}

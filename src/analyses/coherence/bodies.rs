//! Coherent bodies: groups of signals in which every pair exceeds a threshold.

use kodama::{Method, linkage};

/// Bodies of two or more signals, largest first, by complete linkage. `coherence` takes a pair's place in the
/// lower triangle.
pub fn bodies(signals: usize, coherence: impl Fn(usize) -> f64, threshold: f64) -> Vec<Vec<usize>> {
    let upper_triangle = (0..signals).flat_map(|j| (j + 1..signals).map(move |i| i * (i - 1) / 2 + j));
    let mut unlikeness: Vec<f64> = upper_triangle.map(|pair| -coherence(pair)).collect();
    let tree = linkage(&mut unlikeness, signals, Method::Complete);
    let mut groups: Vec<Vec<usize>> = (0..signals).map(|signal| vec![signal]).collect();
    for step in tree.steps().iter().take_while(|step| -step.dissimilarity > threshold) {
        let joined = [step.cluster1, step.cluster2].map(|group| std::mem::take(&mut groups[group])).concat();
        groups.push(joined);
    }
    groups.retain(|group| group.len() > 1);
    groups.iter_mut().for_each(|group| group.sort_unstable());
    groups.sort_by_key(|group| (std::cmp::Reverse(group.len()), group[0]));
    groups
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::series::lower_triangle;

    #[test]
    fn a_chain_of_coherent_pairs_is_not_a_body() {
        let coherence = |pair| match pair {
            (2, 0) | (4, 0) | (4, 2) | (3, 1) => 0.99,
            (5, 3) => 0.95,
            _ => 0.2,
        };
        let table: Vec<f64> = lower_triangle(6).map(coherence).collect();
        assert_eq!(bodies(6, |pair| table[pair], 0.9), [vec![0, 2, 4], vec![1, 3]]);
        assert!(bodies(6, |pair| table[pair], 0.99).is_empty());
    }
}

//! Ward's hierarchical clustering, in SciPy's layout.

/// One merge: its two nodes, their distance, and the leaves under it. Leaves are nodes 0 to n − 1, and
/// merge i makes node n + i.
pub type Merge = [f64; 4];

/// Clusters `len` items, given the finite distance between items i < j.
pub fn linkage(len: usize, distance: impl Fn(usize, usize) -> f64) -> Vec<Merge> {
    let pairs = (0..len).flat_map(|i| (i + 1..len).map(move |j| (i, j)));
    let mut condensed: Vec<f64> = pairs.map(|(i, j)| distance(i, j)).collect();
    let dendrogram = kodama::linkage(&mut condensed, len, kodama::Method::Ward);
    let merge = |step: &kodama::Step<f64>| {
        let (low, high) = (step.cluster1.min(step.cluster2), step.cluster1.max(step.cluster2));
        [low as f64, high as f64, step.dissimilarity, step.size as f64]
    };
    dendrogram.steps().iter().map(merge).collect()
}

/// Each leaf's cluster when the last merges are undone until `clusters` are left, or all leaves are apart.
/// Clusters are numbered in the order of their first leaves.
pub fn cut(linkage: &[Merge], clusters: usize) -> Vec<usize> {
    let leaves = linkage.len() + 1;
    let kept = leaves - clusters.clamp(1, leaves);
    let mut top: Vec<usize> = (0..leaves + kept).collect();
    for (step, merge) in linkage[..kept].iter().enumerate().rev() {
        (top[merge[0] as usize], top[merge[1] as usize]) = (top[leaves + step], top[leaves + step]);
    }
    let mut numbers = std::collections::HashMap::new();
    let mut number = |node: &usize| {
        let next = numbers.len();
        *numbers.entry(*node).or_insert(next)
    };
    top[..leaves].iter().map(&mut number).collect()
}

/// The leaves from left to right in the dendrogram.
pub fn leaf_order(linkage: &[Merge]) -> Vec<usize> {
    let leaves = linkage.len() + 1;
    let (mut order, mut pending) = (Vec::new(), vec![2 * linkage.len()]);
    while let Some(node) = pending.pop() {
        match node.checked_sub(leaves) {
            Some(step) => pending.extend([linkage[step][1] as usize, linkage[step][0] as usize]),
            None => order.push(node),
        }
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_on_a_line_merge_as_worked_by_hand() {
        let points = [10.0f64, 0.0, 12.0, 1.0];
        let tree = linkage(4, |i, j| (points[i] - points[j]).abs());
        assert_eq!(tree[..2], [[1.0, 3.0, 1.0, 2.0], [0.0, 2.0, 2.0, 2.0]]);
        assert!((tree[2][2] - 10.5 * 2f64.sqrt()).abs() < 1e-12);
        assert_eq!(
            [1, 2, 3, 9].map(|clusters| cut(&tree, clusters)),
            [[0; 4], [0, 1, 0, 1], [0, 1, 2, 1], [0, 1, 2, 3]]
        );
        assert_eq!(leaf_order(&tree), [1, 3, 0, 2]);
        assert_eq!(cut(&linkage(1, |_, _| 0.0), 6), [0]);
    }
}

//! k-means on bits against k-means on plain numbers.

use rand::RngExt;

use super::*;
use crate::numerics::bits::{Kernel, ones};
use crate::numerics::random::stream;

fn in_stage<T>(work: impl FnOnce(&mut Stage) -> Result<T>) -> T {
    Stages::detached(0).run_unsaved("test", work).unwrap()
}

fn dense(edges: &Edges, substructure: &Substructure) -> Vec<i64> {
    let has = |edge: u32, frame: usize| edges.row(edge)[frame / 64] >> (frame % 64) & 1 == 1;
    (0..edges.frames).map(|frame| substructure.edges.iter().all(|&edge| has(edge, frame)).into()).collect()
}

fn random_substructures(edges: &Edges, len: usize) -> Vec<Substructure> {
    let mut random = stream(2, "substructures", &[len]);
    let mut one = || {
        let size = random.random_range(2..4);
        let set = (0..size).map(|_| random.random_range(0..edges.len() as u32)).collect();
        let mut substructure = Substructure { edges: set, support: 0 };
        substructure.support = dense(edges, &substructure).iter().sum::<i64>() as u32;
        substructure
    };
    (0..len).map(|_| one()).collect()
}

/// Every distance in every iteration, compared as exact fractions.
fn plain_lloyd(vectors: &[Vec<i64>], seeds: &[usize]) -> (Vec<usize>, usize) {
    let mut centroids: Vec<(i64, Vec<i64>)> = seeds.iter().map(|&seed| (1, vectors[seed].clone())).collect();
    let mut labels = Vec::new();
    for iteration in 1.. {
        let nearest = |vector: &Vec<i64>| {
            let distances =
                centroids.iter().enumerate().filter(|(_, (n, _))| *n > 0).map(|(label, (n, sums))| {
                    (vector.iter().zip(sums).map(|(x, sum)| (n * x - sum).pow(2)).sum::<i64>(), n * n, label)
                });
            distances.min_by(|a, b| (a.0 * b.1).cmp(&(b.0 * a.1))).unwrap().2
        };
        let next: Vec<usize> = vectors.iter().map(nearest).collect();
        if next == labels {
            let rank = |label: &usize| centroids[..*label].iter().filter(|(n, _)| *n > 0).count();
            return (labels.iter().map(rank).collect(), iteration);
        }
        labels = next;
        centroids.fill((0, vec![0; vectors[0].len()]));
        for (vector, &label) in vectors.iter().zip(&labels) {
            centroids[label].0 += 1;
            centroids[label].1.iter_mut().zip(vector).for_each(|(sum, x)| *sum += x);
        }
    }
    unreachable!()
}

#[test]
fn bounds_of_any_size_give_the_labels_of_the_plain_iteration() {
    for (frames, len, wanted, noise) in
        [(20, 300, 25, 0.1), (600, 700, 30, 0.3), (100, 400, 140, 0.4), (130, 500, 7, 0.6), (64, 3, 9, 0.2)]
    {
        let edges = Edges::random(frames as u64, 8, 2, frames, noise);
        let substructures = random_substructures(&edges, len);
        let points = Points { edges: &edges, substructures: &substructures };
        let vectors: Vec<_> = substructures.iter().map(|substructure| dense(&edges, substructure)).collect();
        for room in [0, 4 * len * 5, 1 << 30] {
            let mut overlaps = Overlaps::new();
            let mut seeds = in_stage(|stage| seeding::choose(points, wanted, 0, room, &mut overlaps, stage));
            let check = |seeds: &[usize], overlaps| {
                let fitted =
                    in_stage(|stage| lloyd::fit(points, seeds, overlaps, room, &mut Vec::new(), stage));
                assert_eq!(fitted, plain_lloyd(&vectors, seeds), "{frames} frames, {room} bytes");
            };
            assert!(size_of_val(&overlaps.concat()[..]) <= room);
            check(&seeds, overlaps);
            // A repeated seed loses every tie, so its centroid must be dropped.
            seeds.insert(1, seeds[0]);
            check(&seeds, Overlaps::new());
        }
    }
}

#[test]
fn seeds_are_drawn_by_squared_distance_and_never_repeat_a_vector() {
    let mut occurrence = BitMatrix::zeros(4, 8);
    [0b1, 0b11, 0b1111_1111, 0b1]
        .into_iter()
        .enumerate()
        .for_each(|(row, word)| occurrence.row_mut(row)[0] = word);
    let edges = Edges::new(vec![[1, 0], [2, 0]], 2, 8, occurrence, Kernel::fastest());
    let single =
        |edge: u32| Substructure { edges: vec![edge, edge], support: ones(edges.row(edge)).count() as u32 };
    let substructures: Vec<_> = (0..4).map(single).collect();
    let points = Points { edges: &edges, substructures: &substructures };
    let mut after_the_first = [0.0f64; 4];
    for seed in 0..4000 {
        let seeds = in_stage(|stage| seeding::choose(points, 4, seed, 0, &mut Overlaps::new(), stage));
        assert_eq!(seeds.len(), 3);
        after_the_first[seeds[1]] += f64::from(seeds[0] == 0);
    }
    // A quarter of the draws begin with point 0, from which the others differ in 1, 7 and 0 frames.
    assert!(
        (after_the_first[1] - 125.0).abs() < 40.0 && (after_the_first[2] - 875.0).abs() < 90.0,
        "{after_the_first:?}"
    );
    assert_eq!(after_the_first[0] + after_the_first[3], 0.0);
}

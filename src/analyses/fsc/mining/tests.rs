//! The miner against a search that tries every set.

use std::time::Instant;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::graph::Graph;
use super::links::{LinkQuery, count_chance_links, count_links};
use super::search::{Remainder, Search};
use super::*;
use crate::analyses::fsc::Patterns;
use crate::numerics::bits::{BitMatrix, Kernel, ones};

const KINDS: [PatternKind; 4] = [
    PatternKind { patterns: Patterns::Maximal, connected: false },
    PatternKind { patterns: Patterns::Maximal, connected: true },
    PatternKind { patterns: Patterns::Closed, connected: false },
    PatternKind { patterns: Patterns::Closed, connected: true },
];

fn support(edges: &Edges, set: &[u32]) -> u32 {
    let word = |place: usize| set.iter().fold(u64::MAX, |word, &edge| word & edges.row(edge)[place]);
    (0..edges.frames.div_ceil(64)).map(|place| word(place).count_ones()).sum()
}

fn is_connected(edges: &Edges, set: &[u32]) -> bool {
    let masks: Vec<u32> =
        set.iter().map(|&edge| edges.pair(edge).iter().map(|atom| 1 << atom).sum()).collect();
    let grow = |reached: u32, _| {
        masks.iter().fold(reached, |all, mask| if all & mask != 0 { all | mask } else { all })
    };
    let reached = set.iter().fold(masks[0], grow);
    masks.iter().all(|mask| reached & mask != 0)
}

/// Every frequent set, then the definitions. A connected set with a connected superset has one that is larger by one edge.
fn brute_force(edges: &Edges, kind: PatternKind, min_count: u32) -> Vec<Substructure> {
    let all = 0..edges.len() as u32;
    let (mut frequent, mut next) = (vec![Vec::new()], 0);
    while let Some(set) = frequent.get(next).cloned() {
        let larger =
            all.clone().filter(|edge| set.last() < Some(edge)).map(|edge| [&set[..], &[edge]].concat());
        frequent.extend(larger.filter(|set| support(edges, set) >= min_count));
        next += 1;
    }
    let counts = |set: &[u32]| set.len() >= 2 && (!kind.connected || is_connected(edges, set));
    let is_kept = |set: &Vec<u32>| {
        let needed = if kind.patterns == Patterns::Closed { support(edges, set) } else { min_count };
        let mut larger =
            all.clone().filter(|edge| !set.contains(edge)).map(|edge| [&set[..], &[edge]].concat());
        counts(set) && !larger.any(|larger| support(edges, &larger) >= needed && counts(&larger))
    };
    let mut kept: Vec<_> = frequent
        .into_iter()
        .filter(is_kept)
        .map(|set| Substructure { support: support(edges, &set), edges: set })
        .collect();
    kept.sort();
    kept
}

fn mined(edges: &Edges, kind: PatternKind, min_count: u32) -> Vec<Substructure> {
    let rules = ScanRules { kind, supports: vec![(0.0, min_count)], target: 1 << 30, limit: 1 << 30 };
    let mut found = scan(edges, &rules, "", &mut Stages::detached(0)).unwrap().kept.unwrap_or_default().1;
    found.sort();
    found
}

/// With a deadline that has passed, so that it pauses whenever it can. Also gives the number of pauses.
fn mined_without_links(edges: &Edges, kind: PatternKind, min_count: u32) -> (Vec<Substructure>, usize) {
    let (graph, mut found, mut pauses) = (Graph::new(edges, None), Vec::new(), 0);
    let order = graph.starting_order(min_count);
    let search = Search::new(&graph, kind, min_count, &order, 0, Instant::now());
    let mut pending: Vec<_> = order.iter().map(|&start| Remainder { start, path: Vec::new() }).collect();
    while let Some((more, left)) = pending.pop().map(|remainder| search.advance(remainder)) {
        pauses += usize::from(left.is_some());
        found.extend(more);
        pending.extend(left);
    }
    found.sort();
    (found, pauses)
}

#[test]
fn a_search_that_pauses_finds_the_same() {
    let edges = Edges::random(1, 8, 2, 300, 0.2);
    for kind in KINDS {
        let (found, pauses) = mined_without_links(&edges, kind, 80);
        assert!(pauses > 20 && found == mined(&edges, kind, 80), "{kind:?}, {pauses} pauses");
    }
}

#[test]
fn counts_are_exact_ceilings() {
    for (percent, frames) in
        (1..=100).flat_map(|percent| [100, 4521, 45_201, 450_000].map(|frames| (percent, frames)))
    {
        assert_eq!(
            min_count(percent as f64 / 100.0, frames) as usize,
            usize::div_ceil(percent * frames, 100)
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn all_four_kinds_equal_brute_force(
        seed: u64,
        atoms in 3..7u32,
        bins in 2..5usize,
        frames in prop_oneof![8..80usize, 500..700usize],
        noise in prop::sample::select(vec![0.0, 0.02, 0.1, 0.4]),
        share in 0.25..1.0f64,
    ) {
        let edges = Edges::random(seed, atoms, bins, frames, noise);
        let min_count = (share * frames as f64 / bins as f64).ceil() as u32;
        for kind in KINDS {
            let expected = brute_force(&edges, kind, min_count);
            prop_assert_eq!(&mined(&edges, kind, min_count), &expected, "{:?}", kind);
            prop_assert_eq!(&mined_without_links(&edges, kind, min_count).0, &expected, "{:?}", kind);
        }
    }
}

#[test]
fn a_rigid_block_of_many_edges_is_one_quick_step() {
    // Each pair leaves the block's bin in one frame of its own, so closure alone would visit 2¹⁰⁵ sets.
    let pairs: Vec<[u32; 2]> = (0..15).flat_map(|i| (0..i).map(move |j| [i, j])).collect();
    let mut occurrence = BitMatrix::zeros(2 * pairs.len(), 8);
    for (pair, frame) in (0..pairs.len()).flat_map(|pair| (0..512).map(move |frame| (pair, frame))) {
        occurrence.row_mut(2 * pair + usize::from(frame == pair || frame >= 500))[frame / 64] |=
            1 << (frame % 64);
    }
    let edges = Edges::new(pairs, 2, 512, occurrence, Kernel::fastest());
    let block = Substructure { edges: (0..105).map(|pair| 2 * pair).collect(), support: 395 };
    for kind in &KINDS[..2] {
        assert_eq!(mined(&edges, *kind, 300), std::slice::from_ref(&block));
    }
}

#[test]
fn links_are_counted_as_deep_as_the_budget_allows() {
    let edges = Edges::random(3, 36, 3, 200, 0.3);
    let thresholds = [55, 50, 45, 40, 30];
    let sets = (0..edges.len() as u32).flat_map(|a| (0..a).map(move |b| [a, b]));
    let supports: Vec<u32> = sets.map(|set| support(&edges, &set)).collect();
    let expected =
        thresholds.map(|threshold| supports.iter().filter(|&&support| support >= threshold).count() as u64);
    let links = |budget: u64, room: u64| {
        let query =
            LinkQuery { thresholds: &thresholds, required: 2, budget: budget as usize, room: room as usize };
        let links =
            Stages::detached(0).run("links", &(), |stage| count_links(&edges, None, &query, stage)).unwrap();
        (links.counts, links.list.map(|links| links.len() as u64))
    };
    assert_eq!(links(expected[3], expected[3]), (expected[..4].to_vec(), Some(expected[3])));
    assert_eq!(links(expected[3] - 1, expected[3]), (expected[..3].to_vec(), Some(expected[2])));
    assert_eq!(links(0, expected[1] - 1), (expected[..2].to_vec(), None));
}

#[test]
fn shifting_destroys_co_occurrence_and_keeps_each_edge() {
    let edges = Edges::random(5, 12, 2, 3000, 0.1);
    assert!(edges.occurrence.all_rows().iter().all(|row| ones(row).count() > 1300));
    let chance = |stage: &mut crate::store::Stage| count_chance_links(&edges, &[1100, 600], 0, stage);
    // Independent edges share a quarter of the frames, 750, and those of one hidden series about 1,350.
    let counts = Stages::detached(0).run("control", &(), chance).unwrap();
    assert!(counts[0] <= 4, "{counts:?}");
    assert!(counts[1].abs_diff(4 * 66 * 65 / 2) <= 4, "{counts:?}");
    assert!(!mined(&edges, KINDS[0], 1300).is_empty());
}

//! The depth-first search from one starting edge.
//!
//! A node has a set of edges, the *candidates* that may still join it, and the *excluded* edges, whose sets
//! belong to an earlier branch or an earlier starting edge. Three rules keep the tree small:
//!
//! - closure: a candidate that occurs in all the set's frames joins at once;
//! - if an excluded edge does, nothing below the node is closed or maximal;
//! - look-ahead, for maximal sets: if all the candidates left are frequent together, only their union counts.
//!
//! One tree can take minutes, so a search pauses at its deadline. It goes on later by retracing its path.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::graph::Graph;
use crate::analyses::fsc::Patterns;
use crate::analyses::fsc::edges::{Edges, Substructure};
use crate::numerics::bits::{BitMatrix, and_assign, and_into};

/// With fewer candidates, packing the rows into the starting edge's frames costs more than it saves.
const PROJECT_FROM: usize = 12;
/// Excluded edges are tried this many at a time, since one may settle the matter.
const BATCH: usize = 8;
/// The branches between two looks at the clock.
const BRANCHES_A_LOOK: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct PatternKind {
    pub patterns: Patterns,
    pub connected: bool,
}

/// What is left of the search from one starting edge.
#[derive(Clone, Serialize, Deserialize)]
pub struct Remainder {
    pub start: u32,
    /// The branch to take at each node on the way to where it paused, deepest first. Empty at the outset.
    pub path: Vec<usize>,
}

/// What the searches from all starting edges share at one support, until they pause.
pub struct Search<'a> {
    graph: &'a Graph<'a>,
    kind: PatternKind,
    min_count: u32,
    /// Each edge's place in the starting order.
    places: Vec<u32>,
    deadline: Instant,
    /// They also pause once this rank has found more than `allowed` substructures.
    allowed: usize,
    found: AtomicUsize,
}

/// Partners of the starting edge that occur in the same frames of it, and so always go together.
struct Item<'a> {
    row: &'a [u64],
    edges: Vec<u32>,
    is_earlier: bool,
}

impl<'a> Search<'a> {
    pub fn new(
        graph: &'a Graph,
        kind: PatternKind,
        min_count: u32,
        order: &[u32],
        allowed: usize,
        deadline: Instant,
    ) -> Self {
        let mut places = vec![0; graph.edges.len()];
        (0..).zip(order).for_each(|(place, &edge)| places[edge as usize] = place);
        Self { graph, kind, min_count, places, deadline, allowed, found: AtomicUsize::new(0) }
    }

    pub fn must_pause(&self, deadline: Instant) -> bool {
        self.found.load(Ordering::Relaxed) > self.allowed || Instant::now() > deadline
    }

    /// More of the substructures whose first edge in the starting order is `start`, and what is then left.
    pub fn advance(&self, Remainder { start, path }: Remainder) -> (Vec<Substructure>, Option<Remainder>) {
        let (edges, began) = (self.graph.edges, Instant::now());
        let partners = self.graph.partners(start, self.min_count);
        let is_earlier = |edge: u32| self.places[edge as usize] < self.places[start as usize];
        let later = partners.iter().filter(|&&(_, edge)| !is_earlier(edge)).count();
        let support = edges.supports[start as usize];
        let is_covered = || partners.iter().any(|&(shared, edge)| shared.0 == support && is_earlier(edge));
        if later == 0 || (!self.kind.connected && is_covered()) {
            return (Vec::new(), None);
        }

        let partners: Vec<u32> = partners.iter().map(|&(_, edge)| edge).collect();
        let mut rows: Vec<&[u64]> = [start].iter().chain(&partners).map(|&edge| edges.row(edge)).collect();
        let mut projected = BitMatrix::default();
        let projects = later >= PROJECT_FROM;
        if projects {
            projected.reshape(rows.len(), BitMatrix::width_for(support as usize));
            for (place, row) in rows.iter().enumerate() {
                edges.kernel.project(projected.row_mut(place), row, rows[0]);
            }
            rows = projected.all_rows();
        }

        let (mut items, mut by_row) =
            (Vec::<Item>::new(), HashMap::with_hasher(xxhash_rust::xxh3::Xxh3DefaultBuilder));
        for (&edge, &row) in partners.iter().zip(&rows[1..]) {
            // In a connected search, edges that occur together may still join at different times.
            let merges = projects && !self.kind.connected;
            let place = if merges { *by_row.entry(row).or_insert(items.len()) } else { items.len() };
            if place == items.len() {
                items.push(Item { row, edges: Vec::new(), is_earlier: false });
            }
            items[place].edges.push(edge);
            items[place].is_earlier |= is_earlier(edge);
        }
        let (excluded, candidates): (Vec<_>, Vec<_>) =
            (0..items.len()).rev().partition(|&item| items[item].is_earlier);

        let atoms =
            if self.kind.connected { edges.pairs.last().map_or(0, |&[i, _]| i as usize + 1) } else { 0 };
        let mut traversal = Traversal {
            search: self,
            edges,
            items: &items,
            set: Vec::new(),
            uses: vec![0; atoms],
            spare: Vec::new(),
            found: Vec::new(),
            path,
            branches: 0,
            // At least as long as it took to prepare, which has to be done again after a pause.
            deadline: self.deadline.max(Instant::now() + began.elapsed()),
        };
        traversal.add_edge(start);
        traversal.visit(rows[0], support, &candidates, &excluded);
        (traversal.found, (!traversal.path.is_empty()).then_some(Remainder { start, path: traversal.path }))
    }
}

struct Traversal<'a> {
    search: &'a Search<'a>,
    edges: &'a Edges,
    items: &'a [Item<'a>],
    set: Vec<u32>,
    /// In a connected search, how many of the set's edges end at each atom.
    uses: Vec<u32>,
    /// Rows for reuse.
    spare: Vec<BitMatrix>,
    found: Vec<Substructure>,
    /// Used up on the way down to where the search had paused, and made anew on the way up from a pause.
    path: Vec<usize>,
    branches: usize,
    deadline: Instant,
}

impl Traversal<'_> {
    fn add_edge(&mut self, edge: u32) {
        self.set.push(edge);
        if self.search.kind.connected {
            self.edges.pair(edge).into_iter().for_each(|atom| self.uses[atom as usize] += 1);
        }
    }

    fn add(&mut self, item: usize) {
        self.items[item].edges.iter().for_each(|&edge| self.add_edge(edge));
    }

    fn shrink_to(&mut self, len: usize) {
        if self.search.kind.connected {
            self.set[len..]
                .iter()
                .flat_map(|&edge| self.edges.pair(edge))
                .for_each(|atom| self.uses[atom as usize] -= 1);
        }
        self.set.truncate(len);
    }

    /// Whether the item may join the set as it is now.
    fn touches(&self, item: usize) -> bool {
        !self.search.kind.connected
            || self.edges.pair(self.items[item].edges[0]).iter().any(|&atom| self.uses[atom as usize] > 0)
    }

    /// Up to [`BATCH`] items, each with its count in `frames`.
    fn counted<'i>(
        &self,
        frames: &[u64],
        batch: &'i [usize],
    ) -> impl Iterator<Item = (u32, usize)> + use<'i> {
        let (mut rows, mut counts) = ([frames; BATCH], [0; BATCH]);
        rows.iter_mut().zip(batch).for_each(|(row, &item)| *row = self.items[item].row);
        self.edges.kernel.count_into(&[frames], &rows[..batch.len()], &mut counts);
        counts.into_iter().zip(batch.iter().copied())
    }

    fn frequent(&self, frames: &[u64], items: &[usize]) -> impl Iterator<Item = (u32, usize)> {
        let counts = items.rchunks(BATCH).flat_map(move |batch| self.counted(frames, batch));
        counts.filter(|&(count, _)| count >= self.search.min_count)
    }

    /// Keeps the set, which no candidate extends, unless an excluded edge does.
    fn conclude(&mut self, frames: &[u64], support: u32, excluded: &[usize]) {
        let needed = if self.search.kind.patterns == Patterns::Closed { support } else { 0 };
        if !self.frequent(frames, excluded).any(|(count, item)| count >= needed && self.touches(item)) {
            self.keep(support);
        }
    }

    fn keep(&mut self, support: u32) {
        if self.set.len() >= 2 {
            let mut edges = self.set.clone();
            edges.sort_unstable();
            self.found.push(Substructure { edges, support });
            self.search.found.fetch_add(1, Ordering::Relaxed);
        }
    }

    /// The set occurs in `frames`. The two lists are its parent's, and are sifted here. Leaves the set larger.
    fn visit(&mut self, frames: &[u64], support: u32, candidates: &[usize], excluded: &[usize]) {
        let mut candidates: Vec<(u32, usize)> = self.frequent(frames, candidates).collect();
        loop {
            let before = candidates.len();
            candidates.retain(|&(count, item)| {
                let joins = count == support && self.touches(item);
                joins.then(|| self.add(item)).is_none()
            });
            if candidates.len() == before || !self.search.kind.connected {
                break;
            }
        }
        let branches = candidates.iter().filter(|&&(_, item)| self.touches(item)).count();
        if branches == 0 {
            return self.conclude(frames, support, excluded);
        }

        // The excluded items, then the candidates: a branch excludes those before it and keeps those after.
        let mut line = Vec::new();
        for (count, item) in self.frequent(frames, excluded) {
            if count == support && self.touches(item) {
                return;
            }
            line.push(item);
        }
        let resumed = self.path.pop();
        if self.search.kind.patterns == Patterns::Closed && resumed.is_none() {
            self.keep(support);
        }
        // Rare candidates first: their branches are short, and what is left is more often frequent together.
        candidates.sort_unstable_by_key(|&(count, item)| (!self.touches(item), count, item));
        let first = line.len();
        line.extend(candidates.iter().map(|&(_, item)| item));

        let mut scratch = self.spare.pop().unwrap_or_else(|| BitMatrix::zeros(1, frames.len()));
        let (narrowed, size) = (scratch.row_mut(0), self.set.len());
        for (branch, &(count, item)) in candidates[..branches].iter().enumerate().skip(resumed.unwrap_or(0)) {
            let (excluded, rest) = line.split_at(first + branch);
            // Only new branches count, so that a search always gets further.
            self.branches += usize::from(self.path.is_empty());
            let pauses = self.branches % BRANCHES_A_LOOK == BRANCHES_A_LOOK - 1
                && self.search.must_pause(self.deadline);
            if !pauses {
                if self.look_ahead(frames, rest, excluded, narrowed) {
                    break;
                }
                self.shrink_to(size);
                and_into(narrowed, frames, self.items[item].row);
                self.add(item);
                self.visit(narrowed, count, &rest[1..], excluded);
                self.shrink_to(size);
            }
            if pauses || !self.path.is_empty() {
                self.path.push(branch);
                break;
            }
        }
        self.spare.push(scratch);
    }

    /// Adds every candidate that can be reached. If the set is then still frequent, concludes it and says so.
    fn look_ahead(
        &mut self,
        frames: &[u64],
        candidates: &[usize],
        excluded: &[usize],
        narrowed: &mut [u64],
    ) -> bool {
        if self.search.kind.patterns == Patterns::Closed || candidates.len() == 1 {
            return false;
        }
        and_into(narrowed, frames, self.items[candidates[0]].row);
        self.add(candidates[0]);
        let (mut waiting, mut passed_over) = (&candidates[1..], Vec::new());
        let mut retried;
        loop {
            for &item in waiting {
                if !self.touches(item) {
                    passed_over.push(item);
                } else if self.edges.kernel.count(narrowed, self.items[item].row) < self.search.min_count {
                    return false;
                } else {
                    and_assign(narrowed, self.items[item].row);
                    self.add(item);
                }
            }
            if passed_over.len() == waiting.len() {
                break;
            }
            retried = std::mem::take(&mut passed_over);
            waiting = &retried;
        }
        self.conclude(narrowed, self.edges.kernel.count(narrowed, narrowed), excluded);
        true
    }
}

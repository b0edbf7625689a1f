//! Counting the frames that every two edges share: as they are, and shifted against each other as the control.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use multiversion::multiversion;
use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::analyses::fsc::edges::Edges;
use crate::error::Result;
use crate::numerics::bits::{BitMatrix, PANEL_ROWS, Panel, rotate_into};
use crate::numerics::random::stream;
use crate::parallel::blocks;
use crate::store::Stage;

/// A link in the list, in the graph (twice) and in a checkpoint.
pub const LINK_BYTES: usize = 40;
/// So many links are kept whatever `--memory` says.
pub const FEWEST_LINKS: usize = 200_000;
/// A panel stays in the second-level cache while the other pairs stream past it.
const PANEL_BYTES: usize = 384 << 10;
const PAIRS_A_TILE: usize = 512;

/// Two edges that are frequent together.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Link {
    pub edges: [u32; 2],
    pub support: u32,
}

#[derive(Serialize, Deserialize)]
pub struct Links {
    /// The number of links at each of the leading thresholds.
    pub counts: Vec<u64>,
    /// Those at the last of these thresholds, unless they were too many to keep.
    pub list: Option<Vec<Link>>,
}

/// What to count. The count covers `required` thresholds, and more for as long as the links fit `budget`.
pub struct LinkQuery<'a> {
    /// Descending.
    pub thresholds: &'a [u32],
    pub required: usize,
    pub budget: usize,
    /// The most links to keep.
    pub room: usize,
}

impl LinkQuery<'_> {
    fn depth(&self, counts: impl Iterator<Item = u64>) -> usize {
        counts.take_while(|&count| count <= self.budget as u64).count().max(self.required)
    }

    /// Links only ever grow in number, so the outcome does not depend on the order of the merges.
    fn merge(&self, a: Links, b: Links) -> Links {
        let counts = a.counts.iter().zip(b.counts).map(|(a, b)| a + b).collect();
        self.trim(Links { counts, list: a.list.zip(b.list).map(|(a, b)| [a, b].concat()) })
    }

    fn trim(&self, mut found: Links) -> Links {
        found.counts.truncate(self.depth(found.counts.iter().copied()));
        let (floor, count) = (self.thresholds[found.counts.len() - 1], found.counts[found.counts.len() - 1]);
        found.list.take_if(|_| count > self.room as u64);
        found.list.iter_mut().for_each(|links| links.retain(|link| link.support >= floor));
        found
    }
}

/// Collective. The number of links at each threshold once every pair is shifted in time by its own offset.
pub fn count_chance_links(
    edges: &Edges,
    thresholds: &[u32],
    seed: u64,
    stage: &mut Stage,
) -> Result<Vec<u64>> {
    let mut random = stream(seed, "fsc shifts", &[]);
    let offsets: Vec<usize> = edges.pairs.iter().map(|_| random.random_range(0..edges.frames)).collect();
    let query = LinkQuery { thresholds, required: thresholds.len(), budget: 0, room: 0 };
    Ok(count_links(edges, Some(&offsets), &query, stage)?.counts)
}

/// Collective. The links, after each pair has been shifted by its offset, if there are any.
pub fn count_links(
    edges: &Edges,
    offsets: Option<&[usize]>,
    query: &LinkQuery,
    stage: &mut Stage,
) -> Result<Links> {
    // A panel is also counted against its own pairs, half of it in vain, so it is a small part of them all.
    let in_cache = PANEL_BYTES / (8 * PANEL_ROWS * (edges.bins - 1) * edges.width());
    let octets = in_cache.min(edges.pairs.len() / (32 * PANEL_ROWS)).clamp(1, 32);
    let tiles: Vec<[Range<usize>; 2]> = blocks(edges.pairs.len(), octets * PANEL_ROWS)
        .into_iter()
        .flat_map(|panel| {
            // Of even size, so that the ranks' shares cost the same.
            let size = panel.end.div_ceil(panel.end.div_ceil(PAIRS_A_TILE));
            blocks(panel.end, size).into_iter().map(move |others| [panel.clone(), others])
        })
        .collect();
    // What this rank has seen so far tells it which thresholds are already out of reach.
    let seen: Vec<AtomicU64> = query.thresholds.iter().map(|_| AtomicU64::new(0)).collect();
    let count_one = |tile: usize| {
        let depth = query.depth(seen.iter().map(|count| count.load(Ordering::Relaxed)));
        let thresholds = &query.thresholds[..depth];
        let (mut counts, mut links) = (vec![0; depth], Vec::new());
        find_links(edges, offsets, tiles[tile].clone(), thresholds[depth - 1], &mut |link| {
            counts[thresholds.partition_point(|&threshold| threshold > link.support)] += 1;
            if links.len() <= query.room.max(query.budget) || depth > query.required {
                links.push(link);
            }
        });
        (1..depth).for_each(|level| counts[level] += counts[level - 1]);
        seen.iter().zip(&counts).for_each(|(seen, &count)| _ = seen.fetch_add(count, Ordering::Relaxed));
        Ok(query.trim(Links { counts, list: Some(links) }))
    };
    stage.reduce(tiles.len(), count_one, |a, b| query.merge(a, b))
}

/// The rows of all of a pair's bins but the last. Shifted rows are made here, so no copy of all is needed.
fn rows_of<'a>(
    edges: &'a Edges,
    offsets: Option<&[usize]>,
    pair: usize,
    scratch: &'a mut BitMatrix,
) -> Vec<&'a [u64]> {
    let rows = (0..edges.bins - 1).map(|bin| edges.occurrence.row(pair * edges.bins + bin));
    let Some(offset) = offsets.map(|offsets| offsets[pair]) else { return rows.collect() };
    rows.enumerate().for_each(|(bin, row)| rotate_into(scratch.row_mut(bin), row, edges.frames, offset));
    scratch.all_rows()
}

/// Finds the links of at least `floor` frames between the pairs of `in_panel` and earlier ones of `others`.
fn find_links(
    edges: &Edges,
    offsets: Option<&[usize]>,
    [in_panel, others]: [Range<usize>; 2],
    floor: u32,
    found: &mut dyn FnMut(Link),
) {
    let (bins, lanes) = (edges.bins, in_panel.len().next_multiple_of(PANEL_ROWS));
    let mut scratch = BitMatrix::zeros(bins - 1, edges.width());
    let mut panel = Panel::zeros((bins - 1) * lanes / PANEL_ROWS, edges.frames.div_ceil(64));
    let mut table = ContingencyTables::new(bins, lanes);
    for (lane, pair) in in_panel.clone().enumerate() {
        for (bin, row) in rows_of(edges, offsets, pair, &mut scratch).into_iter().enumerate() {
            panel.set_row(bin * lanes + lane, row);
        }
        (0..bins).for_each(|bin| table.supports[bin * lanes + lane] = edges.supports[pair * bins + bin]);
    }
    for other in others {
        edges.kernel.count_panel(&rows_of(edges, offsets, other, &mut scratch), &panel, &mut table.counted);
        if complete(&mut table, &edges.supports[other * bins..][..bins]) < floor {
            continue;
        }
        let later = in_panel.clone().enumerate().filter(|&(_, pair)| pair > other);
        for (lane, pair) in later.filter(|&(lane, _)| table.peaks[lane] >= floor) {
            for (a, b) in (0..bins).flat_map(|a| (0..bins).map(move |b| (a, b))) {
                let support = table.joint(a, b, lane);
                if support >= floor {
                    found(Link { edges: [(other * bins + a) as u32, (pair * bins + b) as u32], support });
                }
            }
        }
    }
}

/// The joint counts of one pair's bins (a) with the bins (b) of each pair in a panel (lane).
///
/// A pair is always in exactly one bin, so the last row and column follow from the others and the supports:
/// with five bins, only 16 of the 25 counts need counting.
struct ContingencyTables {
    bins: usize,
    lanes: usize,
    /// By a, b and lane, without the last a and the last b.
    counted: Vec<u32>,
    /// By a and lane, for the last b and all a but the last.
    last_column: Vec<u32>,
    /// By b and lane, for the last a.
    last_row: Vec<u32>,
    /// Of the panel's edges, by b and lane.
    supports: Vec<u32>,
    /// Each lane's largest count.
    peaks: Vec<u32>,
}

impl ContingencyTables {
    fn new(bins: usize, lanes: usize) -> Self {
        let [counted, last_column, last_row, supports, peaks] =
            [(bins - 1) * (bins - 1), bins - 1, bins, bins, 1].map(|len| vec![0; len * lanes]);
        Self { bins, lanes, counted, last_column, last_row, supports, peaks }
    }

    fn joint(&self, a: usize, b: usize, lane: usize) -> u32 {
        let last = self.bins - 1;
        match (a == last, b == last) {
            (true, _) => self.last_row[b * self.lanes + lane],
            (false, true) => self.last_column[a * self.lanes + lane],
            (false, false) => self.counted[(a * last + b) * self.lanes + lane],
        }
    }
}

/// Fills in the table from its counted part and the supports of the bins a. Returns its largest count.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn complete(table: &mut ContingencyTables, supports: &[u32]) -> u32 {
    let ContingencyTables { bins, lanes, counted, last_column, last_row, peaks, .. } = table;
    let (last, lanes) = (*bins - 1, *lanes);
    last_row.copy_from_slice(&table.supports);
    peaks.fill(0);
    let (row, corner) = last_row.split_at_mut(last * lanes);
    for ((counts, column), &support) in
        counted.chunks(last * lanes).zip(last_column.chunks_mut(lanes)).zip(supports)
    {
        column.fill(support);
        for (counts, row) in counts.chunks(lanes).zip(row.chunks_mut(lanes)) {
            for (((&count, row), column), peak) in counts.iter().zip(row).zip(&mut *column).zip(&mut *peaks) {
                (*row, *column, *peak) = (*row - count, *column - count, count.max(*peak));
            }
        }
        for ((&count, corner), peak) in column.iter().zip(&mut *corner).zip(&mut *peaks) {
            // Lanes past the panel's last pair go below zero; nothing reads them.
            (*corner, *peak) = (corner.saturating_sub(count), count.max(*peak));
        }
    }
    for row in last_row.chunks(lanes) {
        peaks.iter_mut().zip(row).for_each(|(peak, &count)| *peak = count.max(*peak));
    }
    peaks.iter().copied().fold(0, u32::max)
}

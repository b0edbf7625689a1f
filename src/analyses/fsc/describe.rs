//! Step 6: when each cluster is present, and which edges and pairs make it up.

use std::collections::BTreeMap;
use std::ops::Range;

use ndarray::{Array2, ArrayView1, Axis};
use serde::{Deserialize, Serialize};

use super::edges::{Edges, Substructure};
use crate::error::Result;
use crate::numerics::bits::{BitMatrix, LINE, Tally, or_assign};
use crate::parallel::blocks;
use crate::store::Stage;

/// The words of frames in one piece of work.
const WORDS: usize = 4 * LINE;

/// The sizes and importances, as sums, as results and in a checkpoint, and each thread's edges in a piece.
pub fn bytes(clusters: usize, edges: usize, frames: usize) -> usize {
    size_of::<u64>() * (3 * clusters * (frames + 2 * edges) + rayon::current_num_threads() * edges * WORDS)
}

#[derive(Serialize, Deserialize)]
pub struct Description {
    /// Clusters × frames: the summed edge counts of the cluster's substructures that occur in the frame.
    pub dynamic_size: Array2<u64>,
    /// Clusters × edges.
    pub edge_importance: Array2<f64>,
    /// Clusters × pairs.
    pub pair_importance: Array2<f64>,
    /// Clusters × atoms: the summed importance of each atom's pairs.
    pub atom_importance: Array2<f64>,
    /// For each cluster, the first frame of its largest dynamic size.
    pub representative_frames: Vec<usize>,
}

/// One cluster's substructures, and the edges that they use.
#[derive(Clone, Default)]
struct Cluster<'a> {
    substructures: Vec<&'a Substructure>,
    /// For each used edge, its place among them.
    places: BTreeMap<u32, usize>,
    /// Those places, for the edges of one substructure after another.
    uses: Vec<u32>,
}

impl<'a> Cluster<'a> {
    fn add(&mut self, substructure: &'a Substructure) {
        self.substructures.push(substructure);
        for &edge in &substructure.edges {
            let next = self.places.len();
            self.uses.push(*self.places.entry(edge).or_insert(next) as u32);
        }
    }

    /// In some frames: the dynamic sizes, and for each used edge their sum over the frames that contain it.
    fn sums(&self, edges: &Edges, words: Range<usize>) -> (Vec<u64>, Vec<u64>) {
        let (mut sizes, mut vector) = (Tally::new(words.len()), vec![0; words.len()]);
        let mut contained = BitMatrix::zeros(self.places.len(), words.len());
        let mut uses = self.uses.iter();
        for substructure in &self.substructures {
            substructure.occurrence_into(&edges.occurrence, words.clone(), &mut vector);
            sizes.add(&vector, substructure.edges.len() as u64);
            uses.by_ref()
                .take(substructure.edges.len())
                .for_each(|&place| or_assign(contained.row_mut(place as usize), &vector));
        }
        (sizes.counts(), sizes.products(edges.kernel, &contained.all_rows()))
    }
}

/// Collective. `members` gives each substructure's cluster.
pub fn describe(
    edges: &Edges,
    substructures: &[Substructure],
    members: &[usize],
    atoms: usize,
    stage: &mut Stage,
) -> Result<Description> {
    let count = members.iter().max().map_or(0, |last| last + 1);
    let mut clusters = vec![Cluster::default(); count];
    substructures.iter().zip(members).for_each(|(substructure, &member)| clusters[member].add(substructure));
    let pieces = blocks(edges.width(), WORDS);
    let sums = stage.reduce(
        pieces.len(),
        |piece| {
            Ok(clusters.iter().map(|cluster| cluster.sums(edges, pieces[piece].clone())).collect::<Vec<_>>())
        },
        |mut earlier, later| {
            for ((sizes, weights), (later_sizes, later_weights)) in earlier.iter_mut().zip(later) {
                sizes.extend(later_sizes);
                weights.iter_mut().zip(later_weights).for_each(|(weight, later)| *weight += later);
            }
            earlier
        },
    )?;

    let dynamic_size =
        Array2::from_shape_fn((count, edges.frames), |(cluster, frame)| sums[cluster].0[frame]);
    let totals = dynamic_size.sum_axis(Axis(1));
    // A pair's edges never occur together, so the frames that contain it are the sum of theirs.
    let (mut by_edge, mut by_pair) =
        (Array2::zeros((count, edges.len())), Array2::zeros((count, edges.pairs.len())));
    for (cluster, (Cluster { places, .. }, (_, weights))) in clusters.iter().zip(&sums).enumerate() {
        for (&edge, &place) in places {
            by_edge[(cluster, edge as usize)] = weights[place];
            by_pair[(cluster, edge as usize / edges.bins)] += weights[place];
        }
    }
    let mean =
        |sums: Array2<u64>| Array2::from_shape_fn(sums.dim(), |at| sums[at] as f64 / totals[at.0] as f64);
    let (edge_importance, pair_importance) = (mean(by_edge), mean(by_pair));
    let mut atom_importance = Array2::zeros((count, atoms));
    for ((cluster, pair), value) in pair_importance.indexed_iter() {
        edges.pairs[pair].into_iter().for_each(|atom| atom_importance[(cluster, atom as usize)] += value);
    }
    let first_peak = |sizes: ArrayView1<u64>| (0..sizes.len()).rev().max_by_key(|&frame| sizes[frame]);
    let representative_frames = dynamic_size.outer_iter().filter_map(first_peak).collect();
    Ok(Description { dynamic_size, edge_importance, pair_importance, atom_importance, representative_frames })
}

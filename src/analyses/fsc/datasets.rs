//! The datasets and tables of `/fsc`.

use ndarray::{Array2, ArrayView1, Axis};

use super::Model;
use super::edges::offsets;
use super::findings::summaries;
use crate::error::Result;
use crate::parallel::blocks;
use crate::store::{Origin, Results, datasets};

/// The edge bits are copied in pieces of about this many bytes.
const PIECE_BYTES: usize = 1 << 20;

datasets! {
    DATASETS:
    /// Indices into the selection, the larger first.
    PAIRS = array("pairs", "P × 2", "");
    /// The borders between a pair's bins.
    CUTS = array("cuts", "P × (bins − 1)", "Å");
    /// The frames in which each edge occurs, as bytes: frame t is bit t mod 8 of byte t div 8.
    EDGE_OCCURRENCE = array("edge_occurrence", "P·bins × ⌈T/8⌉", "");
    /// Where each substructure's edges begin. Substructures are sorted by their edges.
    EDGE_STARTS = array("substructures/indptr", "S + 1", "");
    /// Ascending within a substructure.
    EDGES = array("substructures/edges", "edges of all", "");
    /// How often each substructure occurs.
    SUPPORTS = array("substructures/support", "S", "frames");
    /// With `--save-occurrence`: where each substructure's frames begin.
    OCCURRENCE_STARTS = array("occurrence/indptr", "S + 1", "");
    /// With `--save-occurrence`: those frames.
    OCCURRENCE = array("occurrence/indices", "summed support", "");
    /// Each support that was tried, descending.
    SCAN_SUPPORT = array("support_scan/support", "steps", "");
    /// Its count, or −1 if it was given up for too many or for its chance share.
    SCAN_COUNT = array("support_scan/substructures", "steps", "");
    /// Its chance share.
    SCAN_CHANCE = array("support_scan/chance_share", "steps", "");
    /// The substructures that k-means++ chose.
    SEEDS = array("kmeans/seeds", "seeds", "");
    /// Each substructure's centroid.
    LABELS = array("kmeans/labels", "S", "");
    /// Pearson's, over the frames.
    CORRELATION = array("centroid_correlation", "k × k", "");
    /// Ward's tree, as SciPy lays it out.
    LINKAGE = array("linkage", "(k − 1) × 4", "");
    /// Each centroid's cluster.
    CENTROID_CLUSTER = array("centroid_cluster", "k", "");
    /// Each substructure's cluster.
    CLUSTER = array("cluster", "S", "");
    /// The summed edge counts of the cluster's substructures that occur in the frame.
    DYNAMIC_SIZE = array("dynamic_size", "C × T", "edges");
    /// The share of the frames, weighted by size, in which the cluster holds the edge: from 0 to 1.
    EDGE_IMPORTANCE = array("edge_importance", "C × P·bins", "");
    /// The same for any of a pair's edges: from 0 to 1.
    PAIR_IMPORTANCE = array("pair_importance", "C × P", "");
    /// The summed importance of each selected atom's pairs.
    ATOM_IMPORTANCE = array("residue_importance", "C × N", "");
    /// The first frame of the largest size, counted through all runs, after striding.
    REPRESENTATIVE_FRAME = array("representative_frame", "C", "");
    /// Those frames, with all atoms of the selected residues.
    REPRESENTATIVES = structures("representatives");
    /// Where the selected atoms are among them.
    REPRESENTATIVE_ATOMS = array("representative_atoms", "N", "");
    /// The share of frames whose spline crosses the voxel.
    REFERENCE_DENSITY = array("density/reference", "C × x × y × z", "");
    /// The same, weighted by size⁴.
    WEIGHTED_DENSITY = array("density/weighted", "C × x × y × z", "");
    /// The centre of the first voxel, in the representative's coordinates.
    DENSITY_ORIGIN = array("density/origin", "C × 3", "Å");
    /// The side of a voxel.
    DENSITY_SPACING = attribute("density/spacing", "Å");
    /// The share of the frames in which a substructure must occur.
    SUPPORT = attribute("support", "");
    /// That share as a count, rounded up.
    MIN_COUNT = attribute("min_count", "frames");
    /// The frequent two-edge sets once every pair is shifted in time, relative to their real number.
    CHANCE_SHARE = attribute("chance_share", "");
    /// The bins of each pair.
    BINS = attribute("bins", "");
    /// The most substructures that `--support auto` keeps.
    TARGET = attribute("target", "");
    /// Lloyd's iterations.
    ITERATIONS = attribute("kmeans/iterations", "");
    /// Each cluster's substructures, representative frame, residues and leading edges, and where that frame is stored.
    CLUSTER_TABLE = table("clusters");
    /// Each selected atom's importance in each cluster.
    IMPORTANCE_TABLE = table("residue_importance");
}

pub fn write(model: &Model, results: &mut Results) -> Result<()> {
    write_substructures(model, results)?;
    write_clusters(model, results)?;
    write_tables(model, results)
}

fn write_substructures(model: &Model, results: &Results) -> Result<()> {
    let Model { params, binning, edges, mined, .. } = model;
    results.set(BINS, edges.bins as i64)?;
    results.put(PAIRS, &Array2::from(edges.pairs.clone()).mapv(i64::from))?;
    let border = |(pair, cut): (usize, usize)| binning.pairs[pair].border(cut);
    results.put(CUTS, &Array2::from_shape_fn((edges.pairs.len(), edges.bins - 1), border))?;
    let row_bytes = edges.frames.div_ceil(8);
    let pieces = blocks(edges.len(), PIECE_BYTES / row_bytes).into_iter();
    let pieces = pieces.map(|rows| Ok(edges.occurrence.bytes(rows, row_bytes)));
    results.put_in_pieces(EDGE_OCCURRENCE, &[edges.len(), row_bytes], pieces)?;

    results.set(MIN_COUNT, i64::from(mined.kept.min_count))?;
    results.set(SUPPORT, mined.kept.support)?;
    results.set(CHANCE_SHARE, mined.kept.chance_share())?;
    results.set(TARGET, params.target as i64)?;
    let (steps, substructures) = (ArrayView1::from(&mined.steps), ArrayView1::from(&mined.substructures));
    results.put(SCAN_SUPPORT, &steps.map(|step| step.support))?;
    results.put(SCAN_COUNT, &steps.map(|step| step.substructures.map_or(-1, |count| count as i64)))?;
    results.put(SCAN_CHANCE, &steps.map(|step| step.chance_share()))?;

    let all_edges = substructures.iter().flat_map(|found| &found.edges).map(|&edge| edge as i32);
    results.put(EDGES, &Vec::from_iter(all_edges))?;
    results.put_indices(EDGE_STARTS, &offsets(substructures.iter().map(|found| found.edges.len())))?;
    results.put(SUPPORTS, &substructures.map(|found| i64::from(found.support)))?;
    let Some(spool) = &model.occurrence else { return Ok(()) };
    results
        .put_indices(OCCURRENCE_STARTS, &offsets(substructures.iter().map(|found| found.support as usize)))?;
    let pieces = spool.pieces().into_iter().map(|rows| Ok(spool.read(rows)?.remove_axis(Axis(1))));
    results.put_in_pieces(OCCURRENCE, &[spool.rows()], pieces)
}

fn write_clusters(model: &Model, results: &Results) -> Result<()> {
    let Model { clustering, description, densities, .. } = model;
    results.put_indices(SEEDS, &clustering.seeds)?;
    results.put_indices(LABELS, &clustering.labels)?;
    results.set(ITERATIONS, clustering.iterations as i64)?;
    results.put(CORRELATION, &clustering.correlation)?;
    results.put(LINKAGE, &Array2::from(clustering.linkage.clone()))?;
    results.put_indices(CENTROID_CLUSTER, &clustering.centroid_cluster)?;
    results.put_indices(CLUSTER, &clustering.members)?;

    results.put(DYNAMIC_SIZE, &description.dynamic_size.mapv(u64::cast_signed))?;
    results.put(EDGE_IMPORTANCE, &description.edge_importance)?;
    results.put(PAIR_IMPORTANCE, &description.pair_importance)?;
    results.put(ATOM_IMPORTANCE, &description.atom_importance)?;
    results.put_indices(REPRESENTATIVE_FRAME, &description.representative_frames)?;
    results.put_structures(REPRESENTATIVES, &model.representatives)?;
    results.put_indices(REPRESENTATIVE_ATOMS, &model.representative_atoms)?;

    results.put(REFERENCE_DENSITY, &densities.reference)?;
    results.put(WEIGHTED_DENSITY, &densities.weighted)?;
    results.put(DENSITY_ORIGIN, &Array2::from(densities.grids.origins.clone()))?;
    results.set(DENSITY_SPACING, densities.grids.spacing)
}

fn write_tables(model: &Model, results: &mut Results) -> Result<()> {
    let header = ["cluster", "substructures", "representative_frame", "residues", "leading_edges"];
    let rows = summaries(model).into_iter().enumerate().map(|(cluster, summary)| {
        let numbers = [cluster, summary.substructures, summary.frame].map(Into::into);
        let words = [summary.residues, summary.leading_edges].map(Into::into);
        [&numbers[..], &words, &model.positions.origin(summary.frame).cells()].concat()
    });
    results.table(CLUSTER_TABLE, &[&header[..], &Origin::COLUMNS].concat(), rows)?;

    let (labels, importance) = (model.topology().atom_labels(&model.atoms), model.atom_importance());
    let clusters = (0..importance.nrows()).map(|cluster| format!("cluster_{cluster}"));
    let rows = labels.into_iter().zip(importance.columns()).map(|(label, values)| {
        [label.into()].into_iter().chain(values.iter().map(|&value| value.into())).collect()
    });
    results.table(IMPORTANCE_TABLE, &Vec::from_iter(["atom".into()].into_iter().chain(clusters)), rows)
}

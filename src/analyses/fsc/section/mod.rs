//! Frequent substructure clustering: what the clusters are, when they occur, and how they were found.

mod clusters;
mod cylinders;
mod shapes;

use ndarray::Array2;

use super::datasets::*;
use super::mining::CHANCE_LIMIT;
use crate::error::Result;
use crate::report::{Axis, Clock, Color, Dendrogram, Figure, HeatMap, Plot, Scale, Section, Trace};
use crate::store::Stored;
use crate::units::{percent, thousands};
use clusters::{Clusters, MOST_SHOWN, title};

/// The cells on a side of a map of pairs.
const MOST_CELLS: usize = 500;

pub fn write(stored: &Stored, section: &mut Section) -> Result<()> {
    let clusters = Clusters::read(stored)?;
    section.paragraph(&format!(
        "The distance of each pair of atoms is sorted into {} equally filled bins, from short to long. A substructure \
         is a local shape: a set of pairs, each in one bin, that holds in at least {} of the frames. Substructures \
         that come and go together form a cluster, however far apart they lie in the molecule.",
        stored.number::<usize>(BINS)?,
        percent(stored.number(SUPPORT)?)
    ));

    if clusters.shown < clusters.atom_importance.nrows() {
        section.paragraph(&format!(
            "Only the first {} clusters have panels of their own below.",
            clusters.shown
        ));
    }
    section.heading("Where the clusters are");
    shapes::write(stored, &clusters, section)?;
    residue_map(&clusters, section)?;
    pair_maps(&clusters, section)?;
    section.heading("When they occur");
    dynamic_sizes(stored, &clusters, section)?;
    tree(stored, section)?;
    support_scan(stored, section)
}

fn residue_map(clusters: &Clusters, section: &mut Section) -> Result<()> {
    let count = clusters.atom_importance.nrows();
    let values = clusters.atom_importance.mapv(|value| if value > 0.0 { value } else { f64::NAN });
    let plot = Plot::new(clusters.atom_axis(), Axis::names("", (0..count).map(title)).reversed());
    section.figure(
        "residue_importance",
        "The clusters along the sequence",
        "A residue's importance is the sum over its pairs. Yellow residues take the largest part in a cluster, and \
         blank ones none. These values are in the B-factor column of each cluster's PDB file.",
        plot.heat_map(HeatMap::new(values, Scale::sequential("Importance"))).height((22.0 * count as f64).clamp(80.0, 440.0)),
    )
}

fn pair_maps(clusters: &Clusters, section: &mut Section) -> Result<()> {
    let atoms = clusters.atom_importance.ncols();
    let (cells, end) = (atoms.min(MOST_CELLS), atoms as f64 - 0.5);
    let greatest = clusters.pair_importance.fold(0.0, |most, &value| value.max(most));
    let panel = |cluster: usize| {
        let mut values = Array2::from_elem((cells, cells), f64::NAN);
        for (pair, &value) in
            clusters.pairs.iter().zip(clusters.pair_importance.row(cluster)).filter(|pair| *pair.1 > 0.0)
        {
            let [i, j] = pair.map(|atom| atom * cells / atoms);
            let kept = value.max(values[[i, j]]);
            (values[[i, j]], values[[j, i]]) = (kept, kept);
        }
        let map = HeatMap::new(values, Scale::sequential("Importance").range(0.0, greatest));
        let plot = Plot::new(clusters.atom_axis(), clusters.atom_axis()).square().title(title(cluster));
        plot.heat_map(map.x_edges(-0.5, end).y_edges(-0.5, end))
    };
    section.figure(
        "pair_importance",
        "The residue pairs that make up each cluster",
        "A pair's importance is the share of the time that it is part of the cluster, with frames weighted by how much \
         of the cluster they hold. Blank pairs never are. Patches far from the diagonal tie together residues that \
         are distant in the sequence. Unlike the 3D view, these maps include pairs at any distance.",
        Figure::grid(3, (0..clusters.shown).map(panel)),
    )
}

fn dynamic_sizes(stored: &Stored, clusters: &Clusters, section: &mut Section) -> Result<()> {
    let (clock, sizes) = (Clock::read(stored)?, stored.matrix(DYNAMIC_SIZE)?);
    let panel = |cluster: usize| {
        let series = Trace::new(clock.times(), sizes.row(cluster)).color(Color::class(cluster));
        clock.plot(Axis::new("Size (pairs)")).area(series).height(72.0).title(title(cluster))
    };
    section.figure(
        "dynamic_size",
        "Dynamic size: how much of each cluster is present",
        "The size in a frame is the number of pairs in each of the cluster's substructures that hold there, summed. \
         Where many frames share a pixel, pale is their highest and solid their mean. Any grey lines divide the runs: \
         a cluster that returns in several runs is better established than one that is seen once.",
        Figure::grid(1, (0..clusters.shown).map(panel)),
    )
}

fn tree(stored: &Stored, section: &mut Section) -> Result<()> {
    const SIDE: f64 = 480.0;
    let (correlation, classes) = (stored.matrix(CORRELATION)?, stored.vector::<usize>(CENTROID_CLUSTER)?);
    if classes.len() < 2 {
        return Ok(());
    }
    let tree = Dendrogram::new(stored.matrix(LINKAGE)?.view())?;
    let order = tree.order();
    let sorted = correlation.select(ndarray::Axis(0), &order).select(ndarray::Axis(1), &order);
    let axes =
        (Axis::hidden("Groups of substructures, in the order of the tree"), Axis::hidden("").reversed());
    let mut map = Plot::new(axes.0, axes.1).height(SIDE).square();
    map = map.heat_map(HeatMap::new(sorted, Scale::diverging("Correlation in time").range(-1.0, 1.0)));
    let mut start = -0.5;
    for block in order.chunk_by(|&a, &b| classes[a] == classes[b]) {
        let (cluster, end) = (classes[block[0]], start + block.len() as f64);
        map = map.outline([start; 2], [end; 2], Color::class(cluster));
        if cluster < MOST_SHOWN {
            map = map.tag([end, (start + end) / 2.0], cluster.to_string(), Color::class(cluster));
        }
        start = end;
    }
    section.figure(
        "tree",
        "Which clusters occur together",
        &format!(
            "Substructures with like time courses were first pooled into {} groups (k-means centroids); each is a leaf \
             of the tree, and a row and column of the map. Red means that two groups occur together, blue that they \
             exclude each other. The numbered squares are the clusters. Red outside the squares shows clusters that \
             tend to coincide.",
            thousands(order.len())
        ),
        Figure::pair(tree.plot("Ward distance", |leaf| Some(classes[leaf])).height(SIDE), map, 0.35),
    )
}

fn support_scan(stored: &Stored, section: &mut Section) -> Result<()> {
    let column = |dataset, factor: f64| -> Result<Vec<f64>> {
        let values = stored.vector::<f64>(dataset)?;
        Ok(values.into_iter().map(|value| if value < 0.0 { f64::NAN } else { factor * value }).collect())
    };
    let (support, counts, chance) =
        (column(SCAN_SUPPORT, 100.0)?, column(SCAN_COUNT, 1.0)?, column(SCAN_CHANCE, 100.0)?);

    let chosen = 100.0 * stored.number::<f64>(SUPPORT)?;
    let plot = |y: Axis, values: &[f64]| {
        let plot = Plot::new(Axis::new("Support (% of frames)"), y).height(200.0);
        plot.line(Trace::new(&support, values).markers()).vertical_marks([chosen], "Support used", Color::Ink)
    };
    let mut counts = plot(Axis::log("Substructures"), &counts);
    if support.len() > 1 {
        counts = counts.horizontal_mark(stored.number(TARGET)?, "Most wanted (--target)", Color::RED);
    }
    let chance = plot(Axis::new("Chance share (%)").starting_at(0.0), &chance);
    let chance = chance.horizontal_mark(100.0 * CHANCE_LIMIT, "Acceptable up to here", Color::RED);
    section.heading("How far to trust them");
    section.figure(
        "support_scan",
        "Substructures and their chance level, against the support",
        "The support is the share of frames in which a substructure must hold. Lowering it admits more substructures \
         (left), but also more coincidences. The chance share (right) is how many two-pair substructures remain when \
         every pair's series is shifted in time at random, relative to the real number. Near zero, what was found is no \
         accident. A step that was given up has no dot at the left.",
        Figure::grid(2, [counts, chance]),
    )
}

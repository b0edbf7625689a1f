//! Frequent substructure clustering: what the clusters are, when they occur, and how they were found.

mod cylinders;
mod shapes;

use ndarray::Array2;

use crate::error::Result;
use crate::molecule::Topology;
use crate::report::{Axis, Clock, Color, Dendrogram, Figure, HeatMap, Plot, Scale, Section, Trace};
use crate::store::Stored;
use crate::units::{percent, thousands};

/// The clusters that get panels of their own.
const MOST_SHOWN: usize = 18;
/// The cells on a side of a map of pairs.
const MOST_CELLS: usize = 500;
/// With several atoms to a residue, up to this many are named on an axis.
const MOST_NAMED_ATOMS: usize = 30;

struct Clusters {
    shown: usize,
    /// Of the selected atoms.
    topology: Topology,
    pairs: Vec<[usize; 2]>,
    pair_importance: Array2<f64>,
    atom_importance: Array2<f64>,
}

impl Clusters {
    fn read(stored: &Stored) -> Result<Self> {
        let pair_importance = stored.matrix("pair_importance")?;
        Ok(Self {
            shown: pair_importance.nrows().min(MOST_SHOWN),
            topology: stored.structures("input/structure")?.topology,
            pairs: stored.vector("pairs")?.as_chunks().0.to_vec(),
            pair_importance,
            atom_importance: stored.matrix("residue_importance")?,
        })
    }

    fn has_one_atom_a_residue(&self) -> bool {
        self.topology.atoms.len() == self.topology.residues.len()
    }

    fn atom_axis(&self) -> Axis {
        let atoms = &self.topology.atoms;
        if self.has_one_atom_a_residue() || atoms.len() > MOST_NAMED_ATOMS {
            return Axis::residues(&self.topology, atoms.iter().map(|atom| atom.residue));
        }
        Axis::names("Atom", self.topology.atom_labels(&Vec::from_iter(0..atoms.len())))
    }
}

fn title(cluster: usize) -> String {
    format!("Cluster {cluster}")
}

pub fn write(stored: &Stored, section: &mut Section) -> Result<()> {
    let (clusters, clock) = (Clusters::read(stored)?, Clock::read(stored)?);
    let sizes = stored.matrix("dynamic_size")?;
    section.paragraph(&format!(
        "The distance of each pair of atoms is sorted into {} equally filled bins, from short to long. A substructure \
         is a local shape: a set of pairs, each in one bin, that holds in at least {} of the frames. Substructures \
         that come and go together form a cluster, however far apart they lie in the molecule.",
        stored.number::<usize>("bins")?,
        percent(stored.number("support")?)
    ));

    if clusters.shown < sizes.nrows() {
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
    dynamic_sizes(&clusters, &clock, &sizes, section)?;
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

fn dynamic_sizes(
    clusters: &Clusters,
    clock: &Clock,
    sizes: &Array2<f64>,
    section: &mut Section,
) -> Result<()> {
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
    let (correlation, classes) =
        (stored.matrix("centroid_correlation")?, stored.vector::<usize>("centroid_cluster")?);
    if classes.len() < 2 {
        return Ok(());
    }
    let tree = Dendrogram::new(stored.matrix("linkage")?.view())?;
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
    let column = |name: &str, factor: f64| -> Result<Vec<f64>> {
        let values = stored.vector::<f64>(&format!("support_scan/{name}"))?;
        Ok(values.into_iter().map(|value| if value < 0.0 { f64::NAN } else { factor * value }).collect())
    };
    let (support, counts, chance) =
        (column("support", 100.0)?, column("substructures", 1.0)?, column("chance_share", 100.0)?);

    let chosen = 100.0 * stored.number::<f64>("support")?;
    let plot = |y: Axis, values: &[f64]| {
        let line = Trace::new(&support, values).markers();
        Plot::new(Axis::new("Support (% of frames)"), y).height(200.0).line(line).vertical_marks(
            [chosen],
            "Support used",
            Color::Ink,
        )
    };
    let mut counts = plot(Axis::log("Substructures"), &counts);
    if support.len() > 1 {
        counts = counts.horizontal_mark(stored.number("target")?, "Most wanted (--target)", Color::RED);
    }
    let chance = plot(Axis::new("Chance share (%)").starting_at(0.0), &chance).horizontal_mark(
        5.0,
        "Acceptable up to here",
        Color::RED,
    );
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

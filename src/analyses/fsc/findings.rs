//! What the clusters cover, in words.

use super::mining::CHANCE_LIMIT;
use super::{Model, Support};
use crate::store::Findings;
use crate::units::{counted, percent, thousands};

/// A cluster is said to cover the fewest residues that carry this share of its importance.
const COVERED_SHARE: f64 = 0.75;

/// It centres on up to three residues, those with at least this share of the largest importance.
const CENTRAL_SHARE: f64 = 0.7;

pub struct ClusterSummary {
    pub substructures: usize,
    pub centre: String,
    pub residues: String,
    pub leading_edges: String,
    /// The representative.
    pub frame: usize,
}

/// The places of `values`, largest first.
fn descending(values: ndarray::ArrayView1<f64>) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).filter(|&place| values[place] > 0.0).collect();
    order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    order
}

fn edge_in_words(model: &Model, edge: usize, names: &[String]) -> String {
    let bins = model.edges.bins;
    let (binned, bin) = (&model.binning.pairs[edge / bins], edge % bins);
    let range = match bin {
        0 => format!("under {:.1} Å", binned.border(0)),
        _ if bin + 1 == bins => format!("over {:.1} Å", binned.border(bin - 1)),
        _ => format!("at {:.1} to {:.1} Å", binned.border(bin - 1), binned.border(bin)),
    };
    let [later, earlier] = binned.pair.map(|atom| &names[atom as usize]);
    format!("{earlier}–{later} {range}")
}

pub fn summaries(model: &Model) -> Vec<ClusterSummary> {
    let (Model { atoms, clustering, description, .. }, topology) = (model, model.topology());
    let residues = topology.residues_of(atoms);
    let names = if residues.len() == atoms.len() {
        residues.into_iter().map(|residue| topology.residue_label(residue)).collect()
    } else {
        topology.atom_labels(atoms)
    };
    let summary = |(cluster, &frame): (usize, &usize)| {
        let importance = description.atom_importance.row(cluster);
        let (ranked, mut missing) = (descending(importance), COVERED_SHARE * importance.sum());
        let is_needed = |&&place: &&usize| {
            missing -= importance[place];
            missing + importance[place] > 0.0
        };
        let covered = ranked.iter().take_while(is_needed).map(|&place| topology.atoms[atoms[place]].residue);
        let is_central = |&&place: &&usize| importance[place] >= CENTRAL_SHARE * importance[ranked[0]];
        let central = ranked.iter().take(3).filter(is_central).map(|&place| names[place].as_str());
        let leading = descending(description.edge_importance.row(cluster)).into_iter().take(2);
        ClusterSummary {
            substructures: clustering.members.iter().filter(|&&member| member == cluster).count(),
            centre: Vec::from_iter(central).join(", "),
            residues: topology.describe_residues(&Vec::from_iter(covered)),
            leading_edges: Vec::from_iter(leading.map(|edge| edge_in_words(model, edge, &names)))
                .join(" and "),
            frame,
        }
    };
    description.representative_frames.iter().enumerate().map(summary).collect()
}

pub fn findings(model: &Model) -> Findings {
    let (params, kept) = (&model.params, &model.mined.kept);
    let kind = format!(
        "{}{} substructure",
        if params.connected { "connected " } else { "" },
        params.patterns.word()
    );
    let mut summary = vec![format!(
        "Found {} at a support of {} ({} of {}), in {}.",
        counted(model.mined.substructures.len(), &kind),
        percent(kept.support),
        thousands(kept.min_count as usize),
        counted(model.edges.frames, "frame"),
        counted(model.clustering.clusters(), "cluster"),
    )];
    for (cluster, found) in summaries(model).into_iter().enumerate() {
        let ClusterSummary { substructures, centre, residues, leading_edges, frame } = found;
        summary.push(format!(
            "Cluster {cluster} ({}) centres on {centre} and covers residues {residues}. It is marked by \
             {leading_edges}, and is largest in {}.",
            counted(substructures, "substructure"),
            model.positions.origin(frame),
        ));
    }
    let left_out = [
        (model.binning.rigid, "the distance varies by less than the files' precision"),
        (model.binning.distant, "the atoms never come within --max-distance"),
    ];
    for (pairs, reason) in left_out.into_iter().filter(|&(pairs, _)| pairs > 0) {
        summary.push(format!("Left out {}, because {reason}.", counted(pairs, "pair")));
    }

    let controls = vec![format!(
        "The chance share is {}: shifting every distance in time by its own random offset takes the number of \
         frequent two-edge sets from {} to {}.",
        percent(kept.chance_share()),
        thousands(kept.links as usize),
        thousands(kept.chance_links as usize),
    )];
    Findings { summary, controls, warnings: warnings(model) }
}

fn warnings(model: &Model) -> Vec<String> {
    let (params, kept) = (&model.params, &model.mined.kept);
    let (is_auto, is_chancy) = (params.support == Support::Auto, kept.chance_share() > CHANCE_LIMIT);
    let mut warnings = Vec::new();
    if is_auto && (is_chancy || model.mined.substructures.len() > params.target) {
        let fault = if is_chancy {
            format!("a chance share above {}", percent(CHANCE_LIMIT))
        } else {
            "more substructures than --target".into()
        };
        warnings.push(format!("The trajectory is too short: the highest support that finds anything already has {fault}. Read the clusters as a description of these frames alone."));
    } else if is_chancy {
        warnings.push(format!(
            "The chance share is above {}, so many substructures may be coincidences. Raise --support.",
            percent(CHANCE_LIMIT)
        ));
    }
    if model.clustering.clusters() < params.clusters {
        warnings.push(format!(
            "There are only {}, so there cannot be {} clusters.",
            counted(model.clustering.centroid_cluster.len(), "distinct centroid"),
            params.clusters
        ));
    }
    warnings
}

//! What the clusters cover, in words.

use super::mining::CHANCE_LIMIT;
use super::params::{Patterns, Support};
use super::{Edges, Fsc, Output};
use crate::molecule::Topology;
use crate::series::Timeline;
use crate::store::Findings;
use crate::units::{counted, percent, simulated_time, thousands};

/// A cluster is said to cover the fewest residues that carry this share of its importance.
const COVERED_SHARE: f64 = 0.75;

/// It centres on up to three residues, those with at least this share of the largest importance.
const CENTRAL_SHARE: f64 = 0.7;

pub struct Portrait {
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

fn edge_in_words(edges: &Edges, edge: usize, names: &[String]) -> String {
    let (pair, bin) = (edge / edges.bins, edge % edges.bins);
    let cuts = &edges.cuts[pair * (edges.bins - 1)..][..edges.bins - 1];
    let range = match (bin.checked_sub(1).map(|below| cuts[below]), cuts.get(bin)) {
        (Some(low), Some(high)) => format!("at {low:.1} to {high:.1} Å"),
        (Some(low), None) => format!("over {low:.1} Å"),
        (None, _) => format!("under {:.1} Å", cuts[0]),
    };
    let [i, j] = edges.pairs[pair];
    format!("{}–{} {range}", names[j as usize], names[i as usize])
}

pub fn portraits(fsc: &Fsc, topology: &Topology, output: &Output) -> Vec<Portrait> {
    let Output { edges, description, .. } = output;
    let (members, importance) =
        (output.clustering.members(), description.atom_importance(edges, fsc.atoms.len()));
    let residue = |place: usize| topology.atoms[fsc.atoms[place]].residue;
    let names = if topology.residues_of(&fsc.atoms).len() == fsc.atoms.len() {
        (0..fsc.atoms.len()).map(|place| topology.residue_label(residue(place))).collect()
    } else {
        topology.atom_labels(&fsc.atoms)
    };
    let portrait = |(cluster, frame): (usize, usize)| {
        let importance = importance.row(cluster);
        let mut missing = COVERED_SHARE * importance.sum();
        let is_needed = |&place: &usize| {
            missing -= importance[place];
            missing + importance[place] > 0.0
        };
        let covered: Vec<usize> =
            descending(importance).into_iter().take_while(is_needed).map(residue).collect();
        let ranked = descending(importance);
        let central = ranked
            .iter()
            .take(3)
            .filter(|&&place| importance[place] >= CENTRAL_SHARE * importance[ranked[0]]);
        let leading = descending(description.edge_importance.row(cluster)).into_iter().take(2);
        Portrait {
            substructures: members.iter().filter(|&&member| member == cluster).count(),
            centre: central.map(|&place| names[place].as_str()).collect::<Vec<_>>().join(", "),
            residues: topology.describe_residues(&covered),
            leading_edges: leading
                .map(|edge| edge_in_words(edges, edge, &names))
                .collect::<Vec<_>>()
                .join(" and "),
            frame,
        }
    };
    description.representative_frames().into_iter().enumerate().map(portrait).collect()
}

pub fn findings(fsc: &Fsc, topology: &Topology, timeline: &Timeline, output: &Output) -> Findings {
    let (options, kept, count) = (&fsc.options, &output.mined.kept, output.mined.substructures.len());
    let kind = format!(
        "{}{} substructure",
        if options.connected { "connected " } else { "" },
        if options.patterns == Patterns::Closed { "closed" } else { "maximal" }
    );
    let mut summary = vec![format!(
        "Found {} at a support of {} ({} of {}), in {}.",
        counted(count, &kind),
        percent(kept.support),
        thousands(kept.min_count as usize),
        counted(timeline.frames(), "frame"),
        counted(output.clustering.clusters(), "cluster"),
    )];
    for (cluster, portrait) in portraits(fsc, topology, output).into_iter().enumerate() {
        let (run, frame) = timeline.locate(portrait.frame);
        let of_run =
            if timeline.run_lengths.len() > 1 { format!(" of run {}", run + 1) } else { String::new() };
        summary.push(format!(
            "Cluster {cluster} ({}) centres on {} and covers residues {}. It is marked by {}, and is largest at {}{of_run}.",
            counted(portrait.substructures, "substructure"),
            portrait.centre,
            portrait.residues,
            portrait.leading_edges,
            simulated_time(frame as f64 * timeline.dt_ps),
        ));
    }
    let left_out = [
        (output.left_out.rigid, "the distance varies by less than the files' precision"),
        (output.left_out.distant, "the atoms never come within --max-distance"),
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
    Findings { summary, controls, warnings: warnings(fsc, output) }
}

fn warnings(fsc: &Fsc, output: &Output) -> Vec<String> {
    let (options, kept) = (&fsc.options, &output.mined.kept);
    let (is_auto, is_chancy) = (options.support == Support::Auto, kept.chance_share() > CHANCE_LIMIT);
    let mut warnings = Vec::new();
    if is_auto && (is_chancy || output.mined.substructures.len() > options.target) {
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
    if output.clustering.clusters() < options.clusters {
        warnings.push(format!(
            "There are only {}, so there cannot be {} clusters.",
            counted(output.clustering.centroid_cluster.len(), "distinct centroid"),
            options.clusters
        ));
    }
    warnings
}

//! What the coherence analysis has to say in words.

use std::collections::BTreeMap;

use super::Model;
use super::band::{LEVEL, chance_level};
use super::network::Kind;
use crate::numerics::spectra::mean;
use crate::store::Findings;
use crate::units::{counted, percent, rounded, thousands};

const PAIRS_NAMED: usize = 3;
const BODIES_NAMED: usize = 3;
const MEMBERS_NAMED: usize = 8;
/// Above this, distant pairs are so coherent that the whole molecule's motion hides the rest.
const HIGH_BASELINE: f64 = 0.5;
const FEW_SEGMENTS: f64 = 10.0;

fn noun(kind: Kind) -> &'static str {
    match kind {
        Kind::HelixHbond => "helix hydrogen bond",
        Kind::Hbond => "non-helix hydrogen bond",
        Kind::SaltBridge => "salt bridge",
        Kind::Bond => "bond",
        Kind::Leaves => "leaf pair",
        Kind::Listed | Kind::All => "pair",
    }
}

/// Like `0.82 (0.61 to 0.93)`.
fn mean_and_range(values: &[f64]) -> String {
    let (low, high) = values.iter().fold((1.0, 0.0), |(low, high), &value| (value.min(low), value.max(high)));
    let range = if values.len() > 1 { format!(" ({low:.3} to {high:.3})") } else { String::new() };
    format!("{:.3}{range}", mean(values))
}

pub fn findings(model: &Model) -> Findings {
    let Model { grid, network, .. } = model;
    let coherence: Vec<f64> = model.means.iter().map(|means| means.coherence).collect();
    let (asked, distant) = coherence.split_at(network.asked());
    let mut by_kind: BTreeMap<Kind, Vec<f64>> = BTreeMap::new();
    network.kinds.iter().zip(asked).for_each(|(&kind, &value)| by_kind.entry(kind).or_default().push(value));

    let mut findings = Findings::default();
    for (&kind, values) in &by_kind {
        let (pairs, band) = (counted(values.len(), noun(kind)), grid.describe_band());
        findings.summary.push(format!("{pairs}: mean coherence {} from {band}.", mean_and_range(values)));
    }
    let mut ranked: Vec<usize> = (0..asked.len()).collect();
    ranked.sort_by(|&a, &b| asked[b].total_cmp(&asked[a]));
    let best = ranked
        .iter()
        .take(PAIRS_NAMED)
        .map(|&pair| format!("{} ({:.3})", network.names(pair).join(" → "), asked[pair]));
    findings.summary.push(format!("Most coherent: {}.", best.collect::<Vec<_>>().join(", ")));
    findings.summary.extend(describe_bodies(model));

    if !distant.is_empty() {
        let nearest =
            model.distances[asked.len()..].iter().map(|&[mean, _]| mean).fold(f64::INFINITY, f64::min);
        let highest = distant.iter().copied().fold(0.0, f64::max);
        findings.controls.push(format!(
            "{}, at least {} Å apart, reach a mean coherence of {}; {} of the {} studied exceed them all.",
            counted(distant.len(), "distant pair"),
            rounded(nearest, 3),
            mean_and_range(distant),
            thousands(asked.iter().filter(|&&value| value > highest).count()),
            counted(asked.len(), "pair")
        ));
    }
    let samples = grid.independent_segments();
    findings.controls.push(format!(
        "With {} independent segments, unrelated signals have a coherence of about {}, and exceed {} at {} of frequencies.",
        rounded(samples, 3),
        rounded(1.0 / samples, 2),
        rounded(chance_level(samples), 2),
        percent(LEVEL)
    ));
    findings.warnings = warnings(model, distant);
    findings
}

fn describe_bodies(model: &Model) -> Option<String> {
    let (bodies, sites) = (model.bodies.as_ref()?, &model.network.sites);
    let threshold = model.params.body_threshold;
    if bodies.is_empty() {
        return Some(format!("No pair exceeds a coherence of {threshold}, so there is no coherent body."));
    }
    let describe = |body: &Vec<usize>| match model.signals.topology() {
        Some(topology) => {
            let atoms: Vec<usize> = body.iter().map(|&signal| sites[signal].members[0]).collect();
            format!("residues {}", topology.describe_residues(&topology.residues_of(&atoms)))
        }
        None => {
            let names: Vec<&str> =
                body.iter().take(MEMBERS_NAMED).map(|&signal| sites[signal].name.as_str()).collect();
            names.join(", ") + if body.len() > MEMBERS_NAMED { ", …" } else { "" }
        }
    };
    Some(format!(
        "Bodies within which every pair exceeds {threshold}: {}, holding {} of {}. The largest: {}.",
        thousands(bodies.len()),
        thousands(bodies.iter().map(Vec::len).sum()),
        counted(sites.len(), "signal"),
        bodies.iter().take(BODIES_NAMED).map(describe).collect::<Vec<_>>().join("; ")
    ))
}

fn warnings(model: &Model, distant: &[f64]) -> Vec<String> {
    let mut warnings: Vec<String> = model.grid.segments.short_runs_warning().into_iter().collect();
    warnings.extend(model.network.missing.iter().map(|why| format!("One kind of pair is missing: {why}.")));
    if !model.params.align && !distant.is_empty() && mean(distant) > HIGH_BASELINE {
        warnings.push(
            "Even distant pairs are coherent, so the diffusion and tumbling of the whole molecule dominate. \
             Add --align to remove them."
                .into(),
        );
    }
    if model.grid.independent_segments() < FEW_SEGMENTS {
        warnings.push(
            "So few segments make any two signals look coherent. Shorten --segment, or give more frames."
                .into(),
        );
    }
    warnings
}

//! The results in words.

use super::Model;
use super::control::{Scores, Validation};
use super::hmm::{first_largest, members};
use crate::store::Findings;
use crate::units::{counted, percent, rounded, simulated_time, thousands};

const MOST_INDICATORS: usize = 6;
/// An indicator has at least this share of the strongest difference of fields in its domain.
const INDICATOR_SHARE: f64 = 0.4;

pub fn findings(model: &Model) -> Findings {
    let mut summary = vec![overview(model)];
    summary.extend((0..model.chosen.hmm.domains).map(|number| domain(model, number)));
    summary.push(switch(model));
    Findings { summary, controls: controls(model), warnings: warnings(model) }
}

/// Names the residues at these places in the selection.
fn list(Model { descriptors, .. }: &Model, places: impl Iterator<Item = usize>) -> String {
    match descriptors.topology() {
        Some(topology) => {
            topology.describe_residues(&Vec::from_iter(places.map(|at| descriptors.residues[at])))
        }
        None => Vec::from_iter(places.map(|at| descriptors.labels[at].as_str())).join(", "),
    }
}

fn overview(Model { chosen, kept, occupancy, is_auto, .. }: &Model) -> String {
    let (residues, commonest) = (counted(kept.len(), "residue"), first_largest(occupancy.view()));
    match chosen.hmm.domains {
        0 if *is_auto => format!(
            "No hidden states were found: the simplest model, a single graphical model of {residues}, was chosen."
        ),
        0 => format!("A single graphical model of {residues} was fitted, without hidden states."),
        domains => format!(
            "{residues} in {}, each domain with hidden states A and B. The commonest overall state is {}, in {} of the frames.",
            counted(domains, "domain"),
            chosen.hmm.state_name(commonest),
            percent(occupancy[commonest])
        ),
    }
}

fn domain(model: &Model, domain: usize) -> String {
    let (hmm, occupancy, labels) = (&model.chosen.hmm, &model.occupancy, model.residues());
    let (mut group, indicators) = (members(&hmm.assignment, domain), hmm.indicators());
    let residues = list(model, group.iter().map(|&residue| model.kept[residue]));
    group.sort_by(|&a, &b| indicators[b].total_cmp(&indicators[a]));
    let strong =
        group.iter().filter(|&&residue| indicators[residue] >= INDICATOR_SHARE * indicators[group[0]]);
    let named: Vec<&str> = strong.take(MOST_INDICATORS).map(|&residue| labels[residue]).collect();
    let share_in_a = 1.0 - hmm.share_in_b(occupancy, domain);
    let in_a = (0..hmm.states()).filter(|state| state & hmm.bit(domain) == 0);
    let leaving: f64 = in_a.map(|state| occupancy[state] * hmm.transition[(state, domain)]).sum();
    let stay = rounded(model.lag_ps() * share_in_a / leaving.max(f64::MIN_POSITIVE), 2);
    format!(
        "Domain {domain} has {}: {residues}. It is in A for {} of the time, about {} at a stretch. Indicator residues: {}.",
        counted(group.len(), "residue"),
        percent(share_in_a),
        simulated_time(stay.parse().unwrap_or(0.0)),
        named.join(", ")
    )
}

fn switch(model: &Model) -> String {
    let Model { chosen, influence, .. } = model;
    let Some(switch) = model.switch() else {
        let reason = match chosen.hmm.domains {
            0 | 1 => "a switch needs two domains or more",
            _ if !chosen.validation.has_hidden_states() => "the hidden states themselves are in doubt",
            _ => "no domain steers the others both above chance and three times as much as they steer it",
        };
        return format!("Found no switch: {reason}.");
    };
    format!(
        "Domain {switch} is the switch. It sends {} nats a step to the other domains, most to domain {}, and receives {}.",
        rounded(influence.outgoing(switch), 2),
        first_largest(influence.information.row(switch)),
        rounded(influence.incoming(switch), 2)
    )
}

/// The simpler models that the chosen one is compared with.
fn rivals(model: &Model) -> Vec<(&'static str, &Scores)> {
    let mut rivals = vec![("independent residues", &model.independent)];
    if model.chosen.hmm.domains > 0 {
        rivals.push(("a single graphical model", &model.validations[0].scores));
        rivals.push(("the same domains without hidden states", &model.chosen.validation.stateless));
    }
    rivals
}

fn controls(model: &Model) -> Vec<String> {
    let Validation { domains, scores: ours, .. } = &model.chosen.validation;
    let against = |(name, scores): (&str, &Scores)| {
        let (lead, error) = ours.lead_over(scores);
        let side = if lead < 0.0 { "behind" } else { "ahead" };
        format!("{:.3} for {name} (this model is {side} by {:.3} ± {error:.3})", scores.mean(), lead.abs())
    };
    let mut controls = vec![format!(
        "On {} held-out segments the log-likelihood per step is {:.3}, against {}. Higher is better.",
        ours.0.len(),
        ours.mean(),
        rivals(model).into_iter().map(against).collect::<Vec<_>>().join(", ")
    )];
    if model.is_auto {
        let scores = model.validations.iter().map(|own| {
            let is_idle = own.domains > 0 && !own.has_hidden_states();
            let remark = if is_idle { " (its hidden states add nothing)" } else { "" };
            format!("{}: {:.3}{remark}", own.domains, own.scores.mean())
        });
        controls.push(format!(
            "Held-out scores by number of domains: {}. {domains} is the fewest within one standard error of the best.",
            scores.collect::<Vec<_>>().join(", ")
        ));
    }
    if *domains > 1 {
        controls.push(format!(
            "A domain that steers nothing sends over {} nats a step by chance in one fit of a thousand.",
            rounded(model.influence.chance, 2)
        ));
    }
    controls
}

fn warnings(model: &Model) -> Vec<String> {
    let Model { descriptors, chosen, kept, pairs, .. } = model;
    let mut warnings = Vec::from_iter(descriptors.features.timeline().short_runs_warning(pairs.lag));
    if kept.len() < descriptors.residues.len() {
        warnings.push(format!(
            "left out {} that never changed state: {}",
            counted(descriptors.residues.len() - kept.len(), "constant residue"),
            list(model, (0..descriptors.residues.len()).filter(|place| kept.binary_search(place).is_err()))
        ));
    }
    let (steps, parameters) = (pairs.count() / pairs.lag, chosen.hmm.parameters());
    if steps < parameters {
        warnings.push(format!(
            "few lagged pairs for the number of parameters: {} that do not overlap, for {}. Single couplings \
             mean little; go by the held-out scores, and consider a larger --ridge",
            thousands(steps),
            thousands(parameters)
        ));
    }
    let Validation { domains, scores, .. } = &chosen.validation;
    if *domains > 0 && !rivals(model).iter().all(|(_, rival)| scores.clearly_beats(rival)) {
        warnings.push(
            "the held-out frames do not support these domains: a model without hidden states does as well or \
             better. Try --domains auto, another --lag, or more frames"
                .into(),
        );
    }
    if chosen.history.was_cut_short {
        warnings.push("the search was ended by --max-rounds before it had settled; raise that".into());
    }
    warnings
}

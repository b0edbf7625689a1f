//! The results in words.

use super::control::Scores;
use super::model::{first_largest, members};
use super::params::DomainCount;
use super::{Domains, Output};
use crate::series::Input;
use crate::store::Findings;
use crate::units::{counted, percent, rounded, simulated_time, thousands};

const MOST_INDICATORS: usize = 6;
/// An indicator has at least this share of the strongest difference of fields in its domain.
const INDICATOR_SHARE: f64 = 0.4;

struct Narrator<'a> {
    analysis: &'a Domains,
    input: &'a Input,
    output: &'a Output,
}

pub fn findings(analysis: &Domains, input: &Input, output: &Output) -> Findings {
    let narrator = Narrator { analysis, input, output };
    let mut summary = vec![narrator.overview()];
    summary.extend((0..output.chosen.model.domains).map(|domain| narrator.domain(domain)));
    summary.push(narrator.switch());
    Findings { summary, controls: narrator.controls(), warnings: narrator.warnings() }
}

impl Narrator<'_> {
    /// Names the residues at these places in the selection.
    fn list(&self, places: &[usize]) -> String {
        match self.input.topology().filter(|_| self.analysis.describer.is_some()) {
            Some(topology) => topology.describe_residues(&self.analysis.residues(places)),
            None => places
                .iter()
                .map(|&place| self.analysis.labels[place].as_str())
                .collect::<Vec<_>>()
                .join(", "),
        }
    }

    fn overview(&self) -> String {
        let Output { chosen, kept, occupancy, .. } = self.output;
        let (model, residues) = (&chosen.model, counted(kept.len(), "residue"));
        if model.domains == 0 {
            return match self.analysis.options.domains {
                DomainCount::Auto => format!(
                    "No hidden states were found: the simplest model, a single graphical model of {residues}, was chosen."
                ),
                DomainCount::Exactly(_) => {
                    format!("A single graphical model of {residues} was fitted, without hidden states.")
                }
            };
        }
        let commonest = first_largest(occupancy.view());
        format!(
            "{residues} in {}, each domain with hidden states A and B. The commonest overall state is {}, in {} of the frames.",
            counted(model.domains, "domain"),
            model.state_name(commonest),
            percent(occupancy[commonest])
        )
    }

    fn domain(&self, domain: usize) -> String {
        let Output { chosen, kept, occupancy, .. } = self.output;
        let (model, indicators) = (&chosen.model, self.output.indicators());
        let mut group = members(&model.assignment, domain);
        let residues = self.list(&group.iter().map(|&residue| kept[residue]).collect::<Vec<_>>());
        group.sort_by(|&a, &b| indicators[b].total_cmp(&indicators[a]));
        let strong =
            group.iter().filter(|&&residue| indicators[residue] >= INDICATOR_SHARE * indicators[group[0]]);
        let named: Vec<&str> = strong
            .take(MOST_INDICATORS)
            .map(|&residue| self.analysis.labels[kept[residue]].as_str())
            .collect();
        let in_b = model.share_in_b(occupancy, domain);
        let in_a = (0..model.states()).filter(|state| state & model.bit(domain) == 0);
        let leaving: f64 = in_a.map(|state| occupancy[state] * model.transition[(state, domain)]).sum();
        let lag_ps = self.analysis.pairs.lag as f64 * self.input.timeline().dt_ps;
        let stay: f64 =
            rounded(lag_ps * (1.0 - in_b) / leaving.max(f64::MIN_POSITIVE), 2).parse().unwrap_or(0.0);
        format!(
            "Domain {domain} has {}: {residues}. It is in A for {} of the time, about {} at a stretch. Indicator residues: {}.",
            counted(group.len(), "residue"),
            percent(1.0 - in_b),
            simulated_time(stay),
            named.join(", ")
        )
    }

    fn switch(&self) -> String {
        let Output { chosen, steering, .. } = self.output;
        let Some(switch) = self.output.switch() else {
            let reason = match chosen.model.domains {
                0 | 1 => "a switch needs two domains or more",
                _ if !chosen.verdict.has_hidden_states() => "the hidden states themselves are in doubt",
                _ => "no domain steers the others both above chance and three times as much as they steer it",
            };
            return format!("Found no switch: {reason}.");
        };
        let steered = first_largest(steering.influence.row(switch));
        format!(
            "Domain {switch} is the switch. It sends {} nats a step to the other domains, most to domain {steered}, and receives {}.",
            rounded(steering.outgoing(switch), 2),
            rounded(steering.incoming(switch), 2)
        )
    }

    fn controls(&self) -> Vec<String> {
        let Output { chosen, verdicts, independent, steering, .. } = self.output;
        let (ours, domains) = (&chosen.verdict.scores, chosen.model.domains);
        let against = |name: &str, scores: &Scores| {
            let lead = ours.lead_over(scores);
            let side = if lead.mean < 0.0 { "behind" } else { "ahead" };
            format!(
                "{:.3} for {name} (this model is {side} by {:.3} ± {:.3})",
                scores.mean(),
                lead.mean.abs(),
                lead.error
            )
        };
        let mut others = vec![against("independent residues", independent)];
        if domains > 0 {
            others.push(against("a single graphical model", &verdicts[0].scores));
            others.push(against("the same domains without hidden states", &chosen.verdict.stateless));
        }
        let mut controls = vec![format!(
            "On {} held-out segments the log-likelihood per step is {:.3}, against {}. Higher is better.",
            ours.0.len(),
            ours.mean(),
            others.join(", ")
        )];
        if self.analysis.options.domains == DomainCount::Auto {
            let scores = verdicts.iter().map(|verdict| {
                let is_idle = verdict.domains > 0 && !verdict.has_hidden_states();
                format!(
                    "{}: {:.3}{}",
                    verdict.domains,
                    verdict.scores.mean(),
                    if is_idle { " (its hidden states add nothing)" } else { "" }
                )
            });
            controls.push(format!(
                "Held-out scores by number of domains: {}. {domains} is the fewest within one standard error of the best.",
                scores.collect::<Vec<_>>().join(", ")
            ));
        }
        if domains > 1 {
            controls.push(format!(
                "A domain that steers nothing sends over {} nats a step by chance in one fit of a thousand.",
                rounded(steering.chance, 2)
            ));
        }
        controls
    }

    fn warnings(&self) -> Vec<String> {
        let (Output { chosen, kept, verdicts, independent, .. }, pairs) = (self.output, &self.analysis.pairs);
        let mut warnings = Vec::from_iter(self.input.timeline().short_runs_warning(pairs.lag));
        let constant: Vec<usize> =
            (0..self.analysis.labels.len()).filter(|place| kept.binary_search(place).is_err()).collect();
        if !constant.is_empty() {
            warnings.push(format!(
                "left out {} that never changed state: {}",
                counted(constant.len(), "constant residue"),
                self.list(&constant)
            ));
        }
        let (steps, parameters) = (pairs.count() / pairs.lag, chosen.model.parameters());
        if steps < parameters {
            warnings.push(format!(
                "few lagged pairs for the number of parameters: {} that do not overlap, for {}. Single couplings \
                 mean little; go by the held-out scores, and consider a larger --ridge",
                thousands(steps),
                thousands(parameters)
            ));
        }
        let rivals = [independent, &verdicts[0].scores, &chosen.verdict.stateless];
        if chosen.model.domains > 0
            && !rivals.iter().all(|rival| chosen.verdict.scores.lead_over(rival).is_clear())
        {
            warnings.push(
                "the held-out frames do not support these domains: a model without hidden states does as well or \
                 better. Try --domains auto, another --lag, or more frames"
                    .into(),
            );
        }
        if !chosen.has_settled {
            warnings.push("the search was ended by --max-rounds before it had settled; raise that".into());
        }
        warnings
    }
}

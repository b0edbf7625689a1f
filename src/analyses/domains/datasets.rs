//! The datasets and tables of `/domains`.

use std::ops::Range;

use ndarray::{Array1, Array2, Axis};

use super::Model;
use super::control::{Scores, Validation};
use super::influence::conditional_transitions;
use super::search::Round;
use crate::error::Result;
use crate::numerics::ward;
use crate::parallel::blocks;
use crate::store::{Cell, Results, datasets};

datasets! {
    DATASETS:
    /// The spins, ±1.
    STATES = array("states", "T × N", "");
    /// Each residue's index in the topology, or its column in the table.
    RESIDUES = array("residues", "N", "");
    /// Names such as `ALA23`, or the columns' names.
    RESIDUE_LABELS = array("residue_labels", "N", "");
    /// The topology's residue numbers, or the columns.
    RESIDUE_NUMBERS = array("residue_numbers", "N", "");
    /// Each residue's domain; all 0 when D is 0.
    ASSIGNMENT = array("assignment", "N", "");
    /// The posterior mean of the soft membership.
    MEMBERSHIP = array("membership", "N × D", "");
    /// h in A and in B.
    FIELDS = array("fields", "2 × N", "");
    /// J in A and in B, by later and earlier residue; 0 across domains.
    COUPLINGS = array("couplings", "2 × N × N", "");
    /// The size of h(B) − h(A).
    INDICATOR = array("indicator", "N", "");
    /// `AAA`, `AAB` and so on.
    STATE_NAMES = array("state_names", "S", "");
    /// p: the chance that each domain is in B one lag after each overall state.
    TRANSITION = array("transition", "S × D", "");
    /// The chance that an overall state lasts another step.
    SELF_TRANSITION = array("self_transition", "S", "");
    /// The model's long-run share of each overall state.
    STATIONARY = array("stationary", "S", "");
    /// The mean of `posterior`.
    OCCUPANCY = array("occupancy", "S", "");
    /// How often the model expects to enter each overall state in runs of this length.
    VISITS = array("visits", "S", "");
    /// The other domains' transition matrix when one domain is in A or in B.
    CONDITIONAL_TRANSITION = array("conditional_transition", "D × 2 × S/2 × S/2", "");
    /// The chance of each overall state in each frame. A run's first lag has it from the hidden layer alone.
    POSTERIOR = array("posterior", "T × S", "");
    /// The frame in which each overall state is likeliest.
    REPRESENTATIVE_FRAMES = array("representative_frames", "S", "");
    /// From the row's domain to the column's.
    INFLUENCE = array("influence", "D × D", "nats a step");
    /// The fall of the training log-likelihood when the others are deaf to each domain.
    INFLUENCE_EVIDENCE = array("influence_evidence", "D", "nats a step");
    /// Pearson correlation of the spins.
    CORRELATION = array("correlation", "N × N", "");
    /// Ward clustering by the size of the correlation, in SciPy's layout.
    CORRELATION_LINKAGE = array("correlation_linkage", "(N − 1) × 4", "");
    /// The residues from left to right in that dendrogram.
    CORRELATION_ORDER = array("correlation_order", "N", "");
    /// L1 distance, 0 to 2, between the posterior-weighted and the plain histogram of a residue's carbons; absent
    /// with `--series`.
    SHAPE_CHANGE = array("shape_change", "S × N", "");
    /// The selected residues' heavy atoms in each representative frame, superposed; absent with `--series`.
    STRUCTURES = structures("structures");
    /// Each residue's index in `structures`; absent with `--series`.
    STRUCTURE_RESIDUES = array("structure_residues", "N", "");
    /// Segment, first frame and end of each stretch of held-out later frames.
    HELD_OUT_FRAMES = array("held_out/frames", "stretches × 3", "");
    /// The numbers of domains that were fitted. The first, 0, is the single graphical model.
    FITTED_DOMAINS = array("held_out/domains", "fits", "");
    /// The log-likelihood of each fit on each segment.
    SCORES = array("held_out/scores", "fits × 10", "nats a step");
    /// The same for each fit's domains without hidden states.
    STATELESS_SCORES = array("held_out/stateless_scores", "fits × 10", "nats a step");
    /// The same for independent residues.
    INDEPENDENT_SCORES = array("held_out/independent_scores", "10", "nats a step");
    /// The accurate score of the best model so far.
    BEST_SCORE = array("search/best_score", "rounds", "nats a step");
    /// The population's mean log-likelihood on that round's segments.
    MEAN_ROUGH = array("search/mean_rough", "rounds", "nats a step");
    /// The share of models that took their proposal; all do in the founding round.
    ACCEPTED_SHARE = array("search/accepted_share", "rounds", "");
    /// The Metropolis shift.
    SHIFT = array("search/shift", "rounds", "nats a step");
    /// D.
    DOMAINS = attribute("domains", "");
    /// One step of the model.
    LAG_FRAMES = attribute("lag_frames", "frames");
    /// The same as a time.
    LAG_PS = attribute("lag_ps", "ps");
    /// The domain that steers the others; −1 for none.
    SWITCH = attribute("switch", "");
    /// What a domain that steers nothing sends in one fit of a thousand.
    INFLUENCE_CHANCE = attribute("influence_chance", "nats a step");
    /// 1 if the model clearly beats its own domains without hidden states.
    HAS_HIDDEN_STATES = attribute("has_hidden_states", "");
    /// The mean score of the model.
    MODEL_MEAN = attribute("held_out/model", "nats a step");
    /// That of the single graphical model.
    SINGLE_MODEL_MEAN = attribute("held_out/single_model", "nats a step");
    /// That of independent residues.
    INDEPENDENT_MEAN = attribute("held_out/independent", "nats a step");
    /// Each residue's domain, indicator, memberships and shape changes.
    RESIDUES_TABLE = table("residues");
    /// Each overall state's transitions, shares and visits.
    TRANSITIONS_TABLE = table("transitions");
    /// From each domain to each other.
    INFLUENCE_TABLE = table("influence");
    /// Each fit's mean score, and the lead of the chosen one over it.
    HELD_OUT_TABLE = table("held_out");
}

pub fn write(model: &Model, results: &mut Results) -> Result<()> {
    let Model { chosen, spins, correlation, .. } = model;
    results.set(DOMAINS, chosen.hmm.domains as i64)?;
    results.set(LAG_FRAMES, model.pairs.lag as i64)?;
    results.set(LAG_PS, model.lag_ps())?;
    results.put(FIELDS, &chosen.hmm.fields())?;
    results.put(COUPLINGS, &chosen.hmm.couplings())?;
    results.put(POSTERIOR, &model.posterior)?;
    let residues = spins.columns.len();
    let piece = |frames: Range<usize>| {
        let spin = |(row, residue)| 2 * i8::from(spins.is_up(frames.start + row, residue)) - 1;
        Ok(Array2::from_shape_fn((frames.len(), residues), spin))
    };
    let pieces = blocks(spins.frames, (1 << 20) / residues).into_iter().map(piece);
    results.put_in_pieces(STATES, &[spins.frames, residues], pieces)?;
    results.put(CORRELATION, &correlation.matrix)?;
    results.put_indices(CORRELATION_ORDER, &ward::leaf_order(&correlation.linkage))?;
    results.put(CORRELATION_LINKAGE, ndarray::aview2(&correlation.linkage))?;
    let column = |pick: fn(&Round) -> f64| chosen.history.rounds.iter().map(pick).collect::<Vec<_>>();
    results.put(BEST_SCORE, &column(|round| round.best_score))?;
    results.put(MEAN_ROUGH, &column(|round| round.mean_rough))?;
    results.put(ACCEPTED_SHARE, &column(|round| round.accepted_share))?;
    results.put(SHIFT, &column(|round| round.shift))?;
    write_residues(model, results)?;
    write_transitions(model, results)?;
    write_held_out(model, results)
}

fn write_residues(model: &Model, results: &mut Results) -> Result<()> {
    let (hmm, labels, indicators) = (&model.chosen.hmm, model.residues(), model.chosen.hmm.indicators());
    let residues: Array1<usize> = model.kept.iter().map(|&place| model.descriptors.residues[place]).collect();
    let topology = model.descriptors.topology();
    let number = |residue: usize| topology.map_or(residue as i64, |own| own.residues[residue].number);
    results.put_indices(RESIDUES, &residues)?;
    results.put_texts(RESIDUE_LABELS, &labels)?;
    results.put(RESIDUE_NUMBERS, &residues.mapv(number))?;
    results.put_indices(ASSIGNMENT, &hmm.assignment)?;
    results.put(MEMBERSHIP, &model.chosen.membership)?;
    results.put(INDICATOR, &indicators)?;

    let mut header = ["residue", "domain", "indicator"].map(String::from).to_vec();
    header.extend((0..hmm.domains).map(|domain| format!("membership_{domain}")));
    let mut columns = model.chosen.membership.clone();
    if let Some(shapes) = &model.shapes {
        results.put(SHAPE_CHANGE, &shapes.change)?;
        results.put_indices(STRUCTURE_RESIDUES, &shapes.places)?;
        results.put_structures(STRUCTURES, &shapes.structures)?;
        if hmm.domains > 0 {
            header.extend((0..hmm.states()).map(|state| format!("shape_change_{}", hmm.state_name(state))));
            columns = ndarray::concatenate![Axis(1), columns, shapes.change.t()];
        }
    }
    let row = |residue: usize| {
        let first = [labels[residue].into(), hmm.assignment[residue].into(), indicators[residue].into()];
        first.into_iter().chain(columns.row(residue).iter().map(|&value| Cell::from(value))).collect()
    };
    results.table(RESIDUES_TABLE, &header, (0..labels.len()).map(row))
}

fn write_transitions(model: &Model, results: &mut Results) -> Result<()> {
    let Model { pairs, occupancy, influence, .. } = model;
    let (hmm, steps) = (&model.chosen.hmm, pairs.count() as f64 / pairs.lag as f64);
    let (staying, stationary) = (hmm.transition_matrix().diag().to_owned(), hmm.stationary());
    let visits: Array1<f64> = &stationary * (1.0 - &staying) * steps;
    let columns =
        [(SELF_TRANSITION, &staying), (STATIONARY, &stationary), (OCCUPANCY, occupancy), (VISITS, &visits)];
    results.put_texts(STATE_NAMES, (0..hmm.states()).map(|state| hmm.state_name(state)))?;
    results.put(TRANSITION, &hmm.transition)?;
    results.put(CONDITIONAL_TRANSITION, &conditional_transitions(hmm))?;
    results.put_indices(REPRESENTATIVE_FRAMES, &model.representatives)?;
    columns.iter().try_for_each(|&(dataset, values)| results.put(dataset, values))?;

    let chances = (0..hmm.domains).map(|domain| format!("domain_{domain}_to_B"));
    let header: Vec<String> =
        ["state".into()].into_iter().chain(chances).chain(columns.map(|column| column.0.path())).collect();
    let row = |state: usize| {
        let numbers = hmm.transition.row(state).into_iter().copied().chain(columns.map(|own| own.1[state]));
        [hmm.state_name(state).into()].into_iter().chain(numbers.map(Cell::from)).collect()
    };
    results.table(TRANSITIONS_TABLE, &header, (0..hmm.states()).map(row))?;

    results.put(INFLUENCE, &influence.information)?;
    results.put(INFLUENCE_EVIDENCE, &influence.evidence)?;
    results.set(INFLUENCE_CHANCE, influence.chance)?;
    results.set(SWITCH, model.switch().map_or(-1, |domain| domain as i64))?;
    let pairs = influence.information.indexed_iter().filter(|((from, to), _)| from != to);
    let rows = pairs.map(|((from, to), &nats)| vec![from.into(), to.into(), nats.into()]);
    results.table(INFLUENCE_TABLE, &["from_domain", "to_domain", "nats_per_step"], rows)
}

fn write_held_out(model: &Model, results: &mut Results) -> Result<()> {
    let Model { validations, independent, held_out, .. } = model;
    let (chosen, single) = (&model.chosen.validation, &validations[0].scores);
    let shape = (validations.len(), held_out.len());
    let stretches = held_out
        .iter()
        .enumerate()
        .flat_map(|(segment, pairs)| pairs.ends().map(move |frames| [segment, frames.start, frames.end]));
    results.put_indices(HELD_OUT_FRAMES, &Array2::from(stretches.collect::<Vec<_>>()))?;
    results.put_indices(FITTED_DOMAINS, &validations.iter().map(|own| own.domains).collect::<Vec<_>>())?;
    results.put(SCORES, &Array2::from_shape_fn(shape, |(fit, at)| validations[fit].scores.0[at]))?;
    results
        .put(STATELESS_SCORES, &Array2::from_shape_fn(shape, |(fit, at)| validations[fit].stateless.0[at]))?;
    results.put(INDEPENDENT_SCORES, &independent.0)?;
    results.set(MODEL_MEAN, chosen.scores.mean())?;
    results.set(SINGLE_MODEL_MEAN, single.mean())?;
    results.set(INDEPENDENT_MEAN, independent.mean())?;
    results.set(HAS_HIDDEN_STATES, u8::from(chosen.has_hidden_states()))?;

    let row = |name: &str, domains: usize, scores: &Scores| {
        let (lead, error) = chosen.scores.lead_over(scores);
        vec![name.into(), domains.into(), scores.mean().into(), lead.into(), error.into()]
    };
    let mut rows =
        vec![row("independent residues", 0, independent), row("single graphical model", 0, single)];
    for Validation { domains, scores, stateless } in &validations[1..] {
        rows.push(row("domains without hidden states", *domains, stateless));
        rows.push(row("coupled domains", *domains, scores));
    }
    let header = ["model", "domains", "log_likelihood_per_step", "lead_of_chosen", "standard_error"];
    results.table(HELD_OUT_TABLE, &header, rows)
}

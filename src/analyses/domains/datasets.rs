//! The datasets and tables of `/domains`.

use ndarray::{Array1, Array2, Axis};

use super::control::{Scores, Verdict};
use super::search::Round;
use super::states::Spins;
use super::steering::conditional_transitions;
use super::{Domains, Output};
use crate::error::Result;
use crate::numerics::ward;
use crate::parallel::blocks;
use crate::series::Input;
use crate::store::{Cell, Results, Structures};

pub fn write(analysis: &Domains, input: &Input, output: &Output, results: &mut Results) -> Result<()> {
    if !results.team().is_root() {
        return Ok(());
    }
    let model = &output.chosen.model;
    results.set("domains", model.domains as i64)?;
    results.set("lag_frames", analysis.pairs.lag as i64)?;
    results.set("lag_ps", analysis.pairs.lag as f64 * input.timeline().dt_ps)?;
    results.put("fields", &model.fields())?;
    results.put("couplings", &model.couplings())?;
    results.put("posterior", &output.posterior)?;
    write_states(&output.spins, results)?;
    write_residues(analysis, input, output, results)?;
    write_correlation(&output.covariance, results)?;
    write_transitions(analysis, output, results)?;
    write_steering(output, results)?;
    write_held_out(output, results)?;
    let column = |pick: fn(&Round) -> f64| output.chosen.history.iter().map(pick).collect::<Vec<_>>();
    results.put("search/best_score", &column(|round| round.best_score))?;
    results.put("search/mean_rough", &column(|round| round.mean_rough))?;
    results.put("search/accepted_share", &column(|round| round.accepted_share))?;
    results.put("search/shift", &column(|round| round.shift))
}

fn write_states(spins: &Spins, results: &Results) -> Result<()> {
    results.reserve::<i8>("states", &[spins.frames, spins.residues()])?;
    for block in blocks(spins.frames, (1 << 20) / spins.residues()) {
        let spin = |(row, residue)| 2 * i8::from(spins.is_up(block.start + row, residue)) - 1;
        results.put_rows(
            "states",
            block.start,
            Array2::from_shape_fn((block.len(), spins.residues()), spin).view(),
        )?;
    }
    Ok(())
}

fn write_residues(analysis: &Domains, input: &Input, output: &Output, results: &mut Results) -> Result<()> {
    let (chosen, residues, indicators) =
        (&output.chosen, analysis.residues(&output.kept), output.indicators());
    let labels: Vec<&str> = output.kept.iter().map(|&place| analysis.labels[place].as_str()).collect();
    let topology = input.topology().filter(|_| analysis.describer.is_some());
    let number =
        |&residue: &usize| topology.map_or(residue as i64, |topology| topology.residues[residue].number);
    results.put_indices("residues", &residues)?;
    results.put_texts("residue_labels", &labels)?;
    results.put("residue_numbers", &residues.iter().map(number).collect::<Vec<_>>())?;
    results.put_indices("assignment", &chosen.model.assignment)?;
    results.put("membership", &chosen.membership)?;
    results.put("indicator", &indicators)?;

    let mut header = ["residue", "domain", "indicator"].map(String::from).to_vec();
    header.extend((0..chosen.model.domains).map(|domain| format!("membership_{domain}")));
    let mut columns = chosen.membership.clone();
    if let (Some(shapes), Some(describer), Some(topology)) = (&output.shapes, &analysis.describer, topology) {
        // The describer also reads the neighbours' atoms in which torsions end.
        let is_selected =
            |&atom: &usize| describer.residues.binary_search(&topology.atoms[atom].residue).is_ok();
        let atoms: Vec<usize> = describer.atoms.iter().copied().filter(is_selected).collect();
        let trimmed = |model: &Vec<[f32; 3]>| -> Vec<[f32; 3]> {
            describer.atoms.iter().zip(model).filter(|pair| is_selected(pair.0)).map(|pair| *pair.1).collect()
        };
        let models = shapes.models.iter().map(trimmed).collect();
        let shown = topology.residues_of(&atoms);
        let places: Vec<usize> =
            residues.iter().map(|residue| shown.partition_point(|other| other < residue)).collect();
        results.put("shape_change", &shapes.change)?;
        results.put_indices("structure_residues", &places)?;
        results.put_structures("structures", &Structures { topology: topology.subset(&atoms), models })?;
        if chosen.model.domains > 0 {
            header.extend(
                (0..chosen.model.states())
                    .map(|state| format!("shape_change_{}", chosen.model.state_name(state))),
            );
            columns = ndarray::concatenate![Axis(1), columns, shapes.change.t()];
        }
    }
    let row = |residue: usize| {
        let first =
            [labels[residue].into(), chosen.model.assignment[residue].into(), indicators[residue].into()];
        first.into_iter().chain(columns.row(residue).iter().map(|&value| Cell::from(value))).collect()
    };
    results.table("residues", &header, (0..labels.len()).map(row));
    Ok(())
}

fn write_correlation(covariance: &Array2<f64>, results: &Results) -> Result<()> {
    let correlation = Array2::from_shape_fn(covariance.dim(), |(a, b)| {
        (covariance[(a, b)] / (covariance[(a, a)] * covariance[(b, b)]).sqrt()).clamp(-1.0, 1.0)
    });
    // The sign of a spin means nothing, so neither does that of a correlation.
    let linkage = ward::linkage(correlation.nrows(), |a, b| (2.0 - 2.0 * correlation[(a, b)].abs()).sqrt());
    results.put("correlation", &correlation)?;
    results.put_indices("correlation_order", &ward::leaf_order(&linkage))?;
    results.put("correlation_linkage", &Array2::from(linkage))
}

fn write_transitions(analysis: &Domains, output: &Output, results: &mut Results) -> Result<()> {
    let (model, steps) = (&output.chosen.model, analysis.pairs.count() as f64 / analysis.pairs.lag as f64);
    let names: Vec<String> = (0..model.states()).map(|state| model.state_name(state)).collect();
    let (staying, stationary) = (model.transition_matrix().diag().to_owned(), model.stationary());
    let visits: Array1<f64> = &stationary * (1.0 - &staying) * steps;
    let columns = [
        ("self_transition", &staying),
        ("stationary", &stationary),
        ("occupancy", &output.occupancy),
        ("visits", &visits),
    ];
    results.put_texts("state_names", &names)?;
    results.put("transition", &model.transition)?;
    results.put("conditional_transition", &conditional_transitions(model))?;
    results.put_indices("representative_frames", &output.representatives)?;
    columns.iter().try_for_each(|&(name, values)| results.put(name, values))?;

    let chances = (0..model.domains).map(|domain| format!("domain_{domain}_to_B"));
    let header: Vec<String> =
        ["state".into()].into_iter().chain(chances).chain(columns.map(|column| column.0.into())).collect();
    let row = |(state, name): (usize, String)| {
        let numbers =
            model.transition.row(state).into_iter().copied().chain(columns.map(|column| column.1[state]));
        [name.into()].into_iter().chain(numbers.map(Cell::from)).collect()
    };
    results.table("transitions", &header, names.into_iter().enumerate().map(row));
    Ok(())
}

fn write_steering(output: &Output, results: &mut Results) -> Result<()> {
    let steering = &output.steering;
    results.put("influence", &steering.influence)?;
    results.put("influence_evidence", &steering.evidence)?;
    results.set("influence_chance", steering.chance)?;
    results.set("switch", output.switch().map_or(-1, |domain| domain as i64))?;
    let pairs = steering.influence.indexed_iter().filter(|((from, to), _)| from != to);
    let rows = pairs.map(|((from, to), &nats)| vec![from.into(), to.into(), nats.into()]);
    results.table("influence", &["from_domain", "to_domain", "nats_per_step"], rows);
    Ok(())
}

fn write_held_out(output: &Output, results: &mut Results) -> Result<()> {
    let (verdicts, chosen) = (&output.verdicts, &output.chosen.verdict);
    let by_segment = |pick: fn(&Verdict) -> &Scores| {
        Array2::from_shape_fn((verdicts.len(), chosen.scores.0.len()), |(row, segment)| {
            pick(&verdicts[row]).0[segment]
        })
    };
    let stretches = output.split.held_out.iter().enumerate().flat_map(|(segment, pairs)| {
        pairs.stretches.iter().map(move |frames| [segment, frames.start, frames.end])
    });
    results.put_indices("held_out/frames", &Array2::from(stretches.collect::<Vec<_>>()))?;
    results.put_indices(
        "held_out/domains",
        &verdicts.iter().map(|verdict| verdict.domains).collect::<Vec<_>>(),
    )?;
    results.put("held_out/scores", &by_segment(|verdict| &verdict.scores))?;
    results.put("held_out/stateless_scores", &by_segment(|verdict| &verdict.stateless))?;
    results.put("held_out/independent_scores", &output.independent.0)?;
    results.set("held_out/model", chosen.scores.mean())?;
    results.set("held_out/single_model", verdicts[0].scores.mean())?;
    results.set("held_out/independent", output.independent.mean())?;
    results.set("has_hidden_states", u8::from(chosen.has_hidden_states()))?;

    let row = |name: &str, domains: usize, scores: &Scores| {
        let lead = chosen.scores.lead_over(scores);
        vec![name.into(), domains.into(), scores.mean().into(), lead.mean.into(), lead.error.into()]
    };
    let mut rows = vec![
        row("independent residues", 0, &output.independent),
        row("single graphical model", 0, &verdicts[0].scores),
    ];
    for Verdict { domains, scores, stateless } in &verdicts[1..] {
        rows.extend([
            row("domains without hidden states", *domains, stateless),
            row("coupled domains", *domains, scores),
        ]);
    }
    results.table(
        "held_out",
        &["model", "domains", "log_likelihood_per_step", "lead_of_chosen", "standard_error"],
        rows,
    );
    Ok(())
}

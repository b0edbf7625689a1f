//! The datasets and tables of `mdmine msm`. The stages count time in frames; here it becomes picoseconds.

use ndarray::{Array1, Array2, Axis, Dimension, s};
use rayon::prelude::*;

use super::model::{by_magnitude, timescale};
use super::params::Map;
use super::states::States;
use super::validation::{Interval, Validation};
use super::{Kinetics, Msm, Output};
use crate::error::Result;
use crate::kinetics::free_energy::FreeEnergyMap;
use crate::series::Input;
use crate::store::{Cell, Results, Structures};

pub fn write(msm: &Msm, input: &Input, output: &Output, results: &mut Results) -> Result<()> {
    let (dt, lag) = (input.timeline().dt_ps, msm.finder.lag);
    let unit = if msm.finder.options.map == Map::Commute { dt.sqrt() } else { 1.0 };
    let plane = write_projection(msm, input, output, unit, results)?;
    if !results.team().is_root() {
        return Ok(());
    }
    results.set("lag_frames", lag as i64)?;
    results.set("lag_ps", lag as f64 * dt)?;
    write_tica(msm, input, output, unit, results)?;
    let map = |weights| FreeEnergyMap::new(plane.column(0), plane.column(1), weights, input.temperature());
    map(None).write(results, "tica/free_energy")?;

    let Some(kinetics) = &output.kinetics else { return Ok(()) };
    let weights = kinetics.states.frame_weights();
    map(Some(&weights)).write(results, "free_energy")?;
    write_model(kinetics, lag as f64 * dt, dt, unit, results)?;
    write_macrostates(kinetics, input, lag, unit, results)?;
    write_examples(msm, kinetics, input, results)?;
    write_validation(&kinetics.validation, lag, dt, results)
}

/// Collective. Rank 0 gets the first two coordinates of all frames; the second is 0 if there is only one.
fn write_projection(
    msm: &Msm,
    input: &Input,
    output: &Output,
    unit: f64,
    results: &Results,
) -> Result<Array2<f64>> {
    let (team, projection) = (results.team(), &output.slow.projection);
    let (source, blocks) =
        (msm.finder.features.reopen(input, output.reference.as_ref())?, projection.blocks());
    let shown = projection.dimensions().min(2);
    let mut plane = Array2::zeros((if team.is_root() { projection.frames } else { 0 }, 2));
    results.reserve::<f32>("tica/projection", &[projection.frames, projection.dimensions()])?;
    for round in projection.rounds(team, |_| true)? {
        let project =
            |&block: &usize| Ok((block, projection.block(&source, blocks[block].clone())? * unit as f32));
        let mine: Vec<(usize, Array2<f32>)> = round.par_iter().map(project).collect::<Result<_>>()?;
        team.collect(mine, |projected| {
            for (block, rows) in projected {
                results.put_rows("tica/projection", blocks[block].start, rows.view())?;
                plane
                    .slice_mut(s![blocks[block].clone(), ..shown])
                    .assign(&rows.slice(s![.., ..shown]).mapv(f64::from));
            }
            Ok(())
        })?;
    }
    Ok(plane)
}

fn timescales(eigenvalues: &[f64], lag_ps: f64) -> Vec<f64> {
    eigenvalues.iter().map(|&eigenvalue| timescale(eigenvalue, lag_ps)).collect()
}

fn write_tica(msm: &Msm, input: &Input, output: &Output, unit: f64, results: &mut Results) -> Result<()> {
    let (tica, columns) = (&output.slow.tica, msm.finder.features.columns(input)?);
    let times = timescales(&tica.eigenvalues, msm.finder.lag as f64 * input.timeline().dt_ps);
    let shares = tica.kinetic_variance();
    results.put_texts("feature_names", columns.names())?;
    results.put("tica/eigenvalues", &tica.eigenvalues)?;
    results.put("tica/timescales", &times)?;
    results.put("tica/kinetic_variance", &shares)?;
    results.put("tica/mean", &tica.mean)?;
    results.put("tica/components", &(&output.slow.projection.components * unit))?;
    results.put("tica/correlations", &tica.correlations)?;
    results.set("tica/noise_level", tica.noise_level())?;
    let row = |mode: usize| {
        vec![(mode + 1).into(), tica.eigenvalues[mode].into(), times[mode].into(), shares[mode].into()]
    };
    results.table(
        "tica",
        &["coordinate", "eigenvalue", "timescale_ps", "kinetic_variance"],
        (0..times.len()).map(row),
    );
    Ok(())
}

fn write_model(kinetics: &Kinetics, lag_ps: f64, dt: f64, unit: f64, results: &Results) -> Result<()> {
    let States { centres, labels, model, modes, .. } = &kinetics.states;
    let eigenvalues = by_magnitude(&modes.eigenvalues);
    results.put("centres", &(centres * unit))?;
    results.put("labels", &labels.iter().map(|&label| i64::from(label)).collect::<Vec<_>>())?;
    results.put_indices("active_set", &model.active_set)?;
    results.put("transition_matrix", &model.transition_matrix)?;
    results.put("stationary", &model.stationary)?;
    results.put("eigenvalues", &[&[1.0], &eigenvalues[..]].concat())?;
    results.put("timescales", &timescales(&eigenvalues, lag_ps))?;
    results.put("passage_times", &(&kinetics.passages.microstates * dt))?;
    results.put("commute_distances", &(&kinetics.passages.commute_distances * dt.sqrt()))
}

fn write_macrostates(
    kinetics: &Kinetics,
    input: &Input,
    lag: usize,
    unit: f64,
    results: &mut Results,
) -> Result<()> {
    let (states, dt) = (&kinetics.states, input.timeline().dt_ps);
    let States { centres, model, macrostates, .. } = states;
    let (count, populations) = (macrostates.count(), &kinetics.validation.populations);
    let (passage_times, visits) = (&kinetics.passages.macrostates * dt, states.visits(input, lag));
    let transitions = macrostates.transition_matrix(model);
    let labels: Vec<i64> = states.of_frames().map(|state| state.map_or(-1, |state| state as i64)).collect();
    results.put("macrostates/labels", &labels)?;
    results.put("macrostates/memberships", &macrostates.memberships)?;
    results.put_indices("macrostates/assignments", &macrostates.assignments)?;
    results.put(
        "macrostates/centres",
        &(macrostates.means(model, &centres.select(Axis(0), &model.active_set)) * unit),
    )?;
    results.put("macrostates/transition_matrix", &transitions)?;
    results.put("macrostates/passage_times", &passage_times)?;
    results.put_indices("macrostates/visits", &visits)?;
    write_interval("macrostates/populations", populations, 1.0, results)?;

    let frames = |state: usize| labels.iter().filter(|&&label| label == state as i64).count();
    let row = |state: usize| {
        let shares =
            [&populations.value, &populations.lower, &populations.upper].map(|shares| shares[state].into());
        [&[state.into()], &shares[..], &[frames(state).into(), visits[state].into()]].concat()
    };
    results.table(
        "macrostates",
        &["state", "population", "lower", "upper", "frames", "visits"],
        (0..count).map(row),
    );
    let pairs = passage_times.indexed_iter().filter(|((from, to), _)| from != to);
    let rows = pairs
        .map(|((from, to), &time)| vec![from.into(), to.into(), time.into(), transitions[(from, to)].into()]);
    results.table("passage_times", &["from", "to", "passage_time_ps", "probability_per_lag"], rows);
    Ok(())
}

fn write_examples(msm: &Msm, kinetics: &Kinetics, input: &Input, results: &mut Results) -> Result<()> {
    let by_state = kinetics.examples.iter().enumerate();
    let (states, frames): (Vec<usize>, Vec<usize>) = by_state
        .flat_map(|(state, examples)| examples.frames.iter().map(move |&frame| (state, frame)))
        .unzip();
    results.put_indices("examples/states", &states)?;
    results.put_indices("examples/frames", &frames)?;
    let row = |(&state, &frame): (&usize, &usize)| {
        let (file, number) = input.origin(frame);
        vec![state.into(), frame.into(), file.display().to_string().into(), number.into()]
    };
    results.table(
        "examples",
        &["state", "frame", "file", "frame_in_file"],
        states.iter().zip(&frames).map(row),
    );
    let Some((topology, shown)) = input.topology().zip(msm.shown(input)) else { return Ok(()) };
    let models = kinetics.examples.iter().flat_map(|examples| examples.models.clone()).collect();
    results.put_structures(
        "examples/structures",
        &Structures { topology: topology.subset(&shown.atoms), models },
    )
}

/// `name`, and `name_interval` with the two ends along a new first axis.
fn write_interval<D: Dimension>(
    name: &str,
    interval: &Interval<D>,
    unit: f64,
    results: &Results,
) -> Result<()> {
    let ends = [&interval.lower, &interval.upper].map(|end| end.view().into_dyn());
    results.put(name, &(&interval.value * unit))?;
    results.put(
        &format!("{name}_interval"),
        &(ndarray::stack(Axis(0), &ends).expect("ends of one shape") * unit),
    )
}

fn write_validation(validation: &Validation, lag: usize, dt: f64, results: &mut Results) -> Result<()> {
    let Validation { lags, timescales, predicted, estimated, difference, .. } = validation;
    let lags: Array1<f64> = lags.iter().map(|&lag| lag as f64 * dt).collect();
    results.put("implied/lags", &lags)?;
    write_interval("implied/timescales", timescales, dt, results)?;
    let times = lags.slice(s![validation.lags.partition_point(|&other| other < lag)..]);
    results.put("chapman_kolmogorov/lags", times)?;
    for (name, interval) in [("predicted", predicted), ("estimated", estimated), ("difference", difference)] {
        write_interval(&format!("chapman_kolmogorov/{name}"), interval, 1.0, results)?;
    }
    let row = |((lag, process), _): ((usize, usize), _)| -> Vec<Cell> {
        let ends = [&timescales.value, &timescales.lower, &timescales.upper]
            .map(|times| (times[(lag, process)] * dt).into());
        [&[lags[lag].into(), (process + 1).into()], &ends[..]].concat()
    };
    let header = ["lag_ps", "process", "timescale_ps", "lower_ps", "upper_ps"];
    results.table("timescales", &header, timescales.value.indexed_iter().map(row));
    Ok(())
}

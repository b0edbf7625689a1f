//! The datasets of `/diffmap`.

use super::kramers::Barrier;
use super::model::{Dynamics, Model};
use crate::error::Result;
use crate::kinetics::{free_energy, interpretation};
use crate::store::{Dataset, Results, all_under, datasets};

pub const FREE_ENERGY: &str = "free_energy";

datasets! {
    OWN:
    /// Of the Markov matrix M, descending from the trivial 1.
    EIGENVALUES = array("eigenvalues", "m + 1", "");
    /// ψ₁ to ψ_m, not scaled by their eigenvalues.
    COORDINATES = array("coordinates", "T × m", "");
    /// Each frame's scale.
    EPSILON = array("epsilon", "T", "as the features");
    /// The stationary distribution of M.
    STATIONARY = array("stationary", "T", "");
    /// With `--epsilon local`: each frame's dimension.
    LOCAL_DIMENSION = array("local_dimension", "T", "");
    /// With `--epsilon local`: 1 where a ball qualified, else 0.
    LOCAL_PLATEAU = array("local_plateau", "T", "");
    /// (Σψ²)²/Σψ⁴: about how many frames carry each coordinate.
    CARRYING_FRAMES = array("carrying_frames", "m", "frames");
    /// Of each coordinate at the lag.
    AUTOCORRELATIONS = array("autocorrelations", "m", "");
    /// Up to 200 evenly spaced frames.
    SAMPLE = array("distances/frames", "n", "");
    /// The diffusion distances between them.
    DISTANCES = array("distances/matrix", "n × n", "");
    /// The diffusion distance from the first frame.
    FROM_FIRST = array("distances/from_first", "T", "");
    /// The centres of the bins of ψ₁.
    PROFILE_X = array("profile/x", "bins", "");
    /// F(x); infinite where empty.
    PROFILE_ENERGY = array("profile/energy", "bins", "kJ/mol");
    /// D(x); 0 where empty.
    PROFILE_DIFFUSION = array("profile/diffusion", "bins", "1/ps");
    /// The x of each well's bottom.
    WELLS = array("rates/wells", "2", "");
    /// The share of the frames on each side of the barrier.
    POPULATIONS = array("rates/populations", "2", "");
    /// The Kramers rate out of each well.
    KRAMERS = array("rates/kramers", "2", "1/ps");
    /// The transitions out of each well, over the time for which it was the last one visited.
    COUNTED = array("rates/counted", "2", "1/ps");
    /// The number of those transitions.
    TRANSITIONS = array("rates/transitions", "2", "");
    /// The lag τ of D(x) and of the autocorrelations.
    LAG = attribute("lag_ps", "ps");
    /// The barrier's place along ψ₁.
    BARRIER_X = attribute("barrier_x", "");
    /// Each coordinate's eigenvalue and carrying frames.
    EIGENVALUE_TABLE = table("eigenvalues");
    /// F(x) and D(x) in the bins that were visited.
    PROFILE_TABLE = table("profile");
    /// The wells and the rates out of them.
    RATE_TABLE = table("rates");
}

pub fn all() -> Vec<Dataset<'static>> {
    [OWN, &all_under(FREE_ENERGY, free_energy::DATASETS), interpretation::DATASETS].concat()
}

pub fn write(model: &Model, results: &mut Results) -> Result<()> {
    let Model { features, scales, spectrum, distances, .. } = model;
    results.put(EIGENVALUES, &spectrum.eigenvalues)?;
    results.put(COORDINATES, &spectrum.coordinates)?;
    results.put(STATIONARY, &spectrum.stationary)?;
    results.put(EPSILON.in_unit(&features.unit()), &scales.epsilon)?;
    if !scales.local.is_empty() {
        let local = ndarray::aview1(&scales.local);
        results.put_indices(LOCAL_DIMENSION, &local.map(|scale| scale.dimension))?;
        results.put(LOCAL_PLATEAU, &local.map(|scale| u8::from(scale.has_plateau)))?;
    }
    let carrying: Vec<f64> =
        (0..spectrum.coordinates.ncols()).map(|mode| spectrum.carrying_frames(mode)).collect();
    results.put(CARRYING_FRAMES, &carrying)?;
    let row =
        |mode: usize| vec![(mode + 1).into(), spectrum.eigenvalues[mode + 1].into(), carrying[mode].into()];
    results.table(
        EIGENVALUE_TABLE,
        &["coordinate", "eigenvalue", "carrying_frames"],
        (0..carrying.len()).map(row),
    )?;
    model.free_energy.iter().try_for_each(|map| map.write(results, FREE_ENERGY, ""))?;
    results.put_indices(SAMPLE, &distances.frames)?;
    results.put(DISTANCES, &distances.matrix)?;
    results.put(FROM_FIRST, &distances.from_first)?;
    model.dynamics.iter().try_for_each(|dynamics| write_dynamics(dynamics, features.dt_ps(), results))?;
    model.interpretation.write(results)
}

fn write_dynamics(
    Dynamics { lag, autocorrelations, profile }: &Dynamics,
    dt_ps: f64,
    results: &mut Results,
) -> Result<()> {
    let centres: Vec<f64> = (0..profile.bins.count).map(|bin| profile.bins.centre(bin)).collect();
    results.set(LAG, *lag as f64 * dt_ps)?;
    results.put(AUTOCORRELATIONS, autocorrelations)?;
    results.put(PROFILE_X, &centres)?;
    results.put(PROFILE_ENERGY, &profile.energy)?;
    results.put(PROFILE_DIFFUSION, &profile.diffusion)?;
    let row =
        |bin: usize| vec![centres[bin].into(), profile.energy[bin].into(), profile.diffusion[bin].into()];
    let visited = (0..centres.len()).filter(|&bin| profile.energy[bin].is_finite());
    results.table(PROFILE_TABLE, &["x", "free_energy_kj_per_mol", "diffusion_per_ps"], visited.map(row))?;

    let Some(Barrier { wells, top, populations, kramers, counted, transitions, .. }) = &profile.barrier
    else {
        return Ok(());
    };
    results.set(BARRIER_X, *top)?;
    let pairs = [(WELLS, wells), (POPULATIONS, populations), (KRAMERS, kramers), (COUNTED, counted)];
    pairs.iter().try_for_each(|&(dataset, pair)| results.put(dataset, &pair[..]))?;
    results.put_indices(TRANSITIONS, &transitions[..])?;
    let row = |well: usize| {
        let numbers = pairs.map(|(_, pair)| pair[well].into());
        [vec![["lower", "upper"][well].into()], numbers.to_vec(), vec![transitions[well].into()]].concat()
    };
    let header = ["from_well", "x", "population", "kramers_per_ps", "counted_per_ps", "transitions"];
    results.table(RATE_TABLE, &header, [0, 1].map(row))
}

//! The datasets and tables of `/diffmap`.

use ndarray::Array2;

use super::kramers::Barrier;
use super::spectrum::Spectrum;
use super::{Diffmap, Dynamics, Output};
use crate::error::Result;
use crate::kinetics::free_energy::FreeEnergyMap;
use crate::kinetics::space::evenly_spaced;
use crate::series::Input;
use crate::store::Results;

/// The frames between which all diffusion distances are written.
const SAMPLED_FRAMES: usize = 200;

pub fn write(analysis: &Diffmap, input: &Input, output: &Output, results: &mut Results) -> Result<()> {
    let Output { scales, spectrum, meaning, dynamics } = output;
    results.put("eigenvalues", &spectrum.eigenvalues)?;
    results.put("coordinates", &spectrum.coordinates)?;
    results.put("stationary", &spectrum.stationary)?;
    results.put("epsilon", &scales.epsilon)?;
    if !scales.local.is_empty() {
        results.put_indices(
            "local_dimension",
            &scales.local.iter().map(|scale| scale.dimension).collect::<Vec<_>>(),
        )?;
        results.put(
            "local_plateau",
            &scales.local.iter().map(|scale| u8::from(scale.has_plateau)).collect::<Vec<_>>(),
        )?;
    }
    let carrying: Vec<f64> = (0..analysis.dimensions).map(|mode| spectrum.carrying_frames(mode)).collect();
    results.put("carrying_frames", &carrying)?;
    let row =
        |mode: usize| vec![(mode + 1).into(), spectrum.eigenvalues[mode + 1].into(), carrying[mode].into()];
    results.table(
        "eigenvalues",
        &["coordinate", "eigenvalue", "carrying_frames"],
        (0..carrying.len()).map(row),
    );
    if analysis.dimensions > 1 {
        let [x, y] = [0, 1].map(|mode| spectrum.coordinates.column(mode));
        FreeEnergyMap::new(x, y, None, input.temperature()).write(results, "free_energy")?;
    }
    write_distances(spectrum, analysis.diffusion_time, results)?;
    if let Some(dynamics) = dynamics {
        write_dynamics(dynamics, results)?;
    }
    meaning.write(&analysis.features, input, results)
}

fn write_distances(spectrum: &Spectrum, steps: u32, results: &Results) -> Result<()> {
    let frames = spectrum.stationary.len();
    let sample = evenly_spaced(frames, SAMPLED_FRAMES);
    let between = |(a, b): (usize, usize)| spectrum.distance(sample[a], sample[b], steps);
    results.put_indices("distances/frames", &sample)?;
    results.put("distances/matrix", &Array2::from_shape_fn((sample.len(), sample.len()), between))?;
    results.put(
        "distances/from_first",
        &(0..frames).map(|frame| spectrum.distance(0, frame, steps)).collect::<Vec<_>>(),
    )
}

fn write_dynamics(dynamics: &Dynamics, results: &mut Results) -> Result<()> {
    let profile = &dynamics.profile;
    let centres: Vec<f64> = (0..profile.bins.count).map(|bin| profile.bins.centre(bin)).collect();
    results.set("lag_ps", dynamics.lag_ps)?;
    results.put("autocorrelations", &dynamics.autocorrelations)?;
    results.put("profile/x", &centres)?;
    results.put("profile/energy", &profile.energy)?;
    results.put("profile/diffusion", &profile.diffusion)?;
    let row =
        |bin: usize| vec![centres[bin].into(), profile.energy[bin].into(), profile.diffusion[bin].into()];
    let visited = (0..centres.len()).filter(|&bin| profile.energy[bin].is_finite());
    results.table("profile", &["x", "free_energy_kj_per_mol", "diffusion_per_ps"], visited.map(row));

    let Some(Barrier { wells, top, populations, kramers, counted, transitions, .. }) = &profile.barrier
    else {
        return Ok(());
    };
    results.set("barrier_x", *top)?;
    for (name, pair) in
        [("wells", wells), ("populations", populations), ("kramers", kramers), ("counted", counted)]
    {
        results.put(&format!("rates/{name}"), &pair[..])?;
    }
    results.put_indices("rates/transitions", &transitions[..])?;
    let row = |well: usize| {
        let numbers = [wells, populations, kramers, counted].map(|pair| pair[well].into());
        [vec![["lower", "upper"][well].into()], numbers.to_vec(), vec![transitions[well].into()]].concat()
    };
    results.table(
        "rates",
        &["from_well", "x", "population", "kramers_per_ps", "counted_per_ps", "transitions"],
        [0, 1].map(row),
    );
    Ok(())
}

//! The datasets and tables of `/coherence`.

use ndarray::{Array2, ArrayView2, Axis, s};

use super::band::{chance_level, coherence_error, gain_error};
use super::curves::{Curves, for_each_piece};
use super::paths::Paths;
use super::{Coherence, Output};
use crate::error::Result;
use crate::series::Input;
use crate::store::{Cell, Results};

const CURVES: [&str; 3] = ["coherence", "gain", "phase"];
type ErrorOf = fn(f64, f64) -> f64;
const ERRORS: [(&str, ErrorOf); 2] = [("coherence_error", coherence_error), ("gain_error", gain_error)];

pub fn write(analysis: &Coherence, input: &Input, output: &Output, results: &mut Results) -> Result<()> {
    if results.team().is_root() {
        write_signals(analysis, input, output, results)?;
        write_band(analysis, output, results)?;
        write_bodies(analysis, output, results)?;
    }
    write_curves(analysis, input, output, results)
}

fn write_signals(analysis: &Coherence, input: &Input, output: &Output, results: &Results) -> Result<()> {
    let (grid, network) = (&analysis.grid, &output.network);
    let pairs = &network.pairs[..network.asked()];
    results.put("frequency", &grid.frequencies)?;
    results.put_texts("signals", network.sites.iter().map(|site| &site.name))?;
    results.put(
        "power",
        &output.spectra.densities(&grid.segments, input.timeline().dt_ps, grid.frequencies.len()),
    )?;
    results.put_indices("pairs", &Array2::from(pairs.to_vec()))?;
    results.put_texts("kinds", network.kinds.iter().map(|kind| kind.name()))?;
    let sites = network.sites.iter().enumerate();
    let members: Vec<_> =
        sites.flat_map(|(signal, site)| site.members.iter().map(move |&atom| [signal, atom])).collect();
    results.put_indices("members", &Array2::from(members))?;
    results.set("segment_frames", grid.segments.length as i64)?;
    results.set("segments", grid.segments.list.len() as i64)?;
    results.set("independent_segments", grid.independent_segments())?;
    results.set("chance_level", chance_level(grid.independent_segments()))
}

fn write_band(analysis: &Coherence, output: &Output, results: &mut Results) -> Result<()> {
    let Output { network, means, springs, .. } = output;
    let (grid, asked) = (&analysis.grid, network.asked());
    let samples = grid.independent_segments() * grid.independent_bins();
    let of_means = |pick: &dyn Fn(&super::BandMeans) -> f64| means.iter().map(pick).collect::<Vec<f64>>();
    let mut columns = vec![
        ("band/coherence", "coherence", of_means(&|means| means.coherence)),
        (
            "band/coherence_error",
            "coherence_relative_error",
            of_means(&|means| coherence_error(means.coherence, samples)),
        ),
        ("band/gain", "gain", of_means(&|means| means.gain)),
        ("band/gain_error", "gain_relative_error", of_means(&|means| gain_error(means.coherence, samples))),
        ("band/phase", "phase_rad", of_means(&|means| means.phase)),
    ];
    if !springs.is_empty() {
        columns.push(("distance", "distance_A", springs.iter().map(|spring| spring.distance).collect()));
        columns.push((
            "spring_constant",
            "spring_constant_kJ_mol_A2",
            springs.iter().map(|spring| spring.constant).collect(),
        ));
    }
    results.put("band/limits", &[grid.band.start, grid.band.end - 1].map(|bin| grid.frequencies[bin]))?;
    columns.iter().try_for_each(|(name, _, values)| results.put(name, &values[..asked]))?;

    let header: Vec<&str> =
        ["input", "output", "kind"].into_iter().chain(columns.iter().map(|column| column.1)).collect();
    let row = |pair: usize| {
        let [input, output] = network.pairs[pair].map(|site| network.sites[site].name.as_str());
        let texts = [input, output, network.kinds.get(pair).map_or("distant", |kind| kind.name())];
        texts.map(Cell::from).into_iter().chain(columns.iter().map(|column| column.2[pair].into())).collect()
    };
    results.table("pairs", &header, (0..asked).map(row));
    if asked < network.pairs.len() {
        results.table("distant_pairs", &header, (asked..network.pairs.len()).map(row));
        results.put_indices("distant/pairs", &Array2::from(network.pairs[asked..].to_vec()))?;
        results.put("distant/band_coherence", &columns[0].2[asked..])?;
        results.put(
            "distant/distance",
            &springs[asked..].iter().map(|spring| spring.distance).collect::<Vec<_>>(),
        )?;
    }
    Ok(())
}

fn write_bodies(analysis: &Coherence, output: &Output, results: &mut Results) -> Result<()> {
    let (Some(bodies), sites) = (&output.bodies, &output.network.sites) else { return Ok(()) };
    let members = || {
        bodies
            .iter()
            .enumerate()
            .flat_map(|(body, signals)| signals.iter().map(move |&signal| (body, signal)))
    };
    let mut labels = vec![-1i64; sites.len()];
    members().for_each(|(body, signal)| labels[signal] = body as i64);
    results.table(
        "bodies",
        &["body", "signal"],
        members().map(|(body, signal)| vec![body.into(), sites[signal].name.as_str().into()]),
    );
    results.set("body_threshold", analysis.options.body_threshold)?;
    results.put("bodies", &labels)
}

/// Collective.
fn write_curves(analysis: &Coherence, input: &Input, output: &Output, results: &Results) -> Result<()> {
    let Output { network, spectra, .. } = output;
    let (asked, bins) = (network.asked(), analysis.grid.frequencies.len());
    // The errors follow from the coherence alone, so they are left out where they would add gigabytes.
    let errors = if spectra.bins.len() == bins { &ERRORS[..] } else { &[] };
    let mut names = CURVES.into_iter().chain(errors.iter().map(|error| error.0));
    names.try_for_each(|name| results.reserve::<f64>(name, &[asked, bins]))?;

    let (team, samples) = (results.team(), analysis.grid.independent_segments());
    let mut distant = Array2::zeros((if team.is_root() { network.pairs.len() - asked } else { 0 }, bins));
    let sink = |curves: &Curves| {
        let (first, views) = (curves.first_pair, curves.views());
        let split = asked.saturating_sub(first).min(views[0].nrows());
        let ([coherence, ..], own) = (views, s![..split, ..]);
        CURVES
            .iter()
            .zip(views)
            .try_for_each(|(name, view)| results.put_rows(name, first, view.slice(own)))?;
        for (name, error) in errors {
            results.put_rows(name, first, coherence.slice(own).mapv(|value| error(value, samples)).view())?;
        }
        (split..coherence.nrows())
            .for_each(|row| distant.row_mut(first + row - asked).assign(&coherence.row(row)));
        Ok(())
    };
    let paths = Paths::new(input, &network.sites, analysis.fitted(), &output.jumps)?;
    analysis.with_welch(&paths, &output.survey, |welch| {
        for_each_piece(team, welch, &network.pairs, spectra, 0..bins, output.memory, sink)
    })?;
    if distant.is_empty() { Ok(()) } else { write_baseline(distant.view(), results) }
}

fn write_baseline(coherence: ArrayView2<f64>, results: &Results) -> Result<()> {
    let mut deciles = Array2::zeros((2, coherence.ncols()));
    for (bin, column) in coherence.columns().into_iter().enumerate() {
        let mut sorted = column.to_vec();
        sorted.sort_by(f64::total_cmp);
        let tenth = sorted.len() / 10;
        (deciles[[0, bin]], deciles[[1, bin]]) = (sorted[tenth], sorted[sorted.len() - 1 - tenth]);
    }
    results.put("distant/coherence", &(coherence.sum_axis(Axis(0)) / coherence.nrows() as f64))?;
    results.put("distant/deciles", &deciles)
}

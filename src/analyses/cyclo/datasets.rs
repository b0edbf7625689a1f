//! The datasets and tables of `/cyclo`.

use std::ops::Range;

use ndarray::{Array2, Array3};
use rayon::prelude::*;

use super::curves::Own;
use super::verdict::{Peak, Profile, Verdict};
use super::{Cyclo, Output};
use crate::error::Result;
use crate::numerics::spectra::running_mean;
use crate::parallel::blocks;
use crate::series::{FeatureKind, Input};
use crate::store::{Cell, Results};

/// How many values of a dataset are made and written at once.
const BLOCK_VALUES: usize = 1 << 18;

pub fn write(analysis: &Cyclo, input: &Input, output: &Output, results: &mut Results) -> Result<()> {
    let (signals, segments) = (analysis.names.len(), &analysis.segments);
    results.put_texts("signals", &analysis.names)?;
    results.put_indices("pairs", &Array2::from(analysis.pairs[signals..].to_vec()))?;
    results.put("frequency", &segments.frequencies(input.timeline().dt_ps))?;
    results.put("cses_frequency", &analysis.envelope_frequencies(input))?;
    results.set("segment_frames", segments.length as i64)?;
    results.set("segments", segments.list.len() as i64)?;
    results.set("smooth", analysis.smoothing as i64)?;
    results.set("level", analysis.options.level)?;
    results.set("surrogates", i64::from(analysis.options.surrogates))?;
    // The cosines and sines of angles have no unit.
    if !input.is_series() && analysis.options.features != FeatureKind::Dihedrals {
        results.set_text("unit", analysis.options.features.unit())?;
    }
    write_own(
        analysis,
        &output.curves[..signals].iter().map(|curve| curve.of_signal()).collect::<Vec<_>>(),
        results,
    )?;
    write_envelopes(analysis, output, "", 0..signals, results)?;
    write_envelopes(analysis, output, "cross_", signals..analysis.pairs.len(), results)?;
    write_tables(analysis, input, &output.verdicts, results)?;
    output.ramachandran.iter().try_for_each(|counts| results.put("ramachandran", counts))
}

fn table<T: Copy>(rows: &[impl AsRef<[T]>], columns: usize) -> Array2<T> {
    Array2::from_shape_fn((rows.len(), columns), |(row, column)| rows[row].as_ref()[column])
}

fn write_own(analysis: &Cyclo, own: &[&Own], results: &Results) -> Result<()> {
    let bins = analysis.segments.bins();
    ["power", "power_smoothed"]
        .iter()
        .try_for_each(|name| results.reserve::<f64>(name, &[own.len(), bins]))?;
    for block in blocks(own.len(), BLOCK_VALUES / bins) {
        let power: Vec<&[f64]> = own[block.clone()].iter().map(|own| own.power.as_slice()).collect();
        let smoothed: Vec<_> = power.iter().map(|power| running_mean(power, analysis.smoothing)).collect();
        results.put_rows("power", block.start, table(&power, bins).view())?;
        results.put_rows("power_smoothed", block.start, table(&smoothed, bins).view())?;
    }
    let runs: Vec<usize> =
        analysis.segments.by_run().take(own[0].similarity.nrows()).map(|run| run[0].run).collect();
    let stacked = |pick: fn(&Own) -> &Array2<f64>| {
        Array3::from_shape_fn((own.len(), runs.len(), runs.len()), |(signal, a, b)| pick(own[signal])[[a, b]])
    };
    results.put("similarity", &stacked(|own| &own.similarity))?;
    results.put("power_similarity", &stacked(|own| &own.power_similarity))?;
    results.put_indices("similarity_runs", &runs)
}

/// The same datasets serve single signals and, with a prefix, pairs.
fn write_envelopes(
    analysis: &Cyclo,
    output: &Output,
    prefix: &str,
    which: Range<usize>,
    results: &Results,
) -> Result<()> {
    let (bins, named) = (analysis.segments.bins(), |name: &str| format!("{prefix}{name}"));
    let (curves, verdicts) = (&output.curves[which.clone()], &output.verdicts[which.clone()]);
    let numbers = ["cses", "cses_smoothed", "fraction"].map(named);
    numbers.iter().try_for_each(|name| results.reserve::<f64>(name, &[curves.len(), bins]))?;
    results.reserve::<u8>(&named("power_dominated"), &[curves.len(), bins])?;
    for block in blocks(curves.len(), BLOCK_VALUES / bins) {
        let profile = |curve: usize| analysis.profile(&output.curves, which.start + curve);
        let profiles: Vec<Profile> = block.clone().into_par_iter().map(profile).collect();
        let rows: [Vec<&Vec<f64>>; 3] = [
            curves[block.clone()].iter().map(|curve| &curve.envelope).collect(),
            profiles.iter().map(|profile| &profile.smoothed.values).collect(),
            profiles.iter().map(|profile| &profile.fraction).collect(),
        ];
        numbers
            .iter()
            .zip(&rows)
            .try_for_each(|(name, rows)| results.put_rows(name, block.start, table(rows, bins).view()))?;
        let dominated: Vec<_> = profiles.iter().map(|profile| &profile.power_dominated).collect();
        results.put_rows(
            &named("power_dominated"),
            block.start,
            table(&dominated, bins).mapv(u8::from).view(),
        )?;
    }
    let each = |name: &str, pick: fn(&Verdict) -> f64| {
        results.put(&named(name), &verdicts.iter().map(pick).collect::<Vec<_>>())
    };
    each("baseline", |verdict| verdict.baseline)?;
    each("largest_fraction", |verdict| verdict.largest_fraction)?;
    each("band", |verdict| verdict.band)?;
    each("p_value", |verdict| verdict.p_value)?;
    let copies = analysis.options.surrogates as usize;
    let (randomised, shuffled): (Vec<_>, Vec<_>) =
        curves.iter().map(|curve| (&curve.chance.randomised, &curve.chance.shuffled)).unzip();
    results.put(&named("surrogate_fraction"), &table(&randomised, copies))?;
    results.put(&named("shuffled_fraction"), &table(&shuffled, copies))
}

fn write_tables(analysis: &Cyclo, input: &Input, verdicts: &[Verdict], results: &mut Results) -> Result<()> {
    let frequencies = analysis.envelope_frequencies(input);
    let row = |curve: usize, numbers: &[f64]| -> Vec<Cell> {
        let names = analysis.pairs[curve].map(|signal| Cell::from(analysis.names[signal].as_str()));
        names.into_iter().chain(numbers.iter().map(|&number| number.into())).collect()
    };
    let overview = verdicts.iter().enumerate().map(|(curve, verdict)| {
        row(
            curve,
            &[
                verdict.baseline,
                verdict.largest_fraction,
                verdict.band,
                verdict.p_value,
                verdict.share_power_dominated,
            ],
        )
    });
    let header =
        ["signal", "partner", "baseline", "largest_fraction", "band", "p_value", "share_power_dominated"];
    results.table("spectra", &header, overview);

    let peaks = ranked_peaks(verdicts);
    let places = |peak: &Peak| [peak.top, peak.bins.start, peak.bins.end - 1].map(|bin| frequencies[bin]);
    let rows = peaks.iter().map(|&(curve, peak)| {
        let mut cells =
            row(curve, &[places(peak), [peak.fraction, verdicts[curve].band, peak.p_value]].concat());
        cells.extend([peak.power_dominated, peak.is_slow].map(|flag| Cell::from(usize::from(flag))));
        cells
    });
    let header = [
        "signal",
        "partner",
        "frequency_THz",
        "from_THz",
        "to_THz",
        "fraction",
        "band",
        "p_value",
        "power_dominated",
        "slow",
    ];
    results.table("peaks", &header, rows);
    results.put_indices(
        "peaks/signals",
        &Array2::from(peaks.iter().map(|&(curve, _)| analysis.pairs[curve]).collect::<Vec<_>>()),
    )?;
    results.put(
        "peaks/frequency",
        &Array2::from(peaks.iter().map(|(_, peak)| places(peak)).collect::<Vec<_>>()),
    )?;
    results.put("peaks/fraction", &peaks.iter().map(|(_, peak)| peak.fraction).collect::<Vec<_>>())?;
    results.put("peaks/slow", &peaks.iter().map(|(_, peak)| u8::from(peak.is_slow)).collect::<Vec<_>>())?;
    results.put("peaks/p_value", &peaks.iter().map(|(_, peak)| peak.p_value).collect::<Vec<_>>())?;
    results.put(
        "peaks/power_dominated",
        &peaks.iter().map(|(_, peak)| u8::from(peak.power_dominated)).collect::<Vec<_>>(),
    )
}

/// Every peak with its curve, the farthest above its band first, and the slow ones last.
pub fn ranked_peaks(verdicts: &[Verdict]) -> Vec<(usize, &Peak)> {
    let with_curves = verdicts.iter().enumerate();
    let mut peaks: Vec<_> = with_curves
        .flat_map(|(curve, verdict)| verdict.peaks.iter().map(move |peak| (curve, peak)))
        .collect();
    let excess = |&(curve, peak): &(usize, &Peak)| peak.fraction - verdicts[curve].band;
    peaks.sort_by(|a, b| a.1.is_slow.cmp(&b.1.is_slow).then(excess(b).total_cmp(&excess(a))));
    peaks
}

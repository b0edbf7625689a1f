//! The datasets and tables of `/cyclo`.

use std::ops::Range;

use hdf5_metno::H5Type;
use ndarray::{Array2, Axis, stack};
use rayon::prelude::*;

use super::Model;
use super::curves::Curve;
use super::fraction::Smoothed;
use super::setup::Setup;
use super::significance::{Peak, Significance, power_dominated};
use crate::error::Result;
use crate::numerics::spectra::running_mean;
use crate::parallel::blocks;
use crate::store::{Cell, Dataset, Results, datasets};

/// How many values of a dataset are written at once.
const BLOCK_VALUES: usize = 1 << 18;
const SQUARED: &str = "as the signals, squared";

datasets! {
    DATASETS:
    /// The names of the signals.
    SIGNALS = array("signals", "S", "");
    /// The frequencies of the power.
    FREQUENCY = array("frequency", "F", "1/ps");
    /// The power spectrum.
    POWER = array("power", "S × F", SQUARED);
    /// Its running mean.
    POWER_SMOOTHED = array("power_smoothed", "S × F", SQUARED);
    /// The frequencies of the CSES and the cross-CSES.
    CSES_FREQUENCY = array("cses_frequency", "F", "1/ps");
    /// The cyclostationary envelope spectrum (CSES).
    CSES = array("cses", "S × F", SQUARED);
    /// Its running mean.
    SMOOTHED = array("cses_smoothed", "S × F", SQUARED);
    /// Its floor.
    BASELINE = array("baseline", "S", SQUARED);
    /// The oscillatory fraction K.
    FRACTION = array("fraction", "S × F", "");
    /// The maximum of K.
    LARGEST = array("largest_fraction", "S", "");
    /// K above this is marked; 1 without copies.
    BAND = array("band", "S", "");
    /// The chance that a stationary signal reaches the largest K.
    P_VALUE = array("p_value", "S", "");
    /// The largest K of each phase-randomised copy.
    RANDOMISED = array("surrogate_fraction", "S × C", "");
    /// The largest K of each shuffled copy.
    SHUFFLED = array("shuffled_fraction", "S × C", "");
    /// 1 where the power is not far below the CSES.
    DOMINATED = array("power_dominated", "S × F", "");
    /// Indices into `signals`; with `all`, in the order of `numpy.tril_indices`.
    PAIRS = array("pairs", "P × 2", "");
    /// The cross-CSES.
    CROSS_CSES = array("cross_cses", "P × F", SQUARED);
    /// Its running mean.
    CROSS_SMOOTHED = array("cross_cses_smoothed", "P × F", SQUARED);
    /// As `baseline`, for pairs.
    CROSS_BASELINE = array("cross_baseline", "P", SQUARED);
    /// As `fraction`.
    CROSS_FRACTION = array("cross_fraction", "P × F", "");
    /// As `largest_fraction`.
    CROSS_LARGEST = array("cross_largest_fraction", "P", "");
    /// As `band`.
    CROSS_BAND = array("cross_band", "P", "");
    /// As `p_value`.
    CROSS_P_VALUE = array("cross_p_value", "P", "");
    /// As `surrogate_fraction`.
    CROSS_RANDOMISED = array("cross_surrogate_fraction", "P × C", "");
    /// As `shuffled_fraction`.
    CROSS_SHUFFLED = array("cross_shuffled_fraction", "P × C", "");
    /// As `power_dominated`.
    CROSS_DOMINATED = array("cross_power_dominated", "P × F", "");
    /// The two signals of each peak above the band, which are the same for a CSES.
    PEAK_SIGNALS = array("peaks/signals", "N × 2", "");
    /// Its top, and the first and last frequency above the band.
    PEAK_FREQUENCY = array("peaks/frequency", "N × 3", "1/ps");
    /// Its largest K.
    PEAK_FRACTION = array("peaks/fraction", "N", "");
    /// The chance that a stationary signal reaches that K.
    PEAK_P_VALUE = array("peaks/p_value", "N", "");
    /// 1 if the signal itself oscillates there.
    PEAK_DOMINATED = array("peaks/power_dominated", "N", "");
    /// 1 if it may be a drift.
    PEAK_SLOW = array("peaks/slow", "N", "");
    /// The similarity of the runs' smoothed CSES.
    SIMILARITY = array("similarity", "S × R × R", "");
    /// The similarity of their smoothed power.
    POWER_SIMILARITY = array("power_similarity", "S × R × R", "");
    /// The runs that are compared.
    SIMILARITY_RUNS = array("similarity_runs", "R", "");
    /// Counts by ψ (rows) and φ (columns), from −180° to 180°; absent if no selected residue has both.
    RAMACHANDRAN = array("ramachandran", "72 × 72", "");
    /// The unit of the signals; absent if they have none.
    UNIT = attribute("unit", "");
    /// The length of a segment.
    SEGMENT_FRAMES = attribute("segment_frames", "frames");
    /// How many segments are averaged.
    SEGMENTS = attribute("segments", "");
    /// How many frequencies the running mean takes.
    SMOOTH = attribute("smooth", "");
    /// How many copies of each kind set the band.
    SURROGATES = attribute("surrogates", "");
    /// The chance that a stationary signal exceeds its band.
    LEVEL = attribute("level", "");
    /// A row for each signal and pair.
    SPECTRA_TABLE = table("spectra");
    /// A row for each peak.
    PEAKS_TABLE = table("peaks");
}

/// A dataset of single signals or, if `cross`, its twin for pairs.
pub fn twin(dataset: Dataset<'static>, cross: bool) -> Dataset<'static> {
    let path = format!("cross_{}", dataset.path());
    *DATASETS.iter().find(|twin| cross && twin.path() == path).unwrap_or(&dataset)
}

/// Of the rows of the tables.
pub fn bytes(setup: &Setup) -> usize {
    1000 * setup.pairs.len()
}

pub fn write(model: &Model, results: &mut Results) -> Result<()> {
    let Model { setup, curves, ramachandran, .. } = model;
    let Setup { params, signals, pairs, segments, smoothing, .. } = setup;
    let (count, unit) = (signals.width(), signals.unit());
    results.put_texts(SIGNALS, signals.names())?;
    results.put_indices(PAIRS, &Array2::from(pairs[count..].to_vec()))?;
    results.put(FREQUENCY, &segments.frequencies(signals.dt_ps()))?;
    results.put(CSES_FREQUENCY, &setup.frequencies())?;
    results.set(SEGMENT_FRAMES, segments.length as i64)?;
    results.set(SEGMENTS, segments.list.len() as i64)?;
    results.set(SMOOTH, *smoothing as i64)?;
    results.set(SURROGATES, params.surrogates as i64)?;
    results.set(LEVEL, params.level)?;
    let squared = &if unit.is_empty() { String::new() } else { format!("({unit})²") };
    if !unit.is_empty() {
        results.set_text(UNIT, &unit)?;
    }

    let spectra = (0..count, segments.bins());
    put_rows(results, POWER.in_unit(squared), &spectra, |at| curves[at].power.clone())?;
    put_rows(results, POWER_SMOOTHED.in_unit(squared), &spectra, |at| {
        running_mean(&curves[at].power, *smoothing)
    })?;
    let stacked = |pick: fn(&Curve) -> &Array2<f64>| {
        let views: Vec<_> = curves[..count].iter().map(|curve| pick(curve).view()).collect();
        stack(Axis(0), &views).expect("all signals have the same runs")
    };
    results.put(SIMILARITY, &stacked(|curve| &curve.similarity))?;
    results.put(POWER_SIMILARITY, &stacked(|curve| &curve.power_similarity))?;
    let runs = segments.by_run().take(curves[0].similarity.nrows()).map(|run| run[0].run);
    results.put_indices(SIMILARITY_RUNS, &Vec::from_iter(runs))?;
    write_envelopes(model, 0..count, squared, results)?;
    write_envelopes(model, count..pairs.len(), squared, results)?;
    write_tables(model, results)?;
    ramachandran.iter().try_for_each(|counts| results.put(RAMACHANDRAN, counts))
}

/// A row of `width` values for each of `curves`. Running means are not kept, as they take no longer than a copy.
fn put_rows<T: H5Type + Clone + Send>(
    results: &Results,
    dataset: Dataset,
    (curves, width): &(Range<usize>, usize),
    row: impl Fn(usize) -> Vec<T> + Sync,
) -> Result<()> {
    let piece = |block: Range<usize>| {
        let rows: Vec<_> = block.into_par_iter().map(|at| row(curves.start + at)).collect();
        Ok(Array2::from_shape_vec((rows.len(), *width), rows.concat()).expect("all rows are as long"))
    };
    let blocks = blocks(curves.len(), BLOCK_VALUES / width.max(&1));
    results.put_in_pieces(dataset, &[curves.len(), *width], blocks.into_iter().map(piece))
}

/// `which` are the curves of all single signals, or of all pairs.
fn write_envelopes(model: &Model, which: Range<usize>, squared: &str, results: &Results) -> Result<()> {
    let Model { setup, curves, tests, .. } = model;
    let named = |dataset| twin(dataset, which.start > 0);
    let (spectra, copies) =
        ((which.clone(), setup.segments.bins()), (which.clone(), setup.params.surrogates));
    let smoothed = |at: usize| running_mean(&curves[at].envelope, setup.smoothing);
    let dominated =
        |at| power_dominated(setup, curves, at, &smoothed(at)).into_iter().map(u8::from).collect();
    let fractions = |at| Smoothed { values: smoothed(at), baseline: tests[at].baseline }.fractions();
    put_rows(results, named(CSES).in_unit(squared), &spectra, |at| curves[at].envelope.clone())?;
    put_rows(results, named(SMOOTHED).in_unit(squared), &spectra, smoothed)?;
    put_rows(results, named(FRACTION), &spectra, fractions)?;
    put_rows(results, named(DOMINATED), &spectra, dominated)?;
    put_rows(results, named(RANDOMISED), &copies, |at| curves[at].null.0[0].clone())?;
    put_rows(results, named(SHUFFLED), &copies, |at| curves[at].null.0[1].clone())?;
    let each = |pick: fn(&Significance) -> f64| Vec::from_iter(tests[which.clone()].iter().map(pick));
    results.put(named(BASELINE).in_unit(squared), &each(|test| test.baseline))?;
    results.put(named(LARGEST), &each(|test| test.largest_fraction))?;
    results.put(named(BAND), &each(|test| test.band))?;
    results.put(named(P_VALUE), &each(|test| test.p_value))
}

fn write_tables(model: &Model, results: &mut Results) -> Result<()> {
    let (Model { setup, tests, .. }, frequencies) = (model, model.frequencies());
    let row = |curve: usize, numbers: &[f64]| -> Vec<Cell> {
        let names = setup.pairs[curve].map(|signal| Cell::from(model.signals()[signal].as_str()));
        names.into_iter().chain(numbers.iter().map(|&number| number.into())).collect()
    };
    let overview = tests.iter().enumerate().map(|(curve, test)| {
        row(
            curve,
            &[test.baseline, test.largest_fraction, test.band, test.p_value, test.share_power_dominated],
        )
    });
    let header =
        ["signal", "partner", "baseline", "largest_fraction", "band", "p_value", "share_power_dominated"];
    results.table(SPECTRA_TABLE, &header, overview)?;

    let (curves, peaks): (Vec<usize>, Vec<&Peak>) = model.ranked_peaks().into_iter().unzip();
    let places = |peak: &&Peak| [peak.top, peak.bins.start, peak.bins.end - 1].map(|bin| frequencies[bin]);
    let rows = curves.iter().zip(&peaks).map(|(&curve, peak)| {
        let mut cells =
            row(curve, &[places(peak), [peak.fraction, tests[curve].band, peak.p_value]].concat());
        cells.extend([peak.power_dominated, peak.is_slow].map(|flag| Cell::from(usize::from(flag))));
        cells
    });
    let header = "signal partner frequency_THz from_THz to_THz fraction band p_value power_dominated slow";
    results.table(PEAKS_TABLE, &Vec::from_iter(header.split(' ')), rows)?;
    results
        .put_indices(PEAK_SIGNALS, &Array2::from(Vec::from_iter(curves.iter().map(|&at| setup.pairs[at]))))?;
    results.put(PEAK_FREQUENCY, &Array2::from(Vec::from_iter(peaks.iter().map(places))))?;
    results.put(PEAK_FRACTION, &Vec::from_iter(peaks.iter().map(|peak| peak.fraction)))?;
    results.put(PEAK_P_VALUE, &Vec::from_iter(peaks.iter().map(|peak| peak.p_value)))?;
    results.put(PEAK_SLOW, &Vec::from_iter(peaks.iter().map(|peak| u8::from(peak.is_slow))))?;
    results.put(PEAK_DOMINATED, &Vec::from_iter(peaks.iter().map(|peak| u8::from(peak.power_dominated))))
}

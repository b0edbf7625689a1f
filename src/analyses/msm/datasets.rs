//! The datasets and tables of `/msm`. The stages count time in frames; here it becomes picoseconds.

use ndarray::{Array1, Axis, Dimension, s};

use super::model::{Kinetics, Model};
use super::validation::{Interval, Validation};
use crate::error::Result;
use crate::kinetics::free_energy;
use crate::kinetics::markov::{States, TicaMap, by_magnitude};
use crate::store::{Cell, Dataset, Origin, Results, all_under, datasets};

pub const SYMBOLS: &str = "T is the number of frames, F of features, R of tICA eigenvalues, D of coordinates kept, \
    K of microstates, A of microstates in the model, and M of metastable states. `--tica-only` writes \
    `feature_names` and `tica/`. An interval is not a number where there is none. `tica/free_energy` comes from \
    the histogram of the first two coordinates, of which the second is 0 if D is 1; `free_energy` is the same with \
    the frames weighted to the model's equilibrium.";

/// The groups of the free energy as sampled, and at the model's equilibrium.
pub const FREE_ENERGIES: [&str; 2] = ["tica/free_energy", "free_energy"];

datasets! {
    DATASETS:
    /// The features.
    FEATURE_NAMES = array("feature_names", "F", "");
    /// By descending magnitude.
    TICA_EIGENVALUES = array("tica/eigenvalues", "R", "");
    /// Their timescales.
    TICA_TIMESCALES = array("tica/timescales", "R", "ps");
    /// The cumulative share of Σλ².
    KINETIC_VARIANCE = array("tica/kinetic_variance", "R", "");
    /// The mean that is subtracted.
    MEAN = array("tica/mean", "F", "as the features");
    /// The projection is (features − mean) · components.
    COMPONENTS = array("tica/components", "F × D", "");
    /// The frames in the map, in single precision.
    PROJECTION = array("tica/projection", "T × D", "as the map: 1, or √ps for the commute map");
    /// Of each feature with the first coordinates.
    CORRELATIONS = array("tica/correlations", "F × up to 10", "");
    /// Of the microstates.
    CENTRES = array("centres", "K × D", "as the projection");
    /// Each frame's microstate.
    LABELS = array("labels", "T", "");
    /// The microstates of the model, in the order of its rows.
    ACTIVE_SET = array("active_set", "A", "");
    /// The chance to go from row to column in one lag.
    TRANSITION_MATRIX = array("transition_matrix", "A × A", "");
    /// The equilibrium distribution.
    STATIONARY = array("stationary", "A", "");
    /// Of the transition matrix, from 1, by descending magnitude.
    EIGENVALUES = array("eigenvalues", "A", "");
    /// Of all eigenvalues but the first.
    TIMESCALES = array("timescales", "A − 1", "ps");
    /// Mean first-passage times from row to column.
    PASSAGE_TIMES = array("passage_times", "A × A", "ps");
    /// Their squares are half the round-trip times.
    COMMUTE_DISTANCES = array("commute_distances", "A × A", "√ps");
    /// Each frame's metastable state, or −1 outside the model.
    MACROSTATE_LABELS = array("macrostates/labels", "T", "");
    /// From PCCA+.
    MEMBERSHIPS = array("macrostates/memberships", "A × M", "");
    /// The state of each microstate's largest membership.
    ASSIGNMENTS = array("macrostates/assignments", "A", "");
    /// The equilibrium weight of the assigned microstates.
    POPULATIONS = array("macrostates/populations", "M", "");
    /// The lower and upper ends of its 95% interval.
    POPULATIONS_INTERVAL = array("macrostates/populations_interval", "2 × M", "");
    /// Separate stays, seen once every lag.
    VISITS = array("macrostates/visits", "M", "");
    /// Equilibrium means.
    MACROSTATE_CENTRES = array("macrostates/centres", "M × D", "as the projection");
    /// The chance to go from row to column in one lag, at equilibrium.
    MACROSTATE_TRANSITIONS = array("macrostates/transition_matrix", "M × M", "");
    /// Mean first-passage times from row to column.
    MACROSTATE_PASSAGES = array("macrostates/passage_times", "M × M", "ps");
    /// Counted over all runs; each state's most typical comes first.
    EXAMPLE_FRAMES = array("examples/frames", "examples", "");
    /// Their metastable states.
    EXAMPLE_STATES = array("examples/states", "examples", "");
    /// Those frames, superposed; absent without a topology.
    EXAMPLE_STRUCTURES = structures("examples/structures");
    /// The lags tried.
    IMPLIED_LAGS = array("implied/lags", "lags", "ps");
    /// The slowest timescales at each.
    IMPLIED = array("implied/timescales", "lags × processes", "ps");
    /// The lower and upper ends of their 95% intervals.
    IMPLIED_INTERVAL = array("implied/timescales_interval", "2 × lags × processes", "ps");
    /// Up to five multiples of the lag.
    TEST_LAGS = array("chapman_kolmogorov/lags", "multiples", "ps");
    /// The model's chance to go from row to column.
    PREDICTED = array("chapman_kolmogorov/predicted", "multiples × M × M", "");
    /// The lower and upper ends of its 95% interval.
    PREDICTED_INTERVAL = array("chapman_kolmogorov/predicted_interval", "2 × multiples × M × M", "");
    /// The same chance from a model made at that lag.
    ESTIMATED = array("chapman_kolmogorov/estimated", "multiples × M × M", "");
    /// The lower and upper ends of its 95% interval.
    ESTIMATED_INTERVAL = array("chapman_kolmogorov/estimated_interval", "2 × multiples × M × M", "");
    /// Predicted less estimated.
    DIFFERENCE = array("chapman_kolmogorov/difference", "multiples × M × M", "");
    /// The lower and upper ends of its 95% interval.
    DIFFERENCE_INTERVAL = array("chapman_kolmogorov/difference_interval", "2 × multiples × M × M", "");
    /// The lag.
    LAG_FRAMES = attribute("lag_frames", "frames");
    /// The lag.
    LAG_PS = attribute("lag_ps", "ps");
    /// About the largest eigenvalue that as many features of white noise would give.
    NOISE_LEVEL = attribute("tica/noise_level", "");
    /// Each tICA coordinate's eigenvalue, timescale and cumulative kinetic variance.
    TICA_TABLE = table("tica");
    /// The implied timescales at each lag, with their intervals.
    TIMESCALES_TABLE = table("timescales");
    /// Each metastable state's population with its interval, its frames and its visits.
    MACROSTATES_TABLE = table("macrostates");
    /// The passage time and the chance in one lag, from each metastable state to each other.
    PASSAGES_TABLE = table("passage_times");
    /// Each example's state, and where its frame is stored.
    EXAMPLES_TABLE = table("examples");
}

pub fn all() -> Vec<Dataset<'static>> {
    let maps = FREE_ENERGIES.into_iter().flat_map(|group| all_under(group, free_energy::DATASETS));
    DATASETS.iter().copied().chain(maps).collect()
}

pub fn write(model: &Model, results: &mut Results) -> Result<()> {
    let unit = if model.map == TicaMap::Commute { "√ps" } else { "" };
    results.set(LAG_FRAMES, model.lag as i64)?;
    results.set(LAG_PS, model.lag_ps())?;
    results.put_spool(&model.coordinates, &[(PROJECTION.in_unit(unit), 0..model.coordinates.rows())])?;
    write_tica(model, results)?;
    for (map, group) in model.free_energies.iter().zip(FREE_ENERGIES) {
        map.write(results, group, unit)?;
    }
    let Some(kinetics) = &model.kinetics else { return Ok(()) };
    let dt = model.features().dt_ps();
    write_microstates(model, kinetics, unit, results)?;
    write_macrostates(kinetics, dt, results)?;
    write_examples(model, kinetics, results)?;
    write_validation(&kinetics.validation, model.lag, dt, results)
}

fn write_tica(model: &Model, results: &mut Results) -> Result<()> {
    let (tica, features) = (&model.tica, model.features());
    let (times, shares) = (model.timescales_of(&tica.eigenvalues), tica.kinetic_variance());
    results.put_texts(FEATURE_NAMES, features.names())?;
    results.put(TICA_EIGENVALUES, &tica.eigenvalues)?;
    results.put(TICA_TIMESCALES, &times)?;
    results.put(KINETIC_VARIANCE, &shares)?;
    results.put(MEAN.in_unit(&features.unit()), &tica.mean)?;
    results.put(COMPONENTS, &(&model.projection.components * model.scale))?;
    results.put(CORRELATIONS, &tica.correlations)?;
    results.set(NOISE_LEVEL, tica.noise_level())?;
    let row = |mode: usize| {
        vec![(mode + 1).into(), tica.eigenvalues[mode].into(), times[mode].into(), shares[mode].into()]
    };
    let header = ["coordinate", "eigenvalue", "timescale_ps", "kinetic_variance"];
    results.table(TICA_TABLE, &header, (0..times.len()).map(row))
}

fn write_microstates(model: &Model, kinetics: &Kinetics, unit: &str, results: &Results) -> Result<()> {
    let States { centres, labels, model: markov, macrostates, .. } = &kinetics.states;
    let (eigenvalues, dt) = (by_magnitude(&kinetics.eigenvalues), model.features().dt_ps());
    let means = macrostates.means(markov, &centres.select(Axis(0), &markov.active_set));
    results.put(CENTRES.in_unit(unit), &(centres * model.scale))?;
    results.put(MACROSTATE_CENTRES.in_unit(unit), &(means * model.scale))?;
    results.put(LABELS, &labels.iter().map(|&label| i64::from(label)).collect::<Vec<_>>())?;
    results.put_indices(ACTIVE_SET, &markov.active_set)?;
    results.put(TRANSITION_MATRIX, &markov.transition_matrix.to_dense())?;
    results.put(STATIONARY, &markov.stationary)?;
    results.put(EIGENVALUES, &[&[1.0], &eigenvalues[..]].concat())?;
    results.put(TIMESCALES, &model.timescales_of(&eigenvalues))?;
    results.put(PASSAGE_TIMES, &(&kinetics.passages.microstates * dt))?;
    results.put(COMMUTE_DISTANCES, &(&kinetics.passages.commute_distances * dt.sqrt()))
}

fn write_macrostates(kinetics: &Kinetics, dt: f64, results: &mut Results) -> Result<()> {
    let Kinetics { states, visits, passages, validation: Validation { populations, .. }, .. } = kinetics;
    let passage_times = &passages.macrostates * dt;
    let labels: Vec<i64> = states.of_frames().map(|state| state.map_or(-1, |state| state as i64)).collect();
    results.put(MACROSTATE_LABELS, &labels)?;
    results.put(MEMBERSHIPS, &states.macrostates.memberships)?;
    results.put_indices(ASSIGNMENTS, &states.macrostates.assignments)?;
    results.put(MACROSTATE_TRANSITIONS, &passages.chances)?;
    results.put(MACROSTATE_PASSAGES, &passage_times)?;
    results.put_indices(VISITS, visits)?;
    write_interval([POPULATIONS, POPULATIONS_INTERVAL], populations, 1.0, results)?;

    let frames = |state: usize| labels.iter().filter(|&&label| label == state as i64).count();
    let row = |state: usize| {
        let shares =
            [&populations.value, &populations.lower, &populations.upper].map(|shares| shares[state].into());
        [&[state.into()], &shares[..], &[frames(state).into(), visits[state].into()]].concat()
    };
    let header = ["state", "population", "lower", "upper", "frames", "visits"];
    results.table(MACROSTATES_TABLE, &header, (0..visits.len()).map(row))?;
    let row = |(pair, &time): ((usize, usize), &f64)| {
        vec![pair.0.into(), pair.1.into(), time.into(), passages.chances[pair].into()]
    };
    let rows = passage_times.indexed_iter().filter(|((from, to), _)| from != to).map(row);
    results.table(PASSAGES_TABLE, &["from", "to", "passage_time_ps", "probability_per_lag"], rows)
}

fn write_examples(model: &Model, kinetics: &Kinetics, results: &mut Results) -> Result<()> {
    let (states, frames) = &kinetics.examples;
    results.put_indices(EXAMPLE_STATES, states)?;
    results.put_indices(EXAMPLE_FRAMES, frames)?;
    let row = |(&state, &frame): (&usize, &usize)| {
        // This table has always named a file by its whole path.
        let origin = model.features().origin(frame);
        [vec![state.into(), frame.into()], Origin { file: origin.path, ..origin }.cells()].concat()
    };
    let header = [&["state", "frame"][..], &Origin::COLUMNS].concat();
    results.table(EXAMPLES_TABLE, &header, states.iter().zip(frames).map(row))?;
    kinetics
        .structures
        .iter()
        .try_for_each(|structures| results.put_structures(EXAMPLE_STRUCTURES, structures))
}

/// The values, and their two ends along a new first axis.
fn write_interval<D: Dimension>(
    [values, intervals]: [Dataset; 2],
    interval: &Interval<D>,
    unit: f64,
    results: &Results,
) -> Result<()> {
    let ends = [&interval.lower, &interval.upper].map(|end| end.view().into_dyn());
    results.put(values, &(&interval.value * unit))?;
    results.put(intervals, &(ndarray::stack(Axis(0), &ends).expect("ends of one shape") * unit))
}

fn write_validation(validation: &Validation, lag: usize, dt: f64, results: &mut Results) -> Result<()> {
    let Validation { lags, timescales, predicted, estimated, difference, .. } = validation;
    let lags: Array1<f64> = lags.iter().map(|&lag| lag as f64 * dt).collect();
    results.put(IMPLIED_LAGS, &lags)?;
    write_interval([IMPLIED, IMPLIED_INTERVAL], timescales, dt, results)?;
    results.put(TEST_LAGS, lags.slice(s![validation.lags.partition_point(|&other| other < lag)..]))?;
    write_interval([PREDICTED, PREDICTED_INTERVAL], predicted, 1.0, results)?;
    write_interval([ESTIMATED, ESTIMATED_INTERVAL], estimated, 1.0, results)?;
    write_interval([DIFFERENCE, DIFFERENCE_INTERVAL], difference, 1.0, results)?;
    let row = |((lag, process), _): ((usize, usize), _)| -> Vec<Cell> {
        let ends = [&timescales.value, &timescales.lower, &timescales.upper]
            .map(|times| (times[(lag, process)] * dt).into());
        [&[lags[lag].into(), (process + 1).into()], &ends[..]].concat()
    };
    let header = ["lag_ps", "process", "timescale_ps", "lower_ps", "upper_ps"];
    results.table(TIMESCALES_TABLE, &header, timescales.value.indexed_iter().map(row))
}

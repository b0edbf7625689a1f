//! The datasets and tables of `/anca`.

use ndarray::{Array2, ArrayView2, Axis, s};

use super::Model;
use super::circular::ANGLE_BINS;
use super::events::snapshot_step;
use super::normality::SIGNIFICANCE;
use super::params::DECOMPOSITIONS;
use super::profile::{BIN_WIDTH, BINS, GAUSSIAN_TAIL, Profile};
use super::signals::{Kind, Signals};
use super::stretches::Event;
use crate::error::Result;
use crate::numerics::linalg::product;
use crate::store::{self, Cell, Dataset, Origin, Results, all_under, datasets};

pub const SYMBOLS: &str = "T frames, d features, n signals, r residues, m modes, l = min(m, 3) leading modes, \
    k substates, p sampled frames. Frames count from 0 through all runs. Positions are in Å and a series in its own \
    units; for dihedrals, features have no unit and signals are in radians. Structures need a topology.";

datasets! {
    OWN:
    /// `positions`, `dihedrals` or `series`.
    FEATURES = attribute("features", "");
    /// Each feature's name.
    NAMES = array("names", "d", "");
    /// Each feature's mean.
    MEAN = array("mean", "d", "as the features");
    /// Each feature's kurtosis; NaN for a constant one.
    FEATURE_KURTOSIS = array("kurtosis", "d", "");
    /// Each signal's name.
    SIGNAL_NAMES = array("signals/names", "n", "");
    /// Its place in `residues/`.
    SIGNAL_RESIDUE = array("signals/residue", "n", "");
    /// Its standard deviation.
    DEVIATION = array("signals/deviation", "n", "as the signals");
    /// NaN for a constant signal.
    SIGNAL_KURTOSIS = array("signals/kurtosis", "n", "");
    /// The share of frames beyond 2.5 standard deviations.
    SIGNAL_TAILS = array("signals/tail_share", "n", "");
    /// Independent frames, for the kurtosis.
    SAMPLES = array("signals/effective_samples", "n", "");
    /// Of the kurtosis test; 1 where there was none.
    SIGNAL_P = array("signals/p_value", "n", "");
    /// A row for each signal.
    SIGNAL_TABLE = table("signals");
    /// The residues, or else the atoms or columns.
    LABELS = array("residues/labels", "r", "");
    /// `residue`, `atom` or `column`.
    NOUN = attribute("residues/noun", "");
    /// Its place among the residues of any of the structures; with a topology.
    PLACES = array("residues/in_structures", "r", "");
    /// The root mean square fluctuation of its atoms or angles.
    RMSF = array("residues/rmsf", "r", "as the signals");
    /// The mean over its signals.
    RESIDUE_KURTOSIS = array("residues/kurtosis", "r", "");
    /// The mean over its signals.
    RESIDUE_TAILS = array("residues/tail_share", "r", "");
    /// What a Gaussian has in its tails.
    GAUSSIAN_TAILS = attribute("residues/gaussian_tail_share", "");
    /// Its signals' least, times their number.
    RESIDUE_P = array("residues/p_value", "r", "");
    /// The level of the kurtosis test.
    TEST_LEVEL = attribute("residues/significance", "");
    /// A row for each residue.
    RESIDUE_TABLE = table("residues");
    /// The bins of the pooled deviations, in standard deviations.
    EDGES = array("histogram/edges", "97", "");
    /// The end bins include all beyond them.
    COUNTS = array("histogram/counts", "96", "");
    /// A Gaussian's share in each bin.
    GAUSSIAN = array("histogram/gaussian", "96", "");
    /// The mean direction. Only dihedrals have this group.
    CIRCULAR_MEAN = array("torsions/circular_mean", "n", "radians");
    /// 1 − R, with R the length of the mean unit vector.
    CIRCULAR_VARIANCE = array("torsions/circular_variance", "n", "");
    /// ⟨cos 2(θ − mean)⟩.
    CIRCULAR_KURTOSIS = array("torsions/circular_kurtosis", "n", "");
    /// (circular kurtosis − R⁴)/(1 − R)²; 0 for a wrapped Gaussian.
    CIRCULAR_EXCESS = array("torsions/circular_excess_kurtosis", "n", "");
    /// From −π to π.
    DENSITY = array("torsions/density", "n × 72", "1/rad");
    /// A row for each torsion.
    TORSION_TABLE = table("torsions");
    /// The overall track.
    TRACK = array("window/kurtosis", "T", "");
    /// The residues' tracks at every step-th frame.
    RESIDUE_TRACKS = array("window/residue_kurtosis", "⌈T/step⌉ × r", "");
    /// Each track's mean, the overall one last.
    TRACK_MEAN = array("window/mean", "r + 1", "");
    /// Their standard deviations.
    TRACK_DEVIATION = array("window/deviation", "r + 1", "");
    /// Between the rows of `residue_kurtosis`.
    STEP = attribute("window/step", "frames");
    /// Of the window.
    HALF_LIFE = attribute("window/half_life", "frames");
    /// Of events, in standard deviations.
    THRESHOLD = attribute("window/threshold", "");
    /// The overall events.
    EVENT_TABLE = table("events");
    /// The events of single residues.
    RESIDUE_EVENT_TABLE = table("residue_events");
    /// The storyboard's events.
    STORYBOARD_TABLE = table("storyboard");
    /// 1 for an overall event, 0 for one of a single residue.
    IS_OVERALL = array("storyboard/overall", "scenes", "");
    /// The frames before, at and after each event.
    SCENE_FRAMES = array("storyboard/scene_frames", "scenes × 3", "");
    /// Those frames, superposed.
    SCENES = structures("storyboard/structures");
    /// The variances of the kept modes.
    VARIANCES = array("sd2/eigenvalues", "m", "as the features, squared");
    /// The variances of all directions that are not null.
    SPECTRUM = array("sd2/spectrum", "rank", "as the features, squared");
    /// The correlations across the lag.
    CORRELATIONS = array("td2/eigenvalues", "m", "");
    /// The lag of TD2, TD4 and the transitions.
    LAG = attribute("lag_frames", "frames");
    /// A row for each mode of each decomposition.
    MODE_TABLE = table("modes");
    /// The scanned lags.
    SCAN_LAGS = array("lag_scan/lags", "lags", "frames");
    /// TD2's leading eigenvalues.
    SCAN_EIGENVALUES = array("lag_scan/eigenvalues", "lags × min(m, 6)", "");
    /// The size of each mode's cosine with the mode of its rank at lag 1.
    SIMILARITY = array("lag_scan/similarity", "lags × min(m, 6)", "");
    /// Up to 3,000 evenly spaced frames, and others from along each leading mode.
    SCATTER_FRAMES = array("scatter/frames", "p", "");
    /// `--color-by` at those frames.
    COLORS = array("scatter/color", "p", "");
    /// What `color` is, with its unit.
    COLOR_LABEL = attribute("scatter/color_label", "");
    /// From 0, the most populated first. The report and the table count from 1.
    SUBSTATES = array("substates/labels", "T", "");
    /// In the modes that the attribute `modes` names.
    CENTRES = array("substates/centres", "k × l", "");
    /// The decomposition that was clustered.
    SUBSTATE_MODES = attribute("substates/modes", "");
    /// Shares of the frames.
    POPULATIONS = array("substates/populations", "k", "");
    /// Pairs of frames one lag apart, from row to column.
    TRANSITIONS = array("substates/transitions", "k × k", "");
    /// The frame nearest to each centre.
    REPRESENTATIVES = array("substates/representatives", "k", "");
    /// Those frames, superposed.
    SUBSTATE_STRUCTURES = structures("substates/structures");
    /// A row for each substate.
    SUBSTATE_TABLE = table("substates");
}

datasets! {
    OF_EVENTS:
    /// The frame that caused each event.
    FRAME = array("frame", "events", "");
    /// The first frame beyond the threshold, and one after the last.
    STRETCH = array("stretch", "events × 2", "");
    /// The leading residue, as a place in `residues/`.
    LEADER = array("residue", "events", "");
    /// The labels of up to five leading residues.
    LEADERS = array("leaders", "events", "");
    /// Standard deviations from the track's mean, at the peak.
    SCORE = array("score", "events", "");
    /// Events at least as strong in noise of the same length.
    BY_CHANCE = array("by_chance", "events", "");
}

datasets! {
    OF_CHANCE:
    /// The events that noise of the same length gives.
    CHANCE_COUNT = attribute("chance_count", "");
    /// Three standard deviations above that, and one more.
    CHANCE_LIMIT = attribute("chance_limit", "");
    /// The highest score in the noise.
    CHANCE_SCORE = attribute("chance_score", "");
}

datasets! {
    OF_MODES:
    /// (features − `mean`) · `separating`ᵀ.
    PROJECTION = array("projection", "T × m", "");
    /// The separating matrix W.
    SEPARATING = array("separating", "m × d", "as the features, inverted");
    /// The transposed pseudo-inverse of W: the motion for one standard deviation.
    MOTIONS = array("motions", "m × d", "as the features");
    /// The kurtosis of the projections.
    KURTOSIS = array("kurtosis", "m", "");
    /// In each half of the frames, about the mean of all.
    HALF_KURTOSIS = array("half_kurtosis", "m × 2", "");
    /// Of the features' total variance.
    VARIANCE_SHARE = array("variance_share", "m", "");
    /// The projection at `scatter/frames`.
    SCATTER = array("scatter", "p × l", "");
    /// Where the movies' models lie on their modes.
    MOVIE_VALUES = array("movie_values", "l × 21", "");
    /// Real frames near those values.
    MOVIE_FRAMES = array("movie_frames", "l × 21", "");
    /// 21 models for each leading mode.
    MOVIES = structures("movies");
}

datasets! {
    OF_UNMIXING:
    /// The size of the cumulant tensor.
    CUMULANT_NORM = attribute("cumulant_norm", "");
    /// Its sampling error, from the two halves of the frames.
    CUMULANT_ERROR = attribute("cumulant_error", "");
    /// The sweeps of Jacobi rotations.
    SWEEPS = attribute("sweeps", "");
}

/// The group of a list of events, its table, and the shapes that stand for its length.
pub struct EventList(&'static str, Dataset<'static>, [&'static str; 2]);

pub const OVERALL: EventList = EventList("events", EVENT_TABLE, ["events", "events × 2"]);
const SINGLE: EventList =
    EventList("residue_events", RESIDUE_EVENT_TABLE, ["residue events", "residue events × 2"]);
pub const STORYBOARD: EventList = EventList("storyboard", STORYBOARD_TABLE, ["scenes", "scenes × 2"]);

impl EventList {
    pub fn at(&self, mut dataset: Dataset<'static>) -> Dataset<'static> {
        if let store::Kind::Array(shape) = &mut dataset.kind {
            *shape = self.2[shape.matches('×').count()];
        }
        dataset.under(self.0)
    }
}

pub fn all() -> Vec<Dataset<'static>> {
    let mut all = OWN.to_vec();
    all.extend(
        [OVERALL, SINGLE, STORYBOARD].iter().flat_map(|list| OF_EVENTS.iter().map(|&own| list.at(own))),
    );
    all.extend([OVERALL, SINGLE].iter().flat_map(|list| all_under(list.0, OF_CHANCE)));
    all.extend(DECOMPOSITIONS.iter().flat_map(|method| all_under(method.word(), OF_MODES)));
    all.extend(DECOMPOSITIONS[2..].iter().flat_map(|method| all_under(method.word(), OF_UNMIXING)));
    all
}

pub fn write(model: &Model, results: &mut Results) -> Result<()> {
    [signals, residues, torsions, events, modes, substates]
        .iter()
        .try_for_each(|part| part(model, results))?;
    let Some(shown) = &model.structures else { return Ok(()) };
    results.put_structures(SCENES, &shown.storyboard)?;
    results.put_structures(SUBSTATE_STRUCTURES, &shown.substates)?;
    for (method, movies) in DECOMPOSITIONS.iter().zip(&shown.movies) {
        results.put_structures(MOVIES.under(method.word()), movies)?;
    }
    results.put_indices(PLACES, &shown.places)
}

fn each<T, U>(items: impl IntoIterator<Item = T>, field: impl Fn(T) -> U) -> Vec<U> {
    items.into_iter().map(field).collect()
}

/// Each column as a dataset, and all of them as a table, after a column of names.
fn put_table(
    results: &mut Results,
    table: Dataset,
    (noun, names): (&str, &[String]),
    columns: &[(Dataset, Vec<f64>)],
) -> Result<()> {
    let (mut header, mut rows) = (vec![noun.to_owned()], each(names, |name| vec![name.as_str().into()]));
    for (dataset, values) in columns {
        results.put(*dataset, values)?;
        header.extend(dataset.path().rsplit('/').next().map(String::from));
        rows.iter_mut().zip(values).for_each(|(row, &value)| row.push(value.into()));
    }
    results.table(table, &header, rows)
}

fn signals(Model { signals, profile, sd2, .. }: &Model, results: &mut Results) -> Result<()> {
    let (Signals { series, features, .. }, unit) = (signals, signals.series.unit());
    results.set_text(FEATURES, &format!("{:?}", signals.kind).to_lowercase())?;
    results.put_texts(NAMES, features.names())?;
    results.put(MEAN.in_unit(&features.unit()), &sd2.mean)?;
    results.put(FEATURE_KURTOSIS, &profile.feature_kurtosis)?;

    let owner = |signal| signals.residues.partition_point(|own| own.end <= signal);
    results.put_texts(SIGNAL_NAMES, series.names())?;
    results.put_indices(SIGNAL_RESIDUE, &each(0..series.width(), owner))?;
    let columns = [
        (DEVIATION.in_unit(&unit), profile.marginals.variance.sqrt().to_vec()),
        (SIGNAL_KURTOSIS, profile.marginals.kurtosis.to_vec()),
        (SIGNAL_TAILS, profile.tail_share.to_vec()),
        (SAMPLES, profile.effective_samples.to_vec()),
        (SIGNAL_P, profile.p_values.to_vec()),
    ];
    put_table(results, SIGNAL_TABLE, ("signal", series.names()), &columns)?;

    let edges = each(0..=BINS, |edge| (edge as f64 - (BINS / 2) as f64) * BIN_WIDTH);
    // By symmetry, so that the left tail is not the difference of two numbers near 1.
    let beyond = |edge: f64| libm::erfc(edge.abs() / std::f64::consts::SQRT_2) / 2.0;
    results.put(EDGES, &edges)?;
    results.put_indices(COUNTS, &profile.counts.histogram)?;
    results.put(GAUSSIAN, &each(edges.windows(2), |bin| (beyond(bin[0]) - beyond(bin[1])).abs()))
}

fn residues(model: &Model, results: &mut Results) -> Result<()> {
    let (Signals { labels, noun, .. }, unit) = (&model.signals, model.signals.series.unit());
    let summaries = each(model.residues(), |(_, summary)| summary);
    let columns = [
        (RMSF.in_unit(&unit), each(&summaries, |own| own.rmsf)),
        (RESIDUE_KURTOSIS, each(&summaries, |own| own.kurtosis)),
        (RESIDUE_TAILS, each(&summaries, |own| own.tail_share)),
        (RESIDUE_P, each(&summaries, |own| own.p_value)),
    ];
    put_table(results, RESIDUE_TABLE, (noun, labels), &columns)?;
    results.put_texts(LABELS, labels)?;
    results.set_text(NOUN, noun)?;
    results.set(TEST_LEVEL, SIGNIFICANCE)?;
    results.set(GAUSSIAN_TAILS, GAUSSIAN_TAIL)
}

fn torsions(model: &Model, results: &mut Results) -> Result<()> {
    let Signals { kind: Kind::Dihedrals, series, .. } = &model.signals else { return Ok(()) };
    let Profile { circular, counts, .. } = &model.profile;
    let columns = [
        (CIRCULAR_MEAN, each(circular, |angle| angle.mean)),
        (CIRCULAR_VARIANCE, each(circular, |angle| angle.variance)),
        (CIRCULAR_KURTOSIS, each(circular, |angle| angle.kurtosis)),
        (CIRCULAR_EXCESS, each(circular, |angle| angle.excess_kurtosis)),
    ];
    put_table(results, TORSION_TABLE, ("torsion", series.names()), &columns)?;
    let per_count = ANGLE_BINS as f64 / std::f64::consts::TAU / series.frames() as f64;
    results.put(DENSITY, &counts.angles.mapv(|count| count as f64 * per_count))
}

fn events(model: &Model, results: &mut Results) -> Result<()> {
    let Model { events, detector, storyboard, .. } = model;
    let (frames, step) = (events.overall.len(), snapshot_step(events.overall.len()));
    let shape = (frames.div_ceil(step), model.signals.residues.len());
    results.put(TRACK, &events.overall)?;
    results.put(RESIDUE_TRACKS, ArrayView2::from_shape(shape, &events.snapshots).expect("a row a frame"))?;
    results.put(TRACK_MEAN, &each(&events.baselines, |own| own.mean))?;
    results.put(TRACK_DEVIATION, &each(&events.baselines, |own| own.deviation))?;
    results.set(STEP, step as i64)?;
    results.set(HALF_LIFE, detector.half_life as i64)?;
    results.set(THRESHOLD, detector.threshold)?;

    for (list, overall) in [(OVERALL, true), (SINGLE, false)] {
        let rate = model.chance.of_kind(overall);
        event_list(model, results, &list, events.of_kind(overall))?;
        results.set(list.at(CHANCE_COUNT), rate.expected)?;
        results.set(list.at(CHANCE_LIMIT), rate.limit as i64)?;
        results.set(list.at(CHANCE_SCORE), rate.highest_score())?;
    }
    event_list(model, results, &STORYBOARD, storyboard.iter())?;
    results.put(IS_OVERALL, &each(storyboard, |event| u8::from(event.is_overall)))?;
    results.put_indices(SCENE_FRAMES, ndarray::aview2(&model.scenes))
}

fn event_list<'a>(
    Model { signals, chance, .. }: &Model,
    results: &mut Results,
    list: &EventList,
    events: impl Iterator<Item = &'a Event>,
) -> Result<()> {
    let (events, timeline) = (events.collect::<Vec<_>>(), signals.series.timeline());
    let leaders =
        |event: &&Event| each(&event.leaders, |&residue| signals.labels[residue].as_str()).join(" ");
    let by_chance = |event: &&Event| chance.of_kind(event.is_overall).as_strong_as(event);
    results.put_indices(list.at(FRAME), &each(&events, |event| event.frame))?;
    results.put_indices(list.at(STRETCH), &Array2::from(each(&events, |event| [event.start, event.end])))?;
    results.put_indices(list.at(LEADER), &each(&events, |event| event.leaders[0]))?;
    results.put_texts(list.at(LEADERS), events.iter().map(leaders))?;
    results.put(list.at(SCORE), &each(&events, |event| event.score))?;
    results.put(list.at(BY_CHANCE), &each(&events, by_chance))?;

    let row = |event: &&Event| {
        let ((run, age), origin) = (timeline.locate(event.frame), timeline.origin(event.frame));
        let file = origin.file.rsplit('/').next().unwrap_or_default();
        let mut row = vec![event.frame.into(), run.into(), (age as f64 * timeline.dt_ps).into()];
        row.extend([file.into(), origin.frame.into(), leaders(event).into()]);
        row.extend([event.score, event.kurtosis, by_chance(event)].map(Cell::from));
        row.extend([event.start.into(), event.end.into(), origin.time_ps.into()]);
        row
    };
    let header = "frame run time_ps file frame_in_file leaders score kurtosis by_chance stretch_start stretch_end \
        time_in_file_ps";
    results.table(list.1, &each(header.split(' '), |name| name), events.iter().map(row))
}

fn modes(model: &Model, results: &mut Results) -> Result<()> {
    let (Model { sd2, td2, whitened, scatter, .. }, unit) = (model, model.signals.features.unit());
    let [squared, inverted] =
        ["u²", "1/u"].map(|form| if unit.is_empty() { String::new() } else { form.replace('u', &unit) });
    results.set(LAG, td2.lag as i64)?;
    results.put(VARIANCES.in_unit(&squared), sd2.eigenvalues())?;
    results.put(SPECTRUM.in_unit(&squared), &sd2.spectrum)?;
    results.put(CORRELATIONS, &td2.eigenvalues)?;
    results.put_indices(SCAN_LAGS, &td2.scanned_lags)?;
    results.put(SIMILARITY, &td2.similarity)?;
    results.put(SCAN_EIGENVALUES, &td2.scanned_eigenvalues)?;
    results.put_indices(SCATTER_FRAMES, &scatter.frames())?;
    results.put(COLORS, &model.colors.0)?;
    results.set_text(COLOR_LABEL, &model.colors.1)?;

    let (mut rows, total_variance) = (Vec::new(), sd2.spectrum.iter().sum::<f64>());
    for (method, modes) in DECOMPOSITIONS.into_iter().zip(&model.modes) {
        let at = |dataset: Dataset<'static>| dataset.under(method.word());
        let shares = modes.motions.pow2().sum_axis(Axis(1)) / total_variance;
        let movies = scatter.movies(method, model.signals.kind);
        let rotated = |block| Ok(product(whitened.read(block)?.view(), modes.rotation.view()));
        let pieces = model.signals.features.blocks().into_iter().map(rotated);
        results.put_in_pieces(at(PROJECTION), &[whitened.rows(), sd2.modes()], pieces)?;
        results.put(at(SEPARATING).in_unit(&inverted), &modes.separating)?;
        results.put(at(MOTIONS).in_unit(&unit), &modes.motions)?;
        results.put(at(KURTOSIS), modes.kurtosis.column(0))?;
        results.put(at(HALF_KURTOSIS), modes.kurtosis.slice(s![.., 1..]))?;
        results.put(at(VARIANCE_SHARE), &shares)?;
        results.put(at(SCATTER), &scatter.values(method))?;
        results.put(at(MOVIE_VALUES), &movies.mapv(|(value, _)| value))?;
        results.put_indices(at(MOVIE_FRAMES), &movies.mapv(|(_, frame)| frame))?;
        if let Some((cumulants, search)) = &modes.unmixing {
            results.set(at(CUMULANT_NORM), cumulants.norm)?;
            results.set(at(CUMULANT_ERROR), cumulants.sampling_error)?;
            results.set(at(SWEEPS), search.sweeps as i64)?;
        }
        for (mode, kurtosis) in modes.kurtosis.outer_iter().enumerate() {
            let own = vec![method.word().into(), (mode + 1).into(), shares[mode].into()];
            rows.push([own, each(kurtosis, |&value| value.into())].concat());
        }
    }
    let header =
        ["method", "mode", "variance_share", "kurtosis", "kurtosis_first_half", "kurtosis_second_half"];
    results.table(MODE_TABLE, &header, rows)
}

fn substates(Model { substates, params, signals, .. }: &Model, results: &mut Results) -> Result<()> {
    results.put_indices(SUBSTATES, &substates.labels)?;
    results.put(CENTRES, &substates.centres)?;
    results.put(POPULATIONS, &substates.populations)?;
    results.put_indices(TRANSITIONS, &substates.transitions)?;
    results.put_indices(REPRESENTATIVES, &substates.representatives)?;
    results.set_text(SUBSTATE_MODES, params.substate_modes.word())?;
    let mut header = each(["substate", "population", "representative_frame"], String::from);
    header.extend((1..=substates.populations.len()).map(|substate| format!("to_{substate}")));
    header.extend(Origin::COLUMNS.map(String::from));
    let row = |(substate, &frame): (usize, &usize)| {
        let own = vec![(substate + 1).into(), substates.populations[substate].into(), frame.into()];
        let transitions = each(substates.transitions.row(substate), |&count| count.into());
        [own, transitions, signals.series.origin(frame).cells()].concat()
    };
    results.table(SUBSTATE_TABLE, &header, substates.representatives.iter().enumerate().map(row))
}

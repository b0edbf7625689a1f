//! How many events chance gives: the same search, on Gaussian noise with the signals' correlations.

use ndarray::{Array1, Array2, Axis, s};
use rand::RngExt;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::events::Detector;
use super::merging::{held_sums, merge_by_key};
use super::signals::{Scale, Signals};
use super::stretches::{Event, EventFinder, events_of};
use super::window::{TrackHistogram, Window};
use crate::error::Result;
use crate::numerics::linalg::{add_product, product};
use crate::numerics::moments::{LaggedMoments, principal_axes};
use crate::numerics::random::{Stream, stream};
use crate::parallel::blocks;
use crate::statistics::whitened_modes;
use crate::store::{Stage, Stages};

/// The noise is fitted to about this many evenly spaced blocks.
const FITTED_BLOCKS: usize = 32;
const MOST_COLLECTIVE: usize = 40;
/// A collective motion needs this many frames, or it would be fitted to noise.
const FRAMES_PER_COLLECTIVE: usize = 50;
/// Small inputs are imitated many times, until about this many numbers have been drawn.
const DRAWS: usize = 20_000_000;
const MOST_COPIES: usize = 20;
const SEGMENT_HALF_LIVES: usize = 32;
const FEWEST_SEGMENTS: usize = 8;
const MOST_SEGMENTS: usize = 128;
const TILE: usize = 128;

/// The second matrix of each lagged sum, whose first takes the room of a covariance; or later the histograms.
pub fn bytes(Signals { series, residues, .. }: &Signals) -> usize {
    let copies = (DRAWS / (series.frames() * series.width())).clamp(FEWEST_SEGMENTS, MOST_COPIES);
    let histograms = (copies + held_sums(MOST_SEGMENTS)) * (residues.len() + 1) * TrackHistogram::TRACK_BYTES;
    histograms.max(8 * held_sums(series.blocks().len().min(FITTED_BLOCKS)) * series.width().pow(2))
}

/// Collective motions and a private one for each signal, all first-order autoregressive with unit variance.
#[derive(Serialize, Deserialize)]
struct NoiseModel {
    /// Collective motions × signals.
    loadings: Array2<f64>,
    private_spread: Array1<f64>,
    /// Each motion's correlation from frame to frame; the collective ones come first.
    memory: Vec<f64>,
}

impl NoiseModel {
    fn fit(moments: &LaggedMoments) -> Result<Self> {
        let (covariance, lagged) = (moments.covariance(), moments.lagged_covariance());
        let (mut variances, axes) = principal_axes(covariance.view())?;
        variances.truncate(MOST_COLLECTIVE.min(moments.pairs() / FRAMES_PER_COLLECTIVE));
        let (axes, spreads) = (axes.slice(s![.., ..variances.len()]), Array1::from(variances).sqrt());
        let (mut memory, rotation) = whitened_modes((&axes / &spreads).view(), lagged.view())?;
        let loadings = product(rotation.t(), (&axes * &spreads).t());

        let private =
            (&covariance.diag() - loadings.pow2().sum_axis(Axis(0))).mapv(|variance| variance.max(0.0));
        let private_lagged = &lagged.diag() - Array1::from(memory.clone()).dot(&loadings.pow2());
        memory.extend(private_lagged / private.mapv(|variance| variance.max(f64::MIN_POSITIVE)));
        let memory = memory.into_iter().map(|correlation| correlation.clamp(-1.0, 1.0)).collect();
        Ok(Self { loadings, private_spread: private.sqrt(), memory })
    }

    /// Shows `visit` each frame of one run.
    fn simulate(&self, frames: usize, mut random: Stream, mut visit: impl FnMut(usize, &[f64])) {
        let mut motions: Vec<f64> = self.memory.iter().map(|_| random.sample(StandardNormal)).collect();
        let innovations: Vec<f64> = self.memory.iter().map(|memory| (1.0 - memory * memory).sqrt()).collect();
        let collective = self.loadings.nrows();
        for tile in blocks(frames, TILE) {
            let mut history = Vec::with_capacity(tile.len() * motions.len());
            for _ in tile.clone() {
                for ((motion, memory), innovation) in motions.iter_mut().zip(&self.memory).zip(&innovations) {
                    *motion = *motion * memory + innovation * random.sample::<f64, _>(StandardNormal);
                }
                history.extend_from_slice(&motions);
            }
            let history =
                Array2::from_shape_vec((tile.len(), motions.len()), history).expect("a row a frame");
            let mut rows = &history.slice(s![.., collective..]) * &self.private_spread;
            add_product(rows.view_mut(), history.slice(s![.., ..collective]), self.loadings.view());
            for (frame, row) in tile.zip(rows.as_slice().expect("contiguous").chunks(rows.ncols())) {
                visit(frame, row);
            }
        }
    }
}

fn fit_noise(signals: &Signals, scale: &Scale, stage: &mut Stage) -> Result<NoiseModel> {
    let (blocks, pairs) = (signals.series.blocks(), signals.series.timeline().pairs(1));
    let stride = blocks.len().div_ceil(FITTED_BLOCKS);
    let moments_of = |sample: usize| {
        let block = &blocks[sample * stride];
        let (rows, pairs) =
            (scale.apply(signals.rows(block.clone())?), pairs.starting_in(block.start..block.end - 1));
        let places: Vec<usize> = pairs.earlier().map(|frame| frame - block.start).collect();
        let [early, late] = [rows.view(), rows.slice(s![1.., ..])].map(|rows| rows.select(Axis(0), &places));
        Ok(LaggedMoments::of(early.view(), late.view()))
    };
    let moments = stage.reduce(blocks.len().div_ceil(stride), moments_of, LaggedMoments::merge)?;
    stage.team().on_root(|| NoiseModel::fit(&moments))
}

/// What noise gives for one kind of event, over as many judged frames as the trajectory has.
#[derive(Default, Serialize, Deserialize)]
pub struct ChanceRate {
    pub expected: f64,
    /// Three standard deviations above that, and one more.
    pub limit: usize,
    /// The sizes of the scores of all events in the noise, descending.
    pub scores: Vec<f64>,
    /// The trajectory's judged frames over the noise's.
    weight: f64,
}

impl ChanceRate {
    /// `segments` holds the judged frames and the scores of each stretch of noise.
    fn new(segments: &[(usize, Vec<f64>)], judged: usize) -> Self {
        let simulated = segments.iter().map(|segment| segment.0).sum::<usize>() as f64;
        let mut scores: Vec<f64> = segments.iter().flat_map(|segment| &segment.1).copied().collect();
        scores.sort_by(|a, b| b.total_cmp(a));
        let (count, weight) = (scores.len() as f64, judged as f64 / simulated);
        // Correlated residues have their events together, so counts scatter more than Poisson's law says.
        let surplus =
            |(frames, scores): &(usize, Vec<f64>)| scores.len() as f64 - count * *frames as f64 / simulated;
        let scatter = segments.iter().map(|segment| surplus(segment).powi(2)).sum::<f64>().max(count + 1.0);
        let limit = weight * count + 3.0 * (scatter * weight * (1.0 + weight)).sqrt() + 1.0;
        Self { expected: weight * count, limit: limit as usize, scores, weight }
    }

    /// How many events as strong as this one chance would give.
    pub fn as_strong_as(&self, event: &Event) -> f64 {
        self.weight * self.scores.partition_point(|&score| score >= event.score.abs()) as f64
    }

    pub fn highest_score(&self) -> f64 {
        self.scores.first().copied().unwrap_or(0.0)
    }
}

#[derive(Default, Serialize, Deserialize)]
pub struct Chance {
    pub overall: ChanceRate,
    pub residues: ChanceRate,
}

/// The lengths of the runs of one copy. Long runs are cut, so that ranks can share them.
fn segment_lengths(run_lengths: &[usize], half_life: usize) -> Vec<usize> {
    let longest = (SEGMENT_HALF_LIVES * half_life).max(run_lengths.iter().sum::<usize>() / MOST_SEGMENTS);
    let cut =
        |&length: &usize| std::iter::repeat_n(length / length.div_ceil(longest), length.div_ceil(longest));
    let all: Vec<usize> = run_lengths.iter().filter(|&&length| length > half_life).flat_map(cut).collect();
    all.iter().copied().step_by((all.len() / MOST_SEGMENTS).max(1)).collect()
}

impl Chance {
    /// Collective.
    pub fn measure(
        signals: &Signals,
        scale: &Scale,
        detector: Detector,
        stages: &mut Stages,
    ) -> Result<Self> {
        let (Signals { residues, series, .. }, half_life) = (signals, detector.half_life);
        let judged = detector.judged_frames(series);
        if judged == 0 {
            return Ok(Self::default());
        }
        let noise = stages.run("noise model", &(), |stage| fit_noise(signals, scale, stage))?;
        let (lengths, seed) = (segment_lengths(series.run_lengths(), half_life), stages.seed());
        let (per_copy, draws) = (lengths.len(), series.frames() * noise.memory.len());
        let segments = per_copy * (DRAWS / draws).clamp(FEWEST_SEGMENTS.div_ceil(per_copy), MOST_COPIES);
        // Segments are numbered through all copies. The same one always gives the same windows.
        let slide = |segment: usize, judge: &mut dyn FnMut(usize, &Window)| {
            let mut window = Window::new(residues, detector.decay());
            noise.simulate(
                lengths[segment % per_copy],
                stream(seed, "anca noise", &[segment]),
                |frame, row| {
                    window.push(frame, row);
                    if frame >= half_life {
                        judge(frame, &window);
                    }
                },
            );
        };

        let baselines: Vec<_> = stages.run("noise levels", &(), |stage| {
            let tally = |segment: usize| {
                let mut histogram = TrackHistogram::new(residues.len() + 1);
                slide(segment, &mut |_, window| histogram.add(&window.tracks));
                Ok(vec![(segment / per_copy, histogram)])
            };
            let copies = stage.reduce(segments, tally, |a, b| merge_by_key(a, b, TrackHistogram::merge))?;
            Ok(copies.iter().map(|(_, histogram)| histogram.baselines()).collect())
        })?;
        stages.run("noise events", &(), |stage| {
            let found = stage.map(segments, |segment| {
                let mut finder = EventFinder::new(&baselines[segment / per_copy], detector.threshold);
                slide(segment, &mut |frame, window| finder.look(frame, window));
                Ok(events_of(finder.stretches.concat(), half_life, |_| 0))
            })?;
            let rate = |overall: bool| {
                let segments = found.iter().zip(lengths.iter().cycle()).map(|(events, length)| {
                    let own = events.iter().filter(|event| event.is_overall == overall);
                    (length - half_life, own.map(|event| event.score.abs()).collect())
                });
                ChanceRate::new(&segments.collect::<Vec<_>>(), judged)
            };
            Ok(Self { overall: rate(true), residues: rate(false) })
        })
    }

    pub fn of_kind(&self, overall: bool) -> &ChanceRate {
        if overall { &self.overall } else { &self.residues }
    }
}

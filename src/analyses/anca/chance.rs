//! How many events chance gives: the same search, on Gaussian noise with the signals' correlations.

use std::ops::Range;

use ndarray::{Array1, Array2, Axis, s};
use rand::RngExt;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::events::{Detector, Signals};
use super::merge_by_key;
use super::stretches::{Event, Watch, events_of};
use super::window::{Visits, Window};
use crate::error::Result;
use crate::numerics::linalg::{add_product, product, symmetric_eigen};
use crate::numerics::moments::{LaggedMoments, pair_starts, principal_axes};
use crate::numerics::random::{Stream, stream};
use crate::parallel::blocks;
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

/// Collective motions and a private one for each signal, all first-order autoregressive with unit variance.
#[derive(Serialize, Deserialize)]
struct Noise {
    /// Collective motions × signals.
    loadings: Array2<f64>,
    private_spread: Array1<f64>,
    /// Each motion's correlation from frame to frame; the collective ones come first.
    memory: Vec<f64>,
}

impl Noise {
    fn fit(moments: &LaggedMoments) -> Result<Self> {
        let (covariance, lagged) = (moments.covariance(), moments.lagged_covariance());
        let (mut variances, axes) = principal_axes(covariance.view())?;
        variances.truncate(MOST_COLLECTIVE.min(moments.pairs() / FRAMES_PER_COLLECTIVE));
        let (axes, spreads) = (axes.slice(s![.., ..variances.len()]), Array1::from(variances).sqrt());
        let whitening = &axes / &spreads;
        let whitened = product(whitening.t(), product(lagged.view(), whitening.view()).view());
        let (mut memory, rotation) = symmetric_eigen(whitened.view())?;
        let loadings = product(rotation.t(), (&axes * &spreads).t());

        let private =
            (&covariance.diag() - loadings.pow2().sum_axis(Axis(0))).mapv(|variance| variance.max(0.0));
        let private_lagged = &lagged.diag() - Array1::from(memory.clone()).dot(&loadings.pow2());
        memory.extend(
            private_lagged.iter().zip(&private).map(|(lagged, all)| lagged / all.max(f64::MIN_POSITIVE)),
        );
        let memory = memory.into_iter().map(|correlation| correlation.clamp(-1.0, 1.0)).collect();
        Ok(Self { loadings, private_spread: private.sqrt(), memory })
    }

    /// Shows `visit` each frame of one run.
    fn simulate(&self, frames: usize, mut random: Stream, mut visit: impl FnMut(usize, &[f64])) {
        let mut motions: Vec<f64> = self.memory.iter().map(|_| random.sample(StandardNormal)).collect();
        let kicks: Vec<f64> = self.memory.iter().map(|memory| (1.0 - memory * memory).sqrt()).collect();
        let collective = self.loadings.nrows();
        for tile in blocks(frames, TILE) {
            let mut history = Vec::with_capacity(tile.len() * motions.len());
            for _ in tile.clone() {
                for ((motion, memory), kick) in motions.iter_mut().zip(&self.memory).zip(&kicks) {
                    *motion = *motion * memory + kick * random.sample::<f64, _>(StandardNormal);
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

fn fit_noise(signals: &Signals, stage: &mut Stage) -> Result<Noise> {
    let blocks = signals.source.blocks();
    let stride = blocks.len().div_ceil(FITTED_BLOCKS);
    let moments_of = |sample: usize| {
        let block = blocks[sample * stride].clone();
        let rows = signals.source.scaled_signals(block.clone(), signals.scale)?;
        let starts = pair_starts(&signals.timeline.run_lengths, 1, block.start..block.end - 1);
        let shifted = |by: usize| {
            let frames: Vec<usize> =
                starts.iter().cloned().flatten().map(|frame| frame + by - block.start).collect();
            rows.select(Axis(0), &frames)
        };
        Ok(LaggedMoments::of(shifted(0).view(), shifted(1).view()))
    };
    let moments = stage.reduce(blocks.len().div_ceil(stride), moments_of, LaggedMoments::merge)?;
    stage.team().on_root(|| Noise::fit(&moments))
}

/// What noise gives for one kind of event, over as many judged frames as the trajectory has.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Rate {
    pub expected: f64,
    /// Three standard deviations above that, and one more.
    pub limit: usize,
    /// The sizes of the scores of all events in the noise, descending.
    pub scores: Vec<f64>,
    /// The trajectory's judged frames over the noise's.
    weight: f64,
}

impl Rate {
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

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Chance {
    pub overall: Rate,
    pub residues: Rate,
}

/// The lengths of the runs of one copy. Long runs are cut, so that ranks can share them.
fn segment_lengths(run_lengths: &[usize], half_life: usize) -> Vec<usize> {
    let longest = (SEGMENT_HALF_LIVES * half_life).max(run_lengths.iter().sum::<usize>() / MOST_SEGMENTS);
    let cut =
        |&length: &usize| std::iter::repeat_n(length / length.div_ceil(longest), length.div_ceil(longest));
    let all: Vec<usize> = run_lengths.iter().filter(|&&length| length > half_life).flat_map(cut).collect();
    all.iter().copied().step_by((all.len() / MOST_SEGMENTS).max(1)).collect()
}

struct Imitation<'a> {
    noise: Noise,
    residues: &'a [Range<usize>],
    detector: Detector,
    lengths: Vec<usize>,
    seed: u64,
}

impl Imitation<'_> {
    /// Segments are numbered through all copies. The same one always gives the same windows.
    fn slide(&self, segment: usize, mut judge: impl FnMut(usize, &Window)) {
        let mut window = Window::new(self.residues, self.detector.decay());
        let random = stream(self.seed, "anca noise", &[segment]);
        self.noise.simulate(self.lengths[segment % self.lengths.len()], random, |frame, row| {
            window.push(frame, row);
            if frame >= self.detector.half_life {
                judge(frame, &window);
            }
        });
    }
}

impl Chance {
    /// Collective.
    pub fn measure(signals: &Signals, detector: Detector, stages: &mut Stages) -> Result<Self> {
        let Signals { residues, timeline, .. } = *signals;
        let (judged, half_life) = (detector.judged_frames(&timeline.run_lengths), detector.half_life);
        if judged == 0 {
            return Ok(Self::default());
        }
        let noise = stages.run("noise model", &(), |stage| fit_noise(signals, stage))?;
        let lengths = segment_lengths(&timeline.run_lengths, half_life);
        let (per_copy, draws) = (lengths.len(), timeline.frames() * noise.memory.len());
        let copies = (DRAWS / draws).clamp(FEWEST_SEGMENTS.div_ceil(per_copy), MOST_COPIES);
        let imitation = Imitation { noise, residues, detector, lengths, seed: stages.seed() };

        let levels: Vec<_> = stages.run("noise levels", &(), |stage| {
            let visit = |segment: usize| {
                let mut visits = Visits::new(residues.len() + 1);
                imitation.slide(segment, |_, window| visits.add(&window.tracks));
                Ok(vec![(segment / per_copy, visits)])
            };
            let visits = stage.reduce(copies * per_copy, visit, |a, b| merge_by_key(a, b, Visits::merge))?;
            Ok(visits.iter().map(|(_, visits)| visits.levels()).collect())
        })?;
        stages.run("noise events", &(), |stage| {
            let found = stage.map(copies * per_copy, |segment| {
                let mut watch = Watch::new(residues, &levels[segment / per_copy], detector.threshold);
                imitation.slide(segment, |frame, window| watch.look(frame, window));
                Ok(events_of(watch.stretches, half_life, |_| 0))
            })?;
            let rate = |overall: bool| {
                let segments = found.iter().zip(imitation.lengths.iter().cycle()).map(|(events, length)| {
                    let own = events.iter().filter(|event| (event.track == residues.len()) == overall);
                    (length - half_life, own.map(|event| event.score.abs()).collect())
                });
                Rate::new(&segments.collect::<Vec<_>>(), judged)
            };
            Ok(Self { overall: rate(true), residues: rate(false) })
        })
    }
}

//! How each signal and each residue fluctuates: spread, kurtosis and time in the tails.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};
use serde::{Deserialize, Serialize};

use super::circular::{self, Circular};
use super::normality::{LagProducts, doublings, effective_samples, p_value};
use super::source::{Kind, Layout, Scale, Source};
use crate::error::{Result, bad_input};
use crate::numerics::moments::{Moments, central_moments};
use crate::series::{Timeline, sweep};
use crate::store::Stages;

/// Where the tails begin, in standard deviations.
pub const TAIL: f64 = 2.5;
/// The share of a Gaussian that lies beyond [`TAIL`].
pub const GAUSSIAN_TAIL: f64 = 0.012419330651552;
/// The pooled histogram, in standard deviations. Its end bins also take what lies beyond them.
pub const BINS: usize = 96;
pub const BIN_WIDTH: f64 = 0.25;
/// Evenly spaced frames that are kept to measure correlation at long lags.
pub const THINNED_FRAMES: usize = 2048;
/// In Å² or rad². What is left of a lone atom after superposition is smaller than this.
const ROUNDING_VARIANCE: f64 = 1e-20;

/// Collective. The features' mean and covariance; an error if none of them varies.
pub fn feature_moments(source: &Source, layout: &Layout, stages: &mut Stages) -> Result<Moments> {
    let blocks = source.blocks();
    let moments = stages.run("covariance", &layout.kind, |stage| {
        sweep(
            stage,
            blocks.len(),
            |block| Ok(Moments::of(source.features(blocks[block].clone())?)),
            Moments::merge,
        )
    })?;
    let variances = moments.covariance().into_diag();
    if let Some(column) = variances.iter().position(|variance| !variance.is_finite()) {
        let name = &layout.feature_names[column];
        return Err(bad_input!("the values of {name} are too large to square. Check or rescale the input"));
    }
    if variances.iter().all(|&variance| variance <= variance_floor(layout)) {
        return Err(match layout.kind {
            Kind::Series => bad_input!("every column is constant, so there is no motion to analyse"),
            _ => bad_input!(
                "the selection has no internal motion in these frames. Select more atoms or frames"
            ),
        });
    }
    Ok(moments)
}

fn variance_floor(layout: &Layout) -> f64 {
    if layout.kind == Kind::Series { f64::MIN_POSITIVE } else { ROUNDING_VARIANCE }
}

/// The sums of the first to fourth powers of each column: 4 × columns.
fn power_sums(rows: ArrayView2<f64>) -> Array2<f64> {
    let mut sums = [(); 4].map(|()| vec![0.0; rows.ncols()]);
    let [first, second, third, fourth] = &mut sums;
    for row in rows.rows() {
        let row = row.to_slice().expect("rows are contiguous");
        for ((((x, first), second), third), fourth) in
            row.iter().zip(&mut *first).zip(&mut *second).zip(&mut *third).zip(&mut *fourth)
        {
            (*first, *second, *third, *fourth) =
                (*first + x, *second + x * x, *third + x * x * x, *fourth + (x * x).powi(2));
        }
    }
    Array2::from_shape_fn((4, rows.ncols()), |(power, column)| sums[power][column])
}

/// Columns as they turn out to be, from powers that were summed on a provisional scale.
struct Shape {
    scale: Scale,
    variance: Array1<f64>,
    kurtosis: Array1<f64>,
}

impl Shape {
    fn new(provisional: &Scale, sums: &Array2<f64>, frames: usize, floor: f64) -> Self {
        let mut scale = provisional.clone();
        let (mut variance, mut kurtosis) =
            (Array1::zeros(sums.ncols()), Array1::from_elem(sums.ncols(), f64::NAN));
        for (column, &factor) in provisional.factor.iter().enumerate() {
            let powers: [f64; 4] = std::array::from_fn(|power| sums[(power, column)] / frames as f64);
            let (second, fourth) = central_moments(powers);
            scale.factor[column] = 0.0;
            if factor > 0.0 && second / factor / factor > floor {
                (scale.offset[column], scale.factor[column]) = (powers[0] / factor, factor / second.sqrt());
                (variance[column], kurtosis[column]) = (second / factor / factor, fourth / (second * second));
            }
        }
        Self { scale, variance, kurtosis }
    }
}

/// What is counted once the signals can be standardised.
#[derive(Serialize, Deserialize)]
struct Tally {
    in_tails: Array1<usize>,
    histogram: Array1<usize>,
    angle_counts: Array2<usize>,
    short_lags: LagProducts,
    thinned: Array2<f64>,
}

struct Census<'a> {
    source: &'a Source<'a>,
    scale: &'a Scale,
    timeline: &'a Timeline,
    /// Between thinned frames. Shorter lags are measured inside blocks.
    step: usize,
    short_lags: Vec<usize>,
}

impl Census<'_> {
    fn count(&self, frames: Range<usize>) -> Result<Tally> {
        let (signals, are_angles) = (self.source.signals(frames.clone())?, self.source.are_angles());
        let angle_counts =
            if are_angles { circular::count_angles(signals.view()) } else { Array2::zeros((0, 0)) };
        let rows = self.scale.apply(signals, are_angles);
        let (mut in_tails, mut histogram) = (vec![0; rows.ncols()], [0; BINS]);
        for row in rows.rows() {
            for (&z, in_tails) in row.to_slice().expect("rows are contiguous").iter().zip(&mut in_tails) {
                *in_tails += usize::from(z.abs() > TAIL);
                histogram[((z / BIN_WIDTH + (BINS / 2) as f64) as u32 as usize).min(BINS - 1)] += 1;
            }
        }
        let constant = self.scale.factor.iter().filter(|&&factor| factor == 0.0).count();
        histogram[BINS / 2] -= constant * rows.nrows();
        let kept: Vec<usize> =
            (0..rows.nrows()).filter(|row| (frames.start + row).is_multiple_of(self.step)).collect();
        Ok(Tally {
            in_tails: in_tails.into(),
            histogram: histogram.to_vec().into(),
            angle_counts,
            short_lags: LagProducts::of(
                rows.view(),
                frames.start,
                &self.timeline.run_lengths,
                &self.short_lags,
            ),
            thinned: rows.select(Axis(0), &kept),
        })
    }

    fn merge(a: Tally, b: Tally) -> Tally {
        Tally {
            in_tails: a.in_tails + b.in_tails,
            histogram: a.histogram + b.histogram,
            angle_counts: a.angle_counts + b.angle_counts,
            short_lags: a.short_lags.merge(b.short_lags),
            thinned: concatenate![Axis(0), a.thinned, b.thinned],
        }
    }

    fn effective_samples(&self, tally: &Tally) -> Array1<f64> {
        let (frames, runs) = (self.timeline.frames(), self.timeline.runs());
        let thinned_runs: Vec<usize> =
            runs.iter().map(|run| run.end.div_ceil(self.step) - run.start.div_ceil(self.step)).collect();
        let steps = doublings(thinned_runs.iter().copied().max().unwrap_or(0));
        let long_lags = LagProducts::of(tally.thinned.view(), 0, &thinned_runs, &steps);
        let paired = |lag: usize| runs.iter().map(|run| run.len().saturating_sub(lag)).sum::<usize>() as f64;
        let short = self.short_lags.iter().enumerate().map(|(place, &lag)| (lag, &tally.short_lags, place));
        let long = steps.iter().enumerate().map(|(place, steps)| (steps * self.step, &long_lags, place));
        let lags: Vec<_> = short.chain(long).map(|known| (known, paired(known.0) / frames as f64)).collect();
        Array1::from_shape_fn(tally.thinned.ncols(), |column| {
            let terms = lags.iter().map(|&((lag, products, place), share)| {
                (lag, share * products.correlation(place, column).powi(4))
            });
            effective_samples(frames, &terms.collect::<Vec<_>>())
        })
    }
}

/// All but the first field are for the signals. A constant one has a kurtosis of NaN.
pub struct Profile {
    pub feature_kurtosis: Array1<f64>,
    /// To zero mean and unit variance.
    pub scale: Scale,
    pub variance: Array1<f64>,
    pub kurtosis: Array1<f64>,
    pub tail_share: Array1<f64>,
    pub effective_samples: Array1<f64>,
    pub p_values: Array1<f64>,
    pub histogram: Array1<usize>,
    /// Both empty, except for torsions.
    pub circular: Vec<Circular>,
    pub angle_counts: Array2<usize>,
}

impl Profile {
    /// Collective.
    pub fn measure(
        source: &Source,
        layout: &Layout,
        moments: &Moments,
        timeline: &Timeline,
        stages: &mut Stages,
    ) -> Result<Self> {
        let (blocks, frames, floor) = (source.blocks(), timeline.frames(), variance_floor(layout));
        let covariance = moments.covariance();
        let mut shape_of = |name: &str, centre: Array1<f64>, factor: Array1<f64>, are_angles: bool| {
            let scale = Scale { offset: Array1::zeros(centre.len()), centre, factor };
            let sums = |block: usize| {
                let read = if are_angles { Source::signals } else { Source::features };
                Ok(power_sums(scale.apply(read(source, blocks[block].clone())?, are_angles).view()))
            };
            let sums = stages.run(name, &(), |stage| sweep(stage, blocks.len(), sums, |a, b| a + b))?;
            Ok(Shape::new(&scale, &sums, frames, floor))
        };
        let factor =
            covariance.diag().mapv(|variance| if variance > floor { variance.sqrt().recip() } else { 0.0 });
        let mut shape = shape_of("kurtosis", moments.mean.clone(), factor, false)?;
        let (feature_kurtosis, mut circular) = (shape.kurtosis.clone(), Vec::new());
        if source.are_angles() {
            circular = circular::statistics(&moments.mean, &covariance);
            let centre = circular.iter().map(|angle| angle.mean).collect();
            shape = shape_of("angles", centre, Array1::ones(circular.len()), true)?;
        }

        let step = frames.div_ceil(THINNED_FRAMES);
        let short_lags = doublings(step.min(blocks[0].len()));
        let census = Census { source, scale: &shape.scale, timeline, step, short_lags };
        let (in_tails, histogram, angle_counts, effective_samples) = stages.run("tails", &(), |stage| {
            let tally =
                sweep(stage, blocks.len(), |block| census.count(blocks[block].clone()), Census::merge)?;
            let effective_samples = census.effective_samples(&tally);
            Ok((tally.in_tails, tally.histogram, tally.angle_counts, effective_samples))
        })?;
        let Shape { scale, variance, kurtosis } = shape;
        Ok(Self {
            p_values: kurtosis
                .iter()
                .zip(&effective_samples)
                .map(|(&kurtosis, &n)| p_value(kurtosis, n))
                .collect(),
            tail_share: in_tails.mapv(|count| count as f64 / frames as f64),
            feature_kurtosis,
            scale,
            variance,
            kurtosis,
            effective_samples,
            histogram,
            circular,
            angle_counts,
        })
    }

    /// Of some signals together, such as a residue's. Constant ones do not count.
    pub fn summary(&self, signals: Range<usize>, kind: Kind) -> Summary {
        let moving: Vec<usize> = signals.clone().filter(|&signal| self.variance[signal] > 0.0).collect();
        let mean = |values: &Array1<f64>| values.select(Axis(0), &moving).mean();
        let axes = if kind == Kind::Positions { 3.0 } else { 1.0 };
        let least_p = self.p_values.slice(s![signals.clone()]).fold(1.0, |least: f64, &p| least.min(p));
        Summary {
            rmsf: (axes * self.variance.slice(s![signals]).mean().unwrap_or(0.0)).sqrt(),
            kurtosis: mean(&self.kurtosis).unwrap_or(f64::NAN),
            tail_share: mean(&self.tail_share).unwrap_or(0.0),
            p_value: (least_p * moving.len().max(1) as f64).min(1.0),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Summary {
    pub rmsf: f64,
    pub kurtosis: f64,
    pub tail_share: f64,
    /// The signals' least, times their number.
    pub p_value: f64,
}

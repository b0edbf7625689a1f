//! How each signal and each residue fluctuates: spread, kurtosis and time in the tails.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, Axis, Zip, s};
use serde::{Deserialize, Serialize};

use super::circular::{self, Circular};
use super::merging::held_sums;
use super::normality::{Autocorrelation, THINNED_FRAMES, p_value};
use super::signals::{Kind, Scale, Signals};
use super::window::PowerSums;
use crate::error::{Result, bad_input};
use crate::numerics::moments::{Moments, central_moments};
use crate::store::Stages;

/// Where the tails begin, in standard deviations.
pub const TAIL: f64 = 2.5;
/// The share of a Gaussian that lies beyond [`TAIL`].
pub const GAUSSIAN_TAIL: f64 = 0.012419330651552;
/// The pooled histogram, in standard deviations. Its end bins also take what lies beyond them.
pub const BINS: usize = 96;
pub const BIN_WIDTH: f64 = 0.25;

/// The covariances, each thread's copies of a block, and the thinned frames.
pub fn bytes(Signals { features, .. }: &Signals) -> usize {
    let (width, blocks) = (features.width(), features.blocks());
    let rows = 4 * rayon::current_num_threads() * blocks[0].len() + 2 * features.frames().min(THINNED_FRAMES);
    8 * width * (held_sums(blocks.len()) * width + rows)
}

/// What is left of a lone atom after superposition is under 10⁻²⁰ Å². A table has no known unit.
fn variance_floor(kind: Kind) -> f64 {
    if kind == Kind::Series { f64::MIN_POSITIVE } else { 1e-20 }
}

/// Refuses features that cannot be squared, or of which none varies.
fn check(variances: ArrayView1<f64>, Signals { features, kind, .. }: &Signals) -> Result<()> {
    if let Some(column) = variances.iter().position(|variance| !variance.is_finite()) {
        let name = &features.names()[column];
        Err(bad_input!("the values of {name} are too large to square. Check or rescale the input"))
    } else if variances.iter().any(|&variance| variance > variance_floor(*kind)) {
        Ok(())
    } else if features.is_table() {
        Err(bad_input!("every column is constant, so there is no motion to analyse"))
    } else {
        Err(bad_input!("the selection has no internal motion in these frames. Select more atoms or frames"))
    }
}

/// Each column by itself. A constant one has a kurtosis of NaN.
pub struct Marginals {
    /// To zero mean and unit variance.
    pub scale: Scale,
    pub variance: Array1<f64>,
    pub kurtosis: Array1<f64>,
}

impl Marginals {
    /// Collective. Sums the powers of the angles, or else of the features, on a provisional scale.
    fn measure(signals: &Signals, mut scale: Scale, stages: &mut Stages) -> Result<Self> {
        let (Signals { features, .. }, width) = (signals, scale.centre.len());
        let sums_of = |block| {
            let rows = if scale.are_angles { signals.rows(block) } else { features.rows(block) };
            Ok(PowerSums::of(scale.apply(rows?).view()))
        };
        let name = if scale.are_angles { "angles" } else { "kurtosis" };
        let sums = stages.run(name, &(), |stage| features.reduce(stage, sums_of, PowerSums::merge))?;
        let (mut variance, mut kurtosis) = (Array1::zeros(width), Array1::from_elem(width, f64::NAN));
        for column in 0..width {
            let (powers, factor) = (sums.means(column), std::mem::take(&mut scale.factor[column]));
            let (second, fourth) = central_moments(powers);
            if factor > 0.0 && second / factor / factor > variance_floor(signals.kind) {
                (scale.offset[column], scale.factor[column]) = (powers[0] / factor, factor / second.sqrt());
                (variance[column], kurtosis[column]) = (second / factor / factor, fourth / (second * second));
            }
        }
        Ok(Self { scale, variance, kurtosis })
    }
}

/// What is counted once the signals can be standardised.
#[derive(Serialize, Deserialize)]
pub struct Counts {
    in_tails: Array1<usize>,
    pub histogram: Array1<usize>,
    /// Empty, except for torsions.
    pub angles: Array2<usize>,
}

impl Counts {
    /// With the standardised rows.
    fn of(rows: Array2<f64>, scale: &Scale) -> (Self, Array2<f64>) {
        let angles =
            if scale.are_angles { circular::count_angles(rows.view()) } else { Array2::default((0, 0)) };
        let (mut in_tails, mut histogram, rows) = (vec![0; rows.ncols()], [0; BINS], scale.apply(rows));
        for row in rows.rows() {
            for (&z, in_tails) in row.to_slice().expect("rows are contiguous").iter().zip(&mut in_tails) {
                *in_tails += usize::from(z.abs() > TAIL);
                histogram[((z / BIN_WIDTH + (BINS / 2) as f64) as u32 as usize).min(BINS - 1)] += 1;
            }
        }
        let constant = scale.factor.iter().filter(|&&factor| factor == 0.0).count();
        histogram[BINS / 2] -= constant * rows.nrows();
        (Self { in_tails: in_tails.into(), histogram: histogram.to_vec().into(), angles }, rows)
    }

    fn merge(mut self, other: Self) -> Self {
        self.in_tails += &other.in_tails;
        self.histogram += &other.histogram;
        self.angles += &other.angles;
        self
    }
}

/// All but the first field are for the signals.
pub struct Profile {
    pub feature_kurtosis: Array1<f64>,
    pub marginals: Marginals,
    pub counts: Counts,
    pub tail_share: Array1<f64>,
    pub effective_samples: Array1<f64>,
    pub p_values: Array1<f64>,
    /// Empty, except for torsions.
    pub circular: Vec<Circular>,
}

/// Of some signals together, such as a residue's.
pub struct Summary {
    pub rmsf: f64,
    pub kurtosis: f64,
    pub tail_share: f64,
    /// The signals' least, times their number.
    pub p_value: f64,
}

impl Profile {
    /// Collective. With the features' mean and covariance.
    pub fn measure(signals: &Signals, stages: &mut Stages) -> Result<(Self, Moments)> {
        let Signals { series, features, kind, .. } = signals;
        let moments = stages.run("covariance", features, |stage| {
            features.reduce(stage, |block| Ok(Moments::of(features.rows(block)?)), Moments::merge)
        })?;
        let (covariance, floor) = (moments.covariance(), variance_floor(*kind));
        check(covariance.diag(), signals)?;
        let mut about = |centre: Array1<f64>, factor, are_angles| {
            let offset = Array1::zeros(centre.len());
            Marginals::measure(signals, Scale { centre, offset, factor, are_angles }, stages)
        };
        let factor =
            covariance.diag().mapv(|variance| if variance > floor { variance.sqrt().recip() } else { 0.0 });
        let mut marginals = about(moments.mean.clone(), factor, false)?;
        let (feature_kurtosis, mut circular) = (marginals.kurtosis.clone(), Vec::new());
        if *kind == Kind::Dihedrals {
            circular = circular::statistics(&moments.mean, &covariance);
            marginals =
                about(circular.iter().map(|angle| angle.mean).collect(), Array1::ones(circular.len()), true)?;
        }

        let block = series.blocks()[0].len();
        let count = |frames: Range<usize>| {
            let (counts, rows) = Counts::of(signals.rows(frames.clone())?, &marginals.scale);
            Ok((counts, Autocorrelation::of(rows.view(), frames.start, block, series.timeline())))
        };
        let (counts, effective_samples) = stages.run("tails", &(), |stage| {
            let (counts, correlation) =
                series.reduce(stage, count, |a, b| (a.0.merge(b.0), a.1.merge(b.1)))?;
            Ok((counts, correlation.effective_samples(series.timeline())))
        })?;
        let p_values =
            Zip::from(&marginals.kurtosis).and(&effective_samples).map_collect(|&k, &n| p_value(k, n));
        let tail_share = counts.in_tails.mapv(|count| count as f64 / series.frames() as f64);
        let profile =
            Self { feature_kurtosis, marginals, counts, tail_share, effective_samples, p_values, circular };
        Ok((profile, moments))
    }

    /// Constant signals do not count.
    pub fn summary(&self, signals: Range<usize>, kind: Kind) -> Summary {
        let Marginals { variance, kurtosis, .. } = &self.marginals;
        let moving: Vec<usize> = signals.clone().filter(|&signal| variance[signal] > 0.0).collect();
        let mean = |values: &Array1<f64>| values.select(Axis(0), &moving).mean();
        let axes = if kind == Kind::Positions { 3.0 } else { 1.0 };
        let least_p = self.p_values.slice(s![signals.clone()]).fold(1.0, |least: f64, &p| least.min(p));
        Summary {
            rmsf: (axes * variance.slice(s![signals]).mean().unwrap_or(0.0)).sqrt(),
            kurtosis: mean(kurtosis).unwrap_or(f64::NAN),
            tail_share: mean(&self.tail_share).unwrap_or(0.0),
            p_value: (least_p * moving.len().max(1) as f64).min(1.0),
        }
    }
}

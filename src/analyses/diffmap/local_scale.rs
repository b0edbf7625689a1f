//! A length scale and a dimension for each frame, from the singular values of growing balls around it.
//!
//! Along the manifold the normalised singular values grow with the radius. Across it they level off, once the
//! ball is wider than the noise.

use ndarray::{Array2, ArrayView1};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::kinetics::space::{Neighbors, Space, centred_products};
use crate::numerics::linalg::symmetric_eigenvalues;
use crate::parallel::{blocks, evenly_spaced};
use crate::store::Stage;

/// The frames in the first ball. Each further ball has twice as many.
pub const FIRST_BALL: usize = 32;
/// A ball is judged by this many of its frames.
const SAMPLE: usize = 48;
/// Beyond a frame's own neighbours, this many frames stand for all.
const POOL: usize = 4096;
/// The least ratio of the last signal value to the first noise value.
const CLEAR_GAP: f64 = 2.0;
/// The noise values that are followed.
const NOISE_VALUES: usize = 5;
/// Noise has stopped growing below this slope against the radius. Signal has a slope near 0.5.
const LEVEL: f64 = 0.05;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct LocalScale {
    pub radius: f64,
    pub dimension: usize,
    /// False if no ball showed noise that levels off behind a gap. The first ball is then used.
    pub has_plateau: bool,
}

struct Ball {
    radius: f64,
    /// The normalised singular values above rounding, descending.
    values: Vec<f64>,
}

impl Ball {
    fn new(space: &Space, members: &[usize], radius: f64) -> Result<Self> {
        let squares = space.squares(members, members.iter().copied());
        let variances = symmetric_eigenvalues(centred_products(squares).view())?;
        let real = variances.iter().take_while(|&&variance| variance > 1e-10 * variances[0].max(0.0));
        Ok(Self {
            radius,
            values: real.map(|variance| (variance / (members.len() - 1) as f64).sqrt()).collect(),
        })
    }

    /// The number of values before the widest gap.
    fn signal(&self) -> Option<usize> {
        let gap = |count: usize| self.values[count - 1] - self.values[count];
        (1..self.values.len()).reduce(|best, count| if gap(count) > gap(best) { count } else { best })
    }

    /// The size of the noise, if a clear gap follows the first `signal` values.
    fn noise(&self, signal: usize) -> Option<f64> {
        let noise = self.values.get(signal..).filter(|noise| !noise.is_empty())?;
        let noise = &noise[..noise.len().min(NOISE_VALUES)];
        let size = (noise.iter().map(|value| value * value).sum::<f64>() / noise.len() as f64).sqrt();
        (self.values[signal - 1] >= CLEAR_GAP * noise[0]).then_some(size)
    }

    /// This ball's dimension, if its noise does not grow on the way to the `next`.
    fn settled_dimension(&self, next: &Self) -> Option<usize> {
        let signal = self.signal()?;
        (next.noise(signal)? - self.noise(signal)? <= LEVEL * (next.radius - self.radius)).then_some(signal)
    }

    /// The participation ratio of the variances, for a ball without a gap.
    fn effective_dimension(&self) -> usize {
        let sum = |power| self.values.iter().map(|value| value.powi(power)).sum::<f64>();
        (sum(2).powi(2) / sum(4)).round() as usize
    }
}

/// A frame around the centre, and how many frames lie no further out than those it stands for.
struct Shell {
    frame: usize,
    distance: f64,
    enclosed: f64,
}

/// The frames around `centre`, from the inside out. Copies of the centre are left out.
fn shells(neighbors: &Neighbors, centre: usize, pool: &[usize], to_pool: ArrayView1<f64>) -> Vec<Shell> {
    let near: Vec<_> = neighbors.of(centre).filter(|&(_, distance)| distance > 0.0).collect();
    let reach = near.last().map_or(0.0, |last| last.1);
    let mut far: Vec<_> = pool.iter().zip(to_pool).map(|(&frame, square)| (frame, square.sqrt())).collect();
    far.retain(|&(_, distance)| distance > reach);
    far.sort_unstable_by_key(|&(frame, distance)| (distance.to_bits(), frame));
    let stands_for = neighbors.frames as f64 / pool.len() as f64;
    let enclosed =
        |rank: usize| rank.min(near.len()) as f64 + rank.saturating_sub(near.len()) as f64 * stands_for;
    let shell = |(index, &(frame, distance)): (usize, &(usize, f64))| Shell {
        frame,
        distance,
        enclosed: enclosed(index + 1),
    };
    near.iter().chain(&far).enumerate().map(shell).collect()
}

fn scale_of(space: &Space, centre: usize, shells: &[Shell]) -> Result<LocalScale> {
    let mut balls: Vec<Ball> = Vec::new();
    let sizes =
        std::iter::successors(Some(FIRST_BALL), |size| Some(2 * size).filter(|&size| size <= space.frames()));
    for size in sizes.filter(|_| !shells.is_empty()) {
        let at = |step: usize| {
            let enclosed = (step * size) as f64 / SAMPLE as f64;
            &shells[shells.partition_point(|shell| shell.enclosed < enclosed).min(shells.len() - 1)]
        };
        let mut members: Vec<usize> =
            std::iter::once(centre).chain((2..=SAMPLE).map(|step| at(step).frame)).collect();
        members.dedup();
        if !balls.is_empty() && members.len() < SAMPLE / 2 {
            continue;
        }
        let ball = Ball::new(space, &members, at(SAMPLE).distance)?;
        if let Some((last, dimension)) =
            balls.last().and_then(|last| Some((last, last.settled_dimension(&ball)?)))
        {
            return Ok(LocalScale { radius: last.radius, dimension, has_plateau: true });
        }
        balls.push(ball);
    }
    let Some(first) = balls.first() else {
        return Ok(LocalScale { radius: 0.0, dimension: 0, has_plateau: false });
    };
    Ok(LocalScale { radius: first.radius, dimension: unsettled_dimension(&balls), has_plateau: false })
}

/// Where no noise levels off: the signal of the first ball with a clear gap, or else an effective dimension.
fn unsettled_dimension(balls: &[Ball]) -> usize {
    let effective = balls[0].effective_dimension();
    // In so few dimensions, a gap only shows the outline of the whole cloud.
    if effective <= 3 {
        return effective;
    }
    balls
        .iter()
        .find_map(|ball| ball.signal().filter(|&signal| ball.noise(signal).is_some()))
        .unwrap_or(effective)
}

/// Collective; the whole of a stage.
pub fn local_scales(stage: &mut Stage, space: &Space, neighbors: &Neighbors) -> Result<Vec<LocalScale>> {
    let (pool, blocks) = (evenly_spaced(space.frames(), POOL), blocks(space.frames(), 128));
    let scales = stage.map(blocks.len(), |block| {
        let centres: Vec<usize> = blocks[block].clone().collect();
        let to_pool: Array2<f64> = space.squares(&centres, pool.iter().copied());
        let scale = |(&centre, to_pool)| scale_of(space, centre, &shells(neighbors, centre, &pool, to_pool));
        centres.iter().zip(to_pool.rows()).map(scale).collect::<Result<Vec<_>>>()
    })?;
    Ok(scales.concat())
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::numerics::random::stream;
    use crate::store::Stages;

    /// A unit cube of `dimension` axes among ten, with noise on all ten.
    fn scales_of_cube(dimension: usize, noise: f64) -> Vec<LocalScale> {
        let mut random = stream(2, "cube", &[dimension]);
        let space = Space::of_table(Array2::from_shape_fn((1200, 10), |(_, axis)| {
            f64::from(axis < dimension) * random.random::<f64>()
                + noise * random.sample::<f64, _>(StandardNormal)
        }));
        let mut stages = Stages::detached(0);
        let neighbors = Neighbors::search(&mut stages, &space, FIRST_BALL).unwrap();
        stages.run("scales", &(), |stage| local_scales(stage, &space, &neighbors)).unwrap()
    }

    fn share(scales: &[LocalScale], holds: impl Fn(&LocalScale) -> bool) -> f64 {
        scales.iter().filter(|scale| holds(scale)).count() as f64 / scales.len() as f64
    }

    #[test]
    fn noisy_and_clean_cubes_show_their_dimension() {
        for (dimension, noise) in [(1, 0.02), (2, 0.0), (2, 0.005), (2, 0.03), (3, 0.01)] {
            let right = share(&scales_of_cube(dimension, noise), |scale| scale.dimension == dimension);
            assert!(right > 0.9, "dimension {dimension}, noise {noise}: {right}");
        }
    }

    #[test]
    fn the_scale_clears_the_noise_and_pure_noise_has_none() {
        assert!(
            share(&scales_of_cube(1, 0.02), |scale| scale.has_plateau && scale.radius > 0.02 * 10f64.sqrt())
                > 0.95
        );
        assert!(share(&scales_of_cube(0, 1.0), |scale| scale.has_plateau) < 0.01);
    }
}

//! Two-means where each point comes in several labellings, and the nearest of them counts.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::descriptors::CHUNK;
use crate::numerics::random::Stream;

const STARTS: usize = 4;
const MOST_ITERATIONS: usize = 100;

#[derive(Clone, Serialize, Deserialize)]
pub struct Centres {
    /// The centre with fewer points.
    down: Vec<f32>,
    up: Vec<f32>,
}

fn squared_distance(a: &[f32], b: &[f32]) -> f32 {
    let mut sums = [0.0; CHUNK];
    for (a, b) in a.as_chunks::<CHUNK>().0.iter().zip(b.as_chunks::<CHUNK>().0) {
        sums = std::array::from_fn(|k| sums[k] + (a[k] - b[k]) * (a[k] - b[k]));
    }
    sums.iter().sum()
}

/// The labelling of `point` that is nearest to `centre`, after its squared distance.
fn nearest<'a>(point: &'a [f32], centre: &[f32]) -> (f32, &'a [f32]) {
    let labellings =
        point.chunks_exact(centre.len()).map(|vector| (squared_distance(vector, centre), vector));
    labellings.min_by(|a, b| a.0.total_cmp(&b.0)).expect("a point has a labelling")
}

impl Centres {
    /// The best of a few starts. Each point holds its labellings, of `width` numbers each.
    pub fn fit(points: &[&[f32]], width: usize, random: &mut Stream) -> Self {
        let fits = (0..STARTS).map(|_| Self::seeded(points, width, random).refined(points));
        fits.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are starts").1
    }

    /// As in k-means++.
    fn seeded(points: &[&[f32]], width: usize, random: &mut Stream) -> Self {
        let first = &points[random.random_range(0..points.len())][..width];
        let distances = points.iter().map(|point| f64::from(nearest(point, first).0));
        let mut left = random.random::<f64>() * distances.clone().sum::<f64>();
        let second = distances.into_iter().position(|distance| {
            left -= distance;
            left < 0.0
        });
        Self { down: first.into(), up: points[second.unwrap_or(0)][..width].into() }
    }

    /// Lloyd's iterations. Returns the sum of squared distances too.
    fn refined(mut self, points: &[&[f32]]) -> (f64, Self) {
        let (mut cost, mut counts) = (f64::INFINITY, [0usize; 2]);
        for _ in 0..MOST_ITERATIONS {
            let mut sums = [(); 2].map(|()| vec![0.0; self.up.len()]);
            let last_cost = std::mem::replace(&mut cost, 0.0);
            counts = [0; 2];
            for point in points {
                let sides = [nearest(point, &self.down), nearest(point, &self.up)];
                let side = usize::from(sides[1].0 < sides[0].0);
                sums[side].iter_mut().zip(sides[side].1).for_each(|(sum, &value)| *sum += f64::from(value));
                counts[side] += 1;
                cost += f64::from(sides[side].0);
            }
            for ((centre, sums), count) in [&mut self.down, &mut self.up].into_iter().zip(sums).zip(counts) {
                if count > 0 {
                    *centre = sums.iter().map(|sum| (sum / count as f64) as f32).collect();
                }
            }
            if cost >= last_cost * (1.0 - 1e-6) {
                break;
            }
        }
        if counts[0] > counts[1] {
            std::mem::swap(&mut self.down, &mut self.up);
        }
        (cost, self)
    }

    /// The largest difference between the centres in any one feature.
    pub fn gap(&self) -> f32 {
        self.down.iter().zip(&self.up).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
    }

    pub fn is_up(&self, point: &[f32]) -> bool {
        nearest(point, &self.up).0 < nearest(point, &self.down).0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random::stream;

    #[test]
    fn a_large_difference_of_labelling_does_not_hide_a_small_one_of_shape() {
        let random = &mut stream(0, "test", &[]);
        let mut points = Vec::new();
        for frame in 0..300 {
            let shape = f32::from(frame % 3 == 0) + random.random_range(-0.1..0.1);
            let (a, b) = if random.random() { (0.0, 9.0) } else { (9.0, 0.0) };
            points.extend(
                [[a, b, shape, 0.0, 0.0, 0.0, 0.0, 0.0], [b, a, shape, 0.0, 0.0, 0.0, 0.0, 0.0]].concat(),
            );
        }
        let centres = Centres::fit(&points.chunks(16).collect::<Vec<_>>(), 8, random);
        assert!(points.chunks(16).enumerate().all(|(frame, point)| centres.is_up(point) == (frame % 3 != 0)));
    }
}

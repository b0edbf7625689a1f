//! The length scale ε of each frame.

use super::kernel::weight;
use super::local_scale::{LocalScale, local_scales};
use super::params::Epsilon;
use super::shape::KernelShape;
use crate::error::{Result, bad_input};
use crate::kinetics::space::{Neighbors, Space};
use crate::series::Series;
use crate::store::Stages;

/// The typical scale widens for an outlier until it reaches this many frames.
const FEWEST_REACHED: usize = 4;

pub struct Scales {
    pub epsilon: Vec<f64>,
    /// Empty unless the scales are local.
    pub local: Vec<LocalScale>,
    /// The median weight of a frame's last neighbour, if the kernel leaves frames out.
    pub cut_weight: Option<f64>,
}

impl Scales {
    /// Collective. `neighbors` may be missing only for a dense kernel of fixed length.
    pub fn find(
        shape: KernelShape,
        series: &Series,
        stages: &mut Stages,
        space: &Space,
        neighbors: Option<&Neighbors>,
    ) -> Result<Self> {
        let (frames, mut local) = (space.frames(), Vec::new());
        let listed = || neighbors.expect("these scales have neighbours");
        let to_neighbor = |rank: usize| -> Vec<f64> {
            (0..frames).map(|frame| listed().distances(frame)[rank - 1]).collect()
        };
        let epsilon: Vec<f64> = match shape.epsilon {
            Epsilon::Length(length) => vec![length; frames],
            Epsilon::Typical => {
                let length = median(to_neighbor(shape.scale_neighbors)) / 2.0;
                to_neighbor(FEWEST_REACHED.min(shape.scale_neighbors))
                    .iter()
                    .map(|floor| floor.max(length))
                    .collect()
            }
            Epsilon::Knn | Epsilon::Auto => to_neighbor(shape.scale_neighbors),
            Epsilon::Local => {
                local = stages.run("local scales", &(), |stage| local_scales(stage, space, listed()))?;
                local.iter().map(|scale| scale.radius).collect()
            }
        };
        if let Some(frame) = epsilon.iter().position(|&scale| scale == 0.0) {
            let origin = series.origin(frame);
            return Err(bad_input!(
                "{}: frame {} is identical to all of its {} nearest neighbours, so its scale is 0. Remove the \
                 copies, raise --neighbors or --epsilon-neighbor, or give --epsilon a length",
                origin.path,
                origin.frame,
                shape.scale_neighbors
            ));
        }
        let cut_weight = shape.neighbors.filter(|&count| count < frames - 1).map(|count| {
            let last = |frame| {
                listed()
                    .of(frame)
                    .nth(count - 1)
                    .map(|(other, length)| weight(length * length, epsilon[frame], epsilon[other]))
            };
            median((0..frames).filter_map(last).collect())
        });
        Ok(Self { epsilon, local, cut_weight })
    }
}

/// The upper of the two middle values, if there are two.
pub fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

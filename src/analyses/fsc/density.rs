//! Step 6: where the chain runs, on average and when a cluster is large.

use std::array::from_fn;
use std::sync::{Mutex, PoisonError};

use multiversion::multiversion;
use ndarray::Array4;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::describe::Description;
use super::spline::{Segment, segments};
use crate::error::Result;
use crate::molecule::Motion;
use crate::parallel::Team;
use crate::series::{PositionBlock, PositionBlocks};
use crate::store::Stage;

/// Larger systems get voxels of more than 1 Å, so that their densities stay this small.
const MOST_VOXELS: usize = 128 * 128 * 128;
/// Blocks of frames from which the size of the grids is taken, and the Å added for the frames between them.
const SAMPLED_BLOCKS: usize = 32;
const MARGIN: f64 = 4.0;
/// Points of the curve are computed this many at a time, at least three to a voxel.
const LANES: usize = 16;
const POINTS_A_VOXEL: f32 = 3.0;
/// Weights are multiples of 1/this, so that their sums are integers and do not depend on the order.
const FULL_WEIGHT: f64 = (1u64 << 32) as f64;

/// The grids of all clusters have one shape.
#[derive(Serialize, Deserialize)]
pub struct Grids {
    /// For each cluster, the centre of its first voxel, in the coordinates of its representative frame.
    pub origins: Vec<[f64; 3]>,
    pub shape: [usize; 3],
    pub spacing: f64,
}

/// Clusters × x × y × z: the share of frames, or of weight, in which the curve crosses the voxel.
#[derive(Serialize, Deserialize)]
pub struct Densities {
    pub grids: Grids,
    pub reference: Array4<f32>,
    pub weighted: Array4<f32>,
}

/// An estimate for the plan: the sums, a copy to add up, and the result. A residue has about 130 Å³.
pub fn bytes(atoms: usize, clusters: usize) -> usize {
    let side = 2.0 * (130.0 * atoms as f64).cbrt() + 4.0 * MARGIN;
    40 * clusters * MOST_VOXELS.min(side.powi(3) as usize)
}

/// Collective.
pub fn densities(
    positions: &PositionBlocks,
    chains: &[usize],
    representatives: &[Vec<[f32; 3]>],
    description: &Description,
    stage: &mut Stage,
) -> Result<Densities> {
    let grids = Grids::around(positions, representatives, stage.team())?;
    let (clusters, voxels, frames) = (representatives.len(), grids.voxels(), positions.series.frames());
    let weight = |cluster: usize, frame: usize| {
        let (sizes, peak) =
            (description.dynamic_size.row(cluster), description.representative_frames[cluster]);
        let size = sizes[frame] as f64 / sizes[peak].max(1) as f64;
        ((size * size) * (size * size) * FULL_WEIGHT).round() as u64
    };
    let add = |block: &PositionBlock, marks: &mut Marks, sums: &[Mutex<&mut [[u64; 2]]>]| {
        let curves: Vec<_> =
            block.frames().map(|(frame, points)| (frame, segments(&points, chains), points)).collect();
        // Blocks begin at different clusters, so that threads seldom want the same sums.
        for cluster in (0..clusters).map(|turn| (turn + block.index) % clusters) {
            for (frame, curve, points) in &curves {
                let motion = Motion::fit(points, &representatives[cluster], None);
                let (count, weight) =
                    (trace(marks, curve, &motion, &grids, cluster), weight(cluster, *frame));
                let mut sums = sums[cluster].lock().unwrap_or_else(PoisonError::into_inner);
                for &voxel in &marks.crossed[..count] {
                    marks.is_marked[voxel as usize] = false;
                    if let Some([frames, weights]) = sums.get_mut(voxel as usize) {
                        (*frames, *weights) = (*frames + 1, *weights + weight);
                    }
                }
            }
        }
    };
    // By cluster and voxel: the frames, then their weight.
    let add_all = |sums: &mut Vec<u64>, blocks: &[PositionBlock]| {
        let sums: Vec<_> = sums.as_chunks_mut().0.chunks_mut(voxels).map(Mutex::new).collect();
        let marks = || Marks { is_marked: vec![false; voxels + 1], crossed: Vec::new() };
        let at_once = blocks.len().div_ceil(2 * rayon::current_num_threads()).max(1);
        blocks.par_iter().with_min_len(at_once).for_each_init(marks, |marks, block| add(block, marks, &sums));
    };
    let sums = positions.sweep(stage, || vec![0; 2 * clusters * voxels], add_all)?;

    let weights: Vec<u64> =
        (0..clusters).map(|cluster| (0..frames).map(|frame| weight(cluster, frame)).sum()).collect();
    let [nx, ny, nz] = grids.shape;
    let [reference, weighted] = [0, 1].map(|part| {
        Array4::from_shape_fn((clusters, nx, ny, nz), |(cluster, x, y, z)| {
            let sum = sums[2 * (cluster * voxels + (x * ny + y) * nz + z) + part];
            (sum as f64 / [frames as u64, weights[cluster]][part] as f64) as f32
        })
    });
    Ok(Densities { grids, reference, weighted })
}

impl Grids {
    fn around(positions: &PositionBlocks, representatives: &[Vec<[f32; 3]>], team: &Team) -> Result<Self> {
        type Corners = [[f64; 3]; 2];
        let join = |[a_low, a_high]: Corners, [b_low, b_high]: Corners| -> Corners {
            [from_fn(|axis| a_low[axis].min(b_low[axis])), from_fn(|axis| a_high[axis].max(b_high[axis]))]
        };
        // An odd step, so that the sampled blocks do not all fall to the same ranks.
        let step = positions.count().div_ceil(SAMPLED_BLOCKS) | 1;
        let sampled = positions.mine(team, (0..positions.count()).step_by(step))?;
        let corners = |representative: &Vec<[f32; 3]>| {
            let frames = sampled.iter().flat_map(|block| block.frames()).map(|(_, points)| points);
            let points = frames.chain([representative.clone()]).flat_map(|points| {
                let motion = Motion::fit(&points, representative, None);
                points.into_iter().map(move |point| [motion.apply(point); 2])
            });
            points.fold([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]], join)
        };
        let mine: Vec<Corners> = representatives.par_iter().map(corners).collect();
        let join_all = |a: Vec<_>, b| a.into_iter().zip(b).map(|(a, b)| join(a, b)).collect();
        let boxes = team.reduce(0..team.size(), |_| Ok(mine.clone()), join_all)?;

        let sides = [0, 1, 2].map(|axis| {
            boxes.iter().map(|[low, high]| high[axis] - low[axis]).fold(0.0, f64::max) + 2.0 * MARGIN
        });
        let mut spacing = (sides.iter().product::<f64>() / MOST_VOXELS as f64).cbrt().ceil().max(1.0);
        while sides.iter().map(|side| (side / spacing).ceil() + 1.0).product::<f64>() > MOST_VOXELS as f64 {
            spacing = (1.1 * spacing).ceil();
        }
        let origins = boxes.iter().map(|[low, _]| low.map(|low| (low - MARGIN).floor())).collect();
        Ok(Self { origins, shape: sides.map(|side| (side / spacing).ceil() as usize + 1), spacing })
    }

    fn voxels(&self) -> usize {
        self.shape.iter().product()
    }
}

/// Collects the voxels that one curve crosses, each once. The voxel past the last stands for all outside.
struct Marks {
    is_marked: Vec<bool>,
    crossed: Vec<u32>,
}

/// Lists the voxels that the moved curve crosses at the front of `marks.crossed`, and returns their number.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn trace(marks: &mut Marks, curve: &[Segment], motion: &Motion, grids: &Grids, cluster: usize) -> usize {
    let (scale, shift) = (grids.spacing.recip(), motion.apply([0.0; 3]));
    let rotation = motion.rotation.map(|row| row.map(|entry| entry * scale));
    let shift: [f64; 3] = from_fn(|axis| (shift[axis] - grids.origins[cluster][axis]) * scale + 0.5);
    let (limits, outside) = (grids.shape.map(|len| len as f32), grids.voxels() as f32);
    let (mut count, mut previous) = (0, u32::MAX);
    for segment in curve {
        // By axis, the cubic in units of voxels.
        let mut cubics = [[0.0; 4]; 3];
        for ((cubic, row), shift) in cubics.iter_mut().zip(rotation).zip(shift) {
            for (power, (coefficient, [x, y, z])) in cubic.iter_mut().zip(segment).enumerate() {
                *coefficient =
                    (row[0] * x + row[1] * y + row[2] * z + if power == 0 { shift } else { 0.0 }) as f32;
            }
        }
        let chord = cubics.iter().map(|[_, b, c, d]| (b + c + d) * (b + c + d)).sum::<f32>().sqrt();
        let batches = ((POINTS_A_VOXEL * chord / LANES as f32) as usize).min(64) + 1;
        let step = 1.0 / (batches * LANES - 1) as f32;
        if marks.crossed.len() < count + batches * LANES {
            marks.crossed.resize(2 * (count + batches * LANES), 0);
        }
        for batch in 0..batches {
            let mut voxels = [0u32; LANES];
            for (lane, voxel) in voxels.iter_mut().enumerate() {
                let u = ((batch * LANES) as f32 + lane as f32) * step;
                let (mut index, mut is_inside) = (0.0, true);
                for ([a, b, c, d], limit) in cubics.into_iter().zip(limits) {
                    let cell = (a + u * (b + u * (c + u * d))).floor();
                    is_inside &= (cell >= 0.0) & (cell < limit);
                    index = index * limit + cell;
                }
                // Adding 2²³ leaves the integer in the low bits. Unlike a cast, this vectorises.
                *voxel = (if is_inside { index } else { outside } + 8_388_608.0).to_bits() & 0x7f_ffff;
            }
            // Most points share the voxel of the one before, and are dropped before the slower marking.
            for voxel in voxels {
                marks.crossed[count] = voxel;
                count += usize::from(std::mem::replace(&mut previous, voxel) != voxel);
            }
        }
    }
    let mut distinct = 0;
    for place in 0..count {
        let voxel = marks.crossed[place];
        marks.crossed[distinct] = voxel;
        distinct += usize::from(!std::mem::replace(&mut marks.is_marked[voxel as usize], true));
    }
    distinct
}

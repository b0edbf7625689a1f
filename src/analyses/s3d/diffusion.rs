//! One state's space-time diffusion map, and those that it is checked against.

use serde::{Deserialize, Serialize};

use super::operator::Sum;
use super::spectrum::Spectrum;
use crate::error::Result;
use crate::parallel::{Team, blocks};
use crate::series::FrameSource;
use crate::store::Stage;

/// A work item has about this many pairs of atoms, over all its frames.
const PAIRS_IN_AN_ITEM: usize = 1 << 20;

#[derive(Serialize, Deserialize)]
pub struct Maps {
    pub all_frames: Spectrum,
    /// Of the earlier and of the later half of the frames; none if there is only one frame.
    pub halves: Vec<Spectrum>,
    /// Of the typical frame alone, which knows the shape but not the motion.
    pub still: Spectrum,
}

pub struct Diffusion<'a> {
    pub source: FrameSource<'a>,
    pub atoms: usize,
    pub epsilon: f64,
    pub eigenvectors: usize,
}

#[derive(Serialize, Deserialize)]
struct Progress {
    items_done: usize,
    totals: Vec<Vec<u64>>,
}

impl Diffusion<'_> {
    /// The bytes of one rank: the sums and their copies, and the eigensolver's matrices.
    pub fn bytes(atoms: usize) -> usize {
        8 * atoms.pow(2) * (8 + 10 * rayon::current_num_threads().min(4))
    }

    /// Collective; the whole of a stage. `frames` ascend.
    pub fn maps(&self, frames: &[usize], typical: &[[f32; 3]], stage: &mut Stage) -> Result<Maps> {
        let (team, middle) = (stage.team(), frames.len().div_ceil(2));
        let [early, late] = self.sums(frames, middle, stage)?;
        let halves = [early.mean(team)?, late.mean(team)?];
        let mut spectra = team.map(0..if frames.len() > 1 { 4 } else { 2 }, |which| match which {
            0 => {
                let share = middle as f64 / frames.len() as f64;
                let mut mean = &halves[0] * share;
                mean.scaled_add(1.0 - share, &halves[1]);
                Spectrum::of(&mean, self.eigenvectors)
            }
            1 => {
                let sum = Sum::new(self.atoms, 1);
                sum.add(typical, self.epsilon);
                Spectrum::of(&sum.mean(&Team::alone())?, self.eigenvectors)
            }
            _ => Spectrum::of(&halves[which - 2], self.eigenvectors),
        })?;
        Ok(Maps { all_frames: spectra.remove(0), still: spectra.remove(0), halves: spectra })
    }

    /// This rank's part of the sums over `frames[..middle]` and `frames[middle..]`.
    fn sums(&self, frames: &[usize], middle: usize, stage: &mut Stage) -> Result<[Sum; 2]> {
        let (team, items) = (stage.team(), blocks(frames.len(), PAIRS_IN_AN_ITEM / self.atoms.pow(2)));
        let mut sums = [middle, frames.len() - middle].map(|frames| Sum::new(self.atoms, frames));
        let mut done = 0;
        if let Some(Progress { items_done, totals }) = stage.resume()? {
            done = items_done;
            sums.iter_mut()
                .zip(totals)
                .filter(|_| team.is_root())
                .for_each(|(sum, total)| sum.restore(&total));
        }
        let add_item = |item: usize| {
            frames[items[item].clone()].chunk_by(|a, b| a + 1 == *b).try_for_each(|stretch| {
                self.source.for_each(stretch[0]..stretch[0] + stretch.len(), |number, frame| {
                    sums[usize::from(number > frames[middle - 1])].add(&frame.positions, self.epsilon);
                    Ok(())
                })
            })
        };
        while done < items.len() {
            let wave = stage.next_wave(done..items.len())?;
            done = wave.end;
            team.agree(team.map_share(wave, add_item))?;
            stage.tick_with(done as f64 / items.len() as f64, || {
                let totals = sums.iter().map(|sum| sum.total(team)).collect::<Result<_>>()?;
                Ok(Progress { items_done: done, totals })
            })?;
        }
        Ok(sums)
    }
}

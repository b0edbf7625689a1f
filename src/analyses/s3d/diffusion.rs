//! One state's space-time diffusion map, and those that it is checked against.

use serde::{Deserialize, Serialize};

use super::operator::DiffusionSum;
use super::spectrum::Spectrum;
use crate::error::Result;
use crate::parallel::{Team, blocks};
use crate::series::Series;
use crate::store::Stage;

/// A work item has about this many pairs of atoms, over all its frames.
const PAIRS_IN_AN_ITEM: usize = 1 << 20;

#[derive(Serialize, Deserialize)]
pub struct Maps {
    pub frames_used: usize,
    pub all_frames: Spectrum,
    /// Of the earlier and of the later half of the frames; none if there is only one frame.
    pub halves: Vec<Spectrum>,
    /// Of the typical frame alone, which knows the shape but not the motion.
    pub still: Spectrum,
}

pub struct Diffusion {
    pub positions: Series,
    pub epsilon: f64,
    pub eigenvectors: usize,
}

/// The items that are done, the totals of the two halves, and the spectra that are done.
type Progress = (usize, Vec<Vec<u64>>, Vec<Spectrum>);

impl Diffusion {
    /// The bytes of one rank: the sums and their copies, the eigensolver's matrices, and each state's spectra.
    pub fn bytes(atoms: usize, states: usize, eigenvectors: usize) -> usize {
        8 * atoms * (atoms * (8 + 10 * rayon::current_num_threads().min(4)) + 4 * states * eigenvectors)
    }

    /// Collective; the whole of a stage. `frames` ascend.
    pub fn maps(&self, frames: &[usize], typical: &[[f32; 3]], stage: &mut Stage) -> Result<Maps> {
        let (team, atoms, middle) = (stage.team(), typical.len(), frames.len().div_ceil(2));
        let (mut done, totals, mut spectra): Progress = stage.resume()?.unwrap_or_default();
        // Each rank has its own part of these.
        let mut sums = [middle, frames.len() - middle].map(|frames| DiffusionSum::new(atoms, frames));
        sums.iter_mut().zip(totals).filter(|_| team.is_root()).for_each(|(sum, total)| sum.restore(&total));
        let totals = || sums.iter().map(|sum| sum.total(team)).collect::<Result<Vec<_>>>();

        let items = blocks(frames.len(), PAIRS_IN_AN_ITEM / atoms.pow(2));
        let add_item = |item: usize| {
            frames[items[item].clone()].chunk_by(|a, b| a + 1 == *b).try_for_each(|stretch| {
                self.positions.for_each_frame(stretch[0]..stretch[0] + stretch.len(), |number, frame| {
                    sums[usize::from(number > frames[middle - 1])].add(&frame.positions, self.epsilon);
                    Ok(())
                })
            })
        };
        while done < items.len() {
            let wave = stage.next_wave(done..items.len())?;
            done = wave.end;
            team.agree(team.map_share(wave, add_item))?;
            stage.tick_with(done as f64 / items.len() as f64, || Ok((done, totals()?, &spectra)))?;
        }

        let halves = [sums[0].mean(team)?, sums[1].mean(team)?];
        let spectrum = |which: usize| match which {
            0 => {
                let share = middle as f64 / frames.len() as f64;
                let mut mean = &halves[0] * share;
                mean.scaled_add(1.0 - share, &halves[1]);
                Spectrum::of(&mean, self.eigenvectors)
            }
            1 => {
                let sum = DiffusionSum::new(atoms, 1);
                sum.add(typical, self.epsilon);
                Spectrum::of(&sum.mean(&Team::alone())?, self.eigenvectors)
            }
            _ => Spectrum::of(&halves[which - 2], self.eigenvectors),
        };
        // One eigenproblem for each thread at a time, as the job can stop only between them.
        let (wanted, workers) = (if frames.len() > 1 { 4 } else { 2 }, team.workers()?);
        while spectra.len() < wanted {
            spectra.extend(team.map(spectra.len()..wanted.min(spectra.len() + workers), spectrum)?);
            stage.tick_with(1.0, || Ok((done, totals()?, &spectra)))?;
        }
        let (all_frames, still) = (spectra.remove(0), spectra.remove(0));
        Ok(Maps { frames_used: frames.len(), all_frames, still, halves: spectra })
    }
}

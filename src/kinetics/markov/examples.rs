//! Frames that stand for each metastable state, and their structures.

use serde::{Deserialize, Serialize};

use super::pcca::first_largest;
use super::states::States;
use crate::error::Result;
use crate::molecule::Motion;
use crate::molecule::geometry::{squared_distance, widen};
use crate::series::Snapshots;
use crate::store::Stages;

/// The most typical frame is chosen among at least this many.
pub const CANDIDATES: usize = 40;

type Positions = Vec<[f32; 3]>;

/// Of one state. The first is the most typical.
#[derive(Serialize, Deserialize)]
pub struct Examples {
    pub frames: Vec<usize>,
    /// Superposed on the first. Empty if there are no atoms.
    pub models: Vec<Positions>,
}

fn squared_deviation(a: &[[f32; 3]], b: &[[f32; 3]]) -> f64 {
    let motion = Motion::fit(a, b, None);
    a.iter().zip(b).map(|(&a, &b)| squared_distance(motion.apply(a), widen(b))).sum()
}

/// For each state, frames at even steps of its equilibrium weight, enough to choose `count` examples from.
pub fn candidates(states: &States, count: usize) -> Vec<Vec<usize>> {
    let (populations, wanted) = (&states.macrostates.populations, count.max(CANDIDATES) as f64);
    let (mut reached, mut drawn) = (vec![0.5; populations.len()], vec![Vec::new(); populations.len()]);
    for (frame, (state, weight)) in states.of_frames().zip(states.frame_weights()).enumerate() {
        let Some(state) = state else { continue };
        reached[state] += wanted * weight / populations[state];
        if reached[state] >= 1.0 {
            reached[state] = reached[state].fract();
            drawn[state].push(frame);
        }
    }
    drawn
}

/// At most `count` of `frames`, evenly spread.
pub fn spread(frames: &[usize], count: usize) -> Vec<usize> {
    let count = count.min(frames.len());
    (0..count).map(|place| frames[(2 * place + 1) * frames.len() / (2 * count)]).collect()
}

impl Examples {
    /// Each thread's candidates, and the models with their copies on the way to a checkpoint or the results.
    pub fn bytes(states: usize, count: usize, atoms: usize) -> usize {
        size_of::<[f32; 3]>()
            * atoms
            * (rayon::current_num_threads() * count.max(CANDIDATES) + 4 * states * count)
    }

    /// Collective. The stage `structures`: `count` examples from each state's `candidates`.
    pub fn of_states(
        candidates: &[Vec<usize>],
        count: usize,
        snapshots: Option<&Snapshots>,
        stages: &mut Stages,
    ) -> Result<Vec<Self>> {
        let choose = |state: usize| Self::choose(&candidates[state], count, snapshots);
        stages.run("structures", &count, |stage| stage.map(candidates.len(), choose))
    }

    /// The candidate with the least mean square deviation from the others, and then others, `count` in all.
    fn choose(candidates: &[usize], count: usize, snapshots: Option<&Snapshots>) -> Result<Self> {
        let Some(snapshots) = snapshots else {
            return Ok(Self { frames: spread(candidates, count), models: Vec::new() });
        };
        let core = |&frame: &usize| Ok(snapshots.core_of(&snapshots.read(frame)?));
        let cores: Vec<Positions> = candidates.iter().map(core).collect::<Result<_>>()?;
        let nearness =
            |core: &Positions| -cores.iter().map(|other| squared_deviation(core, other)).sum::<f64>();
        let mut others = candidates.to_vec();
        let typical = others.remove(first_largest(cores.iter().map(nearness)).unwrap_or(0));
        let frames = [vec![typical], spread(&others, count - 1)].concat();
        Ok(Self { models: snapshots.read_aligned(&frames)?, frames })
    }
}

/// The models of one state after another, each state's superposed on those of the first.
pub fn lined_up(mut states: Vec<Examples>, snapshots: &Snapshots) -> Vec<Positions> {
    let reference = snapshots.reference(&states[0].models[0]);
    states[1..].iter_mut().for_each(|state| snapshots.superpose(&mut state.models, &reference));
    states.into_iter().flat_map(|state| state.models).collect()
}

//! Frames that stand for each metastable state, and their structures.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::pcca::first_largest;
use super::states::States;
use crate::error::Result;
use crate::molecule::geometry::{dot, subtract, widen};
use crate::molecule::{Motion, Residue};
use crate::series::{Input, Wanted};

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

/// The atoms to keep, and the places among them of those to superpose on.
pub struct Shown {
    pub atoms: Vec<usize>,
    pub fitted: Vec<usize>,
}

impl Shown {
    /// All atoms of the residues of `selected`, and of the rest of their chains.
    pub fn around(selected: &[usize], input: &Input) -> Option<Self> {
        let topology = input.topology()?;
        let touched = topology.residues_of(selected);
        let chain = |residue: &Residue| residue.is_polymer().then_some(residue.strand);
        let chains: BTreeSet<usize> =
            touched.iter().filter_map(|&index| chain(&topology.residues[index])).collect();
        let is_shown = |(index, residue): &(usize, &Residue)| {
            touched.binary_search(index).is_ok()
                || chain(residue).is_some_and(|chain| chains.contains(&chain))
        };
        let residues = topology.residues.iter().enumerate().filter(is_shown);
        let atoms: Vec<usize> = residues.flat_map(|(_, residue)| residue.atoms.clone()).collect();
        let core = if selected.len() < 3 { &atoms } else { selected };
        let fitted = core.iter().filter_map(|atom| atoms.binary_search(atom).ok()).collect();
        Some(Self { atoms, fitted })
    }

    fn core(&self, model: &[[f32; 3]]) -> Positions {
        self.fitted.iter().map(|&place| model[place]).collect()
    }

    /// Moves `models` together, so that the first lies on `reference`.
    fn place(&self, models: &mut [Positions], reference: &[[f32; 3]]) {
        let motion = Motion::fit(&self.core(&models[0]), &self.core(reference), None);
        models.iter_mut().flatten().for_each(|atom| *atom = motion.apply(*atom).map(|x| x as f32));
    }

    /// Superposes the examples of every state on those of the first.
    pub fn line_up(&self, states: &mut [Examples]) {
        if let [first, rest @ ..] = states {
            rest.iter_mut().for_each(|state| self.place(&mut state.models, &first.models[0]));
        }
    }
}

fn squared_deviation(a: &[[f32; 3]], b: &[[f32; 3]]) -> f64 {
    let motion = Motion::fit(a, b, None);
    a.iter().zip(b).map(|(&a, &b)| subtract(motion.apply(a), widen(b))).map(|miss| dot(miss, miss)).sum()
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
    /// The candidate with the least mean square deviation from the others, and then others, `count` in all.
    pub fn choose(candidates: &[usize], count: usize, shown: Option<&Shown>, input: &Input) -> Result<Self> {
        let Some(shown) = shown else {
            return Ok(Self { frames: spread(candidates, count), models: Vec::new() });
        };
        let source = input.frames(&shown.atoms, Wanted::default())?;
        let read = |&frame: &usize| source.positions(frame..frame + 1);
        let cores: Vec<_> =
            candidates.iter().map(|frame| Ok(shown.core(&read(frame)?))).collect::<Result<_>>()?;
        let nearness =
            |core: &Positions| -cores.iter().map(|other| squared_deviation(core, other)).sum::<f64>();
        let mut others = candidates.to_vec();
        let typical = others.remove(first_largest(cores.iter().map(nearness)).unwrap_or(0));
        let frames = [vec![typical], spread(&others, count - 1)].concat();
        let mut models: Vec<_> = frames.iter().map(read).collect::<Result<_>>()?;
        let (first, rest) = models.split_at_mut(1);
        rest.chunks_mut(1).for_each(|model| shown.place(model, &first[0]));
        Ok(Self { frames, models })
    }
}

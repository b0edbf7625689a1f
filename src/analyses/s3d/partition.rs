//! Coherent domains from a diffusion map, and the assembly units that several sets of domains have in common.

use std::collections::BTreeMap;

use ndarray::{Array2, s};
use serde::{Deserialize, Serialize};

use super::diffusion::Maps;
use super::spectrum::Spectrum;
use crate::error::Result;
use crate::numerics::ward;
use crate::store::Stages;

/// Groups that lie wholly apart score about 1 however many of them are merged, so among silhouettes this
/// close to the best, the finest partition is taken.
const NEARLY_AS_GOOD: f64 = 0.01;

#[derive(Clone, Serialize, Deserialize)]
pub struct Partition {
    /// Each atom's domain. Domains are numbered in the order of their first atoms.
    pub domains: Vec<usize>,
    pub count: usize,
    /// Not a number for a single domain.
    pub silhouette: f64,
}

/// The domains of one state, and their controls.
pub struct StateDomains {
    pub frames_used: usize,
    pub spectrum: Spectrum,
    pub best: Partition,
    /// For each number of domains that was tried.
    pub silhouettes: Vec<f64>,
    /// Between the domains of the two halves of the frames; not a number if there is one frame.
    pub halves_agreement: f64,
    /// Between the domains and those of the typical frame alone.
    pub still_agreement: f64,
}

impl StateDomains {
    /// Collective. For each state, the best of `counts` domains.
    pub fn find(maps: Vec<Maps>, counts: &[usize], stages: &mut Stages) -> Result<Vec<Self>> {
        let tried = stages.run("domains", &counts, |stage| {
            stage.map(maps.len() * counts.len(), |item| {
                Ok(Partition::of(&maps[item / counts.len()].all_frames, counts[item % counts.len()]))
            })
        })?;
        let tried: Vec<&[Partition]> = tried.chunks(counts.len()).collect();
        let controls = |state: usize| {
            let (Maps { halves, still, .. }, best) = (&maps[state], Partition::best(tried[state]));
            let domains = |spectrum| Partition::of(spectrum, best.count).domains;
            let halves = halves
                .first_chunk()
                .map(|[early, late]| adjusted_rand_index(&domains(early), &domains(late)));
            Ok([halves.unwrap_or(f64::NAN), adjusted_rand_index(&best.domains, &domains(still))])
        };
        let controls = stages.run("controls", &(), |stage| stage.map(maps.len(), controls))?;
        let state = |(state, maps): (usize, Maps)| Self {
            frames_used: maps.frames_used,
            spectrum: maps.all_frames,
            best: Partition::best(tried[state]).clone(),
            silhouettes: tried[state].iter().map(|partition| partition.silhouette).collect(),
            halves_agreement: controls[state][0],
            still_agreement: controls[state][1],
        };
        Ok(maps.into_iter().enumerate().map(state).collect())
    }
}

fn distance(points: &Array2<f64>, i: usize, j: usize) -> f64 {
    points.row(i).iter().zip(points.row(j)).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

impl Partition {
    /// Ward clustering into `count` domains in `count` − 1 coordinates, as many as it takes to tell them
    /// apart.
    fn of(spectrum: &Spectrum, count: usize) -> Self {
        let points = spectrum.coordinates.slice(s![.., ..count - 1]).as_standard_layout().into_owned();
        let domains = ward::cut(&ward::linkage(points.nrows(), |i, j| distance(&points, i, j)), count);
        let silhouette = if count > 1 { silhouette(&points, &domains, count) } else { f64::NAN };
        Self { domains, count, silhouette }
    }

    /// `tried` ascend in their number of domains.
    fn best(tried: &[Self]) -> &Self {
        let best = tried.iter().map(|partition| partition.silhouette).fold(f64::MIN, f64::max);
        tried.iter().rfind(|partition| partition.silhouette >= best - NEARLY_AS_GOOD).unwrap_or(&tried[0])
    }
}

/// Rousseeuw's mean silhouette, in which a point that is alone in its cluster scores 0.
fn silhouette(points: &Array2<f64>, labels: &[usize], count: usize) -> f64 {
    let mut sizes = vec![0.0; count];
    labels.iter().for_each(|&label| sizes[label] += 1.0);
    let score = |(point, &own): (usize, &usize)| {
        let mut sums = vec![0.0; count];
        labels.iter().enumerate().for_each(|(other, &label)| sums[label] += distance(points, point, other));
        let inside = sums[own] / (sizes[own] - 1.0);
        let others = (0..count).filter(|&label| label != own);
        let outside = others.map(|label| sums[label] / sizes[label]).fold(f64::MAX, f64::min);
        if sizes[own] > 1.0 && inside != outside { (outside - inside) / inside.max(outside) } else { 0.0 }
    };
    labels.iter().enumerate().map(score).sum::<f64>() / labels.len() as f64
}

/// Each atom's unit: atoms share one if they share a domain in all `partitions`. Numbered by their first
/// atoms.
pub fn common_units(partitions: &[&[usize]]) -> Vec<usize> {
    let mut numbers = BTreeMap::new();
    let unit = |atom: usize| {
        let next = numbers.len();
        *numbers.entry(partitions.iter().map(|domains| domains[atom]).collect::<Vec<_>>()).or_insert(next)
    };
    (0..partitions[0].len()).map(unit).collect()
}

/// 1 for the same partition, and about 0 for unrelated ones.
fn adjusted_rand_index(a: &[usize], b: &[usize]) -> f64 {
    let pairs_together = |labels: &[usize]| {
        let mut sizes = vec![0.0; labels.len()];
        labels.iter().for_each(|&label| sizes[label] += 1.0);
        sizes.iter().map(|size| size * (size - 1.0) / 2.0).sum::<f64>()
    };
    let [in_a, in_b, in_both, all] = [a, b, &common_units(&[a, b]), &vec![0; a.len()]].map(pairs_together);
    let (by_chance, most) = (in_a * in_b / all, (in_a + in_b) / 2.0);
    if most == by_chance { 1.0 } else { (in_both - by_chance) / (most - by_chance) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scores_equal_those_worked_by_hand() {
        let points = ndarray::array![[0.0], [1.0], [4.0], [9.0]];
        assert!((silhouette(&points, &[0, 0, 1, 2], 3) - (3.0 / 4.0 + 2.0 / 3.0) / 4.0).abs() < 1e-15);
        assert!((adjusted_rand_index(&[0, 0, 1, 1], &[0, 0, 1, 2]) - 4.0 / 7.0).abs() < 1e-15);
        assert_eq!(adjusted_rand_index(&[0, 0, 1, 1], &[1, 1, 0, 0]), 1.0);
    }

    #[test]
    fn units_are_what_no_state_splits() {
        assert_eq!(common_units(&[&[0, 0, 0, 1, 1, 0], &[0, 1, 1, 1, 0, 0]]), [0, 1, 1, 2, 3, 0]);
    }
}

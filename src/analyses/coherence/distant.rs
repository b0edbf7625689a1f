//! The baseline: pairs too far apart to touch, which share little but the motion of the whole molecule.

use ndarray::{Array1, Array2, ArrayView1, Axis};

use super::curves::{COHERENCE, Curves};
use super::network::{Network, single_sites};
use super::search::Search;
use crate::error::Result;
use crate::molecule::geometry::{norm, subtract};
use crate::parallel::evenly_spaced;
use crate::series::{Site, centres, lower_triangle};

pub const MOST_PAIRS: usize = 100;
/// In Å.
const LEAST_DISTANCE: f64 = 8.0;
const MOST_SITES: usize = 128;
/// With fewer sites of its own than this, a job borrows as many from the selection.
pub const FEW_SITES: usize = 16;

/// The sites among which distant pairs are sought. A job's own make the fairest comparison.
fn pool(network: &Network, search: &Search) -> Vec<Site> {
    let own =
        evenly_spaced(network.sites.len(), MOST_SITES).into_iter().map(|site| network.sites[site].clone());
    let mut pool: Vec<Site> = own.collect();
    if pool.len() < FEW_SITES && !network.is_complete() {
        let (topology, selected) = (search.series.topology(), search.selected);
        let atoms = topology.map_or(selected.to_vec(), |topology| {
            topology.residues_of(selected).into_iter().map(|residue| topology.landmark(residue)).collect()
        });
        let mut borrowed: Vec<usize> =
            evenly_spaced(atoms.len(), FEW_SITES).into_iter().map(|at| atoms[at]).collect();
        borrowed.retain(|atom| pool.iter().all(|site| !site.members.contains(atom)));
        pool.extend(single_sites(topology, &borrowed));
    }
    pool
}

/// Collective. Adds an even choice from the farther half of all pairs, by mean distance.
pub fn add_distant_pairs(network: &mut Network, search: &mut Search) -> Result<()> {
    let pool = pool(network, search);
    let distances = |positions: &[[f32; 3]]| -> Vec<f64> {
        let centres: Vec<_> = centres(&pool, positions).collect();
        lower_triangle(pool.len()).map(|(i, j)| norm(subtract(centres[i], centres[j]))).collect()
    };
    let add = |sum: Vec<f64>, more: Vec<f64>| sum.iter().zip(more).map(|(sum, more)| sum + more).collect();
    let groups: Vec<_> = pool.iter().map(|site| site.members.clone()).collect();
    let totals = search.reduce("distant pairs", &groups, distances, add)?;
    let mut ranked: Vec<_> = totals.into_iter().zip(lower_triangle(pool.len())).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let near = ranked.partition_point(|&(total, _)| total < LEAST_DISTANCE * search.frames() as f64);
    // A molecule too small for that distance keeps its farthest few.
    let farther = &ranked[near.min(ranked.len().saturating_sub(FEW_SITES)).max(ranked.len().div_ceil(2))..];
    for at in evenly_spaced(farther.len(), MOST_PAIRS) {
        let (i, j) = farther[at].1;
        let [input, output] = [network.place(&pool[i]), network.place(&pool[j])];
        let is_asked = |pair: &[usize; 2]| *pair == [input, output] || *pair == [output, input];
        if network.is_complete() || !network.pairs.iter().any(is_asked) {
            network.pairs.push([input, output]);
        }
    }
    Ok(())
}

/// At each frequency, the mean coherence of the distant pairs, and its lowest and highest decile.
pub type Baseline = (Array1<f64>, Array2<f64>);

/// On rank 0.
pub fn baseline(network: &Network, curves: &Curves) -> Result<Option<Baseline>> {
    let coherence = curves.read(COHERENCE, network.asked()..network.pairs.len())?;
    let Some(mean) = coherence.mean_axis(Axis(0)) else { return Ok(None) };
    let deciles = |column: ArrayView1<f64>| {
        let (mut sorted, tenth) = (column.to_vec(), column.len() / 10);
        sorted.sort_by(f64::total_cmp);
        [sorted[tenth], sorted[sorted.len() - 1 - tenth]]
    };
    let deciles = Array2::from(Vec::from_iter(coherence.columns().into_iter().map(deciles)));
    Ok(Some((mean, deciles.reversed_axes())))
}

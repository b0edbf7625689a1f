//! Sharing the curves among the ranks, each of which gathers the whole signals that its curves need.

use std::collections::{BTreeMap, BTreeSet};

use super::curves::{Batch, Curve, MOST_RUNS_COMPARED};
use super::setup::Setup;
use crate::error::Result;
use crate::numerics::spectra::Fourier;
use crate::parallel::Team;
use crate::series::{Pair, Transposed, constant_signal, signals_of};
use crate::statistics::{Segment, Segments};
use crate::store::Stage;

/// A thread draws surrogates for about this many frames of all curves between two ticks, and at least one.
const VALUES_A_TICK: usize = 1 << 22;

/// How many curves share the inverse transforms of their surrogates.
fn batch_size(setup: &Setup) -> usize {
    ((1 << 20) / setup.signals.frames()).clamp(4, 32)
}

/// All but the signals themselves.
pub fn bytes(setup: &Setup) -> usize {
    let Setup { signals, pairs, segments, params, .. } = setup;
    let runs = segments.by_run().count().min(MOST_RUNS_COMPARED);
    let values = pairs.len() * (segments.bins() + 2 * params.surrogates)
        + signals.width() * (segments.bins() + 2 * runs * runs);
    // The curves, and two copies of them on their way to a checkpoint.
    let curves = 3 * (size_of::<f64>() * values + size_of::<Curve>() * pairs.len());
    // However small --memory is, a load has two signals.
    let least_load = 2 * size_of::<f64>() * signals.frames() + Transposed::bytes(signals.width());
    curves
        + least_load
        + Fourier::bytes(segments.length)
        + Batch::bytes(setup, batch_size(setup).min(pairs.len()))
}

/// Cuts `curves` into loads that each need at most `room` signals, or are a single curve.
fn loads<'a>(mut curves: &'a [usize], pairs: &[Pair], room: usize) -> Vec<&'a [usize]> {
    let mut loads = Vec::new();
    while !curves.is_empty() {
        let mut signals = BTreeSet::new();
        let fits = |&&curve: &&usize| {
            signals.extend(pairs[curve]);
            signals.len() <= room
        };
        let length = curves.iter().take_while(fits).count().max(1);
        loads.extend(curves.split_off(..length));
    }
    loads
}

/// Collective; the whole of a stage. One curve for each pair. Each load takes a pass over the frames.
pub fn estimate(stage: &mut Stage, setup: &Setup, seed: u64, memory: usize) -> Result<Vec<Curve>> {
    let Setup { signals, pairs, segments, params, .. } = setup;
    let (team, frames, copies) = (stage.team(), Segments::span(&segments.list), params.surrogates);
    let mut curves: BTreeMap<usize, Curve> = stage.resume()?.unwrap_or_default();
    let is_left = |curve: &usize| curves.get(curve).is_none_or(|curve| curve.null.0[1].len() < copies);
    let mut left: Vec<usize> = (0..pairs.len()).filter(is_left).collect();
    // Neighbours in this order share their signals.
    left.sort_by_key(|&curve| pairs[curve]);
    // A rank keeps the curves that it goes on with, and rank 0 the finished ones too.
    let owners: BTreeMap<_, _> =
        (0..).zip(&left).map(|(at, curve)| (curve, team.owner(at, left.len()))).collect();
    curves.retain(|curve, _| *owners.get(curve).unwrap_or(&0) == team.rank());
    let tick = |stage: &mut Stage, curves: &BTreeMap<usize, Curve>, done: f64| {
        let gather = || Ok(BTreeMap::from_iter(team.concat(Vec::from_iter(curves.clone()))?));
        stage.tick_with(done / pairs.len() as f64, gather)
    };

    let (fourier, size) = (Fourier::new(segments.length), batch_size(setup));
    let wave = team.workers()?.div_ceil(team.size()) * (VALUES_A_TICK / (size * frames.len())).max(1);
    let loads = loads(&left[team.share(left.len())], pairs, memory / (frames.len() * size_of::<f64>()));
    let pairs_of = |curves: &[usize]| curves.iter().map(|&curve| pairs[curve]).collect::<Vec<Pair>>();
    let mut done = (pairs.len() - left.len()) as f64;
    for load in in_step(team, loads)? {
        let held = signals_of(&pairs_of(load));
        let mut transposed = Transposed::new(team, held.clone())?;
        transposed.advance(stage, signals, frames.clone(), |stage| tick(stage, &curves, done))?;
        let series = |signal: usize, segment: &Segment| {
            transposed.series(held.partition_point(|&other| other < signal), &segment.frames)
        };
        let is_flat = |values: &[f64]| values.iter().all(|&value| value == values[0]);
        let constant =
            held.iter().find(|&&signal| segments.list.iter().all(|segment| is_flat(series(signal, segment))));
        team.agree(constant.map_or(Ok(()), |&signal| Err(constant_signal(&signals.names()[signal]))))?;

        for mine in in_step(team, load.chunks(size).collect())? {
            let batch = Batch::new(setup, &fourier, &pairs_of(mine), series);
            mine.iter().zip(batch.curves()).for_each(|(&at, curve)| _ = curves.entry(at).or_insert(curve));
            let count = team.all_gather(mine.len())?.iter().sum::<usize>() as f64;
            for kind in 0..2 {
                // After a resume, the curves of a batch may have come unequally far.
                let first = mine.iter().map(|at| curves[at].null.0[kind].len()).fold(copies, usize::min);
                let surrogates = if first < copies { batch.surrogates(kind) } else { Vec::new() };
                if stage.should_break_off()? {
                    tick(stage, &curves, done)?;
                }
                let least = team.all_gather(first)?.into_iter().fold(copies, usize::min);
                for start in (least..copies).step_by(wave) {
                    let wave = start.max(first)..copies.min(start + wave);
                    let drawn = batch.largest_fractions(&surrogates, kind, seed, wave.clone());
                    for (place, at) in mine.iter().enumerate() {
                        let null = &mut curves.get_mut(at).expect("its batch has begun").null.0[kind];
                        null.extend(drawn.iter().skip(null.len() - wave.start).map(|copy| copy[place]));
                    }
                    let share = (kind * copies + wave.end) as f64 / (2 * copies) as f64;
                    tick(stage, &curves, done + count * share)?;
                }
            }
            done += count;
            if copies == 0 {
                tick(stage, &curves, done)?;
            }
        }
    }
    team.in_order(Vec::from_iter(curves))
}

/// Collective. Adds empty parts until every rank has as many, so that all make the same collective calls.
fn in_step<'a>(team: &Team, mut parts: Vec<&'a [usize]>) -> Result<Vec<&'a [usize]>> {
    parts.resize(team.all_gather(parts.len())?.into_iter().fold(0, usize::max), &[]);
    Ok(parts)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loads_keep_within_their_room() {
        let pairs = [[0, 0], [1, 0], [1, 1], [2, 1], [4, 3]];
        assert_eq!(loads(&[0, 1, 2, 3, 4], &pairs, 2), [&[0, 1, 2][..], &[3], &[4]]);
        assert_eq!(loads(&[0, 1], &pairs, 0), [[0], [1]]);
    }
}

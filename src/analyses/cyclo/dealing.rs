//! Dealing the curves out to the ranks, each of which gathers the whole signals that its curves need.

use std::collections::BTreeSet;

use super::choices::Pair;
use super::curves::{Curve, Estimator};
use crate::error::Result;
use crate::numerics::spectra::Segment;
use crate::series::{Gathered, Signals, constant_signal, signals_of};
use crate::store::Stage;

/// How many curves are made between two ticks. Those of a step share their copies' inverse transforms.
pub fn step_size(frames: usize) -> usize {
    ((1 << 20) / frames).clamp(4, 32)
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

/// Collective; the whole of a stage. One curve for each of `pairs`. Each load takes a pass over the frames.
pub fn estimate(
    stage: &mut Stage,
    estimator: &Estimator,
    (signals, names): (&dyn Signals, &[String]),
    pairs: &[Pair],
    memory: usize,
) -> Result<Vec<Curve>> {
    let (team, segments) = (stage.team(), &estimator.segments.list);
    let frames = segments[0].frames.start..segments[segments.len() - 1].frames.end;
    let mut finished: Vec<(usize, Curve)> = stage.resume()?.unwrap_or_default();
    let known: BTreeSet<usize> = finished.iter().map(|&(curve, _)| curve).collect();
    finished.retain(|_| team.is_root());
    let mut left: Vec<usize> = (0..pairs.len()).filter(|curve| !known.contains(curve)).collect();
    // Neighbours in this order share their signals.
    left.sort_by_key(|&curve| pairs[curve]);
    let (room, step) = (memory / (frames.len() * size_of::<f64>()), step_size(frames.len()));
    let hands: Vec<_> =
        (0..team.size()).map(|rank| loads(&left[team.share_of(rank, left.len())], pairs, room)).collect();

    let mut done = known.len();
    for round in 0..hands.iter().map(Vec::len).max().unwrap_or(0) {
        let round: Vec<&[usize]> =
            hands.iter().map(|loads| loads.get(round).copied().unwrap_or_default()).collect();
        let of = |curves: &[usize]| curves.iter().map(|&curve| pairs[curve]).collect::<Vec<Pair>>();
        let held = signals_of(&of(round[team.rank()]));
        let mut gathered = Gathered::new(team, held.clone())?;
        gathered.advance(team, signals, frames.clone())?;
        let series = |signal: usize, segment: &Segment| {
            gathered.series(held.partition_point(|&other| other < signal), &segment.frames)
        };
        let is_flat = |values: &[f64]| values.iter().all(|&value| value == values[0]);
        let constant =
            held.iter().find(|&&signal| segments.iter().all(|segment| is_flat(series(signal, segment))));
        team.agree(constant.map_or(Ok(()), |&signal| Err(constant_signal(&names[signal]))))?;

        for start in (0..round.iter().map(|load| load.len()).max().unwrap_or(0)).step_by(step) {
            let part = |load: &[usize]| start.min(load.len())..(start + step).min(load.len());
            let mine = &round[team.rank()][part(round[team.rank()])];
            if !mine.is_empty() {
                finished.extend(mine.iter().copied().zip(estimator.curves(&of(mine), series)));
            }
            done += round.iter().map(|load| part(load).len()).sum::<usize>();
            if done < pairs.len() {
                stage.tick_with(done as f64 / pairs.len() as f64, || team.concat(finished.clone()))?;
            }
        }
    }
    team.in_order(finished)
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

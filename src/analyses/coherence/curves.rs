//! Coherence, gain and phase against frequency, a few pairs at a time.

use std::ops::Range;

use ndarray::ArrayView2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::kernel::divide;
use super::network::Pair;
use super::spectra::Spectra;
use super::sums::CrossSums;
use super::transforms::{Transformer, Welch};
use crate::error::Result;
use crate::parallel::{Team, blocks};
use crate::series::signals_of;

/// How many values of each curve are handed on at once.
const PIECE_VALUES: usize = 1 << 17;
/// Room for the sums of a batch of pairs: at least the first, however small `--memory` is, and at most the
/// second when the transforms are at hand, as more would only leave the cache.
pub const BATCH_BYTES: [usize; 2] = [8 << 20, 64 << 20];

/// Rows for consecutive pairs.
#[derive(Serialize, Deserialize)]
pub struct Curves {
    pub first_pair: usize,
    bins: usize,
    /// Coherence, gain and phase.
    values: [Vec<f64>; 3],
}

impl Curves {
    /// `cross` fills in the real and imaginary parts of the cross-spectrum of a pair of `rows`.
    pub fn new(
        pairs: &[Pair],
        rows: Range<usize>,
        power: &[Vec<f64>],
        bins: &Range<usize>,
        cross: impl Fn(usize, &mut [f64], &mut [f64]) + Sync,
    ) -> Self {
        let mut values = [(); 3].map(|()| vec![0.0; rows.len() * bins.len()]);
        let [coherence, gain, phase] = values.each_mut().map(|values| values.par_chunks_mut(bins.len()));
        (rows.clone(), coherence, gain, phase).into_par_iter().for_each(|(pair, coherence, gain, phase)| {
            cross(pair, coherence, phase);
            let [input, output] = pairs[pair].map(|signal| &power[signal][bins.clone()]);
            divide(input, output, coherence, gain, phase);
        });
        Self { first_pair: rows.start, bins: bins.len(), values }
    }

    /// From the sums that a checkpoint holds.
    pub fn kept(spectra: &Spectra, pairs: &[Pair], rows: Range<usize>, bins: &Range<usize>) -> Self {
        Self::new(pairs, rows, &spectra.power, bins, |pair, re, im| spectra.copy_row(pair, bins, re, im))
    }

    /// Coherence, gain and phase, each as pairs × frequencies.
    pub fn views(&self) -> [ArrayView2<'_, f64>; 3] {
        self.values.each_ref().map(|values| {
            ArrayView2::from_shape((values.len() / self.bins, self.bins), values).expect("rows are whole")
        })
    }
}

/// Collective. Shows `sink`, on rank 0, the curves of every pair at `bins`, in pieces and in no fixed order.
pub fn for_each_piece(
    team: &Team,
    welch: Welch,
    pairs: &[Pair],
    spectra: &Spectra,
    bins: Range<usize>,
    memory: usize,
    mut sink: impl FnMut(&Curves) -> Result<()>,
) -> Result<()> {
    let piece_rows = (PIECE_VALUES / bins.len()).max(1);
    if spectra.bins == bins {
        let pieces = blocks(if team.is_root() { pairs.len() } else { 0 }, piece_rows);
        return pieces.into_iter().try_for_each(|rows| sink(&Curves::kept(spectra, pairs, rows, &bins)));
    }
    let (share, segments) = (team.share(pairs.len()), welch.segments.list.len());
    let mut transformer = Transformer::new(team, welch, bins.clone())?;
    // If all transforms fit, they serve every batch. If not, each batch takes a pass over the frames.
    let all_fit = transformer.segments_within(memory / 4 * 3) >= segments;
    let resident = all_fit
        .then(|| transformer.transform(0..segments, &signals_of(&pairs[share.clone()])))
        .transpose()?;
    let batch_bytes = if all_fit { (memory / 4).min(BATCH_BYTES[1]) } else { memory / 4 * 3 };
    let batch_rows = batch_bytes.max(BATCH_BYTES[0]) / CrossSums::bytes_a_pair(bins.len());
    // Every rank counts through the longest share, so that all make the same collective calls.
    let own =
        |start: usize, end: usize| (share.start + start).min(share.end)..(share.start + end).min(share.end);
    let mut sums = CrossSums::new(bins.len());
    for round in blocks(pairs.len().div_ceil(team.size()), batch_rows) {
        let batch = own(round.start, round.end);
        let mine = &pairs[batch.clone()];
        sums.reset(mine.len());
        if let Some(transforms) = &resident {
            sums.add(mine, transforms);
        } else {
            let wanted = signals_of(mine);
            for wave in blocks(segments, transformer.segments_within(memory / 4)) {
                sums.add(mine, &transformer.transform(wave, &wanted)?);
            }
        }
        for piece in blocks(round.len(), piece_rows) {
            let rows = own(round.start + piece.start, round.start + piece.end);
            let curves = Curves::new(pairs, rows, &spectra.power, &bins, |pair, re, im| {
                sums.copy_row(pair - batch.start, re, im)
            });
            team.collect(curves, |curves| sink(&curves))?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use ndarray::{Array2, Array3, s};
    use rand::RngExt;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::numerics::random::stream;
    use crate::numerics::spectra::{Complex, Segments};
    use crate::store::Stages;

    /// Coherence, gain and phase × pairs × frequencies, from sums that were kept at `kept` only.
    fn curves(
        table: &Array2<f64>,
        segments: &Segments,
        pairs: &[Pair],
        kept: Range<usize>,
        memory: usize,
    ) -> Array3<f64> {
        let (mut stages, welch) = (Stages::detached(0), Welch { signals: table, segments, run_means: None });
        let spectra =
            stages.run("spectra", &(), |stage| Spectra::estimate(stage, welch, pairs, kept, memory)).unwrap();
        let mut all = Array3::from_elem((3, pairs.len(), segments.bins()), f64::NAN);
        let sink = |curves: &Curves| {
            for (which, view) in curves.views().iter().enumerate() {
                all.slice_mut(s![which, curves.first_pair..curves.first_pair + view.nrows(), ..])
                    .assign(view);
            }
            Ok(())
        };
        for_each_piece(stages.team(), welch, pairs, &spectra, 0..segments.bins(), memory, sink).unwrap();
        all
    }

    /// Σ conj(X)·Y at one frequency, straight from the definition.
    fn naive_cross(table: &Array2<f64>, segments: &Segments, [x, y]: Pair, bin: usize) -> Complex {
        let length = segments.length as f64;
        let transform = |frames: &Range<usize>, column: usize| -> Complex {
            let series = table.slice(s![frames.clone(), column]);
            let term = |(t, value): (usize, &f64)| {
                let turn = TAU * t as f64 / length;
                (value - series.sum() / length)
                    * (turn / 2.0).sin().powi(2)
                    * Complex::cis(-turn * bin as f64)
            };
            series.iter().enumerate().map(term).sum()
        };
        segments
            .list
            .iter()
            .map(|segment| transform(&segment.frames, x).conj() * transform(&segment.frames, y))
            .sum()
    }

    #[test]
    fn every_route_gives_the_same_bits_and_matches_the_definition() {
        let mut random = stream(3, "test", &[]);
        let table = Array2::from_shape_simple_fn((500, 5), || random.sample::<f64, _>(StandardNormal));
        let (segments, pairs) = (Segments::cut(&[310, 20, 170], 37, 19), [[1, 0], [0, 4], [4, 3]]);
        let whole = curves(&table, &segments, &pairs, 0..19, 1 << 30);
        for (kept, memory) in [(0..19, 1), (1..14, 1 << 30), (1..14, 20_000), (1..14, 1)] {
            assert_eq!(curves(&table, &segments, &pairs, kept, memory), whole);
        }
        for ((row, &[x, y]), bin) in
            pairs.iter().enumerate().flat_map(|pair| (0..19).map(move |bin| (pair, bin)))
        {
            let [xx, yy, xy] = [[x, x], [y, y], [x, y]].map(|pair| naive_cross(&table, &segments, pair, bin));
            assert!((whole[[0, row, bin]] - xy.norm_sqr() / (xx.re * yy.re)).abs() < 1e-12);
            assert!(
                (Complex::from_polar(whole[[1, row, bin]], whole[[2, row, bin]]) - xy / xx.re).norm() < 1e-12
            );
        }
    }

    #[test]
    fn a_driven_damped_spring_is_coherent_with_the_known_response() {
        const STEP: f64 = 0.02;
        for (beta, natural) in [(1.5, 1.0), (1.04, 0.71_f64)] {
            let (mut random, mut table) = (stream(4, "test", &[]), Array2::zeros((1 << 19, 2)));
            let (mut before, mut now) = (0.0, 0.0);
            for mut row in table.rows_mut() {
                let force: f64 = random.sample(StandardNormal);
                (row[0], row[1]) = (force, now);
                // Central differences for y″ + 2βy′ + ω₀²y = f.
                let push = STEP * STEP * (force - natural * natural * now);
                (before, now) =
                    (now, (2.0 * now - (1.0 - beta * STEP) * before + push) / (1.0 + beta * STEP));
            }
            let segments = Segments::cut(&[1 << 19], 1 << 14, 1 << 13);
            let found = curves(&table, &segments, &[[0, 1]], 0..segments.bins(), 1 << 30);
            for (bin, frequency) in segments.frequencies(STEP).into_iter().enumerate().take(200).skip(2) {
                let omega = TAU * frequency;
                let response = Complex::new(natural * natural - omega * omega, 2.0 * beta * omega).inv();
                assert!(found[[0, 0, bin]] > 0.99);
                assert!((found[[1, 0, bin]] / response.norm() - 1.0).abs() < 0.02);
                assert!((found[[2, 0, bin]] - response.arg()).abs() < 0.02);
            }
        }
    }
}

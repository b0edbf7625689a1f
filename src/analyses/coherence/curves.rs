//! Coherence, gain and phase against frequency. They may not fit in memory, so they are made in pieces, on disk.

use std::ops::Range;

use ndarray::Array2;

use super::spectra::Spectra;
use super::sums::CrossSums;
use super::transforms::{Transformer, Welch};
use crate::error::Result;
use crate::parallel::blocks;
use crate::series::signals_of;
use crate::store::{Filling, Spool, Stage};

/// How many values of each curve are handed on at once.
const PIECE_VALUES: usize = 1 << 17;
/// Room for the sums of a batch of pairs, however small `--memory` is.
const LEAST_BATCH_BYTES: usize = 8 << 20;
/// When the transforms are at hand, more room than this would only leave the cache.
const CACHED_BATCH_BYTES: usize = 64 << 20;
/// The sums of a batch gain no more bytes of products than this between two chances to stop.
const BYTES_A_WAVE: usize = 1 << 32;

pub const COHERENCE: usize = 0;
pub const GAIN: usize = 1;
pub const PHASE: usize = 2;

/// The coherence of all pairs, then their gain, then their phase.
pub struct Curves(pub Spool<f64>);

impl Curves {
    /// Of the least batch, and of a piece on its way to rank 0.
    pub fn bytes(bins: usize) -> usize {
        LEAST_BATCH_BYTES + 3 * 3 * PIECE_VALUES.max(bins) * size_of::<f64>()
    }

    /// Where one of the three curves of some pairs lies.
    pub fn rows(&self, curve: usize, pairs: Range<usize>) -> Range<usize> {
        let first = curve * self.0.rows() / 3;
        first + pairs.start..first + pairs.end
    }

    /// On rank 0.
    pub fn read(&self, curve: usize, pairs: Range<usize>) -> Result<Array2<f64>> {
        self.0.read(self.rows(curve, pairs))
    }

    /// That curve of the first so many `pairs`, a few at a time.
    pub fn pieces(&self, curve: usize, pairs: usize) -> impl Iterator<Item = Result<Array2<f64>>> {
        blocks(pairs, PIECE_VALUES / self.0.width()).into_iter().map(move |pairs| self.read(curve, pairs))
    }
}

/// Collective; the whole of a stage. Adds the rows of [`Curves`] that are missing, at the first `bins` frequencies.
pub fn fill(
    stage: &mut Stage,
    filling: &mut Filling<f64>,
    welch: Welch,
    spectra: &Spectra,
    bins: usize,
) -> Result<()> {
    let pairs = welch.pairs;
    let (team, segments, rows) = (stage.team(), &welch.segments.list, (PIECE_VALUES / bins).max(1));
    let first_rows = |pair: usize| [COHERENCE, GAIN, PHASE].map(|curve| curve * pairs.len() + pair);
    let lacking = |pair: usize| first_rows(pair).map(|row| filling.lacks(row));
    let left: Vec<usize> = (0..pairs.len()).filter(|&pair| lacking(pair).contains(&true)).collect();
    let stretches = left.chunk_by(|&a, &b| b == a + 1 && lacking(a) == lacking(b));
    let span = |piece: &[usize]| piece[0]..piece[0] + piece.len();
    let pieces = Vec::from_iter(stretches.flat_map(|stretch| stretch.chunks(rows)).map(span));
    let mut mine = pieces[team.share(pieces.len())].to_vec();
    // Every rank counts through the longest share, so that all make the same collective calls.
    mine.resize(pieces.len().div_ceil(team.size()), 0..0);
    // The sums of the piece begin at `first`.
    let rows_of = |piece: &Range<usize>, sums: &CrossSums, first: usize, filling: &Filling<f64>| {
        let curves = sums.curves(first, &pairs[piece.clone()], &spectra.power);
        let rows = first_rows(piece.start).into_iter().zip(curves);
        Vec::from_iter(rows.filter(|&(row, _)| !piece.is_empty() && filling.lacks(row)))
    };
    if spectra.cross.bins == (0..bins) {
        let add =
            |piece: &Range<usize>| filling.add(stage, rows_of(piece, &spectra.cross, piece.start, filling));
        return mine.iter().try_for_each(add);
    }

    let pairs_of =
        |pieces: &[Range<usize>]| Vec::from_iter(pieces.iter().cloned().flatten().map(|pair| pairs[pair]));
    let (memory, mut transformer) = (welch.memory, Transformer::new(team, welch, 0..bins)?);
    // If all transforms fit, they serve every batch. If not, each batch takes a pass over the frames.
    let all_fit = transformer.segments_within(memory / 4 * 3) >= segments.len();
    let room =
        if all_fit { (memory / 4).min(CACHED_BATCH_BYTES) } else { memory / 4 * 3 }.max(LEAST_BATCH_BYTES);
    let wave = transformer.longest_wave(memory / 4).min((BYTES_A_WAVE / room).max(1));
    let (mut sums, mut kept, all_wanted) =
        (CrossSums::new(0..bins), Vec::new(), signals_of(&pairs_of(&mine)));
    // The power is known already.
    let mut no_power = vec![Vec::new(); team.share(welch.columns.len()).len()];
    for batch in mine.chunks((room / (rows * CrossSums::bytes_a_pair(bins))).max(1)) {
        let own = pairs_of(batch);
        let wanted = if all_fit { &all_wanted } else { &signals_of(&own) };
        sums.reset(own.len());
        for (at, wave) in segments.chunks(wave).enumerate() {
            if at >= kept.len() {
                transformer.read(stage, wave, |stage| filling.add(stage, Vec::new()))?;
                kept.push(transformer.transform(wave, wanted, &mut no_power)?);
            }
            sums.add(&own, &kept[if all_fit { at } else { 0 }]);
            kept.retain(|_| all_fit);
            if stage.should_break_off()? {
                filling.add(stage, Vec::new())?;
            }
        }
        let mut first = 0;
        for piece in batch {
            filling.add(stage, rows_of(piece, &sums, first, filling))?;
            first += piece.len();
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use ndarray::{Array3, s};
    use rand::RngExt;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::numerics::random::stream;
    use crate::numerics::spectra::Complex;
    use crate::series::{Pair, Series};
    use crate::statistics::Segments;
    use crate::store::Stages;

    /// Coherence, gain and phase × pairs × frequencies, from sums that were kept at `kept` only.
    fn curves(
        table: &Array2<f64>,
        segments: &Segments,
        pairs: &[Pair],
        kept: Range<usize>,
        memory: usize,
    ) -> Array3<f64> {
        let series = &Series::from_arrays([table.clone()], 1.0).unwrap();
        let (mut stages, columns) = (Stages::detached(0), &Vec::from_iter(0..table.ncols()));
        let welch = Welch { series, columns, pairs, segments, run_means: None, memory };
        let spectra = stages.run("spectra", &(), |stage| Spectra::estimate(stage, welch, kept)).unwrap();
        let shape = [3 * pairs.len(), segments.bins()];
        let all = stages
            .spool("curves", &(), shape, |stage, rows| fill(stage, rows, welch, &spectra, shape[1]))
            .unwrap();
        all.read(0..all.rows()).unwrap().into_shape_with_order((3, pairs.len(), all.width())).unwrap()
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

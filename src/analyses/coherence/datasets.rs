//! The datasets and tables of `/coherence`.

use ndarray::Array2;

use super::band::{BandMeans, chance_level, coherence_error, gain_error};
use super::spectra::keeps_whole_curves;
use super::{Model, curves};
use crate::error::Result;
use crate::store::{Cell, Results, datasets};
use crate::units::BOLTZMANN;

datasets! {
    DATASETS:
    /// The frequencies, from zero up.
    FREQUENCY = array("frequency", "F", "1/ps");
    /// The names of the signals.
    SIGNALS = array("signals", "S", "");
    /// A signal, and one of its atoms in the topology or its column in the table.
    MEMBERS = array("members", "M × 2", "");
    /// The one-sided power spectral density; that of atoms is in Å² ps.
    POWER = array("power", "S × F", "as the signals, squared, times ps");
    /// Input and output, as indices into `signals`.
    PAIRS = array("pairs", "P × 2", "");
    /// `hbond`, `helix-hbond`, `salt-bridge`, `bond`, `leaves`, `listed` or `all`.
    KINDS = array("kinds", "P", "");
    /// The coherence; 0 where a signal has no power.
    COHERENCE = array("coherence", "P × F", "");
    /// The gain.
    GAIN = array("gain", "P × F", "");
    /// The phase, from −π to π.
    PHASE = array("phase", "P × F", "rad");
    /// The relative error of the coherence; absent in a large job.
    COHERENCE_ERROR = array("coherence_error", "P × F", "");
    /// The relative error of the gain, and the error of the phase in radians; absent in a large job.
    GAIN_ERROR = array("gain_error", "P × F", "");
    /// The first and last frequency of the band.
    BAND_LIMITS = array("band/limits", "2", "1/ps");
    /// The mean coherence.
    BAND_COHERENCE = array("band/coherence", "P", "");
    /// Its relative error.
    BAND_COHERENCE_ERROR = array("band/coherence_error", "P", "");
    /// The mean gain.
    BAND_GAIN = array("band/gain", "P", "");
    /// Its relative error, and the error of the mean phase in radians.
    BAND_GAIN_ERROR = array("band/gain_error", "P", "");
    /// The mean phase.
    BAND_PHASE = array("band/phase", "P", "rad");
    /// The mean distance; absent with `--series`.
    DISTANCE = array("distance", "P", "Å");
    /// kT over the variance of the distance; absent with `--series`.
    SPRING_CONSTANT = array("spring_constant", "P", "kJ/mol/Å²");
    /// Each signal's body, the largest first, or −1; only with `all`.
    BODIES = array("bodies", "S", "");
    /// The baseline's pairs, as indices into `signals`; the group is absent if there are none.
    DISTANT_PAIRS = array("distant/pairs", "D × 2", "");
    /// Their mean distances.
    DISTANT_DISTANCE = array("distant/distance", "D", "Å");
    /// Their band coherence.
    DISTANT_BAND = array("distant/band_coherence", "D", "");
    /// The mean of their curves.
    DISTANT_COHERENCE = array("distant/coherence", "F", "");
    /// The lowest and highest decile of their curves.
    DISTANT_DECILES = array("distant/deciles", "2 × F", "");
    /// The length of a segment.
    SEGMENT_FRAMES = attribute("segment_frames", "frames");
    /// How many segments are averaged.
    SEGMENTS = attribute("segments", "");
    /// How many independent segments they are worth.
    INDEPENDENT_SEGMENTS = attribute("independent_segments", "");
    /// The coherence that unrelated signals exceed at 5% of frequencies.
    CHANCE_LEVEL = attribute("chance_level", "");
    /// The band coherence that every pair within a body exceeds; only with `all`.
    BODY_THRESHOLD = attribute("body_threshold", "");
    /// Each pair's means over the band, distance and spring constant.
    PAIRS_TABLE = table("pairs");
    /// The same for the distant pairs.
    DISTANT_TABLE = table("distant_pairs");
    /// The signals of each body; only with `all`.
    BODIES_TABLE = table("bodies");
}

pub fn write(model: &Model, results: &mut Results) -> Result<()> {
    let Model { signals, grid, network, power, curves, .. } = model;
    let (asked, samples, unit) = (network.asked(), grid.independent_segments(), signals.unit());
    results.put(FREQUENCY, &grid.frequencies)?;
    results.put_texts(SIGNALS, network.sites.iter().map(|site| &site.name))?;
    results.put(POWER.in_unit(&if unit.is_empty() { unit } else { format!("({unit})² ps") }), power)?;
    results.put_indices(PAIRS, &Array2::from(network.pairs[..asked].to_vec()))?;
    results.put_texts(KINDS, network.kinds.iter().map(|kind| kind.name()))?;
    let sites = network.sites.iter().enumerate();
    let members = sites.flat_map(|(signal, site)| site.members.iter().map(move |&atom| [signal, atom]));
    results.put_indices(MEMBERS, &Array2::from(Vec::from_iter(members)))?;
    results.set(SEGMENT_FRAMES, grid.segments.length as i64)?;
    results.set(SEGMENTS, grid.segments.list.len() as i64)?;
    results.set(INDEPENDENT_SEGMENTS, samples)?;
    results.set(CHANCE_LEVEL, chance_level(samples))?;

    let shape = [asked, grid.frequencies.len()];
    let parts = [(COHERENCE, curves::COHERENCE), (GAIN, curves::GAIN), (PHASE, curves::PHASE)];
    results.put_spool(&curves.0, &parts.map(|(dataset, curve)| (dataset, curves.rows(curve, 0..asked))))?;
    // The errors follow from the coherence alone, so they are left out where they would add gigabytes.
    if keeps_whole_curves(network.sites.len(), network.pairs.len(), shape[1]) {
        for (dataset, error) in
            [(COHERENCE_ERROR, coherence_error as fn(_, _) -> _), (GAIN_ERROR, gain_error)]
        {
            let of_piece = |piece: Result<Array2<f64>>| Ok(piece?.mapv_into(|value| error(value, samples)));
            results.put_in_pieces(dataset, &shape, curves.pieces(curves::COHERENCE, asked).map(of_piece))?;
        }
    }
    write_band(model, results)?;
    write_bodies(model, results)
}

fn write_band(model: &Model, results: &mut Results) -> Result<()> {
    let Model { grid, network, means, distances, .. } = model;
    let (asked, samples) = (network.asked(), grid.independent_segments() * grid.independent_bins());
    let of = |pick: &dyn Fn(&BandMeans) -> f64| Vec::from_iter(means.iter().map(pick));
    let mut columns = vec![
        (BAND_COHERENCE, "coherence", of(&|band| band.coherence)),
        (
            BAND_COHERENCE_ERROR,
            "coherence_relative_error",
            of(&|band| coherence_error(band.coherence, samples)),
        ),
        (BAND_GAIN, "gain", of(&|band| band.gain)),
        (BAND_GAIN_ERROR, "gain_relative_error", of(&|band| gain_error(band.coherence, samples))),
        (BAND_PHASE, "phase_rad", of(&|band| band.phase)),
    ];
    // A distance that never changes has an infinite constant.
    let spring = |&[mean, variance]: &[f64; 2]| (mean, BOLTZMANN * model.signals.temperature() / variance);
    let (lengths, constants): (Vec<_>, Vec<_>) = distances.iter().map(spring).unzip();
    if !distances.is_empty() {
        columns.push((DISTANCE, "distance_A", lengths.clone()));
        columns.push((SPRING_CONSTANT, "spring_constant_kJ_mol_A2", constants));
    }
    results.put(BAND_LIMITS, &[grid.band.start, grid.band.end - 1].map(|bin| grid.frequencies[bin]))?;
    columns.iter().try_for_each(|(dataset, _, values)| results.put(*dataset, &values[..asked]))?;

    let header =
        Vec::from_iter(["input", "output", "kind"].into_iter().chain(columns.iter().map(|column| column.1)));
    let row = |pair: usize| {
        let [input, output] = network.names(pair);
        let texts = [input, output, network.kinds.get(pair).map_or("distant", |kind| kind.name())];
        texts.map(Cell::from).into_iter().chain(columns.iter().map(|column| column.2[pair].into())).collect()
    };
    results.table(PAIRS_TABLE, &header, (0..asked).map(row))?;
    let Some((coherence, deciles)) = &model.baseline else { return Ok(()) };
    results.table(DISTANT_TABLE, &header, (asked..network.pairs.len()).map(row))?;
    results.put_indices(DISTANT_PAIRS, &Array2::from(network.pairs[asked..].to_vec()))?;
    results.put(DISTANT_BAND, &columns[0].2[asked..])?;
    results.put(DISTANT_DISTANCE, &lengths[asked..])?;
    results.put(DISTANT_COHERENCE, coherence)?;
    results.put(DISTANT_DECILES, deciles)
}

fn write_bodies(model: &Model, results: &mut Results) -> Result<()> {
    let (Some(bodies), sites) = (&model.bodies, &model.network.sites) else { return Ok(()) };
    let (mut labels, mut rows) = (vec![-1i64; sites.len()], Vec::new());
    for (body, signals) in (0..).zip(bodies) {
        for &signal in signals {
            labels[signal] = body;
            rows.push(vec![body.into(), sites[signal].name.as_str().into()]);
        }
    }
    results.table(BODIES_TABLE, &["body", "signal"], rows)?;
    results.set(BODY_THRESHOLD, model.params.body_threshold)?;
    results.put(BODIES, &labels)
}

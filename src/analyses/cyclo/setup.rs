//! From the parameters to what is computed: signals, pairs, segments and the smoothing.

use std::collections::BTreeSet;

use super::Params;
use super::fraction::places_above_band;
use crate::error::{Result, bad_input};
use crate::series::{
    Dihedral, FeatureKind, Features, Pair, Series, Timeline, ends_of, find_column, lower_triangle,
};
use crate::statistics::Segments;
use crate::units::{Span, counted, thousands};

/// Up to this many signals, all pairs are taken by default.
const FEW_SIGNALS: usize = 32;
const NEIGHBOURS: usize = 3;
const MOST_PAIRS: usize = 10_000_000;
const SHORTEST_SEGMENT: usize = 32;
/// Cα without calcium. The element alone would not do: a lone bead of an unknown residue is taken for an ion.
const ALPHA_CARBONS: &str = "name CA and not (element Ca and resname CA* Ca* ION)";

pub struct Setup {
    pub params: Params,
    pub signals: Series,
    /// None for tables.
    pub atoms: Option<Vec<usize>>,
    /// One for each curve: each signal with itself, then the pairs of the cross-spectra.
    pub pairs: Vec<Pair>,
    pub segments: Segments,
    pub smoothing: usize,
}

impl Setup {
    pub fn new(params: &Params, series: &Series) -> Result<Self> {
        check_level(params)?;
        let (signals, atoms) = signals(params, series)?;
        let segments = segments(params.segment, series.timeline())?;
        let smoothing = smoothing(params.smooth, &segments)?;
        let own = (0..signals.width()).map(|signal| [signal; 2]);
        let pairs = own.chain(pairs(&params.pairs, signals.names())?).collect();
        Ok(Self { params: params.clone(), signals, atoms, pairs, segments, smoothing })
    }

    /// The frequencies of the envelope spectra, in 1/ps.
    pub fn frequencies(&self) -> Vec<f64> {
        self.segments.frequencies(2.0 * self.signals.dt_ps())
    }
}

pub fn curve_name(names: &[String], [x, y]: Pair) -> String {
    if x == y { names[x].clone() } else { format!("{} with {}", names[x], names[y]) }
}

fn signals(
    Params { features, dihedrals, .. }: &Params,
    series: &Series,
) -> Result<(Series, Option<Vec<usize>>)> {
    if !dihedrals.is_empty() {
        if *features != FeatureKind::Sdaa {
            return Err(bad_input!(
                "--dihedrals chooses accelerations, so it needs --features sdaa. Drop one of them"
            ));
        }
        let listed: Vec<_> =
            dihedrals.iter().map(|text| listed_dihedral(text, series)).collect::<Result<_>>()?;
        let atoms: BTreeSet<usize> = listed.iter().flat_map(|dihedral| dihedral.atoms).collect();
        return Ok((series.derive(Features::Accelerations(listed))?, Some(Vec::from_iter(atoms))));
    }
    let atoms = match features {
        _ if series.is_table() => return Ok((series.embedded(), None)),
        FeatureKind::Sdaa | FeatureKind::Dihedrals => series.select("protein or nucleic")?,
        _ => series.select(ALPHA_CARBONS)?,
    };
    Ok((series.of_kind(*features, &atoms)?.embedded(), Some(atoms)))
}

fn listed_dihedral(text: &str, series: &Series) -> Result<Dihedral> {
    let topology = series.require_topology()?;
    let atom = |part: &str| match series.ensemble().atoms_named(part.trim()).as_deref() {
        Ok(&[atom]) => Ok(atom),
        Ok(atoms) => {
            Err(bad_input!("--dihedrals: `{part}` names {}. Name one", counted(atoms.len(), "atom")))
        }
        Err(error) => Err(bad_input!("--dihedrals: {error}")),
    };
    let atoms: Vec<usize> = text.split(',').map(atom).collect::<Result<_>>()?;
    let distinct = <[usize; 4]>::try_from(atoms)
        .ok()
        .filter(|atoms| lower_triangle(4).all(|(i, j)| atoms[i] != atoms[j]));
    let atoms = distinct
        .ok_or_else(|| bad_input!("--dihedrals: `{text}` is not four different atoms, such as 4,6,8,10"))?;
    Ok(Dihedral {
        name: topology.atom_labels(&atoms).join("-"),
        atoms,
        residue: topology.atoms[atoms[1]].residue,
    })
}

fn pairs(words: &[String], names: &[String]) -> Result<Vec<Pair>> {
    let signals = names.len();
    let default = [String::from(if signals <= FEW_SIGNALS { "all" } else { "neighbours" })];
    let mut pairs = Vec::new();
    for word in if words.is_empty() { &default } else { words } {
        match word.trim() {
            "all" if signals * signals / 2 > MOST_PAIRS => {
                let signals = thousands(signals);
                return Err(bad_input!(
                    "{signals} signals have too many pairs. Narrow --select, or use --pairs neighbours"
                ));
            }
            "all" => pairs.extend(lower_triangle(signals).map(Pair::from)),
            "neighbours" | "neighbors" => {
                pairs.extend(
                    (0..signals).flat_map(|i| (i.saturating_sub(NEIGHBOURS)..i).map(move |j| [i, j])),
                );
            }
            "none" => {}
            _ => pairs.push(ends_of(word, "all, neighbours, none", |end| find_column(names, end))?),
        }
    }
    match pairs.iter().find(|[first, second]| first == second) {
        Some(&[signal, _]) => Err(bad_input!(
            "--pairs joins {} with itself, which is its own CSES. Drop that pair",
            names[signal]
        )),
        None => Ok(pairs),
    }
}

fn segments(asked: Option<Span>, timeline: &Timeline) -> Result<Segments> {
    let (dt_ps, runs) = (timeline.even_step()?, &timeline.run_lengths);
    let length = asked.map_or(runs.iter().copied().min().unwrap_or(0), |span| span.nearest_frames(dt_ps));
    if asked.is_none() && length < SHORTEST_SEGMENT {
        return Err(bad_input!(
            "a run of {} is too short for a segment, which needs {SHORTEST_SEGMENT}. Give longer runs, or pass \
             over the short ones with --segment",
            counted(length, "frame")
        ));
    }
    Segments::checked(runs, length, length, SHORTEST_SEGMENT)
}

fn smoothing(asked: Option<usize>, segments: &Segments) -> Result<usize> {
    let frequencies = segments.bins() - 1;
    match asked {
        None => Ok((frequencies / 256).max(5) | 1),
        Some(width) if width < frequencies => Ok(width),
        Some(width) => Err(bad_input!(
            "--smooth {width} would flatten all {} frequencies. Lower it",
            thousands(frequencies)
        )),
    }
}

fn check_level(Params { surrogates, level, .. }: &Params) -> Result<()> {
    if *level >= 1.0 {
        Err(bad_input!("--level 1 would mark everything. Give a smaller chance, such as 0.05"))
    } else if *surrogates > 0 && places_above_band(*surrogates, *level) == 0 {
        let needed = (1.0 / level - 1e-9).ceil() - 1.0;
        Err(bad_input!("a --level of {level} needs at least {needed} copies. Raise --surrogates or --level"))
    } else {
        Ok(())
    }
}

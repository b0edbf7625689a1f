//! From the options to what is computed: dihedrals, pairs, segments and the smoothing.

use super::fraction::places_above_band;
use super::params::Options;
use crate::error::{Result, bad_input};
use crate::numerics::spectra::Segments;
use crate::series::{Dihedral, Input, Timeline, find_column, lower_triangle};
use crate::units::{Span, counted, thousands};

/// Up to this many signals, all pairs are taken by default.
const FEW_SIGNALS: usize = 32;
const NEIGHBOURS: usize = 3;
const MOST_PAIRS: usize = 10_000_000;
const SHORTEST_SEGMENT: usize = 32;

pub type Pair = [usize; 2];

pub fn listed_dihedral(text: &str, input: &Input) -> Result<Dihedral> {
    let topology = input.require_topology()?;
    let atom = |part: &str| match input
        .atoms_named(part.trim())
        .map_err(|error| bad_input!("--dihedrals: {error}"))?[..]
    {
        [atom] => Ok(atom),
        ref atoms => {
            Err(bad_input!("--dihedrals: `{part}` names {}. Name one", counted(atoms.len(), "atom")))
        }
    };
    let atoms: Vec<usize> = text.split(',').map(atom).collect::<Result<_>>()?;
    let distinct = <[usize; 4]>::try_from(atoms)
        .ok()
        .filter(|atoms| lower_triangle(4).all(|(i, j)| atoms[i] != atoms[j]));
    let atoms = distinct
        .ok_or_else(|| bad_input!("--dihedrals: `{text}` is not four different atoms, such as 4,6,8,10"))?;
    Ok(Dihedral { name: topology.atom_labels(&atoms).join("-"), atoms })
}

pub fn pairs(words: &[String], names: &[String]) -> Result<Vec<Pair>> {
    let signals = names.len();
    let default = [String::from(if signals <= FEW_SIGNALS { "all" } else { "neighbours" })];
    let mut pairs = Vec::new();
    for word in if words.is_empty() { &default } else { words } {
        match (word.trim(), word.split_once(',')) {
            ("all", _) if signals * signals / 2 > MOST_PAIRS => {
                let signals = thousands(signals);
                return Err(bad_input!(
                    "{signals} signals have too many pairs. Narrow --select, or use --pairs neighbours"
                ));
            }
            ("all", _) => pairs.extend(lower_triangle(signals).map(Pair::from)),
            ("neighbours" | "neighbors", _) => {
                pairs.extend(
                    (0..signals).flat_map(|i| (i.saturating_sub(NEIGHBOURS)..i).map(move |j| [i, j])),
                );
            }
            ("none", _) => {}
            (_, Some((first, second))) => {
                pairs.push([find_column(names, first.trim())?, find_column(names, second.trim())?])
            }
            _ => {
                return Err(bad_input!(
                    "--pairs: `{word}` is none of all, neighbours, none, or a pair such as 0,1"
                ));
            }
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

pub fn segments(asked: Option<Span>, timeline: &Timeline) -> Result<Segments> {
    let (dt_ps, runs) = (timeline.even_step()?, &timeline.run_lengths);
    let (shortest, longest) =
        (runs.iter().copied().min().unwrap_or(0), runs.iter().copied().max().unwrap_or(0));
    let length = asked.map_or(shortest, |span| span.nearest_frames(dt_ps));
    let frames = counted(length, "frame");
    match asked {
        _ if (SHORTEST_SEGMENT..=longest).contains(&length) => Ok(Segments::cut(runs, length, length)),
        Some(_) if length > longest => Err(bad_input!(
            "the trajectory is too short for a segment of {frames}: its longest run has {}. Lower --segment",
            thousands(longest)
        )),
        Some(_) => {
            Err(bad_input!("a segment of {frames} is too short. Give --segment {SHORTEST_SEGMENT} or more"))
        }
        None => Err(bad_input!(
            "a run of {frames} is too short for a segment, which needs {SHORTEST_SEGMENT}. Give longer runs, or pass \
             over the short ones with --segment"
        )),
    }
}

pub fn smoothing(asked: Option<u32>, segments: &Segments) -> Result<usize> {
    let frequencies = segments.bins() - 1;
    match asked.map(|width| width as usize) {
        None => Ok((frequencies / 256).max(5) | 1),
        Some(width) if width < frequencies => Ok(width),
        Some(width) => Err(bad_input!(
            "--smooth {width} would flatten all {} frequencies. Lower it",
            thousands(frequencies)
        )),
    }
}

pub fn check_level(Options { surrogates, level, .. }: &Options) -> Result<()> {
    if *level >= 1.0 {
        Err(bad_input!("--level 1 would mark everything. Give a smaller chance, such as 0.05"))
    } else if *surrogates > 0 && places_above_band(*surrogates as usize, *level) == 0 {
        let needed = (1.0 / level - 1e-9).ceil() - 1.0;
        Err(bad_input!("a --level of {level} needs at least {needed} copies. Raise --surrogates or --level"))
    } else {
        Ok(())
    }
}

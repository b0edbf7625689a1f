//! Choosing the support, and saying what to use when the one that was asked for does not work.

use rayon::prelude::*;

use super::Step;
use super::scan::{Rules, Scan, scan};
use super::search::Kind;
use crate::analyses::fsc::params::Support;
use crate::analyses::fsc::{Edges, Options, Substructure};
use crate::error::{Result, bad_input};
use crate::store::Stages;
use crate::units::{counted, percent, rounded, thousands};

/// The largest chance share that `--support auto` accepts.
pub const CHANCE_LIMIT: f64 = 0.05;

pub struct Mined {
    /// Sorted, and at least one.
    pub substructures: Vec<Substructure>,
    pub kept: Step,
    /// Every support that was tried.
    pub steps: Vec<Step>,
}

/// ⌈share·frames⌉, where 0.07 × 100 counts as 7 although the floats give a little more.
fn min_count(share: f64, frames: usize) -> u32 {
    ((share * frames as f64 * (1.0 - 1e-14)).ceil() as u32).max(1)
}

pub fn mine(edges: &Edges, options: &Options, stages: &mut Stages) -> Result<Mined> {
    let (kind, limit) =
        (Kind { patterns: options.patterns, connected: options.connected }, options.max_substructures);
    let rules = |shares: Vec<f64>| {
        let supports = shares.into_iter().map(|share| (share, min_count(share, edges.frames))).collect();
        Rules { kind, supports, target: options.target.min(limit), limit }
    };
    let automatic = rules((1..=100).rev().map(|step| step as f64 / (100 * edges.bins) as f64).collect());
    let Scan { steps, kept, .. } = match options.support {
        Support::Auto => scan(edges, &automatic, "", stages)?,
        Support::Share(share) => scan(edges, &rules(vec![share]), "", stages)?,
    };
    if let Some((place, mut substructures)) = kept {
        substructures.par_sort_unstable();
        return Ok(Mined { substructures, kept: steps[place], steps });
    }

    let failed = steps[steps.len() - 1];
    let remedy = if options.support == Support::Auto {
        None
    } else {
        stages.note("that support does not work; looking for one that does");
        let Scan { steps, kept, .. } = scan(edges, &automatic, " for advice", stages)?;
        kept.map(|(place, found)| {
            let (support, count) =
                (shortest(&steps[place], edges.frames), counted(found.len(), "substructure"));
            format!("Use --support {support}, which gives {count}, or --support auto")
        })
    };
    let remedy = remedy.unwrap_or_else(|| match failed.substructures {
        None => "Give more frames, select fewer atoms, or raise --max-substructures".into(),
        Some(_) => "No lower support helps: select more atoms, or leave fewer pairs out".into(),
    });
    Err(bad_input!("{}. {remedy}", why(&failed, edges, options)))
}

fn why(step: &Step, edges: &Edges, options: &Options) -> String {
    let frames = format!("{} of {}", thousands(step.min_count as usize), counted(edges.frames, "frame"));
    let at = format!("at a support of {} ({frames})", percent(step.support));
    if step.substructures.is_none() {
        return format!(
            "{at} there are more than {} substructures, the limit of --max-substructures",
            thousands(options.max_substructures)
        );
    }
    let cause = if step.links > 0 {
        "the edges that occur together so often share no atom, and --connected asks that they do".into()
    } else if step.support * edges.bins as f64 > 0.99 {
        let share = percent(1.0 / edges.bins as f64);
        format!(
            "with {} bins each edge occurs in about {share} of the frames, so two edges reach that only if they are identical",
            edges.bins
        )
    } else {
        "no two edges occur together so often".into()
    };
    format!("nothing is frequent {at}: {cause}")
}

/// The step's support in as few digits as give the same count.
fn shortest(step: &Step, frames: usize) -> String {
    let inside = (f64::from(step.min_count) - 0.5) / frames as f64;
    let mut spellings = (1..17).flat_map(|digits| [rounded(step.support, digits), rounded(inside, digits)]);
    let works = |text: &String| text.parse().is_ok_and(|share| min_count(share, frames) == step.min_count);
    spellings.find(works).unwrap_or_else(|| step.support.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_are_exact_ceilings() {
        for (percent, frames) in
            (1..=100).flat_map(|percent| [100, 4521, 45_201, 450_000].map(|frames| (percent, frames)))
        {
            assert_eq!(
                min_count(percent as f64 / 100.0, frames) as usize,
                usize::div_ceil(percent * frames, 100)
            );
        }
    }
}

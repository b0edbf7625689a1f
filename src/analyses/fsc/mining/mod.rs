//! Step 3: the frequent substructures, and the support at which to take them.

mod graph;
mod links;
mod scan;
mod search;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

use super::edges::{Edges, Substructure};
use super::{Params, Support};
use crate::error::{Result, bad_input};
use crate::store::Stages;
use crate::units::{counted, percent, rounded, thousands};
use links::{FEWEST_LINKS, LINK_BYTES};
pub use scan::CHANCE_LIMIT;
use scan::{Scan, ScanRules, ScanStep, scan};
use search::PatternKind;

/// The plan allows for substructures with this many edges on average. How many they have shows only in the search.
const PLANNED_EDGES: usize = 24;

/// The substructures of the step that is kept and of the one being searched, each with a copy in a checkpoint
/// and one in a message. Links, beyond the fewest, are capped by `--memory`.
pub fn bytes(params: &Params, edges: usize) -> [usize; 2] {
    let substructures = params.max_substructures.max(2 * params.target.min(params.max_substructures));
    let each = 3 * (size_of::<Substructure>() + PLANNED_EDGES * size_of::<u32>());
    [substructures * each + FEWEST_LINKS * LINK_BYTES, (edges * edges / 2).saturating_mul(LINK_BYTES)]
}

pub struct Mined {
    /// Sorted, and at least one.
    pub substructures: Vec<Substructure>,
    pub kept: ScanStep,
    /// Every support that was tried.
    pub steps: Vec<ScanStep>,
}

/// ⌈share·frames⌉, where 0.07 × 100 counts as 7 although the floats give a little more.
fn min_count(share: f64, frames: usize) -> u32 {
    ((share * frames as f64 * (1.0 - 1e-14)).ceil() as u32).max(1)
}

pub fn mine(edges: &Edges, params: &Params, stages: &mut Stages) -> Result<Mined> {
    let Params { patterns, connected, target, max_substructures: limit, .. } = *params;
    let rules = |shares: Vec<f64>| {
        let supports = shares.into_iter().map(|share| (share, min_count(share, edges.frames))).collect();
        ScanRules { kind: PatternKind { patterns, connected }, supports, target: target.min(limit), limit }
    };
    let automatic = rules((1..=100).rev().map(|step| step as f64 / (100 * edges.bins) as f64).collect());
    let Scan { steps, kept, .. } = match params.support {
        Support::Auto => scan(edges, &automatic, "", stages)?,
        Support::Share(share) => scan(edges, &rules(vec![share]), "", stages)?,
    };
    if let Some((place, mut substructures)) = kept {
        substructures.par_sort_unstable();
        return Ok(Mined { substructures, kept: steps[place], steps });
    }

    let failed = steps[steps.len() - 1];
    let mut remedy = match failed.substructures {
        None => "Give more frames, select fewer atoms, or raise --max-substructures".to_owned(),
        Some(_) => "No lower support helps: select more atoms, or leave fewer pairs out".to_owned(),
    };
    if params.support != Support::Auto {
        stages.note("that support does not work; looking for one that does");
        if let Scan { steps, kept: Some((place, found)), .. } =
            scan(edges, &automatic, " for advice", stages)?
        {
            let (support, count) =
                (shortest(&steps[place], edges.frames), counted(found.len(), "substructure"));
            remedy = format!("Use --support {support}, which gives {count}, or --support auto");
        }
    }
    Err(bad_input!("{}. {remedy}", why(&failed, edges, limit)))
}

fn why(step: &ScanStep, edges: &Edges, limit: usize) -> String {
    let frames = format!("{} of {}", thousands(step.min_count as usize), counted(edges.frames, "frame"));
    let at = format!("at a support of {} ({frames})", percent(step.support));
    if step.substructures.is_none() {
        let limit = thousands(limit);
        return format!("{at} there are more than {limit} substructures, the limit of --max-substructures");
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
fn shortest(step: &ScanStep, frames: usize) -> String {
    let inside = (f64::from(step.min_count) - 0.5) / frames as f64;
    let mut spellings = (1..17).flat_map(|digits| [rounded(step.support, digits), rounded(inside, digits)]);
    let works = |text: &String| text.parse().is_ok_and(|share| min_count(share, frames) == step.min_count);
    spellings.find(works).unwrap_or_else(|| step.support.to_string())
}

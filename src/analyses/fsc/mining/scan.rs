//! Mining at a descending series of supports, until one breaks a rule.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::graph::Graph;
use super::links::{FEWEST_LINKS, LINK_BYTES, LinkQuery, count_chance_links, count_links};
use super::search::{PatternKind, Remainder, Search};
use crate::analyses::fsc::edges::{Edges, Substructure};
use crate::error::Result;
use crate::parallel::TIME_SLICE;
use crate::store::{Stage, Stages};

/// The largest chance share that `--support auto` accepts.
pub const CHANCE_LIMIT: f64 = 0.05;
/// The starting edges that are offered to the ranks for one time slice.
const MOST_STARTS: usize = 1 << 14;

/// What one support gave.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct ScanStep {
    pub support: f64,
    pub min_count: u32,
    /// `None` if the step was given up: for too many, or unsearched for its chance share.
    pub substructures: Option<usize>,
    /// The two-edge sets that are frequent, as they are and by chance.
    pub links: u64,
    pub chance_links: u64,
}

impl ScanStep {
    pub fn chance_share(&self) -> f64 {
        self.chance_links as f64 / self.links.max(1) as f64
    }
}

pub struct ScanRules {
    pub kind: PatternKind,
    /// Descending shares of the frames, each with its count.
    pub supports: Vec<(f64, u32)>,
    /// A step with more substructures ends the scan.
    pub target: usize,
    /// The first step that finds anything is kept even then, if it has no more than this.
    pub limit: usize,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Scan {
    pub steps: Vec<ScanStep>,
    /// The step to use, with its substructures in no order.
    pub kept: Option<(usize, Vec<Substructure>)>,
    is_over: bool,
    underway: Option<PartialSearch>,
}

/// The search at the next step, part of the way through.
#[derive(Serialize, Deserialize)]
struct PartialSearch {
    /// Saved, because it depends on whether the links fitted in memory.
    order: Vec<u32>,
    pending: Vec<Remainder>,
    found: Vec<Substructure>,
}

/// Collective. `label` tells the stages of this scan from those of another.
///
/// How low the scan will go is not known beforehand, and low supports have billions of links. So a round
/// counts as many supports as give a modest number of links, and the next round allows more. One is usual.
pub fn scan(edges: &Edges, rules: &ScanRules, label: &str, stages: &mut Stages) -> Result<Scan> {
    let thresholds: Vec<u32> = rules.supports.iter().map(|&(_, count)| count).collect();
    let room = FEWEST_LINKS.max(stages.memory() / 4 / LINK_BYTES);
    let key = (rules.kind.patterns.word(), rules.kind.connected, &rules.supports, rules.target, rules.limit);
    let (mut scan, mut budget, mut round) = (Scan::default(), FEWEST_LINKS, 0);
    while !scan.is_over {
        round += 1;
        let name = |stage: &str| {
            if round == 1 { format!("{stage}{label}") } else { format!("{stage}{label} {round}") }
        };
        let (first, left) = (scan.steps.len(), &thresholds[scan.steps.len()..]);
        let required = left.partition_point(|&count| count == left[0]);
        let query = LinkQuery { thresholds: left, required, budget, room };
        let real = stages.run(&name("edge pairs"), &left, |stage| count_links(edges, None, &query, stage))?;
        let (covered, seed) = (&left[..real.counts.len()], stages.seed());
        let chance = stages
            .run(&name("control"), &covered, |stage| count_chance_links(edges, covered, seed, stage))?;
        scan = stages.run(&name("search"), &key, |stage| {
            let (mut scan, graph) = (stage.resume()?.unwrap_or(scan), Graph::new(edges, real.list));
            while !scan.is_over && scan.steps.len() < first + covered.len() {
                let (place, (support, min_count)) = (scan.steps.len(), rules.supports[scan.steps.len()]);
                let (links, chance_links) = (real.counts[place - first], chance[place - first]);
                let step = ScanStep { support, min_count, substructures: Some(0), links, chance_links };
                scan.take(step, &graph, rules, stage)?;
            }
            Ok(scan)
        })?;
        budget = room.min(8 * budget);
    }
    Ok(scan)
}

impl Scan {
    fn take(
        &mut self,
        mut step: ScanStep,
        graph: &Graph,
        rules: &ScanRules,
        stage: &mut Stage,
    ) -> Result<()> {
        let place = self.steps.len();
        if let Some(last) = self.steps.last().filter(|last| last.min_count == step.min_count) {
            step.substructures = last.substructures;
            self.kept.iter_mut().for_each(|(kept, _)| *kept = place);
        } else if self.kept.is_some() && step.chance_share() > CHANCE_LIMIT {
            (step.substructures, self.is_over) = (None, true);
        } else if step.links > 0 {
            let found = self.search(step.min_count, graph, rules, stage)?;
            step.substructures = found.as_ref().map(Vec::len);
            let is_chancy = |count| count > 0 && step.chance_share() > CHANCE_LIMIT;
            self.is_over = step.substructures.is_none_or(|count| count > rules.target || is_chancy(count));
            if let Some(found) =
                found.filter(|found| !found.is_empty() && (!self.is_over || self.kept.is_none()))
            {
                self.kept = Some((place, found));
            }
        }
        self.steps.push(step);
        self.is_over |= self.steps.len() == rules.supports.len();
        Ok(())
    }

    /// The substructures at `min_count`, or `None` if there are too many.
    fn search(
        &mut self,
        min_count: u32,
        graph: &Graph,
        rules: &ScanRules,
        stage: &mut Stage,
    ) -> Result<Option<Vec<Substructure>>> {
        let (team, limit) = (stage.team(), if self.kept.is_some() { rules.target } else { rules.limit });
        // The work grows about as the count does, so the count is the best guess at the scan's progress.
        let earlier = self.kept.as_ref().map(|(_, kept)| kept.len() as f64 / rules.target as f64);
        loop {
            let PartialSearch { order, pending, found } = self.underway.get_or_insert_with(|| {
                let order = graph.starting_order(min_count);
                let pending = order.iter().map(|&start| Remainder { start, path: Vec::new() }).collect();
                PartialSearch { order, pending, found: Vec::new() }
            });
            if pending.is_empty() {
                return Ok(self.underway.take().map(|underway| underway.found));
            }
            let (wave, deadline) = (0..pending.len().min(MOST_STARTS), Instant::now() + TIME_SLICE);
            let search = Search::new(graph, rules.kind, min_count, order, limit - found.len(), deadline);
            let mine = team.map_on_demand(wave.clone(), |place| {
                let (waits, remainder) = (place > 0 && search.must_pause(deadline), pending[place].clone());
                Ok(if waits { (Vec::new(), Some(remainder)) } else { search.advance(remainder) })
            })?;
            // Counted before they are sent, because every rank may have found as many as are allowed.
            let mut count = [mine.iter().map(|(_, (more, _))| more.len() as u64).sum()];
            team.sum(&mut count)?;
            if found.len() + count[0] as usize > limit {
                self.underway = None;
                return Ok(None);
            }
            let (more, left): (Vec<_>, Vec<_>) = team.in_order(mine)?.into_iter().unzip();
            found.extend(more.into_iter().flatten());
            pending.splice(wave, left.into_iter().flatten());
            let share = (1.0 - pending.len() as f64 / order.len() as f64) / rules.supports.len() as f64;
            stage.tick(earlier.unwrap_or(share), self)?;
        }
    }
}

//! Mining at a descending series of supports, until one breaks a rule.

use serde::{Deserialize, Serialize};

use super::CHANCE_LIMIT;
use super::census::{FEWEST_LINKS, LINK_BYTES, Request, count_chance_links, count_links};
use super::graph::Graph;
use super::search::{Kind, Search};
use crate::analyses::fsc::{Edges, Substructure};
use crate::error::Result;
use crate::parallel::Team;
use crate::store::{Stage, Stages};

/// What one support gave.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Step {
    pub support: f64,
    pub min_count: u32,
    /// `None` if the step was given up: for too many, or unsearched for its chance share.
    pub substructures: Option<usize>,
    /// The two-edge sets that are frequent, as they are and by chance.
    pub links: u64,
    pub chance_links: u64,
}

impl Step {
    pub fn chance_share(&self) -> f64 {
        self.chance_links as f64 / self.links.max(1) as f64
    }
}

#[derive(Serialize)]
pub struct Rules {
    pub kind: Kind,
    /// Descending shares of the frames, each with its count.
    pub supports: Vec<(f64, u32)>,
    /// A step with more substructures ends the scan.
    pub target: usize,
    /// The first step that finds anything is kept even then, if it has no more than this.
    pub limit: usize,
}

impl Rules {
    fn are_broken_by(&self, step: &Step) -> bool {
        step.substructures
            .is_none_or(|count| count > self.target || (count > 0 && step.chance_share() > CHANCE_LIMIT))
    }
}

/// During a search each rank holds only the substructures that it found itself.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Scan {
    pub steps: Vec<Step>,
    /// The step to use, with its substructures in no order.
    pub kept: Option<(usize, Vec<Substructure>)>,
    is_over: bool,
    underway: Option<Underway>,
}

/// The search at the next step, part of the way through.
#[derive(Clone, Serialize, Deserialize)]
struct Underway {
    /// Saved, because it depends on whether the links fitted in memory.
    order: Vec<u32>,
    started: usize,
    found: Vec<Substructure>,
}

/// Collective. `label` tells the stages of this scan from those of another.
///
/// How low the scan will go is not known beforehand, and low supports have billions of links. So a round
/// counts as many supports as give a modest number of links, and the next round allows more. One is usual.
pub fn scan(edges: &Edges, rules: &Rules, label: &str, stages: &mut Stages) -> Result<Scan> {
    let thresholds: Vec<u32> = rules.supports.iter().map(|&(_, count)| count).collect();
    let room = FEWEST_LINKS.max(stages.memory() / 4 / LINK_BYTES);
    let (mut scan, mut budget, mut round) = (Scan::default(), FEWEST_LINKS, 0);
    while !scan.is_over {
        round += 1;
        let name = |stage: &str| {
            if round == 1 { format!("{stage}{label}") } else { format!("{stage}{label} {round}") }
        };
        let left = &thresholds[scan.steps.len()..];
        let request = Request {
            thresholds: left,
            required: left.partition_point(|&count| count == left[0]),
            budget,
            room,
        };
        let census = stages.run(&name("edge pairs"), &left, |stage| count_links(edges, &request, stage))?;
        let (covered, seed) = (&left[..census.counts.len()], stages.seed());
        let chance = stages
            .run(&name("control"), &covered, |stage| count_chance_links(edges, covered, seed, stage))?;
        let first = scan.steps.len();
        let steps: Vec<Step> = (rules.supports[first..].iter().zip(census.counts).zip(chance))
            .map(|((&(support, min_count), links), chance_links)| Step {
                support,
                min_count,
                substructures: Some(0),
                links,
                chance_links,
            })
            .collect();
        scan = stages.run(&name("search"), rules, |stage| {
            let mut scan = stage.resume()?.unwrap_or(scan).shared_out(stage.team());
            let graph = Graph::new(edges, census.links);
            while let Some(&step) = steps.get(scan.steps.len() - first).filter(|_| !scan.is_over) {
                scan.take(step, &graph, rules, stage)?;
            }
            scan.gathered(stage.team())
        })?;
        budget = room.min(8 * budget);
    }
    Ok(scan)
}

/// Collective. Each of the ranks' counts, added up.
fn totals<const N: usize>(counts: [usize; N], team: &Team) -> Result<[usize; N]> {
    let mut counts = counts.map(|count| count as u64);
    team.sum(&mut counts)?;
    Ok(counts.map(|count| count as usize))
}

impl Scan {
    fn lists(&mut self) -> impl Iterator<Item = &mut Vec<Substructure>> {
        let kept = self.kept.iter_mut().map(|(_, kept)| kept);
        kept.chain(self.underway.iter_mut().map(|underway| &mut underway.found))
    }

    fn shared_out(mut self, team: &Team) -> Self {
        self.lists().for_each(|list| *list = list.drain(team.share(list.len())).collect());
        self
    }

    /// Collective.
    fn gathered(mut self, team: &Team) -> Result<Self> {
        for list in self.lists() {
            *list = team.concat(std::mem::take(list))?;
        }
        Ok(self)
    }

    fn take(&mut self, mut step: Step, graph: &Graph, rules: &Rules, stage: &mut Stage) -> Result<()> {
        let place = self.steps.len();
        if let Some(last) = self.steps.last().filter(|last| last.min_count == step.min_count) {
            step.substructures = last.substructures;
            self.kept.iter_mut().for_each(|(kept, _)| *kept = place);
        } else if self.kept.is_some() && step.chance_share() > CHANCE_LIMIT {
            (step.substructures, self.is_over) = (None, true);
        } else if step.links > 0 {
            let found = self.search(step.min_count, graph, rules, stage)?;
            step.substructures = found.as_ref().map(|&(count, _)| count);
            self.is_over = rules.are_broken_by(&step);
            if let Some((_, found)) =
                found.filter(|&(count, _)| count > 0 && (!self.is_over || self.kept.is_none()))
            {
                self.kept = Some((place, found));
            }
        }
        self.steps.push(step);
        self.is_over |= self.steps.len() == rules.supports.len();
        Ok(())
    }

    /// The number of substructures at `min_count` and this rank's part of them, or `None` if there are too many.
    fn search(
        &mut self,
        min_count: u32,
        graph: &Graph,
        rules: &Rules,
        stage: &mut Stage,
    ) -> Result<Option<(usize, Vec<Substructure>)>> {
        let limit = if self.kept.is_some() { rules.target } else { rules.limit };
        let fresh = || Underway { order: graph.starting_order(min_count), started: 0, found: Vec::new() };
        let mut underway = self.underway.take().unwrap_or_else(fresh);
        let search = Search::new(graph, rules.kind, min_count, &underway.order);
        // The work grows about as the count does, so the count is the best guess at the scan's progress.
        let earlier = self.kept.as_ref().and_then(|&(place, _)| self.steps[place].substructures);
        let earlier = earlier.map(|count| count as f64 / rules.target as f64);
        let team = stage.team();
        let [mut count] = totals([underway.found.len()], team)?;
        while underway.started < underway.order.len() {
            let wave = stage.next_wave(underway.started..underway.order.len())?;
            search.allow(limit - count);
            underway.started = wave.end;
            let mine = team.map_on_demand(wave, |place| Ok(search.starting_at(underway.order[place])))?;
            let abandoned = mine.iter().filter(|(_, found)| found.is_none()).count();
            underway.found.extend(mine.into_iter().filter_map(|(_, found)| found).flatten());
            let [found, abandoned] = totals([underway.found.len(), abandoned], team)?;
            if abandoned > 0 || found > limit {
                return Ok(None);
            }
            count = found;
            let progress = earlier.unwrap_or(
                underway.started as f64 / underway.order.len() as f64 / rules.supports.len() as f64,
            );
            self.underway = Some(underway);
            stage.tick_with(progress, || self.clone().gathered(team))?;
            underway = self.underway.take().expect("lent for the tick");
        }
        Ok(Some((count, underway.found)))
    }
}

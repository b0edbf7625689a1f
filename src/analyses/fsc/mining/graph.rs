//! Which edges are frequent together: from the list of links, or counted anew if they did not fit in memory.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::links::Link;
use crate::analyses::fsc::edges::Edges;
use crate::numerics::bits::{PANEL_ROWS, Panel};

/// An edge's partner, after the support of the two.
pub type Partner = (Reverse<u32>, u32);

pub struct Graph<'a> {
    pub edges: &'a Edges,
    partners: Partners,
}

enum Partners {
    /// For each edge, highest support first.
    Listed(Vec<Vec<Partner>>),
    /// All edges, to count against.
    Counted(Panel),
}

fn frequent(partners: &[Partner], min_count: u32) -> &[Partner] {
    &partners[..partners.partition_point(|&(Reverse(support), _)| support >= min_count)]
}

impl<'a> Graph<'a> {
    pub fn new(edges: &'a Edges, links: Option<Vec<Link>>) -> Self {
        let Some(links) = links else {
            let mut panel = Panel::zeros(edges.len().div_ceil(PANEL_ROWS), edges.frames.div_ceil(64));
            (0..edges.len()).for_each(|edge| panel.set_row(edge, edges.row(edge as u32)));
            return Self { edges, partners: Partners::Counted(panel) };
        };
        let mut partners = vec![Vec::new(); edges.len()];
        for Link { edges: [a, b], support } in links {
            partners[a as usize].push((Reverse(support), b));
            partners[b as usize].push((Reverse(support), a));
        }
        partners.par_iter_mut().for_each(|partners| partners.sort_unstable());
        Self { edges, partners: Partners::Listed(partners) }
    }

    /// The edges that may be in a substructure. Those with few partners come first, which leaves every edge
    /// few later ones to be extended by.
    pub fn starting_order(&self, min_count: u32) -> Vec<u32> {
        let degree = |edge: u32| match &self.partners {
            Partners::Listed(partners) => frequent(&partners[edge as usize], min_count).len(),
            // Rarer edges tend to have fewer partners.
            Partners::Counted(_) => {
                (self.edges.supports[edge as usize] + 1).saturating_sub(min_count) as usize
            }
        };
        let mut order: Vec<(usize, u32)> = (0..self.edges.len() as u32)
            .map(|edge| (degree(edge), edge))
            .filter(|&(degree, _)| degree > 0)
            .collect();
        order.sort_unstable();
        order.into_iter().map(|(_, edge)| edge).collect()
    }

    /// Highest support first, however they are found: a paused search goes on by their order.
    pub fn partners(&self, edge: u32, min_count: u32) -> Vec<Partner> {
        match &self.partners {
            Partners::Listed(partners) => frequent(&partners[edge as usize], min_count).into(),
            Partners::Counted(panel) => {
                let mut counts = vec![0; panel.groups() * PANEL_ROWS];
                self.edges.kernel.count_panel(&[self.edges.row(edge)], panel, &mut counts);
                counts[edge as usize] = 0;
                let all = counts.into_iter().map(Reverse).zip(0..);
                let mut partners: Vec<_> = all.filter(|&(Reverse(count), _)| count >= min_count).collect();
                partners.sort_unstable();
                partners
            }
        }
    }
}

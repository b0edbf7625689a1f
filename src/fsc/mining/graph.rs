//! Which edges are frequent together: from the census's links, or counted anew if they did not fit in memory.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::census::Link;
use crate::fsc::Edges;
use crate::numerics::bits::Kernel;

pub struct Graph<'a> {
    pub edges: &'a Edges,
    /// Each edge's partners with the support of the two, highest first.
    partners: Option<Vec<Vec<(Reverse<u32>, u32)>>>,
}

impl<'a> Graph<'a> {
    pub fn new(edges: &'a Edges, links: Option<Vec<Link>>) -> Self {
        let partners = links.map(|links| {
            let mut partners = vec![Vec::new(); edges.len()];
            for Link { edges: [a, b], support } in links {
                partners[a as usize].push((Reverse(support), b));
                partners[b as usize].push((Reverse(support), a));
            }
            partners.par_iter_mut().for_each(|partners| partners.sort_unstable());
            partners
        });
        Self { edges, partners }
    }

    fn listed(&self, edge: u32, min_count: u32) -> Option<&[(Reverse<u32>, u32)]> {
        let partners = &self.partners.as_ref()?[edge as usize];
        Some(&partners[..partners.partition_point(|&(Reverse(support), _)| support >= min_count)])
    }

    /// The edges that may be in a substructure. Those with few partners come first, which leaves every edge
    /// few later ones to be extended by.
    pub fn starting_order(&self, min_count: u32) -> Vec<u32> {
        let degree = |edge: u32| match self.listed(edge, min_count) {
            Some(partners) => partners.len(),
            None => usize::from(self.edges.supports[edge as usize] >= min_count),
        };
        let mut order: Vec<(usize, u32)> = (0..self.edges.len() as u32)
            .map(|edge| (degree(edge), edge))
            .filter(|&(degree, _)| degree > 0)
            .collect();
        order.sort_unstable();
        order.into_iter().map(|(_, edge)| edge).collect()
    }

    pub fn partners(&self, edge: u32, min_count: u32) -> Vec<u32> {
        if let Some(partners) = self.listed(edge, min_count) {
            return partners.iter().map(|&(_, partner)| partner).collect();
        }
        let counts = Kernel::current().count_grid(&[self.edges.row(edge)], &self.edges.occurrence.all_rows());
        (0..)
            .zip(counts)
            .filter(|&(other, count)| count >= min_count && other != edge)
            .map(|(other, _)| other)
            .collect()
    }
}

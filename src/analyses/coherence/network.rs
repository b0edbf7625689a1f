//! The signals of a job, and the pairs that it compares.

use std::collections::HashMap;

use crate::molecule::Topology;
use crate::series::{Pair, Site};

/// A site for each of `atoms`.
pub fn single_sites(topology: Option<&Topology>, atoms: &[usize]) -> Vec<Site> {
    let numbered = || atoms.iter().map(|atom| format!("atom{atom}")).collect();
    let names: Vec<String> = topology.map_or_else(numbered, |topology| topology.atom_labels(atoms));
    names.into_iter().zip(atoms).map(|(name, &atom)| Site { name, members: vec![atom] }).collect()
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// A backbone hydrogen bond from a residue to the fourth before it.
    HelixHbond,
    Hbond,
    SaltBridge,
    Bond,
    Leaves,
    Listed,
    All,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::HelixHbond => "helix-hbond",
            Self::Hbond => "hbond",
            Self::SaltBridge => "salt-bridge",
            Self::Bond => "bond",
            Self::Leaves => "leaves",
            Self::Listed => "listed",
            Self::All => "all",
        }
    }
}

/// A pair that was asked for: its input and its output.
pub type Link = (Kind, [Site; 2]);

#[derive(Default)]
pub struct Network {
    /// What each signal follows. The one member of a table's site is its column.
    pub sites: Vec<Site>,
    /// Input and output of the pairs that were asked for, then of the distant ones of the baseline.
    pub pairs: Vec<Pair>,
    /// One for each pair that was asked for.
    pub kinds: Vec<Kind>,
    /// For each request that gave no pair, why.
    pub missing: Vec<String>,
    places: HashMap<Vec<usize>, usize>,
}

impl Network {
    /// The index of `site`, which is added if it is new.
    pub fn place(&mut self, site: &Site) -> usize {
        *self.places.entry(site.members.clone()).or_insert_with(|| {
            self.sites.push(site.clone());
            self.sites.len() - 1
        })
    }

    /// How many pairs were asked for.
    pub fn asked(&self) -> usize {
        self.kinds.len()
    }

    pub fn is_complete(&self) -> bool {
        self.kinds.first() == Some(&Kind::All)
    }

    pub fn names(&self, pair: usize) -> [&str; 2] {
        self.pairs[pair].map(|site| self.sites[site].name.as_str())
    }
}

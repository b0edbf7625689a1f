//! The signals of a job, and the pairs that it compares.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::molecule::Topology;
use crate::molecule::geometry::{Vector, add, scale, widen};

/// What one signal follows: an atom, a group's mean position, or a table's column.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Site {
    pub name: String,
    /// Atoms of the topology, or the one column.
    pub members: Vec<usize>,
}

/// A site for each of `atoms`.
pub fn single_sites(topology: Option<&Topology>, atoms: &[usize]) -> Vec<Site> {
    let numbered = || atoms.iter().map(|atom| format!("atom{atom}")).collect();
    let names: Vec<String> = topology.map_or_else(numbered, |topology| topology.atom_labels(atoms));
    names.into_iter().zip(atoms).map(|(name, &atom)| Site { name, members: vec![atom] }).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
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

/// Input and output, as indices of sites.
pub type Pair = [usize; 2];

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Network {
    pub sites: Vec<Site>,
    /// The pairs that were asked for, then the distant ones of the baseline.
    pub pairs: Vec<Pair>,
    /// One for each pair that was asked for.
    pub kinds: Vec<Kind>,
    #[serde(skip)]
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

    pub fn join(&mut self, kind: Kind, input: &Site, output: &Site) {
        let pair = [self.place(input), self.place(output)];
        self.pairs.push(pair);
        self.kinds.push(kind);
    }

    /// How many pairs were asked for.
    pub fn asked(&self) -> usize {
        self.kinds.len()
    }

    pub fn is_complete(&self) -> bool {
        self.kinds.first() == Some(&Kind::All)
    }

    pub fn pair_name(&self, pair: usize) -> String {
        let [input, output] = self.pairs[pair].map(|site| &self.sites[site].name);
        format!("{input} → {output}")
    }
}

/// Finds sites in frames that hold the atoms of one site after another.
pub struct Layout {
    pub atoms: Vec<usize>,
    sizes: Vec<usize>,
}

impl Layout {
    pub fn new(sites: &[Site]) -> Self {
        let atoms = sites.iter().flat_map(|site| &site.members).copied().collect();
        Self { atoms, sizes: sites.iter().map(|site| site.members.len()).collect() }
    }

    pub fn sites(&self) -> usize {
        self.sizes.len()
    }

    pub fn centres<'a>(&'a self, mut positions: &'a [[f32; 3]]) -> impl Iterator<Item = Vector> + 'a {
        self.sizes.iter().map(move |&size| {
            let members;
            (members, positions) = positions.split_at(size);
            scale(members.iter().copied().map(widen).fold([0.0; 3], add), 1.0 / size as f64)
        })
    }
}

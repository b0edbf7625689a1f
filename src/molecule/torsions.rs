//! The named torsions of proteins and nucleic acids.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{ResidueKind, Topology};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum TorsionKind {
    Phi,
    Psi,
    /// The peptide bond to the next residue.
    Omega,
    /// Side-chain torsions, counted from 1.
    Chi(u8),
    Alpha,
    Beta,
    Gamma,
    Delta,
    Epsilon,
    Zeta,
    /// A nucleotide's χ, between sugar and base.
    Glycosidic,
}

impl fmt::Display for TorsionKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Chi(number) => write!(formatter, "chi{number}"),
            Self::Glycosidic => formatter.write_str("chi"),
            _ => formatter.write_str(&format!("{self:?}").to_lowercase()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Torsion {
    pub kind: TorsionKind,
    pub residue: usize,
    pub atoms: [usize; 4],
}

/// The main branch of a side chain, outwards. A ring ends it, as its atoms bear other names.
const SIDE_CHAIN: [&[&str]; 7] = [
    &["N"],
    &["CA"],
    &["CB"],
    &["CG", "CG1", "SG", "OG", "OG1"],
    &["CD", "CD1", "SD", "OD1", "ND1", "SE"],
    &["CE", "NE", "OE1"],
    &["CZ", "NZ"],
];

/// Every torsion of `residues` whose four atoms exist, residue by residue. None crosses a chain break.
pub fn torsions(topology: &Topology, residues: &[usize]) -> Vec<Torsion> {
    use TorsionKind::*;
    let mut found = Vec::new();
    for &residue in residues {
        let own = |name: &str| topology.find_any(residue, &[name]);
        let before = |name: &str| {
            let previous = residue.checked_sub(1).filter(|&previous| topology.continues(previous))?;
            topology.find_any(previous, &[name])
        };
        let after = |name: &str| {
            topology.continues(residue).then(|| topology.find_any(residue + 1, &[name])).flatten()
        };
        let mut along = |path: &[Option<usize>], kinds: &[TorsionKind]| {
            for (atoms, &kind) in path.windows(4).zip(kinds) {
                if let [Some(a), Some(b), Some(c), Some(d)] = *atoms {
                    found.push(Torsion { kind, residue, atoms: [a, b, c, d] });
                }
            }
        };
        match topology.residues[residue].kind {
            ResidueKind::Protein => {
                // CHARMM keeps its caps, CY and NT, inside the terminal residues.
                let (previous, next) = (before("C").or(own("CY")), after("N").or(own("NT")));
                along(&[previous, own("N"), own("CA"), own("C"), next, after("CA")], &[Phi, Psi, Omega]);
                along(&SIDE_CHAIN.map(|names| topology.find_any(residue, names)), &[1, 2, 3, 4].map(Chi));
            }
            ResidueKind::Nucleic => {
                let sugar = ["P", "O5'", "C5'", "C4'", "C3'", "O3'"].map(own);
                let path = [&[before("O3'")], &sugar[..], &[after("P"), after("O5'")]].concat();
                along(&path, &[Alpha, Beta, Gamma, Delta, Epsilon, Zeta]);
                let base = if own("N9").is_some() { ["N9", "C4"] } else { ["N1", "C2"] };
                along(&["O4'", "C1'", base[0], base[1]].map(own), &[Glycosidic]);
            }
            ResidueKind::Other => {}
        }
    }
    found
}

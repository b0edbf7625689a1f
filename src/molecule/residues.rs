//! Recognising amino acids, nucleotides and water, whatever a force field calls them.

use super::{Atom, Residue, ResidueKind, Topology};

/// Names matter only where the telling atoms are absent: caps, and Cα-only or coarse-grained models.
const AMINO_ACIDS: &str = "ALA ARG ASN ASP CYS GLN GLU GLY HIS ILE LEU LYS MET PHE PRO SER THR TRP TYR VAL \
    HSD HSE HSP HID HIE HIP HISA HISB HISD HISE HISH HIS1 HIS2 ASH ASPH ASPP GLH GLUH GLUP CYX CYM CYS2 CYSH \
    LYN LYSH LYSN LSN ARGN MSE SEC PYL HYP SEP TPO PTR AIB NLE ORN PCA UNK";
const CAPS: &str = "ACE NME NMA NHE NH2 NAC FOR CT3";
const NUCLEOTIDES: &str = "A C G U T DA DC DG DT DU RA RC RG RU ADE CYT GUA THY URA";
const WATERS: &str = "HOH WAT SOL H2O DOD TIP TIP2 TIP3 TIP4 TIP5 TP3 T3P T4P T5P SPC SPCE OPC SWM4 HO4 W PW";

fn listed(list: &str, name: &str) -> bool {
    list.split(' ').any(|known| known == name)
}

/// Older files write the prime of a sugar atom as a star.
pub fn is_named(atom: &Atom, name: &str) -> bool {
    atom.name == name || name.strip_suffix('\'').is_some_and(|stem| atom.name.strip_suffix('*') == Some(stem))
}

pub fn kind_of(name: &str, atoms: &[Atom]) -> ResidueKind {
    let has = |name: &str| atoms.iter().any(|atom| is_named(atom, name));
    let peptide = has("CA") && has("N") && has("C");
    let sugar = has("C1'") && has("C3'") && has("C4'") && has("O4'");
    // ATP, NAD, FAD and SAM hold a ribose too, but are ligands.
    let cofactor = sugar && (peptide || has("PA") || has("PB") || has("P1"));
    let terminal = name.strip_prefix(['N', 'C']).filter(|rest| rest.len() == 3).unwrap_or(name);
    let traced = (has("CA") || has("BB")) && (listed(AMINO_ACIDS, name) || listed(AMINO_ACIDS, terminal));
    if cofactor {
        ResidueKind::Other
    } else if peptide || traced || ((has("C") || has("N")) && listed(CAPS, name)) {
        ResidueKind::Protein
    } else if sugar
        || (["P", "C1'", "C3'", "C4'", "O5'", "BB2"].into_iter().any(has)
            && listed(NUCLEOTIDES, name.trim_end_matches(['3', '5'])))
    {
        ResidueKind::Nucleic
    } else {
        ResidueKind::Other
    }
}

impl Residue {
    pub fn is_polymer(&self) -> bool {
        self.kind != ResidueKind::Other
    }

    pub fn is_water(&self) -> bool {
        listed(WATERS, &self.name)
    }
}

impl Topology {
    /// The first of `names` that the residue has.
    pub fn find_any(&self, residue: usize, names: &[&str]) -> Option<usize> {
        let atoms = &self.residues[residue].atoms;
        names.iter().find_map(|name| atoms.clone().find(|&atom| is_named(&self.atoms[atom], name)))
    }

    /// One atom that stands for the residue's place.
    pub fn landmark(&self, residue: usize) -> usize {
        let names: &[&str] = match self.residues[residue].kind {
            ResidueKind::Protein => &["CA", "BB"],
            ResidueKind::Nucleic => &["N1", "C4'", "P"],
            ResidueKind::Other => &[],
        };
        self.find_any(residue, names).unwrap_or(self.residues[residue].atoms.start)
    }

    /// Whether the residue and the next one are joined by the backbone.
    pub fn continues(&self, residue: usize) -> bool {
        let this = &self.residues[residue];
        self.residues.get(residue + 1).is_some_and(|next| this.is_polymer() && next.strand == this.strand)
    }

    pub fn is_backbone(&self, atom: usize) -> bool {
        let names: &[&str] = match self.residue_of(atom).kind {
            ResidueKind::Protein => &["N", "CA", "C", "O", "BB"],
            ResidueKind::Nucleic => &["P", "O5'", "C5'", "C4'", "C3'", "O3'"],
            ResidueKind::Other => &[],
        };
        names.iter().any(|name| is_named(&self.atoms[atom], name))
    }
}

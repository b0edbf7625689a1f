//! The numbers that describe one residue's shape, under every labelling of its equivalent atoms.

use crate::analyses::domains::params::ResidueFeatures;
use crate::molecule::geometry::{norm, separation, widen};
use crate::molecule::{ResidueKind, Topology, dihedral, torsions};

/// Vectors are padded with zeros to a multiple of this.
pub const CHUNK: usize = 8;

/// Atoms whose names could as well be exchanged, all pairs at once.
struct Symmetry {
    /// Empty for any residue.
    residues: &'static [&'static str],
    pairs: &'static [[&'static str; 2]],
    /// Whether a turn about a bond exchanges them. If not, a torsion through one of them means one rotamer.
    is_planar: bool,
}

const SYMMETRIES: [Symmetry; 7] = [
    Symmetry { residues: &["ASP"], pairs: &[["OD1", "OD2"]], is_planar: true },
    Symmetry { residues: &["GLU"], pairs: &[["OE1", "OE2"]], is_planar: true },
    Symmetry { residues: &["PHE", "TYR"], pairs: &[["CD1", "CD2"], ["CE1", "CE2"]], is_planar: true },
    Symmetry { residues: &["ARG"], pairs: &[["NH1", "NH2"]], is_planar: true },
    Symmetry { residues: &["VAL"], pairs: &[["CG1", "CG2"]], is_planar: false },
    Symmetry { residues: &["LEU"], pairs: &[["CD1", "CD2"]], is_planar: false },
    Symmetry {
        residues: &[],
        pairs: &[["O", "OXT"], ["OC1", "OC2"], ["OT1", "OT2"], ["O1", "O2"]],
        is_planar: true,
    },
];

/// The exchanges of atoms that leave `residue` the same, each of which can be made without the others.
fn exchanges(topology: &Topology, residue: usize, only_planar: bool) -> Vec<Vec<[usize; 2]>> {
    let (name, kind) = (topology.residues[residue].name.to_uppercase(), topology.residues[residue].kind);
    // Amber calls a terminal aspartate NASP or CASP.
    let is_called = |known: &&str| name == *known || name.strip_prefix(['N', 'C']) == Some(known);
    let applies = |symmetry: &&Symmetry| {
        kind == ResidueKind::Protein
            && (symmetry.is_planar || !only_planar)
            && (symmetry.residues.is_empty() || symmetry.residues.iter().any(is_called))
    };
    let find = |&[a, b]: &[&str; 2]| Some([topology.find(residue, a)?, topology.find(residue, b)?]);
    let found =
        SYMMETRIES.iter().filter(applies).map(|symmetry| symmetry.pairs.iter().filter_map(find).collect());
    found.filter(|pairs: &Vec<_>| !pairs.is_empty()).collect()
}

/// The atoms of each distance (2) or torsion (4), for each labelling.
enum Measures {
    Distances(Vec<Vec<[usize; 2]>>),
    Torsions(Vec<Vec<[usize; 4]>>),
}

fn labellings<const N: usize>(
    measures: Vec<[usize; N]>,
    exchanges: &[Vec<[usize; 2]>],
) -> Vec<Vec<[usize; N]>> {
    let mut all = vec![measures];
    for pairs in exchanges {
        let twin =
            |atom: usize| pairs.iter().find(|pair| pair.contains(&atom)).map_or(atom, |[a, b]| a + b - atom);
        let relabelled: Vec<Vec<_>> =
            all.iter().map(|measures| measures.iter().map(|atoms| atoms.map(twin)).collect()).collect();
        if relabelled != all {
            all.extend(relabelled);
        }
    }
    all
}

/// Describes the residues of a selection.
pub struct Describer {
    /// `Distances` or `Dihedrals`.
    pub kind: ResidueFeatures,
    /// The residues that the selection touches, as indices into the topology.
    pub residues: Vec<usize>,
    /// The atoms to read, ascending: the heavy atoms of those residues, and the ends of their torsions.
    pub atoms: Vec<usize>,
    measures: Vec<Measures>,
}

impl Describer {
    pub fn new(topology: &Topology, selection: &[usize], wanted: ResidueFeatures) -> Self {
        let is_heavy = |&atom: &usize| {
            let atom = &topology.atoms[atom];
            let is_virtual = atom.element.is_empty() && atom.name.starts_with('M');
            atom.element != "H" && !is_virtual
        };
        let heavy: Vec<usize> = selection.iter().copied().filter(is_heavy).collect();
        let is_side_chain = |&atom: &usize| {
            let name = topology.atoms[atom].name.as_str();
            let is_near = ["CB", "OXT", "OC1", "OC2", "OT1", "OT2", "O1", "O2", "CH3"].contains(&name);
            !topology.is_backbone(atom) && !is_near
        };
        let kind = match wanted {
            ResidueFeatures::Auto if heavy.iter().any(is_side_chain) => ResidueFeatures::Distances,
            ResidueFeatures::Auto => ResidueFeatures::Dihedrals,
            chosen => chosen,
        };
        let residues = topology.residues_of(selection);
        let measures_of = |&residue: &usize| {
            let exchanges = exchanges(topology, residue, kind == ResidueFeatures::Dihedrals);
            if kind == ResidueFeatures::Dihedrals {
                let atoms = torsions(topology, &[residue]).iter().map(|torsion| torsion.atoms).collect();
                return Measures::Torsions(labellings(atoms, &exchanges));
            }
            let own: Vec<usize> = topology.residues[residue]
                .atoms
                .clone()
                .filter(|atom| heavy.binary_search(atom).is_ok())
                .collect();
            let pairs =
                own.iter().enumerate().flat_map(|(place, &a)| own[..place].iter().map(move |&b| [a, b]));
            Measures::Distances(labellings(pairs.collect(), &exchanges))
        };
        let mut measures: Vec<Measures> = residues.iter().map(measures_of).collect();

        let mut atoms: Vec<usize> = residues
            .iter()
            .flat_map(|&residue| topology.residues[residue].atoms.clone())
            .filter(is_heavy)
            .collect();
        measures.iter_mut().for_each(|measures| measures.for_each_atom(|atom| atoms.push(*atom)));
        atoms.sort_unstable();
        atoms.dedup();
        for measures in &mut measures {
            measures.for_each_atom(|atom| *atom = atoms.partition_point(|other| other < atom));
        }
        Self { kind, residues, atoms, measures }
    }

    /// The length of one labelling's vector, for the residue at this place in [`Self::residues`]. It may be 0.
    pub fn width(&self, place: usize) -> usize {
        match &self.measures[place] {
            Measures::Distances(labellings) => labellings[0].len(),
            Measures::Torsions(labellings) => 2 * labellings[0].len(),
        }
        .next_multiple_of(CHUNK)
    }

    /// The length of all labellings' vectors together.
    pub fn size(&self, place: usize) -> usize {
        self.width(place)
            * match &self.measures[place] {
                Measures::Distances(labellings) => labellings.len(),
                Measures::Torsions(labellings) => labellings.len(),
            }
    }

    /// Appends the vector of each labelling. They are sorted, so that no trace of the file's labels is left.
    pub fn describe(&self, place: usize, positions: &[[f32; 3]], values: &mut Vec<f32>) {
        let distance = |&[a, b]: &[usize; 2]| norm(separation(positions[a], positions[b])) as f32;
        let on_circle = |atoms: &[usize; 4]| {
            let (sine, cosine) = dihedral(atoms.map(|atom| widen(positions[atom]))).sin_cos();
            [cosine as f32, sine as f32]
        };
        let mut vectors: Vec<Vec<f32>> = match &self.measures[place] {
            Measures::Distances(labellings) => {
                labellings.iter().map(|pairs| pairs.iter().map(distance).collect()).collect()
            }
            Measures::Torsions(labellings) => {
                labellings.iter().map(|all| all.iter().flat_map(on_circle).collect()).collect()
            }
        };
        vectors
            .sort_by(|a, b| a.iter().map(|value| value.to_bits()).cmp(b.iter().map(|value| value.to_bits())));
        for vector in vectors {
            let end = values.len() + self.width(place);
            values.extend(vector);
            values.resize(end, 0.0);
        }
    }
}

impl Measures {
    fn for_each_atom(&mut self, visit: impl FnMut(&mut usize)) {
        match self {
            Self::Distances(labellings) => labellings.iter_mut().flatten().flatten().for_each(visit),
            Self::Torsions(labellings) => labellings.iter_mut().flatten().flatten().for_each(visit),
        }
    }
}

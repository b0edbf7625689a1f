//! The numbers that describe one residue's shape, under every labelling of its equivalent atoms.

use std::ops::Range;

use crate::analyses::domains::params::ResidueFeatures;
use crate::error::{Result, bad_input};
use crate::molecule::{ResidueKind, Topology, torsions};
use crate::series::{Dihedral, Features, Series, lower_triangle};
use crate::units::listed;

/// About the values in a block of frames.
const BLOCK_VALUES: usize = 1 << 17;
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

/// The atoms of each distance or torsion, for each labelling.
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

pub fn is_heavy(topology: &Topology, atom: usize) -> bool {
    let atom = &topology.atoms[atom];
    let is_virtual = atom.element.is_empty() && atom.name.starts_with('M');
    atom.element != "H" && !is_virtual
}

fn is_side_chain(topology: &Topology, atom: usize) -> bool {
    let near = ["CB", "OXT", "OC1", "OC2", "OT1", "OT2", "O1", "O2", "CH3"];
    !topology.is_backbone(atom) && !near.contains(&topology.atoms[atom].name.as_str())
}

/// The columns that tell the states of the selected residues. Each column of a table counts as a residue.
pub struct Descriptors {
    /// By residue and labelling. Its blocks are whole words of spins.
    pub features: Series,
    /// `Auto` only for a table.
    pub kind: ResidueFeatures,
    pub selection: Option<Vec<usize>>,
    /// Those that the selection touches, as indices into the topology; or the table's columns.
    pub residues: Vec<usize>,
    pub labels: Vec<String>,
    /// For each residue of atoms, the columns of each labelling. They may be empty.
    vectors: Vec<Vec<Range<usize>>>,
}

fn block_frames(features: &Series) -> usize {
    BLOCK_VALUES.div_ceil(features.width()).next_multiple_of(64)
}

impl Descriptors {
    pub fn new(series: &Series, wanted: ResidueFeatures) -> Result<Self> {
        if series.is_table() {
            let (residues, labels) = ((0..series.width()).collect(), series.names().into());
            let (features, kind) = (series.in_blocks_of(block_frames(series)), ResidueFeatures::Auto);
            return Ok(Self { features, kind, selection: None, residues, labels, vectors: Vec::new() });
        }
        let (topology, selection) = (series.require_topology()?, series.select("protein or nucleic")?);
        let heavy: Vec<usize> = selection.iter().copied().filter(|&atom| is_heavy(topology, atom)).collect();
        let has_side_chains = heavy.iter().any(|&atom| is_side_chain(topology, atom));
        let kind = match wanted {
            ResidueFeatures::Auto if has_side_chains => ResidueFeatures::Distances,
            ResidueFeatures::Auto => ResidueFeatures::Dihedrals,
            chosen => chosen,
        };
        let residues = topology.residues_of(&selection);
        let (mut pairs, mut dihedrals, mut vectors, mut end) = (Vec::new(), Vec::new(), Vec::new(), 0);
        for &residue in &residues {
            let exchanges = exchanges(topology, residue, kind == ResidueFeatures::Dihedrals);
            let (count, width) = if kind == ResidueFeatures::Dihedrals {
                let own = torsions(topology, &[residue]).iter().map(|torsion| torsion.atoms).collect();
                let all = labellings(own, &exchanges);
                for atoms in all.concat() {
                    dihedrals.push(Dihedral {
                        name: topology.atom_labels(&atoms).join(" - "),
                        atoms,
                        residue,
                    });
                }
                (all.len(), 2 * all[0].len())
            } else {
                let atoms = topology.residues[residue].atoms.clone();
                let own: Vec<usize> = atoms.filter(|atom| heavy.binary_search(atom).is_ok()).collect();
                let own = lower_triangle(own.len()).map(|(i, j)| [own[i], own[j]]).collect();
                let all = labellings(own, &exchanges);
                pairs.extend(all.concat());
                (all.len(), all[0].len())
            };
            vectors.push((0..count).map(|place| end + place * width..end + (place + 1) * width).collect());
            end += count * width;
        }
        if end == 0 {
            return Err(bad_input!(
                "no selected residue has a shape to take two states from: distances need two selected heavy atoms \
                 in a residue, and dihedrals need the backbone's N, CA and C in the files. Select whole residues"
            ));
        }
        let measures = if pairs.is_empty() { Features::Torsions(dihedrals) } else { Features::Pairs(pairs) };
        let features = series.derive(measures)?.embedded();
        let features = features.in_blocks_of(block_frames(&features));
        let labels = residues.iter().map(|&residue| topology.residue_label(residue)).collect();
        Ok(Self { features, kind, selection: Some(selection), residues, labels, vectors })
    }

    /// The same descriptors of another series.
    pub fn of_other(&self, series: &Series) -> Result<Self> {
        let other = Self::new(series, self.kind)?;
        if (other.kind, &other.labels, other.features.names())
            == (self.kind, &self.labels, self.features.names())
        {
            return Ok(other);
        }
        Err(bad_input!(
            "the model was fitted on {}, and this series has {}. Give it the same columns, or select the same \
             atoms of the same residues",
            listed(&self.labels),
            listed(&other.labels)
        ))
    }

    /// `None` for a table.
    pub fn topology(&self) -> Option<&Topology> {
        self.selection.as_ref().and(self.features.topology())
    }

    /// Each thread's rows, before and after they are embedded.
    pub fn block_bytes(&self) -> usize {
        let values = block_frames(&self.features) * self.features.width();
        2 * rayon::current_num_threads() * values * size_of::<f64>()
    }

    /// The labellings of the residue at this place in [`Self::residues`], and the length of each one's vector.
    pub fn shape(&self, place: usize) -> (usize, usize) {
        self.vectors.get(place).map_or((0, 0), |own| (own.len(), own[0].len().next_multiple_of(CHUNK)))
    }

    /// Appends the vector of each labelling. They are sorted, so that no trace of the file's labels is left.
    pub fn describe(&self, place: usize, row: &[f64], values: &mut Vec<f32>) {
        let vector = |own: &Range<usize>| row[own.clone()].iter().map(|&value| value as f32);
        let mut vectors: Vec<_> = self.vectors[place].iter().map(vector).collect();
        vectors.sort_by(|a, b| a.clone().map(f32::to_bits).cmp(b.clone().map(f32::to_bits)));
        for vector in vectors {
            values.extend(vector);
            values.resize(values.len().next_multiple_of(CHUNK), 0.0);
        }
    }
}

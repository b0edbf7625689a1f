//! Classes along the sequence.

use ndarray::Array2;

use super::{Axis, HeatMap, Plot, Scale};
use crate::molecule::{Residue, ResidueKind, Topology};

const AMINO_ACIDS: &str = "A:ALA R:ARG N:ASN D:ASP,ASH C:CYS,CYX,CYM Q:GLN E:GLU,GLH G:GLY \
    H:HIS,HID,HIE,HIP,HSD,HSE,HSP I:ILE L:LEU K:LYS,LYN M:MET,MSE F:PHE P:PRO S:SER T:THR W:TRP Y:TYR V:VAL";

fn letter(residue: &Residue) -> String {
    let letter = match residue.kind {
        ResidueKind::Nucleic => residue.name.trim_start_matches(['D', 'R']).chars().next(),
        _ => (AMINO_ACIDS.split(' ').find(|entry| entry[2..].split(',').any(|name| name == residue.name)))
            .and_then(|entry| entry.chars().next()),
    };
    letter.unwrap_or('·').into()
}

impl Plot {
    /// A strip for each of `rows`, which are a name and the class of each position on `x`.
    /// `classes` are the names in the legend.
    pub fn strips(x: Axis, rows: &[(String, Vec<Option<usize>>)], classes: &[String]) -> Self {
        Self::lettered_strips(x, rows, classes, &[])
    }

    /// [`Plot::strips`] along `residues`, which are indices into the topology, with their one-letter codes.
    pub fn sequence(
        topology: &Topology,
        residues: &[usize],
        rows: &[(String, Vec<Option<usize>>)],
        classes: &[String],
    ) -> Self {
        let letters: Vec<String> =
            residues.iter().map(|&residue| letter(&topology.residues[residue])).collect();
        Self::lettered_strips(Axis::residues(topology, residues.iter().copied()), rows, classes, &letters)
    }

    fn lettered_strips(
        x: Axis,
        rows: &[(String, Vec<Option<usize>>)],
        classes: &[String],
        letters: &[String],
    ) -> Self {
        let columns = rows.iter().map(|(_, row)| row.len()).max().unwrap_or(0);
        let class = |(row, column): (usize, usize)| rows[row].1.get(column).copied().flatten();
        let values = Array2::from_shape_fn((rows.len(), columns), |cell| {
            class(cell).map_or(f64::NAN, |class| class as f64)
        });
        let map = HeatMap::new(values, Scale::classes(classes));
        let map = map.texts(|_, column, _| letters.get(column).cloned().unwrap_or_default());
        let y = Axis::names("", rows.iter().map(|(name, _)| name)).reversed();
        Self::new(x, y).heat_map(map).height((28.0 * rows.len().max(1) as f64).min(420.0))
    }
}

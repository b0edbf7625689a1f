//! Structures as PDB, with a value for each atom in the B-factor column.

use crate::molecule::Topology;
use crate::report::markup::put;

/// What fits a column of `width` letters.
fn field(text: &str, width: usize) -> String {
    text.chars().map(|letter| if letter.is_ascii_graphic() { letter } else { '_' }).take(width).collect()
}

/// In exactly `width` letters: decimals give way to digits, and what still does not fit is capped.
fn number(value: f64, width: usize, decimals: usize) -> String {
    let limit = 10f64.powi(width as i32 - 1) - 1.0;
    let value = if value.is_nan() { 0.0 } else { value.clamp(-limit, limit) };
    (0..=decimals)
        .rev()
        .map(|decimals| format!("{value:width$.decimals$}"))
        .find(|text| text.len() == width)
        .unwrap_or_default()
}

/// Of the B-factor column. Small values get one more than is usual.
pub fn decimals(values: &[f64]) -> usize {
    if values.iter().any(|value| value.abs() >= 9.99) { 2 } else { 3 }
}

pub fn text(topology: &Topology, models: &[Vec<[f32; 3]>], values: &[f64]) -> String {
    let decimals = decimals(values);
    let mut text = String::new();
    for (model, positions) in models.iter().enumerate() {
        put!(text, "MODEL     {:4}\n", model + 1);
        for (index, (atom, position)) in topology.atoms.iter().zip(positions).enumerate() {
            let residue = topology.residue_of(index);
            let record = if residue.is_polymer() { "ATOM" } else { "HETATM" };
            let name = field(&atom.name, 4);
            let name = if name.len() < 4 && atom.element.len() < 2 { format!(" {name}") } else { name };
            let residue_number =
                if residue.number < -999 { residue.number % 1000 } else { residue.number % 10_000 };
            put!(
                text,
                "{record:6}{:5} {name:4} {:4}{:1}{residue_number:4}{:1}   {}  1.00{}      {:4}{:>2}\n",
                (index + 1) % 100_000,
                format!("{:>3}", field(&residue.name, 4)),
                field(&residue.chain, 1),
                field(&residue.insertion, 1),
                position.map(|coordinate| number(coordinate.into(), 8, 3)).concat(),
                number(values.get(index).copied().unwrap_or(0.0), 6, decimals),
                field(&residue.segment, 4),
                field(&atom.element.to_uppercase(), 2),
            );
            let next = topology.atoms.get(index + 1).map(|next| &topology.residues[next.residue]);
            if residue.is_polymer() && next.is_none_or(|next| next.strand != residue.strand) {
                text.push_str("TER\n");
            }
        }
        text.push_str("ENDMDL\n");
    }
    text + "END\n"
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::molecule::{Atom, Residue, ResidueKind};

    #[test]
    fn columns_hold_whatever_the_names_and_numbers() {
        let topology = |name: &str, number| Topology {
            atoms: vec![Atom { name: "CA".into(), element: "C".into(), ..Atom::default() }],
            residues: vec![Residue {
                name: name.into(),
                number,
                kind: ResidueKind::Protein,
                ..Residue::default()
            }],
            bonds: Vec::new(),
        };
        let line = |topology, x, value| {
            text(&topology, &[vec![[x, 2.0, -3.5]]], &[value]).lines().nth(1).unwrap().to_string()
        };
        assert_eq!(
            line(topology("ALA", 23), 1.0, 0.125),
            "ATOM      1  CA  ALA    23       1.000   2.000  -3.500  1.00 0.125           C"
        );
        assert_eq!(
            line(topology("\n<é script>", 123_456), -12_345.678, 1e9),
            "ATOM      1  CA  _<__ 3456    -12345.7   2.000  -3.500  1.00 99999           C"
        );
    }
}

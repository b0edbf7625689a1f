use rand::RngExt;

use super::geometry::{add, moved, norm, separation};
use super::*;
use crate::numerics::random::stream;

/// Residues of the given names and atoms, numbered from 1, along a line with 1.4 Å between atoms.
/// `|` leaves a gap.
fn build(residues: &[(&str, &str)]) -> (Topology, Vec<[f32; 3]>) {
    let (mut draft, mut positions, mut x) = (Draft::default(), Vec::new(), 0.0);
    for (residue_number, &(residue_name, names)) in (1..).zip(residues) {
        for name in names.split(' ') {
            x += if name == "|" { 4.0 } else { 1.4 };
            if name != "|" {
                draft.push(AtomRecord { name, residue_name, residue_number, ..AtomRecord::default() });
                positions.push([x, 0.0, 0.0]);
            }
        }
    }
    (draft.finish_with_guessed_bonds(&positions, None), positions)
}

fn mixture() -> Topology {
    let sugar = "| O5' C5' C4' O4' C1' C3' O3'";
    #[rustfmt::skip]
    let residues = [
        ("ACE", "CH3 C"), ("HSD", "N CA C"), ("XYZ", "N CA C"), ("CYX", "| N CA C"), ("NME", "N C"),
        ("DA5", sugar), ("CA", "| CA"), ("SOL", "| OW MW"), ("ATP", &format!("{sugar} PA")),
    ];
    build(&residues).0
}

#[test]
fn residues_are_known_by_their_atoms() {
    use ResidueKind::*;
    let topology = mixture();
    let kinds: Vec<_> = topology.residues.iter().map(|residue| (residue.kind, residue.strand)).collect();
    let expected = [Protein, Protein, Protein, Protein, Protein, Nucleic, Other, Other, Other];
    assert_eq!(kinds, expected.into_iter().zip([0, 0, 0, 1, 1, 2, 3, 4, 5]).collect::<Vec<_>>());
    assert_eq!([3, 20, 22].map(|atom| topology.atoms[atom].element.as_str()), ["C", "Ca", ""]);
    assert_eq!(topology.describe_residues(&[4, 0, 1, 3, 1]), "A:1-2, B:4-5");
    assert_eq!(topology.subset(&[9, 3]).atom_labels(&[0, 1]), ["B:CYX4:CA", "A:HSD2:CA"]);
}

#[test]
fn selections_choose_what_they_say() {
    let topology = mixture();
    let cases: [(&str, &[usize]); 14] = [
        ("name CA", &[3, 6, 9, 20]),
        ("protein and name CA", &[3, 6, 9]),
        ("backbone and resid 2", &[2, 3, 4]),
        ("nucleic and name O?' and not name O4*", &[13, 19]),
        ("resid 1 or resid 2 and name N", &[0, 1, 2]),
        ("(resid 1 or resid 2)and(name N)", &[2]),
        ("not not resname C? HS*  and element c CA", &[3, 4, 20]),
        ("resid -5-1", &[0, 1]),
        ("index 0:1 3 to 4, 7-8", &[0, 1, 3, 4, 7, 8]),
        ("bynum 1 or resindex 6", &[0, 20]),
        ("chain B AND name 'N'", &[8, 11]),
        ("name \"C1'\" and nucleic", &[17]),
        ("water and heavy", &[21]),
        ("segid X", &[]),
    ];
    for (text, expected) in cases {
        assert_eq!(select(&topology, text).unwrap(), expected, "{text}");
    }
}

#[test]
fn a_mistake_in_a_selection_is_pointed_at() {
    #[rustfmt::skip]
    let cases = [
        ("protien", 1, "Did you mean `protein`?"), ("name CA and", 12, "expected a keyword"),
        ("name CA resid 4", 9, "`and` or `or`"), ("all and (name CA", 9, "never closed"), ("all)", 4, "never opened"),
        ("resid 3 x", 9, "whole number"), ("resid 9-3", 7, "backwards"), ("name and all", 6, "needs a value"),
        ("name é 'CA", 8, "never closed"), ("", 1, "expected a keyword"), (&"(".repeat(9999), 102, "too deeply"),
    ];
    for (text, column, words) in cases {
        let message = select(&mixture(), text).unwrap_err().to_string();
        assert!(message.contains(&format!("column {column}:")) && message.contains(words), "{message}");
        assert_eq!(message.lines().last().unwrap().find('^'), Some(3 + column));
    }
}

#[test]
fn torsions_stop_at_a_break_and_have_the_iupac_sign() {
    let topology = mixture();
    let found = torsions(&topology, &[0, 1, 2, 3, 4]);
    let names: Vec<_> = found.iter().map(|torsion| format!("{} {}", torsion.residue, torsion.kind)).collect();
    assert_eq!(names, ["1 phi", "1 psi", "1 omega", "2 phi", "3 psi"]);
    assert_eq!(found[0].atoms, [1, 2, 3, 4]);
    // Seen along the axis, the far bond lies a quarter turn clockwise.
    let quarter = dihedral([[1.0, 0.0, 0.0], [0.0; 3], [0.0, 0.0, 1.0], [0.0, 1.0, 1.0]]);
    assert!((quarter - std::f64::consts::FRAC_PI_2).abs() < 1e-12);
}

#[test]
fn the_minimum_image_equals_brute_force_in_skewed_cells() {
    let mut random = stream(0, "cells", &[]);
    let mut rounding_missed = 0;
    for _ in 0..400 {
        let lengths = [(); 3].map(|()| random.random_range(10.0..40.0));
        let Some(cell) =
            Cell::from_lengths_and_angles(lengths, [(); 3].map(|()| random.random_range(25.0..155.0)))
        else {
            continue;
        };
        let apart = [(); 3].map(|()| random.random_range(-200.0..200.0));
        let rounded = add(apart, cell.translation(cell.fractions(apart).map(|fraction| -fraction.round())));
        let images =
            (0..21 * 21 * 21).map(|at| [at / 441, at / 21 % 21, at % 21].map(|digit| f64::from(digit - 10)));
        let least = images.map(|image| norm(add(rounded, cell.translation(image)))).fold(f64::MAX, f64::min);
        assert!((cell.lattice().distance(apart) - least).abs() < 1e-9, "{cell:?}");
        assert!(
            cell.fractions(cell.lattice().shift(apart))
                .iter()
                .all(|cells| (cells - cells.round()).abs() < 1e-6)
        );
        rounding_missed += usize::from(norm(rounded) > least + 1e-6);
    }
    assert!(rounding_missed > 50);
}

/// Two chains that meet end to end, each longer than half the cell, so the nearest centre is the wrong one.
/// A ligand lies at the far end, and then a water.
fn complex() -> (Topology, Vec<[f32; 3]>, Cell) {
    let chain = |first| [("GLY", first)].into_iter().chain([("GLY", "N CA C"); 11]);
    let residues: Vec<_> =
        chain("N CA C").chain(chain("| N CA C")).chain([("LIG", "| C1 C2"), ("SOL", "| OW MW")]).collect();
    let (topology, positions) = build(&residues);
    (topology, positions, Cell::new([[150.0, 0.0, 0.0], [50.0, 20.0, 0.0], [20.0, 10.0, 25.0]]).unwrap())
}

#[test]
fn a_scattered_complex_is_put_together_whatever_is_selected() {
    let (topology, whole, cell) = complex();
    let mut random = stream(0, "images", &[]);
    let mut scatter = || -> Vec<_> {
        let mut image = || [(); 3].map(|()| f64::from(random.random_range(-2..3)));
        whole.iter().map(|&position| moved(position, cell.translation(image()))).collect()
    };
    for text in ["not water", "name CA", "index 70 3", "index 40 or resname LIG", "water"] {
        let atoms = select(&topology, text).unwrap();
        let repair = Repair::plan(&topology, &atoms, || Ok::<_, ()>((scatter(), Some(cell)))).unwrap();
        let mut positions = scatter();
        repair.apply(&mut positions[..repair.atoms_needed()], &cell);
        let offset = separation(whole[atoms[0]], positions[atoms[0]]);
        let is_in_place =
            |&atom: &usize| norm(separation(moved(whole[atom], offset), positions[atom])) < 1e-3;
        assert!(atoms.iter().all(is_in_place), "{text}");
    }
}

#[test]
fn what_is_whole_is_not_moved() {
    let (topology, whole, cell) = complex();
    let atoms: Vec<_> = (0..whole.len()).collect();
    let mut positions = whole.clone();
    Repair::plan(&topology, &atoms, || Ok::<_, ()>((whole.clone(), Some(cell))))
        .unwrap()
        .apply(&mut positions, &cell);
    assert_eq!(positions, whole);
}

use super::{assert_refused, structure, trajectory};
use crate::formats::samples::{self, PRMTOP, PSF, walk};
use crate::molecule::{ResidueKind, Topology};

fn topology(name: &str, bytes: impl AsRef<[u8]>) -> Topology {
    structure(name, bytes).unwrap().topology
}

fn labels(topology: &Topology) -> Vec<String> {
    topology.residues.iter().map(|residue| residue.label()).collect()
}

fn elements(topology: &Topology) -> Vec<&str> {
    topology.atoms.iter().map(|atom| atom.element.as_str()).collect()
}

/// Each entry is columns 13 to 27 of an atom's line.
fn pdb(entries: &[&str]) -> String {
    let line = |(at, entry): (usize, &&str)| {
        format!("ATOM  ***** {entry:15}   {:8.3}   0.000   0.000\n", 9.0 * at as f32)
    };
    entries.iter().enumerate().map(line).collect()
}

#[test]
fn the_first_alternate_location_is_kept_and_insertion_codes_start_residues() {
    let text =
        pdb(&[" CA ASER A  52 ", " CA BSER A  52 ", " OG BSER A  52 ", " CA BPRO A  52A", " CB CTHR A  52A"]);
    let topology = topology("a.pdb", &text);
    assert_eq!(topology.atom_labels(&[0, 1, 2]), ["SER52:CA", "SER52:OG", "PRO52A:CA"]);
    let kept: Vec<_> =
        trajectory("a.pdb", text).unwrap().1[0].positions.iter().map(|position| position[0]).collect();
    assert_eq!(kept, [0.0, 18.0, 27.0]);
}

#[test]
fn residue_numbers_go_on_when_their_column_overflows() {
    for [next, after] in
        [["   0 ", "   1 "], ["10000", "10001"], ["A000 ", "A001 "], ["2710 ", "2711 "], ["**** ", "**** "]]
    {
        let lines =
            ["9999 ", next, after].map(|number| [" OW ", " HW1"].map(|name| format!("{name} SOL  {number}")));
        let text = pdb(&lines.iter().flatten().map(String::as_str).collect::<Vec<_>>());
        assert_eq!(labels(&topology("a.pdb", text)), ["SOL9999", "SOL10000", "SOL10001"], "{next}");
    }
    let openmm: Vec<_> = (0xA000..0xA012).map(|number| format!(" OW  SOL  {number:X}")).collect();
    let text =
        pdb(&[" OW  SOL  9999"].into_iter().chain(openmm.iter().map(String::as_str)).collect::<Vec<_>>());
    assert_eq!(labels(&topology("a.pdb", text))[18], "SOL10017");
    let gro = "\n2\n99999SOL     OW99999   0.100   0.200   0.300\n    0SOL     OW    0   1.100   0.200   0.300\n2 2 2\n";
    assert_eq!(labels(&topology("a.gro", gro)), ["SOL99999", "SOL100000"]);
}

#[test]
fn psf_and_prmtop_give_bonds_and_elements_despite_repartitioned_masses() {
    let psf = topology("a.psf", PSF);
    assert_eq!(
        (labels(&psf), elements(&psf)),
        (vec!["HSD52A".into(), "CAL1".into()], vec!["N", "C", "C", "Ca"])
    );
    assert_eq!((psf.residues[0].segment.as_str(), psf.atoms[0].mass), ("PROA", 11.991));
    let prmtop = structure("a.top", PRMTOP).unwrap();
    assert_eq!(
        (elements(&prmtop.topology), prmtop.hints.angles),
        (vec!["H", "C", "C", "Cl"], [109.471219; 3])
    );
    for topology in [psf, prmtop.topology] {
        assert_eq!(topology.bonds, [[0, 1], [1, 2]]);
        assert_eq!(
            [0, 1].map(|residue| topology.residues[residue].kind),
            [ResidueKind::Protein, ResidueKind::Other]
        );
    }
}

#[test]
fn a_tpr_repeats_its_molecules_and_numbers_them_on() {
    let frame = &walk(1, 4)[0];
    let topology = topology("a.tpr", samples::tpr(frame));
    assert_eq!(
        (labels(&topology), elements(&topology)),
        (vec!["CMO1".into(), "CMO2".into()], vec!["C", "O", "C", "O"])
    );
    assert_eq!(topology.bonds, [[0, 1], [2, 3]]);
    assert_eq!(&trajectory("a.tpr", samples::tpr(frame)).unwrap().1[0].positions, frame);
}

#[test]
fn mmcif_has_quotes_text_fields_and_alternates() {
    let topology = topology("a.cif", samples::mmcif(&walk(2, 2)));
    assert_eq!(topology.atom_labels(&[0, 1]), ["DA1:C1'", "DA2:C1'"]);
    assert_eq!((topology.atoms.len(), topology.residues[0].kind), (2, ResidueKind::Nucleic));
}

#[test]
fn damaged_topologies_name_the_place() {
    let gro = samples::gro(&walk(1, 4));
    assert_refused(structure("a.gro", gro.replacen("\n4\n", "\n40\n", 1)), "cut off: it promises 40 atoms");
    assert_refused(structure("a.gro", gro.replacen("\n4\n", "\n3\n", 1)), "line 6");
    assert_refused(structure("a.pdb", samples::pdb(&walk(1, 4)).replace("   2.500", "********")), "line 4");
    assert_refused(structure("a.psf", PSF.replace("3         2\n", "3         9\n")), "atom 9");
    assert_refused(structure("a.psf", PSF.replace("4 !NATOM", "3 !NATOM")), "line 10");
    assert_refused(structure("a.parm7", PRMTOP.split("%FLAG BONDS").next().unwrap()), "cut off");
    assert_refused(structure("a.parm7", PRMTOP.replace("3.545", "3,545")), "line 12");
    assert_refused(structure("a.tpr", &samples::tpr(&walk(1, 4)[0])[..300]), "gmx editconf");
    assert_refused(structure("a.xtc", samples::xtc_frames(1).concat()), "-f");
}

//! Damaged files may be refused or accepted, but no reader may panic, or hold more than the file's size allows.

use std::path::Path;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::{decode_all, trajectories};
use crate::formats::samples::{self, Dcd, walk};
use crate::formats::{Format, InputFile, Table};
use crate::molecule::{Repair, torsions};
use crate::numerics::random::{Stream, stream};

const HOSTILE: [&[u8]; 14] = [
    b"\x7f\xff\xff\xff",
    b"\xff\xff\xff\x7f",
    b"\xff\xff\xff\xff",
    b"\x80\0\0\0",
    b"\0\0\0\0",
    b"\0\xff\xff\xff",
    b"\x7f\xff\xff\xff\xff\xff\xff\xff",
    b"9223372036854775807",
    b"99999999",
    b"1.e38",
    b"nan",
    b"-",
    b"\n",
    "é".as_bytes(),
];

fn mutate(original: &[u8], random: &mut Stream) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..random.random_range(1..4) {
        // Headers are where the sizes are, so half of all changes fall near the start.
        let reach = if random.random() { bytes.len().min(256) } else { bytes.len() };
        let (at, word) = (random.random_range(0..=reach), HOSTILE.choose(random).unwrap().iter().copied());
        let span = |start: usize, len: usize| start..(start + len).min(bytes.len());
        let (range, new): (_, Vec<u8>) = match random.random_range(0..12) {
            0 => (span(at, bytes.len()), Vec::new()),
            1 => (span(at, random.random_range(1..40)), Vec::new()),
            2 => (span(at, 0), word.collect()),
            3..6 => (span(at, 1), vec![random.random()]),
            6..8 => (span(at, 1), vec![random.random_range(b'0'..=b'9')]),
            _ => (span(at & !3, word.len()), word.collect()),
        };
        bytes.splice(range, new);
    }
    bytes
}

/// Reads the file in every way. Returns whether any way accepted it.
fn exercise(name: &str, path: &Path) -> bool {
    let Ok(mut reader) = InputFile::new(path).open() else { return false };
    // XTC is the densest format, at no fewer than two bits an atom.
    let most_items = 8 * reader.size() as usize + 64;
    let frames = decode_all(name, &mut reader).map(|(_, frames)| frames).unwrap_or_default();
    assert!(
        frames.iter().map(|frame| frame.positions.capacity() + frame.forces.capacity()).sum::<usize>()
            <= most_items
    );
    let structure = Format::of(Path::new(name), &mut reader).and_then(|format| format.structure(&mut reader));
    if let Ok(topology) = structure.as_ref().map(|structure| &structure.topology) {
        assert!(topology.atoms.capacity() + topology.bonds.capacity() <= most_items);
        let atoms: Vec<_> = (0..topology.atoms.len()).collect();
        torsions(topology, &topology.residues_of(&atoms));
        if let Some((frame, cell)) = frames.first().and_then(|frame| Some((frame, frame.cell?))) {
            let repair =
                Repair::plan(topology, &atoms, || Ok::<_, ()>((frame.positions.clone(), frame.cell)));
            repair.unwrap().apply(&mut frame.positions.clone(), &cell);
        }
    }
    let table = Table::read(Path::new(name), &mut reader).and_then(|table| {
        let mut values = Vec::new();
        (0..table.rows()).try_for_each(|row| table.read_row(&mut reader, row, &mut values))?;
        assert!(values.len() == table.rows() * table.names.len() && values.len() <= most_items);
        assert!(values.iter().all(|value| value.is_finite()));
        Ok(())
    });
    !frames.is_empty() || structure.is_ok() || table.is_ok()
}

fn survive(name: &str, original: &[u8], rounds: usize) {
    let file = tempfile::NamedTempFile::new().unwrap();
    for round in 0..rounds {
        let bytes =
            if round == 0 { original.to_vec() } else { mutate(original, &mut stream(0, name, &[round])) };
        std::fs::write(&file, bytes).unwrap();
        let outcome = std::panic::catch_unwind(|| exercise(name, file.path()));
        let accepted = outcome.unwrap_or_else(|_| panic!("{name}, round {round}"));
        assert!(accepted || round > 0, "{name} is refused even when intact");
    }
}

#[test]
fn damaged_samples_never_panic() {
    let mut files = trajectories::files();
    files.extend([
        ("a.xtc", samples::xtc_frames(2).concat()),
        ("fixed.dcd", Dcd { fixed: 2, ..Dcd::default() }.write(&walk(3, 4))),
        ("a.tpr", samples::tpr(&walk(1, 4)[0])),
        ("a.psf", samples::PSF.into()),
        ("a.prmtop", samples::PRMTOP.into()),
        ("c.npy", samples::npy("False")),
        ("f.npy", samples::npy("True")),
        ("a.csv", "time,\"a, b\",c\n0,1.5,2\n1,2.5,3\n2,3.5,4\n".into()),
        ("a.xvg", "@ xaxis label \"Time (ns)\"\n@ s0 legend \"a\"\n0 1.5\n1 2.5\n&\n".into()),
        ("COLVAR", "#! FIELDS time a\n0 1.5\n#! FIELDS time a\n1 2.5\n".into()),
    ]);
    files.iter().for_each(|(name, bytes)| survive(name, bytes, 600));
}

/// A file's name and its bytes.
type Named = (String, Vec<u8>);

fn files_under(folder: &Path, pattern: &str) -> impl Iterator<Item = Named> + use<> {
    let pattern = format!("{}/{pattern}", glob::Pattern::escape(&folder.to_string_lossy()));
    let paths = glob::glob(&pattern).unwrap().map(Result::unwrap);
    paths.map(|path| (path.file_name().unwrap().to_string_lossy().into(), std::fs::read(&path).unwrap()))
}

/// Small files get more rounds, as these cost little.
fn all_survive(files: impl IntoIterator<Item = Named>) {
    let mut files = files.into_iter().peekable();
    assert!(files.peek().is_some(), "there are no files to damage");
    files.for_each(|(name, bytes)| survive(&name, &bytes, (2_000_000 / bytes.len()).min(200)));
}

/// Unlike the samples, these were written by other programs: the bundled ones, and the public ones if given.
#[test]
fn damaged_real_files_never_panic() {
    let bundled = files_under(&Path::new(env!("CARGO_MANIFEST_DIR")).join("jobs/data"), "*");
    let mut files: Vec<_> = bundled.filter(|(name, _)| name != "README.md").collect();
    // The start of a trajectory reads as a run that was cut off.
    files.iter_mut().filter(|(name, _)| !name.ends_with(".pdb")).for_each(|(_, bytes)| bytes.truncate(8000));
    all_survive(files.iter().map(|(name, bytes)| (format!("{name}.gz"), trajectories::gzip(bytes))));
    all_survive(files);

    // The Makefile sets the variable even when it has no folder to name.
    if let Some(folder) = std::env::var_os("MDMINE_TEST_DATA").filter(|folder| !folder.is_empty()) {
        // The Amber text needs its own topology, and one GRO is cut off to begin with.
        all_survive(files_under(Path::new(&folder), "formats/*/[!.]*").filter(|(name, bytes)| {
            bytes.len() < 200_000 && !name.ends_with("mdcrd") && name != "truncated.gro"
        }));
    }
}

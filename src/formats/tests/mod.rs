mod mutation;
mod structures;
mod trajectories;

use std::path::Path;

use super::{Format, Frame, Hints, Index, InputFile, Need, Parsed, Reader, Structure};

pub(super) fn reader(bytes: impl AsRef<[u8]>) -> Parsed<Reader> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    InputFile::new(file.path()).open()
}

fn structure(name: &str, bytes: impl AsRef<[u8]>) -> Parsed<Structure> {
    let mut reader = reader(bytes)?;
    Format::of(Path::new(name), &mut reader)?.structure(&mut reader)
}

/// Every frame, with all that it holds. Formats without an atom count get four atoms.
fn decode_all(name: &str, reader: &mut Reader) -> Parsed<(Index, Vec<Frame>)> {
    let format = Format::of(Path::new(name), reader)?;
    let index = Index::read(reader, format, Some(Hints { atoms: 4, angles: [60.0, 90.0, 60.0] }))?;
    let decode = |(number, content): (usize, &super::Content)| {
        let (need, mut frame) = (
            Need { atoms: index.atoms, positions: content.positions, forces: content.forces },
            Frame::default(),
        );
        index.decode(reader, number, &need, &mut frame).map(|()| frame)
    };
    let frames = index.contents.iter().enumerate().map(decode).collect::<Parsed<_>>()?;
    Ok((index, frames))
}

fn trajectory(name: &str, bytes: impl AsRef<[u8]>) -> Parsed<(Index, Vec<Frame>)> {
    decode_all(name, &mut reader(bytes)?)
}

#[track_caller]
pub(super) fn assert_refused<T>(outcome: Parsed<T>, words: &str) {
    let message = outcome.err().expect("the file was accepted").0;
    assert!(message.contains(words), "{message}");
}

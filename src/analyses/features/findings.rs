//! What `mdmine features` writes, in words.

use crate::series::FeatureKind;
use crate::units::{bytes, counted};

/// `atoms` is `None` with `--series`.
pub fn summary(kind: FeatureKind, atoms: Option<&[usize]>, frames: usize, width: usize) -> String {
    let origin = match atoms {
        Some(atoms) => {
            let name = format!("{kind:?}").to_lowercase();
            format!("{name} of {}, in {}", counted(atoms.len(), "atom"), kind.unit())
        }
        None => "the tables".into(),
    };
    let (rows, columns, size) =
        (counted(frames, "frame"), counted(width, "column"), bytes(8 * frames * width));
    format!("/features/values: {rows} by {columns} ({origin}), {size}")
}

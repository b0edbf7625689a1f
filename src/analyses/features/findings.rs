//! What `mdmine features` writes, in words.

use crate::series::{FeatureKind, Series};
use crate::units::{bytes, counted};

/// `atoms` is `None` with `--series`.
pub fn summary(kind: FeatureKind, atoms: Option<&[usize]>, features: &Series) -> String {
    let (frames, width) = (features.frames(), features.width());
    let origin = match atoms {
        Some(atoms) => format!("{} of {}, in {}", kind.word(), counted(atoms.len(), "atom"), features.unit()),
        None => "the tables".into(),
    };
    let (rows, columns, size) =
        (counted(frames, "frame"), counted(width, "column"), bytes(8 * frames * width));
    format!("/features/values: {rows} by {columns} ({origin}), {size}")
}

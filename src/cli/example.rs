//! `mdmine example`: the bundled data and job files, which travel inside the binary.

use std::path::Path;

use crate::analyses::ANALYSES;
use crate::error::{Result, bad_input};
use crate::store::write_atomically;

macro_rules! bundle {
    ($($folder:literal: $($name:literal)*;)*) => {
        &[$($(($name, include_bytes!(concat!("../../", $folder, "/", $name)))),*),*]
    };
}

const FILES: &[(&str, &[u8])] = bundle! {
    "jobs": "data/README.md" "data/gb3.pdb" "data/gb3.xtc" "data/ala3.pdb" "data/ala3_1.trr" "data/ala3_2.trr";
    ".": "slurm/job.sbatch" "slurm/hybrid.sbatch" "slurm/array.sbatch";
};

/// Returns the lines to print.
pub fn write(folder: &Path, force: bool) -> Result<Vec<String>> {
    let jobs = ANALYSES.iter().map(|entry| (format!("{}.toml", entry.name), entry.job.as_bytes()));
    let files: Vec<_> = jobs.chain(FILES.iter().map(|&(name, content)| (name.into(), content))).collect();
    let differs = |(name, content): &&(String, &[u8])| {
        std::fs::read(folder.join(name)).is_ok_and(|found| found != *content)
    };
    if let Some((name, _)) = files.iter().find(differs).filter(|_| !force) {
        return Err(bad_input!(
            "{} exists and differs from the example. Give another folder, or add --force to replace it",
            folder.join(name).display()
        ));
    }
    files.iter().try_for_each(|(name, content)| write_atomically(&folder.join(name), content))?;
    Ok(vec![
        format!("Wrote the example into {}. Try:", folder.display()),
        format!("  mdmine run {}", folder.join("fsc.toml").display()),
    ])
}

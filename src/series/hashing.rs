//! The identity of a job's input: every byte of its files, and the frames chosen from them.

use std::sync::Arc;

use xxhash_rust::xxh3::Xxh3;

use super::Series;
use crate::error::Result;
use crate::formats::{InputFile, SAMPLED_BYTES};
use crate::parallel::Team;
use crate::store::{Identity, Key, KnownHashes};

/// A large file is hashed in parts of this size, which ranks and threads share.
const PART_BYTES: u64 = 16 << 20;

impl Series {
    /// Equal only if the same frames of the files form the same runs.
    pub(crate) fn frames_key(&self) -> Vec<usize> {
        self.ensembles().iter().flat_map(|ensemble| ensemble.runs.signature()).collect()
    }

    /// Whether both are read from files that were opened once, and take the same frames of them.
    pub(crate) fn has_files_and_frames_of(&self, other: &Self) -> bool {
        let files =
            |series: &Self| series.ensembles().iter().map(|own| Arc::as_ptr(&own.files)).collect::<Vec<_>>();
        files(self) == files(other) && self.frames_key() == other.frames_key()
    }

    /// Collective. Only rank 0 needs to have `known`, which is brought up to date.
    pub(crate) fn identity(&self, team: &Team, known: &mut KnownHashes) -> Result<Identity> {
        let mut hash = Xxh3::new();
        let mut large = Vec::new();
        for ensemble in self.ensembles() {
            let samples = ensemble.files.opened().map(|(_, sample, _)| sample);
            let numbers = samples.chain(ensemble.runs.signature().map(|number| number as u64));
            numbers.for_each(|number| hash.update(&number.to_le_bytes()));
            large.extend(
                ensemble
                    .files
                    .opened()
                    .filter(|&(.., size)| size > SAMPLED_BYTES)
                    .map(|(file, _, size)| (file, size)),
            );
        }
        let sampled = format!("{:032x}", hash.digest128());
        if large.is_empty() {
            return Ok(Identity { whole: sampled.clone(), sampled });
        }
        Ok(Identity { whole: (&sampled, whole_hashes(&large, team, known)?).digest(), sampled })
    }
}

fn whole_hashes(files: &[(&InputFile, u64)], team: &Team, known: &mut KnownHashes) -> Result<Vec<u64>> {
    let stamp = |(file, _): &(&InputFile, u64)| KnownHashes::stamp(file.path()).filter(|_| team.is_root());
    let stamps: Vec<Option<String>> = files.iter().map(stamp).collect();
    let remembered: Vec<Option<u64>> =
        team.on_root(|| Ok(stamps.iter().map(|stamp| known.get(stamp.as_ref()?)).collect()))?;

    let unknown = (0..files.len()).filter(|&file| remembered[file].is_none());
    let parts: Vec<(usize, u64)> = unknown
        .flat_map(|file| (0..files[file].1.div_ceil(PART_BYTES)).map(move |part| (file, part * PART_BYTES)))
        .collect();
    let of_parts = team.map(0..parts.len(), |part| {
        let (file, start) = (files[parts[part].0].0, parts[part].1);
        file.open()
            .and_then(|mut reader| reader.hash(start..start + PART_BYTES))
            .map_err(|fault| fault.in_file(file.path()))
    })?;
    let mut of_files = vec![Xxh3::new(); files.len()];
    parts.iter().zip(of_parts).for_each(|(&(file, _), hash)| hash.feed(&mut of_files[file]));

    let hashes: Vec<u64> =
        remembered.iter().zip(&of_files).map(|(known, new)| known.unwrap_or(new.digest())).collect();
    *known = stamps.into_iter().zip(&hashes).filter_map(|(stamp, &hash)| Some((stamp?, hash))).collect();
    Ok(hashes)
}

//! One stage's checkpoint and the one before it, on disk. Only rank 0 comes here.
//!
//! The checksum lies in HDF5's user block and covers the rest of the file, so that a damaged file is
//! noticed before the HDF5 library, which trusts what it reads, has seen any of it.

use std::error::Error;
use std::fs;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::Xxh3;

use super::columns::Columns;
use super::files::{Draft, hdf5_files, hdf5_text, set_attribute, text_attribute};
use super::{FORMAT_VERSION, Log};
use crate::error::{Result, bad_input};

const USER_BLOCK: u64 = 512;

pub(super) struct Saved {
    /// The stage's result, rather than a state part of the way through it.
    pub finished: bool,
    pub columns: Columns,
}

#[derive(Clone)]
pub(super) struct Checkpoint {
    newest: PathBuf,
    previous: PathBuf,
    /// Stands for the input and every option on which the stage depends.
    key: String,
}

fn seal_of(file: &mut fs::File) -> std::io::Result<String> {
    file.seek(SeekFrom::Start(USER_BLOCK))?;
    let (mut hasher, mut buffer) = (Xxh3::new(), vec![0; 1 << 18]);
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(format!("mdmine checkpoint\nxxh3-128 {:032x}\n", hasher.digest128())),
            len => hasher.update(&buffer[..len]),
        }
    }
}

fn open_sealed(path: &Path) -> Result<(hdf5_metno::File, i64), Box<dyn Error>> {
    let mut file = fs::File::open(path)?;
    let mut block = [0; USER_BLOCK as usize];
    if file.read_exact(&mut block).is_err() || !block.starts_with(seal_of(&mut file)?.as_bytes()) {
        return Err("it is cut off or its checksum is wrong".into());
    }
    let file = hdf5_files().open(path)?;
    let version = file.attr("format_version")?.read_scalar()?;
    Ok((file, version))
}

impl Checkpoint {
    pub fn new(folder: &Path, analysis: &str, stage: &str, key: &str) -> Self {
        let path =
            |ending: &str| folder.join(format!("{analysis}.{}.{ending}", stage.replace([' ', '/'], "-")));
        Self { newest: path("h5"), previous: path("previous.h5"), key: key.into() }
    }

    pub fn path(&self) -> &Path {
        &self.newest
    }

    pub fn save(&self, saved: &Saved) -> Result<()> {
        let draft = Draft::new(&self.newest)?;
        self.write(&draft.path, saved).map_err(|error| draft.error(error))?;
        draft.sync()?;
        if self.newest.exists() {
            fs::rename(&self.newest, &self.previous).map_err(|error| draft.error(error))?;
        }
        draft.commit()
    }

    fn write(&self, path: &Path, saved: &Saved) -> Result<(), Box<dyn Error>> {
        let file = hdf5_files().with_fcpl(|layout| layout.userblock(USER_BLOCK)).create(path)?;
        set_attribute(&file, "format_version", &FORMAT_VERSION)?;
        set_attribute(&file, "key", &hdf5_text(&self.key))?;
        set_attribute(&file, "finished", &u8::from(saved.finished))?;
        saved.columns.save(&file, "state")?;
        file.close()?;
        let mut file = fs::File::options().read(true).write(true).open(path)?;
        let seal = seal_of(&mut file)?;
        file.rewind()?;
        Ok(file.write_all(seal.as_bytes())?)
    }

    /// The newest whole checkpoint with this key.
    pub fn load(&self, log: &Log) -> Result<Option<Saved>> {
        for path in [&self.newest, &self.previous].into_iter().filter(|path| path.exists()) {
            let saved = match open_sealed(path) {
                Ok((_, version)) if version > FORMAT_VERSION => {
                    return Err(bad_input!(
                        "{} has format version {version}, from a newer mdmine. Use that mdmine, or another folder",
                        path.display()
                    ));
                }
                opened => opened.and_then(|(file, _)| Ok(self.read(&file)?)),
            };
            match saved {
                Ok(None) => {}
                Ok(saved) => return Ok(saved),
                Err(cause) => {
                    log.warn(&format!(
                        "checkpoint {} is damaged ({cause}); falling back to the one before",
                        path.display()
                    ));
                    // Left in place, it would push the good one out at the next save.
                    _ = fs::rename(path, path.with_extension("damaged"));
                }
            }
        }
        Ok(None)
    }

    fn read(&self, file: &hdf5_metno::File) -> hdf5_metno::Result<Option<Saved>> {
        if text_attribute(file, "key")? != self.key {
            return Ok(None);
        }
        let finished = file.attr("finished")?.read_scalar::<u8>()? != 0;
        Ok(Some(Saved { finished, columns: Columns::load(file, "state")? }))
    }
}

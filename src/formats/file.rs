//! The bytes of an input file. Gzip, UTF-16, byte-order marks and old line ends are undone here, once.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use flate2::read::MultiGzDecoder;
use xxhash_rust::xxh3::Xxh3;

use super::{Fault, Parsed, fault};

const READ_AHEAD: usize = 1 << 17;
/// Reads that skip less than this count as sequential.
const SMALL_GAP: u64 = 1 << 13;
/// A fingerprint takes a larger file at evenly spread places.
const HASHED_PIECES: u64 = 128;
const HASHED_PIECE: u64 = 1 << 16;
pub const SAMPLED_BYTES: u64 = HASHED_PIECES * HASHED_PIECE;

/// A nameless scratch copy, and whether the gzip stream that it came from was cut off.
type Unpacked = (Arc<File>, bool);

/// An input file. A plain one is opened anew for each reader, so that thousands of runs need few handles.
pub struct InputFile {
    path: PathBuf,
    /// Present if the file cannot be read in place.
    unpacked: OnceLock<Parsed<Option<Unpacked>>>,
}

impl InputFile {
    pub fn new(path: &Path) -> Self {
        Self { path: path.to_owned(), unpacked: OnceLock::new() }
    }

    /// A nameless scratch file with what `fill` writes.
    pub fn scratch(fill: impl FnOnce(&mut dyn Write) -> Parsed<()>) -> Parsed<Self> {
        let mut file = scratch_file()?;
        fill(&mut file)?;
        Ok(Self { path: PathBuf::new(), unpacked: Ok(Some((Arc::new(file), false))).into() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn open(&self) -> Parsed<Reader> {
        let unpacked = self.unpacked.get_or_init(|| unpack(&self.path)).clone()?;
        let (file, cut_off) = match unpacked {
            Some(copy) => copy,
            None => (Arc::new(File::open(&self.path)?), false),
        };
        let len = file.metadata()?.len();
        Ok(Reader { file, len, cut_off, buffer: Vec::new(), held: 0..0, streak: 0..0 })
    }
}

fn unpack(path: &Path) -> Parsed<Option<Unpacked>> {
    let kind = std::fs::metadata(path)?.file_type();
    if !kind.is_file() {
        let what = if kind.is_dir() { "a folder" } else { "a pipe or a device" };
        return Err(fault!("this is {what}. Give the path of an ordinary file"));
    }
    let (mut file, mut copied, mut cut_off) = (File::open(path)?, false, false);
    if head(&mut file)?.starts_with(&[0x1f, 0x8b]) {
        let mut copy = scratch_file()?;
        match io::copy(&mut MultiGzDecoder::new(BufReader::new(file)), &mut copy) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => cut_off = true,
            Err(error) => return Err(fault!("cannot unpack it into the temporary folder (TMPDIR): {error}")),
            Ok(_) => {}
        }
        (file, copied) = (copy, true);
    }
    let start = head(&mut file)?;
    let packers = [
        (&b"BZh"[..], "bunzip2"),
        (b"\xfd7zXZ", "unxz"),
        (b"\x28\xb5\x2f\xfd", "unzstd"),
        (b"PK\x03\x04", "unzip"),
    ];
    if let Some((_, tool)) = packers.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(fault!("only gzip is unpacked on reading. Unpack this file with {tool} first"));
    }
    if let Some(encoding) = foreign_encoding(&start) {
        (file, copied) = (transcode(file, encoding)?, true);
    }
    Ok(copied.then(|| (Arc::new(file), cut_off)))
}

fn scratch_file() -> Parsed<File> {
    tempfile::tempfile().map_err(|error| fault!("cannot write to the temporary folder ({error}). Set TMPDIR"))
}

fn head(file: &mut File) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    file.rewind()?;
    file.take(4096).read_to_end(&mut head)?;
    file.rewind()?;
    Ok(head)
}

/// The encoding of text that has a byte-order mark, is UTF-16, or ends its lines with a bare CR.
fn foreign_encoding(head: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let printable = |byte: u8| byte >= b' ' || byte.is_ascii_whitespace();
    let wide = |low: usize| {
        head.len() >= 8
            && head.chunks_exact(2).take(16).all(|pair| pair[1 - low] == 0 && printable(pair[low]))
    };
    let bare_returns =
        head.contains(&b'\r') && !head.contains(&b'\n') && head.iter().all(|&byte| printable(byte));
    (encoding_rs::Encoding::for_bom(head).map(|(encoding, _)| encoding))
        .or_else(|| wide(0).then_some(encoding_rs::UTF_16LE))
        .or_else(|| wide(1).then_some(encoding_rs::UTF_16BE))
        .or_else(|| bare_returns.then_some(encoding_rs::UTF_8))
}

/// A copy in UTF-8 whose lines end with LF.
fn transcode(file: File, encoding: &'static encoding_rs::Encoding) -> Parsed<File> {
    let (mut input, mut output) = (BufReader::new(file), BufWriter::new(scratch_file()?));
    let (mut decoder, mut after_return) = (encoding.new_decoder(), false);
    let mut decoded = vec![0; READ_AHEAD];
    loop {
        let bytes = input.fill_buf()?;
        let finished = bytes.is_empty();
        let (_, read, written, _) = decoder.decode_to_utf8(bytes, &mut decoded, finished);
        input.consume(read);
        for &byte in &decoded[..written] {
            if !(after_return && byte == b'\n') {
                output.write_all(&[if byte == b'\r' { b'\n' } else { byte }])?;
            }
            after_return = byte == b'\r';
        }
        if finished {
            return Ok(output.into_inner().map_err(io::Error::from)?);
        }
    }
}

/// Random access to a file, with read-ahead when the reads are close together.
pub struct Reader {
    file: Arc<File>,
    len: u64,
    /// The file is a gzip stream that ends early.
    pub cut_off: bool,
    buffer: Vec<u8>,
    held: std::ops::Range<u64>,
    /// What the latest run of close reads has covered. The longer it is, the more is read ahead.
    streak: std::ops::Range<u64>,
}

impl Reader {
    pub fn size(&self) -> u64 {
        self.len
    }

    /// Up to `len` bytes: fewer at the end of the file, which thus bounds every allocation.
    pub fn up_to(&mut self, offset: u64, len: u64) -> Parsed<&[u8]> {
        let offset = offset.min(self.len);
        let end = offset.saturating_add(len).min(self.len);
        let is_close = (self.streak.start..=self.streak.end + SMALL_GAP).contains(&offset);
        self.streak = if is_close { self.streak.start..end } else { offset..end };
        if offset < self.held.start || end > self.held.end {
            let ahead = if len < READ_AHEAD as u64 / 4 {
                (offset - self.streak.start).min(READ_AHEAD as u64)
            } else {
                0
            };
            let size = (end.max(offset + ahead).min(self.len) - offset) as usize;
            if self.buffer.len() < size {
                self.buffer.resize(size, 0);
            }
            self.held = 0..0;
            self.file.read_exact_at(&mut self.buffer[..size], offset)?;
            self.held = offset..offset + size as u64;
        }
        Ok(&self.buffer[(offset - self.held.start) as usize..(end - self.held.start) as usize])
    }

    pub fn exactly(&mut self, offset: u64, len: u64) -> Parsed<&[u8]> {
        if offset.checked_add(len).is_none_or(|end| end > self.len) {
            return Err(Fault::ends_early());
        }
        self.up_to(offset, len)
    }

    /// For files that are useless unless complete.
    pub fn everything(&mut self) -> Parsed<&[u8]> {
        if self.cut_off { Err(Fault::ends_early()) } else { self.exactly(0, self.len) }
    }

    /// The line that starts at `offset`, without its ending. Moves `offset` to the next line.
    pub fn line(&mut self, offset: &mut u64) -> Parsed<Option<&[u8]>> {
        let (start, mut span) = (*offset, 256);
        if start >= self.len {
            return Ok(None);
        }
        let len = loop {
            let bytes = self.up_to(start, span)?;
            match memchr::memchr(b'\n', bytes) {
                Some(at) => break at + 1,
                None if (bytes.len() as u64) < span => break bytes.len(),
                None => span *= 4,
            }
        };
        *offset += len as u64;
        Ok(Some(self.up_to(start, len as u64)?.trim_ascii_end()))
    }

    /// Whether only zeros follow `offset`, as when a node dies before its writes reach the disk.
    pub fn is_blank_from(&mut self, offset: u64) -> Parsed<bool> {
        self.is_at_most_from(offset, 0)
    }

    /// Whether only blanks and control characters follow `offset`.
    pub fn is_blank_text_from(&mut self, offset: u64) -> Parsed<bool> {
        self.is_at_most_from(offset, b' ')
    }

    fn is_at_most_from(&mut self, offset: u64, highest: u8) -> Parsed<bool> {
        for start in (offset..self.len).step_by(READ_AHEAD) {
            if self.up_to(start, READ_AHEAD as u64)?.iter().any(|&byte| byte > highest) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A hash of every byte of `bytes` that the file has.
    pub fn hash(&mut self, bytes: std::ops::Range<u64>) -> Parsed<u64> {
        let mut hash = Xxh3::new();
        for start in (bytes.start..bytes.end.min(self.len)).step_by(READ_AHEAD) {
            hash.update(self.up_to(start, (READ_AHEAD as u64).min(bytes.end - start))?);
        }
        Ok(hash.digest())
    }

    /// A hash of the size and of up to [`SAMPLED_BYTES`] of the content.
    pub fn fingerprint(&mut self) -> Parsed<u64> {
        let mut hash = Xxh3::with_seed(self.len);
        let last = self.len.saturating_sub(HASHED_PIECE);
        for piece in 0..HASHED_PIECES {
            let spread = if piece + 1 == HASHED_PIECES { last } else { last / (HASHED_PIECES - 1) * piece };
            hash.update(self.up_to(spread.max(piece * HASHED_PIECE), HASHED_PIECE)?);
        }
        Ok(hash.digest())
    }
}

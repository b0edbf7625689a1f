//! Made-up inputs of any size, with enough structure for every analysis to find something.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{Run, bundled};

/// In Å. Its faces cut through the protein, so that making it whole matters.
const CELL_EDGE: f32 = 40.0;
const MODES: usize = 5;

#[derive(Clone, Copy, Debug)]
pub enum Input {
    /// The first residues of GB3, in two runs of `frames` each, with forces.
    Protein {
        residues: usize,
        frames: usize,
    },
    Table {
        rows: usize,
        columns: usize,
    },
}

impl Input {
    /// Writes the files into the scratch folder, and returns the flags that name them.
    pub fn write(self, run: &Run) -> &'static str {
        match self {
            Self::Protein { residues, frames } => {
                let protein = Protein::new(residues);
                fs::write(run.path("protein.pdb"), &protein.pdb).unwrap();
                protein.write_trr(&run.path("run1.trr"), frames, 1);
                protein.write_trr(&run.path("run2.trr"), frames, 1);
                "--topology protein.pdb --trajectory run1.trr run2.trr"
            }
            Self::Table { rows, columns } => {
                write_npy(&run.path("table.npy"), rows, columns);
                "--series table.npy"
            }
        }
    }
}

/// Coordinates that wander slowly about a rest, and a few modes that move them together.
struct Motion {
    random: ChaCha8Rng,
    /// For each coordinate, how far each mode moves it.
    loadings: Vec<[f32; MODES]>,
    /// Each relaxes towards 0, but the first towards `state`, which jumps between 1 and −1.
    amplitudes: [f32; MODES],
    state: f32,
}

fn noise(random: &mut ChaCha8Rng) -> f32 {
    random.random::<f32>() - random.random::<f32>()
}

impl Motion {
    fn new(coordinates: usize, file: &Path) -> Self {
        let seed = xxhash_rust::xxh3::xxh3_64(file.file_name().unwrap().as_encoded_bytes());
        // All runs have the same modes.
        let mut random = ChaCha8Rng::seed_from_u64(u64::MAX);
        let loadings =
            (0..coordinates).map(|_| [(); MODES].map(|()| random.random_range(-0.15..0.15))).collect();
        Self { random: ChaCha8Rng::seed_from_u64(seed), loadings, amplitudes: [1.0; MODES], state: 1.0 }
    }

    fn next_offsets(&mut self) -> Vec<f32> {
        self.state *= if self.random.random_bool(0.04) { -1.0 } else { 1.0 };
        self.amplitudes[0] += 0.4 * (self.state - self.amplitudes[0] + noise(&mut self.random));
        for mode in 1..MODES {
            self.amplitudes[mode] =
                (1.0 - 0.08 * mode as f32) * self.amplitudes[mode] + 0.6 * noise(&mut self.random);
        }
        let offset = |loadings: &[f32; MODES]| {
            let terms = loadings.iter().zip(self.amplitudes);
            terms.map(|(loading, amplitude)| loading * amplitude).sum::<f32>() + 0.1 * noise(&mut self.random)
        };
        self.loadings.iter().map(offset).collect()
    }
}

pub struct Protein {
    pub pdb: String,
    /// x, y and z of each atom, in Å.
    rest: Vec<f32>,
}

impl Protein {
    pub fn new(residues: usize) -> Self {
        let text = fs::read_to_string(bundled("gb3.pdb")).unwrap();
        let is_kept = |line: &&str| {
            line.starts_with("ATOM") && line[22..26].trim().parse::<usize>().unwrap() <= residues
        };
        let lines: Vec<&str> = text.lines().filter(is_kept).collect();
        let position = |line: &&str| [30, 38, 46].map(|at| line[at..at + 8].trim().parse::<f32>().unwrap());
        Self { pdb: lines.join("\n") + "\n", rest: lines.iter().flat_map(position).collect() }
    }

    /// Adds an ion that is named as the alpha carbons are, and returns its index.
    pub fn add_calcium(&mut self) -> usize {
        self.pdb += "HETATM  999 CA    CA B 101      20.000  20.000  20.000  1.00  0.00          CA\n";
        self.rest.extend([20.0; 3]);
        self.rest.len() / 3 - 1
    }

    /// Frame `n` is at `n` ps. The motion is seeded by the file's name.
    pub fn write_trr(&self, path: &Path, frames: usize, forces_every: usize) {
        let mut file = BufWriter::new(File::create(path).unwrap());
        let mut motion = Motion::new(self.rest.len(), path);
        let (atoms, vector_bytes) = (self.rest.len() as i32 / 3, 4 * self.rest.len() as i32);
        for frame in 0..frames {
            let offsets = motion.next_offsets();
            let has_forces = frame % forces_every == 0;
            let force_bytes = if has_forces { vector_bytes } else { 0 };
            let sizes = [0, 0, 36, 0, 0, 0, 0, vector_bytes, 0, force_bytes, atoms, frame as i32, 0];
            let cell = (0..9).map(|at| if at % 4 == 0 { CELL_EDGE } else { 0.0 });
            let wrapped = self.rest.iter().zip(&offsets).map(|(rest, offset)| (rest + offset) % CELL_EDGE);
            let nanometres = cell.chain(wrapped).map(|length| length / 10.0);
            let forces = offsets.iter().filter(|_| has_forces).map(|offset| -1000.0 * offset);
            let reals = [frame as f32, 0.0].into_iter().chain(nanometres).chain(forces);
            let mut bytes = [1993, 13, 12].map(i32::to_be_bytes).concat();
            bytes.extend(b"GMX_trn_file");
            bytes.extend(sizes.map(i32::to_be_bytes).concat());
            bytes.extend(reals.flat_map(f32::to_be_bytes));
            file.write_all(&bytes).unwrap();
        }
        file.flush().unwrap();
    }
}

/// Of little-endian doubles.
pub fn write_npy(path: &Path, rows: usize, columns: usize) {
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({rows}, {columns})}}");
    let mut bytes = [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes()].concat();
    let mut motion = Motion::new(columns, path);
    for _ in 0..rows {
        bytes.extend(motion.next_offsets().into_iter().flat_map(|value| f64::from(value).to_le_bytes()));
    }
    fs::write(path, bytes).unwrap();
}

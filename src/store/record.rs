//! What the group of every analysis holds: its input, and how it was run.

use super::datasets;
use super::files::digest;

datasets! {
    DATASETS:
    /// The length of each run.
    RUN_LENGTHS = array("input/run_lengths", "runs", "frames");
    /// Indices of the selection in the topology; absent with `--series`.
    ATOMS = array("input/atoms", "selected", "");
    /// The selected atoms in the first frame; needs a topology.
    STRUCTURE = structures("input/structure");
    /// Where the frames are stored. Each row stands for evenly spaced frames of one file: the first of them as it
    /// is counted here, the file's place in `input_files`, that frame's number in the file, and the step there.
    ORIGINS = attribute("input/origins", "");
    /// For each row of `origins`, the time of its first frame.
    ORIGIN_TIMES = attribute("input/origin_times", "ps");
    /// The time between frames, after striding.
    DT = attribute("dt_ps", "ps");
    /// The trajectories or tables.
    INPUT_FILES = attribute("input_files", "");
    /// What was understood of the input, as printed.
    DESCRIPTION = attribute("description", "");
    /// What was found, as printed.
    SUMMARY = attribute("summary", "");
    /// What chance would give, as printed.
    CONTROLS = attribute("controls", "");
    /// As printed.
    WARNINGS = attribute("warnings", "");
    /// What the letters in the shapes below stand for.
    SYMBOLS = attribute("symbols", "");
    /// The seed of all random choices.
    SEED = attribute("seed", "");
    /// The release of mdmine that ran the analysis.
    PROGRAM_VERSION = attribute("program_version", "");
    /// The revision of the analysis; 1 where it is absent.
    REVISION = attribute("revision", "");
    /// A hash of the input and the options.
    KEY = attribute("key", "");
    /// The ranks of the run that finished.
    RANKS = attribute("timings/ranks", "");
    /// The threads of its first rank.
    THREADS = attribute("timings/threads", "");
    /// The memory that the plan gave a rank whatever `--memory` says.
    FIXED_BYTES = attribute("timings/fixed_bytes", "bytes");
}

/// How an analysis was run.
pub struct Record {
    /// Long flags and their values, defaults included.
    pub options: Vec<(String, String)>,
    pub files: Vec<String>,
    /// What was understood of the input.
    pub description: Vec<String>,
    /// Stands for the options that affect the results.
    pub key: String,
}

impl Record {
    /// Released results are known again by this hash, so its form is fixed.
    pub fn key_of(options: &impl serde::Serialize) -> String {
        digest(&serde_json::to_vec(options).expect("options are plain data"))
    }
}

//! Starting mdmine and reading what it wrote.

use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use hdf5_metno::H5Type;
use ndarray::{Array2, ArrayD};
use tempfile::TempDir;

pub use crate::contents::datasets;
use crate::contents::differences;

/// A file in `jobs/data`.
pub fn bundled(name: &str) -> String {
    format!("{}/jobs/data/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// One command line, with a scratch folder as its working directory and `out` in it as its output.
pub struct Run {
    pub scratch: TempDir,
    arguments: Vec<String>,
}

/// Splits at spaces, except between single quotes.
fn words(line: &str) -> Vec<String> {
    let parts = line.split('\'').enumerate();
    parts
        .flat_map(|(i, part)| if i % 2 == 1 { vec![part] } else { part.split_whitespace().collect() })
        .map(String::from)
        .collect()
}

/// mdmine, alone if `ranks` is 1 and else under `mpirun` or the launcher that `MDMINE_MPIRUN` names.
pub fn launcher(ranks: usize) -> Command {
    let binary = &std::env::var("MDMINE").unwrap_or(env!("CARGO_BIN_EXE_mdmine").into());
    if ranks == 1 {
        return Command::new(binary);
    }
    let mut command = Command::new(std::env::var("MDMINE_MPIRUN").unwrap_or("mpirun".into()));
    command.args(["-np", &ranks.to_string(), binary]).envs([
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
        ("OMPI_MCA_hwloc_base_binding_policy", "none"),
        ("OMPI_MCA_odls_base_sigkill_timeout", "0"),
        ("OMPI_MCA_pml", "ob1"),
        ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
    ]);
    command
}

impl Run {
    /// `line` is like `"fsc --select 'name CA'"`.
    pub fn new(line: &str) -> Self {
        Self { scratch: tempfile::tempdir().unwrap(), arguments: words(line) }
    }

    /// `line` on the bundled GB3 simulation.
    pub fn on_example(line: &str) -> Self {
        Self::new(&format!("{line} -s '{}' -f '{}'", bundled("gb3.pdb"), bundled("gb3.xtc")))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// Copies a folder within the scratch folder.
    pub fn copy(&self, from: &str, to: &str) {
        let mut copy = Command::new("cp");
        assert!(copy.arg("-R").args([self.path(from), self.path(to)]).status().unwrap().success());
    }

    pub fn command(&self, ranks: usize, more: &str) -> Command {
        let mut command = launcher(ranks);
        command.args(&self.arguments).args(words(more)).current_dir(self.scratch.path()).stdin(Stdio::null());
        if !words(more).iter().any(|word| word == "-o") {
            command.args(["-o", "out"]);
        }
        command
    }

    pub fn attempt(&self, ranks: usize, more: &str) -> Ended {
        Ended::from(self.command(ranks, more).output().unwrap())
    }

    /// Runs, insists on success, and returns all that was printed.
    pub fn succeed(&self, ranks: usize, more: &str) -> String {
        self.attempt(ranks, more).expect(0)
    }

    /// Runs, insists on exit code 2 and exactly one message, and returns that message.
    pub fn refuse(&self, ranks: usize, more: &str) -> String {
        let text = self.attempt(ranks, more).expect(2);
        assert_eq!(text.matches("error: ").count(), 1, "{text}");
        text[text.find("error: ").unwrap()..].into()
    }

    /// The results in `out`.
    pub fn results(&self) -> hdf5_metno::File {
        open(&self.path("out"))
    }

    pub fn array<T: H5Type>(&self, name: &str) -> ArrayD<T> {
        self.results().dataset(name).unwrap().read_dyn().unwrap()
    }

    pub fn vector<T: H5Type>(&self, name: &str) -> Vec<T> {
        self.results().dataset(name).unwrap().read_raw().unwrap()
    }

    pub fn matrix(&self, name: &str) -> Array2<f64> {
        self.results().dataset(name).unwrap().read_2d().unwrap()
    }

    /// The attribute `name` of `group`.
    pub fn number(&self, group: &str, name: &str) -> f64 {
        self.results().group(group).unwrap().attr(name).unwrap().read_scalar().unwrap()
    }

    /// Writes a table for `--series` into the scratch folder.
    pub fn write_series(&self, name: &str, values: &Array2<f64>) {
        let header: Vec<String> = (0..values.ncols()).map(|column| format!("x{column}")).collect();
        let rows = values.rows().into_iter().map(|row| row.iter().map(f64::to_string).collect());
        let lines: Vec<String> =
            [header].into_iter().chain(rows).map(|cells| cells.join(",") + "\n").collect();
        std::fs::write(self.path(name), lines.concat()).unwrap();
    }

    /// Insists that two output folders in the scratch folder hold the same datasets, attributes and tables,
    /// bit for bit. Only the timings may differ.
    #[track_caller]
    pub fn assert_same_bits(&self, a: &str, b: &str) {
        let differences = differences(&self.path(a), &self.path(b));
        let listed: Vec<String> = differences.iter().map(|(name, how)| format!("  {name}: {how}")).collect();
        assert!(listed.is_empty(), "{a} and {b} differ in\n{}", listed.join("\n"));
    }

    /// The first two promises: `out` from one rank equals the results of other teams, of little memory,
    /// and of a job that is stopped again and again and resumed on other numbers of ranks.
    pub fn assert_same_anywhere(&self) {
        self.succeed(1, "--threads 1 --no-report");
        for (folder, ranks, more) in
            [("a", 1, "--threads 2"), ("b", 2, "--threads 2"), ("c", 3, "--memory 64kB")]
        {
            self.succeed(ranks, &format!("-o {folder} --no-report {more}"));
            self.assert_same_bits("out", folder);
        }
        // Early attempts stop at their first checkpoint. Later ones get more time, so that the job ends.
        let mut stops = 0;
        loop {
            let limit = if stops < 6 { 0 } else { 25 << (stops - 6).min(12) };
            let ranks = [1, 3, 1, 1, 2, 1][stops % 6];
            let ended = self.attempt(ranks, &format!("-o stopped --no-report --time-limit {limit}ms"));
            assert!(stops == 0 || ended.text.contains("resumed"), "{}", ended.text);
            if ended.code != Some(75) {
                ended.expect(0);
                break;
            }
            stops += 1;
        }
        assert!(stops > 0, "the job never stopped");
        self.assert_same_bits("out", "stopped");
    }
}

pub struct Ended {
    pub code: Option<i32>,
    /// Standard output, then standard error.
    pub text: String,
}

impl From<Output> for Ended {
    fn from(output: Output) -> Self {
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        Self { code: output.status.code(), text }
    }
}

impl Ended {
    #[track_caller]
    pub fn expect(self, code: i32) -> String {
        assert!(
            self.code == Some(code) && !self.text.contains("panicked"),
            "exit {:?}\n{}",
            self.code,
            self.text
        );
        self.text
    }
}

pub fn open(folder: &Path) -> hdf5_metno::File {
    let mut builder = hdf5_metno::File::with_options();
    builder.fapl().file_locking(false);
    builder.open(folder.join("results.h5")).unwrap()
}

//! The options that say what to read.

use std::path::PathBuf;

use clap::ValueHint;
use serde::Serialize;

use crate::units::parse_picoseconds;

const ROOM_TEMPERATURE: f64 = 300.0;

#[derive(clap::Args, Clone, Debug, Serialize)]
#[command(next_help_heading = "Input")]
pub struct InputOptions {
    /// Topology: PDB, mmCIF, GRO, PSF, prmtop or TPR. Without -f, its own models are the frames
    #[arg(short = 's', long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub topology: Option<PathBuf>,

    /// Trajectories, one independent run a file: XTC, TRR, DCD, Amber NetCDF or text, PDB, mmCIF or GRO
    #[arg(short = 'f', long, value_name = "FILE", num_args = 1.., value_hint = ValueHint::FilePath)]
    pub trajectory: Vec<PathBuf>,

    /// Ready-made time series in place of -s and -f, one run a file: NPY, CSV, TSV, XVG, DAT or COLVAR
    #[arg(long, value_name = "TABLE", num_args = 1.., value_hint = ValueHint::FilePath)]
    pub series: Vec<PathBuf>,

    /// Atoms to use, such as "name CA and resid 5-50". Each analysis has its own default
    #[arg(long, value_name = "SELECTION")]
    pub select: Option<String>,

    /// First frame of each run to use, counting from 0
    #[arg(long, value_name = "FRAME", default_value_t = 0)]
    pub start: usize,

    /// First frame of each run to leave out [default: the end]
    #[arg(long, value_name = "FRAME")]
    pub stop: Option<usize>,

    /// Use every Nth frame
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = parse_stride)]
    pub stride: usize,

    /// Time between stored frames, such as 200ps [default: what the files say]
    #[arg(long, value_name = "TIME", value_parser = parse_picoseconds)]
    pub dt: Option<f64>,

    /// Treat the files, in the order given, as parts of one run, and drop frames repeated at the joins
    #[arg(long)]
    pub concatenate: bool,

    /// Leave coordinates as stored, even if molecules are broken across the periodic cell
    #[arg(long)]
    pub no_whole: bool,

    /// Temperature of the simulation, in kelvin
    #[arg(long, value_name = "KELVIN", default_value_t = ROOM_TEMPERATURE, value_parser = parse_kelvin)]
    pub temperature: f64,
}

impl Default for InputOptions {
    fn default() -> Self {
        Self {
            topology: None,
            trajectory: Vec::new(),
            series: Vec::new(),
            select: None,
            start: 0,
            stop: None,
            stride: 1,
            dt: None,
            concatenate: false,
            no_whole: false,
            temperature: ROOM_TEMPERATURE,
        }
    }
}

fn parse_stride(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|&stride| stride > 0).ok_or("give a whole number of frames, 1 or more")
}

fn parse_kelvin(text: &str) -> Result<f64, &'static str> {
    let kelvin = text.trim_end_matches(['K', 'k']).trim().parse().ok();
    kelvin
        .filter(|&kelvin: &f64| kelvin > 0.0 && kelvin.is_finite())
        .ok_or("give kelvin above zero, such as 310")
}

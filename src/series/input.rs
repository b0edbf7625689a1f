//! The options that say what to read.

use std::path::PathBuf;

use crate::parameters::{above_zero, file, parameters, parsed, switch, value};
use crate::units::parse_picoseconds;

parameters! {
    /// The files of one ensemble, and the frames and atoms to take from them.
    pub struct Input {
        /// Topology: PDB, mmCIF, GRO, PSF, prmtop or TPR. Without -f, its own models are the frames.
        topology: Option<PathBuf> = file("FILE").short('s').optional(),

        /// Trajectories, one independent run a file: XTC, TRR, DCD, Amber NetCDF or text, PDB, mmCIF or GRO.
        trajectory: Vec<PathBuf> = file("FILE").short('f').many(),

        /// Ready-made time series in place of -s and -f, one run a file: NPY, CSV, TSV, XVG, DAT or COLVAR.
        series: Vec<PathBuf> = file("TABLE").many(),

        /// Atoms to use, such as "name CA and resid 5-50". Each analysis has its own default.
        select: Option<String> = value("SELECTION").optional(),

        /// First frame of each run to use, counting from 0.
        start: usize = value("FRAME").default("0"),

        /// First frame of each run to leave out [default: the end].
        stop: Option<usize> = value("FRAME").optional(),

        /// Use every Nth frame.
        stride: usize = parsed("N", |text| text.parse().map_err(|_| STRIDE_ADVICE)).check(is_stride).default("1"),

        /// Time between stored frames, such as 200ps [default: what the files say].
        dt: Option<f64> = parsed("TIME", parse_picoseconds).check(above_zero).optional(),

        /// Treat the files, in the order given, as parts of one run, and drop frames repeated at the joins.
        concatenate: bool = switch(),

        /// Leave coordinates as stored, even if molecules are broken across the periodic cell.
        no_whole: bool = switch(),

        /// Temperature of the simulation, in kelvin.
        temperature: f64 = parsed("KELVIN", parse_kelvin).check(above_zero).default("300"),
    }
}

const STRIDE_ADVICE: &str = "give a whole number of frames, 1 or more";

fn is_stride(stride: &usize) -> Result<(), String> {
    if *stride > 0 { Ok(()) } else { Err(STRIDE_ADVICE.into()) }
}

fn parse_kelvin(text: &str) -> Result<f64, &'static str> {
    text.trim_end_matches(['K', 'k']).trim().parse().map_err(|_| "give kelvin above zero, such as 310")
}

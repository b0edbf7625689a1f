//! File formats, one a file. Readers convert to Å, ps and kJ/mol/Å, and trust no size that a file states.

mod alternates;
mod amber_netcdf;
mod amber_text;
mod binary;
mod dcd;
mod fault;
mod file;
mod format;
mod gro;
mod mmcif;
mod netcdf;
mod pdb;
mod prmtop;
mod psf;
#[cfg(test)]
pub mod samples;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod tpr;
mod trajectory;
mod trr;
mod xtc;
mod xtc_codec;

use fault::fault;
pub use fault::{Fault, Parsed};
pub use file::{InputFile, Reader, SAMPLED_BYTES};
use format::finish_listed;
pub use format::{Format, Structure};
pub use table::Table;
use trajectory::{Content, Hints, Layout, check_cell};
pub use trajectory::{Frame, Index, Need};

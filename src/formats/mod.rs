//! File formats, one a file. Readers convert to Å, ps and kJ/mol/Å, and trust no size that a file states.

mod alternates;
mod binary;
mod dcd;
mod fault;
mod format;
mod gro;
mod pdb;
mod source;
mod table;
mod text;
mod trajectory;
mod trr;
mod xtc;
mod xtc_codec;

use fault::fault;
pub use fault::{Fault, Parsed};
pub use format::Format;
pub use source::{Reader, Source};
pub use table::Table;
use trajectory::{Content, Layout, check_cell};
pub use trajectory::{Frame, Index, Need};

//! Runs of the real binary, alone and under mpirun. They are one program, so that they link once.

mod anca;
mod cases;
mod contents;
mod diffmap;
mod domains;
mod edits;
mod every_analysis;
mod features;
mod fixtures;
mod fsc;
mod inputs;
mod isomap;
mod jobs;
mod memory;
mod msm;
mod options;
mod reports;
mod restart;
mod s3d;
mod selections;
mod spectra;
mod stopping;
mod support;

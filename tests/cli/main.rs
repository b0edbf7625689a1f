//! Runs of the real binary, alone and under mpirun. They are one program, so that they link once.

mod anca;
mod diffmap;
mod isomap;
mod anca;
mod fsc;
mod jobs;
mod restart;
mod features;
mod domains;
mod spectra;
mod support;

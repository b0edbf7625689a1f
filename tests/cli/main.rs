//! Runs of the real binary, alone and under mpirun. They are one program, so that they link once.

mod anca;
mod contents;
mod diffmap;
mod domains;
mod features;
mod fixtures;
mod fsc;
mod isomap;
mod jobs;
mod msm;
mod restart;
mod s3d;
mod spectra;
mod support;

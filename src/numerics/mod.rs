//! Mathematics that several analyses share.

pub mod bits;
pub mod kmeans;
pub mod krylov;
pub mod linalg;
pub mod moments;
pub mod random;
pub mod spectra;
pub mod ward;

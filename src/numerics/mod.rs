//! Mathematics that several analyses share.

pub mod bits;
pub mod linalg;
pub mod random;
pub mod ward;

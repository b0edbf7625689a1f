//! The pieces of spectral estimates: transforms and smoothing.

mod angle;
mod fourier;
mod smoothing;

pub use angle::angle;
pub use fourier::{Complex, Fourier, Workspace};
pub use smoothing::{lowest_mean, running_mean};

pub fn mean(values: &[f64]) -> f64 {
    // Separate partial sums let the additions overlap; their order is fixed.
    let (octets, rest) = values.as_chunks::<8>();
    let sums = octets.iter().fold([0.0; 8], |sums, octet| std::array::from_fn(|i| sums[i] + octet[i]));
    sums.iter().chain(rest).sum::<f64>() / values.len() as f64
}

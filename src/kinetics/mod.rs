//! Slow coordinates and coarse-graining. The four commands share their features and their free-energy maps.

mod free_energy;
mod source;

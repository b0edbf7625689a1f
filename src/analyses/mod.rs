//! One folder a command. `docs/architecture.md` says what each holds.

#[cfg(test)]
mod tests;

use crate::analysis::{Analysis, Context, Entry};
use crate::error::Result;
use crate::series::Series;
use crate::store::Findings;

/// Declares each folder, lists it for the command line, the job files and the report, and gives it to the library.
macro_rules! analyses {
    ($($name:ident,)+) => {
        $(
            pub mod $name;

            impl $name::Params {
                /// Checks the parameters against `series`, and computes the model.
                pub fn fit(&self, series: &Series, context: &Context) -> Result<$name::Model> {
                    context.fit::<$name::Estimator>(self, series)
                }
            }

            impl $name::Model {
                /// What was found, in the words that the command prints.
                pub fn findings(&self) -> Findings {
                    <$name::Estimator as Analysis>::findings(self)
                }
            }
        )+

        pub(crate) const ANALYSES: &[Entry] = &[$(
            Entry::new::<$name::Estimator>(include_str!(concat!("../../jobs/", stringify!($name), ".toml")))
        ),+];
    };
}

// In the order of the help and of the report.
analyses! {
    fsc,
    domains,
    cyclo,
    coherence,
    anca,
    msm,
    diffmap,
    isomap,
    s3d,
    features,
}

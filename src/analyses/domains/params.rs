//! The parameters of `domains`.

use crate::parameters::{Auto, between, choice, choices, parameters, parsed, value};
use crate::units::Span;

choices! {
    /// What two-means sees of a residue.
    pub enum ResidueFeatures {
        /// Distances, or dihedrals if the selection has no side chains.
        Auto = "auto",
        /// The distances among a residue's selected heavy atoms.
        Distances = "distances",
        /// The sines and cosines of a residue's torsions.
        Dihedrals = "dihedrals",
    }
}

choices! {
    /// The first domains of the population's models.
    pub enum Start {
        /// Half of the models start from a clustering of the lagged regression coefficients.
        Informed = "informed",
        /// All models start from random domains.
        Random = "random",
    }
}

/// The limit depends on the residues, so it is checked when they are known.
fn parse_domains(text: &str) -> Result<Auto, &'static str> {
    text.parse().map_err(|_| "give a number from 0 to 6, or auto")
}

parameters! {
    /// The model to fit, and how to search for it.
    pub struct Params {
        /// The time from one step of the model to the next, such as 10ns, or a number of frames.
        lag: Span = value("TIME").default("1"),
        /// The number of domains, from 0 (no hidden states) to 6; or auto, to choose from 0 to 5 on held-out frames.
        domains: Auto = parsed("N|auto", parse_domains).default("3"),
        /// What the two states of each residue are found from.
        residue_features: ResidueFeatures = choice("KIND").default("auto"),
        /// The size of the population, which is shared among ranks and threads.
        models: usize = value("N").check(between(1, 1 << 20)).default("512"),
        /// How the population starts.
        init: Start = choice("START").default("informed"),
        /// End the search after this many selections in a row without a gain; there is one every three rounds.
        patience: usize = value("N").check(between(1, 1 << 20)).default("3"),
        /// End the search after this many rounds, even if it is still gaining.
        max_rounds: usize = value("N").check(between(1, 1 << 20)).default("300"),
        /// The pull of fields and couplings towards zero: the inverse variance of their Gaussian prior.
        ridge: f64 = value("STRENGTH").check(between(0.01, 1e6)).default("1"),
    }
}

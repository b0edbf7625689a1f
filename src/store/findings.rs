//! What an analysis has to say in words. The closing summary and the report both show it.

use serde::{Deserialize, Serialize};

/// What an analysis says in words.
///
/// Each entry is a plain sentence or two for a biologist, with the topology's own residue names and numbers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Findings {
    /// What was found.
    pub summary: Vec<String>,
    /// The chance level, held-out score, surrogate or error bar beside the result.
    pub controls: Vec<String>,
    /// Reasons to doubt the result.
    pub warnings: Vec<String>,
}

//! What an analysis has to say in words. The closing summary and the report both show it.

use serde::{Deserialize, Serialize};

/// Each entry is a plain sentence or two for a biologist, with the topology's own residue names and numbers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Findings {
    pub summary: Vec<String>,
    /// The chance level, held-out score, surrogate or error bar beside the result.
    pub controls: Vec<String>,
    pub warnings: Vec<String>,
}

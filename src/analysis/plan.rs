//! What an analysis will need, checked before any long work.

use crate::error::{Result, bad_input};
use crate::units::bytes;

const DEFAULT_MEMORY: usize = 1 << 30;
/// The program itself, its libraries and its buffers.
const BASE_BYTES: usize = 48 << 20;

/// What an analysis is about to do, known before any long work.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// The selection, as indices into the topology; `None` for tables.
    pub atoms: Option<Vec<usize>>,
    /// What was understood and chosen, a short sentence each.
    pub notes: Vec<String>,
    /// The bytes that every rank needs whatever `--memory` says.
    pub fixed_bytes: usize,
    /// The bytes, over all ranks, that would be used if `--memory` allowed.
    pub capped_bytes: usize,
    /// How to make the fixed part smaller, as in "select fewer atoms, or raise --stride".
    pub to_shrink: &'static str,
}

impl Plan {
    /// The fixed part, with the program itself.
    pub fn least_bytes(&self) -> usize {
        self.fixed_bytes.saturating_add(BASE_BYTES)
    }
}

#[derive(Clone, Copy)]
pub struct Budget {
    pub ranks: usize,
    /// `--memory`.
    pub cap: usize,
    is_asked: bool,
    /// What the node has for a rank, if the system tells.
    pub available: Option<usize>,
}

impl Budget {
    pub fn new(ranks: usize, asked: Option<usize>, available: Option<usize>) -> Self {
        let cap = asked.unwrap_or(DEFAULT_MEMORY.min(available.map_or(usize::MAX, |bytes| bytes / 2)));
        Self { ranks, cap, is_asked: asked.is_some(), available }
    }

    /// The default cap gives way to a large fixed part, as that costs only time.
    pub fn for_plan(self, plan: &Plan) -> Self {
        let left = self.available.and_then(|available| available.checked_sub(plan.least_bytes()));
        Self { cap: left.filter(|_| !self.is_asked).map_or(self.cap, |left| left.min(self.cap)), ..self }
    }

    /// States the plan's memory, or refuses it.
    pub fn check(self, analysis: &str, plan: &Plan) -> Result<String> {
        let fixed = plan.least_bytes();
        let capped = plan.capped_bytes.div_ceil(self.ranks).min(self.cap);
        match self.available.filter(|&available| fixed.saturating_add(capped) > available) {
            None => Ok(format!(
                "Memory a rank: about {} fixed, and up to {} under --memory {}",
                bytes(fixed),
                bytes(capped),
                bytes(self.cap).replace(' ', "")
            )),
            Some(available) => Err(bad_input!(
                "{analysis} needs about {} of memory a rank, and this node has {} for each. To need less, {}{}",
                bytes(fixed.saturating_add(capped)),
                bytes(available),
                if fixed < available { "lower --memory" } else { plan.to_shrink },
                if self.ranks > 1 { "; or run fewer ranks a node, with more threads each" } else { "" }
            )),
        }
    }
}

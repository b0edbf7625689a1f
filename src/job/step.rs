//! Checking an analysis, and its memory, before any long work.

use std::rc::Rc;

use super::Task;
use super::catalog::Prepared;
use crate::analysis::Plan;
use crate::error::{Result, bad_input};
use crate::series::Input;
use crate::store::Record;
use crate::units::bytes;

const DEFAULT_MEMORY: usize = 1 << 30;
/// The program itself, its libraries and its buffers.
const BASE_BYTES: usize = 48 << 20;

pub(super) fn fixed_bytes(plan: &Plan) -> usize {
    plan.fixed_bytes.saturating_add(BASE_BYTES)
}

#[derive(Clone, Copy)]
pub(super) struct Budget {
    pub ranks: usize,
    /// `--memory`.
    pub cap: usize,
    /// What the node has for a rank, if the system tells.
    pub available: Option<usize>,
}

impl Budget {
    pub fn new(ranks: usize, asked: Option<usize>, available: Option<usize>) -> Self {
        let cap = asked.unwrap_or(DEFAULT_MEMORY.min(available.map_or(usize::MAX, |bytes| bytes / 2)));
        Self { ranks, cap, available }
    }

    /// States the plan's memory, or refuses it.
    fn check(self, analysis: &str, plan: &Plan) -> Result<String> {
        let fixed = fixed_bytes(plan);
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

/// An analysis that has been checked and is ready to run.
pub(super) struct Step<'a> {
    pub task: &'a Task,
    pub input: Rc<Input>,
    pub analysis: Box<dyn Prepared>,
    pub plan: Plan,
    pub memory: String,
}

impl<'a> Step<'a> {
    pub fn new(task: &'a Task, input: Rc<Input>, budget: Budget) -> Result<Self> {
        let input = input.for_forces((task.entry.needs_forces)(&task.matches))?;
        let (analysis, mut plan) = (task.entry.prepare)(&task.matches, &input)?;
        plan.notes.extend(input.forces_note());
        let memory = budget.check(task.entry.name, &plan)?;
        Ok(Self { task, input, analysis, plan, memory })
    }

    /// What every stage depends on.
    pub fn basis(&self, with_units: bool) -> impl serde::Serialize {
        let units = with_units.then_some((self.input.timeline().dt_ps, self.task.input.temperature));
        (self.input.identity(), self.plan.atoms.clone(), self.task.input.no_whole, units)
    }

    pub fn record(&self) -> Record {
        let task = self.task;
        Record {
            options: task.all_options(),
            files: self.input.files().iter().map(|path| path.display().to_string()).collect(),
            description: [self.input.describe(), self.plan.notes.clone()].concat(),
            key: Record::key_of(&(
                self.basis(true),
                &task.input.select,
                task.own_options(),
                task.side_files(),
            )),
        }
    }

    /// The analysis's options as they could be typed.
    pub fn options_line(&self) -> String {
        let typed = |(flag, value): (String, String)| match value.as_str() {
            "false" => None,
            "true" => Some(format!("--{flag}")),
            _ => Some(format!("--{flag} {value}")),
        };
        self.task.own_options().into_iter().filter_map(typed).collect::<Vec<_>>().join(" ")
    }
}

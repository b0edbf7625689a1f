//! One analysis of a job, from its plan to its place in the results.

use super::Task;
use crate::analysis::{Budget, Plan, Prepared};
use crate::error::Result;
use crate::series::Series;
use crate::store::{Findings, Identity, Record, Resources, Results, Stages, Structures, record};

pub(super) struct Step<'a> {
    pub task: &'a Task,
    pub prepared: Prepared,
    pub record: Record,
    /// What the plan says of memory.
    pub memory: String,
    cap: usize,
}

impl<'a> Step<'a> {
    pub fn new(task: &'a Task, series: &Series, identity: &Identity, budget: Budget) -> Result<Self> {
        let prepared = (task.entry.prepare)(&|flag| task.words(flag), series)?;
        let Prepared { series, plan, .. } = &prepared;
        let budget = budget.for_plan(plan);
        let memory = budget.check(task.entry.name, plan)?;
        let basis =
            (&identity.whole, &plan.atoms, task.input.no_whole, (series.dt_ps(), series.temperature()));
        let record = Record {
            options: task.all_options(),
            files: series.timeline().origins.paths().into(),
            description: [series.ensemble().describe(), plan.notes.clone()].concat(),
            key: Record::key_of(&(basis, &task.input.select, task.own_options(), task.side_files())),
        };
        Ok(Self { task, prepared, record, memory, cap: budget.cap })
    }

    /// Collective. Only rank 0 gets the findings.
    pub fn carry_out(self, identity: &Identity, resources: Resources) -> Result<Findings> {
        let (Prepared { series, plan, fit }, Task { entry, input, seed, .. }) = (self.prepared, self.task);
        let units = entry.stages_use_units.then_some((series.dt_ps(), series.temperature()));
        // The frames are named beside the input, of which an analysis of forces may take only some.
        let basis = (&identity.whole, series.frames_key(), &plan.atoms, input.no_whole, units);
        let mut stages = Stages::new(
            Resources { seed: *seed, memory: self.cap, ..resources },
            entry.name,
            entry.revision,
            &basis,
        )?;
        let write = fit(&series, &mut stages)?;
        let written = stages.run_unsaved("write", |_| {
            let Some(folder) = resources.folder else { return Ok(None) };
            let mut results = Results::begin(folder, entry.name, &(entry.datasets)())?;
            write_input(&series, &plan, &results)?;
            results.set_text(record::SYMBOLS, entry.symbols)?;
            let mut findings = write(&mut results)?;
            findings.warnings.splice(..0, series.warnings());
            Ok(Some((results, findings)))
        })?;
        let commit = |(results, findings): (Results, Findings)| {
            results.commit(&stages, &self.record, &findings).map(|()| findings)
        };
        resources.team.agree(written.map(commit).transpose()).map(Option::unwrap_or_default)
    }
}

fn write_input(series: &Series, plan: &Plan, results: &Results) -> Result<()> {
    results.set(record::DT, series.dt_ps())?;
    results.set(record::FIXED_BYTES, plan.least_bytes() as u64)?;
    results.put_indices(record::RUN_LENGTHS, series.run_lengths())?;
    results.put_origins(&series.timeline().origins)?;
    let Some(atoms) = &plan.atoms else { return Ok(()) };
    results.put_indices(record::ATOMS, atoms)?;
    if let Some(topology) = series.topology().filter(|_| series.ensemble().has_positions()) {
        let models = vec![series.positions_of(atoms)?.positions(0..1)?.into_owned()];
        results
            .put_structures(record::STRUCTURE, &Structures { topology: topology.subset(atoms), models })?;
    }
    Ok(())
}

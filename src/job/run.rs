//! Running a job from its plan to its report.

use std::rc::Rc;

use super::plan::{Budget, Step, fixed_bytes};
use super::{RunOptions, Task};
use crate::error::{Result, bad_input};
use crate::series::{Input, Wanted};
use crate::numerics::bits;
use crate::parallel::Team;
use crate::report;
use crate::store::{Findings, Folder, Log, RESULTS, Resources, Results, Stages, Stop, Structures};
use crate::units::counted;

pub struct Job {
    pub options: RunOptions,
    /// Never empty.
    pub tasks: Vec<Task>,
}

impl Job {
    /// Collective.
    pub fn run(&self, team: &Team, stop: &Stop) -> Result<()> {
        let options = &self.options;
        let log = Log::new(team.is_root(), options.quiet && !options.dry_run);
        let available = team.take_seats(options.threads.map(usize::from))?;
        let kernel = team.agree(bits::choose(options.kernel))?;
        let budget = Budget::new(team.size(), options.memory, available);
        let steps = self.plan(team, budget)?;
        log.print(&format!(
            "mdmine {}: {} of {}, {kernel} kernels",
            env!("CARGO_PKG_VERSION"),
            counted(team.size(), "rank"),
            counted(rayon::current_num_threads(), "thread"),
        ));
        print_plan(&steps, &log);

        let identity = steps[0].input.identity();
        if options.dry_run {
            return team.on_root(|| Folder::check(&options.output, &identity, options.force));
        }
        let folder = team.is_root().then(|| Folder::open(&options.output, &identity, options.force));
        let folder = team.agree(folder.transpose())?;
        let resources = Resources {
            team,
            log: &log,
            folder: folder.as_ref(),
            stop: Some(stop),
            checkpoint_every: options.checkpoint_every,
            memory: budget.cap,
            seed: 0,
        };
        let outcome = team.agree(self.carry_out(&steps, resources));
        if let Some(folder) = folder {
            folder.close(&outcome);
        }
        outcome
    }

    fn plan(&self, team: &Team, budget: Budget) -> Result<Vec<Step<'_>>> {
        let mut steps: Vec<Step> = Vec::new();
        for task in &self.tasks {
            let same = |step: &&Step| {
                serde_json::to_value(&step.task.input).ok() == serde_json::to_value(&task.input).ok()
            };
            let input = match steps.iter().find(same) {
                Some(step) => Rc::clone(&step.input),
                None => Rc::new(Input::open(&task.input, team)?),
            };
            if let Some(first) = steps.first().filter(|first| first.input.identity() != input.identity()) {
                return Err(bad_input!(
                    "{} and {} read different files or frames, and a job has one input. Make them two jobs",
                    first.task.entry.name,
                    task.entry.name
                ));
            }
            steps.push(team.agree(Step::new(task, input, budget))?);
        }
        Ok(steps)
    }

    fn carry_out(&self, steps: &[Step], resources: Resources) -> Result<()> {
        let Resources { team, log, .. } = resources;
        let output = &self.options.output;
        for step in steps {
            let (name, key) = (step.task.entry.name, step.record().key);
            let findings =
                match team.on_root(|| Ok(resources.folder.and_then(|folder| folder.finished(name, &key))))? {
                    Some(findings) => {
                        log.note(&format!("{name}: already finished with these options"));
                        findings
                    }
                    None => analyse(step, Resources { seed: step.task.seed, ..resources })?,
                };
            print_findings(step, &findings, log);
            // After each analysis, so that a job that stops later leaves the report of what it has.
            if !self.options.no_report {
                team.on_root(|| report::refresh(output))?;
            }
        }
        log.print(&format!("\nResults: {}", output.join(RESULTS).display()));
        if !self.options.no_report {
            log.print(&format!("Report:  {}", output.join("report.html").display()));
        }
        Ok(())
    }
}

fn analyse(step: &Step, resources: Resources) -> Result<Findings> {
    let entry = step.task.entry;
    let mut stages = Stages::new(resources, entry.name, &step.basis(entry.stages_use_units));
    let (results, mut findings) = step.analysis.carry_out(&step.input, &mut stages)?;
    write_input(step, &results)?;
    findings.warnings.splice(..0, step.input.warnings());
    results.commit(&stages, &step.record(), &findings)?;
    Ok(findings)
}

fn write_input(step: &Step, results: &Results) -> Result<()> {
    let input = &step.input;
    results.set("dt_ps", input.timeline().dt_ps)?;
    results.set("timings/fixed_bytes", fixed_bytes(&step.plan) as u64)?;
    results.put_indices("input/run_lengths", &input.timeline().run_lengths)?;
    let Some(atoms) = &step.plan.atoms else { return Ok(()) };
    results.put_indices("input/atoms", atoms)?;
    if let Some(topology) = input.topology().filter(|_| results.team().is_root() && input.has_positions()) {
        let first_frame = input.frames(atoms, Wanted::default())?.positions(0..1)?;
        let structure = Structures { topology: topology.subset(atoms), models: vec![first_frame] };
        results.put_structures("input/structure", &structure)?;
    }
    Ok(())
}

fn print_plan(steps: &[Step], log: &Log) {
    let input = &steps[0].input;
    input.describe().iter().for_each(|line| log.print(line));
    input.warnings().iter().for_each(|line| log.warn(line));
    for step in steps {
        log.print(&format!("{} {}", step.task.entry.name, step.options_line()));
        step.plan.notes.iter().chain([&step.memory]).for_each(|line| log.print(&format!("  {line}")));
    }
}

fn print_findings(step: &Step, findings: &Findings, log: &Log) {
    log.print(&format!("\n{}", step.task.entry.name));
    findings.summary.iter().for_each(|line| log.print(&format!("  {line}")));
    findings.controls.iter().for_each(|line| log.print(&format!("  Control: {line}")));
    let already_shown = step.input.warnings();
    findings.warnings.iter().filter(|line| !already_shown.contains(line)).for_each(|line| log.warn(line));
}

//! Running a job from its plan to its report.

use std::sync::Arc;

use super::step::Step;
use super::{RunOptions, Task};
use crate::analyses::ANALYSES;
use crate::analysis::Budget;
use crate::error::{Result, bad_input, failure};
use crate::numerics::bits::Kernel;
use crate::parallel::Team;
use crate::report::{self, Method};
use crate::series::{Ensemble, Series};
use crate::store::{Findings, Folder, Identity, KnownHashes, Log, RESULTS, Resources, Stop};
use crate::units::counted;

pub struct Job {
    pub options: RunOptions,
    /// Never empty.
    pub tasks: Vec<Task>,
}

/// What the report knows of the analyses.
pub fn methods() -> Vec<&'static Method> {
    ANALYSES.iter().map(|entry| &entry.method).collect()
}

impl Job {
    /// Collective.
    pub fn run(&self, team: &Team, stop: &Stop) -> Result<()> {
        self.options.time_limit.inspect(|&limit| stop.limit_time(limit));
        let allotment = team.allotment()?;
        let budget = Budget::new(team.size(), self.options.memory, allotment.memory);
        let threads = self.options.threads.map_or(allotment.threads, usize::from);
        team.on_threads(threads, || self.plan_and_run(team, stop, budget))
    }

    fn plan_and_run(&self, team: &Team, stop: &Stop, budget: Budget) -> Result<()> {
        let options = &self.options;
        let log = Log::new(team.is_root(), options.quiet && !options.dry_run);
        let kernel = team.agree(Kernel::choose(options.kernel))?;
        let mut hashes = if team.is_root() && !options.force {
            KnownHashes::read(&options.output)
        } else {
            KnownHashes::default()
        };
        let (steps, identity) = self.plan(team, budget, &mut hashes)?;
        log.print(&format!(
            "mdmine {}: {} of {}, {kernel} kernels",
            env!("CARGO_PKG_VERSION"),
            counted(team.size(), "rank"),
            counted(rayon::current_num_threads(), "thread"),
        ));
        print_plan(&steps, &log);
        if options.dry_run {
            return team.on_root(|| Folder::check(&options.output, &identity, options.force));
        }

        let open = || {
            let folder = Arc::new(Folder::open(&options.output, &identity, options.force)?);
            stop.guard(&folder);
            if options.force {
                folder.force(
                    &steps
                        .iter()
                        .map(|step| (step.task.entry.name, step.record.key.clone()))
                        .collect::<Vec<_>>(),
                )?;
            }
            hashes.write(&options.output);
            Ok(folder)
        };
        let folder = team.agree(team.is_root().then(open).transpose())?;
        // Each step brings its own memory and seed.
        let resources = Resources {
            team,
            log: &log,
            folder: folder.as_deref(),
            stop: Some(stop),
            checkpoint_every: options.checkpoint_every,
            memory: 0,
            kernel,
            seed: 0,
        };
        let outcome = team.agree(self.carry_out(steps, &identity, resources));
        if let Some(folder) = folder.filter(|_| stop.begin_ending()) {
            folder.close(outcome.as_ref().err());
        }
        outcome
    }

    /// Tasks may select other atoms, but all read the same frames of the same files.
    fn plan(
        &self,
        team: &Team,
        budget: Budget,
        hashes: &mut KnownHashes,
    ) -> Result<(Vec<Step<'_>>, Identity)> {
        let (first, mut steps) = (&self.tasks[0], Vec::new());
        let given = Series::of_ensemble(Ensemble::open(&first.input, team)?)?;
        let identity = given.identity(team, hashes)?;
        for task in &self.tasks {
            let series = Series::of_ensemble(given.ensemble().reopen(&task.input, team)?)?;
            if !series.has_files_and_frames_of(&given)
                && series.identity(team, &mut KnownHashes::default())? != identity
            {
                return Err(bad_input!(
                    "{} and {} read different files or frames, and a job has one input. Make them two jobs",
                    first.entry.name,
                    task.entry.name
                ));
            }
            steps.push(team.agree(Step::new(task, &series, &identity, budget))?);
        }
        Ok((steps, identity))
    }

    fn carry_out(&self, steps: Vec<Step>, identity: &Identity, resources: Resources) -> Result<()> {
        let Resources { team, log, folder, .. } = resources;
        let (output, mut report_fault) = (&self.options.output, None);
        let already_shown = steps[0].prepared.series.warnings();
        for step in steps {
            let entry = step.task.entry;
            let finished = || {
                Ok(folder.and_then(|folder| folder.finished(entry.name, entry.revision, &step.record.key)))
            };
            let findings = match team.on_root(finished)? {
                Some(findings) => {
                    log.note(&format!("{}: already finished with these options", entry.name));
                    findings
                }
                None => step.carry_out(identity, resources)?,
            };
            print_findings(entry.name, &findings, &already_shown, log);
            // After each analysis, so that a job that stops later leaves the report of what it has.
            if !self.options.no_report {
                report_fault =
                    team.on_root(|| Ok(team.guard(|| report::refresh(output, &methods())).err()))?;
            }
        }
        log.print(&format!("\nResults: {}", output.join(RESULTS).display()));
        if let Some(fault) = report_fault {
            let folder = output.display();
            return Err(failure!(
                "the results are whole, but the report is not; `mdmine report {folder}` makes it anew. The cause: {fault}"
            ));
        }
        if !self.options.no_report {
            log.print(&format!("Report:  {}", output.join("report.html").display()));
        }
        Ok(())
    }
}

fn print_plan(steps: &[Step], log: &Log) {
    let series = &steps[0].prepared.series;
    series.ensemble().describe().iter().for_each(|line| log.print(line));
    series.warnings().iter().for_each(|line| log.warn(line));
    for step in steps {
        log.print(&format!("{} {}", step.task.entry.name, step.task.options_line()));
        step.prepared
            .plan
            .notes
            .iter()
            .chain([&step.memory])
            .for_each(|line| log.print(&format!("  {line}")));
    }
}

fn print_findings(analysis: &str, findings: &Findings, already_shown: &[String], log: &Log) {
    log.print(&format!("\n{analysis}"));
    findings.summary.iter().for_each(|line| log.print(&format!("  {line}")));
    findings.controls.iter().for_each(|line| log.print(&format!("  Control: {line}")));
    findings.warnings.iter().filter(|line| !already_shown.contains(line)).for_each(|line| log.warn(line));
}

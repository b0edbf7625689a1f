//! The command line: parse, dispatch, and turn errors into exit codes.

mod example;
mod tools;

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches, Subcommand, value_parser};

use crate::analyses::ANALYSES;
use crate::error::{Error, Result, bad_input, failure};
use crate::job::{Job, RunOptions, Setting, Task, analysis_command, input_arguments, read_job};
use crate::parallel::{Launch, Team};
use crate::store::Stop;
use tools::Tool;

/// That of a main thread.
const STACK_BYTES: usize = 8 << 20;

fn command() -> Command {
    let analyses =
        Command::new("mdmine").subcommands(ANALYSES.iter().map(analysis_command)).subcommand(run_command());
    Tool::augment_subcommands(analyses)
        .mut_subcommand("inspect", |inspect| inspect.args(input_arguments()))
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .long_about(None)
        .after_help("Example:\n  mdmine fsc -s protein.pdb -f run1.xtc run2.xtc -o out\n\nExit codes: 0 done, 2 bad input or options, 75 stopped at a checkpoint, 1 anything else.")
        .subcommand_required(true)
        .arg_required_else_help(true)
        .max_term_width(110)
}

fn run_command() -> Command {
    let job = Arg::new("job").value_name("JOB.toml").required(true).value_parser(value_parser!(PathBuf));
    RunOptions::augment_args(Command::new("run").arg(job.help("The job file")))
        .mut_arg("output", |output| {
            output
                .hide_default_value(true)
                .help("Folder for the results [default: the job file's, or JOB-out beside it]")
        })
        .about("Run the analyses of a job file; options given here go before those in the file")
        .long_about(None)
        .after_help("Example:\n  mdmine run jobs/fsc.toml -o out")
}

/// Runs mdmine as the command line `arguments` says; the first is the program's name.
///
/// It listens for the signals that stop a job. Under a launcher it starts and ends MPI, so call it only once there.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> ExitCode {
    let matches = match command().try_get_matches_from(arguments) {
        Ok(matches) => matches,
        Err(error) => return usage(&error),
    };
    // Before MPI starts, which takes a while: until now USR1 would kill the job.
    let stop = Arc::new(Stop::listen());
    // The command gets a thread of its own, so that this one can leave a step that will not stop.
    let ((finish, finished), shared) = (mpsc::channel(), Arc::clone(&stop));
    let worker = std::thread::Builder::new().stack_size(STACK_BYTES);
    if let Err(error) = worker.spawn(move || finish.send(launch(&matches, &shared))) {
        return exit(&failure!("cannot start a thread: {error}"), true);
    }
    let wait = |time| match finished.recv_timeout(time) {
        Err(RecvTimeoutError::Timeout) => None,
        ended => Some(ended.unwrap_or(ExitCode::FAILURE)),
    };
    stop.watch(wait).unwrap_or_else(|stopped| exit(&stopped, Launch::is_first_task()))
}

fn launch(matches: &ArgMatches, stop: &Stop) -> ExitCode {
    let launch = match Launch::start() {
        Ok(launch) => launch,
        Err(error) => return exit(&error, Launch::is_first_task()),
    };
    let team = &launch.team;
    let outcome = team.agree(team.guard(|| dispatch(matches, team, stop)));
    let speaks = stop.begin_ending() && team.is_root();
    outcome.map_or_else(|error| exit(&error, speaks), |()| ExitCode::SUCCESS)
}

fn dispatch(matches: &ArgMatches, team: &Team, stop: &Stop) -> Result<()> {
    let unfit = |error| bad_input!("{error}");
    let analysis = ANALYSES.iter().find_map(|entry| Some((entry, matches.subcommand_matches(entry.name)?)));
    let job_file =
        matches.subcommand_matches("run").and_then(|run| Some((run.get_one::<PathBuf>("job")?, run)));
    let job = match (analysis, job_file) {
        (Some((entry, matches)), _) => {
            let options = RunOptions::from_arg_matches(matches).map_err(unfit)?;
            Job { options, tasks: vec![Task::new(entry, matches.clone())?] }
        }
        (_, Some((path, matches))) => read_job(path, &Setting::typed(&run_command(), matches))?,
        _ => return Tool::from_arg_matches(matches).map_err(unfit)?.run(matches, team),
    };
    job.run(team, stop)
}

/// Prints help, the version or a mistake in the arguments, once for all ranks.
fn usage(error: &clap::Error) -> ExitCode {
    // A launcher ends every rank when one fails, so the others wait in MPI until the first has spoken.
    let _launch = Launch::start();
    if Launch::is_first_task() {
        _ = error.print();
    }
    ExitCode::from(error.exit_code() as u8)
}

fn exit(error: &Error, speaks: bool) -> ExitCode {
    if speaks {
        let label = if matches!(error, Error::Stopped(_)) { "mdmine" } else { "error" };
        _ = writeln!(std::io::stderr(), "{label}: {error}");
    }
    ExitCode::from(error.exit_code())
}

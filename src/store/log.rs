//! What the user sees while waiting: a bar on a terminal, plain timed lines in a batch log.

use std::io::{IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

/// The least time between two progress lines. It grows with the job's age, to keep a long log short.
const LINE_INTERVAL: Duration = Duration::from_secs(5);

pub struct Log {
    /// False on every rank but the first.
    speaks: bool,
    quiet: bool,
    started: Instant,
    screen: Mutex<Screen>,
}

struct Screen {
    bar: Option<ProgressBar>,
    last_line: Instant,
}

impl Log {
    pub fn new(speaks: bool, quiet: bool) -> Self {
        let started = Instant::now();
        Self { speaks, quiet, started, screen: Mutex::new(Screen { bar: None, last_line: started }) }
    }

    fn screen(&self) -> MutexGuard<'_, Screen> {
        self.screen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    // A closed pipe is no reason to end a long job, so failed writes are ignored.
    fn line(&self, text: &str) {
        let mut screen = self.screen();
        screen.last_line = Instant::now();
        let write = || _ = writeln!(std::io::stderr(), "{text}");
        screen.bar.as_ref().map_or_else(write, |bar| bar.suspend(write));
    }

    /// Output that the user asked for, on standard output.
    pub fn print(&self, text: &str) {
        if self.speaks && !self.quiet {
            _ = writeln!(std::io::stdout(), "{text}");
        }
    }

    pub fn note(&self, text: &str) {
        if self.speaks && !self.quiet {
            self.line(&format!("[{:7.1} s] {text}", self.started.elapsed().as_secs_f64()));
        }
    }

    /// Shown even with `--quiet`.
    pub fn warn(&self, text: &str) {
        if self.speaks {
            self.line(&format!("warning: {text}"));
        }
    }

    pub(super) fn progress(&self, task: &str, share: f64) {
        if !self.speaks || self.quiet {
            return;
        }
        if std::io::stderr().is_terminal() {
            let mut screen = self.screen();
            let bar = screen.bar.get_or_insert_with(new_bar);
            bar.set_message(task.to_owned());
            bar.set_position((1000.0 * share) as u64);
        } else if self.screen().last_line.elapsed() >= LINE_INTERVAL.max(self.started.elapsed() / 50) {
            self.note(&format!("{task}: {:.0}%", 100.0 * share));
        }
    }

    pub(super) fn end_progress(&self) {
        if let Some(bar) = self.screen().bar.take() {
            bar.finish_and_clear();
        }
    }
}

fn new_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} [{wide_bar}] {percent:>3}% {elapsed}")
        .map_or_else(|_| ProgressStyle::default_bar(), |style| style.progress_chars("=> "));
    let bar = ProgressBar::new(1000).with_style(style);
    bar.enable_steady_tick(Duration::from_millis(250));
    bar
}

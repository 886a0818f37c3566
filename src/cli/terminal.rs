//! Messages, progress and signals. A closed pipe never costs a run its results.

use crate::formats::run_folder::{Row, Summary};
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

/// Prints a result.
pub fn say(line: &str) {
    let _ = writeln!(io::stdout(), "{}", printable(line));
}

/// Prints anything that is not a result.
pub fn complain(line: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(line));
}

/// Keeps a name from a user's file from steering the terminal.
fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && letter != '\n', "\u{fffd}")
}

/// From now on, passing a file size limit is an error and not the end.
pub fn survive_size_limits() -> io::Result<()> {
    signal_hook::flag::register(SIGXFSZ, Arc::default()).map(drop)
}

/// A flag that Ctrl-C and SIGTERM raise.
pub fn catch_interrupts() -> io::Result<Arc<AtomicBool>> {
    let flag = Arc::default();
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&flag))?;
    }
    Ok(flag)
}

/// A line that is rewritten on a terminal, and printed now and then anywhere else.
pub struct Progress(ProgressBar, std::sync::Mutex<Duration>);

impl Progress {
    /// For work of unknown length.
    pub fn line() -> Self {
        Self::new(ProgressBar::no_length(), "{wide_msg}")
    }

    /// For a number of jobs.
    pub fn bar(jobs: usize) -> Self {
        Self::new(ProgressBar::new(jobs as u64), "{bar:40} {msg}, {eta} left")
    }

    fn new(bar: ProgressBar, template: &str) -> Self {
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        Self(bar.with_style(style), Duration::ZERO.into())
    }

    /// Shows how things stand.
    pub fn show(&self, done: usize, text: impl FnOnce() -> String) {
        if !self.0.is_hidden() {
            self.0.set_message(text());
            self.0.set_position(done as u64);
        } else if let Ok(mut due) = self.1.lock()
            && self.0.elapsed() >= *due
        {
            *due = self.0.elapsed() + Duration::from_secs(5);
            complain(&text());
        }
    }

    /// Prints a warning above the line.
    pub fn warn(&self, text: &str) {
        self.0.suspend(|| complain(&format!("warning: {text}")));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

/// A run in progress, in one line.
pub fn describe_moment(row: &Row) -> String {
    let Row { t, path_m, explored_m2, siren, sigma, .. } = row;
    format!("{t:.0} s, {path_m:.1} m driven, {explored_m2:.0} m^2 seen, SiREn {siren:.0}, sigma {sigma:.2} m")
}

/// The verdict on a run's map, and a line for each fault that it met.
pub fn describe_verdict(summary: &Summary) -> impl Iterator<Item = String> {
    let verdict =
        summary.verdict.iter().map(|verdict| format!("verdict: {}", verdict.sentence(summary.sigma_max)));
    let faults = summary.verdict.iter().flat_map(|verdict| &verdict.faults);
    verdict.chain(faults.map(|fault| format!("sensor fault: {}", fault.describe())))
}

/// A run that has ended, in one line.
pub fn describe_end(summary: &Summary) -> String {
    let Summary { title, siren, explored_m2, path_m, .. } = summary;
    let mut line =
        format!("{title}: {}, SiREn {siren:.0}, {explored_m2:.0} m^2 seen", summary.stop_reason.name());
    line.extend(summary.coverage.map(|share| format!(" ({:.1}% of the area in reach)", 100.0 * share)));
    line += &format!(", {path_m:.0} m driven");
    line.extend(summary.collisions.map(|count| format!(", {count} collisions")));
    line
}

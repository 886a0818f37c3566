//! Messages, progress and signals. A closed pipe never costs a run its results.

use std::io::{self, Write};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

use crate::formats::run_folder::{Row, Summary};

/// The time between lines of progress when the output is not a terminal.
const LOG_PERIOD: Duration = Duration::from_secs(5);

/// Prints a result on standard output.
pub fn say(line: &str) {
    let _ = writeln!(io::stdout(), "{}", printable(line));
}

/// Prints a warning, an error or a line of progress on standard error.
pub fn complain(line: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(line));
}

/// Replaces control characters, so that a name in a user's file cannot send commands to the terminal.
fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && letter != '\n', "\u{fffd}")
}

/// Catches SIGXFSZ, so that a write past the file size limit fails with an error and does not kill the process.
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
pub struct Progress {
    bar: ProgressBar,
    /// The elapsed time at which the next line is printed, if the output is not a terminal.
    next_line: Mutex<Duration>,
}

impl Progress {
    /// A line of text, for work of unknown length.
    pub fn line() -> Self {
        Self::new(ProgressBar::no_length(), "{wide_msg}")
    }

    /// A bar, for a known number of jobs.
    pub fn bar(jobs: usize) -> Self {
        Self::new(ProgressBar::new(jobs as u64), "{bar:40} {msg}, {eta} left")
    }

    fn new(bar: ProgressBar, template: &str) -> Self {
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        Self { bar: bar.with_style(style), next_line: Mutex::default() }
    }

    /// Shows the progress. `text` is called only when a line is drawn.
    pub fn show(&self, done: usize, text: impl FnOnce() -> String) {
        if !self.bar.is_hidden() {
            self.bar.set_message(text());
            self.bar.set_position(done as u64);
        } else if let Ok(mut due) = self.next_line.lock()
            && self.bar.elapsed() >= *due
        {
            *due = self.bar.elapsed() + LOG_PERIOD;
            complain(&text());
        }
    }

    /// Prints a warning above the line.
    pub fn warn(&self, text: &str) {
        self.bar.suspend(|| complain(&format!("warning: {text}")));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// A run in progress, in one line.
pub fn describe_moment(row: &Row) -> String {
    let Row { t, path_m, explored_m2, siren, sigma, .. } = row;
    let certainty = if row.is_lost() { "lost".into() } else { format!("sigma {sigma:.2} m") };
    format!("{t:.0} s, {path_m:.1} m driven, {explored_m2:.0} m^2 seen, SiREn {siren:.0}, {certainty}")
}

/// The verdict on a run's map, and a line for each fault that it met.
pub fn describe_verdict(summary: &Summary) -> impl Iterator<Item = String> {
    let verdict =
        summary.verdict.iter().map(|verdict| format!("verdict: {}", verdict.sentence(summary.sigma_max)));
    let faults = summary.verdict.iter().flat_map(|verdict| &verdict.faults);
    verdict.chain(faults.map(|fault| format!("sensor fault: {} ({})", fault.describe(), fault.name())))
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

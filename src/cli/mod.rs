//! The `siren` command: one file per subcommand.

mod compare;
mod corridor;
mod experiment;
mod explore;
mod gazebo;
mod options;
mod replay;
mod resume;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

/// Uncertainty-aware exploration: uncertainty maps, uncertainty frontiers and SiREn.
#[derive(Parser)]
#[command(name = "siren", version)]
enum Command {
    /// Explore a simulated world, and write a run folder
    Explore(explore::Arguments),
    /// Run one of the paper's experiments, or your own study
    Experiment(experiment::Arguments),
    /// Map and score a recorded drive: a CARMEN log or a ROS 1 or ROS 2 bag
    Replay(replay::Arguments),
    /// Set finished runs side by side at one sigma_max
    Compare(compare::Arguments),
    /// Answer a question of gazebo.launch.xml
    #[command(hide = true)]
    GazeboLaunch(gazebo::Arguments),
}

/// Runs the command line. The status is 0 for finished work, 2 for bad input, and 1 for anything else.
pub fn main() -> ExitCode {
    let _ = terminal::survive_size_limits();
    let result = match Command::parse() {
        Command::Explore(arguments) => explore::run(arguments),
        Command::Experiment(arguments) => experiment::run(arguments),
        Command::Replay(arguments) => replay::run(arguments),
        Command::Compare(arguments) => compare::run(arguments),
        Command::GazeboLaunch(arguments) => gazebo::run(arguments),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    terminal::complain(&format!("error: {error:#}"));
    ExitCode::from(if error.is::<BadInput>() { 2 } else { 1 })
}

/// A fault in what the user gave.
#[derive(Debug, thiserror::Error)]
#[error("{0:#}")]
struct BadInput(anyhow::Error);

/// Marks an error as caused by the input, which makes the exit status 2.
trait Blame<T> {
    fn bad_input(self) -> anyhow::Result<T>;
}

impl<T, E: Into<anyhow::Error>> Blame<T> for Result<T, E> {
    fn bad_input(self) -> anyhow::Result<T> {
        self.map_err(|error| BadInput(error.into()).into())
    }
}

/// Refuses the input for a reason.
fn refuse<T>(reason: impl Into<String>) -> anyhow::Result<T> {
    Err(anyhow::Error::msg(reason.into())).bad_input()
}

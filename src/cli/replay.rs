//! `siren replay`: the maps and the score of a recorded drive.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use anyhow::Result;

use super::Blame;
use super::options::{Output, Parameters};
use super::terminal::{self, Progress};
use crate::config::{Config, Profile};
use crate::formats::InputError;
use crate::formats::log::{self, Topics, rosbag};
use crate::formats::run_folder::Row;
use crate::planning::StopReason;
use crate::run::{Poses, Replay, short_name};

#[derive(clap::Args)]
pub struct Arguments {
    /// A CARMEN log, or a ROS 2 bag: its folder, or one .db3 or .mcap file
    log: PathBuf,
    /// Where the scans are mapped
    #[arg(long, value_enum, default_value = "recorded", value_name = "recorded|slam")]
    poses: Poses,
    /// The bag's LaserScan topic [default: the only one]
    #[arg(long, value_name = "TOPIC")]
    scan_topic: Option<String>,
    /// The bag's Odometry topic [default: odometry from TF, or else the only one]
    #[arg(long, value_name = "TOPIC")]
    odom_topic: Option<String>,
    #[command(flatten)]
    parameters: Parameters,
    /// The run folder [default: a fresh one under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let Arguments { log, poses, scan_topic, odom_topic, parameters, out } = arguments;
    let interrupted = terminal::catch_interrupts()?;
    let config = Config::resolve(Profile::Robot, &parameters.read(&[])?.settings).bad_input()?;
    let (name, topics) = (name_of(&log), Topics { scan: scan_topic, odometry: odom_topic });
    // A folder that the user chose is checked at once. A fresh one is made only for a log that can be read.
    let claim = |out| Output::claim(out, &format!("{name}-replay"), &log);
    let chosen = out.map(|out| claim(Some(out))).transpose()?;

    let (mut replay, progress) = (Replay::new(&config, poses), Progress::line());
    let (mut scans, mut began, mut fault) = (0, None, None);
    let notices = log::read(&log, &topics, &interrupted, &mut |reading| {
        scans += 1;
        fault = replay.step(reading).err().map(|error| format!("scan {scans}: {error}"));
        replay.take_notices().iter().for_each(|notice| progress.warn(notice));
        if let Some(row) = replay.latest() {
            let row = Row { t: row.t - *began.get_or_insert(row.t), ..row };
            progress.show(scans, || format!("scan {scans}, {}", terminal::describe_moment(&row)));
        }
        let is_over = fault.is_some() || interrupted.load(Ordering::Relaxed);
        if is_over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let (notices, was_interrupted) = (notices.bad_input()?, interrupted.load(Ordering::Relaxed));
    fault.map_or(Ok(()), |fault| Err(InputError::new(&log, fault))).bad_input()?;
    anyhow::ensure!(began.is_some() || !was_interrupted, "interrupted before the first scan");

    let stop_reason = if was_interrupted { StopReason::Interrupted } else { StopReason::EndOfLog };
    let run = replay.finish(&name, stop_reason).map_err(|error| InputError::new(&log, error)).bad_input()?;
    notices.into_iter().chain(replay.skipped()).for_each(|notice| progress.warn(&notice));
    drop(progress);
    chosen.map_or_else(|| claim(None), Ok)?.write(&run)
}

/// A log's name, or a bag's, which is that of its folder.
fn name_of(log: &Path) -> String {
    let log = log.canonicalize().unwrap_or_else(|_| log.into());
    let named = log.parent().filter(|_| log.ends_with(rosbag::METADATA)).unwrap_or(&log);
    short_name(&named.to_string_lossy())
}

//! `siren replay`: the maps and the score of a recorded drive.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use anyhow::Result;

use super::options::{Output, Parameters};
use super::terminal::{self, Progress};
use super::{Blame, resume};
use crate::config::{Config, Profile};
use crate::formats::InputError;
use crate::formats::checkpoint::{Part, Writer};
use crate::formats::log::{self, Topics, rosbag};
use crate::formats::run_folder::Row;
use crate::planning::StopReason;
use crate::run::{PoseChoice, Poses, Replay, short_name};
use crate::sensing::Reading;

#[derive(clap::Args)]
pub struct Arguments {
    /// A CARMEN log, plain or as .gz or .bz2, or a ROS 1 or ROS 2 bag: its folder, or one .bag, .db3 or .mcap file
    log: PathBuf,
    /// Where the scans are mapped [default: recorded if the log has corrected poses, and else slam]
    #[arg(long, value_enum, value_name = "recorded|slam")]
    poses: Option<Poses>,
    /// The bag's LaserScan or PointCloud2 topic, or several with commas between them [default: the only LaserScan, unless it is a tilted ring of a cloud, or else the only cloud]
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
    let (name, topics) =
        (name_of(&log), Topics { scan: scan_topic, odometry: odom_topic, params: config.scan.clone() });
    // A folder that the user chose is checked at once. A fresh one is made only for a log that can be read.
    let claim = |out| Output::claim(out, &format!("{name}-replay"), &log);
    let chosen = out.map(|out| claim(Some(out))).transpose()?;

    let mut player = Player::new(config, poses);
    let notices = log::read(&log, &topics, &interrupted, &mut |reading| {
        player.take(reading);
        let is_over = player.fault.is_some() || interrupted.load(Ordering::Relaxed);
        if is_over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let (notices, was_interrupted) = (notices.bad_input()?, interrupted.load(Ordering::Relaxed));
    let mut replay = player.end();
    let Player { progress, fault, began, .. } = player;
    fault.map_or(Ok(()), |fault| Err(InputError::new(&log, fault))).bad_input()?;
    anyhow::ensure!(began.is_some() || !was_interrupted, "interrupted before the first scan");

    let stop_reason = if was_interrupted { StopReason::Interrupted } else { StopReason::EndOfLog };
    let run = replay.finish(&name, stop_reason).map_err(|error| InputError::new(&log, error)).bad_input()?;
    let (rows, has_graph) = (&run.outcome.trajectory, run.graph.is_some());
    let lost = Some(rows.iter().filter(|row| row.is_lost()).count()).filter(|&lost| lost > 0 && has_graph);
    let lost =
        lost.map(|lost| format!("{lost} of {} scans were taken while lost, and are not mapped", rows.len()));
    notices.into_iter().chain(replay.skipped()).chain(lost).for_each(|notice| progress.warn(&notice));
    drop(progress);
    let output = chosen.map_or_else(|| claim(None), Ok)?;
    let saved = resume::save(&mut Writer::new(&output.folder, Part::Whole), &replay.checkpoint());
    let written = output.write(&run);
    saved.and(written)
}

/// Feeds a replay, and shows how it goes.
struct Player {
    config: Config,
    /// There is none until it is clear whose poses to map at.
    replay: Option<Replay>,
    choice: PoseChoice,
    progress: Progress,
    scans: usize,
    /// The time of the first scan that was mapped.
    began: Option<f64>,
    fault: Option<String>,
}

impl Player {
    fn new(config: Config, poses: Option<Poses>) -> Self {
        let (replay, progress) = (poses.map(|poses| Replay::new(&config, poses)), Progress::line());
        Self { config, replay, choice: PoseChoice::default(), progress, scans: 0, began: None, fault: None }
    }

    fn take(&mut self, reading: Reading) {
        let Some(replay) = self.replay.as_mut() else {
            return self.choice.offer(reading).into_iter().for_each(|poses| self.begin(poses));
        };
        if self.fault.is_some() {
            return;
        }
        self.scans += 1;
        self.fault = replay.step(reading).err().map(|error| format!("scan {}: {error}", self.scans));
        replay.take_notices().iter().for_each(|notice| self.progress.warn(notice));
        if let Some(row) = replay.latest() {
            let row = Row { t: row.t - *self.began.get_or_insert(row.t), ..row };
            self.progress
                .show(self.scans, || format!("scan {}, {}", self.scans, terminal::describe_moment(&row)));
        }
    }

    fn begin(&mut self, poses: Poses) {
        self.replay = Some(Replay::new(&self.config, poses));
        std::mem::take(&mut self.choice.held).into_iter().for_each(|reading| self.take(reading));
    }

    /// The replay, once it has had every reading.
    fn end(&mut self) -> Replay {
        loop {
            match self.replay.take() {
                Some(replay) => return replay,
                None => self.begin(Poses::Slam),
            }
        }
    }
}

/// A log's name, or a bag's, which is that of its folder.
fn name_of(log: &Path) -> String {
    let log = log.canonicalize().unwrap_or_else(|_| log.into());
    let named = log.parent().filter(|_| log.ends_with(rosbag::METADATA)).unwrap_or(&log);
    let name = named.to_string_lossy();
    short_name(name.strip_suffix(".gz").or(name.strip_suffix(".bz2")).unwrap_or(&name))
}

//! A recorded drive through the pipeline, one scan at a time, with no file or clock.

use std::collections::BTreeMap;

use super::pose_choice::is_corrected;
use super::{Ending, Poses, Recorder, Run};
use crate::config::{Config, Setup};
use crate::formats::checkpoint::Checkpoint;
use crate::formats::config_file;
use crate::formats::run_folder::Row;
use crate::geometry::{Bounds, Pose};
use crate::pipeline::{Pipeline, PipelineParams, StepError};
use crate::planning::StopReason;
use crate::sensing::{Fault, Odometry, Reading, ScanError};
use crate::slam::{Backend, ExternalPose, Slam};

/// The most cells in the rectangle around a drive: 800 m square at 0.1 m.
pub const MAX_DRIVE_CELLS: usize = 64_000_000;
/// The most warnings of one kind that are passed on while a log is read.
const MAX_NOTICES: usize = 5;

/// Why a replay cannot go on, or has no result.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ReplayError {
    /// A pose is unusable.
    #[error(transparent)]
    Step(#[from] StepError),
    /// The drive is wider than [`MAX_DRIVE_CELLS`].
    #[error(
        "the drive spans more than the limit of {MAX_DRIVE_CELLS} cells; a larger mapping.cell_size_m admits more"
    )]
    TooWide,
    /// The scans are unusable.
    #[error("no scan can be used: {0}")]
    NoScan(ScanError),
}

/// The replay of one log.
pub struct Replay {
    setup: Setup,
    params: PipelineParams,
    poses: Poses,
    pipeline: Pipeline,
    recorder: Recorder,
    extent: Bounds,
    first: Option<Reading>,
    /// Whether the recorded pose has ever been more than the odometry.
    has_corrections: bool,
    used: usize,
    /// How many scans were unusable, and why the first was.
    skipped: Option<(usize, ScanError)>,
    notices: Vec<String>,
    /// How many of each kind there have been. Those of one kind differ in their numbers alone.
    notice_counts: BTreeMap<String, usize>,
}

impl Replay {
    /// A replay that has seen no scan.
    pub fn new(config: &Config, poses: Poses) -> Self {
        let mut params = config.for_pipeline();
        params.slam.has_external_poses = poses == Poses::Recorded;
        let mut pipeline = Pipeline::new(&params, Pose::default());
        pipeline.executive.set_paused(true);
        Self {
            setup: Setup { config: config.clone(), ..Setup::default() },
            params,
            poses,
            pipeline,
            recorder: Recorder::per_scan(),
            extent: Bounds::default(),
            first: None,
            has_corrections: false,
            used: 0,
            skipped: None,
            notices: vec![],
            notice_counts: BTreeMap::new(),
        }
    }

    /// Maps a reading. A scan that is unusable is counted and left out.
    pub fn step(&mut self, reading: Reading) -> Result<(), ReplayError> {
        let first = self.first.get_or_insert_with(|| reading.clone());
        self.has_corrections |= is_corrected(first, &reading);
        let Reading { scan, recorded, odometry } = reading;
        let is_placed = !odometry.is_absent || self.poses == Poses::Slam;
        let cleaned =
            if is_placed { self.pipeline.input.take(scan, &odometry) } else { Err(ScanError::NoPose) };
        let scan = match cleaned {
            Ok(Some(scan)) => scan,
            Ok(None) => return Ok(()),
            Err(error) => {
                self.skipped.get_or_insert((0, error)).0 += 1;
                return Ok(());
            }
        };
        let reach_m = self.setup.config.scan.max_range_m.min(scan.longest_range().into());
        self.stretch_to(recorded, reach_m)?;
        // The first usable scan's recorded pose defines the map's frame.
        if self.used == 0 {
            self.pipeline.slam = Slam::new(&self.params.slam, recorded);
        }
        let external = (self.poses == Poses::Recorded).then_some(ExternalPose::Recorded(recorded));
        let odometry = Odometry { heading: self.heading(recorded).or(odometry.heading), ..odometry };
        self.pipeline.step(&scan, &odometry, external)?;
        for notice in self.pipeline.take_notices() {
            self.notify(notice);
        }
        let (placement, time) =
            (self.pipeline.slam.placement(), self.pipeline.slam.time().unwrap_or(scan.time));
        self.stretch_to(placement.location.pose(), reach_m)?;
        self.recorder.record(time, odometry.wheels().map(|_| recorded), &placement, self.pipeline.grids());
        self.used += 1;
        Ok(())
    }

    /// The filter takes a corrected heading as an IMU's, where the log is trusted or its model needs an exact one.
    fn heading(&self, recorded: Pose) -> Option<f64> {
        let slam = &self.params.slam.params;
        let is_wanted = self.poses == Poses::Recorded || slam.heading_variance_rad2 == 0.0;
        (slam.backend == Backend::Kalman && is_wanted && self.has_corrections).then_some(recorded.yaw)
    }

    fn stretch_to(&mut self, pose: Pose, reach_m: f64) -> Result<(), ReplayError> {
        self.pipeline.mapper.check(pose.position).map_err(StepError::from)?;
        let grid = &self.pipeline.grids().occupancy;
        let reach = (reach_m / grid.cell_size()) as i32;
        self.extent = self.extent.union(Bounds::around(grid.cell_of(pose.position), reach));
        if self.extent.area() > MAX_DRIVE_CELLS { Err(ReplayError::TooWide) } else { Ok(()) }
    }

    fn notify(&mut self, notice: String) {
        let count = self.notice_counts.entry(notice.replace(|c: char| !c.is_alphabetic(), "")).or_default();
        *count += 1;
        if *count <= MAX_NOTICES {
            let last = if *count == MAX_NOTICES { " (further warnings like this are left out)" } else { "" };
            self.notices.push(format!("scan {}: {notice}{last}", self.used + 1));
        }
    }

    /// Warnings for the user that have come up since the last call.
    pub fn take_notices(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notices)
    }

    /// The latest moment.
    pub fn latest(&self) -> Option<Row> {
        self.recorder.latest()
    }

    /// A warning, if any scans were left out.
    pub fn skipped(&self) -> Option<String> {
        let (count, first) = self.skipped.as_ref()?;
        Some(format!("{count} of {} scans were left out; of the first, {first}", count + self.used))
    }

    /// The run so far, named after its log.
    pub fn finish(&mut self, name: &str, stop_reason: StopReason) -> Result<Run, ReplayError> {
        if self.used == 0 {
            return Err(ReplayError::NoScan(
                self.skipped.clone().map_or(ScanError::BadHeader, |(_, why)| why),
            ));
        }
        self.pipeline.settle();
        let (slam, mut faults) = (&self.pipeline.slam, self.pipeline.faults());
        // Poses that another SLAM has corrected may well be better than the scans' own.
        if self.has_corrections {
            faults.remove(&Fault::OdometryPoses);
        }
        let has_ended_lost = stop_reason == StopReason::EndOfLog && slam.location().is_lost();
        let mut run = self.recorder.finish(Ending {
            title: format!("{name} · {} poses", if self.poses == Poses::Slam { "slam" } else { "recorded" }),
            setup: self.setup.clone(),
            stop_reason: if has_ended_lost { StopReason::Lost } else { stop_reason },
            maps: self.pipeline.grids(),
            landmarks: slam.landmarks().map_or(vec![], |map| map.landmarks),
            graph: slam.map.graph_if_any(),
            unreached: &[],
            faults,
        });
        // An error of zero would say nothing where the estimate is the recorded pose itself.
        if self.poses == Poses::Recorded {
            run.outcome.summary.pose_rmse_m = None;
        }
        run.is_against_odometry = !self.has_corrections;
        Ok(run)
    }

    /// The map and the grids, for a robot to go on from.
    ///
    /// A log's own poses may be raw odometry, which is not in the map's frame. So the rows have the estimate instead.
    pub fn checkpoint(&self) -> Checkpoint {
        let mut rows = self.recorder.revised_trajectory(self.pipeline.slam.map.graph_if_any());
        for row in &mut rows {
            (row.x, row.y, row.yaw) = (row.est_x, row.est_y, row.est_yaw.unwrap_or(row.yaw));
        }
        Checkpoint {
            config: Some(config_file::to_tree(&self.setup)),
            slam: Some(self.pipeline.slam.state()),
            grids: Some(self.pipeline.grids().clone()),
            trajectory: Some(rows),
            ..Checkpoint::default()
        }
    }
}

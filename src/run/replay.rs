//! A recorded drive through the filter and the maps, one scan at a time, with no file or clock.

use std::collections::BTreeMap;

use super::{Ending, Recorder, Run};
use crate::config::{Config, Setup};
use crate::formats::run_folder::Row;
use crate::geometry::{Bounds, CLOCK_JUMP, Point, Pose};
use crate::mapping::{Mapper, MappingError, Maps};
use crate::planning::StopReason;
use crate::sensing::{Odometry, Reading, ScanError, ScanFilter};
use crate::slam::{KalmanSlam, Slam, SlamError};

/// The most cells in the rectangle around a drive: 800 m square at 0.1 m.
pub const MAX_DRIVE_CELLS: usize = 64_000_000;
/// The most warnings that are passed on while a log is read.
const MAX_NOTICES: usize = 10;

/// Where a log's scans are mapped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Poses {
    /// At the log's poses, with the filter's covariance
    Recorded,
    /// At the filter's estimate from raw odometry and the recorded heading
    Slam,
}

/// Why a replay cannot go on, or has no result.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ReplayError {
    /// A pose is unusable.
    #[error(transparent)]
    Slam(#[from] SlamError),
    /// A pose lies off every possible map.
    #[error(transparent)]
    Mapping(#[from] MappingError),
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
    config: Config,
    poses: Poses,
    scan_filter: ScanFilter,
    /// It starts at the first usable scan's recorded pose.
    slam: Option<KalmanSlam>,
    mapper: Mapper,
    recorder: Recorder,
    /// Where each landmark was last seen from a recorded pose, which is its place in such a map.
    sightings: BTreeMap<u32, Point>,
    extent: Bounds,
    /// What is added to stamps, so that time goes on where the log's clock jumped back.
    time_shift: f64,
    /// Whether the recorded pose has ever differed from the odometry.
    has_corrections: bool,
    used: usize,
    /// How many scans were unusable, and why the first was.
    skipped: Option<(usize, ScanError)>,
    notices: Vec<String>,
    notices_taken: usize,
}

impl Replay {
    /// A replay that has seen no scan.
    pub fn new(config: &Config, poses: Poses) -> Self {
        Self {
            config: config.clone(),
            poses,
            scan_filter: ScanFilter::new(&config.scan),
            slam: None,
            mapper: Mapper::new(&config.mapping, Maps::new(&config.mapping, config.sigma_max)),
            recorder: Recorder::per_scan(),
            sightings: BTreeMap::new(),
            extent: Bounds::default(),
            time_shift: 0.0,
            has_corrections: false,
            used: 0,
            skipped: None,
            notices: vec![],
            notices_taken: 0,
        }
    }

    /// Maps a reading. A scan that is unusable is counted and left out.
    pub fn step(&mut self, Reading { scan, recorded, odometry }: Reading) -> Result<(), ReplayError> {
        let mut scan = match self.scan_filter.clean(scan) {
            Ok(scan) => scan,
            Err(error) => {
                self.skipped.get_or_insert((0, error)).0 += 1;
                return Ok(());
            }
        };
        scan.time = self.steady_time(scan.time);
        self.stretch_to(recorded)?;
        // A heading that is only odometry's own must not count as a second witness.
        self.has_corrections |= recorded != odometry;
        let heading = self.has_corrections.then_some(recorded.yaw);
        let slam = self.slam.get_or_insert_with(|| {
            KalmanSlam::new(&self.config.slam, self.config.mapping.keyframe_spacing(), recorded)
        });
        let steps = slam.steps();
        let given = (self.poses == Poses::Recorded).then_some(recorded);
        let (estimate, keyframes) =
            slam.update(&scan, &Odometry { odom_from_base: odometry, heading }, given)?;
        if self.poses == Poses::Recorded && slam.steps() > steps {
            self.sightings.extend(slam.matches().iter().map(|used| (used.id, recorded * used.offset)));
        }
        slam.take_notices().into_iter().for_each(|notice| self.notify(notice));
        self.stretch_to(estimate.pose)?;
        self.mapper.check(&estimate)?;
        self.mapper.apply(keyframes);
        self.recorder.record(scan.time, Some(recorded), &estimate, self.mapper.maps());
        self.used += 1;
        Ok(())
    }

    /// A stamp on a clock that never goes back.
    fn steady_time(&mut self, stamp: f64) -> f64 {
        let (time, latest) = (stamp + self.time_shift, self.latest().map_or(stamp, |row| row.t));
        if time < latest - CLOCK_JUMP {
            let back = latest - time;
            self.time_shift += back;
            self.notify(format!(
                "the log's clock jumps back by {back:.1} s; later times are shifted to follow on"
            ));
        }
        time.max(latest)
    }

    fn stretch_to(&mut self, pose: Pose) -> Result<(), ReplayError> {
        let grid = &self.mapper.maps().occupancy;
        if !grid.can_hold(pose.position) {
            return Err(MappingError::OutOfExtent(pose.position.x, pose.position.y).into());
        }
        let reach = (self.config.scan.max_range_m / grid.cell_size()) as i32;
        self.extent = self.extent.union(Bounds::around(grid.cell_of(pose.position), reach));
        if self.extent.area() > MAX_DRIVE_CELLS { Err(ReplayError::TooWide) } else { Ok(()) }
    }

    fn notify(&mut self, notice: String) {
        match self.notices.len() {
            ..MAX_NOTICES => self.notices.push(format!("scan {}: {notice}", self.used + 1)),
            MAX_NOTICES => self.notices.push("further warnings about single scans are left out".into()),
            _ => {}
        }
    }

    /// Warnings for the user that have come up since the last call.
    pub fn take_notices(&mut self) -> &[String] {
        &self.notices[std::mem::replace(&mut self.notices_taken, self.notices.len())..]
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
    pub fn finish(&self, name: &str, stop_reason: StopReason) -> Result<Run, ReplayError> {
        let Some(slam) = &self.slam else {
            return Err(ReplayError::NoScan(
                self.skipped.clone().map_or(ScanError::BadHeader, |(_, why)| why),
            ));
        };
        let poses = if self.poses == Poses::Slam { "slam" } else { "recorded" };
        let mut landmarks = slam.landmarks().landmarks;
        for landmark in &mut landmarks {
            landmark.position = self.sightings.get(&landmark.id).copied().unwrap_or(landmark.position);
        }
        let mut run = self.recorder.finish(Ending {
            title: format!("{name} · {poses} poses"),
            setup: Setup { config: self.config.clone(), ..Setup::default() },
            stop_reason,
            maps: self.mapper.maps(),
            landmarks,
            unreached: &[],
        });
        // An error of zero would say nothing where the estimate is the recorded pose itself.
        run.outcome.summary.pose_rmse_m.take_if(|_| self.poses == Poses::Recorded);
        Ok(run)
    }
}

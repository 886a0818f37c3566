//! A recorded drive through SLAM and the maps, one scan at a time, with no file or clock.

use std::any::Any;
use std::collections::BTreeMap;

use super::pose_choice::is_corrected;
use super::{Ending, Poses, Recorder, Run};
use crate::config::{Config, Setup};
use crate::formats::run_folder::Row;
use crate::geometry::{Bounds, CLOCK_JUMP, Point, Pose, Timeline};
use crate::mapping::{Mapper, MappingError, Maps};
use crate::planning::StopReason;
use crate::sensing::{Fault, Odometry, Reading, Scan, ScanError, ScanMerger, motion_between};
use crate::slam::{Backend, KalmanSlam, Slam, SlamError};

/// The most cells in the rectangle around a drive: 800 m square at 0.1 m.
pub const MAX_DRIVE_CELLS: usize = 64_000_000;
/// The most warnings of one kind that are passed on while a log is read.
const MAX_NOTICES: usize = 5;
/// The scans contradict a pose that is this far from where they put the robot, beyond their own uncertainty.
const CONTRADICTION_M: f64 = 0.1;
/// The scans' own uncertainty is taken to reach this many standard deviations.
const CONTRADICTION_SIGMAS: f64 = 4.0;
/// Each scan pays for redrawing this many tiles of keyframes. That serves the film alone: the end redraws the rest.
const REDRAW_EFFORT: usize = 10;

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

/// The motion between two stamps, if the robot goes on as it last moved.
fn own_motion(estimates: &Timeline<Pose>, from: f64, to: f64) -> Option<Pose> {
    motion_between(from, to, estimates.newest()?.0, |time| estimates.at(time).ok())
}

/// The replay of one log.
pub struct Replay {
    config: Config,
    poses: Poses,
    merger: ScanMerger,
    /// The latest poses by odometry, which carry one sensor's scans to the stamps of another's.
    wheels: Timeline<Pose>,
    /// It starts at the first usable scan's recorded pose.
    slam: Option<Box<dyn Slam>>,
    mapper: Mapper,
    recorder: Recorder,
    /// Where each landmark was last seen from a recorded pose, which is its place in such a map.
    sightings: BTreeMap<u32, Point>,
    /// The latest, by their stamps.
    estimates: Timeline<Pose>,
    extent: Bounds,
    /// What is added to stamps, so that time goes on where the log's clock jumped back.
    time_shift: f64,
    /// Redrawing that later scans have yet to pay for.
    redraw_debt: usize,
    first: Option<Reading>,
    /// Whether the recorded pose has ever been more than the odometry.
    has_corrections: bool,
    /// Whether a pose that was mapped at has been far from SLAM's own.
    is_contradicted: bool,
    used: usize,
    /// How many scans were unusable, and why the first was.
    skipped: Option<(usize, ScanError)>,
    notices: Vec<String>,
    notices_taken: usize,
    /// How many of each kind there have been. Those of one kind differ in their numbers alone.
    notice_counts: BTreeMap<String, usize>,
}

impl Replay {
    /// A replay that has seen no scan.
    pub fn new(config: &Config, poses: Poses) -> Self {
        Self {
            config: config.clone(),
            poses,
            merger: ScanMerger::new(&config.for_slam().scan_params()),
            wheels: Timeline::default(),
            slam: None,
            mapper: Mapper::new(&config.mapping, Maps::new(&config.mapping, config.sigma_max)),
            recorder: Recorder::per_scan(),
            sightings: BTreeMap::new(),
            estimates: Timeline::default(),
            extent: Bounds::default(),
            time_shift: 0.0,
            redraw_debt: 0,
            first: None,
            has_corrections: false,
            is_contradicted: false,
            used: 0,
            skipped: None,
            notices: vec![],
            notices_taken: 0,
            notice_counts: BTreeMap::new(),
        }
    }

    /// Maps a reading. A scan that is unusable is counted and left out.
    pub fn step(&mut self, reading: Reading) -> Result<(), ReplayError> {
        let first = self.first.get_or_insert_with(|| reading.clone());
        self.has_corrections |= is_corrected(first, &reading);
        let Reading { mut scan, recorded, odometry } = reading;
        if odometry.is_absent {
            scan.sweep = scan
                .sweep_end()
                .and_then(|end| own_motion(&self.estimates, scan.time, end))
                .unwrap_or_default();
        }
        let is_placed = !odometry.is_absent || self.poses == Poses::Slam;
        let mut scan = match if is_placed { self.merge(scan, &odometry) } else { Err(ScanError::NoPose) } {
            Ok(Some(scan)) => scan,
            Ok(None) => return Ok(()),
            Err(error) => {
                self.skipped.get_or_insert((0, error)).0 += 1;
                return Ok(());
            }
        };
        scan.time = self.steady_time(scan.time);
        let reach = self.config.scan.max_range_m.min(scan.longest_range().into());
        self.stretch_to(recorded, reach)?;
        let given = (self.poses == Poses::Recorded).then_some(recorded);
        let odometry = Odometry { heading: self.heading(recorded).or(odometry.heading), ..odometry };
        let slam = self.slam.get_or_insert_with(|| self.config.for_slam().start(recorded));
        let steps = slam.steps();
        let (placement, keyframes) = slam.update(&scan, &odometry, given)?;
        if let Some(filter) = (&**slam as &dyn Any).downcast_ref::<KalmanSlam>()
            && given.is_some()
            && filter.steps() > steps
        {
            self.sightings.extend(filter.matches().iter().map(|used| (used.id, recorded * used.offset)));
        }
        let own = slam.estimate();
        let is_contradicted = (own.pose.position - recorded.position).norm()
            > CONTRADICTION_M + CONTRADICTION_SIGMAS * own.sigma();
        self.is_contradicted |= given.is_some() && is_contradicted;
        slam.take_notices().into_iter().for_each(|notice| self.notify(notice));
        self.stretch_to(placement.estimate.pose, reach)?;
        self.mapper.check(&placement.estimate)?;
        self.mapper.apply(keyframes);
        self.redraw_debt = (self.redraw_debt
            + self.mapper.redraw(REDRAW_EFFORT.saturating_sub(self.redraw_debt)))
        .saturating_sub(REDRAW_EFFORT);
        self.estimates.insert(scan.time - self.time_shift, placement.estimate.pose);
        self.recorder.record(scan.time, odometry.wheels().map(|_| recorded), &placement, self.mapper.maps());
        self.used += 1;
        Ok(())
    }

    /// A raw scan, cleaned and joined by the other sensors' scans, unless it is kept to join one of theirs.
    fn merge(&mut self, scan: Scan, odometry: &Odometry) -> Result<Option<Scan>, ScanError> {
        odometry.wheels().inspect(|pose| self.wheels.insert(scan.time, *pose));
        if !self.merger.leads(&scan) {
            return self.merger.hold(scan).map(|()| None);
        }
        let motion =
            |from, to| self.wheels.motion(from, to).or_else(|| own_motion(&self.estimates, from, to));
        self.merger.merge(scan, motion).map(Some)
    }

    /// The filter takes a corrected heading as an IMU's, where the log is trusted or its model needs an exact one.
    fn heading(&self, recorded: Pose) -> Option<f64> {
        let slam = &self.config.slam;
        let is_wanted = self.poses == Poses::Recorded || slam.heading_variance_rad2 == 0.0;
        (slam.backend == Backend::Kalman && is_wanted && self.has_corrections).then_some(recorded.yaw)
    }

    /// A stamp on a clock that never goes back.
    fn steady_time(&mut self, stamp: f64) -> f64 {
        let (time, latest) = (stamp + self.time_shift, self.latest().map_or(stamp, |row| row.t));
        if time < latest - CLOCK_JUMP {
            let back = latest - time;
            self.time_shift += back;
            self.estimates = Timeline::default();
            self.notify(format!(
                "the log's clock jumps back by {back:.1} s; later times are shifted to follow on"
            ));
        }
        time.max(latest)
    }

    fn stretch_to(&mut self, pose: Pose, reach_m: f64) -> Result<(), ReplayError> {
        let grid = &self.mapper.maps().occupancy;
        if !grid.can_hold(pose.position) {
            return Err(MappingError::OutOfExtent(pose.position.x, pose.position.y).into());
        }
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
    pub fn finish(&mut self, name: &str, stop_reason: StopReason) -> Result<Run, ReplayError> {
        let Some(slam) = &mut self.slam else {
            return Err(ReplayError::NoScan(
                self.skipped.clone().map_or(ScanError::BadHeader, |(_, why)| why),
            ));
        };
        self.mapper.apply(slam.conclude());
        self.mapper.redraw(usize::MAX);
        let poses = if self.poses == Poses::Slam { "slam" } else { "recorded" };
        let is_lost = slam.graph().is_some() && slam.estimate().is_lost();
        let mut faults = self.merger.faults() | slam.faults();
        faults.extend(self.mapper.doubts_no_returns().then_some(Fault::LostBeams));
        faults.extend((self.is_contradicted && !self.has_corrections).then_some(Fault::OdometryPoses));
        let mut landmarks = slam.landmarks().landmarks;
        for landmark in &mut landmarks {
            landmark.position = self.sightings.get(&landmark.id).copied().unwrap_or(landmark.position);
        }
        let mut run = self.recorder.finish(Ending {
            title: format!("{name} · {poses} poses"),
            setup: Setup { config: self.config.clone(), ..Setup::default() },
            stop_reason: if stop_reason == StopReason::EndOfLog && is_lost {
                StopReason::Lost
            } else {
                stop_reason
            },
            maps: self.mapper.maps(),
            landmarks,
            graph: slam.graph(),
            unreached: &[],
            faults,
        });
        // An error of zero would say nothing where the estimate is the recorded pose itself.
        run.outcome.summary.pose_rmse_m.take_if(|_| self.poses == Poses::Recorded);
        run.is_against_odometry = !self.has_corrections;
        Ok(run)
    }
}

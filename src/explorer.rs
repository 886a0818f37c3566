//! The whole method in one loop: scan -> keyframes -> maps -> frontiers -> path -> velocity.

use crate::control::{ControlParams, Follower, RobotParams, Velocity};
use crate::frontier::{Frontier, FrontierExtractor, FrontierParams};
use crate::geometry::{Pose, PoseEstimate};
use crate::mapping::{Mapper, MappingError, MappingParams, Maps};
use crate::planning::{Planner, PlannerParams, Situation, Status};
use crate::sensing::{Odometry, Scan, ScanError, ScanFilter, ScanParams};
use crate::slam::{KalmanSlam, LandmarkMap, Slam, SlamError, SlamParams};
use crate::uncertainty::{Score, Scorekeeper};

/// Why a scan was not used. The robot should stand still until one is.
#[derive(Debug, thiserror::Error)]
pub enum StepError {
    /// The scan is unusable.
    #[error(transparent)]
    Scan(#[from] ScanError),
    /// The odometry is.
    #[error(transparent)]
    Slam(#[from] SlamError),
    /// The estimate is.
    #[error(transparent)]
    Mapping(#[from] MappingError),
}

/// The parameters of each stage.
#[derive(Clone, Debug)]
pub struct ExplorerParams {
    /// Of the scan filter.
    pub scan: ScanParams,
    /// Of SLAM.
    pub slam: SlamParams,
    /// Of the mapper.
    pub mapping: MappingParams,
    /// Of the frontier extractor.
    pub frontier: FrontierParams,
    /// Of the planner.
    pub planner: PlannerParams,
    /// The body that the follower drives.
    pub robot: RobotParams,
    /// Of the follower.
    pub control: ControlParams,
}

/// The robot's stages, chained in one process. It knows only what its sensors tell it.
pub struct Explorer {
    scan_filter: ScanFilter,
    slam: Box<dyn Slam>,
    mapper: Mapper,
    extractor: FrontierExtractor,
    scorekeeper: Scorekeeper,
    planner: Planner,
    follower: Follower,
}

impl Explorer {
    /// An explorer that has seen nothing. Its start defines the map's frame.
    pub fn new(params: &ExplorerParams, start: Pose) -> Self {
        let maps = Maps::new(&params.mapping, params.planner.sigma_max);
        let slam = KalmanSlam::new(&params.slam, params.mapping.keyframe_spacing(), start);
        Self::resume(params, Box::new(slam), maps, Planner::new(&params.planner))
    }

    /// An explorer that goes on from stages that were restored.
    pub fn resume(params: &ExplorerParams, slam: Box<dyn Slam>, maps: Maps, planner: Planner) -> Self {
        Self {
            scan_filter: ScanFilter::new(&params.scan),
            slam,
            mapper: Mapper::new(&params.mapping, maps),
            extractor: FrontierExtractor::new(&params.frontier),
            scorekeeper: Scorekeeper::new(params.planner.sigma_max),
            planner,
            follower: Follower::new(&params.robot, &params.control),
        }
    }

    /// Takes a raw scan and the odometry at its time, and gives the command for the wheels.
    pub fn step(&mut self, scan: Scan, odometry: &Odometry) -> Result<Velocity, StepError> {
        let scan = self.scan_filter.clean(scan)?;
        let (estimate, keyframes) = self.slam.update(&scan, odometry, None)?;
        self.mapper.check(&estimate)?;
        self.mapper.apply(keyframes);
        let maps = self.mapper.maps();
        if self.planner.monitor(scan.time, &estimate, maps) {
            self.planner.decide(&Situation {
                estimate: &estimate,
                maps,
                frontiers: &self.extractor.extract(maps),
                landmarks: &self.slam.landmarks(),
                sensor_range: scan.range_max.into(),
            });
        }
        if let Some(plan) = self.planner.take_plan() {
            self.follower.follow(&plan);
        }
        Ok(self.follower.command(estimate.pose, &scan))
    }

    /// Where the robot believes that it is.
    pub fn estimate(&self) -> PoseEstimate {
        self.slam.estimate()
    }

    /// Both maps.
    pub fn maps(&self) -> &Maps {
        self.mapper.maps()
    }

    /// The map's SiREn now.
    pub fn score(&mut self) -> Score {
        self.scorekeeper.update(&self.mapper.maps().dispersion)
    }

    /// The frontiers of both kinds now.
    pub fn frontiers(&mut self) -> Vec<Frontier> {
        self.extractor.extract(self.mapper.maps())
    }

    /// The filter's landmarks.
    pub fn landmarks(&self) -> LandmarkMap {
        self.slam.landmarks()
    }

    /// What the planner is doing.
    pub fn status(&self) -> &Status {
        self.planner.status()
    }

    /// The SLAM stage.
    pub fn slam(&self) -> &dyn Slam {
        &*self.slam
    }

    /// The planning stage, to pause it or to save its memory.
    pub fn planner(&mut self) -> &mut Planner {
        &mut self.planner
    }

    /// Warnings for the user that have come up since the last call.
    pub fn take_notices(&mut self) -> Vec<String> {
        self.slam.take_notices()
    }
}

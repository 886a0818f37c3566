//! Where a scan goes:
//!
//! ```text
//! raw scans -> ScanInput -> Slam -> edits -> Mapper -> grids -> FrontierExtractor -> Executive -> Command -> Follower
//! ```
//!
//! Simulation and replay both run [`Pipeline::step`]. Each ROS node runs one of its stages through the same methods,
//! and topics carry what passes between them here.

use crate::control::{ControlParams, Follower, RobotParams, Velocity};
use crate::frontier::{FrontierExtractor, FrontierParams};
use crate::geometry::Pose;
use crate::grids::{Grids, Mapper, MappingParams, OutOfExtent};
use crate::planning::{Command, Executive, Memory, PlannerParams, Situation};
use crate::sensing::{Faults, Odometry, Scan, ScanError, ScanInput};
use crate::slam::{ExternalPose, Slam, SlamError, SlamSetup};

/// Each scan pays for redrawing this many tiles of keyframes that have moved. A decision or the end redraws the rest.
const REDRAW_EFFORT: usize = 10;

/// Why a scan was not used. The robot should stand still until one is.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum StepError {
    /// The scan is unusable.
    #[error(transparent)]
    Scan(#[from] ScanError),
    /// The odometry is.
    #[error(transparent)]
    Slam(#[from] SlamError),
    /// The estimate is.
    #[error(transparent)]
    Extent(#[from] OutOfExtent),
}

/// The parameters of each stage.
#[derive(Clone, Debug)]
pub struct PipelineParams {
    /// Of the scan filter and SLAM.
    pub slam: SlamSetup,
    /// Of the mapper.
    pub mapping: MappingParams,
    /// Of the frontier extractor.
    pub frontier: FrontierParams,
    /// Of the executive and its planner.
    pub planner: PlannerParams,
    /// The body that the follower drives.
    pub robot: RobotParams,
    /// Of the follower.
    pub control: ControlParams,
}

/// The robot's stages, chained in one process. They know only what its sensors tell them.
pub struct Pipeline {
    /// Cleans and merges the raw scans.
    pub input: ScanInput,
    /// Owns the map.
    pub slam: Slam,
    /// Draws the grids.
    pub mapper: Mapper,
    /// Finds the frontiers in those.
    pub extractor: FrontierExtractor,
    /// Chooses where to go. While it is paused, as in a replay, the pipeline only maps.
    pub executive: Executive,
    follower: Follower,
    /// The command, if it has changed, for a driver other than the follower to take.
    pub new_command: Option<Command>,
    mapped_range_m: f64,
    /// Redrawing that later scans have yet to pay for.
    redraw_debt: usize,
}

impl Pipeline {
    /// One that has seen nothing. Its start defines the map's frame.
    pub fn new(params: &PipelineParams, start: Pose) -> Self {
        let grids = Grids::new(&params.mapping, params.planner.sigma_max);
        Self::resume(params, Slam::new(&params.slam, start), grids, Memory::default())
    }

    /// One that goes on from what was stored.
    pub fn resume(params: &PipelineParams, slam: Slam, grids: Grids, memory: Memory) -> Self {
        let mut mapper = Mapper::new(&params.mapping, grids);
        mapper.adopt(&slam.map);
        Self {
            input: ScanInput::new(&params.slam.scan_params()),
            slam,
            mapper,
            extractor: FrontierExtractor::new(&params.frontier),
            executive: Executive::new(&params.planner, memory),
            follower: Follower::new(&params.robot, &params.control),
            new_command: None,
            mapped_range_m: params.slam.scan.max_range_m,
            redraw_debt: 0,
        }
    }

    /// Takes a scan that [`Self::input`] has cleaned, and what is known at its time. Gives the velocity for the wheels.
    pub fn step(
        &mut self,
        scan: &Scan,
        odometry: &Odometry,
        external: Option<ExternalPose>,
    ) -> Result<Velocity, StepError> {
        self.slam.step(scan, odometry, external)?;
        let location = self.slam.location();
        self.input.note_pose(scan.time, location.pose());
        self.pass_edits_on();
        self.mapper.check(location.pose().position)?;
        let drawn = self.mapper.redraw(REDRAW_EFFORT.saturating_sub(self.redraw_debt));
        self.redraw_debt = (self.redraw_debt + drawn).saturating_sub(REDRAW_EFFORT);

        if self.executive.monitor(scan.time, &location, self.mapper.grids()) {
            self.decide(scan);
        }
        if let Some(command) = self.executive.take_command() {
            self.follower.follow(&command);
            self.new_command = Some(command);
        }
        Ok(self.follower.velocity(&location, scan))
    }

    /// Has the grids and the executive follow what SLAM has made of the map.
    fn pass_edits_on(&mut self) {
        let edits = self.slam.map.take_edits();
        self.mapper.follow(&self.slam.map, &edits);
        self.executive.follow_graph(self.slam.map.graph());
    }

    fn decide(&mut self, scan: &Scan) {
        let Some(estimate) = self.slam.location().known() else { return };
        // Grids that are half redrawn have seams, which look like frontiers.
        self.mapper.redraw(usize::MAX);
        self.executive.decide(&Situation {
            estimate,
            grids: self.mapper.grids(),
            frontiers: &self.extractor.extract(self.mapper.grids()),
            landmarks: self.slam.landmarks().as_ref(),
            graph: self.slam.map.graph(),
            sensor_range: self.mapped_range_m.min(scan.longest_range().into()),
            sees_all_round: scan.sees_all_round(),
        });
    }

    /// Solves and redraws all that was put off.
    pub fn settle(&mut self) {
        self.slam.settle();
        self.pass_edits_on();
        self.mapper.redraw(usize::MAX);
    }

    /// Both grids.
    pub fn grids(&self) -> &Grids {
        self.mapper.grids()
    }

    /// The faults of sensors that have been met.
    pub fn faults(&self) -> Faults {
        &(self.input.faults() | &self.slam.notices.faults) | &self.mapper.faults()
    }

    /// Warnings for the user that have come up since the last call.
    pub fn take_notices(&mut self) -> Vec<String> {
        [self.slam.notices.take(), self.executive.take_notices()].concat()
    }
}

//! The whole method in one loop: scan -> keyframes -> maps -> frontiers -> path -> velocity.

use crate::control::{ControlParams, Follower, RobotParams, Velocity};
use crate::frontier::{Frontier, FrontierExtractor, FrontierParams};
use crate::geometry::{Pose, PoseEstimate, Timeline};
use crate::mapping::{Mapper, MappingError, MappingParams, Maps};
use crate::planning::{Plan, Planner, PlannerParams, Situation, Status};
use crate::sensing::{Fault, Faults, Odometry, Scan, ScanError, ScanMerger};
use crate::slam::{KeyframeChanges, LandmarkMap, Placement, Slam, SlamError, SlamSetup};
use crate::uncertainty::{Score, Scorekeeper};

/// Between decisions, each scan redraws this many tiles of keyframes that a loop closure has changed.
const REDRAW_EFFORT: usize = 100;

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
    /// Of the scan filter and SLAM.
    pub slam: SlamSetup,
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
    merger: ScanMerger,
    /// The latest poses by odometry, which carry one sensor's scans to the stamps of another's.
    wheels: Timeline<Pose>,
    mapped_range_m: f64,
    slam: Box<dyn Slam>,
    mapper: Mapper,
    extractor: FrontierExtractor,
    scorekeeper: Scorekeeper,
    planner: Planner,
    follower: Follower,
    new_plan: Option<Plan>,
}

impl Explorer {
    /// An explorer that has seen nothing. Its start defines the map's frame.
    pub fn new(params: &ExplorerParams, start: Pose) -> Self {
        let maps = Maps::new(&params.mapping, params.planner.sigma_max);
        Self::resume(params, params.slam.start(start), maps, Planner::new(&params.planner))
    }

    /// An explorer that goes on from stages that were restored.
    pub fn resume(params: &ExplorerParams, mut slam: Box<dyn Slam>, maps: Maps, planner: Planner) -> Self {
        let mut mapper = Mapper::new(&params.mapping, maps);
        mapper.adopt(slam.keyframes().0.kept());
        Self {
            merger: ScanMerger::new(&params.slam.scan_params()),
            wheels: Timeline::default(),
            mapped_range_m: params.slam.scan.max_range_m,
            slam,
            mapper,
            extractor: FrontierExtractor::new(&params.frontier),
            scorekeeper: Scorekeeper::new(params.planner.sigma_max),
            planner,
            follower: Follower::new(&params.robot, &params.control),
            new_plan: None,
        }
    }

    /// Takes a raw scan of a further sensor, for the steps to come.
    pub fn hear(&mut self, scan: Scan) -> Result<(), ScanError> {
        self.merger.hold(scan)
    }

    /// Takes a raw scan and the odometry at its time, and gives the command for the wheels.
    pub fn step(&mut self, scan: Scan, odometry: &Odometry) -> Result<Velocity, StepError> {
        odometry.wheels().inspect(|pose| self.wheels.insert(scan.time, *pose));
        let scan = self.merger.merge(scan, |from, to| self.wheels.motion(from, to))?;
        let (Placement { estimate, .. }, keyframes) = self.slam.update(&scan, odometry, None)?;
        self.follow(keyframes);
        self.mapper.check(&estimate)?;
        self.mapper.redraw(REDRAW_EFFORT);
        if self.planner.monitor(scan.time, &estimate, self.mapper.maps()) {
            self.mapper.redraw(usize::MAX);
            let (maps, sensor_range) =
                (self.mapper.maps(), self.mapped_range_m.min(scan.longest_range().into()));
            let places =
                self.slam.graph().map(|graph| graph.places(|at| maps.has_wall_in_sight(at, sensor_range)));
            self.planner.decide(&Situation {
                estimate: &estimate,
                maps,
                frontiers: &self.extractor.extract(maps),
                landmarks: &places.unwrap_or_else(|| self.slam.landmarks()),
                graph: self.slam.graph(),
                sensor_range,
                sees_all_round: scan.sees_all_round(),
            });
        }
        if let Some(plan) = self.planner.take_plan() {
            self.follower.follow(&plan);
            self.new_plan = Some(plan);
        }
        Ok(self.follower.command(&estimate, &scan))
    }

    /// Has the maps and the planner follow what SLAM has revised.
    fn follow(&mut self, keyframes: KeyframeChanges) {
        self.mapper.apply(keyframes);
        self.slam.graph().inspect(|graph| self.planner.follow_graph(graph));
    }

    /// Solves and redraws all that was put off.
    pub fn settle(&mut self) {
        let keyframes = self.slam.conclude();
        self.follow(keyframes);
        self.mapper.redraw(usize::MAX);
    }

    /// Where the last scan was taken.
    pub fn placement(&self) -> Placement {
        Placement { estimate: self.slam.estimate(), anchor: self.slam.anchor() }
    }

    /// Where the robot believes that it is.
    pub fn estimate(&self) -> PoseEstimate {
        self.slam.estimate()
    }

    /// Both maps.
    pub fn maps(&self) -> &Maps {
        self.mapper.maps()
    }

    /// A copy of both maps with all redrawing done. The run goes on as if nobody had asked.
    pub fn redrawn_maps(&self) -> Maps {
        let mut copy = self.mapper.is_stale().then(|| self.mapper.clone());
        copy.iter_mut().for_each(|mapper| _ = mapper.redraw(usize::MAX));
        copy.as_ref().unwrap_or(&self.mapper).maps().clone()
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

    /// The faults of sensors that have been met.
    pub fn faults(&self) -> Faults {
        let mut faults = self.merger.faults() | self.slam.faults();
        faults.extend(self.mapper.doubts_no_returns().then_some(Fault::LostBeams));
        faults
    }

    /// Warnings for the user that have come up since the last call.
    pub fn take_notices(&mut self) -> Vec<String> {
        [self.slam.take_notices(), self.planner.take_notices()].concat()
    }

    /// The plan, if it has changed since the last call, for a driver other than the follower.
    pub fn take_plan(&mut self) -> Option<Plan> {
        self.new_plan.take()
    }
}

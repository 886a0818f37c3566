//! Simultaneous localisation and mapping: scans and odometry in, edits to the map out.
//!
//! [`Slam::step`] takes each scan through three parts.
//!
//! 1. **The front end** gives the scan its place (`front_end/`). With the pose graph, it predicts the motion from
//!    odometry, matches the scan against the nodes nearby, and tests the match. If that fails, the robot is lost and a
//!    new trajectory begins. Otherwise it updates the pose and the odometry's calibration, and adds a node wherever
//!    there is none yet. The paper's filter (`kalman/`) and someone else's poses are the other two front ends.
//! 2. **The keyframes** are the scans that the grids will be drawn from (`keyframes.rs`). Each hangs from a node, so
//!    it moves when that does.
//! 3. **The back end** looks for an older node that saw the same as each new one (`back_end/`). That closes a loop, or
//!    ties a lost or resumed trajectory to the map. It then solves the graph for every node's pose and covariance, and
//!    takes back the closures that prove wrong.
//!
//! The parts share nothing but the map, and change it only by edits. So the back end can work on a copy of the map on
//! another thread, as it does in the ROS node, and hand its edits in later.

mod back_end;
mod clock;
mod front_end;
mod kalman;
mod keyframes;
mod landmark_map;
mod matching;
mod notices;
mod params;
mod setup;

pub use back_end::{BackEnd, ClosureForecast, ExpectedClosure, constraint, drive_on, places, solver};
pub use front_end::{ExternalPose, ExternalPoses, FrontEnd, Observation, ScanMatching};
pub use kalman::{KalmanCheckpoint, KalmanSlam, Match};
pub use keyframes::{KeyframeSelector, KeyframeSpacing};
pub use landmark_map::{Landmark, LandmarkMap, MAX_KEY_LANDMARKS, NoiseModel};
pub use notices::Notices;
pub use params::{Backend, SlamParams};
pub use setup::{SlamError, SlamSetup, SlamState};

use self::clock::SteadyClock;
use crate::geometry::{Location, Pose, PoseEstimate};
use crate::map::{Edit, Editor, Map, MapError, Placement};
use crate::sensing::{Fault, Odometry, Scan};

/// An error of more standard deviations than this is an outlier. A pose passes in 99.99% of cases, by the chi-square
/// distribution with three degrees of freedom.
const GATE_SIGMAS: f64 = 4.6;

/// The SLAM stage, which owns the map.
pub struct Slam {
    /// The map, and the edits to it that have yet to be passed on.
    pub map: Editor,
    /// It has nothing to do while the graph is empty.
    pub back_end: BackEnd,
    /// The faults of odometry and of the IMU, and warnings for the user.
    pub notices: Notices,
    front_end: Box<dyn FrontEnd>,
    keyframes: KeyframeSelector,
    clock: SteadyClock,
    /// Of the last scan.
    placement: Placement,
    was_lost: bool,
}

impl Slam {
    /// One with an empty map, whose frame the start defines.
    pub fn new(setup: &SlamSetup, start: Pose) -> Self {
        Self::around(setup, Map::default(), setup.front_end(start, None), start)
    }

    /// One that goes on from a stored state, with the robot at about `pose` or else where it was.
    pub fn resume(setup: &SlamSetup, state: SlamState, pose: Option<Pose>) -> Result<Self, SlamError> {
        if state.backend() != setup.params.backend {
            return Err(SlamError::OtherBackend(state.backend()));
        }
        let start =
            Some(pose.unwrap_or(state.pose)).filter(|pose| pose.is_finite()).ok_or(SlamError::NotFinite)?;
        let filter =
            state.filter.map(|stored| KalmanSlam::resume(&setup.params, &stored, start)).transpose()?;
        let mut slam = Self::around(setup, state.map, setup.front_end(start, filter), start);
        // A map that was drawn at another SLAM's poses goes on at our own.
        let external = slam.map.graph().nodes().iter().filter(|node| node.external.is_some());
        let cleared = Vec::from_iter(external.map(|node| (node.id, None)));
        if !setup.has_external_poses && !cleared.is_empty() {
            slam.map.apply(Edit::ExternalPoses(cleared))?;
        }
        Ok(slam)
    }

    fn around(setup: &SlamSetup, map: Map, front_end: Box<dyn FrontEnd>, start: Pose) -> Self {
        Self {
            back_end: BackEnd::new(&map),
            map: Editor::new(map),
            notices: Notices::default(),
            front_end,
            keyframes: KeyframeSelector::new(setup.spacing, setup.scan.max_range_m),
            clock: SteadyClock::default(),
            placement: PoseEstimate::isotropic(start, setup.params.initial_variance_m2).into(),
            was_lost: false,
        }
    }

    /// Takes a cleaned scan and what is known at its time through all three parts.
    pub fn step(
        &mut self,
        scan: &Scan,
        odometry: &Odometry,
        external: Option<ExternalPose>,
    ) -> Result<(), SlamError> {
        self.track(scan, odometry, external)?;
        let outcome = self.back_end.work(&mut self.map, self.clock.now.unwrap_or_default());
        self.report_back_end(outcome);
        self.report_loss();
        Ok(())
    }

    /// The first two parts alone, for a caller that runs the back end itself.
    pub fn track(
        &mut self,
        scan: &Scan,
        odometry: &Odometry,
        external: Option<ExternalPose>,
    ) -> Result<(), SlamError> {
        if !(odometry.is_finite() && external.is_none_or(|given| given.pose().is_finite())) {
            return Err(SlamError::NotFinite);
        }
        let time = self.clock.tick(scan.time, &mut self.notices);
        let observation = Observation { time, scan, odometry: *odometry, external };
        self.placement = self.front_end.track(&mut self.map, &observation, &mut self.notices)?;
        self.keyframes.offer(&mut self.map, time, scan, self.placement)?;
        self.report_loss();
        Ok(())
    }

    /// Has the back end do the work that it has put off, as it should before the map is kept.
    pub fn settle(&mut self) {
        let outcome = self.back_end.settle(&mut self.map);
        self.report_back_end(outcome);
    }

    /// An edit of the back end that the map refuses costs a closure, and stops nothing.
    pub fn report_back_end(&mut self, outcome: Result<(), MapError>) {
        if let Err(error) = outcome {
            self.notices.say(format!("the graph was not solved, since {error}"));
        }
    }

    /// Tells the user when the robot gets lost, and when it is found.
    fn report_loss(&mut self) {
        let location = self.location();
        match (self.was_lost, location) {
            (false, Location::Lost(_)) => self.notices.report(
                Fault::Lost,
                "the robot is lost: its scans do not fit the map, and none is mapped until it is found again",
            ),
            (true, Location::Known(PoseEstimate { pose: Pose { position, .. }, .. })) => self.notices.say(
                format!("the robot was lost, and is found again at ({:.1}, {:.1})", position.x, position.y),
            ),
            _ => {}
        }
        self.was_lost = location.is_lost();
    }

    /// Where the map now has the last scan.
    pub fn location(&self) -> Location {
        self.map.locate(&self.placement)
    }

    /// The same with its anchor.
    pub fn placement(&self) -> Placement {
        Placement { location: self.location(), ..self.placement }
    }

    /// The time of the last scan, on a clock that never goes back.
    pub fn time(&self) -> Option<f64> {
        self.clock.now
    }

    /// The filter's landmarks, if the poses come from one.
    pub fn landmarks(&self) -> Option<LandmarkMap> {
        self.front_end.landmarks()
    }

    /// The measurements of those that the last scan gave.
    #[allow(dead_code, reason = "tests use it")]
    pub fn sightings(&self) -> &[Match] {
        self.front_end.sightings()
    }

    /// A copy of all that it needs to go on later.
    pub fn state(&self) -> SlamState {
        SlamState {
            map: Map::clone(&self.map),
            filter: self.front_end.filter_state(),
            pose: self.location().pose(),
        }
    }
}

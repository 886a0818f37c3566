//! The planning stage: when to decide, what to pursue, and why to stop.

mod decide;
mod monitor;
mod orders;

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

pub use self::orders::Reply;
use self::orders::UserGoal;
use super::correction::GraphWatcher;
use super::pursuit::Pursuit;
use super::strategy::{Strategy, strategy};
use super::watchdog::Watchdog;
use super::{Memory, Phase, Plan, PlannerParams, Status, StopReason};
use crate::geometry::{Point, Pose};

/// The planning stage. Call [`Self::monitor`] with every pose, and [`Self::decide`] when it asks.
#[derive(Clone, Debug)]
pub struct Planner {
    params: PlannerParams,
    memory: Memory,
    strategy: Box<dyn Strategy>,
    rng: Pcg64Mcg,
    status: Status,
    pursuit: Option<Pursuit>,
    has_new_plan: bool,
    /// The time of the last pose, and the end of the last stride.
    last: Option<(f64, Point)>,
    /// Seconds without headway.
    idle: f64,
    graph: GraphWatcher,
    /// Seconds since the robot was lost, while it is.
    lost_for: Option<f64>,
    watchdog: Watchdog,
    notices: Vec<String>,
    /// A user's goal that the next decision is to check.
    requested_goal: Option<Pose>,
    user_goal: Option<UserGoal>,
    replies: Vec<Reply>,
}

impl Planner {
    /// A planner that remembers nothing.
    pub fn new(params: &PlannerParams) -> Self {
        Self::resume(params, Memory::default())
    }

    /// A planner that goes on from an earlier one's memory, with fresh budgets.
    pub fn resume(params: &PlannerParams, memory: Memory) -> Self {
        Self {
            params: params.clone(),
            memory,
            strategy: strategy(params),
            rng: Pcg64Mcg::seed_from_u64(params.seed ^ u64::from_be_bytes(*b"planning")),
            status: Status::default(),
            pursuit: None,
            has_new_plan: false,
            last: None,
            idle: 0.0,
            graph: GraphWatcher::default(),
            lost_for: None,
            watchdog: Watchdog::default(),
            notices: vec![],
            requested_goal: None,
            user_goal: None,
            replies: vec![],
        }
    }

    /// What a checkpoint must hold.
    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// What it is doing.
    pub fn status(&self) -> &Status {
        &self.status
    }

    /// The plan, if it has changed since it was last taken.
    pub fn take_plan(&mut self) -> Option<Plan> {
        let is_new = std::mem::take(&mut self.has_new_plan);
        is_new.then(|| match &self.pursuit {
            Some(pursuit) if pursuit.track.progress() > 0.0 => {
                Plan { path: pursuit.track.rest(), ..pursuit.plan }
            }
            Some(pursuit) => pursuit.plan.clone(),
            // A boundary cannot be kept by a robot that does not know where it is.
            None if self.status.is_lost
                && self.is_exploring()
                && self.params.mission.boundary_m.is_empty() =>
            {
                Plan::roam()
            }
            None => Plan::default(),
        })
    }

    /// Stops the robot and freezes all timeouts and budgets, or lets it go on.
    pub fn set_paused(&mut self, is_paused: bool) {
        if is_paused != self.status.is_paused && (is_paused || self.status.is_lost) {
            self.pursue(None);
        }
        self.status.is_paused = is_paused;
    }

    fn is_exploring(&self) -> bool {
        !self.status.is_paused && !matches!(self.status.phase, Phase::Finished(_))
    }

    /// From now on it plans for a robot of this radius.
    pub fn set_robot_radius(&mut self, radius_m: f64) {
        self.params.robot_radius_m = radius_m;
    }

    /// Warnings for the user that have come up since the last call.
    pub fn take_notices(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notices)
    }

    fn end(&mut self, reason: StopReason) {
        let phase = if self.params.mission.return_home { Phase::Returning } else { Phase::Finished };
        self.status.phase = phase(reason);
        self.pursue(None);
    }

    fn pursue(&mut self, pursuit: Option<Pursuit>) {
        self.status.goal = pursuit.as_ref().and_then(|pursuit| pursuit.plan.path.last().copied());
        self.status.intent = pursuit.as_ref().map(|pursuit| pursuit.intent);
        (self.pursuit, self.has_new_plan) = (pursuit, true);
    }
}

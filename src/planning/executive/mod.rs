//! The executive: when to decide, what to pursue, and why to stop.

mod correction;
mod decide;
mod ending;
mod legs;
mod memory;
mod monitor;
mod orders;
mod pursuit;
mod second_look;
mod watchdog;

pub use memory::Memory;
pub(super) use memory::SAME_LOOP_M;
pub use monitor::DriverNews;
pub use orders::Reply;

use self::correction::GraphWatcher;
use self::orders::UserGoal;
use self::pursuit::Pursuit;
use self::watchdog::Watchdog;
use super::planners::{self, Planner};
use super::{Attempt, Command, Phase, PlannerParams, Status, StopReason};
use crate::geometry::{Point, Pose};

/// The planning stage. Call [`Self::monitor`] with every pose, and [`Self::decide`] when it asks.
pub struct Executive {
    params: PlannerParams,
    memory: Memory,
    planner: Box<dyn Planner>,
    status: Status,
    pursuit: Option<Pursuit>,
    /// How the last one has ended, until the planner has been told.
    last_attempt: Option<Attempt>,
    has_new_command: bool,
    /// The time of the last pose, and the end of the last stride.
    last: Option<(f64, Point)>,
    /// Seconds without headway.
    idle: f64,
    graph: GraphWatcher,
    /// Seconds since the robot was lost, while it is.
    lost_for: f64,
    watchdog: Watchdog,
    notices: Vec<String>,
    /// A user's goal that the next decision is to check.
    requested_goal: Option<Pose>,
    user_goal: Option<UserGoal>,
    replies: Vec<Reply>,
}

impl Executive {
    /// One for the planner that the parameters name. It goes on from a memory, with fresh budgets.
    pub fn new(params: &PlannerParams, memory: Memory) -> Self {
        Self::with_planner(params, memory, planners::named_in(params))
    }

    /// The same for any planner.
    pub fn with_planner(params: &PlannerParams, memory: Memory, planner: Box<dyn Planner>) -> Self {
        Self {
            params: params.clone(),
            memory,
            planner,
            status: Status::default(),
            pursuit: None,
            last_attempt: None,
            has_new_command: false,
            last: None,
            idle: 0.0,
            graph: GraphWatcher::default(),
            lost_for: 0.0,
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

    /// The command, if it has changed since it was last taken.
    pub fn take_command(&mut self) -> Option<Command> {
        if !std::mem::take(&mut self.has_new_command) {
            return None;
        }
        // A boundary cannot be kept by a robot that does not know where it is.
        let may_wander = self.is_exploring() && self.params.mission.boundary_m.is_empty();
        Some(match &self.pursuit {
            Some(pursuit) => Command::Follow(pursuit.path()),
            None if self.status.is_lost && may_wander => Command::Wander,
            None => Command::Stop,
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
        self.status.goal = pursuit.as_ref().and_then(|pursuit| pursuit.goal.path.last().copied());
        self.status.intent = pursuit.as_ref().map(|pursuit| pursuit.goal.intent);
        self.pursuit = pursuit;
        self.has_new_command = true;
    }
}

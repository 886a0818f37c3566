//! Has Nav2 drive each plan, goal by goal.

use std::time::{Duration, Instant};

use anyhow::Result;
use r2r::GoalStatus;

use super::action::{self, Action, Answer};
use super::route::Route;
use crate::geometry::{Pose, PoseEstimate};
use crate::planning::Plan;
use crate::ros::runtime::{Log, Node};

/// After a goal has failed, no other is sent for this many seconds.
const RESPITE: f64 = 1.0;
/// Nav2 stops short by a tolerance of its own. Within this many metres, its word that it has arrived is taken.
const ARRIVAL: f64 = 0.6;
/// How long a node that is ending waits for its cancel to get through.
const LAST_WAIT: Duration = Duration::from_secs(2);

/// The driver `nav2`.
pub struct Nav2 {
    /// For probing.
    pub action: Action,
    route: Option<Route>,
    /// The end of the plan, once Nav2 is done with it.
    arrival: Option<Pose>,
    failed_at: Option<f64>,
    is_rejected: bool,
    log: Log,
}

impl Nav2 {
    /// Opens the action.
    pub fn new(node: &mut Node) -> Result<Self> {
        let (route, arrival, failed_at, is_rejected) = Default::default();
        Ok(Self { action: Action::new(node)?, route, arrival, failed_at, is_rejected, log: node.log.clone() })
    }

    /// Replaces the plan. An empty one cancels the goal.
    pub fn follow(&mut self, plan: &Plan) {
        (self.route, self.arrival) = (Route::new(plan), None);
        self.is_rejected &= self.route.is_some();
    }

    /// What is wrong with Nav2 itself, and so is no frontier's fault.
    pub fn lack(&self) -> Option<String> {
        if !self.action.is_available() {
            Some(format!("no action server `{}`: start Nav2, or choose another `driver`", action::NAME))
        } else {
            self.is_rejected.then(|| format!("`{}` rejects goals: is Nav2 active?", action::NAME))
        }
    }

    /// The estimate for the planner to watch: at the end of its plan, once Nav2 has come as near as it will.
    pub fn credit(&self, estimate: PoseEstimate) -> PoseEstimate {
        let arrival = self.arrival.filter(|goal| (goal.position - estimate.pose.position).norm() <= ARRIVAL);
        PoseEstimate { pose: arrival.unwrap_or(estimate.pose), ..estimate }
    }

    /// Keeps Nav2 on the route. Returns whether it has given the plan up.
    pub fn drive(&mut self, time: f64, robot: Pose) -> Result<bool> {
        let is_resting = self.failed_at.is_some_and(|at| (time - at).abs() < RESPITE);
        let goal = self.route.as_mut().filter(|_| !is_resting).map(|route| route.goal(robot.position));
        let (answer, Some(goal)) = (self.action.pursue(goal, time)?, goal) else { return Ok(false) };
        let mut has_given_up = false;
        match answer {
            None => {}
            Some(Answer::Accepted) => self.is_rejected = false,
            Some(Answer::Rejected) => (self.is_rejected, self.failed_at) = (true, Some(time)),
            Some(Answer::Ended(GoalStatus::Succeeded)) => {
                self.arrival = self.route.take_if(|route| route.is_at_last()).map(|_| goal);
                self.route.iter_mut().for_each(Route::advance);
                has_given_up = self.arrival.is_some() && (goal.position - robot.position).norm() > ARRIVAL;
            }
            Some(Answer::Ended(GoalStatus::Aborted)) => {
                let (x, y) = (goal.position.x, goal.position.y);
                self.log.info(format_args!("Nav2 gave up the goal at ({x:.1}, {y:.1})"));
                (self.route, self.failed_at, has_given_up) = (None, Some(time), true);
            }
            // Someone else cancelled it. To stop the robot, they must pause.
            Some(Answer::Ended(_)) => self.failed_at = Some(time),
        }
        Ok(has_given_up)
    }

    /// Cancels the goal, before the node ends.
    pub fn stop(&mut self, node: &mut Node) -> Result<()> {
        let began = Instant::now();
        while !self.action.is_idle() && began.elapsed() < LAST_WAIT {
            self.action.pursue(None, 0.0)?;
            node.ros.spin_once(LAST_WAIT / 100);
        }
        Ok(())
    }
}

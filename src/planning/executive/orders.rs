//! What a user may ask for during a run: a place to go to, and a boundary to stay within.

use super::Executive;
use crate::geometry::{Point, Pose};
use crate::planning::{Boundary, Context, Goal, Intent, Outcome, Phase, Target};

/// The robot stays at a user's goal for this many seconds.
const STAY_S: f64 = 1.0;

/// The answer to a user's request.
#[derive(Clone, Debug, PartialEq)]
pub struct Reply {
    /// A sentence.
    pub text: String,
    /// Whether the request was refused or has failed.
    pub is_failure: bool,
}

impl Reply {
    /// Says what was done.
    pub fn success(text: impl Into<String>) -> Self {
        Self { text: text.into(), is_failure: false }
    }

    /// Says what was not done, and why.
    pub fn failure(text: impl Into<String>) -> Self {
        Self { text: text.into(), is_failure: true }
    }
}

/// A user's goal that the robot is on its way to.
#[derive(Clone, Copy, Debug)]
pub(super) struct UserGoal {
    pub pose: Pose,
    /// The failed tries at it.
    tries: f64,
}

fn name(goal: Pose) -> String {
    format!("goal at ({:.1}, {:.1})", goal.position.x, goal.position.y)
}

/// The way to a user's goal, or why there is none. For a goal just beside a wall, the robot goes as near as it may.
fn way_to(goal: Pose, context: &Context) -> Result<Goal, &'static str> {
    let (costmap, map) = (&context.costmap, &context.grids.occupancy);
    let cell = costmap.cell_of(goal.position);
    if map.get(cell).is_occupied() {
        return Err("it is in a wall");
    }
    if !costmap.boundary.contains(goal.position) {
        return Err("it is outside the boundary");
    }
    if !map.get(cell).is_free() {
        return Err("it is inside a wall or in unmapped space");
    }
    let end = if costmap.can_reach(cell) { Some(cell) } else { costmap.viewpoint(goal.position) };
    let path = costmap.path_to(end.ok_or("no known way leads there")?);
    let look = Goal::to_look(Target::place(goal.position), goal.position, path, STAY_S);
    Ok(Goal { final_yaw: Some(goal.yaw), intent: Intent::UserGoal, ..look })
}

impl Executive {
    /// Asks it to drive to a pose, and then to go on as before. The next decision checks the goal and replies.
    pub fn request_goal(&mut self, goal: Pose) {
        if self.status.is_lost {
            self.refuse_goal(goal, "the robot is lost");
        } else if self.status.is_paused {
            self.refuse_goal(goal, "the robot is paused or waiting");
        } else {
            self.requested_goal = Some(goal);
        }
    }

    /// Replaces the boundary with the polygon of these corners, and returns it, unless it is refused.
    pub fn request_boundary(&mut self, corners: Vec<Point>) -> Option<Boundary> {
        let boundary = match self.check_boundary(corners) {
            Ok(boundary) => boundary,
            Err(cause) => {
                self.replies.push(Reply::failure(format!("The boundary was refused: {cause}.")));
                return None;
            }
        };
        self.params.mission.boundary_m = boundary.to_numbers();
        self.replies.push(Reply::success("The boundary is set."));
        self.conclude(Outcome::Underway);
        self.pursue(None);
        // It may hold places that the last one ruled out.
        if !self.status.is_lost && !self.is_over_budget() {
            self.status.phase = Phase::Exploring;
        }
        Some(boundary)
    }

    /// The replies that have come up since the last call.
    pub fn take_replies(&mut self) -> Vec<Reply> {
        std::mem::take(&mut self.replies)
    }

    fn check_boundary(&self, corners: Vec<Point>) -> Result<Boundary, String> {
        let boundary = Boundary::from_corners(corners).map_err(|error| error.to_string())?;
        match self.last {
            Some((_, robot)) if !boundary.contains(robot) => Err("the robot is outside it".into()),
            _ => Ok(boundary),
        }
    }

    fn refuse_goal(&mut self, goal: Pose, cause: &str) {
        self.replies.push(Reply::failure(format!("The {} was refused: {cause}.", name(goal))));
    }

    /// Takes on the goal that was requested, in place of the present pursuit, or else refuses it.
    pub(super) fn consider_request(&mut self, context: &Context) {
        let Some(pose) = self.requested_goal.take() else { return };
        if let Err(cause) = way_to(pose, context) {
            return self.refuse_goal(pose, cause);
        }
        self.conclude(Outcome::Underway);
        self.user_goal = Some(UserGoal { pose, tries: 0.0 });
        self.replies.push(Reply::success(format!("The {} was accepted.", name(pose))));
        if matches!(self.status.phase, Phase::Finished(_)) {
            self.status.phase = Phase::Exploring;
        }
    }

    /// The next try at the user's goal, if there is one that has not failed.
    pub(super) fn next_try_for_user(&mut self, context: &Context) -> Option<Goal> {
        let goal = self.user_goal?;
        let has_tries_left = goal.tries < self.params.planning.max_attempts as f64;
        let next = if has_tries_left { way_to(goal.pose, context) } else { Err("every try failed") };
        if let Err(cause) = next {
            self.user_goal = None;
            self.replies.push(Reply::failure(format!("The {} was given up: {cause}.", name(goal.pose))));
        }
        next.ok()
    }

    /// Takes the end of a try at the user's goal, and the share of a try that it counts for.
    pub(super) fn conclude_user_goal(&mut self, outcome: Outcome, share: f64) {
        let Some(goal) = &mut self.user_goal else { return };
        goal.tries += share;
        if outcome == Outcome::Done {
            self.replies.push(Reply::success(format!("The {} was reached.", name(goal.pose))));
            self.user_goal = None;
        }
    }
}

//! rviz2's tools: 2D Goal Pose gives a goal, and Publish Point the corners of a boundary.

use std::time::{Duration, Instant};

use anyhow::Result;
use r2r::geometry_msgs::msg::{PointStamped, PoseStamped};

use crate::geometry::{Point, Pose};
use crate::planning::Reply;
use crate::ros::convert::{read_point, read_pose, time_in};
use crate::ros::runtime::{Inbox, Log, Node, RELIABLE};

/// A reply stays in the view for this long.
const REPLY_DURATION: Duration = Duration::from_secs(12);
/// A click is on a corner if it is within this many hundredths of the view's width.
const SNAP: f64 = 1.5;
/// On a large map it must also be within this many metres, so that a small area can be drawn from close up.
const MOST_SNAP_M: f64 = 1.0;
/// A boundary has at most this many corners.
const MAX_CORNERS: usize = 1000;

/// What the user asks of the planner.
pub enum Request {
    Goal(Pose),
    Boundary(Vec<Point>),
}

/// The topics `explore/goal_pose`, `goal_pose` and `clicked_point`.
pub struct Tools {
    own_goals: Inbox<PoseStamped>,
    /// Nav2 listens to these too.
    shared_goals: Inbox<PoseStamped>,
    clicks: Inbox<PointStamped>,
    /// The corners of a boundary that is not closed yet.
    pub draft: Vec<Point>,
    reply: Option<(Reply, Instant)>,
    map_frame: String,
    log: Log,
}

impl Tools {
    /// Subscribes.
    pub fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            own_goals: node.listen("explore/goal_pose", RELIABLE)?,
            shared_goals: node.listen("goal_pose", RELIABLE)?,
            clicks: node.listen("clicked_point", RELIABLE)?,
            draft: vec![],
            reply: None,
            map_frame: node.params.map_frame.clone(),
            log: node.log.clone(),
        })
    }

    /// Takes what has arrived. Goals on `goal_pose` count only if the planner `is_in_charge` of the robot.
    pub fn receive(&mut self, is_in_charge: bool, unit_m: f64) -> Vec<Request> {
        let mut goals =
            Vec::from_iter(std::iter::from_fn(|| self.shared_goals.take()).filter(|_| is_in_charge));
        goals.extend(std::iter::from_fn(|| self.own_goals.take()));
        let mut requests = vec![];
        for goal in goals {
            match time_in(&goal.header, &self.map_frame).and_then(|_| read_pose(&goal.pose)) {
                Ok(pose) => requests.push(Request::Goal(pose)),
                Err(error) => self.say(Reply::failure(format!("The goal was refused: {error}."))),
            }
        }
        while let Some(click) = self.clicks.take() {
            match time_in(&click.header, &self.map_frame).and_then(|_| read_point(&click.point)) {
                Ok(point) => requests.extend(self.add_corner(point, (SNAP * unit_m).min(MOST_SNAP_M))),
                Err(error) => self.say(Reply::failure(format!("The corner was refused: {error}."))),
            }
        }
        requests
    }

    /// A click on the first corner, or a second click on the last, closes the boundary.
    fn add_corner(&mut self, point: Point, snap_m: f64) -> Option<Request> {
        let mut ends = self.draft.first().into_iter().chain(self.draft.last());
        if ends.any(|end| (end - point).norm() <= snap_m) {
            return Some(Request::Boundary(std::mem::take(&mut self.draft)));
        }
        if self.draft.len() == MAX_CORNERS {
            self.say(Reply::failure(format!("The corner was refused: the limit is {MAX_CORNERS} corners.")));
        } else {
            self.draft.push(point);
            let count = self.draft.len();
            self.say(Reply::success(format!(
                "Corner {count} is set. Click the first corner to close the boundary."
            )));
        }
        None
    }

    /// Logs a reply, and keeps it for the view.
    pub fn say(&mut self, reply: Reply) {
        if reply.is_failure {
            self.log.warn(&reply.text);
        } else {
            self.log.info(&reply.text);
        }
        self.reply = Some((reply, Instant::now()));
    }

    /// The last reply, while it is recent or a boundary is being drawn.
    pub fn reply(&self) -> Option<&Reply> {
        let (reply, at) = self.reply.as_ref()?;
        (at.elapsed() < REPLY_DURATION || !self.draft.is_empty()).then_some(reply)
    }
}

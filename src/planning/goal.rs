//! What a planner chooses: a path, what it is for, and when it has done its job.

use serde::{Deserialize, Serialize};

use super::{FrontierGoal, Intent, PlannerParams};
use crate::frontier::FrontierKind;
use crate::geometry::{Point, path_length};
use crate::slam::ExpectedClosure;

/// The robot has arrived when this much of its path is left.
pub(super) const ARRIVAL_M: f64 = 0.12;
/// A robot that has come to rest, as it does short of a wall, has arrived when this much of its path is left.
pub(super) const ARRIVAL_AT_REST_M: f64 = 0.4;
/// On a path shorter than this the robot is there to look: it also faces the frontier, and waits for the map.
const CLOSE_M: f64 = 1.0;

/// What kind of thing a goal is a try at.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TargetKind {
    /// Seeing past a frontier.
    Frontier {
        /// Its length.
        cells: usize,
        /// The sigma of the landmark nearest to it, or 0.
        landmark_sigma: f64,
    },
    /// Getting to a place, such as home or a way that has closed.
    Place,
    /// Closing a loop.
    Loop,
}

/// What a goal is a try at. The executive keeps count of the tries at each.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Target {
    /// In the map frame.
    pub position: Point,
    /// What is there.
    pub kind: TargetKind,
}

impl Target {
    /// A place to get to.
    pub fn place(position: Point) -> Self {
        Self { position, kind: TargetKind::Place }
    }
}

/// A loop that the robot has set out to close.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlannedClosure {
    /// Where the matcher should recognise the place.
    pub place: Point,
    /// The SiREn that this should add.
    pub predicted_gain: f64,
    /// Whether it has.
    pub has_matched: bool,
}

/// How the pursuit of a goal ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    /// The robot has driven its path.
    Done,
    /// What it was for has come about on the way.
    Served,
    /// The robot has come far enough to think again, and has no reason to doubt its goal.
    Underway,
    /// The map now shows the path blocked, or the robot is off it.
    Outdated,
    /// The robot is near enough to its goal to think again.
    Near,
    /// The robot cannot get past this point.
    Stuck(Point),
    /// Whoever drives the robot gave up.
    Abandoned,
}

/// A pursuit that is over.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attempt {
    /// How much of its path the robot has driven.
    pub progress_m: f64,
    /// How it ended.
    pub outcome: Outcome,
}

/// What ends a goal before the end of its path.
#[derive(Clone, Debug)]
pub(super) enum Purpose {
    /// Nothing does.
    Arrive,
    /// All of some unknown places have been seen.
    See(Vec<Point>),
    /// A landmark is in view, which is expected after some of the path.
    Localise { after_m: f64 },
    /// A loop has closed.
    Close(PlannedClosure, ExpectedClosure),
}

/// A path to drive, and what it is for.
#[derive(Clone, Debug)]
pub struct Goal {
    /// In the map frame, from the robot onwards.
    pub(super) path: Vec<Point>,
    pub(super) final_yaw: Option<f64>,
    pub(super) target: Option<Target>,
    /// The share of a try at the target that it counts for.
    pub(super) weight: f64,
    pub(super) intent: Intent,
    pub(super) purpose: Purpose,
    /// It is done after this much of the path.
    pub(super) done_after_m: f64,
    /// How long the robot then stays.
    pub(super) wait_s: f64,
    /// After how much of the path the planner wants to think again, and how the pursuit has then ended.
    pub(super) rethink: Option<(f64, Outcome)>,
    /// Whether it goes where the map shows no way, and leaves safety to the live scan.
    pub(super) is_forced: bool,
}

impl Goal {
    /// Drives the first `distance_m` of a path.
    pub fn along(path: Vec<Point>, distance_m: f64) -> Self {
        let length = path_length(&path);
        Self {
            path,
            final_yaw: None,
            target: None,
            weight: 1.0,
            intent: Intent::Explore,
            purpose: Purpose::Arrive,
            done_after_m: distance_m.min((length - ARRIVAL_AT_REST_M).max(length / 2.0)),
            wait_s: 0.0,
            rethink: None,
            is_forced: false,
        }
    }

    /// Drives to a frontier, and looks past it.
    pub fn to_frontier(frontier: &FrontierGoal, path: Vec<Point>, params: &PlannerParams) -> Self {
        let is_close = path_length(&path) < CLOSE_M;
        let wait_s = if is_close { params.mapping.refresh_period_s.min(5.0) + 0.5 } else { 0.0 };
        let intent = match frontier.frontier.kind {
            FrontierKind::Classical => Intent::Explore,
            FrontierKind::Uncertainty => Intent::UncertaintyFrontier,
        };
        Self::to_look(frontier.target, frontier.look_at, path, wait_s).with_intent(intent)
    }

    /// Drives a whole path, faces a point, and stays for some seconds.
    pub fn to_look(target: Target, look_at: Point, path: Vec<Point>, wait_s: f64) -> Self {
        let facing = path.last().and_then(|end| (look_at - end).try_normalize(0.05));
        Self {
            target: Some(target),
            final_yaw: facing.map(|facing| facing.y.atan2(facing.x)),
            done_after_m: path_length(&path) - ARRIVAL_M,
            wait_s,
            ..Self::along(path, f64::INFINITY)
        }
    }

    /// Drives a path through a way that the map shows closed.
    pub fn to_force(target: Target, path: Vec<Point>) -> Self {
        Self { target: Some(target), is_forced: true, ..Self::along(path, f64::INFINITY) }
    }

    /// Drives a path until SLAM has recognised a place.
    pub fn to_close(path: Vec<Point>, closure: PlannedClosure, expected: ExpectedClosure) -> Self {
        let purpose = Purpose::Close(closure, expected);
        Self { purpose, intent: Intent::CloseLoop, ..Self::along(path, f64::INFINITY) }
    }

    /// Says what it is for, if that is not to see unknown space.
    pub fn with_intent(self, intent: Intent) -> Self {
        Self { intent, ..self }
    }

    /// Has it count for a share of a try.
    pub fn with_weight(self, weight: f64) -> Self {
        Self { weight, ..self }
    }

    /// Has a long path end some distance short, where the robot has seen what it came for, or not.
    pub fn stopping_short(self, distance_m: f64) -> Self {
        let length = path_length(&self.path);
        Self { rethink: (length > 1.5 * distance_m).then_some((length - distance_m, Outcome::Near)), ..self }
    }

    /// Has it end after some travel, unless it is then almost done, and once some unknown places have been seen.
    pub fn until(self, travel_m: f64, awaited: Vec<Point>) -> Self {
        let is_long = travel_m + ARRIVAL_AT_REST_M < path_length(&self.path);
        Self {
            rethink: is_long.then_some((travel_m, Outcome::Underway)),
            purpose: Purpose::See(awaited),
            ..self
        }
    }

    /// Has it end once a landmark is in view, from where one is expected to be.
    pub fn until_localised(self, expected_m: f64) -> Self {
        Self {
            purpose: Purpose::Localise { after_m: expected_m - ARRIVAL_M },
            intent: Intent::Localise,
            ..self
        }
    }

    /// The loop that it is to close, if any.
    pub(super) fn closure(&self) -> Option<PlannedClosure> {
        match self.purpose {
            Purpose::Close(closure, _) => Some(closure),
            _ => None,
        }
    }
}

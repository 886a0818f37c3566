//! What the planner takes in and gives out.

use serde::{Deserialize, Serialize};

use crate::frontier::Frontier;
use crate::geometry::{Point, Pose, PoseEstimate};
use crate::mapping::Maps;
use crate::slam::{LandmarkMap, PoseGraph};

/// All that a decision may use: what the robot has sensed, and nothing else.
#[derive(Clone, Copy)]
pub struct Situation<'a> {
    /// Where the robot is.
    pub estimate: &'a PoseEstimate,
    /// Both maps.
    pub maps: &'a Maps,
    /// The frontiers of both kinds.
    pub frontiers: &'a [Frontier],
    /// What the robot can localise by: the filter's landmarks, or places of the pose graph.
    pub landmarks: &'a LandmarkMap,
    /// The pose graph, if SLAM keeps one.
    pub graph: Option<&'a PoseGraph>,
    /// How far the LiDAR maps, in metres.
    pub sensor_range: f64,
    /// Whether it sees all round. If not, the robot has to face what it is to see.
    pub sees_all_round: bool,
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

/// A path to drive. An empty one means: stand still.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    /// In the map frame, from the robot onwards.
    pub path: Vec<Point>,
    /// The way to face at its end, if that matters.
    pub final_yaw: Option<f64>,
    /// What to give a driver that takes goals. It changes as the robot goes along the path.
    pub goal: Option<Pose>,
}

impl Plan {
    /// Lets a robot that is lost drive wherever its scan shows room, until it recognises a place.
    ///
    /// It is the origin alone, which is the centre of no cell and so is no other plan.
    pub fn roam() -> Self {
        Self { path: vec![Point::zeros()], ..Self::default() }
    }
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StopReason {
    /// No frontier is left.
    Explored,
    /// Unknown space remains, but only beyond sigma_max, or out in the open with nothing to localise by.
    UncertaintyLimit,
    /// Frontiers remain that the robot cannot get to, or that its visits did not remove.
    Unreachable,
    /// The budget of distance or time is spent.
    Budget,
    /// The user ended it.
    Interrupted,
    /// The recording is over.
    EndOfLog,
    /// The robot did not find its place on the map again.
    Lost,
}

impl StopReason {
    /// As in summary.json.
    pub fn name(self) -> &'static str {
        match self {
            Self::Explored => "explored",
            Self::UncertaintyLimit => "uncertainty_limit",
            Self::Unreachable => "unreachable",
            Self::Budget => "budget",
            Self::Interrupted => "interrupted",
            Self::EndOfLog => "end_of_log",
            Self::Lost => "lost",
        }
    }
}

/// What the planner is doing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    /// Exploration goes on.
    #[default]
    Exploring,
    /// It has ended, and the robot is driving back to its start.
    Returning(StopReason),
    /// The robot has stopped for good.
    Finished(StopReason),
}

/// Why the robot is driving where it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intent {
    /// To see unknown space.
    Explore,
    /// To visit an uncertainty frontier.
    UncertaintyFrontier,
    /// To see known space again, from a better-known pose.
    Improve,
    /// To have a landmark in view.
    Localise,
    /// To close a loop.
    CloseLoop,
    /// To find a first wall, which holds the heading.
    FindWall,
    /// To look at a way that has closed, or to try it.
    RetryWay,
    /// To return to the start.
    ReturnHome,
    /// To reach a goal that the user gave.
    UserGoal,
}

/// The planner's account of itself.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Status {
    /// What it is doing, or will do when the pause ends.
    pub phase: Phase,
    /// Whether it is paused.
    pub is_paused: bool,
    /// Whether the robot does not know its place on the map.
    pub is_lost: bool,
    /// Whether it has come back to its start, after exploration has ended.
    pub is_home: bool,
    /// Where the present plan leads.
    pub goal: Option<Point>,
    /// What the present plan is for.
    pub intent: Option<Intent>,
    /// Frontiers that it could not reach or remove, as of the last decision. At the end they include those that `gain`
    /// has left, and its home if that is cut off.
    pub unreached: Vec<Point>,
    /// The loops that it has set out to close.
    pub closures: Vec<PlannedClosure>,
    /// Travel so far, in metres.
    pub distance_m: f64,
    /// Time so far, pauses aside, in seconds.
    pub duration_s: f64,
    /// Decisions so far.
    pub decisions: usize,
}

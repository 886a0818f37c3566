//! The executive's account of a run: what it is doing, and why it has stopped.

use serde::{Deserialize, Serialize};

use super::PlannedClosure;
use crate::geometry::Point;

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

/// How far a run has come.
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

/// The executive's account of itself.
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

//! The planners' names and parameters.

use serde::{Deserialize, Serialize};

use crate::frontier::FrontierKind;
use crate::grids::MappingParams;
use crate::parameters::parameters;

/// How goals and paths are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PlannerKind {
    /// The route with the most predicted SiREn for its length.
    #[default]
    Gain,
    /// The nearest classical frontier, by RRT.
    Pps1,
    /// The nearest classical frontier, by the uncertainty-aware RRT*.
    Pps2,
    /// As `Pps4`, with a sigma_max of 0.6 m.
    Pps3,
    /// The nearest uncertainty frontier, by the uncertainty-aware RRT*.
    Pps4,
}

impl PlannerKind {
    /// The name that users type.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gain => "gain",
            Self::Pps1 => "pps1",
            Self::Pps2 => "pps2",
            Self::Pps3 => "pps3",
            Self::Pps4 => "pps4",
        }
    }

    /// The frontiers that it must visit before it stops.
    pub fn frontier_kind(self) -> FrontierKind {
        match self {
            Self::Gain | Self::Pps1 | Self::Pps2 => FrontierKind::Classical,
            Self::Pps3 | Self::Pps4 => FrontierKind::Uncertainty,
        }
    }
}

/// All that the planning stage is given.
#[derive(Clone, Debug, PartialEq)]
pub struct PlannerParams {
    /// How to choose goals and paths.
    pub planner: PlannerKind,
    /// The largest accepted standard deviation of a place on the map, in metres.
    pub sigma_max: f64,
    /// The source of its randomness.
    pub seed: u64,
    /// Whether SLAM is the paper's filter with an exact heading, whose covariance can be predicted exactly.
    pub has_linear_filter: bool,
    /// The most that odometry is off, as a fraction of travel.
    pub max_drift: f64,
    /// Whether the driver takes goals, and finds its own way to each.
    pub has_goal_driver: bool,
    /// The radius of the robot.
    pub robot_radius_m: f64,
    /// How far ahead on a path the follower aims.
    pub lookahead_m: f64,
    /// The largest RMS radius of a frontier.
    pub frontier_radius_m: f64,
    /// How a view becomes part of the maps.
    pub mapping: MappingParams,
    /// Where and for how long to explore.
    pub mission: MissionParams,
    /// What all planners share.
    pub planning: PlanningParams,
    /// For `pps1` to `pps4`.
    pub rrt: RrtParams,
    /// For `gain`.
    pub gain: GainParams,
}

impl PlannerParams {
    /// Whether the planner is `gain` in the form that makes a tour. That alone leaves scraps of unknown space.
    pub(super) fn is_tour(&self) -> bool {
        self.planner == PlannerKind::Gain && !self.has_linear_filter
    }
}

parameters! {
    /// Where and for how long to explore.
    pub struct MissionParams {
        /// The run ends with `budget` after this much travel; 0 for no limit.
        max_distance_m: f64 = 1000.0, in 0.0..=1e9;
        /// The run ends with `budget` after this much time, pauses aside; 0 for no limit.
        max_duration_s: f64 = 0.0, in 0.0..=1e9;
        /// The area to stay within, in the map frame: `xmin, ymin, xmax, ymax`, or a polygon's `x, y` pairs.
        boundary_m: Vec<f64> = vec![];
        /// Whether to drive back to the start when exploration ends.
        return_home: bool = false;
    }
}

parameters! {
    /// What all planners share.
    pub struct PlanningParams {
        /// The least gap between the robot and the centre of an occupied cell.
        margin_m: f64 = 0.15, in 0.0..=2.0;
        /// The gap that paths keep where there is room.
        comfort_margin_m: f64 = 0.3, in 0.0..=3.0;
        /// A path along which the robot has not advanced for this long has failed.
        progress_timeout_s: f64 = 8.0, in 0.5..=3600.0;
        /// A robot that finds itself this far off its path plans again.
        max_deviation_m: f64 = 0.6, in 0.05..=100.0;
        /// How often to try a frontier that stays, before leaving it until something changes.
        max_attempts: usize = 4, in 1.0..=100.0;
        /// How long to wait at a way that has closed, on each visit.
        blocked_wait_s: f64 = 15.0, in 0.0..=3600.0;
    }
}

parameters! {
    /// The trees of `pps1` to `pps4`.
    pub struct RrtParams {
        /// Samples per tree.
        samples: usize = 2000, in 1.0..=200_000.0;
        /// The longest step towards a sample.
        step_m: f64 = 1.0, in 0.05..=100.0;
        /// The radius within which RRT* chooses parents and rewires.
        radius_m: f64 = 5.0, in 0.05..=100.0;
        /// How much a path's cost counts the sigma of the last landmark on it. The paper prints 1, and its runs used about 0.
        landmark_weight: f64 = 0.03, in 0.0..=1000.0;
    }
}

parameters! {
    /// The planner `gain`.
    pub struct GainParams {
        /// The SiREn that a detour, such as one to close a loop, must add for each of its metres. A loop needs a tenth of it once all that is left is beyond sigma_max.
        min_gain_per_m: f64 = 4.0, in 0.001..=1000.0;
        /// The work per decision. One unit is 200 trial changes to the tour, or 1000 predicted views with the paper's filter.
        effort: usize = 120, in 1.0..=100_000.0;
        /// Travel between decisions.
        replan_distance_m: f64 = 3.0, in 0.5..=100.0;
    }
}

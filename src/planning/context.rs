//! All that a decision may use: what the robot has sensed, and nothing else.

use super::{Attempt, Costmap, FrontierGoal, Memory, PlannerParams};
use crate::frontier::Frontier;
use crate::geometry::{Point, PoseEstimate};
use crate::grids::Grids;
use crate::map::PoseGraph;
use crate::slam::{LandmarkMap, places};

/// What the other stages hand to the executive for a decision.
#[derive(Clone, Copy)]
pub struct Situation<'a> {
    /// Where the robot is.
    pub estimate: PoseEstimate,
    /// The occupancy map and the uncertainty map.
    pub grids: &'a Grids,
    /// The frontiers of both kinds.
    pub frontiers: &'a [Frontier],
    /// The filter's landmarks, if SLAM keeps any.
    pub landmarks: Option<&'a LandmarkMap>,
    /// The pose graph. It is empty unless SLAM keeps one.
    pub graph: &'a PoseGraph,
    /// How far the LiDAR maps, in metres.
    pub sensor_range: f64,
    /// Whether it sees all round. If not, the robot has to face what it is to see.
    pub sees_all_round: bool,
}

/// What the executive hands to a planner.
pub struct Context<'a> {
    /// The parameters of planning.
    pub params: &'a PlannerParams,
    /// Where the robot is.
    pub estimate: PoseEstimate,
    /// The occupancy map and the uncertainty map.
    pub grids: &'a Grids,
    /// Where the robot can drive, and its ways there.
    pub costmap: Costmap,
    /// The frontiers of the planner's kind that are in reach and still worth a try.
    pub frontiers: Vec<FrontierGoal<'a>>,
    /// What the robot can localise by: the filter's landmarks, or places of the pose graph.
    pub landmarks: LandmarkMap,
    /// The pose graph, if SLAM keeps one.
    pub graph: Option<&'a PoseGraph>,
    /// How far the LiDAR maps, in metres.
    pub sensor_range: f64,
    /// Whether it sees all round.
    pub sees_all_round: bool,
    /// Where the robot has been, and what it has tried.
    pub memory: &'a Memory,
    /// The travel of this run so far.
    pub travelled_m: f64,
    /// How the last goal has ended, unless a pause or the user took it away.
    pub last_attempt: Option<Attempt>,
}

impl<'a> Context<'a> {
    /// One with no frontiers yet, at the start of a run.
    pub fn new(params: &'a PlannerParams, situation: &Situation<'a>, memory: &'a Memory) -> Self {
        let Situation { estimate, grids, graph, sensor_range, sees_all_round, .. } = *situation;
        let landmarks = match situation.landmarks {
            Some(landmarks) if graph.nodes().is_empty() => landmarks.clone(),
            _ => places(graph, |at| grids.has_wall_in_sight(at, sensor_range)),
        };
        Self {
            params,
            estimate,
            grids,
            costmap: Costmap::new(params, &grids.occupancy, estimate.pose.position, memory),
            frontiers: vec![],
            landmarks,
            graph: (!graph.nodes().is_empty()).then_some(graph),
            sensor_range,
            sees_all_round,
            memory,
            travelled_m: 0.0,
            last_attempt: None,
        }
    }

    /// The robot's position.
    pub fn robot(&self) -> Point {
        self.estimate.pose.position
    }

    /// The frontiers, by the cost of the way to each.
    pub fn nearest_first(&self) -> Vec<FrontierGoal<'a>> {
        let cost = |frontier: &FrontierGoal| self.costmap.cost(frontier.cell).unwrap_or(f64::INFINITY);
        let mut frontiers = self.frontiers.clone();
        frontiers.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
        frontiers
    }
}

//! How well SLAM will know the robot's place at each node of the roadmap, and so whether a visit is worth a visit.

use std::cell::OnceCell;

use super::visit::Visit;
use crate::geometry::{Location, Point, Pose, PoseEstimate, Raster};
use crate::grids::cell_log_odds;
use crate::planning::Context;
use crate::planning::costmap::Sight;
use crate::planning::planners::roadmap::{Descent, ROBOT, Roadmap, walk_down};
use crate::slam::drive_on;
use crate::uncertainty::probability;

pub struct Outlook<'a> {
    pub context: &'a Context<'a>,
    pub roadmap: &'a Roadmap<'a>,
    /// What the robot can localise by: the graph's nodes, or else the filter's landmarks.
    pub known: Vec<Location>,
    /// For each node of the roadmap, the oldest and the newest of those in its region.
    pub known_at: Vec<Option<[usize; 2]>>,
    /// The ways to the nearest node that has any.
    pub to_known: Descent,
    /// The unknown cells that are joined to the rim of the map.
    outside: OnceCell<Raster<bool>>,
}

impl<'a> Outlook<'a> {
    pub fn new(context: &'a Context, roadmap: &'a Roadmap) -> Self {
        let landmarks = context.landmarks.landmarks.iter().map(|landmark| {
            let mut estimate = PoseEstimate::exact(Pose { position: landmark.position, yaw: 0.0 });
            estimate.covariance.fixed_view_mut::<2, 2>(0, 0).copy_from(&landmark.covariance);
            Location::Known(estimate)
        });
        let known: Vec<Location> = context.graph.map_or_else(
            || landmarks.collect(),
            |graph| graph.nodes().iter().map(|node| node.on_map()).collect(),
        );
        let mut known_at = vec![None::<[usize; 2]>; roadmap.points.len()];
        for (index, location) in known.iter().enumerate().filter(|(_, location)| !location.is_lost()) {
            let position = location.pose().position;
            // A landmark is part of a wall, and is seen from beside it.
            let beside =
                || context.costmap.viewpoint(position).map(|cell| cell.centre(context.costmap.cell_size));
            let node =
                roadmap.node_at(position).or_else(|| roadmap.node_at(context.graph.is_none().then(beside)??));
            if let Some(node) = node {
                known_at[node].get_or_insert([index; 2])[1] = index;
            }
        }
        let sources = (0..known_at.len()).filter(|&node| known_at[node].is_some());
        let to_known = roadmap.descend(sources.map(|node| (node, 0.0)), 1.0);
        Self { context, roadmap, known, known_at, to_known, outside: OnceCell::new() }
    }

    pub fn sight(&self, point: Point) -> Sight {
        Sight::new(&self.context.costmap, point, self.context.sensor_range)
    }

    /// The estimate that the robot will have at a node. It drifts from the last known place on its way with a wall in sight.
    fn estimate_at(&self, node: usize) -> PoseEstimate {
        let (context, from_robot) = (self.context, self.roadmap.towards(ROBOT));
        let is_anchor =
            |at: &usize| self.known_at[*at].is_some() && !self.sight(self.roadmap.points[*at]).is_blind();
        let anchor = walk_down(from_robot, node).find(is_anchor).filter(|&anchor| anchor != ROBOT);
        let source = anchor.and_then(|anchor| self.known_at[anchor]).map(|[oldest, _]| oldest);
        let start = source.and_then(|index| self.known[index].known()).unwrap_or(context.estimate);
        let length_m = f64::from(from_robot[node].0 - from_robot[anchor.unwrap_or(ROBOT)].0);
        let motion = start.pose.inverse() * Pose { position: self.roadmap.points[node], ..start.pose };
        let noise = context.landmarks.noise;
        match context.graph {
            Some(graph) => drive_on(graph, source.unwrap_or(self.known.len() - 1), &start, motion, length_m),
            None => start * PoseEstimate::isotropic(motion, noise.process_variance * length_m / noise.step_m),
        }
    }

    /// Whether what lies behind a visit will be mapped within sigma_max.
    pub fn is_within_limit(&self, visit: &Visit) -> bool {
        let (context, estimate) = (self.context, self.estimate_at(visit.viewpoints[0]));
        let offset = visit.goal.look_at - estimate.pose.position;
        let along = offset.try_normalize(1e-6).unwrap_or(Point::x());
        let log_odds =
            cell_log_odds(&context.params.mapping, &estimate, Point::zeros(), along, offset.norm());
        probability(log_odds) >= context.grids.dispersion.scale().beta()
    }

    /// Whether a visit leads into the open: no wall is in sight of it, and what lies behind it has no known end.
    pub fn is_open(&self, visit: &Visit) -> bool {
        let costmap = &self.context.costmap;
        let is_outside = |point: &Point| {
            self.outside.get_or_init(|| costmap.unknown_outside()).get(costmap.cell_of(*point)) != Some(false)
        };
        self.sight(visit.goal.target.position).is_blind() && visit.beyond.iter().any(is_outside)
    }
}

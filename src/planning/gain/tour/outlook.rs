//! How well SLAM will know the robot's place at each node of the roadmap, and so whether a target is worth a visit.

use std::cell::OnceCell;

use super::target::Target;
use crate::geometry::{Point, Pose, PoseEstimate, Raster};
use crate::mapping::cell_log_odds;
use crate::planning::gain::roadmap::{Descent, ROBOT, Roadmap, walk_down};
use crate::planning::reachability::Reachability;
use crate::planning::sight::Sight;
use crate::uncertainty::probability;

pub struct Outlook<'a> {
    pub reachability: &'a Reachability<'a>,
    pub roadmap: &'a Roadmap<'a>,
    /// What the robot can localise by: the graph's nodes, or else the filter's landmarks.
    known: Vec<PoseEstimate>,
    /// For each node of the roadmap, the oldest and the newest of those in its region.
    pub residents: Vec<Option<[usize; 2]>>,
    /// The ways to the nearest node that has any.
    pub to_known: Descent,
    /// The unknown cells that are joined to the rim of the map.
    outside: OnceCell<Raster<bool>>,
}

impl<'a> Outlook<'a> {
    pub fn new(reachability: &'a Reachability, roadmap: &'a Roadmap) -> Self {
        let situation = reachability.situation;
        let landmarks = situation.landmarks.landmarks.iter().map(|landmark| {
            let mut estimate = PoseEstimate::exact(Pose { position: landmark.position, yaw: 0.0 });
            estimate.covariance.fixed_view_mut::<2, 2>(0, 0).copy_from(&landmark.covariance);
            estimate
        });
        let known = situation.graph.map_or_else(|| landmarks.collect(), |graph| graph.nodes().to_vec());
        let mut residents = vec![None::<[usize; 2]>; roadmap.points.len()];
        for (index, estimate) in known.iter().enumerate().filter(|(_, estimate)| !estimate.is_lost()) {
            let position = estimate.pose.position;
            // A landmark is part of a wall, and is seen from beside it.
            let beside =
                || reachability.viewpoint(position).map(|cell| cell.centre(reachability.terrain.cell_size));
            let node = roadmap
                .node_at(position)
                .or_else(|| roadmap.node_at(situation.graph.is_none().then(beside)??));
            node.inspect(|&node| residents[node].get_or_insert([index; 2])[1] = index);
        }
        let sources = (0..residents.len()).filter(|&node| residents[node].is_some());
        let to_known = roadmap.descend(sources.map(|node| (node, 0.0)), 1.0);
        Self { reachability, roadmap, known, residents, to_known, outside: OnceCell::new() }
    }

    pub fn sight(&self, point: Point) -> Sight {
        Sight::new(&self.reachability.terrain, point, self.reachability.situation.sensor_range)
    }

    /// The estimate that the robot will have at a node. It drifts from the last known place on its way with a wall in sight.
    fn estimate_at(&self, node: usize) -> PoseEstimate {
        let (situation, from_robot) = (self.reachability.situation, self.roadmap.towards(ROBOT));
        let is_anchor =
            |at: &usize| self.residents[*at].is_some() && !self.sight(self.roadmap.points[*at]).is_blind();
        let anchor = walk_down(from_robot, node).find(is_anchor).filter(|&anchor| anchor != ROBOT);
        let resident = anchor.and_then(|anchor| self.residents[anchor]).map(|[oldest, _]| oldest);
        let start = resident.map_or(*situation.estimate, |index| self.known[index]);
        let length_m = f64::from(from_robot[node].0 - from_robot[anchor.unwrap_or(ROBOT)].0);
        let motion = start.pose.inverse() * Pose { position: self.roadmap.points[node], ..start.pose };
        let noise = situation.landmarks.noise;
        match situation.graph.filter(|_| !self.known.is_empty()) {
            Some(graph) => graph.drive_on(resident.unwrap_or(self.known.len() - 1), &start, motion, length_m),
            None => start * PoseEstimate::isotropic(motion, noise.process_variance * length_m / noise.step_m),
        }
    }

    /// Whether what lies behind a target will be mapped within sigma_max.
    pub fn is_within_limit(&self, target: &Target) -> bool {
        let (reachability, estimate) = (self.reachability, self.estimate_at(target.viewpoints[0]));
        let offset = target.goal.look_at - estimate.pose.position;
        let along = offset.try_normalize(1e-6).unwrap_or(Point::x());
        let log_odds =
            cell_log_odds(&reachability.params.mapping, &estimate, Point::zeros(), along, offset.norm());
        probability(log_odds) >= reachability.situation.maps.dispersion.scale().beta()
    }

    /// Whether a target leads into the open: no wall is in sight of it, and what lies behind it has no known end.
    pub fn is_open(&self, target: &Target) -> bool {
        let terrain = &self.reachability.terrain;
        let is_outside = |point: &Point| {
            self.outside.get_or_init(|| terrain.unknown_outside()).get(terrain.cell_of(*point)) != Some(false)
        };
        self.sight(target.goal.subject.centre).is_blind() && target.beyond.iter().any(is_outside)
    }
}

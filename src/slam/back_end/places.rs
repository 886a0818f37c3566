//! The graph as a planner sees it: places by which the robot can localise, as it would by landmarks.

use fnv::FnvHashSet;

use crate::geometry::{Cell, Point};
use crate::map::{EdgeKind, PoseGraph};
use crate::slam::{Landmark, LandmarkMap, NoiseModel};

/// Of the nodes within a square of this side, the oldest stands for all.
const SPACING_M: f64 = 1.5;
/// The noise of travel is the mean over this many edges, the newest.
const RECENT_EDGES: usize = 100;

/// Some well-spread nodes, each with its marginal covariance. A robot that sees one is about as sure as it is.
///
/// A node that has no wall in sight is no such place.
pub fn places(graph: &PoseGraph, has_wall_in_sight: impl Fn(Point) -> bool) -> LandmarkMap {
    let (mut taken, mut landmarks) = (FnvHashSet::default(), vec![]);
    for (id, node) in (0..).zip(graph.nodes()) {
        let Some(estimate) = node.on_map().known() else { continue };
        let position = estimate.pose.position;
        if taken.insert(Cell::containing(position, SPACING_M)) && has_wall_in_sight(position) {
            landmarks.push(Landmark { id, position, covariance: estimate.position_covariance() });
        }
    }
    let (mut variance, mut length_m) = (LandmarkMap::default().noise.process_variance, 1.0);
    for edge in graph.edges().iter().rev().filter(|edge| edge.kind == EdgeKind::Tracked).take(RECENT_EDGES) {
        variance += edge.measurement.position_covariance().trace() / 2.0;
        length_m += edge.measurement.pose.position.norm();
    }
    let process_variance = variance / length_m;
    let noise = NoiseModel { step_m: 1.0, process_variance, measurement_variance: process_variance };
    LandmarkMap { landmarks, noise, ..LandmarkMap::default() }
}

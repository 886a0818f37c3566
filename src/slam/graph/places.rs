//! The graph as a planner sees it: places by which the robot can localise, as it would by landmarks.

use fnv::FnvHashSet;
use nalgebra::DMatrix;

use super::{EdgeKind, PoseGraph};
use crate::geometry::{Cell, Point};
use crate::slam::{Landmark, LandmarkMap, NoiseModel};

/// Of the nodes within a square of this side, the oldest stands for all.
const SPACING_M: f64 = 1.5;
/// The noise of travel is the mean over this many edges, the newest.
const RECENT_EDGES: usize = 100;
/// What it is taken to be per metre before there are any, in square metres.
const FIRST_VARIANCE: f64 = 1e-4;

impl PoseGraph {
    /// Some well-spread nodes, each with its marginal covariance. A robot that sees one is about as sure as it is.
    ///
    /// A node that has no wall in sight is no such place.
    pub fn places(&self, has_wall_in_sight: impl Fn(Point) -> bool) -> LandmarkMap {
        let mut taken = FnvHashSet::default();
        let found = (0..).zip(self.nodes()).filter(|(_, node)| !node.is_lost());
        let thinned = found.filter(|(_, node)| taken.insert(Cell::containing(node.pose.position, SPACING_M)));
        let landmarks =
            thinned.filter(|(_, node)| has_wall_in_sight(node.pose.position)).map(|(id, node)| Landmark {
                id,
                position: node.pose.position,
                covariance: node.position_covariance(),
            });

        let tracked =
            self.edges().iter().rev().filter(|edge| edge.kind == EdgeKind::Tracked).take(RECENT_EDGES);
        let (variance, length) = tracked.fold((FIRST_VARIANCE, 1.0), |(variance, length), edge| {
            let measurement = edge.measurement;
            (
                variance + measurement.position_covariance().trace() / 2.0,
                length + measurement.pose.position.norm(),
            )
        });
        let process_variance = variance / length;
        LandmarkMap {
            landmarks: landmarks.collect(),
            keys: vec![],
            joint_covariance: DMatrix::zeros(1, 1),
            noise: NoiseModel { step_m: 1.0, process_variance, measurement_variance: process_variance },
        }
    }
}

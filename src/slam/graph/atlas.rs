//! The pose graph together with what was seen from each of its nodes.

use std::sync::Arc;

use super::calibration::FIRST_VARIANCE_FACTOR;
use super::local_map::LocalMap;
use super::verdict::Visibility;
use super::view::View;
use super::{EdgeKind, PoseGraph};
use crate::geometry::Pose;

/// A node's local map is made of this many nodes, the nearest to it along its trajectory.
pub const LOCAL_NODES: usize = 16;

#[derive(Clone, Debug)]
pub struct Atlas {
    pub graph: PoseGraph,
    /// One for each node.
    pub views: Vec<Arc<View>>,
    /// How many times its closed form the covariance of a scan match really is.
    pub variance_factor: f64,
    /// The node from which on closures are on probation. The robot is not tracked across those.
    pub probation: Option<usize>,
}

impl Default for Atlas {
    fn default() -> Self {
        Self {
            graph: PoseGraph::default(),
            views: vec![],
            variance_factor: FIRST_VARIANCE_FACTOR,
            probation: None,
        }
    }
}

/// Some nodes, each with its pose in the frame of the first.
pub type Members = Vec<(usize, Pose)>;

impl Atlas {
    /// The nodes around one along its trajectory. No closure has a say in their poses, so none can blur them.
    pub fn members(&self, node: usize, count: usize, admits: impl Fn(usize) -> bool) -> Members {
        let near = self.graph.neighbours(node, count, |edge| {
            edge.kind == EdgeKind::Tracked && admits(edge.from) && admits(edge.to)
        });
        near.into_iter().map(|(node, estimate)| (node, estimate.pose)).collect()
    }

    pub fn local_map(&self, members: &[(usize, Pose)]) -> LocalMap {
        LocalMap::new(members.iter().map(|&(node, pose)| (&*self.views[node], pose)))
    }

    /// What the members say of a view at some pose among them, and what it says of them.
    pub fn compare(&self, members: &[(usize, Pose)], view: &View, pose: Pose) -> [Visibility; 2] {
        let verdicts = members.iter().map(|&(node, at)| self.views[node].compare(view, at.inverse() * pose));
        verdicts.fold(Default::default(), |sum, verdict| [sum[0] + verdict[0], sum[1] + verdict[1]])
    }
}

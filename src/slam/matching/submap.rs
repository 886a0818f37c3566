//! A few neighbouring nodes, placed by their tracked edges alone so that no closure can blur them.

use std::sync::Arc;

use super::{Comparison, LocalMap};
use crate::geometry::{Pose, PoseEstimate};
use crate::map::{EdgeKind, NodeId, PoseGraph};
use crate::sensing::View;

/// A submap that scans are matched against has this many nodes.
pub const SUBMAP_NODES: usize = 16;

/// A node of a submap.
#[derive(Clone, Debug)]
pub struct Member {
    pub node: NodeId,
    pub view: Arc<View>,
    /// In the frame of the first member.
    pub pose: Pose,
}

/// Some nodes, those nearest to the first coming first.
#[derive(Clone, Debug)]
pub struct Submap {
    pub members: Vec<Member>,
}

impl Submap {
    /// At most `count` nodes around one, of those that it `admits`.
    pub fn around(graph: &PoseGraph, node: NodeId, count: usize, admits: impl Fn(NodeId) -> bool) -> Self {
        let near = graph.neighbours(node, count, |edge| {
            edge.kind == EdgeKind::Tracked && admits(edge.from) && admits(edge.to)
        });
        let member = |(node, estimate): (NodeId, PoseEstimate)| Member {
            node,
            view: graph[node].view.clone(),
            pose: estimate.pose,
        };
        Self { members: near.into_iter().map(member).collect() }
    }

    pub fn contains(&self, node: NodeId) -> bool {
        self.members.iter().any(|member| member.node == node)
    }

    pub fn local_map(&self) -> LocalMap {
        LocalMap::new(self.members.iter().map(|member| (&*member.view, member.pose)))
    }

    /// Compares a view at some pose with the members whose ranks are in a range.
    pub fn compare(&self, ranks: std::ops::Range<usize>, view: &View, pose: Pose) -> Comparison {
        let members = self.members.iter().take(ranks.end).skip(ranks.start);
        let each = members.map(|member| Comparison::of(&member.view, view, member.pose.inverse() * pose));
        each.fold(Comparison::default(), |sum, one| sum + one)
    }
}

//! The graph's nodes on another SLAM's map, which they follow when that SLAM closes a loop.

use super::{Anchor, PoseGraph};
use crate::geometry::{Pose, PoseEstimate};

/// The other SLAM has closed a loop if its pose moves this much more than odometry does.
const LOOP_JUMP_M: f64 = 0.2;
/// The other SLAM has also closed a loop if its pose turns this much more than odometry does.
const LOOP_JUMP_RAD: f64 = 0.05;

/// Where another SLAM's poses put each node.
#[derive(Clone, Debug, Default)]
pub struct ForeignFrame {
    poses: Vec<Pose>,
    /// Its last pose, and odometry's then.
    last: Option<(Pose, Pose)>,
    /// How often the nodes have been moved.
    pub revision: u64,
}

impl ForeignFrame {
    /// Takes the poses that the other SLAM, this one and odometry give one scan.
    ///
    /// It does not say how its closure has bent its path. So the nodes take this graph's shape, and what is then left
    /// between the two poses is spread over them by their variance.
    pub fn follow(&mut self, graph: &PoseGraph, theirs: Pose, ours: &PoseEstimate, odometry: Pose) {
        let theirs_from_ours = theirs * ours.pose.inverse();
        let jump = self
            .last
            .replace((theirs, odometry))
            .map(|(last, then)| theirs.minus(last * then.inverse() * odometry));
        if jump.is_some_and(|jump| jump.xy().norm() > LOOP_JUMP_M || jump.z.abs() > LOOP_JUMP_RAD)
            && !ours.is_lost()
        {
            for (pose, node) in self.poses.iter_mut().zip(graph.nodes()).filter(|(_, node)| !node.is_lost()) {
                let share =
                    (node.position_covariance().trace() / ours.position_covariance().trace()).min(1.0);
                *pose = node.pose.plus((theirs_from_ours * node.pose).minus(node.pose) * share);
            }
            self.revision += 1;
        }
        self.poses
            .extend(graph.nodes().iter().skip(self.poses.len()).map(|node| theirs_from_ours * node.pose));
    }

    /// The nodes on their map, with this graph's covariances.
    pub fn nodes(&self, graph: &PoseGraph) -> Vec<PoseEstimate> {
        let place = |(index, node): (usize, &PoseEstimate)| {
            self.poses.get(index).map_or(*node, |pose| node.moved_to(*pose))
        };
        graph.nodes().iter().enumerate().map(place).collect()
    }

    /// An anchor whose pose is given, as one that hangs from those nodes.
    pub fn anchor(&self, anchor: Anchor) -> Anchor {
        let offset =
            anchor.given.zip(self.poses.get(anchor.node)).map(|(given, node)| node.inverse() * given);
        let node_from_base =
            PoseEstimate { pose: offset.unwrap_or(anchor.node_from_base.pose), ..anchor.node_from_base };
        Anchor { node_from_base, given: None, ..anchor }
    }
}

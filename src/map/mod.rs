//! The map: trajectories, a pose graph and keyframes. It is plain data, and outlives the robots that made it.
//!
//! It changes only by [`Edit`]s. SLAM proposes them, and whoever applies the same edits in the same order has the same
//! map. That is how it travels to other nodes and into its file. The grids are drawn from it.

mod difference;
mod edit;
mod keyframe;
mod pose_graph;
mod trajectory;

use std::collections::{BTreeMap, BTreeSet};

pub use edit::{Edit, Editor, MapError};
pub use keyframe::{Anchor, Keyframe, Placement};
pub use pose_graph::{Edge, EdgeId, EdgeKind, FIRST_VARIANCE_FACTOR, Node, PoseGraph, VARIANCE_FACTORS};
pub use trajectory::{AxisCalibration, Calibration, NodeId, Trajectory, TrajectoryId};

use crate::geometry::Location;

/// All that is known of a site.
#[derive(Clone, Debug, Default)]
pub struct Map {
    trajectories: BTreeMap<TrajectoryId, Trajectory>,
    graph: PoseGraph,
    /// Those that have an anchor. The others never move, so the grids alone keep what they saw.
    keyframes: BTreeMap<u64, Keyframe>,
    /// The ids of each node's keyframes.
    keyframes_by_node: BTreeSet<(NodeId, u64)>,
    next_keyframe_id: u64,
}

impl Map {
    /// Makes an edit. After an error nothing has changed.
    pub fn apply(&mut self, edit: &Edit) -> Result<(), MapError> {
        edit.check(self)?;
        match edit {
            Edit::Trajectory(id, trajectory) => {
                self.trajectories.insert(*id, trajectory.clone());
            }
            Edit::Node(node) => self.graph.add_node(node.clone()),
            Edit::Edge(edge) => self.graph.set_edge(*edge),
            Edit::RemoveEdge(id) => self.graph.remove_edge(*id),
            Edit::Solved(locations) => self.graph.set_locations(locations),
            Edit::ExternalPoses(poses) => self.graph.set_external_poses(poses),
            Edit::VarianceFactor(factor) => self.graph.set_variance_factor(*factor),
            Edit::Probation(first) => self.graph.set_probation(*first),
            Edit::Keyframe(keyframe) => self.add_keyframe(keyframe),
            Edit::RemoveKeyframe(id) => self.remove_keyframe(*id),
        }
        Ok(())
    }

    /// The trajectories, by their ids.
    pub fn trajectories(&self) -> &BTreeMap<TrajectoryId, Trajectory> {
        &self.trajectories
    }

    /// An id that no trajectory has.
    pub fn next_trajectory_id(&self) -> TrajectoryId {
        self.trajectories.keys().next_back().map_or(TrajectoryId(0), |last| TrajectoryId(last.0 + 1))
    }

    /// The pose graph. It is empty if the poses come from the Kalman filter.
    pub fn graph(&self) -> &PoseGraph {
        &self.graph
    }

    /// The pose graph, unless it is empty.
    pub fn graph_if_any(&self) -> Option<&PoseGraph> {
        (!self.graph.nodes().is_empty()).then_some(&self.graph)
    }

    /// The keyframes that have an anchor, oldest first.
    pub fn keyframes(&self) -> impl Iterator<Item = &Keyframe> {
        self.keyframes.values()
    }

    /// The keyframes that are anchored to a node, oldest first.
    pub fn keyframes_at(&self, node: NodeId) -> impl Iterator<Item = &Keyframe> {
        self.keyframes_by_node.range((node, 0)..=(node, u64::MAX)).map(|(_, id)| &self.keyframes[id])
    }

    /// An id that no keyframe has had.
    pub fn next_keyframe_id(&self) -> u64 {
        self.next_keyframe_id
    }

    /// Where the map now has a place.
    pub fn locate(&self, placement: &Placement) -> Location {
        placement.anchor.and_then(|anchor| self.graph.resolve(&anchor)).unwrap_or(placement.location)
    }

    fn add_keyframe(&mut self, keyframe: &Keyframe) {
        self.remove_keyframe(keyframe.id);
        self.next_keyframe_id = self.next_keyframe_id.max(keyframe.id + 1);
        if let Some(anchor) = keyframe.placement.anchor {
            self.keyframes_by_node.insert((anchor.node, keyframe.id));
            self.keyframes.insert(keyframe.id, keyframe.clone());
        }
    }

    fn remove_keyframe(&mut self, id: u64) {
        if let Some(anchor) = self.keyframes.remove(&id).and_then(|keyframe| keyframe.placement.anchor) {
            self.keyframes_by_node.remove(&(anchor.node, id));
        }
    }
}

//! The changes that can be made to a map, and what makes one invalid.

use std::ops::Deref;

use serde::{Deserialize, Serialize};

use super::{
    Edge, EdgeId, EdgeKind, Keyframe, Map, Node, NodeId, Trajectory, TrajectoryId, VARIANCE_FACTORS,
};
use crate::geometry::{Location, Pose, PoseEstimate};

/// No two scans that are further apart can have seen the same, in metres.
const LONGEST_EDGE_M: f64 = 250.0;
/// The share of a covariance that is lost by inverting a badly conditioned one.
const ROUNDING: f64 = 1e-4;

/// One change to a map. Files and messages hold these, so none may change, and a new one needs a new format version.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Edit {
    /// Adds a trajectory, or replaces the one of that id.
    Trajectory(TrajectoryId, Trajectory),
    /// Adds a node.
    Node(Node),
    /// Adds an edge, or replaces the one of its id.
    Edge(Edge),
    /// Takes an edge back, if it is there.
    RemoveEdge(EdgeId),
    /// Moves nodes. Those that are newer than all of them follow by their edges.
    Solved(Vec<(NodeId, Location)>),
    /// Says where another SLAM puts nodes, or that none does.
    ExternalPoses(Vec<(NodeId, Option<Pose>)>),
    /// Says how many times its closed form the covariance of a scan match is, and scales every edge to that.
    VarianceFactor(f64),
    /// Says from which node on the closures are on probation, if any are.
    Probation(Option<NodeId>),
    /// Adds a keyframe.
    Keyframe(Keyframe),
    /// Forgets the keyframe of this id, which newer ones have made redundant.
    RemoveKeyframe(u64),
}

/// Why an edit was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs)]
pub enum MapError {
    #[error("a node names a trajectory that the map lacks")]
    UnknownTrajectory,
    #[error("an edge, a keyframe or a solution names a node that the map lacks")]
    UnknownNode,
    #[error("a node's id is taken")]
    DuplicateNode,
    #[error("an edge does not lead from an older node to a newer one")]
    BackwardEdge,
    #[error("an edge is longer than any LiDAR can see")]
    LongEdge,
    #[error("the variance factor is out of range")]
    BadVarianceFactor,
    #[error("it holds NaN, a negative variance or an absurdly large number")]
    BadNumber,
}

fn require(holds: bool, otherwise: MapError) -> Result<(), MapError> {
    if holds { Ok(()) } else { Err(otherwise) }
}

fn is_sane(pose: Option<Pose>) -> bool {
    PoseEstimate::exact(pose.unwrap_or_default()).is_sane()
}

impl Edit {
    /// Refuses an edit that would leave a map inconsistent.
    pub(super) fn check(&self, map: &Map) -> Result<(), MapError> {
        let graph = map.graph();
        let has_node = |id: NodeId| require(graph.contains(id), MapError::UnknownNode);
        let has_sane_numbers = |are_sane: bool| require(are_sane, MapError::BadNumber);
        match self {
            Self::Trajectory(id, trajectory) => has_sane_numbers(
                id.0 < u32::MAX / 2 && trajectory.calibration.iter().all(|calibration| calibration.is_sane()),
            ),
            Self::Node(node) => {
                require(map.trajectories().contains_key(&node.id.trajectory), MapError::UnknownTrajectory)?;
                require(!graph.contains(node.id), MapError::DuplicateNode)?;
                has_sane_numbers(node.location.is_sane() && is_sane(node.external))
            }
            Self::Edge(edge) => {
                has_node(edge.from)?;
                has_node(edge.to)?;
                require(graph.is_older(edge.from, edge.to), MapError::BackwardEdge)?;
                // Along a bare corridor the scans' part is zero, to the rounding of a whole that is very large.
                let covariance = edge.scan_covariance + ROUNDING * edge.measurement.covariance;
                let scan_part = PoseEstimate { covariance, ..edge.measurement };
                has_sane_numbers(edge.measurement.is_sane() && scan_part.is_sane())?;
                let length_m = edge.measurement.pose.position.norm();
                require(edge.kind == EdgeKind::Gap || length_m <= LONGEST_EDGE_M, MapError::LongEdge)
            }
            Self::Solved(locations) => locations.iter().try_for_each(|(id, location)| {
                has_node(*id)?;
                has_sane_numbers(location.is_sane())
            }),
            Self::ExternalPoses(poses) => poses.iter().try_for_each(|(id, pose)| {
                has_node(*id)?;
                has_sane_numbers(is_sane(*pose))
            }),
            Self::VarianceFactor(factor) => {
                require(VARIANCE_FACTORS.contains(factor), MapError::BadVarianceFactor)
            }
            Self::Probation(first) => first.map_or(Ok(()), has_node),
            Self::Keyframe(Keyframe { id, placement, .. }) => {
                if let Some(anchor) = placement.anchor {
                    has_node(anchor.node)?;
                    has_sane_numbers(anchor.node_from_base.is_sane())?;
                }
                has_sane_numbers(*id < u64::MAX / 2 && placement.location.is_sane())
            }
            Self::RemoveEdge(_) | Self::RemoveKeyframe(_) => Ok(()),
        }
    }
}

/// A map that remembers the edits made to it, so that they can be passed on.
///
/// A stage sees the effect of its own edits at once. To work on another thread, it is given an editor of a copy.
#[derive(Clone, Debug, Default)]
pub struct Editor {
    map: Map,
    edits: Vec<Edit>,
}

impl Editor {
    /// One that has made no edit yet.
    pub fn new(map: Map) -> Self {
        Self { map, edits: vec![] }
    }

    /// Makes an edit, and remembers it.
    pub fn apply(&mut self, edit: Edit) -> Result<(), MapError> {
        self.map.apply(&edit)?;
        self.edits.push(edit);
        Ok(())
    }

    /// The edits since the last call.
    pub fn take_edits(&mut self) -> Vec<Edit> {
        std::mem::take(&mut self.edits)
    }
}

impl Deref for Editor {
    type Target = Map;

    fn deref(&self) -> &Map {
        &self.map
    }
}

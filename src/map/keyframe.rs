//! Keyframes, which are the scans that the grids are drawn from, and their places on the map.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::NodeId;
use crate::geometry::{Location, PoseEstimate};
use crate::sensing::Scan;

/// A pose that is given from a node, and so stays right when a loop closure moves that node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Anchor {
    /// The node.
    pub node: NodeId,
    /// The robot's pose in its frame.
    pub node_from_base: PoseEstimate,
}

/// Where a scan was taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Placement {
    /// As it was known at the time.
    pub location: Location,
    /// What gives a better location once a loop has closed. Without one the location is final.
    pub anchor: Option<Anchor>,
}

impl From<PoseEstimate> for Placement {
    fn from(estimate: PoseEstimate) -> Self {
        Self { location: estimate.into(), anchor: None }
    }
}

/// A cleaned scan with its place.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Keyframe {
    /// Rises with each keyframe.
    pub id: u64,
    /// What the sensors saw.
    pub scan: Arc<Scan>,
    /// From where.
    pub placement: Placement,
    /// Whether travel made it a keyframe. One that only a turn or time did improves no cell's uncertainty.
    pub has_moved: bool,
}

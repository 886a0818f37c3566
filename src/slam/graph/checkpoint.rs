//! The graph, its scans and its keyframes in a form that can be stored.

use serde::{Deserialize, Serialize};

use super::atlas::Atlas;
use super::calibration::VARIANCE_FACTORS;
use super::stored_scan::StoredScan;
use super::view::View;
use super::{Anchor, Edge, PoseGraph};
use crate::geometry::{Pose, PoseEstimate};
use crate::slam::{Keyframe, SlamError};

const FORMAT_VERSION: u32 = 1;

/// Everything that [`super::GraphSlam::resume`] needs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GraphCheckpoint {
    format_version: u32,
    /// Where the robot was, in the map frame.
    pub pose: Pose,
    variance_factor: f64,
    nodes: Vec<PoseEstimate>,
    edges: Vec<Edge>,
    /// One for each node.
    scans: Vec<StoredScan>,
    keyframes: Vec<StoredKeyframe>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct StoredKeyframe {
    anchor: Anchor,
    has_moved: bool,
    scan: StoredScan,
}

fn require(holds: bool, fault: &'static str) -> Result<(), SlamError> {
    if holds { Ok(()) } else { Err(SlamError::BadCheckpoint(fault)) }
}

impl GraphCheckpoint {
    pub(super) fn of<'a>(atlas: &Atlas, keyframes: impl Iterator<Item = &'a Keyframe>, pose: Pose) -> Self {
        let store = |keyframe: &Keyframe| {
            let (has_moved, scan) = (keyframe.has_moved, StoredScan(keyframe.scan.clone()));
            Some(StoredKeyframe { anchor: keyframe.anchor?, has_moved, scan })
        };
        Self {
            format_version: FORMAT_VERSION,
            pose,
            variance_factor: atlas.variance_factor,
            nodes: atlas.graph.nodes().to_vec(),
            edges: atlas.graph.edges().to_vec(),
            scans: atlas.views.iter().map(|view| StoredScan(view.scan.clone())).collect(),
            keyframes: keyframes.filter_map(store).collect(),
        }
    }

    /// How many nodes the graph has.
    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// The graph that was stored, once checked.
    pub fn graph(&self) -> Result<PoseGraph, SlamError> {
        require(self.format_version == FORMAT_VERSION, "its format_version is not 1")?;
        require(PoseEstimate::exact(self.pose).is_sane(), "`pose` is out of range")?;
        require(self.scans.len() == self.nodes.len(), "`scans` does not fit the number of nodes")?;
        require(VARIANCE_FACTORS.contains(&self.variance_factor), "`variance_factor` is out of range")?;
        PoseGraph::from_parts(self.nodes.clone(), self.edges.clone(), 0).map_err(SlamError::BadCheckpoint)
    }

    pub(super) fn atlas(&self) -> Result<Atlas, SlamError> {
        let (graph, views) = (self.graph()?, self.scans.iter().map(|scan| View::new(scan.0.clone()).into()));
        Ok(Atlas { graph, views: views.collect(), variance_factor: self.variance_factor, probation: None })
    }

    /// The keyframes that were stored, in order, each placed by the stored graph.
    pub fn keyframes(&self, graph: &PoseGraph) -> Result<Vec<Keyframe>, SlamError> {
        let restore = |(id, StoredKeyframe { anchor, has_moved, scan }): (u64, &StoredKeyframe)| {
            let estimate = anchor.resolve(graph.nodes()).filter(PoseEstimate::is_sane);
            let estimate = estimate.ok_or(SlamError::BadCheckpoint("a keyframe's anchor is unusable"))?;
            Ok(Keyframe { id, scan: scan.0.clone(), estimate, anchor: Some(*anchor), has_moved: *has_moved })
        };
        (0..).zip(&self.keyframes).map(restore).collect()
    }
}

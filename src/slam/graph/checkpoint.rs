//! The graph, its scans and its keyframes in a form that can be stored.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};

use super::atlas::Atlas;
use super::calibration::VARIANCE_FACTORS;
use super::view::View;
use super::{Anchor, Edge, PoseGraph};
use crate::geometry::{Pose, PoseEstimate};
use crate::sensing::{MAX_BEAMS, MAX_RANGE_M, Scan};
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

/// It is only packed when it is written, which may be on another thread.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "PackedScan", try_from = "PackedScan")]
struct StoredScan(Arc<Scan>);

#[derive(Serialize, Deserialize)]
struct PackedScan {
    base_from_sensor: Pose,
    angle_min: f64,
    angle_increment: f64,
    range_max: f32,
    /// Little-endian float32 in base 64.
    ranges: String,
}

impl From<StoredScan> for PackedScan {
    fn from(StoredScan(scan): StoredScan) -> Self {
        let ranges =
            STANDARD.encode(Vec::from_iter(scan.ranges.iter().flat_map(|range| range.to_le_bytes())));
        let Scan { base_from_sensor, angle_min, angle_increment, range_max, .. } = *scan;
        Self { base_from_sensor, angle_min, angle_increment, range_max, ranges }
    }
}

impl TryFrom<PackedScan> for StoredScan {
    type Error = &'static str;

    fn try_from(packed: PackedScan) -> Result<Self, Self::Error> {
        let PackedScan { base_from_sensor, angle_min, angle_increment, range_max, ranges } = packed;
        let bytes = STANDARD.decode(ranges).unwrap_or_default();
        let ranges = bytes.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect();
        let scan =
            Scan { base_from_sensor, angle_min, angle_increment, range_max, ranges, ..Scan::default() };
        let is_clean = |range: &f32| !range.is_sign_negative() && (*range <= range_max || !range.is_finite());
        let is_sound = scan.has_sound_header() && scan.ranges.len() <= MAX_BEAMS && range_max <= MAX_RANGE_M;
        (is_sound && scan.ranges.iter().all(|range| range.is_nan() || is_clean(range)))
            .then(|| Self(scan.into()))
            .ok_or("a scan's header or ranges are unusable")
    }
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

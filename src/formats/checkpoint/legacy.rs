//! Reads a checkpoint of format 1 or 2, which was one document, as the first record of today's.
//!
//! Its graph becomes one trajectory, in which a node's index is its old number.

use std::sync::Arc;

use nalgebra::Matrix3;
use serde::Deserialize;
use serde_json::{Value, json};

use super::record::{Record, Rows, SlamRecord};
use super::stored_grids::StoredGrids;
use crate::formats::run_folder::Row;
use crate::formats::{lost, tree};
use crate::geometry::{Pose, PoseEstimate};
use crate::map::{Anchor, Edge, EdgeKind, Edit, Keyframe, Node, NodeId, Placement, Trajectory, TrajectoryId};
use crate::planning::Memory;
use crate::sensing::{Scan, View};
use crate::slam::KalmanCheckpoint;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Document {
    #[serde(deserialize_with = "tree::field")]
    config: Value,
    filter: Option<KalmanCheckpoint>,
    graph: Option<Graph>,
    maps: Option<StoredGrids>,
    planner: Option<OldMemory>,
    trajectory: Option<Vec<OldRow>>,
    collisions: usize,
}

#[derive(Deserialize)]
struct Graph {
    format_version: u32,
    pose: Pose,
    variance_factor: f64,
    nodes: Vec<PoseEstimate>,
    edges: Vec<OldEdge>,
    /// One for each node.
    scans: Vec<Scan>,
    keyframes: Vec<OldKeyframe>,
}

#[derive(Deserialize)]
struct OldEdge {
    from: u32,
    to: u32,
    measurement: PoseEstimate,
    scan_covariance: Matrix3<f64>,
    kind: EdgeKind,
}

#[derive(Clone, Copy, Deserialize)]
struct OldAnchor {
    node: u32,
    node_from_base: PoseEstimate,
    /// Another SLAM's pose, at which the scan was drawn.
    given: Option<Pose>,
}

#[derive(Deserialize)]
struct OldKeyframe {
    anchor: OldAnchor,
    has_moved: bool,
    scan: Arc<Scan>,
}

#[derive(Deserialize)]
struct OldRow {
    anchor: Option<OldAnchor>,
    #[serde(flatten)]
    row: Row,
}

#[derive(Deserialize)]
struct OldMemory {
    #[serde(default)]
    attempts: Vec<Attempts>,
    #[serde(flatten)]
    rest: serde_json::Map<String, Value>,
}

#[derive(Deserialize)]
struct Attempts {
    subject: Subject,
    recent: f64,
    total: f64,
}

/// A frontier, or a place if its size is 0.
#[derive(Deserialize)]
struct Subject {
    centre: [f64; 2],
    size: usize,
    landmark_sigma: f64,
}

fn id(index: u32) -> NodeId {
    NodeId { trajectory: TrajectoryId(0), index }
}

impl OldAnchor {
    fn convert(self) -> Anchor {
        Anchor { node: id(self.node), node_from_base: self.node_from_base }
    }
}

impl OldMemory {
    fn convert(mut self) -> Result<Memory, String> {
        let record = |Attempts { subject, recent, total }: Attempts| {
            let kind = match subject.size {
                0 => json!("place"),
                cells => json!({"frontier": {"cells": cells, "landmark_sigma": subject.landmark_sigma}}),
            };
            json!({"target": {"position": subject.centre, "kind": kind}, "recent": recent, "total": total})
        };
        self.rest.insert("goals".into(), self.attempts.into_iter().map(record).collect());
        serde_json::from_value(self.rest.into()).map_err(|error| error.to_string())
    }
}

impl Graph {
    /// Where another SLAM put each node, by the first keyframe of that node or else of the last before it with one.
    fn external_poses(&self) -> Vec<Option<Pose>> {
        let mut corrections = vec![None; self.nodes.len()];
        for OldKeyframe { anchor, .. } in self.keyframes.iter().rev() {
            if let Some((given, node)) = anchor.given.zip(self.nodes.get(anchor.node as usize)) {
                corrections[anchor.node as usize] =
                    Some(given * (node.pose * anchor.node_from_base.pose).inverse());
            }
        }
        let (mut last, mut poses) = (corrections.iter().flatten().next().copied(), vec![]);
        for (node, correction) in self.nodes.iter().zip(corrections) {
            last = correction.or(last);
            poses.push(last.map(|correction| correction * node.pose));
        }
        poses
    }

    fn convert(self) -> Result<SlamRecord, String> {
        if self.format_version != 1 {
            return Err("its graph's format_version is not 1".into());
        }
        if self.scans.len() != self.nodes.len() {
            return Err("`scans` does not fit the number of nodes".into());
        }
        let externals = self.external_poses();
        let mut edits = vec![
            Edit::Trajectory(TrajectoryId(0), Trajectory::default()),
            Edit::VarianceFactor(self.variance_factor),
        ];
        for (index, ((estimate, scan), external)) in
            (0..).zip(self.nodes.iter().zip(&self.scans).zip(&externals))
        {
            let (location, view) = (lost::decode(*estimate), View::new(scan).into());
            edits.push(Edit::Node(Node { id: id(index), location, external: *external, view }));
        }
        for OldEdge { from, to, measurement, scan_covariance, kind } in self.edges {
            edits.push(Edit::Edge(Edge { from: id(from), to: id(to), measurement, scan_covariance, kind }));
        }
        for (number, OldKeyframe { anchor: old, has_moved, scan }) in (0..).zip(self.keyframes) {
            let mut anchor = old.convert();
            if let Some((given, Some(node))) = old.given.zip(externals.get(old.node as usize)) {
                anchor.node_from_base.pose = node.inverse() * given;
            }
            // The anchor alone places it.
            let placement = Placement { anchor: Some(anchor), ..Placement::default() };
            edits.push(Edit::Keyframe(Keyframe { id: number, scan, placement, has_moved }));
        }
        Ok(SlamRecord { pose: self.pose, edits, filter: None })
    }
}

impl Document {
    pub fn convert(self) -> Result<Record, String> {
        let filter =
            self.filter.map(|filter| SlamRecord { pose: filter.pose, edits: vec![], filter: Some(filter) });
        let row = |OldRow { anchor, row }: OldRow| Row { anchor: anchor.map(OldAnchor::convert), ..row };
        Ok(Record {
            config: self.config,
            slam: self.graph.map(Graph::convert).transpose()?.or(filter),
            grids: self.maps,
            planner: self.planner.map(OldMemory::convert).transpose()?,
            trajectory: self
                .trajectory
                .map(|rows| Rows { kept: 0, rows: rows.into_iter().map(row).collect() }),
            collisions: self.collisions,
            ..Record::default()
        })
    }
}

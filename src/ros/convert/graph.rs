//! The pose graph, and the anchors that tie poses to it.

use anyhow::{Error, Result, bail, ensure};
use nalgebra::Matrix3;
use r2r::siren_slam::msg;
use r2r::std_msgs::msg::Header;

use super::{check_count, time_in};
use crate::geometry::{Pose, PoseEstimate};
use crate::slam::{Anchor, Edge, EdgeKind, PoseGraph};

const TRACKED: u8 = msg::PoseGraphEdge::TRACKED as u8;
const GAP: u8 = msg::PoseGraphEdge::GAP as u8;
const CLOSURE: u8 = msg::PoseGraphEdge::CLOSURE as u8;

fn planar_message(PoseEstimate { pose, covariance }: &PoseEstimate) -> msg::PlanarEstimate {
    let covariance = covariance.transpose().as_slice().to_vec();
    msg::PlanarEstimate { x: pose.position.x, y: pose.position.y, yaw: pose.yaw, covariance }
}

fn read_planar(message: &msg::PlanarEstimate) -> PoseEstimate {
    let covariance = Matrix3::from_row_slice(&message.covariance);
    PoseEstimate { pose: Pose::new(message.x, message.y, message.yaw), covariance }
}

/// A graph, with `nodes` in place of its own.
pub fn graph_message(header: Header, graph: &PoseGraph, nodes: &[PoseEstimate]) -> msg::PoseGraph {
    let describe = |edge: &Edge| msg::PoseGraphEdge {
        kind: match edge.kind {
            EdgeKind::Tracked => TRACKED,
            EdgeKind::Gap => GAP,
            EdgeKind::Closure => CLOSURE,
        },
        older: edge.from as u32,
        newer: edge.to as u32,
        measurement: planar_message(&edge.measurement),
    };
    let (nodes, edges) =
        (nodes.iter().map(planar_message).collect(), graph.edges().iter().map(describe).collect());
    msg::PoseGraph { header, revision: graph.revision(), nodes, edges }
}

/// A graph that can be relied on.
pub fn read_graph(message: msg::PoseGraph, map_frame: &str) -> Result<PoseGraph> {
    time_in(&message.header, map_frame)?;
    check_count(message.nodes.len() + message.edges.len(), "nodes and edges")?;
    let read = |edge: &msg::PoseGraphEdge| {
        let kind = match edge.kind {
            TRACKED => EdgeKind::Tracked,
            GAP => EdgeKind::Gap,
            CLOSURE => EdgeKind::Closure,
            other => bail!("{other} is no kind of edge"),
        };
        let (from, to, measurement) =
            (edge.older as usize, edge.newer as usize, read_planar(&edge.measurement));
        Ok(Edge { from, to, measurement, scan_covariance: Matrix3::zeros(), kind })
    };
    let edges = message.edges.iter().map(read).collect::<Result<_>>()?;
    PoseGraph::from_parts(message.nodes.iter().map(read_planar).collect(), edges, message.revision)
        .map_err(Error::msg)
}

/// An anchor.
pub fn anchor_message(header: Header, anchor: &Anchor) -> msg::PoseAnchor {
    let (node, node_from_base) = (anchor.node as u32, planar_message(&anchor.node_from_base));
    msg::PoseAnchor { header, node, node_from_base }
}

/// An anchor and its time.
pub fn read_anchor(message: msg::PoseAnchor, map_frame: &str) -> Result<(f64, Anchor)> {
    let anchor = Anchor {
        node: message.node as usize,
        node_from_base: read_planar(&message.node_from_base),
        given: None,
    };
    ensure!(anchor.node_from_base.is_sane(), "it holds NaN, a negative variance or an absurdly large number");
    Ok((time_in(&message.header, map_frame)?, anchor))
}

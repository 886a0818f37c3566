//! The pose graph, and the anchors that tie poses to it. These messages name a node by its number.

use anyhow::{Result, bail, ensure};
use nalgebra::Matrix3;
use r2r::siren_slam::msg;
use r2r::std_msgs::msg::Header;

use super::{check_count, time_in};
use crate::formats::lost;
use crate::geometry::{Location, Pose, PoseEstimate};
use crate::map::{Anchor, Edge, EdgeKind, NodeId, PoseGraph};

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

/// A graph, as it lies on the grids.
pub fn graph_message(header: Header, graph: &PoseGraph) -> msg::PoseGraph {
    let describe = |edge: &Edge| msg::PoseGraphEdge {
        kind: match edge.kind {
            EdgeKind::Tracked => TRACKED,
            EdgeKind::Gap => GAP,
            EdgeKind::Closure => CLOSURE,
        },
        older: graph.number(edge.from) as u32,
        newer: graph.number(edge.to) as u32,
        measurement: planar_message(&lost::measurement(edge)),
    };
    let nodes = graph.nodes().iter().map(|node| planar_message(&lost::encode(node.on_map()))).collect();
    let edges = graph.edges().iter().map(describe).collect();
    msg::PoseGraph { header, revision: graph.revision(), nodes, edges }
}

/// The id that a node of such a message gets. All are of one trajectory.
pub fn numbered_node(index: u32) -> NodeId {
    NodeId { index, ..NodeId::default() }
}

/// The locations of a graph's nodes, and its edges.
pub fn read_graph(message: msg::PoseGraph, map_frame: &str) -> Result<(Vec<Location>, Vec<Edge>)> {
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
            (numbered_node(edge.older), numbered_node(edge.newer), read_planar(&edge.measurement));
        Ok(Edge { from, to, measurement, scan_covariance: Matrix3::zeros(), kind })
    };
    let edges = message.edges.iter().map(read).collect::<Result<_>>()?;
    Ok((message.nodes.iter().map(|node| lost::decode(read_planar(node))).collect(), edges))
}

/// An anchor in a graph.
pub fn anchor_message(header: Header, graph: &PoseGraph, anchor: &Anchor) -> msg::PoseAnchor {
    let (node, node_from_base) = (graph.number(anchor.node) as u32, planar_message(&anchor.node_from_base));
    msg::PoseAnchor { header, node, node_from_base }
}

/// An anchor and its time.
pub fn read_anchor(message: msg::PoseAnchor, map_frame: &str) -> Result<(f64, Anchor)> {
    let anchor =
        Anchor { node: numbered_node(message.node), node_from_base: read_planar(&message.node_from_base) };
    ensure!(anchor.node_from_base.is_sane(), "it holds NaN, a negative variance or an absurdly large number");
    Ok((time_in(&message.header, map_frame)?, anchor))
}

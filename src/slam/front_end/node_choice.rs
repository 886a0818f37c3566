//! Which node a scan hangs from. Old ones are used again, so the graph grows with the area and not with time.

use crate::geometry::Pose;
use crate::map::{Anchor, PoseGraph};
use crate::sensing::View;

/// A node serves for the poses within this distance.
const NODE_SPACING_M: f64 = 0.5;
/// If the LiDAR has a blind side, a node serves only for the poses within this angle.
const NODE_SPACING_RAD: f64 = 0.5;
/// The spacing of nodes shrinks to this share where a scan overlaps little with the local map, as at a sharp corner.
const CLOSE_SPACING_SHARE: f64 = 0.35;
/// A scan overlaps little if less than this share of it is in the local map.
const LOW_OVERLAP_SHARE: f64 = 0.7;
/// Another node takes over only within this share of the spacing, so that the robot does not flit between two.
const TAKEOVER: f64 = 0.8;
/// How many nodes around the present one are looked at for one that serves.
const REUSABLE_NODES: usize = 60;
/// No edge that is known worse than this, in metres, is followed to them.
const REUSABLE_SIGMA_M: f64 = 0.3;

pub enum NodeChoice {
    Stay,
    MoveTo(Anchor),
    Add,
}

/// The choice for a view at an anchor, of which a share `overlap` is in the local map.
pub fn choose_node(graph: &PoseGraph, anchor: &Anchor, view: &View, overlap: f64) -> NodeChoice {
    let sees_all_round = view.scan.sees_all_round();
    let spacings = |anchor: &Anchor| {
        let Pose { position, yaw } = anchor.node_from_base.pose;
        (position.norm() / NODE_SPACING_M).max(if sees_all_round {
            0.0
        } else {
            yaw.abs() / NODE_SPACING_RAD
        })
    };
    let limit =
        if overlap < LOW_OVERLAP_SHARE && !view.surfels().is_empty() { CLOSE_SPACING_SHARE } else { 1.0 };
    if spacings(anchor) < limit {
        return NodeChoice::Stay;
    }
    let near = graph.neighbours(anchor.node, REUSABLE_NODES, |edge| {
        edge.is_measured()
            && !graph.is_on_probation(edge)
            && edge.measurement.largest_sigma() < REUSABLE_SIGMA_M
    });
    let others =
        near.iter().map(|&(node, at)| Anchor { node, node_from_base: at.inverse() * anchor.node_from_base });
    let nearest = others.min_by(|a, b| spacings(a).total_cmp(&spacings(b)));
    nearest.filter(|other| spacings(other) < TAKEOVER * limit).map_or(NodeChoice::Add, NodeChoice::MoveTo)
}

//! How well one node is known from another: the Dijkstra projection (Olson 2009).
//!
//! It compounds the edges along the surest path alone, so it is an upper bound on the relative covariance. Unlike
//! the exact one it needs no factorisation, and its cost follows the distance and not the size of the graph.

use fnv::{FnvHashMap, FnvHashSet};

use crate::geometry::{Dijkstra, PoseEstimate};
use crate::map::{NodeId, PoseGraph};

/// A variance in heading is weighed against one in position by how far it moves a point at this range.
const LEVER_M: f64 = 10.0;

/// The pose of `node` as seen from each of `others` that measured edges lead to, surest first.
///
/// Each has the graph's mean, with the projection's covariance.
pub fn project(graph: &PoseGraph, node: NodeId, others: &[NodeId]) -> Vec<(NodeId, PoseEstimate)> {
    let mut wanted: FnvHashSet<NodeId> = others.iter().copied().collect();
    let mut estimates = FnvHashMap::from_iter([(node, PoseEstimate::default())]);
    let (mut search, mut found) = (Dijkstra::new(graph.nodes().len(), f64::INFINITY), vec![]);
    search.relax(graph.number(node), 0.0);
    while !wanted.is_empty()
        && let Some((number, cost)) = search.settle()
    {
        let here = graph.nodes()[number].id;
        let estimate = estimates[&here];
        if wanted.remove(&here) {
            found.push((here, estimate.inverse().moved_to(graph.relative(here, node))));
        }
        for edge in graph.edges_at(here).filter(|edge| edge.is_measured()) {
            let (next, covariance) = (edge.other_end(here), &edge.measurement.covariance);
            let total = cost + covariance.m11 + covariance.m22 + LEVER_M.powi(2) * covariance.m33;
            if search.relax(graph.number(next), total) {
                estimates.insert(next, estimate * edge.seen_from(here));
            }
        }
    }
    found
}

//! How well one node is known from another: the Dijkstra projection (Olson 2009).
//!
//! It compounds the edges along the surest path alone, so it is an upper bound on the relative covariance. Unlike
//! the exact one it needs no factorisation, and its cost follows the distance and not the size of the graph.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fnv::{FnvHashMap, FnvHashSet};

use super::PoseGraph;
use crate::geometry::PoseEstimate;

/// A variance in heading is weighed against one in position by how far it moves a point at this range.
const LEVER_M: f64 = 10.0;

/// The pose of `node` as seen from each of `others`: the graph's mean, with the projection's covariance.
pub fn project(graph: &PoseGraph, node: usize, others: &[usize]) -> Vec<(usize, PoseEstimate)> {
    let mut wanted: FnvHashSet<usize> = others.iter().copied().collect();
    let mut reached = FnvHashMap::from_iter([(node, (0.0, PoseEstimate::default()))]);
    // The bits of a float that is not negative sort as it does.
    let (mut queue, mut found) = (BinaryHeap::from([Reverse((0, node))]), vec![]);
    while let Some(Reverse((bits, here))) = queue.pop().filter(|_| !wanted.is_empty()) {
        let (cost, estimate) = reached[&here];
        if f64::from_bits(bits) > cost {
            continue;
        }
        if wanted.remove(&here) {
            found.push((here, estimate.inverse().moved_to(graph.relative(here, node))));
        }
        for edge in graph.edges_at(here) {
            let (next, covariance) = (edge.from + edge.to - here, &edge.measurement.covariance);
            let total = cost + covariance.m11 + covariance.m22 + LEVER_M.powi(2) * covariance.m33;
            if reached.get(&next).is_none_or(|(known, _)| total < *known) {
                reached.insert(next, (total, estimate * edge.leading_from(here).1));
                queue.push(Reverse((total.to_bits(), next)));
            }
        }
    }
    found
}

//! Calibrates the covariance of scan matches by the residuals of the loops that have been closed.
//!
//! The closed form takes the beams' errors to be independent, and on a real LiDAR they are not (Brossard et al.
//! 2020). How far the edges around a loop disagree measures that, and needs no ground truth. This is the a
//! posteriori variance factor of surveying, applied to the part of each edge that the scans gave.

use super::optimise::constraint;
use crate::geometry::Pose;
use crate::map::{FIRST_VARIANCE_FACTOR, PoseGraph, VARIANCE_FACTORS};
use crate::slam::GATE_SIGMAS;

/// The first variance factor counts for this many degrees of freedom.
const FIRST_FREEDOM: f64 = 6.0;
/// The edges of a loop share scans, whose errors cancel around it. So residuals show this share of the variance.
const VISIBLE_SHARE: f64 = 0.55;

/// The variance factor that fits a graph, given the poses that solve it.
pub fn variance_factor(graph: &PoseGraph, poses: &[Pose]) -> f64 {
    let (mut squares, mut freedom) = (0.0, 0.0);
    for edge in graph.edges().iter().filter(|edge| edge.is_measured()) {
        // One wrong edge must not speak for all.
        squares += constraint(graph, edge).chi_squared(poses).min(GATE_SIGMAS.powi(2));
        if edge.is_closure() {
            // The number of directions that it measures.
            freedom += (edge.measurement.information() * edge.scan_covariance).trace();
        }
    }
    let measured = graph.variance_factor() * (squares + 1e-9) / (freedom + 1e-9) / VISIBLE_SHARE;
    let weight = freedom / (freedom + FIRST_FREEDOM);
    let factor = measured.powf(weight) * FIRST_VARIANCE_FACTOR.powf(1.0 - weight);
    factor.clamp(*VARIANCE_FACTORS.start(), *VARIANCE_FACTORS.end())
}

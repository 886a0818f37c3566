//! Calibrates the covariance of scan matches by the residuals of the loops that have been closed.
//!
//! The closed form takes the beams' errors to be independent, and on a real LiDAR they are not (Brossard et al.
//! 2020). How far the edges around a loop disagree measures that, and needs no ground truth. This is the a
//! posteriori variance factor of surveying, applied to the part of each edge that the scans gave.

use super::atlas::Atlas;

/// The variance factor before any loop has closed, which is that of an ordinary LiDAR indoors.
pub const FIRST_VARIANCE_FACTOR: f64 = 6.0;
/// It counts for this many degrees of freedom.
const FIRST_FREEDOM: f64 = 6.0;
/// The edges of a loop share scans, whose errors cancel around it. So residuals show this share of the variance.
const VISIBLE_SHARE: f64 = 0.55;
/// An edge's squared error counts up to this, so that one wrong edge does not speak for all.
const MOST_CHI_SQUARED: f64 = 16.0;
/// The variance factor stays within these limits.
pub const VARIANCE_FACTORS: std::ops::RangeInclusive<f64> = 0.1..=1000.0;

impl Atlas {
    /// Fits the variance factor to a graph that has just been solved. Returns by what ratio it has changed.
    pub fn calibrate(&mut self) -> f64 {
        let (poses, edges) = (self.graph.poses(), &mut self.graph.edges);
        let (mut squares, mut freedom) = (0.0, 0.0);
        for edge in edges.iter() {
            squares += edge.constraint().chi_squared(&poses).min(MOST_CHI_SQUARED);
            if edge.is_closure() {
                // The number of directions that it measures.
                freedom += (edge.measurement.information() * edge.scan_covariance).trace();
            }
        }
        let measured = self.variance_factor * (squares + 1e-9) / (freedom + 1e-9) / VISIBLE_SHARE;
        let weight = freedom / (freedom + FIRST_FREEDOM);
        let factor = measured.powf(weight) * FIRST_VARIANCE_FACTOR.powf(1.0 - weight);
        let ratio = factor.clamp(*VARIANCE_FACTORS.start(), *VARIANCE_FACTORS.end()) / self.variance_factor;
        for edge in edges {
            edge.measurement.covariance += edge.scan_covariance * (ratio - 1.0);
            edge.scan_covariance *= ratio;
        }
        self.variance_factor *= ratio;
        ratio
    }
}

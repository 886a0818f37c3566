//! How files and messages say that a pose is lost: by a standard deviation of 100 m.

use crate::geometry::{Location, PoseEstimate};
use crate::map::Edge;

/// The standard deviations of a lost pose, in metres and radians.
const LOST_SIGMAS: (f64, f64) = (100.0, 2.0);

/// The estimate that stands for a location.
pub fn encode(location: Location) -> PoseEstimate {
    location.known().unwrap_or(PoseEstimate::with_sigmas(location.pose(), LOST_SIGMAS))
}

/// The location that an estimate stands for.
pub fn decode(estimate: PoseEstimate) -> Location {
    let variance = estimate.covariance.m11.min(estimate.covariance.m22);
    if variance > (LOST_SIGMAS.0 / 2.0).powi(2) {
        Location::Lost(estimate.pose)
    } else {
        Location::Known(estimate)
    }
}

/// An edge's measurement, which for a gap is a lost pose.
pub fn measurement(edge: &Edge) -> PoseEstimate {
    if edge.is_measured() { edge.measurement } else { encode(Location::Lost(edge.measurement.pose)) }
}

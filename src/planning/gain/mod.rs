//! The planner `gain`: the route with the most predicted SiREn for its length.
//!
//! What a route can do depends on SLAM. A pose graph redraws the map when a loop closes, so [`tour`] sees each place
//! once and closes the loops that pay. The paper's filter never redraws, so [`landmarks`] ties its landmarks down first.

mod density;
mod landmarks;
mod lattice;
mod regions;
mod roadmap;
mod tour;

pub(super) use landmarks::LandmarkPlanner;
pub use landmarks::{Covariance, Predictor};
pub(super) use tour::TourPlanner;

//! The planner `gain`: the route with the most predicted SiREn for its length.

mod choice;
mod density;
mod forecast;
mod place;
mod prediction;
mod probe;
mod prospect;
mod roadmap;
mod search;
mod views;

pub(super) use choice::GainPlanner;
pub use prediction::{Covariance, Predictor};

//! The planner `gain`: the route with the most predicted SiREn for its length.

mod choice;
mod forecast;
mod prediction;
mod roadmap;
mod search;
mod views;

pub(super) use choice::GainPlanner;
pub use prediction::{Covariance, Predictor};

//! `gain` for the paper's linear filter, whose covariance along any route can be predicted exactly.

mod choice;
mod forecast;
mod place;
mod prediction;
mod probe;
mod prospect;
mod search;
mod views;

pub use choice::LandmarkPlanner;
pub use prediction::{Covariance, Predictor};

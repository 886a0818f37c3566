//! Follows a plan with a differential drive, and keeps clear of whatever the live scan shows.

mod braking;
mod follower;
mod obstacles;
mod params;
mod reckoning;

pub use follower::{Follower, Velocity};
pub use params::{ControlParams, RobotParams};

//! Carries out the executive's commands: with our follower, which keeps clear of whatever the live scan shows, or by
//! handing goals over to Nav2.

mod braking;
mod follower;
mod handover;
mod obstacles;
mod params;
mod reckoning;

pub use follower::{Follower, Velocity};
pub use handover::{Answer, Handover};
pub use params::{ControlParams, RobotParams};

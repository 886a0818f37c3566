//! Simultaneous localisation and mapping: scans and odometry in, the pose and the keyframes out.

mod kalman;
mod keyframes;
mod landmark_map;
mod params;
mod stage;

pub use kalman::{KalmanCheckpoint, KalmanSlam, Match};
pub use keyframes::{Keyframe, KeyframeChanges, KeyframeSpacing, Keyframes};
pub use landmark_map::{Landmark, LandmarkMap, MAX_KEY_LANDMARKS, NoiseModel};
pub use params::SlamParams;
pub use stage::{Slam, SlamError};

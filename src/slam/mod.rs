//! Landmark detection, association and the Kalman filter.

mod association;
mod calibration;
mod catalogue;
mod checkpoint;
mod compressed;
mod corners;
mod detection;
mod filter;
mod gaussian;
mod landmark_map;
mod outline;
mod params;
mod predictor;
mod reflectors;
mod scan_match;
mod stage;
mod tracker;

pub use checkpoint::SlamCheckpoint;
pub use landmark_map::{Landmark, LandmarkMap, MAX_KEY_LANDMARKS, NoiseModel};
pub use params::SlamParams;
pub use stage::{Slam, SlamError};
pub use tracker::Match;

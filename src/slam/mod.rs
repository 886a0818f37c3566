//! Landmark detection, association and the Kalman filter.

mod landmark_map;
mod params;

pub use landmark_map::{Landmark, LandmarkMap, MAX_KEY_LANDMARKS, NoiseModel};
pub use params::SlamParams;

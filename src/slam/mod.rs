//! Landmark detection, association and the Kalman filter.

mod compressed;
mod filter;
mod gaussian;
mod landmark_map;
mod odometry;
mod params;
mod reflectors;
mod stage;

pub use filter::Filter;
pub use landmark_map::{Landmark, LandmarkMap, MAX_KEY_LANDMARKS, NoiseModel};
pub use odometry::Odometry;
pub use params::SlamParams;
pub use stage::{Match, Slam, SlamError};

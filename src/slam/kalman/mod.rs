//! The paper's SLAM: landmark detection, association and the Kalman filter.

mod association;
mod calibration;
mod catalogue;
mod checkpoint;
mod compressed;
mod corners;
mod detection;
mod filter;
mod gaussian;
mod key_landmarks;
mod outline;
mod pedometer;
mod predictor;
mod reflectors;
mod scan_match;
mod stage;
mod tracker;

pub use checkpoint::KalmanCheckpoint;
pub use stage::KalmanSlam;
pub use tracker::Match;

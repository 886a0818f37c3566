//! The parameters of the SLAM stage.

use serde::{Deserialize, Serialize};

use crate::parameters::parameters;

/// The two kinds of SLAM.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Backend {
    /// The paper's Kalman filter over landmarks.
    #[default]
    Kalman,
    /// A pose graph over matched scans.
    Graph,
}

impl Backend {
    /// The name that users type.
    pub fn name(self) -> &'static str {
        match self {
            Self::Kalman => "kalman",
            Self::Graph => "graph",
        }
    }
}

parameters! {
    /// SLAM. The pose graph learns its noise from the data, and reads only `initial_variance_m2`.
    pub struct SlamParams {
        /// `kalman`, the paper's filter, or `graph`. Of the keys below, the graph reads only `initial_variance_m2`.
        backend: Backend = Backend::Kalman;
        /// Travel per filter step. Standing still adds no information.
        step_m: f64 = 0.1, in 0.01..=5.0;
        /// The variance of the starting position, per axis.
        initial_variance_m2: f64 = 0.01, in 1e-8..=100.0;
        /// The variance that each step adds to the position, per axis. It is the filter's Q.
        process_variance_m2: f64 = 0.01, in 1e-10..=100.0;
        /// The variance of a landmark's measured offset, per axis. It is the filter's R.
        measurement_variance_m2: f64 = 0.01, in 1e-8..=100.0;
        /// A return is from a reflector only if its intensity is above this.
        reflector_intensity: f64 = 10.0, in 0.0..=1e9;
        /// The most that odometry is off, as a fraction of travel. No landmark is matched further off than this allows.
        max_drift: f64 = 0.05, in 0.0..=10.0;
        /// Whether corners and poles serve as landmarks. They always do if the scan has no intensities.
        natural_landmarks: bool = false;
        /// Whether to refine and calibrate odometry by aligning each step's scan with the previous one.
        match_scans: bool = false;
        /// The variance that each step adds to odometry's heading. At 0 the heading is taken as exact.
        heading_variance_rad2: f64 = 0.0, in 0.0..=1.0;
        /// The standard deviation of one reading of the IMU's yaw. Unused if the heading is exact.
        imu_sigma_rad: f64 = 0.01, in 1e-5..=1.0;
        /// The most landmarks to keep. Beyond it, the least seen are forgotten.
        max_landmarks: usize = 1000, in 50.0..=3000.0;
    }
}

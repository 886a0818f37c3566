//! What SLAM tells the planner: its landmarks, and enough to predict its own covariance.

use nalgebra::{DMatrix, Matrix2};

use crate::geometry::Point;
use crate::uncertainty::gaussian_siren;

/// The most landmarks whose joint covariance is handed to the planner.
pub const MAX_KEY_LANDMARKS: usize = 31;

/// A landmark in the filter's state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Landmark {
    /// Given by the filter, and never reused.
    pub id: u32,
    /// In the map frame.
    pub position: Point,
    /// Of the position.
    pub covariance: Matrix2<f64>,
}

impl Landmark {
    /// The geometric mean of its standard deviations, in metres.
    pub fn sigma(&self) -> f64 {
        self.covariance.determinant().max(0.0).sqrt().sqrt()
    }

    /// Its exact Gaussian SiREn. A variance of zero counts as that of a micrometre, which keeps it finite.
    pub fn siren(&self, sigma_max: f64) -> f64 {
        let (middle, product) = (self.covariance.trace() / 2.0, self.covariance.determinant());
        let half_gap = (middle * middle - product).max(0.0).sqrt();
        let sigmas = [middle + half_gap, middle - half_gap].map(|variance| variance.max(1e-12).sqrt());
        gaussian_siren(&sigmas, sigma_max)
    }
}

/// The filter's noise, per axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NoiseModel {
    /// Travel per step, in metres.
    pub step_m: f64,
    /// Q, in square metres per step.
    pub process_variance: f64,
    /// R, in square metres.
    pub measurement_variance: f64,
}

impl Default for LandmarkMap {
    /// No landmarks, and the noise of a metre of good scan matching.
    fn default() -> Self {
        let noise = NoiseModel { step_m: 1.0, process_variance: 1e-4, measurement_variance: 1e-4 };
        Self { landmarks: vec![], keys: vec![], joint_covariance: DMatrix::zeros(1, 1), noise }
    }
}

/// The landmarks at one moment.
#[derive(Clone, Debug, PartialEq)]
pub struct LandmarkMap {
    /// All of them.
    pub landmarks: Vec<Landmark>,
    /// Indices of at most [`MAX_KEY_LANDMARKS`] of them: all if they fit, or else a well-spread choice.
    pub keys: Vec<usize>,
    /// One axis of the covariance (the mean of x's and y's): the robot first, then each key landmark.
    pub joint_covariance: DMatrix<f64>,
    /// How that covariance will change.
    pub noise: NoiseModel,
}

//! What the filter tells the planner: its landmarks, and enough to predict its own covariance.

use nalgebra::{DMatrix, Matrix2};

use super::catalogue::Record;
use super::filter::{Filter, entry};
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
        let spread = (middle * middle - product).max(0.0).sqrt();
        let sigmas = [middle + spread, middle - spread].map(|variance| variance.max(1e-12).sqrt());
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

impl LandmarkMap {
    /// The map of the listed landmarks, each with its number in the filter.
    pub(super) fn of(filter: &Filter, listed: &[(usize, &Record)], noise: NoiseModel) -> Self {
        let covariance = filter.covariances();
        let describe = |&(index, record): &(usize, &Record)| Landmark {
            id: record.id,
            position: filter.position(index),
            covariance: Matrix2::from_fn(|a, b| covariance(entry(index) + a.min(b), entry(index) + a.max(b))),
        };
        let landmarks: Vec<Landmark> = listed.iter().map(describe).collect();
        let keys = choose_keys(&landmarks, |index| listed[index].1.sightings);
        let entries: Vec<usize> =
            [0].into_iter().chain(keys.iter().map(|&key| entry(listed[key].0))).collect();
        let mut joint_covariance = DMatrix::zeros(entries.len(), entries.len());
        for (row, &a) in entries.iter().enumerate() {
            for (column, &b) in entries[..=row].iter().enumerate() {
                joint_covariance[(row, column)] = (covariance(a, b) + covariance(a + 1, b + 1)) / 2.0;
            }
        }
        joint_covariance.fill_upper_triangle_with_lower_triangle();
        Self { landmarks, keys, joint_covariance, noise }
    }
}

/// Takes the landmark furthest from those taken, again and again. Seldom seen ones count as nearer.
fn choose_keys(landmarks: &[Landmark], sightings: impl Fn(usize) -> u32) -> Vec<usize> {
    const WELL_SEEN: u32 = 30;
    if landmarks.len() <= MAX_KEY_LANDMARKS {
        return (0..landmarks.len()).collect();
    }
    let mut gaps = vec![1e9; landmarks.len()];
    let mut keys = vec![];
    while keys.len() < MAX_KEY_LANDMARKS {
        let merit = |index: &usize| gaps[*index] * f64::from(sightings(*index).clamp(1, WELL_SEEN));
        // In reverse, so that the oldest wins a tie.
        let Some(key) = (0..gaps.len()).rev().max_by(|a, b| merit(a).total_cmp(&merit(b))) else { break };
        for (gap, landmark) in gaps.iter_mut().zip(landmarks) {
            *gap = (landmark.position - landmarks[key].position).norm().min(*gap);
        }
        gaps[key] = -1.0;
        keys.push(key);
    }
    keys.sort_unstable();
    keys
}

//! The filter's state in a form that can be stored.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};

use super::catalogue::Catalogue;
use super::filter::{Filter, entry};
use super::gaussian::Gaussian;
use super::tracker::Tracker;
use crate::geometry::Pose;
use crate::slam::SlamError;

const FORMAT_VERSION: u32 = 1;

/// Everything that [`super::KalmanSlam::resume`] needs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KalmanCheckpoint {
    format_version: u32,
    /// Where the robot was, in the map frame.
    pub pose: Pose,
    pub(super) steps: u64,
    pub(super) catalogue: Catalogue,
    mean: Vec<f64>,
    /// The upper triangle, column by column, as little-endian doubles in base 64.
    covariance: String,
}

fn upper_triangle(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|column| (0..=column).map(move |row| (row, column)))
}

impl KalmanCheckpoint {
    pub(super) fn of(tracker: &Tracker, pose: Pose) -> Self {
        let state = tracker.filter.state();
        let bytes: Vec<u8> =
            upper_triangle(state.size()).flat_map(|at| state.covariance[at].to_le_bytes()).collect();
        Self {
            format_version: FORMAT_VERSION,
            pose,
            steps: tracker.steps,
            catalogue: tracker.catalogue.clone(),
            mean: state.mean.as_slice().into(),
            covariance: STANDARD.encode(bytes),
        }
    }

    /// The filter that was stored, once checked.
    pub(super) fn filter(&self) -> Result<Filter, SlamError> {
        let require = |holds: bool, fault| if holds { Ok(()) } else { Err(SlamError::BadCheckpoint(fault)) };
        require(self.format_version == FORMAT_VERSION, "its format_version is not 1")?;
        let (size, records) = (self.mean.len(), &self.catalogue.records);
        require(size == entry(records.len()), "`mean` does not fit the number of landmarks")?;
        let is_in_order =
            records.iter().all(|record| record.last_step <= self.steps && record.id < self.catalogue.next_id);
        require(is_in_order && self.steps < 1 << 60, "a landmark's id or last_step lies in the future")?;
        let bytes = STANDARD.decode(&self.covariance).unwrap_or_default();
        require(bytes.len() == 4 * size * (size + 1), "`covariance` is damaged or of the wrong size")?;

        let mut state = Gaussian::zeros(size);
        state.mean.copy_from_slice(&self.mean);
        for (at, bytes) in upper_triangle(size).zip(bytes.as_chunks().0) {
            state.covariance[at] = f64::from_le_bytes(*bytes);
        }
        state.covariance.fill_lower_triangle_with_upper_triangle();
        let is_sane = state.mean.iter().chain(&state.covariance).all(|value| value.abs() < 1e12);
        require(is_sane, "it holds NaN or an absurdly large number")?;
        require(state.covariance.diagonal().min() > -1e-12, "it holds a negative variance")?;
        Ok(Filter::from_state(state))
    }
}

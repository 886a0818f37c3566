//! The results of a run. The field names of [`Summary`] are those of summary.json.

use serde::{Deserialize, Serialize};

use super::Row;
use crate::config::Profile;
use crate::grids::{Grids, Verdict};
use crate::planning::StopReason;
use crate::slam::{Backend, Landmark};

/// The version of the run folder that is written, and the newest that is read.
pub const FORMAT_VERSION: u32 = 1;

/// The figures of a run: summary.json.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// See [`FORMAT_VERSION`].
    pub format_version: u32,
    /// What was run, in a few words.
    pub title: String,
    /// The set of defaults. The summaries of early releases lack it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub profile: Option<Profile>,
    /// The kind of SLAM.
    #[serde(default)]
    pub slam_backend: Backend,
    /// The edges of the pose graph that close a loop.
    #[serde(default)]
    pub loop_closures: usize,
    /// Why the run ended.
    pub stop_reason: StopReason,
    /// The largest accepted standard deviation of a mapped place, in metres.
    pub sigma_max: f64,
    /// The side of a cell, in metres.
    pub cell_size: f64,
    /// The side s of the DP's box, in metres.
    pub box_side: f64,
    /// The map's SiREn at `sigma_max`.
    pub siren: f64,
    /// The SiREn of the same cells at a sigma_max of 1 m.
    pub siren_at_1m: f64,
    /// The area seen.
    pub explored_m2: f64,
    /// The part of it that is known worse than `sigma_max`.
    pub beyond_sigma_max_m2: f64,
    /// How good the map is, in metres. The summaries of early releases lack it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub verdict: Option<Verdict>,
    /// The distance driven.
    pub path_m: f64,
    /// Simulated or recorded time.
    pub duration_s: f64,
    /// The number of landmarks that the filter holds.
    pub landmarks: usize,
    /// The sum of their exact Gaussian SiREn, which is no part of `siren`.
    pub landmarks_siren: f64,
    /// The median U of the cells seen.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub median_uncertainty_m: Option<f64>,
    /// The median of the landmarks' standard deviations.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub median_landmark_sigma_m: Option<f64>,
    /// The share of the area in reach that the map holds as seen.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coverage: Option<f64>,
    /// The travel after which `coverage` first stood at 0.9.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path_to_90_percent_m: Option<f64>,
    /// How often the robot touched something.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub collisions: Option<usize>,
    /// The RMS distance of the estimate from the true or recorded position, over the trajectory's rows.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pose_rmse_m: Option<f64>,
    /// The RMS distance from an occupied cell to the nearest true obstacle.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wall_error_m: Option<f64>,
    /// Frontiers that the robot could not reach or remove.
    pub unreached: Vec<[f64; 2]>,
}

/// The results of a run: what can be read back from its folder.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// The figures of summary.json.
    pub summary: Summary,
    /// The rows of trajectory.csv.
    pub trajectory: Vec<Row>,
    /// The occupancy map and the uncertainty map.
    pub maps: Grids,
    /// The rows of landmarks.csv.
    pub landmarks: Vec<Landmark>,
}

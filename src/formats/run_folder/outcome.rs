//! The results of a run. The field names of [`Summary`] and [`Row`] are those of the run folder.

use serde::{Deserialize, Serialize};

use crate::geometry::Point;
use crate::mapping::Maps;
use crate::planning::StopReason;
use crate::slam::Landmark;

/// The version of the run folder that is written, and the newest that is read.
pub const FORMAT_VERSION: u32 = 1;

/// One moment of a run: a row of trajectory.csv.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Row {
    /// Seconds.
    pub t: f64,
    /// The true or recorded position; the estimate where there is neither.
    pub x: f64,
    /// As `x`.
    pub y: f64,
    /// As `x`.
    pub yaw: f64,
    /// The estimate.
    pub est_x: f64,
    /// The estimate.
    pub est_y: f64,
    /// The estimate's standard deviation, in metres.
    pub sigma: f64,
    /// The map's SiREn when it was last scored.
    pub siren: f64,
    /// Travel so far.
    pub path_m: f64,
    /// The area seen when the map was last scored.
    pub explored_m2: f64,
    /// The share of the area in reach that had been seen by then, if the world is known.
    pub coverage: Option<f64>,
}

impl Row {
    /// The true or recorded position.
    pub fn position(&self) -> Point {
        Point::new(self.x, self.y)
    }

    /// The estimated position, which is the one that fits the maps.
    pub fn estimate(&self) -> Point {
        Point::new(self.est_x, self.est_y)
    }
}

/// The figures of a run: summary.json.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// See [`FORMAT_VERSION`].
    pub format_version: u32,
    /// What was run, in a few words.
    pub title: String,
    /// Why it ended.
    pub stop_reason: StopReason,
    /// In metres.
    pub sigma_max: f64,
    /// In metres.
    pub cell_size: f64,
    /// The side s of the DP's box, in metres.
    pub box_side: f64,
    /// Of the map, at `sigma_max`.
    pub siren: f64,
    /// Of the same cells, at a sigma_max of 1 m.
    pub siren_at_1m: f64,
    /// The area seen.
    pub explored_m2: f64,
    /// The part of it that is known worse than `sigma_max`.
    pub beyond_sigma_max_m2: f64,
    /// Travel.
    pub path_m: f64,
    /// Simulated or recorded time.
    pub duration_s: f64,
    /// How many the filter holds.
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
    /// Of the estimate against the true or recorded position, over the trajectory's rows.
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
    /// Its figures.
    pub summary: Summary,
    /// Its path.
    pub trajectory: Vec<Row>,
    /// Its maps.
    pub maps: Maps,
    /// Its landmarks.
    pub landmarks: Vec<Landmark>,
}

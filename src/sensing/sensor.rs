//! Which of the robot's range sensors a scan is from, and how noisy that one is.

use serde::{Deserialize, Serialize};

/// The most range sensors that a robot may have.
pub const MAX_SENSORS: usize = 8;

/// The source of a scan. Checkpoints store it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Sensor {
    /// Its place in the user's list of topics.
    pub index: usize,
    /// Whether it sends point clouds, and so sees things that a planar LiDAR passes over.
    pub is_cloud: bool,
    /// The standard deviation of a short range in metres, if it has one of its own.
    pub range_sigma_m: Option<f64>,
    /// What that grows by, in metres per square metre of range.
    pub sigma_growth: f64,
    /// The range in metres at which its clouds first show the floor. Nearer than that, they may pass over low things.
    pub floor_range_m: f64,
}

impl Sensor {
    /// What a range adds to its standard deviation. A stereo camera's error grows with the square of the depth.
    pub fn added_sigma(&self, range_m: f64) -> f64 {
        self.sigma_growth * range_m * range_m
    }

    /// The standard deviation of a range. `usual_sigma_m` serves if it has none of its own.
    pub fn range_sigma(&self, usual_sigma_m: f64, range_m: f64) -> f64 {
        self.range_sigma_m.unwrap_or(usual_sigma_m) + self.added_sigma(range_m)
    }

    /// Whether it would see all that stands in the band of height at some range.
    pub fn sees_whole_band(&self, range_m: f64) -> bool {
        self.is_cloud && range_m >= self.floor_range_m
    }

    /// Whether its numbers are ones that the parameters allow.
    pub fn is_sound(&self) -> bool {
        self.index < MAX_SENSORS
            && self.range_sigma_m.is_none_or(|sigma| (0.001..=5.0).contains(&sigma))
            && (0.0..=1.0).contains(&self.sigma_growth)
            && self.floor_range_m >= 0.0
    }
}

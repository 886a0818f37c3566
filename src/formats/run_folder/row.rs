//! A row of trajectory.csv.

use serde::{Deserialize, Serialize};

use crate::formats::lost;
use crate::geometry::{Location, Point, Pose, PoseEstimate};
use crate::map::Anchor;

/// One moment of a run: a row of trajectory.csv.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Row {
    /// The time, in seconds.
    pub t: f64,
    /// The true or recorded position; the estimate where there is neither.
    pub x: f64,
    /// The y of the same position, in metres.
    pub y: f64,
    /// The heading of the same pose, in radians.
    pub yaw: f64,
    /// The final estimate, at which this moment's scan is in the map.
    pub est_x: f64,
    /// The y of the final estimate, in metres.
    pub est_y: f64,
    /// The heading of the final estimate. Rows of format 1 lack this field and the next two.
    #[serde(default)]
    pub est_yaw: Option<f64>,
    /// The covariance of the estimated position: xx, xy and yy.
    #[serde(default)]
    pub covariance: Option<[f64; 3]>,
    /// The x, y and sigma that the robot believed at the time.
    #[serde(default)]
    pub live: Option<[f64; 3]>,
    /// The estimate's standard deviation, in metres.
    pub sigma: f64,
    /// The map's SiREn when it was last scored.
    pub siren: f64,
    /// The distance driven so far.
    pub path_m: f64,
    /// The area seen when the map was last scored.
    pub explored_m2: f64,
    /// The share of the area in reach that had been seen by then, if the world is known.
    pub coverage: Option<f64>,
    /// The row's place relative to a node of the pose graph. Only a checkpoint stores it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub anchor: Option<Anchor>,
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

    /// Whether the robot was lost, and was never placed on the map afterwards.
    pub fn is_lost(&self) -> bool {
        lost::decode(PoseEstimate::isotropic(Pose::default(), self.sigma.powi(2))).is_lost()
    }

    /// Makes a location the final estimate.
    pub fn set_estimate(&mut self, location: Location) {
        let estimate = lost::encode(location);
        let (Pose { position, yaw }, covariance) = (estimate.pose, estimate.covariance);
        (self.est_x, self.est_y, self.est_yaw, self.sigma) =
            (position.x, position.y, Some(yaw), estimate.sigma());
        self.covariance = Some([covariance.m11, covariance.m12, covariance.m22]);
    }

    /// The x, y and sigma that the robot believed at the time. In format 1 no estimate was ever revised.
    pub fn live(&self) -> [f64; 3] {
        self.live.unwrap_or([self.est_x, self.est_y, self.sigma])
    }
}

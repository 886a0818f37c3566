//! Where something is on the map, if that is known.

use std::ops::Mul;

use serde::{Deserialize, Serialize};

use super::{Pose, PoseEstimate};

/// The place of the robot, or of a node of the pose graph.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Location {
    /// Measurements tie it to the map's origin.
    Known(PoseEstimate),
    /// None do. The pose is a guess, which is right only relative to others that were tracked from it.
    Lost(Pose),
}

impl Default for Location {
    fn default() -> Self {
        Self::Known(PoseEstimate::default())
    }
}

impl From<PoseEstimate> for Location {
    fn from(estimate: PoseEstimate) -> Self {
        Self::Known(estimate)
    }
}

impl Location {
    /// The estimate's mean, or the guess.
    pub fn pose(&self) -> Pose {
        match self {
            Self::Known(estimate) => estimate.pose,
            Self::Lost(pose) => *pose,
        }
    }

    /// The estimate, unless it is lost.
    pub fn known(&self) -> Option<PoseEstimate> {
        match self {
            Self::Known(estimate) => Some(*estimate),
            Self::Lost(_) => None,
        }
    }

    /// Whether nothing ties it to the map.
    pub fn is_lost(&self) -> bool {
        matches!(self, Self::Lost(_))
    }

    /// The same location at another pose. A covariance turns with it.
    pub fn moved_to(&self, pose: Pose) -> Self {
        match self {
            Self::Known(estimate) => Self::Known(estimate.moved_to(pose)),
            Self::Lost(_) => Self::Lost(pose),
        }
    }

    /// Whether its numbers are of a size to compute with, and its variances are not negative.
    pub fn is_sane(&self) -> bool {
        self.known().unwrap_or(PoseEstimate::exact(self.pose())).is_sane()
    }
}

/// The location that a measured motion leads to.
impl Mul<PoseEstimate> for Location {
    type Output = Self;

    fn mul(self, motion: PoseEstimate) -> Self {
        match self {
            Self::Known(estimate) => Self::Known(estimate * motion),
            Self::Lost(pose) => Self::Lost(pose * motion.pose),
        }
    }
}

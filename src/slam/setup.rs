//! Starts or resumes whichever kind of SLAM the parameters name.

use super::{
    Backend, GraphCheckpoint, GraphSlam, KalmanCheckpoint, KalmanSlam, KeyframeSpacing, Keyframes, Slam,
    SlamError, SlamParams,
};
use crate::geometry::{Pose, PoseEstimate};
use crate::sensing::{MAX_RANGE_M, ScanParams};

/// The stored state of either kind.
#[derive(Clone, Debug, PartialEq)]
pub enum SlamCheckpoint {
    /// Of the filter.
    Kalman(KalmanCheckpoint),
    /// Of the pose graph.
    Graph(GraphCheckpoint),
}

impl SlamCheckpoint {
    /// Where the robot was, in the map frame.
    pub fn pose(&self) -> Pose {
        match self {
            Self::Kalman(checkpoint) => checkpoint.pose,
            Self::Graph(checkpoint) => checkpoint.pose,
        }
    }

    /// The kind that can go on from it.
    pub fn backend(&self) -> Backend {
        match self {
            Self::Kalman(_) => Backend::Kalman,
            Self::Graph(_) => Backend::Graph,
        }
    }
}

/// All that the SLAM stage is given.
#[derive(Clone, Debug)]
pub struct SlamSetup {
    /// Its own parameters.
    pub params: SlamParams,
    /// Which readings of the LiDAR to believe, and how far to map.
    pub scan: ScanParams,
    /// Which scans become keyframes.
    pub spacing: KeyframeSpacing,
}

impl SlamSetup {
    /// How its scans are to be cleaned. The graph matches all that the LiDAR sees, however little is mapped.
    pub fn scan_params(&self) -> ScanParams {
        match self.params.backend {
            Backend::Kalman => self.scan.clone(),
            Backend::Graph => ScanParams { max_range_m: MAX_RANGE_M.into(), ..self.scan.clone() },
        }
    }

    /// One that has seen nothing. The start defines the map frame.
    pub fn start(&self, start: Pose) -> Box<dyn Slam> {
        match self.params.backend {
            Backend::Kalman => Box::new(KalmanSlam::new(&self.params, self.spacing, start)),
            Backend::Graph => {
                let start = PoseEstimate::isotropic(start, self.params.initial_variance_m2);
                Box::new(GraphSlam::new(self.keyframes(), start))
            }
        }
    }

    /// One that goes on from a checkpoint, with the robot at about `pose` or else where it was.
    pub fn resume(
        &self,
        checkpoint: &SlamCheckpoint,
        pose: Option<Pose>,
    ) -> Result<Box<dyn Slam>, SlamError> {
        let pose = Some(pose.unwrap_or(checkpoint.pose()))
            .filter(|pose| pose.is_finite())
            .ok_or(SlamError::NotFinite)?;
        Ok(match checkpoint {
            _ if checkpoint.backend() != self.params.backend => {
                return Err(SlamError::OtherBackend(checkpoint.backend()));
            }
            SlamCheckpoint::Kalman(stored) => {
                Box::new(KalmanSlam::resume(&self.params, self.spacing, stored, pose)?)
            }
            SlamCheckpoint::Graph(stored) => Box::new(GraphSlam::resume(self.keyframes(), stored, pose)?),
        })
    }

    fn keyframes(&self) -> Keyframes {
        Keyframes::new(self.spacing).within(self.scan.max_range_m)
    }
}

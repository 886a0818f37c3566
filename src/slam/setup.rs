//! Builds whichever front end the parameters name, for a new map or a stored one.

use super::{
    Backend, ExternalPoses, FrontEnd, KalmanCheckpoint, KalmanSlam, KeyframeSpacing, ScanMatching, SlamParams,
};
use crate::geometry::{Pose, PoseEstimate};
use crate::map::{Map, MapError};
use crate::sensing::{MAX_RANGE_M, ScanParams};

/// Why an input was not used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum SlamError {
    /// The reading is unusable.
    #[error("the odometry, the IMU's heading or the given pose holds NaN or infinity")]
    NotFinite,
    /// The filter cannot do without it.
    #[error("there is no odometry, and only slam.backend=graph can do without")]
    NoOdometry,
    /// The map is drawn at someone else's poses, and this scan has none.
    #[error("the scan has no pose")]
    NoExternalPose,
    /// The estimate has left all bounds.
    #[error("SLAM's estimate cannot be mapped: {0}")]
    Map(#[from] MapError),
    /// The stored state is unusable.
    #[error("SLAM's checkpoint cannot be used: {0}")]
    BadCheckpoint(&'static str),
    /// The stored state is of the other kind of SLAM.
    #[error("the checkpoint was made with slam.backend={}, and only that can go on from it", .0.name())]
    OtherBackend(Backend),
}

/// All that SLAM needs to go on later.
#[derive(Clone, Debug, Default)]
pub struct SlamState {
    /// The map.
    pub map: Map,
    /// The Kalman filter, if that gave the poses.
    pub filter: Option<KalmanCheckpoint>,
    /// Where the robot was, in the map frame.
    pub pose: Pose,
}

impl SlamState {
    /// The kind of SLAM that can go on from it.
    pub fn backend(&self) -> Backend {
        if self.filter.is_some() { Backend::Kalman } else { Backend::Graph }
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
    /// Whether each scan comes with someone else's pose, at which it is to be drawn.
    pub has_external_poses: bool,
}

impl SlamSetup {
    /// How its scans are to be cleaned. The graph matches all that the LiDAR sees, however little is mapped.
    pub fn scan_params(&self) -> ScanParams {
        match self.params.backend {
            Backend::Kalman => self.scan.clone(),
            Backend::Graph => ScanParams { max_range_m: MAX_RANGE_M.into(), ..self.scan.clone() },
        }
    }

    /// The front end for a robot at `start`, around a filter that was resumed if there is one.
    pub(super) fn front_end(&self, start: Pose, filter: Option<KalmanSlam>) -> Box<dyn FrontEnd> {
        let own: Box<dyn FrontEnd> = match self.params.backend {
            Backend::Graph => {
                Box::new(ScanMatching::new(PoseEstimate::isotropic(start, self.params.initial_variance_m2)))
            }
            Backend::Kalman => Box::new(filter.unwrap_or_else(|| KalmanSlam::new(&self.params, start))),
        };
        if self.has_external_poses { Box::new(ExternalPoses::new(own)) } else { own }
    }
}

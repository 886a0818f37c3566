//! What the other stages know of SLAM, whichever way it works.

use std::any::Any;

use super::{KalmanCheckpoint, KeyframeChanges, Keyframes, LandmarkMap};
use crate::geometry::{Pose, PoseEstimate};
use crate::sensing::{Odometry, Scan};

/// Why an input was not used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum SlamError {
    /// The reading is unusable.
    #[error("the odometry, the IMU's heading or the given pose holds NaN or infinity")]
    NotFinite,
    /// The stored state is unusable.
    #[error("the filter's checkpoint cannot be used: {0}")]
    BadCheckpoint(&'static str),
}

/// The SLAM stage. It owns the keyframes, from which both maps are made.
pub trait Slam: Any + Send {
    /// Finds the pose of a cleaned scan, given the odometry at its time. After an error nothing has changed.
    fn track(&mut self, scan: &Scan, odometry: &Odometry) -> Result<PoseEstimate, SlamError>;

    /// The pose at the last scan.
    fn estimate(&self) -> PoseEstimate;

    /// The scans that it has chosen for the maps.
    fn keyframes(&mut self) -> &mut Keyframes;

    /// What a planner can localise by.
    fn landmarks(&self) -> LandmarkMap;

    /// A number that rises whenever it has learnt something.
    fn steps(&self) -> u64;

    /// The state, to go on from.
    fn checkpoint(&self) -> KalmanCheckpoint;

    /// One-line warnings for the user that have come up since the last call.
    fn take_notices(&mut self) -> Vec<String>;

    /// Tracks a scan, and returns its estimate and what has become of the keyframes.
    ///
    /// A `given` pose, such as a log's or another SLAM's, takes the place of this one's own.
    fn update(
        &mut self,
        scan: &Scan,
        odometry: &Odometry,
        given: Option<Pose>,
    ) -> Result<(PoseEstimate, KeyframeChanges), SlamError> {
        let own = self.track(scan, odometry)?;
        let estimate = given.map_or(own, |pose| own.moved_to(pose));
        Ok((estimate, self.keyframes().offer(scan, &estimate)))
    }
}

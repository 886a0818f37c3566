//! The front ends, which give each scan its place. There are three: [`ScanMatching`] adds to the pose graph,
//! [`super::KalmanSlam`] is the paper's filter, and [`ExternalPoses`] follows someone else's poses.

mod blind_edges;
mod continuity;
mod external;
mod locator;
mod motion_model;
mod node_choice;
mod scan_matching;
mod step;
mod tracker;

pub use external::{ExternalPose, ExternalPoses};
pub use scan_matching::ScanMatching;

use super::{KalmanCheckpoint, LandmarkMap, Match, Notices, SlamError};
use crate::map::{Editor, Placement};
use crate::sensing::{Odometry, Scan};

/// What the robot knows at the time of one scan.
#[derive(Clone, Copy)]
pub struct Observation<'a> {
    /// Seconds, on a clock that never goes back.
    pub time: f64,
    /// The cleaned scan.
    pub scan: &'a Scan,
    /// What the wheels and the IMU say. It holds no NaN.
    pub odometry: Odometry,
    /// What someone else says, if anyone does.
    pub external: Option<ExternalPose>,
}

/// Follows the robot from scan to scan.
pub trait FrontEnd: Send {
    /// Finds where a scan was taken, and edits the map if that scan adds to its graph.
    fn track(
        &mut self,
        map: &mut Editor,
        observation: &Observation,
        notices: &mut Notices,
    ) -> Result<Placement, SlamError>;

    /// The landmarks that it locates the robot by, if it keeps any.
    fn landmarks(&self) -> Option<LandmarkMap> {
        None
    }

    /// The measurements of those that the last scan gave.
    fn sightings(&self) -> &[Match] {
        &[]
    }

    /// The state of its filter, if it has one. All else that must outlast a run is in the map.
    fn filter_state(&self) -> Option<KalmanCheckpoint> {
        None
    }
}

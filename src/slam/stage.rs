//! What the other stages know of SLAM, whichever way it works.

use std::any::Any;

use super::{Anchor, Backend, KeyframeChanges, Keyframes, LandmarkMap, PoseGraph, SlamCheckpoint};
use crate::geometry::{Pose, PoseEstimate};
use crate::sensing::{Faults, Odometry, Scan};

/// Why an input was not used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum SlamError {
    /// The reading is unusable.
    #[error("the odometry, the IMU's heading or the given pose holds NaN or infinity")]
    NotFinite,
    /// The filter cannot do without it.
    #[error("there is no odometry, and only slam.backend=graph can do without")]
    NoOdometry,
    /// The stored state is unusable.
    #[error("SLAM's checkpoint cannot be used: {0}")]
    BadCheckpoint(&'static str),
    /// The stored state is of the other kind of SLAM.
    #[error("the checkpoint was made with slam.backend={}, and only that can go on from it", .0.name())]
    OtherBackend(Backend),
}

/// Where a scan was taken.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Placement {
    /// As it is known now.
    pub estimate: PoseEstimate,
    /// What will give a better estimate once a loop has closed, if anything.
    pub anchor: Option<Anchor>,
}

impl From<&PoseEstimate> for Placement {
    fn from(estimate: &PoseEstimate) -> Self {
        Self { estimate: *estimate, anchor: None }
    }
}

/// The SLAM stage. It owns the keyframes, from which both maps are made.
pub trait Slam: Any + Send {
    /// Finds the pose of a cleaned scan, given the odometry at its time. After an error nothing has changed.
    fn track(&mut self, scan: &Scan, odometry: &Odometry) -> Result<PoseEstimate, SlamError>;

    /// The pose at the last scan.
    fn estimate(&self) -> PoseEstimate;

    /// That pose as given from a node of [`Self::graph`].
    fn anchor(&self) -> Option<Anchor> {
        None
    }

    /// The pose graph, if it keeps one.
    fn graph(&self) -> Option<&PoseGraph> {
        None
    }

    /// The scans that it has chosen for the maps, and the graph that places them.
    fn keyframes(&mut self) -> (&mut Keyframes, Option<&PoseGraph>);

    /// Does the work that it has put off, as it should before its results are kept.
    fn settle(&mut self) {}

    /// Its landmarks, if it keeps any.
    fn landmarks(&self) -> LandmarkMap;

    /// A number that rises whenever it has learnt something.
    fn steps(&self) -> u64;

    /// The state, to go on from.
    fn checkpoint(&self) -> SlamCheckpoint;

    /// One-line warnings for the user that have come up since the last call.
    fn take_notices(&mut self) -> Vec<String>;

    /// The faults of odometry and of the IMU that it has met.
    fn faults(&self) -> &Faults;

    /// Tracks a scan, and returns where it was taken and what has become of the keyframes.
    ///
    /// A `given` pose, such as a log's or another SLAM's, takes the place of this one's own.
    fn update(
        &mut self,
        scan: &Scan,
        odometry: &Odometry,
        given: Option<Pose>,
    ) -> Result<(Placement, KeyframeChanges), SlamError> {
        let own = self.track(scan, odometry)?;
        let estimate = given.map_or(own, |pose| own.moved_to(pose));
        let placement =
            Placement { estimate, anchor: self.anchor().map(|anchor| Anchor { given, ..anchor }) };
        let (keyframes, graph) = self.keyframes();
        Ok((placement, keyframes.offer(scan, &placement, graph)))
    }

    /// [`Self::settle`], and what that has made of the keyframes.
    fn conclude(&mut self) -> KeyframeChanges {
        self.settle();
        let (keyframes, graph) = self.keyframes();
        keyframes.revise(graph)
    }
}

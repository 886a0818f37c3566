//! Cleans and merges the scans of a robot that has no TF, by its odometry or else by its own recent poses.

use super::{Faults, Odometry, Scan, ScanError, ScanMerger, ScanParams, motion_between};
use crate::geometry::{Pose, Timeline};

/// The raw scans of all range sensors go in, and cleaned scans of the leading one come out.
#[derive(Clone, Debug)]
pub struct ScanInput {
    merger: ScanMerger,
    /// The latest poses by odometry, which carry one sensor's scans to the stamps of another's.
    wheels: Timeline<Pose>,
    /// The latest poses by SLAM, which stand in where there is no odometry.
    estimates: Timeline<Pose>,
}

/// The motion between two stamps, if the robot goes on as it last moved.
fn extrapolated(estimates: &Timeline<Pose>, from: f64, to: f64) -> Option<Pose> {
    motion_between(from, to, estimates.newest()?.0, |time| estimates.at(time).ok())
}

impl ScanInput {
    /// One that has seen no scan.
    pub fn new(params: &ScanParams) -> Self {
        Self { merger: ScanMerger::new(params), wheels: Timeline::default(), estimates: Timeline::default() }
    }

    /// Takes a raw scan and the odometry at its time. Returns none if the scan is kept to join another sensor's.
    pub fn take(&mut self, mut scan: Scan, odometry: &Odometry) -> Result<Option<Scan>, ScanError> {
        match odometry.wheels() {
            Some(pose) => self.wheels.insert(scan.time, pose),
            None => {
                let sweep = scan.sweep_end().and_then(|end| extrapolated(&self.estimates, scan.time, end));
                scan.sweep = sweep.unwrap_or_default();
            }
        }
        if !self.merger.leads(&scan) {
            return self.hold(scan).map(|()| None);
        }
        let motion =
            |from, to| self.wheels.motion(from, to).or_else(|| extrapolated(&self.estimates, from, to));
        self.merger.merge(scan, motion).map(Some)
    }

    /// Keeps a raw scan to join the leading sensor's next.
    pub fn hold(&mut self, scan: Scan) -> Result<(), ScanError> {
        self.merger.hold(scan)
    }

    /// Takes the pose that SLAM has found for the scan of some stamp.
    pub fn note_pose(&mut self, stamp: f64, pose: Pose) {
        self.estimates.insert(stamp, pose);
    }

    /// The faults of all range sensors so far.
    pub fn faults(&self) -> &Faults {
        self.merger.faults()
    }
}

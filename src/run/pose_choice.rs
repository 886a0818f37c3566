//! Whose poses a log is mapped at, and the choice between them when the user has made none.

use crate::geometry::Pose;
use crate::sensing::Reading;

/// Recorded poses are corrected ones once they part from the odometry by this much, in metres or radians.
const CORRECTION: f64 = 0.01;
/// A log whose poses show no correction after this much travel has only odometry.
const PATIENCE_M: f64 = 20.0;
/// A log whose poses show no correction after this many beams has only odometry.
const PATIENCE_BEAMS: usize = 10_000_000;

/// Where a log's scans are mapped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Poses {
    /// At the log's poses, with our SLAM's covariance
    Recorded,
    /// At our SLAM's estimate, from the scans and raw odometry
    Slam,
}

/// Whether a reading's recorded pose is more than its odometry, seen from the frame of the first.
pub(super) fn is_corrected(first: &Reading, reading: &Reading) -> bool {
    let by_odometry = |(then, now): (Pose, Pose)| first.recorded * then.inverse() * now;
    let by_odometry = first.odometry.wheels().zip(reading.odometry.wheels()).map(by_odometry);
    by_odometry.is_some_and(|pose| pose.minus(reading.recorded).amax() > CORRECTION)
}

/// Holds a log's first readings back until they show whether it has corrected poses.
#[derive(Default)]
pub struct PoseChoice {
    /// The readings so far.
    pub held: Vec<Reading>,
    travel_m: f64,
    beams: usize,
}

impl PoseChoice {
    /// Takes a reading. Returns the poses to map at, once that is clear. If the log ends first, they are SLAM's.
    pub fn offer(&mut self, reading: Reading) -> Option<Poses> {
        let is_corrected = self.held.first().is_some_and(|first| is_corrected(first, &reading));
        self.travel_m +=
            self.held.last().map_or(0.0, |last| (reading.recorded.position - last.recorded.position).norm());
        // Even a scan with no beams takes room.
        self.beams += reading.scan.ranges.len().max(100);
        self.held.push(reading);
        let is_over = self.travel_m > PATIENCE_M || self.beams > PATIENCE_BEAMS;
        if is_corrected { Some(Poses::Recorded) } else { is_over.then_some(Poses::Slam) }
    }
}

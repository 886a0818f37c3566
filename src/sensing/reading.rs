//! What a recording holds for one scan.

use super::{Odometry, Scan};
use crate::geometry::Pose;

/// One scan of a log, and where the robot was when it was taken.
#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    /// As the driver sent it, with the sensor's mounting.
    pub scan: Scan,
    /// The best pose that the log has: a corrected one, or else the odometry.
    pub recorded: Pose,
    /// What the wheels and the IMU say. Where there is no odometry, `recorded` means nothing either.
    pub odometry: Odometry,
}

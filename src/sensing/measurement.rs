//! One message of a range sensor, of either kind, before its mounting is known.

use super::{Cloud, MAX_POINTS, Scan};

/// The most points that wait for their poses, in the clouds of one sensor.
pub const MAX_WAITING_POINTS: usize = 3 * MAX_POINTS;

/// What a driver has sent. A [`super::Flattener`] makes a mounted scan of it.
#[derive(Clone, Debug, PartialEq)]
pub enum Measurement {
    /// A LaserScan.
    Scan(Box<Scan>),
    /// A PointCloud2.
    Cloud(Cloud),
}

impl Measurement {
    /// Its stamp, in seconds.
    pub fn time(&self) -> f64 {
        match self {
            Self::Scan(scan) => scan.time,
            Self::Cloud(cloud) => cloud.time,
        }
    }

    /// How many points it holds, if it is a cloud.
    pub fn points(&self) -> usize {
        match self {
            Self::Scan(_) => 0,
            Self::Cloud(cloud) => cloud.points.len(),
        }
    }
}

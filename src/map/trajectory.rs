//! A trajectory: one unbroken stretch of tracking by one robot.

use nalgebra::{Matrix3, Matrix4, Vector3};
use serde::{Deserialize, Serialize};

/// Names a trajectory. A new one begins with each run, and whenever the robot has lost its way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct TrajectoryId(pub u32);

/// Names a node of the pose graph. No id is used twice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId {
    /// The trajectory that added it.
    pub trajectory: TrajectoryId,
    /// How many nodes that had added before.
    pub index: u32,
}

/// What the map keeps of a trajectory, beside its nodes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Trajectory {
    /// What had been learnt of its robot's odometry. Checkpoints of format 2 did not keep that.
    pub calibration: Option<Box<Calibration>>,
}

/// The errors of each source of motion, as the scans have measured them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Calibration {
    /// Travel ahead, travel sideways and the turn, by the wheels.
    pub wheels: [AxisCalibration; 3],
    /// The same for a robot that has no odometry, and is taken to keep its velocity.
    pub coasting: [AxisCalibration; 3],
    /// The turn by the IMU.
    pub imu: AxisCalibration,
}

/// The error on one axis: linear in the metres ahead, the radians turned and the seconds, plus a random walk.
///
/// It is a Bayesian regression over spans of travel. Its sums fade, since tyres and floors change.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct AxisCalibration {
    /// The error for each unit of the three causes.
    pub gains: Vector3<f64>,
    /// The covariance of the gains.
    pub gain_covariance: Matrix3<f64>,
    /// The variance of the random walk per metre.
    pub noise: f64,
    /// The mean squared error of one step, which need not add up.
    pub jitter: f64,
    /// The sum, over the spans, of the outer product of their causes and error per metre.
    pub moments: Matrix4<f64>,
    /// The number of the spans.
    pub spans: f64,
    /// Their travel, in metres.
    pub travel: f64,
    /// The sum of the squared errors of those that slipped.
    pub squared_slips: f64,
}

impl Calibration {
    /// Whether its numbers are of a size to compute with, and none is negative that cannot be.
    pub(super) fn is_sane(&self) -> bool {
        self.wheels.iter().chain(&self.coasting).chain([&self.imu]).all(|axis| {
            let sizes = [axis.noise, axis.jitter, axis.spans, axis.travel, axis.squared_slips];
            let mut others = axis.gains.iter().chain(&axis.gain_covariance).chain(&axis.moments);
            sizes.iter().all(|size| (0.0..1e12).contains(size)) && others.all(|value| value.abs() < 1e12)
        })
    }
}

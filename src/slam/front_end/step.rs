//! The robot's motion between two scans, as odometry and the IMU report it.

use nalgebra::Vector3;

use crate::geometry::{Pose, wrap_angle};
use crate::sensing::{LONGEST_STEP_M, Odometry};

/// A turn of one radian wears on odometry like this much travel.
const METRES_PER_RADIAN: f64 = 0.5;
/// After this long with no scan, the robot may have driven any way.
const PAUSE_S: f64 = 60.0;
/// Odometry is only a guess if it reports more than this distance over such a pause.
const PAUSE_TRAVEL_M: f64 = 3.0;
/// An IMU that turns more slowly than this while the wheels are still is drifting.
const FASTEST_DRIFT_RAD_S: f64 = 0.02;

/// One step as the robot's own sensors give it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Step {
    /// In the robot's frame before it.
    pub motion: Pose,
    pub seconds: f64,
    /// Whether an IMU measured the turn.
    pub has_imu: bool,
    /// Whether odometry reports the very pose that it did before.
    pub are_wheels_still: bool,
    /// Whether the wheels say nothing of it, so that the robot is taken to move as it last did.
    pub is_coasting: bool,
    /// Whether no sensor measured it: it leads to where the robot is said to be after a resumption or a pause.
    pub is_guess: bool,
}

impl Step {
    /// The steps that two readings may stand for, the likeliest first, and how far odometry jumped if it did.
    ///
    /// Stamps can be too coarse or made up, so a jump that is not absurd is left for the scans to judge.
    pub fn readings(before: &Odometry, after: &Odometry, seconds: f64) -> (Vec<Self>, Option<f64>) {
        let imu_turn = after.heading.zip(before.heading).map(|(now, then)| wrap_angle(now - then));
        let (increment, has_imu) = (after.since(before, seconds), imu_turn.is_some());
        if before.is_absent || after.is_absent {
            let motion = Pose::new(0.0, 0.0, imu_turn.unwrap_or(0.0));
            return (vec![Self { motion, seconds, has_imu, is_coasting: true, ..Self::default() }], None);
        }
        let are_wheels_still = after.odom_from_base == before.odom_from_base;
        let is_drift = are_wheels_still && increment.motion.yaw.abs() <= FASTEST_DRIFT_RAD_S * seconds;
        let motion = if is_drift { Pose::default() } else { increment.motion };
        let is_guess = seconds > PAUSE_S && motion.position.norm() > PAUSE_TRAVEL_M;
        let step = Self { motion, seconds, has_imu, are_wheels_still, is_guess, is_coasting: false };
        let whole =
            Self { motion: before.odom_from_base.inverse() * after.odom_from_base, has_imu: false, ..step };
        let jumped = increment.jump_m.filter(|&jump| jump <= LONGEST_STEP_M).map(|_| whole);
        ([step].into_iter().chain(jumped).collect(), increment.jump_m)
    }

    /// The same step without the wheels, for a robot that has just moved so.
    pub fn coasting(self, last_motion: Pose) -> Self {
        let yaw = if self.has_imu { self.motion.yaw } else { last_motion.yaw };
        // Equal stamps say nothing of the time between two scans.
        let seconds = if self.seconds > 0.0 { self.seconds } else { 1.0 };
        Self { motion: Pose { yaw, ..last_motion }, seconds, is_coasting: true, ..self }
    }

    /// What its error is in proportion to: metres ahead, radians turned, and seconds.
    pub fn causes(&self) -> Vector3<f64> {
        // At rest, an IMU's drift is no part of the step.
        let is_at_rest = self.motion == Pose::default() && !self.is_coasting;
        Vector3::new(self.motion.position.x, self.motion.yaw, if is_at_rest { 0.0 } else { self.seconds })
    }

    /// Its length, with a turn counted as travel.
    pub fn travel(&self) -> f64 {
        self.motion.position.norm() + METRES_PER_RADIAN * self.motion.yaw.abs()
    }
}

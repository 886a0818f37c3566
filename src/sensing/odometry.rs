//! Turns odometry readings into motion, leaving out what no robot could have done.

use crate::geometry::{Pose, wrap_angle};

/// Between two readings the robot may move at this speed, or by this distance in no time.
const MAX_SPEED_M_PER_S: f64 = 3.0;
const PLAUSIBLE_M: f64 = 1.5;
/// It never moves by more than this.
pub const LONGEST_STEP_M: f64 = 20.0;
const MAX_SLIP_RAD: f64 = 0.7;
/// A robot is taken to keep its velocity for this many seconds.
const LONGEST_LACK_S: f64 = 0.5;

/// What the robot's own sensors say about its motion, at the time of a scan.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Odometry {
    /// The pose by dead reckoning, from any origin.
    pub odom_from_base: Pose,
    /// An IMU's yaw, with any fixed offset.
    pub heading: Option<f64>,
    /// Whether there is no odometry, so that `odom_from_base` means nothing.
    pub is_absent: bool,
}

/// The motion between two readings.
#[derive(Clone, Copy, Debug, Default)]
pub struct Increment {
    /// In the robot's frame at the first reading.
    pub motion: Pose,
    /// How far odometry jumped, if it did. The jump is not part of the motion.
    pub jump_m: Option<f64>,
}

/// The motion from one time to another. If poses are known only up to `newest`, the latest span as long stands in.
pub fn motion_between(
    from: f64,
    to: f64,
    newest: f64,
    pose_at: impl Fn(f64) -> Option<Pose>,
) -> Option<Pose> {
    let lack = (from.max(to) - newest).max(0.0);
    (lack <= LONGEST_LACK_S).then(|| Some(pose_at(from - lack)?.inverse() * pose_at(to - lack)?))?
}

impl Odometry {
    /// A reading of the wheels, and perhaps of an IMU.
    pub fn new(odom_from_base: Pose, heading: Option<f64>) -> Self {
        Self { odom_from_base, heading, is_absent: false }
    }

    /// That of a robot which has at most an IMU.
    pub fn absent(heading: Option<f64>) -> Self {
        Self { odom_from_base: Pose::default(), heading, is_absent: true }
    }

    /// The pose by dead reckoning, if there is one.
    pub fn wheels(&self) -> Option<Pose> {
        (!self.is_absent).then_some(self.odom_from_base)
    }

    /// Whether it holds no NaN or infinity.
    pub fn is_finite(&self) -> bool {
        self.odom_from_base.is_finite() && self.heading.is_none_or(f64::is_finite)
    }

    /// The motion since a reading that came `seconds` earlier. The IMU's turn replaces odometry's.
    pub fn since(&self, earlier: &Self, seconds: f64) -> Increment {
        let wheels = earlier.odom_from_base.inverse() * self.odom_from_base;
        let imu_turn = self.heading.zip(earlier.heading).map(|(now, then)| wrap_angle(now - then));
        // An IMU that turns far more than the wheels in one reading has been reset.
        let imu_turn = imu_turn.filter(|turn| turn.abs() < wheels.yaw.abs() + MAX_SLIP_RAD);
        let distance = wheels.position.norm();
        let is_at_zero = self.odom_from_base.position.norm() < 0.02 && self.odom_from_base.yaw.abs() < 0.02;
        let has_restarted = is_at_zero && (distance > 0.25 || wheels.yaw.abs() > MAX_SLIP_RAD);
        // Equal stamps say nothing of the time between two readings.
        let reach = if seconds > 0.0 { MAX_SPEED_M_PER_S * seconds } else { LONGEST_STEP_M };
        let is_plausible = distance <= reach.clamp(PLAUSIBLE_M, LONGEST_STEP_M);
        if has_restarted || !is_plausible {
            return Increment {
                motion: Pose::new(0.0, 0.0, imu_turn.unwrap_or(0.0)),
                jump_m: Some(distance),
            };
        }
        let yaw = imu_turn.unwrap_or(wheels.yaw);
        // The two headings part gradually, so on average the step is off by half of their difference.
        let position = Pose::new(0.0, 0.0, wrap_angle(yaw - wheels.yaw) / 2.0).rotate(wheels.position);
        Increment { motion: Pose { position, yaw }, jump_m: None }
    }
}

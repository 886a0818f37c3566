//! Odometry and the IMU's heading at any recent time.

use std::time::Duration;

use anyhow::Result;
use r2r::nav_msgs::msg::Odometry as OdometryMessage;
use r2r::sensor_msgs::msg::Imu;

use crate::geometry::{Gap, Pose, Timeline};
use crate::ros::convert::{self, seconds};
use crate::ros::links::{Lack, value_at};
use crate::ros::runtime::{Inbox, Node, SENSOR};
use crate::sensing::{Frames, Odometry};

/// A scan waits for an IMU that is no further behind than this, in seconds.
const IMU_LAG: f64 = 0.15;

/// The topics `odom` and `imu`.
pub struct Motion {
    odom: Inbox<OdometryMessage>,
    imu: Inbox<Imu>,
    poses: Timeline<Pose>,
    /// Only their yaw counts.
    headings: Timeline<Pose>,
    /// The frames that odometry names: its own, and the one on the robot.
    frames: (String, String),
}

impl Motion {
    /// Subscribes. With `is_needed`, a silent `odom` is reported.
    pub fn new(node: &mut Node, is_needed: bool) -> Result<Self> {
        let odom = if is_needed { node.need("odom", SENSOR)? } else { node.listen("odom", SENSOR)? };
        let (poses, headings, frames) = Default::default();
        Ok(Self { odom, imu: node.listen("imu", SENSOR)?, poses, headings, frames })
    }

    /// The frame that odometry counts in.
    pub fn frame(&self) -> &str {
        &self.frames.0
    }

    /// Takes what has arrived.
    pub fn receive(&mut self) {
        let read_odom = |odom: OdometryMessage| convert::read_pose(&odom.pose.pose).map(|pose| (pose, odom));
        while let Some((pose, odom)) = self.odom.read(read_odom) {
            self.poses.insert(seconds(&odom.header.stamp), pose);
            self.frames = (odom.header.frame_id, odom.child_frame_id);
        }
        // By convention, an IMU that has no orientation says so with this variance.
        let read_imu = |imu: Imu| {
            let yaw = (imu.orientation_covariance[0] != -1.0).then(|| convert::read_yaw(&imu.orientation));
            yaw.transpose().map(|yaw| yaw.map(|yaw| (seconds(&imu.header.stamp), yaw)))
        };
        while let Some(reading) = self.imu.read(read_imu) {
            reading.into_iter().for_each(|(time, yaw)| self.headings.insert(time, Pose::new(0.0, 0.0, yaw)));
        }
    }

    /// The base's odometry at a time.
    pub fn at(&self, frames: &Frames, base_frame: &str, time: f64) -> Result<Odometry, Lack> {
        let odom_from_child = value_at(&self.poses, &self.odom, time)?;
        let child = if self.frames.1.is_empty() { base_frame } else { &self.frames.1 };
        let child_from_base = Pose::from_transform(&frames.lookup(child, base_frame, time)?);
        let is_imu_live = !self.imu.is_silent_for(Duration::from_secs_f64(IMU_LAG));
        let heading = match self.headings.at(time) {
            Err(Gap::NotYet(lag)) if lag <= IMU_LAG && is_imu_live => return Err(Lack::Silence),
            heading => heading.ok().map(|heading| heading.yaw),
        };
        Ok(Odometry { odom_from_base: odom_from_child * child_from_base, heading })
    }
}

//! Odometry and the IMU's heading at any recent time.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use r2r::nav_msgs::msg::Odometry as OdometryMessage;
use r2r::sensor_msgs::msg::Imu;

use crate::geometry::{Gap, Pose, Timeline};
use crate::ros::convert::{self, seconds};
use crate::ros::links::{Lack, value_at};
use crate::ros::runtime::{Inbox, Node, SENSOR};
use crate::sensing::{Frames, Headings, ImuSample, Odometry, Transform};
use crate::slam::Backend;

/// A scan waits for an IMU that is no further behind than this, in seconds.
const IMU_LAG: f64 = 0.15;
/// Optional odometry is waited for this long before it can count as absent.
const ODOMETRY_WAIT: Duration = Duration::from_secs(6);
/// After that wait, odometry is absent if it has been silent for this long.
const ODOMETRY_SILENCE: Duration = Duration::from_secs(2);

/// The topics `odom` and `imu`.
pub struct Motion {
    odom: Inbox<OdometryMessage>,
    imu: Inbox<Imu>,
    poses: Timeline<Pose>,
    headings: Headings,
    /// Since when it has listened, if the robot can do without odometry.
    optional_since: Option<Instant>,
    /// The frames that odometry names: its own, and the one on the robot.
    frame: String,
    child_frame: String,
}

impl Motion {
    /// Subscribes. With `is_needed`, a silent `odom` is reported.
    pub fn new(node: &mut Node, is_needed: bool) -> Result<Self> {
        let odom = if is_needed { node.need("odom", SENSOR)? } else { node.listen("odom", SENSOR)? };
        let optional_since = (is_needed && node.config.slam.backend == Backend::Graph).then(Instant::now);
        Ok(Self {
            odom,
            imu: node.listen("imu", SENSOR)?,
            poses: Default::default(),
            headings: Default::default(),
            optional_since,
            frame: Default::default(),
            child_frame: Default::default(),
        })
    }

    /// The frame that odometry counts in.
    pub fn frame(&self) -> &str {
        &self.frame
    }

    /// Takes what has arrived.
    pub fn receive(&mut self, frames: &Frames, base_frame: &str) {
        let read_odom = |odom: OdometryMessage| convert::read_pose(&odom.pose.pose).map(|pose| (pose, odom));
        while let Some((pose, odom)) = self.odom.read(read_odom) {
            self.poses.insert(seconds(&odom.header.stamp), pose);
            (self.frame, self.child_frame) = (odom.header.frame_id, odom.child_frame_id);
        }
        let read_imu = |imu: Imu| -> Result<_> {
            let (turn, rates) = (imu.orientation, imu.angular_velocity);
            let (turn, rates) = ([turn.x, turn.y, turn.z, turn.w], [rates.x, rates.y, rates.z]);
            let variances = [&imu.orientation_covariance, &imu.angular_velocity_covariance].map(|all| all[0]);
            ensure!(
                variances[0] == -1.0 || turn.iter().all(|part| part.is_finite()),
                "it holds NaN or infinity"
            );
            let sample =
                ImuSample::new(seconds(&imu.header.stamp), (turn, variances[0]), (rates, variances[1]));
            Ok((imu.header, sample))
        };
        while let Some((header, sample)) = self.imu.read(read_imu) {
            let mounting = frames.lookup(base_frame, &header.frame_id, seconds(&header.stamp));
            let mounting = mounting.unwrap_or_else(|_| Transform::identity());
            sample.into_iter().for_each(|sample| self.headings.insert(sample, &mounting));
        }
    }

    /// The base's odometry at a time.
    pub fn at(&self, frames: &Frames, base_frame: &str, time: f64) -> Result<Odometry, Lack> {
        let is_imu_live = !self.imu.is_silent_for(Duration::from_secs_f64(IMU_LAG));
        let heading = match self.headings.at(time) {
            Err(Gap::NotYet(lag)) if lag <= IMU_LAG && is_imu_live => return Err(Lack::Silence),
            heading => heading.ok(),
        };
        let is_absent = self.optional_since.is_some_and(|since| since.elapsed() > ODOMETRY_WAIT)
            && self.odom.is_silent_for(ODOMETRY_SILENCE)
            // After a pause of the whole robot, odometry may come just after the scan.
            && self.poses.newest().is_none_or(|(newest, _)| (time - newest).abs() > ODOMETRY_SILENCE.as_secs_f64());
        if is_absent {
            return Ok(Odometry::absent(heading));
        }
        let odom_from_child = value_at(&self.poses, &self.odom, time)?;
        let child = if self.child_frame.is_empty() { base_frame } else { &self.child_frame };
        let child_from_base = Pose::from_transform(&frames.lookup(child, base_frame, time)?);
        Ok(Odometry::new(odom_from_child * child_from_base, heading))
    }
}

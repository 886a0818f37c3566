//! `kf_slam`: scans and odometry in; the pose, landmarks and the transform from map to odom out.

use std::time::Duration;

use anyhow::Result;
use r2r::geometry_msgs::msg::PoseWithCovarianceStamped;
use r2r::nav_msgs::msg::Odometry as OdometryMessage;
use r2r::sensor_msgs::msg::Imu;
use r2r::siren_slam::msg::Landmarks;
use r2r::std_msgs::msg::Header;
use r2r::tf2_msgs::msg::TFMessage;
use r2r::visualization_msgs::msg::MarkerArray;

use crate::geometry::{Frames, Gap, Pose, Timeline};
use crate::ros::convert::{self, header, markers, seconds};
use crate::ros::links::{Heart, Lack, Ready, Scans, value_at};
use crate::ros::runtime::{Inbox, LATCHED, Log, Node, NodeParams, Outbox, Program, RELIABLE, SENSOR};
use crate::slam::{Odometry, Slam, SlamParams};

/// A scan waits for an IMU that is no further behind than this, in seconds.
const IMU_LAG: f64 = 0.15;
/// Odometry that moves by less than this across a jump of the clock has not been reset, in metres and radians.
const CONTINUOUS: f64 = 0.3;
/// Seconds between two drawings of the landmarks.
const DRAWING_PERIOD: f64 = 1.0;

/// The topics `odom` and `imu`.
struct Motion {
    odom: Inbox<OdometryMessage>,
    imu: Inbox<Imu>,
    poses: Timeline<Pose>,
    /// Only their yaw counts.
    headings: Timeline<Pose>,
    /// The frames that odometry names: its own, and the one on the robot.
    frames: (String, String),
}

impl Motion {
    fn receive(&mut self) {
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

    fn at(&self, frames: &Frames, base_frame: &str, time: f64) -> Result<Odometry, Lack> {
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

/// The node of the SLAM stage.
pub struct SlamNode {
    scans: Scans,
    motion: Motion,
    pose: Outbox<PoseWithCovarianceStamped>,
    landmarks: Outbox<Landmarks>,
    markers: Outbox<MarkerArray>,
    tf: Outbox<TFMessage>,
    heart: Heart,
    /// The filter, and the time and odometry of its last scan.
    slam: Option<(Slam, f64, Pose)>,
    /// The filter's count of steps when the landmarks were last sent, and last drawn; and the time of that.
    sent: (u64, u64, f64),
    slam_params: SlamParams,
    params: NodeParams,
    log: Log,
}

impl Program for SlamNode {
    const NAME: &str = "kf_slam";

    fn new(node: &mut Node) -> Result<Self> {
        let (odom, imu) = (node.need("odom", SENSOR)?, node.listen("imu", SENSOR)?);
        Ok(Self {
            scans: Scans::new(node)?,
            motion: Motion {
                odom,
                imu,
                poses: Timeline::default(),
                headings: Timeline::default(),
                frames: Default::default(),
            },
            pose: node.publish("pose", RELIABLE)?,
            landmarks: node.publish("landmarks", LATCHED)?,
            markers: node.publish("landmarks/markers", LATCHED)?,
            tf: node.publish("/tf", RELIABLE.keep_last(100))?,
            heart: Heart::new(node, Self::NAME)?,
            slam: None,
            sent: Default::default(),
            slam_params: node.config.slam.clone(),
            params: node.params.clone(),
            log: node.log.clone(),
        })
    }

    fn step(&mut self) -> Result<()> {
        self.motion.receive();
        self.scans.receive();
        while let Some(ready) =
            self.scans.next(|frames, time| self.motion.at(frames, &self.params.robot_base_frame, time))
        {
            self.update(ready);
        }
        Ok(())
    }
}

impl SlamNode {
    /// The filter to go on with: a new one at first, and after a simulator or a recording has started over.
    fn filter(&mut self, time: f64, odom_from_base: Pose) -> Slam {
        if let Some((slam, last_time, last_pose)) = self.slam.take() {
            let motion = last_pose.inverse() * odom_from_base;
            if time > last_time || motion.position.norm().max(motion.yaw.abs()) < CONTINUOUS {
                return slam;
            }
            self.log.warn("odometry started over when the clock did: beginning again with no landmarks");
            self.heart.renew();
        }
        self.sent = (u64::MAX, u64::MAX, f64::NEG_INFINITY);
        Slam::new(&self.slam_params, self.params.start_pose().unwrap_or_default() * odom_from_base)
    }

    fn update(&mut self, Ready { stamp, scan, with: odometry }: Ready<Odometry>) {
        let mut slam = self.filter(scan.time, odometry.odom_from_base);
        match slam.update(&scan, &odometry) {
            Ok(estimate) => {
                let frame = &self.params.map_frame;
                let dated = header(scan.time + self.params.transform_tolerance_s, frame);
                let map_from_odom = estimate.pose * odometry.odom_from_base.inverse();
                let link = convert::link_message(dated, &self.motion.frames.0, map_from_odom);
                let header = Header { stamp, frame_id: frame.clone() };
                self.send_landmarks(&slam, &header, scan.time);
                self.heart.beat(scan.time, false);
                self.pose
                    .send(&PoseWithCovarianceStamped { header, pose: convert::estimate_message(&estimate) });
                self.tf.send(&TFMessage { transforms: vec![link] });
            }
            Err(error) => self.log.problem("slam", format_args!("dropped a scan: {error}")),
        }
        slam.take_notices().into_iter().for_each(|notice| self.log.warn(notice));
        self.slam = Some((slam, scan.time, odometry.odom_from_base));
    }

    fn send_landmarks(&mut self, slam: &Slam, header: &Header, time: f64) {
        let (sent, drawn, drawn_time) = &mut self.sent;
        let is_drawing_due = *drawn != slam.steps() && (time - *drawn_time).abs() >= DRAWING_PERIOD;
        if *sent == slam.steps() && !is_drawing_due {
            return;
        }
        let map = slam.landmarks();
        *sent = slam.steps();
        self.landmarks.send(&convert::landmarks_message(header.clone(), &map));
        if is_drawing_due {
            (*drawn, *drawn_time) = (slam.steps(), time);
            self.markers.send(&markers::landmarks(header, &map.landmarks));
        }
    }
}

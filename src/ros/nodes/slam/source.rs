//! What is known of the robot at a scan's stamp, from whichever source of pose was chosen.

use anyhow::Result;

use super::motion::Motion;
use super::pose_topic::PoseTopic;
use crate::geometry::{Gap, Pose};
use crate::ros::links::Lack;
use crate::ros::runtime::{Node, NodeParams, PoseSource};
use crate::sensing::{FrameError, Frames, Odometry};
use crate::slam::ExternalPose;

/// What the source says at one time.
#[derive(Clone, Copy)]
pub struct Reading {
    /// It may be absent beside a pose that has its own covariance, and with the pose graph.
    pub odometry: Odometry,
    /// The pose, if that is not our SLAM's.
    pub external: Option<ExternalPose>,
}

/// Odometry, and any pose from outside.
pub struct Source {
    /// The topics `odom` and `imu`.
    pub motion: Motion,
    /// If the pose comes from a topic.
    pub topic: Option<PoseTopic>,
    params: NodeParams,
}

impl Source {
    /// Subscribes.
    pub fn new(node: &mut Node) -> Result<Self> {
        let params = node.params.clone();
        let topic = match params.pose_source() {
            PoseSource::Topic(topic) => Some(PoseTopic::new(node, topic)),
            _ => None,
        };
        Ok(Self { motion: Motion::new(node, topic.is_none())?, topic, params })
    }

    /// Takes what has arrived.
    pub fn receive(&mut self, frames: &Frames) {
        self.motion.receive(frames, &self.params.robot_base_frame);
        if let Some(topic) = &mut self.topic {
            let odometry = |time| self.motion.at(frames, &self.params.robot_base_frame, time).ok();
            topic.receive(frames, |time| odometry(time).map(|odometry| odometry.odom_from_base));
        }
    }

    /// The reading at a time.
    pub fn at(&self, frames: &Frames, time: f64) -> Result<Reading, Lack> {
        let odometry = self.motion.at(frames, &self.params.robot_base_frame, time);
        if let Some(topic) = &self.topic {
            let odometry = odometry.ok();
            let estimate = topic.at(frames, time, odometry.map(|odometry| odometry.odom_from_base))?;
            let odometry = odometry.unwrap_or(Odometry::absent(None));
            return Ok(Reading { odometry, external: Some(ExternalPose::Estimate(estimate)) });
        }
        let odometry = odometry?;
        let external = match self.params.pose_source() {
            PoseSource::Tf => Some(ExternalPose::Live(self.map_from_base(frames, time)?)),
            _ => None,
        };
        Ok(Reading { odometry, external })
    }

    /// A SLAM's correction changes slowly, so one that is a little old still holds. Odometry's never does.
    fn map_from_base(&self, frames: &Frames, time: f64) -> Result<Pose, FrameError> {
        let (map, base) = (&self.params.map_frame, &self.params.robot_base_frame);
        let transform = match frames.lookup(map, base, time) {
            Err(FrameError::Gap { child, gap: Gap::NotYet(age), .. })
                if child == self.motion.frame().trim_start_matches('/')
                    && age <= self.params.transform_tolerance_s =>
            {
                frames.lookup(map, &child, time - age)? * frames.lookup(&child, base, time)?
            }
            found => found?,
        };
        Ok(Pose::from_transform(&transform))
    }
}

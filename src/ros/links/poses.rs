//! The robot's estimated pose, as a stream and at any recent time.

use anyhow::Result;
use r2r::geometry_msgs::msg::PoseWithCovarianceStamped;

use super::{Lack, value_at};
use crate::formats::lost;
use crate::geometry::{Location, PoseEstimate, Timeline};
use crate::ros::convert::{read_estimate, time_in};
use crate::ros::runtime::{Inbox, Node, SENSOR};

/// The topic `pose`.
pub struct Poses {
    /// For asking how long it has been silent.
    pub inbox: Inbox<PoseWithCovarianceStamped>,
    map_frame: String,
    timeline: Timeline<PoseEstimate>,
}

impl Poses {
    /// Subscribes.
    pub fn new(node: &mut Node) -> Result<Self> {
        let map_frame = node.params.map_frame.clone();
        Ok(Self {
            inbox: node.need(&node.params.own_topic("pose"), SENSOR)?,
            map_frame,
            timeline: Timeline::default(),
        })
    }

    /// Takes what has arrived, and returns it with its times.
    pub fn receive(&mut self) -> Vec<(f64, Location)> {
        let read = |message: PoseWithCovarianceStamped| -> Result<_> {
            Ok((time_in(&message.header, &self.map_frame)?, read_estimate(&message.pose)?))
        };
        let poses: Vec<_> = std::iter::from_fn(|| self.inbox.read(read)).collect();
        poses.iter().for_each(|&(time, estimate)| self.timeline.insert(time, estimate));
        poses.into_iter().map(|(time, estimate)| (time, lost::decode(estimate))).collect()
    }

    /// The pose at a time, between two that have arrived.
    pub fn at(&self, time: f64) -> Result<Location, Lack> {
        value_at(&self.timeline, &self.inbox, time).map(lost::decode)
    }

    /// Whether a pose with just this stamp has arrived.
    pub fn has(&self, time: f64) -> bool {
        self.timeline.has(time)
    }

    /// The newest pose and its time.
    pub fn newest(&self) -> Option<(f64, Location)> {
        self.timeline.newest().map(|(time, estimate)| (time, lost::decode(estimate)))
    }

    /// Forgets those that have arrived.
    pub fn forget(&mut self) {
        self.timeline = Timeline::default();
    }
}

//! A pose that someone else estimates, with its covariance.

use anyhow::Result;
use r2r::geometry_msgs::msg::{PoseWithCovariance, PoseWithCovarianceStamped};
use r2r::nav_msgs::msg::Odometry;
use r2r::std_msgs::msg::Header;

use crate::geometry::{Pose, PoseEstimate, Timeline};
use crate::ros::convert::{read_estimate, time_in};
use crate::ros::links::{Lack, value_at};
use crate::ros::runtime::{Inbox, Log, Node, NodeParams, SENSOR};
use crate::sensing::Frames;

/// Odometry carries the last pose on for at most this far, in metres.
const LONGEST_CARRY: f64 = 1.0;
/// A covariance is flat if its sigma stays within this ratio of the first one.
const FLAT_SIGMA_RATIO: f64 = 1.05;
/// A flat covariance is reported once the robot is this far from its first pose.
const FLAT_DISTANCE_M: f64 = 3.0;

/// The topic that `pose_source` names.
pub struct PoseTopic {
    /// Each pose comes with the frame on the robot that it is of, if it names one.
    inbox: Inbox<(Header, String, PoseWithCovariance)>,
    is_connected: bool,
    timeline: Timeline<PoseEstimate>,
    child_frame: String,
    /// The newest estimate for which odometry is known: its time, itself, and that odometry.
    anchor: Option<(f64, PoseEstimate, Pose)>,
    /// The first estimate, for as long as the covariance has not changed since.
    first: Option<PoseEstimate>,
    has_varied: bool,
    params: NodeParams,
    log: Log,
}

impl PoseTopic {
    /// It hears nothing until [`Self::connect`] has found the topic.
    pub fn new(node: &mut Node, topic: &str) -> Self {
        let inbox = node.need_either::<PoseWithCovarianceStamped, Odometry, _>(topic);
        let (params, log) = (node.params.clone(), node.log.clone());
        Self {
            inbox,
            is_connected: false,
            timeline: Default::default(),
            child_frame: Default::default(),
            anchor: None,
            first: None,
            has_varied: false,
            params,
            log,
        }
    }

    /// Subscribes, once a publisher shows which type the topic has.
    pub fn connect(&mut self, node: &mut Node) -> Result<()> {
        let of_pose = |pose: PoseWithCovarianceStamped| (pose.header, String::new(), pose.pose);
        let of_odometry = |odometry: Odometry| (odometry.header, odometry.child_frame_id, odometry.pose);
        self.is_connected = self.is_connected
            || node.connect(&mut self.inbox, SENSOR, of_pose)?
            || node.connect(&mut self.inbox, SENSOR, of_odometry)?;
        Ok(())
    }

    /// Takes what has arrived. `odometry` gives the base's odometry at a time.
    pub fn receive(&mut self, frames: &Frames, odometry: impl Fn(f64) -> Option<Pose>) {
        while let Some((time, child_frame, estimate)) = self.inbox.read(|(header, child_frame, pose)| {
            anyhow::Ok((time_in(&header, &self.params.map_frame)?, child_frame, read_estimate(&pose)?))
        }) {
            self.timeline.insert(time, estimate);
            self.child_frame = child_frame;
            self.watch_covariance(estimate);
        }
        if let Some((time, estimate)) = self.timeline.newest()
            && self.anchor.is_none_or(|(anchored, ..)| anchored != time)
            && let (Ok(estimate), Some(odom_from_base)) =
                (self.of_base(estimate, frames, time), odometry(time))
        {
            self.anchor = Some((time, estimate, odom_from_base));
        }
    }

    /// The estimate at a time: between two messages, or else carried on from the last by odometry.
    pub fn at(&self, frames: &Frames, time: f64, odom_from_base: Option<Pose>) -> Result<PoseEstimate, Lack> {
        let lack = match value_at(&self.timeline, &self.inbox, time) {
            Ok(estimate) => return self.of_base(estimate, frames, time),
            Err(lack) => lack,
        };
        let (Some((anchored, estimate, before)), Some(now)) = (self.anchor, odom_from_base) else {
            return Err(lack);
        };
        let motion = before.inverse() * now;
        let is_fresh = anchored <= time && motion.position.norm() <= LONGEST_CARRY;
        is_fresh.then(|| PoseEstimate { pose: estimate.pose * motion, ..estimate }).ok_or(lack)
    }

    fn of_base(&self, estimate: PoseEstimate, frames: &Frames, time: f64) -> Result<PoseEstimate, Lack> {
        if self.child_frame.is_empty() {
            return Ok(estimate);
        }
        let child_from_base = frames.lookup(&self.child_frame, &self.params.robot_base_frame, time)?;
        Ok(PoseEstimate { pose: estimate.pose * Pose::from_transform(&child_from_base), ..estimate })
    }

    fn watch_covariance(&mut self, estimate: PoseEstimate) {
        let first = *self.first.get_or_insert(estimate);
        let (then, now) = (first.sigma(), estimate.sigma());
        self.has_varied |= then.max(now) > FLAT_SIGMA_RATIO * then.min(now);
        let has_left = (estimate.pose.position - first.pose.position).norm() > FLAT_DISTANCE_M;
        if has_left && !self.has_varied && now > 0.0 {
            let (topic, advice) = (self.inbox.topic(), "if it does not grow with drift, use pose_source:=tf");
            self.log.problem(
                "flat",
                format_args!("the covariance on `{topic}` stays flat at {now:.3} m; {advice}"),
            );
        }
    }
}

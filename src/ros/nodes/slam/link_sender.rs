//! The transform from map to odom, when it is ours to publish.
//!
//! It completes the chain that TF has from odom to the base. That chain need not agree with the `odom` topic, as when
//! robot_localization publishes it.

use std::collections::VecDeque;

use anyhow::Result;
use r2r::builtin_interfaces::msg::Time;
use r2r::geometry_msgs::msg::TransformStamped;
use r2r::tf2_msgs::msg::TFMessage;

use crate::geometry::Pose;
use crate::ros::convert::{header, link_message};
use crate::ros::runtime::{Log, Node, NodeParams, Outbox, RELIABLE};
use crate::sensing::Frames;

/// How many of its own transforms the node knows again when it hears them.
const REMEMBERED_LINKS: usize = 500;
/// At most this many poses wait for TF to reach their stamps.
const MAX_WAITING: usize = 50;

/// SLAM's pose at a scan.
pub struct Fix {
    pub time: f64,
    pub map_from_base: Pose,
    /// The frame and the pose that the `odom` topic gave, if it did.
    pub wheels: Option<(String, Pose)>,
}

/// The topic `/tf`.
pub struct LinkSender {
    tf: Outbox<TFMessage>,
    waiting: VecDeque<Fix>,
    /// The frame of odometry, and the stamps that it was lately given.
    sent: (String, VecDeque<Time>),
    params: NodeParams,
    log: Log,
}

impl LinkSender {
    /// Advertises it.
    pub fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            tf: node.publish("/tf", RELIABLE.keep_last(100))?,
            waiting: VecDeque::new(),
            sent: Default::default(),
            params: node.params.clone(),
            log: node.log.clone(),
        })
    }

    /// Publishes the transform for a pose, as soon as TF has reached its stamp.
    pub fn send(&mut self, fix: Fix, frames: &Frames) {
        if self.waiting.len() == MAX_WAITING {
            self.waiting.pop_front();
            let base = &self.params.robot_base_frame;
            self.log.problem(
                "link",
                format_args!("TF from odometry to `{base}` has nothing at the scans' stamps"),
            );
        }
        self.waiting.push_back(fix);
        self.flush(frames);
    }

    /// Publishes the transform for the newest pose that TF has reached.
    pub fn flush(&mut self, frames: &Frames) {
        let mut newest_first = self.waiting.iter().enumerate().rev();
        let found = newest_first.find_map(|(index, fix)| Some((index, self.odom_from_base(fix, frames)?)));
        let Some((index, (frame, odom_from_base))) = found else { return };
        let Fix { time, map_from_base, .. } = self.waiting[index];
        self.waiting.drain(..=index);
        let header = header(time + self.params.transform_tolerance_s, &self.params.map_frame);
        self.sent.1.push_front(header.stamp.clone());
        self.sent.1.truncate(REMEMBERED_LINKS);
        let link = link_message(header, &frame, map_from_base * odom_from_base.inverse());
        self.tf.send(&TFMessage { transforms: vec![link] });
        self.sent.0 = frame;
    }

    /// The frame that hangs on the map, and the base's pose in it.
    fn odom_from_base(&self, fix: &Fix, frames: &Frames) -> Option<(String, Pose)> {
        let base = &self.params.robot_base_frame;
        let map = self.params.map_frame.trim_start_matches('/');
        let lineage = Vec::from_iter(frames.lineage(base).into_iter().take_while(|frame| *frame != map));
        let root = *lineage.last()?;
        let frame = match &fix.wheels {
            Some((frame, _)) if lineage.contains(&frame.trim_start_matches('/')) => frame,
            // Nobody publishes odometry on TF, or not yet.
            Some(wheels) if frames.is_rigid(base, root) => return Some(wheels.clone()),
            _ => root,
        };
        Some((frame.into(), Pose::from_transform(&frames.lookup(frame, base, fix.time).ok()?)))
    }

    /// Warns if a link that was heard is someone else's for the same frame.
    pub fn watch(&self, link: &TransformStamped) {
        let (frame, stamps) = &self.sent;
        if link.child_frame_id == *frame && !stamps.contains(&link.header.stamp) {
            let advice = "stop it, or use its pose with pose_source:=tf";
            self.log.problem(
                "rival",
                format_args!("another node publishes the transform to `{frame}`: {advice}"),
            );
        }
    }
}

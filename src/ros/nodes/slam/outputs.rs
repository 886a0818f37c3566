//! What either SLAM node publishes beside the pose: its landmarks, and its transform.

use std::collections::VecDeque;

use anyhow::Result;
use nalgebra::Rotation2;
use r2r::builtin_interfaces::msg::Time;
use r2r::geometry_msgs::msg::TransformStamped;
use r2r::siren_slam::msg::Landmarks;
use r2r::std_msgs::msg::Header;
use r2r::tf2_msgs::msg::TFMessage;
use r2r::visualization_msgs::msg::MarkerArray;

use crate::geometry::{Pose, PoseEstimate};
use crate::ros::convert::{self, markers, seconds};
use crate::ros::runtime::{LATCHED, Log, Node, Outbox, RELIABLE};
use crate::slam::{LandmarkMap, Slam};

/// Seconds between two drawings of the landmarks.
const DRAWING_PERIOD: f64 = 1.0;
/// How many of its own transforms the node knows again when it hears them.
const REMEMBERED_LINKS: usize = 500;

/// The topics `landmarks` and `landmarks/markers`.
pub struct LandmarkSender {
    landmarks: Outbox<Landmarks>,
    markers: Outbox<MarkerArray>,
    /// The filter's count of steps when they were last sent.
    sent: Option<u64>,
    /// The same for their last drawing, and its time.
    drawn: Option<(u64, f64)>,
}

/// The landmarks as they lie around a robot whose estimate may come from elsewhere.
///
/// If that estimate is less certain than the filter's own, so is everything that was seen from it.
fn landmarks_around(slam: &dyn Slam, estimate: &PoseEstimate) -> LandmarkMap {
    let (mut map, own) = (slam.landmarks(), slam.estimate());
    let theirs_from_ours = estimate.pose * own.pose.inverse();
    let turn = Rotation2::new(theirs_from_ours.yaw).into_inner();
    let excess = ((estimate.position_covariance() - own.position_covariance()).trace() / 2.0).max(0.0);
    for landmark in &mut map.landmarks {
        landmark.position = theirs_from_ours * landmark.position;
        landmark.covariance =
            turn * landmark.covariance * turn.transpose() + nalgebra::Matrix2::identity() * excess;
    }
    map.joint_covariance.add_scalar_mut(excess);
    map
}

impl LandmarkSender {
    /// Advertises them.
    pub fn new(node: &mut Node) -> Result<Self> {
        let landmarks = node.publish(&node.params.own_topic("landmarks"), LATCHED)?;
        Ok(Self { landmarks, markers: node.publish("landmarks/markers", LATCHED)?, sent: None, drawn: None })
    }

    /// From now on it is given another filter.
    pub fn begin_again(&mut self) {
        (self.sent, self.drawn) = (None, None);
    }

    /// Publishes the landmarks if the filter has stepped.
    pub fn send(&mut self, slam: &dyn Slam, estimate: &PoseEstimate, header: &Header) {
        let (steps, time) = (slam.steps(), seconds(&header.stamp));
        let is_drawing_due =
            self.drawn.is_none_or(|(drawn, at)| drawn != steps && (time - at).abs() >= DRAWING_PERIOD);
        if self.sent.replace(steps) == Some(steps) && !is_drawing_due {
            return;
        }
        let map = landmarks_around(slam, estimate);
        self.landmarks.send(&convert::landmarks_message(header.clone(), &map));
        if is_drawing_due {
            self.drawn = Some((steps, time));
            self.markers.send(&markers::landmarks(header, &map.landmarks));
        }
    }
}

/// The transform from map to odom, when it is ours to publish.
pub struct LinkSender {
    tf: Outbox<TFMessage>,
    /// The frame of odometry, and the stamps that it was lately given.
    sent: (String, VecDeque<Time>),
    log: Log,
}

impl LinkSender {
    /// Advertises /tf.
    pub fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            tf: node.publish("/tf", RELIABLE.keep_last(100))?,
            sent: Default::default(),
            log: node.log.clone(),
        })
    }

    /// Publishes it.
    pub fn send(&mut self, header: Header, odom_frame: &str, map_from_odom: Pose) {
        odom_frame.clone_into(&mut self.sent.0);
        self.sent.1.push_front(header.stamp.clone());
        self.sent.1.truncate(REMEMBERED_LINKS);
        self.tf
            .send(&TFMessage { transforms: vec![convert::link_message(header, odom_frame, map_from_odom)] });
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

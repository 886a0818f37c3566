//! The landmarks that either SLAM node publishes.

use anyhow::Result;
use nalgebra::Rotation2;
use r2r::siren_slam::msg::Landmarks;
use r2r::std_msgs::msg::Header;
use r2r::visualization_msgs::msg::MarkerArray;

use crate::geometry::PoseEstimate;
use crate::ros::convert::{self, markers, seconds};
use crate::ros::runtime::{LATCHED, Node, Outbox};
use crate::slam::{LandmarkMap, Slam};

/// Seconds between two drawings of the landmarks.
const DRAWING_PERIOD: f64 = 1.0;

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

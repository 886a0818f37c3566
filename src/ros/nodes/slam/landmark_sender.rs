//! The landmarks that either SLAM node publishes.

use anyhow::Result;
use r2r::siren_slam::msg::Landmarks;
use r2r::std_msgs::msg::Header;
use r2r::visualization_msgs::msg::MarkerArray;

use crate::ros::convert::{self, markers, seconds};
use crate::ros::runtime::{LATCHED, Node, Outbox};
use crate::slam::LandmarkMap;

/// Seconds between two drawings of the landmarks.
const DRAWING_PERIOD: f64 = 1.0;

/// The topics `landmarks` and `landmarks/markers`.
pub struct LandmarkSender {
    landmarks: Outbox<Landmarks>,
    markers: Outbox<MarkerArray>,
    /// What was last sent.
    sent: Option<LandmarkMap>,
    /// The time of the last drawing, and whether it still shows that.
    drawn: Option<(f64, bool)>,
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

    /// Publishes the landmarks if they have changed.
    pub fn send(&mut self, map: LandmarkMap, header: &Header) {
        let (time, has_changed) = (seconds(&header.stamp), self.sent.as_ref() != Some(&map));
        if has_changed {
            self.landmarks.send(&convert::landmarks_message(header.clone(), &map));
            self.drawn = self.drawn.map(|(at, _)| (at, false));
        }
        if self.drawn.is_none_or(|(at, is_current)| !is_current && (time - at).abs() >= DRAWING_PERIOD) {
            self.markers.send(&markers::landmarks(header, &map.landmarks));
            self.drawn = Some((time, true));
        }
        self.sent = Some(map);
    }
}

//! What a decision needs besides the maps and the pose, and the user's word to pause or go on.

use std::sync::Arc;

use anyhow::Result;
use r2r::siren_slam::msg::{Frontiers, Landmarks};
use r2r::std_msgs::msg::Bool;

use crate::frontier::Frontier;
use crate::geometry::Pose;
use crate::ros::convert::{read_frontiers, read_landmarks};
use crate::ros::links::SensorView;
use crate::ros::runtime::{Inbox, LATCHED, Node, RELIABLE};
use crate::slam::{FrontEnd, KalmanSlam, LandmarkMap};

/// The topics `frontiers`, `landmarks` and `explore/resume`, and those of the range sensors.
pub struct Inputs {
    frontiers_inbox: Inbox<Frontiers>,
    landmarks_inbox: Inbox<Landmarks>,
    resume_inbox: Inbox<Bool>,
    /// With the time of their maps.
    pub frontiers: Option<(f64, Arc<Vec<Frontier>>)>,
    /// None at first.
    pub landmarks: Arc<LandmarkMap>,
    /// What the range sensors cover.
    pub view: SensorView,
    /// The user's last word.
    pub is_paused: bool,
}

impl Inputs {
    /// Subscribes.
    pub fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            frontiers_inbox: node.need("frontiers", LATCHED)?,
            landmarks_inbox: node.listen(&node.params.own_topic("landmarks"), LATCHED)?,
            resume_inbox: node.listen("explore/resume", RELIABLE)?,
            frontiers: None,
            landmarks: KalmanSlam::new(&node.config.slam, Pose::default())
                .landmarks()
                .unwrap_or_default()
                .into(),
            view: SensorView::new(node)?,
            is_paused: node.params.start_paused,
        })
    }

    /// Takes what has arrived. Returns whether the user has just said to go on.
    pub fn receive(&mut self, frame: &str) -> bool {
        while let Some((time, found)) = self.frontiers_inbox.read(|message| read_frontiers(message, frame)) {
            self.frontiers = Some((time, found.into()));
        }
        while let Some(landmarks) = self.landmarks_inbox.read(|message| read_landmarks(message, frame)) {
            self.landmarks = landmarks.into();
        }
        self.view.receive();
        let word = std::iter::from_fn(|| self.resume_inbox.take()).last().map(|resume| resume.data);
        self.is_paused = word.map_or(self.is_paused, |goes_on| !goes_on);
        word == Some(true)
    }
}

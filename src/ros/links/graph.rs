//! A copy of graph_slam's pose graph, and the anchors of recent poses. Beside kf_slam it stays empty.

use std::collections::VecDeque;
use std::time::Duration;

use anyhow::Result;
use r2r::siren_slam::msg;

use crate::geometry::{CLOCK_JUMP, PoseEstimate, SAME_TIME};
use crate::ros::convert::{read_anchor, read_graph};
use crate::ros::runtime::{Inbox, LATCHED, Node, SENSOR};
use crate::slam::{Anchor, Placement, PoseGraph};

/// The most anchors that are kept.
const KEPT_ANCHORS: usize = 2000;
/// An anchor that is this late is not waited for.
const PATIENCE: Duration = Duration::from_millis(200);

/// The topics `pose_graph` and `pose_graph/anchor`.
pub struct GraphMirror {
    graph_inbox: Inbox<msg::PoseGraph>,
    anchor_inbox: Inbox<msg::PoseAnchor>,
    graph: Option<PoseGraph>,
    /// In the order of their times.
    anchors: VecDeque<(f64, Anchor)>,
    map_frame: String,
}

impl GraphMirror {
    /// Subscribes.
    pub fn new(node: &mut Node) -> Result<Self> {
        let topic = node.params.own_topic("pose_graph");
        Ok(Self {
            graph_inbox: node.listen(&topic, LATCHED)?,
            anchor_inbox: node.listen(&format!("{topic}/anchor"), SENSOR)?,
            graph: None,
            anchors: VecDeque::new(),
            map_frame: node.params.map_frame.clone(),
        })
    }

    /// Takes what has arrived.
    pub fn receive(&mut self) {
        while let Some(graph) = self.graph_inbox.read(|message| read_graph(message, &self.map_frame)) {
            self.graph = Some(graph);
        }
        while let Some(anchor) = self.anchor_inbox.read(|message| read_anchor(message, &self.map_frame)) {
            let has_jumped_back = self.anchors.back().is_some_and(|last| anchor.0 < last.0);
            self.anchors.drain(
                ..if has_jumped_back { self.anchors.len() } else { self.anchors.len() / KEPT_ANCHORS },
            );
            self.anchors.push_back(anchor);
        }
    }

    /// The last graph that has arrived.
    pub fn graph(&self) -> Option<&PoseGraph> {
        self.graph.as_ref()
    }

    /// Whether the anchor of a pose at this time is still on its way.
    pub fn awaits(&self, time: f64) -> bool {
        let is_behind = |last: &(f64, Anchor)| (SAME_TIME..CLOCK_JUMP).contains(&(time - last.0));
        self.anchors.back().is_some_and(is_behind) && !self.anchor_inbox.is_silent_for(PATIENCE)
    }

    /// A pose with its anchor, if that has arrived.
    pub fn place(&self, time: f64, estimate: PoseEstimate) -> Placement {
        let next = self.anchors.get(self.anchors.partition_point(|(at, ..)| *at < time - SAME_TIME));
        let found = next.filter(|(at, ..)| *at <= time + SAME_TIME);
        let anchor = found.map(|(_, anchor)| *anchor);
        Placement { estimate, anchor }
    }

    /// Forgets the graph, which is of a SLAM that has begun again. The next one replaces it within seconds.
    pub fn forget(&mut self) {
        self.graph = None;
    }
}

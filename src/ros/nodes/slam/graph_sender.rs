//! What graph_slam publishes beside the pose: its graph, a drawing of that, and each pose's anchor.

use anyhow::Result;
use r2r::siren_slam::msg;
use r2r::std_msgs::msg::Header;
use r2r::visualization_msgs::msg::MarkerArray;

use crate::map::{Anchor, PoseGraph};
use crate::ros::convert::{self, markers, seconds};
use crate::ros::runtime::{LATCHED, Node, Outbox, RELIABLE};

/// A graph that has only grown is sent at most once in this many seconds, and at this many nodes a second.
const PERIOD: f64 = 1.0;
const NODES_PER_SECOND: f64 = 500.0;

/// The topics `pose_graph`, `pose_graph/markers` and `pose_graph/anchor`.
pub struct GraphSender {
    graph: Outbox<msg::PoseGraph>,
    markers: Outbox<MarkerArray>,
    anchor: Outbox<msg::PoseAnchor>,
    /// The graph's revision and its number of nodes when it was last sent, and the time.
    sent: Option<(u64, usize, f64)>,
}

impl GraphSender {
    /// Advertises them.
    pub fn new(node: &mut Node) -> Result<Self> {
        let topic = node.params.own_topic("pose_graph");
        Ok(Self {
            graph: node.publish(&topic, LATCHED)?,
            markers: node.publish("pose_graph/markers", LATCHED)?,
            anchor: node.publish(&format!("{topic}/anchor"), RELIABLE.keep_last(100))?,
            sent: None,
        })
    }

    /// From now on it is given another graph.
    pub fn begin_again(&mut self) {
        self.sent = None;
    }

    /// Publishes the anchor of a scan's pose.
    pub fn send_anchor(&self, graph: &PoseGraph, anchor: &Anchor, header: &Header) {
        self.anchor.send(&convert::anchor_message(header.clone(), graph, anchor));
    }

    /// Publishes the graph if that is due.
    pub fn send(&mut self, graph: &PoseGraph, header: &Header) {
        let (count, time) = (graph.nodes().len(), seconds(&header.stamp));
        let revision = graph.revision();
        let is_due = self.sent.is_none_or(|(sent, known, at)| {
            sent != revision
                || (known != count && (time - at).abs() >= PERIOD.max(count as f64 / NODES_PER_SECOND))
        });
        if !is_due {
            return;
        }
        self.sent = Some((revision, count, time));
        self.graph.send(&convert::graph_message(header.clone(), graph));
        self.markers.send(&markers::pose_graph(header, graph));
    }
}

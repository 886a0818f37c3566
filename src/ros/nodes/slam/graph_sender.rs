//! What graph_slam publishes beside the pose: its graph, a drawing of that, and each pose's anchor.

use anyhow::Result;
use r2r::siren_slam::msg;
use r2r::std_msgs::msg::Header;
use r2r::visualization_msgs::msg::MarkerArray;

use crate::ros::convert::{self, markers, seconds};
use crate::ros::runtime::{LATCHED, Node, Outbox, RELIABLE};
use crate::slam::{Anchor, ForeignFrame, PoseGraph};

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
    /// Where another source's poses put each node.
    pub foreign: ForeignFrame,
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
            foreign: ForeignFrame::default(),
        })
    }

    /// From now on it is given another graph.
    pub fn begin_again(&mut self) {
        (self.sent, self.foreign) = Default::default();
    }

    /// Publishes the anchor of a scan's pose.
    pub fn send_anchor(&self, anchor: &Anchor, header: &Header) {
        self.anchor.send(&convert::anchor_message(header.clone(), &self.foreign.anchor(*anchor)));
    }

    /// Publishes the graph if that is due.
    pub fn send(&mut self, graph: &PoseGraph, header: &Header) {
        let (count, time) = (graph.nodes().len(), seconds(&header.stamp));
        let revision = graph.revision() + self.foreign.revision;
        let is_due = self.sent.is_none_or(|(sent, known, at)| {
            sent != revision
                || (known != count && (time - at).abs() >= PERIOD.max(count as f64 / NODES_PER_SECOND))
        });
        if !is_due {
            return;
        }
        self.sent = Some((revision, count, time));
        let nodes = self.foreign.nodes(graph);
        self.graph
            .send(&msg::PoseGraph { revision, ..convert::graph_message(header.clone(), graph, &nodes) });
        self.markers.send(&markers::pose_graph(header, &nodes, graph.edges()));
    }
}

//! Follows a SLAM that publishes `pose_graph` and `pose_graph/anchor` but no edits, as a recording or a program may.

use std::collections::HashSet;
use std::time::Duration;

use anyhow::Result;
use r2r::siren_slam::msg;

use crate::geometry::{CLOCK_JUMP, Location, SAME_TIME};
use crate::map::{Anchor, Edge, Edit, Editor, MapError, Node as GraphNode, Trajectory, TrajectoryId};
use crate::ros::convert::{numbered_node, read_anchor, read_graph};
use crate::ros::runtime::{Inbox, LATCHED, Log, Node, SENSOR};
use crate::sensing::{Scan, View};

/// An anchor that is this late is not waited for.
const PATIENCE: Duration = Duration::from_millis(200);

/// The two topics.
pub struct ForeignGraph {
    graphs: Inbox<msg::PoseGraph>,
    anchors: Inbox<msg::PoseAnchor>,
    map_frame: String,
    log: Log,
}

/// Makes a map's graph the one that was received. Its nodes have no scans.
fn copy(map: &mut Editor, locations: Vec<Location>, edges: Vec<Edge>) -> Result<(), MapError> {
    map.apply(Edit::Trajectory(TrajectoryId::default(), Trajectory::default()))?;
    let mut old = Vec::from_iter((0..).map(numbered_node).zip(locations));
    for (id, location) in old.split_off(map.graph().nodes().len().min(old.len())) {
        map.apply(Edit::Node(GraphNode {
            id,
            location,
            external: None,
            view: View::new(&Scan::default()).into(),
        }))?;
    }
    if old.iter().any(|(id, location)| map.graph()[*id].location != *location) {
        map.apply(Edit::Solved(old))?;
    }
    let kept: HashSet<_> = edges.iter().map(Edge::id).collect();
    let gone = Vec::from_iter(map.graph().edges().iter().map(Edge::id).filter(|id| !kept.contains(id)));
    gone.into_iter()
        .map(Edit::RemoveEdge)
        .chain(edges.into_iter().map(Edit::Edge))
        .try_for_each(|edit| map.apply(edit))
}

impl ForeignGraph {
    /// Subscribes.
    pub fn new(node: &mut Node) -> Result<Self> {
        let topic = node.params.own_topic("pose_graph");
        Ok(Self {
            graphs: node.listen(&topic, LATCHED)?,
            anchors: node.listen(&format!("{topic}/anchor"), SENSOR)?,
            map_frame: node.params.map_frame.clone(),
            log: node.log.clone(),
        })
    }

    /// Takes what has arrived into a map, and returns the anchors with their times. Without a map it drops all.
    pub fn receive(&mut self, map: Option<&mut Editor>) -> Vec<(f64, Anchor)> {
        let Some(map) = map else {
            while self.graphs.take().is_some() || self.anchors.take().is_some() {}
            return vec![];
        };
        while let Some((locations, edges)) = self.graphs.read(|message| read_graph(message, &self.map_frame))
        {
            if let Err(error) = copy(map, locations, edges) {
                let topic = self.graphs.topic();
                self.log.problem(topic, format_args!("dropped a message on `{topic}`: {error}"));
            }
        }
        std::iter::from_fn(|| self.anchors.read(|message| read_anchor(message, &self.map_frame))).collect()
    }

    /// Whether an anchor of some time may yet follow the last one.
    pub fn may_send(&self, last: f64, time: f64) -> bool {
        (SAME_TIME..CLOCK_JUMP).contains(&(time - last)) && !self.anchors.is_silent_for(PATIENCE)
    }
}

//! Chooses keyframes from scans and poses, for a mapper beside a SLAM that publishes no edits.

use anyhow::Result;

use crate::geometry::{Location, SAME_TIME};
use crate::map::{Edit, Editor, MapError, Node as GraphNode, Placement};
use crate::ros::convert::numbered_node;
use crate::ros::links::{Lack, MapMirror, Peers, Poses, Scans};
use crate::ros::runtime::{Log, Node};
use crate::sensing::{Scan, View};
use crate::slam::KeyframeSelector;

/// The topics of the range sensors, and `pose`.
pub struct GivenPoses {
    /// For connecting.
    pub scans: Scans,
    poses: Poses,
    peers: Peers,
    keyframes: KeyframeSelector,
    /// The life of the SLAM that the poses have come from.
    life: Option<u64>,
    log: Log,
}

/// Gives an anchor a node, since a graph that only grows is published later than the anchors are.
fn make_room(map: &mut Editor, placement: &mut Placement) -> Result<(), MapError> {
    let Some(anchor) = placement.anchor.filter(|anchor| !map.graph().contains(anchor.node)) else {
        return Ok(());
    };
    let id = numbered_node(map.graph().nodes().len() as u32);
    if anchor.node != id || map.trajectories().is_empty() {
        placement.anchor = None;
        return Ok(());
    }
    let location =
        placement.location.moved_to(placement.location.pose() * anchor.node_from_base.pose.inverse());
    map.apply(Edit::Node(GraphNode {
        id,
        location,
        external: None,
        view: View::new(&Scan::default()).into(),
    }))
}

impl GivenPoses {
    /// Subscribes.
    pub fn new(node: &mut Node, own_name: &'static str) -> Result<Self> {
        Ok(Self {
            scans: Scans::new(node)?,
            poses: Poses::new(node)?,
            peers: Peers::new(node, own_name)?,
            keyframes: KeyframeSelector::new(node.config.mapping.keyframe_spacing(), f64::INFINITY),
            life: None,
            log: node.log.clone(),
        })
    }

    /// Takes what has arrived. Returns whether the heartbeats say that SLAM has begun again.
    pub fn receive(&mut self) -> bool {
        self.peers.receive();
        self.poses.receive();
        self.scans.receive();
        let Some((_, life)) = self.peers.last_of_slam() else { return false };
        let has_begun_again = self.life.replace(life).is_some_and(|old| old != life);
        if has_begun_again {
            self.poses.forget();
        }
        has_begun_again
    }

    /// Offers the next scan whose pose has arrived to the map as a keyframe, and returns its time.
    pub fn next(&mut self, mirror: &mut MapMirror) -> Option<f64> {
        // A pose counts only once SLAM's heartbeat has said which of its lives it comes from.
        let slam = self.peers.last_of_slam();
        let is_vouched = |time: f64| slam.is_none_or(|(beat, _)| (-SAME_TIME..1.0).contains(&(beat - time)));
        let location = |_: &_, time| -> Result<Location, Lack> {
            if is_vouched(time) && !mirror.awaits(time) { self.poses.at(time) } else { Err(Lack::Silence) }
        };
        // Only the stamps at which SLAM has merged the sensors have an anchor in its graph.
        let ready = self.scans.next_at(location, |time| self.poses.has(time))?;
        let (scan, mut placement) = (&ready.scan, mirror.place(ready.scan.time, ready.with));
        let offered = make_room(&mut mirror.map, &mut placement).and_then(|()| {
            // The graph may be a step ahead of the pose or behind it. The grids go by the graph.
            placement.location = mirror.map.locate(&placement);
            self.keyframes.offer(&mut mirror.map, scan.time, scan, placement)
        });
        if let Err(error) = offered {
            self.log.problem("mapping", format_args!("dropped a scan: {error}"));
        }
        Some(scan.time)
    }
}

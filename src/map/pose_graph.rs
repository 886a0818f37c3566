//! The pose graph: where the robot has been, and what was measured between those places.

use std::collections::VecDeque;
use std::ops::{Index, RangeInclusive};
use std::sync::Arc;

use fnv::FnvHashMap;
use nalgebra::Matrix3;
use serde::{Deserialize, Serialize};

use super::{Anchor, NodeId};
use crate::geometry::{Location, Pose, PoseEstimate};
use crate::sensing::View;

/// The variance factor before any loop has closed, which is that of an ordinary LiDAR indoors.
pub const FIRST_VARIANCE_FACTOR: f64 = 6.0;
/// The variance factor stays within these limits.
pub const VARIANCE_FACTORS: RangeInclusive<f64> = 0.1..=1000.0;

/// A place where the robot has been.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Node {
    /// Its name.
    pub id: NodeId,
    /// Where the edges put it, with its marginal covariance.
    pub location: Location,
    /// Where another SLAM puts it, if the map is drawn at that one's poses.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub external: Option<Pose>,
    /// What was seen from it.
    pub view: Arc<View>,
}

impl Node {
    /// Where the edges put it.
    pub fn pose(&self) -> Pose {
        self.location.pose()
    }

    /// Where the grids have it: at its external pose if it has one, and always with the covariance that the edges give.
    pub fn on_map(&self) -> Location {
        self.external.map_or(self.location, |pose| self.location.moved_to(pose))
    }
}

/// What an edge rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EdgeKind {
    /// The robot tracked its way from one node to the other.
    Tracked,
    /// It lost its way between them. The edge is only odometry's guess, and its covariance means nothing.
    Gap,
    /// It recognised a place.
    Closure,
}

/// Names an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EdgeId {
    /// The one tracked edge or gap by which the robot came to a node.
    Arrival(NodeId),
    /// The closure from an older node to a newer one.
    Closure(NodeId, NodeId),
}

/// A measurement between two nodes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Edge {
    /// The older node.
    pub from: NodeId,
    /// The newer node.
    pub to: NodeId,
    /// The pose of `to` in the frame of `from`.
    pub measurement: PoseEstimate,
    /// The part of the covariance that stems from scan matching, and not from odometry.
    pub scan_covariance: Matrix3<f64>,
    /// What it rests on.
    pub kind: EdgeKind,
}

impl Edge {
    /// The edge to a node that the robot came to by an unknown way.
    pub fn gap(from: NodeId, to: NodeId, guess: Pose) -> Self {
        let measurement = PoseEstimate::exact(guess);
        Self { from, to, measurement, scan_covariance: Matrix3::zeros(), kind: EdgeKind::Gap }
    }

    /// Its name.
    pub fn id(&self) -> EdgeId {
        if self.is_closure() { EdgeId::Closure(self.from, self.to) } else { EdgeId::Arrival(self.to) }
    }

    /// Whether it closes a loop.
    pub fn is_closure(&self) -> bool {
        self.kind == EdgeKind::Closure
    }

    /// Whether anything was measured, which a gap was not.
    pub fn is_measured(&self) -> bool {
        self.kind != EdgeKind::Gap
    }

    /// The end that is not `node`.
    pub fn other_end(&self, node: NodeId) -> NodeId {
        if node == self.from { self.to } else { self.from }
    }

    /// The pose of the other end, as seen from `node`.
    pub fn seen_from(&self, node: NodeId) -> PoseEstimate {
        if node == self.from { self.measurement } else { self.measurement.inverse() }
    }

    /// Where it puts its newer node, given the location of the older.
    pub fn extend(&self, from: Location) -> Location {
        let location = from * self.measurement;
        if self.is_measured() { location } else { Location::Lost(location.pose()) }
    }

    /// The same edge, with the scans' part of its covariance multiplied.
    pub(super) fn scaled(mut self, ratio: f64) -> Self {
        self.measurement.covariance += self.scan_covariance * (ratio - 1.0);
        self.scan_covariance *= ratio;
        self
    }
}

/// Nodes and edges. The tracked edges form trees, and closures join those.
#[derive(Clone, Debug)]
pub struct PoseGraph {
    /// In the order added. A node's place here is its number.
    nodes: Vec<Node>,
    numbers: FnvHashMap<NodeId, usize>,
    edges: Vec<Edge>,
    /// For each node, the places of its edges in `edges`.
    incident: Vec<Vec<usize>>,
    variance_factor: f64,
    probation: Option<NodeId>,
    revision: u64,
    replacements: u64,
}

impl Default for PoseGraph {
    fn default() -> Self {
        Self {
            nodes: vec![],
            numbers: FnvHashMap::default(),
            edges: vec![],
            incident: vec![],
            variance_factor: FIRST_VARIANCE_FACTOR,
            probation: None,
            revision: 0,
            replacements: 0,
        }
    }
}

impl Index<NodeId> for PoseGraph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[self.number(id)]
    }
}

impl PoseGraph {
    /// In the order added.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// In the order added.
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// Whether it has a node. Every other method that takes an id needs that.
    pub fn contains(&self, id: NodeId) -> bool {
        self.numbers.contains_key(&id)
    }

    /// A node's place in [`Self::nodes`].
    pub fn number(&self, id: NodeId) -> usize {
        self.numbers[&id]
    }

    /// Whether one node was added before another.
    pub fn is_older(&self, one: NodeId, other: NodeId) -> bool {
        self.number(one) < self.number(other)
    }

    /// How many times its closed form the covariance of a scan match really is.
    pub fn variance_factor(&self) -> f64 {
        self.variance_factor
    }

    /// The node from which on closures may still be taken back as a whole.
    pub fn probation(&self) -> Option<NodeId> {
        self.probation
    }

    /// Whether an edge is such a closure.
    pub fn is_on_probation(&self, edge: &Edge) -> bool {
        edge.is_closure() && self.probation.is_some_and(|first| !self.is_older(edge.to, first))
    }

    /// A number that rises whenever existing nodes have moved.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// How often an edge has been replaced.
    pub fn replacements(&self) -> u64 {
        self.replacements
    }

    /// How many edges close a loop.
    pub fn closures(&self) -> usize {
        self.edges.iter().filter(|edge| edge.is_closure()).count()
    }

    /// The edges that begin or end at a node.
    pub fn edges_at(&self, node: NodeId) -> impl Iterator<Item = &Edge> {
        self.incident[self.number(node)].iter().map(|&index| &self.edges[index])
    }

    /// The tracked edge or gap by which the robot came to a node.
    pub fn arrival(&self, node: NodeId) -> Option<&Edge> {
        self.edges_at(node).find(|edge| edge.id() == EdgeId::Arrival(node))
    }

    /// The pose of one node in the frame of another.
    pub fn relative(&self, from: NodeId, to: NodeId) -> Pose {
        self[from].pose().inverse() * self[to].pose()
    }

    /// Where an anchored pose is on the map, if the graph has its node.
    pub fn resolve(&self, anchor: &Anchor) -> Option<Location> {
        self.contains(anchor.node).then(|| self[anchor.node].on_map() * anchor.node_from_base)
    }

    /// The first `count` nodes that edges which `follows` accepts lead to, with their poses by those edges.
    pub fn neighbours(
        &self,
        node: NodeId,
        count: usize,
        follows: impl Fn(&Edge) -> bool,
    ) -> Vec<(NodeId, PoseEstimate)> {
        let mut found = vec![(node, PoseEstimate::default())];
        let mut open = VecDeque::from(found.clone());
        while let Some((node, estimate)) = open.pop_front() {
            for edge in self.edges_at(node).filter(|edge| follows(edge)) {
                let other = edge.other_end(node);
                if found.len() < count && found.iter().all(|(known, _)| *known != other) {
                    found.push((other, estimate * edge.seen_from(node)));
                    open.extend(found.last());
                }
            }
        }
        found
    }
}

/// The edits, which [`super::Map::apply`] has checked.
impl PoseGraph {
    pub(super) fn add_node(&mut self, node: Node) {
        self.numbers.insert(node.id, self.nodes.len());
        self.nodes.push(node);
        self.incident.push(vec![]);
    }

    pub(super) fn set_edge(&mut self, edge: Edge) {
        let mut at_end = self.incident[self.number(edge.to)].iter().copied();
        match at_end.find(|&index| self.edges[index].id() == edge.id()) {
            Some(index) if self.edges[index].from == edge.from => {
                self.edges[index] = edge;
                self.replacements += 1;
            }
            Some(_) => {
                self.remove_edge(edge.id());
                self.connect(edge);
            }
            None => self.connect(edge),
        }
    }

    fn connect(&mut self, edge: Edge) {
        for node in [edge.from, edge.to] {
            self.incident[self.numbers[&node]].push(self.edges.len());
        }
        self.edges.push(edge);
    }

    pub(super) fn remove_edge(&mut self, id: EdgeId) {
        self.incident.iter_mut().for_each(Vec::clear);
        for edge in std::mem::take(&mut self.edges) {
            if edge.id() != id {
                self.connect(edge);
            }
        }
    }

    pub(super) fn set_locations(&mut self, locations: &[(NodeId, Location)]) {
        let mut first_newer = 0;
        for &(id, location) in locations {
            let number = self.number(id);
            self.nodes[number].location = location;
            first_newer = first_newer.max(number + 1);
        }
        for number in first_newer..self.nodes.len() {
            if let Some(edge) = self.arrival(self.nodes[number].id) {
                self.nodes[number].location = edge.extend(self[edge.from].location);
            }
        }
        self.revision += 1;
    }

    pub(super) fn set_external_poses(&mut self, poses: &[(NodeId, Option<Pose>)]) {
        // Nothing can have been drawn yet from the newest node, when it gets its first external pose.
        let newest = self.nodes.last().filter(|node| node.external.is_none()).map(|node| node.id);
        if poses.iter().any(|(id, _)| Some(*id) != newest) {
            self.revision += 1;
        }
        for &(id, pose) in poses {
            self.nodes[self.numbers[&id]].external = pose;
        }
    }

    pub(super) fn set_variance_factor(&mut self, factor: f64) {
        let ratio = factor / self.variance_factor;
        for edge in &mut self.edges {
            *edge = edge.scaled(ratio);
        }
        self.variance_factor = factor;
    }

    pub(super) fn set_probation(&mut self, first: Option<NodeId>) {
        self.probation = first;
    }
}

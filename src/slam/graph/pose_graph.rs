//! The pose graph: where the robot has been, and what was measured between those places.

use std::collections::VecDeque;

use nalgebra::Matrix3;
use serde::{Deserialize, Serialize};

use crate::geometry::{Pose, PoseEstimate};

/// No two scans that are further apart can have seen the same, in metres.
const LONGEST_EDGE_M: f64 = 250.0;

/// What an edge rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EdgeKind {
    /// The robot tracked its way from one node to the other.
    Tracked,
    /// It lost its way between them, and a new trajectory begins. The edge is only odometry's guess.
    Gap,
    /// It recognised a place.
    Closure,
}

/// A measurement between two nodes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Edge {
    /// The older node.
    pub from: usize,
    /// The newer node.
    pub to: usize,
    /// The pose of `to` in the frame of `from`.
    pub measurement: PoseEstimate,
    /// The part of the covariance that stems from scan matching, and not from odometry.
    pub scan_covariance: Matrix3<f64>,
    /// What it rests on.
    pub kind: EdgeKind,
}

impl Edge {
    /// Whether it closes a loop.
    pub fn is_closure(&self) -> bool {
        self.kind == EdgeKind::Closure
    }

    /// The edge to the first node of a trajectory.
    pub(super) fn gap(from: usize, to: usize, guess: Pose) -> Self {
        let measurement = PoseEstimate::lost(guess);
        Self { from, to, measurement, scan_covariance: Matrix3::zeros(), kind: EdgeKind::Gap }
    }

    /// The other end, and its pose as seen from `node`.
    pub(super) fn leading_from(&self, node: usize) -> (usize, PoseEstimate) {
        if node == self.from { (self.to, self.measurement) } else { (self.from, self.measurement.inverse()) }
    }
}

/// A pose that is given from a node, and so stays right when a loop closure moves that node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Anchor {
    /// The node's number.
    pub node: usize,
    /// The robot's pose in its frame.
    pub node_from_base: PoseEstimate,
    /// A pose on the map from another source. It stays, and only its covariance follows the node.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub given: Option<Pose>,
}

impl Anchor {
    /// The estimate in the map frame, if the node is among `nodes`.
    pub fn resolve(&self, nodes: &[PoseEstimate]) -> Option<PoseEstimate> {
        let own = *nodes.get(self.node)? * self.node_from_base;
        Some(self.given.map_or(own, |pose| own.moved_to(pose)))
    }
}

/// Nodes and edges. The tracked edges form a tree for each trajectory, and closures join the trees.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PoseGraph {
    pub(super) nodes: Vec<PoseEstimate>,
    pub(super) edges: Vec<Edge>,
    /// For each node, the places of its edges in `edges`.
    incident: Vec<Vec<usize>>,
    pub(super) revision: u64,
}

impl PoseGraph {
    /// A graph of stored or received parts, or else what is wrong with them.
    pub fn from_parts(
        nodes: Vec<PoseEstimate>,
        edges: Vec<Edge>,
        revision: u64,
    ) -> Result<Self, &'static str> {
        if !edges.iter().all(|edge| edge.from < edge.to && edge.to < nodes.len()) {
            return Err("an edge does not lead from an older node to a newer one");
        }
        if !nodes.iter().chain(edges.iter().map(|edge| &edge.measurement)).all(PoseEstimate::is_sane) {
            return Err("a node or an edge holds NaN, a negative variance or an absurdly large number");
        }
        let is_too_long = |edge: &Edge| edge.measurement.pose.position.norm() > LONGEST_EDGE_M;
        if edges.iter().any(|edge| edge.kind != EdgeKind::Gap && is_too_long(edge)) {
            return Err("an edge is longer than any LiDAR can see");
        }
        let mut graph = Self { incident: vec![vec![]; nodes.len()], nodes, edges: vec![], revision };
        edges.into_iter().for_each(|edge| graph.connect(edge));
        Ok(graph)
    }

    /// Each node's pose in the map frame, with its marginal covariance.
    pub fn nodes(&self) -> &[PoseEstimate] {
        &self.nodes
    }

    /// In the order added.
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// A number that rises whenever existing nodes have changed.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// How many edges close a loop.
    pub fn closures(&self) -> usize {
        self.edges.iter().filter(|edge| edge.is_closure()).count()
    }

    pub(super) fn push(&mut self, estimate: PoseEstimate) {
        self.nodes.push(estimate);
        self.incident.push(vec![]);
    }

    /// Adds the node that an edge leads to, which must be the next.
    pub(super) fn extend(&mut self, edge: Edge) {
        let estimate = self.nodes[edge.from] * edge.measurement;
        self.push(if estimate.is_lost() { PoseEstimate::lost(estimate.pose) } else { estimate });
        self.connect(edge);
    }

    pub(super) fn connect(&mut self, edge: Edge) {
        [edge.from, edge.to].into_iter().for_each(|node| self.incident[node].push(self.edges.len()));
        self.edges.push(edge);
    }

    pub(super) fn retain_edges(&mut self, keeps: impl FnMut(&Edge) -> bool) {
        self.incident.iter_mut().for_each(Vec::clear);
        std::mem::take(&mut self.edges).into_iter().filter(keeps).for_each(|edge| self.connect(edge));
    }

    pub(super) fn edges_at(&self, node: usize) -> impl Iterator<Item = &Edge> {
        self.incident[node].iter().map(|&index| &self.edges[index])
    }

    /// The pose of one node in the frame of another.
    pub(super) fn relative(&self, from: usize, to: usize) -> Pose {
        self.nodes[from].pose.inverse() * self.nodes[to].pose
    }

    /// The first `count` nodes that edges which `follows` accepts lead to, with their poses by those edges.
    pub(super) fn neighbours(
        &self,
        node: usize,
        count: usize,
        follows: impl Fn(&Edge) -> bool,
    ) -> Vec<(usize, PoseEstimate)> {
        let mut found = vec![(node, PoseEstimate::default())];
        let mut open = VecDeque::from(found.clone());
        while let Some((node, estimate)) = open.pop_front() {
            for edge in self.edges_at(node).filter(|edge| follows(edge)) {
                let other = edge.from + edge.to - node;
                if found.len() < count && found.iter().all(|(known, _)| *known != other) {
                    found.push((other, estimate * edge.leading_from(node).1));
                    open.extend(found.last());
                }
            }
        }
        found
    }
}

//! Solves the pose graph, and gives each node its marginal covariance.

use nalgebra::Matrix3;

use super::solver::{Constraint, Solution, solve};
use super::{Edge, EdgeKind, PoseGraph};
use crate::geometry::{DisjointSets, Pose, PoseEstimate};

/// The solver stops once no node moves by more than this, in metres or radians.
const TOLERANCE: f64 = 1e-3;

impl Edge {
    /// The edge as the solver takes it.
    pub fn constraint(&self) -> Constraint {
        Constraint::new(self.from, self.to, &self.measurement)
    }
}

/// A node's place in the solver, which holds its first pose and so has the origin there.
pub(super) fn swapped(node: usize, origin: usize) -> usize {
    match node {
        _ if node == origin => 0,
        0 => origin,
        _ => node,
    }
}

impl PoseGraph {
    /// The sets of nodes that measured edges tie together.
    fn components(&self) -> DisjointSets {
        let mut sets = DisjointSets::new(self.nodes.len());
        for edge in self.edges().iter().filter(|edge| edge.kind != EdgeKind::Gap) {
            sets.join(edge.from, edge.to);
        }
        sets
    }

    pub(super) fn poses(&self) -> Vec<Pose> {
        self.nodes.iter().map(|node| node.pose).collect()
    }

    /// The node that defines the map's frame.
    pub(super) fn origin(&self) -> usize {
        self.nodes.iter().position(|node| !node.is_lost()).unwrap_or(0)
    }

    /// Makes the newest node's trajectory the map, where it lies, and all before it lost.
    pub(super) fn begin_anew(&mut self, node: usize) {
        let start = self.nodes[self.origin()];
        self.nodes[..node].iter_mut().for_each(|old| *old = PoseEstimate::lost(old.pose));
        self.nodes[node].covariance = start.covariance;
    }

    /// Adds a closure. If it is the first between two trajectories, the lost one is moved to fit it.
    pub(super) fn close_loop(&mut self, edge: Edge) {
        if self.nodes[edge.from].is_lost() || self.nodes[edge.to].is_lost() {
            let mut components = self.components();
            let (from, to) = (components.root(edge.from), components.root(edge.to));
            let correction =
                self.nodes[edge.from].pose * edge.measurement.pose * self.nodes[edge.to].pose.inverse();
            let (moved, correction) =
                if self.nodes[edge.to].is_lost() { (to, correction) } else { (from, correction.inverse()) };
            for node in (0..self.nodes.len()).filter(|&node| from != to && components.root(node) == moved) {
                self.nodes[node].pose = correction * self.nodes[node].pose;
            }
        }
        self.connect(edge);
    }

    /// The best poses by all edges. A gap counts only while nothing else holds its trajectory in place.
    pub(super) fn solve(&self) -> Option<Solution> {
        let mut components = self.components();
        let constraint = |edge: &Edge| match edge.kind {
            EdgeKind::Gap => components
                .join(edge.from, edge.to)
                .then(|| Constraint { information: Matrix3::identity(), ..edge.constraint() }),
            _ => Some(edge.constraint()),
        };
        let (origin, mut poses) = (self.origin(), self.poses());
        let placed = |old: Constraint| Constraint {
            from: swapped(old.from, origin),
            to: swapped(old.to, origin),
            ..old
        };
        poses.swap(0, origin);
        let constraints = Vec::from_iter(self.edges().iter().filter_map(constraint).map(placed));
        solve(poses, &constraints, TOLERANCE)
    }

    /// What a solution gives for each pose, in the order of the nodes.
    pub(super) fn in_order<T>(&self, mut values: Vec<T>) -> Vec<T> {
        values.swap(0, self.origin());
        values
    }

    /// Takes back the closures whose squared error is above a limit, and near the worst: that one bends the others.
    pub(super) fn drop_outliers(&mut self, poses: &[Pose], limit: f64) {
        let error = |edge: &Edge| if edge.is_closure() { edge.constraint().chi_squared(poses) } else { 0.0 };
        let worst = self.edges().iter().map(error).fold(0.0, f64::max);
        if worst > limit {
            self.retain_edges(|edge| error(edge) <= limit.max(worst / 2.0));
        }
    }

    /// The noise of the first scan that the solver has averaged away, although every edge at its node shares it.
    ///
    /// At any other node such noise cancels between the way in and the way out. Here it shifts the whole map.
    fn shared_noise(&self, origin: usize) -> PoseEstimate {
        let measured = self.edges_at(origin).filter(|edge| edge.kind != EdgeKind::Gap).count().max(1);
        let tracked =
            self.edges_at(origin).find(|edge| edge.kind == EdgeKind::Tracked && edge.from == origin);
        // Every scan along that edge was matched against the first, so the edge's noise is mostly that scan's.
        let own = tracked.map_or(Matrix3::zeros(), |edge| edge.scan_covariance);
        PoseEstimate { covariance: own * (1.0 - 1.0 / measured as f64), ..PoseEstimate::default() }
    }

    /// Takes a solution's poses and marginals. A node that no closure ties to the origin is lost.
    pub(super) fn adopt(&mut self, solution: &Solution) {
        let (mut components, first) = (self.components(), self.origin());
        let origin = self.nodes[first];
        let from_origin = PoseEstimate::exact(origin.pose.inverse());
        let first_scan = origin * self.shared_noise(first);
        for (node, marginal) in self.in_order(solution.marginals()).into_iter().enumerate() {
            let is_found = components.root(node) == components.root(first);
            self.nodes[node] = if is_found {
                first_scan * (from_origin * marginal)
            } else {
                PoseEstimate::lost(marginal.pose)
            };
        }
        self.nodes[first] = origin;
        self.revision += 1;
    }
}

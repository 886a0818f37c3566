//! What a route would do to the graph: the drift of driving on from a node, and the effect of closing a loop.
//!
//! A forecast holds for one state of the graph, so it names nodes by their numbers.

use nalgebra::{Matrix3, Vector3};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;

use super::is_alignable;
use super::optimise::GraphSolution;
use super::search::sightings;
use super::solver::Constraint;
use crate::geometry::{Dijkstra, Location, Pose, PoseEstimate};
use crate::map::{EdgeKind, NodeId, PoseGraph};
use crate::slam::matching::SUBMAP_NODES;

/// The drift at a node is the mean over the edges of this many nodes to either side.
const DRIFT_NODES: usize = 4;
/// Before there is any edge, a metre of travel is taken to add this standard deviation to the position.
const FIRST_DRIFT_SIGMA_M: f64 = 0.01;
/// Before there is any edge, a metre of travel is taken to add this standard deviation to the heading.
const FIRST_DRIFT_SIGMA_RAD: f64 = 0.003;
/// They stand in for what the edges lack of this many metres.
const LEAST_DRIFT_M: f64 = 4.0;
/// This many draws of the graph's errors tell the loops that are worth an exact forecast from the others.
const DRAWS: usize = 4;

/// A closure may join nodes that are this much further along the graph than the drive's own ends, in metres.
const SHORTCUT_SLACK_M: f64 = 6.0;

/// A motion whose errors arise all along the way, and so on average at its middle.
fn drifting(motion: Pose, covariance: Matrix3<f64>) -> PoseEstimate {
    let half = Pose { position: motion.position / 2.0, yaw: 0.0 };
    PoseEstimate { pose: half, covariance } * PoseEstimate::exact(Pose { yaw: motion.yaw, ..half })
}

/// The covariance that a metre of travel has added around a node, in the map's axes.
fn drift(graph: &PoseGraph, node: usize) -> Matrix3<f64> {
    let near =
        &graph.nodes()[node.saturating_sub(DRIFT_NODES)..graph.nodes().len().min(node + DRIFT_NODES + 1)];
    let edges = near.iter().flat_map(|node| graph.edges_at(node.id));
    let (mut sum, mut length_m) = (Matrix3::zeros(), 0.0);
    for edge in edges.filter(|edge| edge.kind == EdgeKind::Tracked) {
        sum += (PoseEstimate::exact(graph[edge.from].on_map().pose()) * edge.measurement).covariance;
        length_m += edge.measurement.pose.position.norm();
    }
    // The first edges hold a turn on the spot and uncalibrated wheels, and say little of the metres to come.
    let lacking_m = (LEAST_DRIFT_M - length_m).max(0.0);
    let usual = PoseEstimate::with_sigmas(Pose::default(), (FIRST_DRIFT_SIGMA_M, FIRST_DRIFT_SIGMA_RAD));
    (sum + usual.covariance * lacking_m) / (length_m + lacking_m)
}

/// A motion that takes some length of travel in any direction, with the drift that is usual around a node.
fn travel(graph: &PoseGraph, node: usize, motion: Pose, length_m: f64) -> PoseEstimate {
    let drift = drift(graph, node) * length_m;
    let position = (drift.m11 + drift.m22) / 2.0;
    drifting(motion, Matrix3::from_diagonal(&Vector3::new(position, position, drift.m33)))
}

/// Where some length of travel leads from a start near a node. It drifts as the robot did there, which between
/// parallel walls is only along them.
pub fn drive_on(
    graph: &PoseGraph,
    node: usize,
    start: &PoseEstimate,
    motion: Pose,
    length_m: f64,
) -> PoseEstimate {
    let to_start = start.pose.rotation().transpose();
    *start * drifting(motion, to_start * drift(graph, node) * to_start.transpose() * length_m)
}

/// Whether measured edges lead from one node to another within some length.
fn has_way(graph: &PoseGraph, [from, to]: [NodeId; 2], most_m: f64) -> bool {
    let mut search = Dijkstra::new(graph.nodes().len(), most_m);
    search.relax(graph.number(from), 0.0);
    while let Some((number, length_m)) = search.settle() {
        let node = graph.nodes()[number].id;
        if node == to {
            return true;
        }
        for edge in graph.edges_at(node).filter(|edge| edge.is_measured()) {
            search
                .relax(graph.number(edge.other_end(node)), length_m + edge.measurement.pose.position.norm());
        }
    }
    false
}

/// Forecasts the loops of one graph. Each is a drive of some length from one node to another.
pub struct ClosureForecast<'a> {
    graph: &'a PoseGraph,
    solved: GraphSolution,
    draws: [Vec<Vector3<f64>>; DRAWS],
}

/// What closing a loop would do.
pub struct ClosureEffect {
    /// Every node's location afterwards, by the graph's own edges.
    pub nodes: Vec<Location>,
    /// How many new nodes must recognise the place.
    pub sightings: usize,
}

impl<'a> ClosureForecast<'a> {
    /// It costs about as much as solving. A graph that is too small to hold a loop has none.
    pub fn new(graph: &'a PoseGraph) -> Option<Self> {
        if graph.nodes().len() <= SUBMAP_NODES {
            return None;
        }
        let solved = GraphSolution::new(graph, graph.nodes().iter().map(|node| node.pose()).collect())?;
        let mut random = Pcg64Mcg::seed_from_u64(0);
        let mut normal = || Vector3::from_fn(|_, _| random.sample(StandardNormal));
        let draws = std::array::from_fn(|_| solved.solution.draw(&mut normal));
        Some(Self { graph, solved, draws })
    }

    fn id(&self, node: usize) -> NodeId {
        self.graph.nodes()[node].id
    }

    fn constraint(&self, [from, to]: [usize; 2], length_m: f64) -> Constraint {
        let motion = self.graph.relative(self.id(from), self.id(to));
        // The match at either end is about as good as a metre of tracking.
        let [first, second] = [from, to].map(|node| travel(self.graph, node, motion, length_m + 2.0));
        let measurement =
            PoseEstimate { pose: motion, covariance: (first.covariance + second.covariance) / 2.0 };
        Constraint::new(self.solved.index(from), self.solved.index(to), &measurement)
    }

    /// Roughly how much the drive would teach: the variance between its ends now, over that of the drive itself.
    pub fn novelty(&self, ends: [usize; 2], length_m: f64) -> f64 {
        let constraint = self.constraint(ends, length_m);
        let (_, [by_from, by_to]) = constraint.linearise(&self.solved.solution.poses);
        let errors =
            self.draws.iter().map(|draw| by_from * draw[constraint.from] + by_to * draw[constraint.to]);
        errors.map(|error| error.dot(&(constraint.information * error))).sum::<f64>() / (3 * DRAWS) as f64
    }

    /// The exact effect of a drive.
    pub fn effect(&self, ends: [usize; 2], length_m: f64) -> Option<ClosureEffect> {
        let (reductions, covariance) = self.solved.solution.reductions(&self.constraint(ends, length_m))?;
        let mut nodes = Vec::from_iter(self.graph.nodes().iter().map(|node| node.location));
        for (node, reduction) in nodes.iter_mut().zip(self.solved.in_order(reductions)) {
            if let Location::Known(estimate) = node {
                estimate.covariance -= reduction;
            }
        }
        let between = PoseEstimate { covariance, ..PoseEstimate::default() };
        Some(ClosureEffect { nodes, sightings: if is_alignable(&between) { 1 } else { sightings(&between) } })
    }

    /// The nodes that the robot tracked its way along from one, nearest first.
    pub fn trail_from(&self, node: usize, count: usize) -> Vec<usize> {
        let near = self.graph.neighbours(self.id(node), count, |edge| edge.kind == EdgeKind::Tracked);
        near.into_iter().map(|(node, _)| self.graph.number(node)).collect()
    }

    /// What will show that a drive has closed its loop. There is none if the graph has a way that is about as short.
    pub fn expectation(&self, ends: [usize; 2], length_m: f64) -> Option<ExpectedClosure> {
        let (ends, most_m) = (ends.map(|node| self.id(node)), 2.0 * length_m + SHORTCUT_SLACK_M);
        let edges = self.graph.edges().len();
        (!has_way(self.graph, ends, most_m)).then_some(ExpectedClosure { ends, most_m, edges })
    }
}

/// A way between two nodes that is not yet in the graph.
#[derive(Clone, Debug)]
pub struct ExpectedClosure {
    ends: [NodeId; 2],
    most_m: f64,
    /// How many edges the graph had when it was last looked at.
    edges: usize,
}

impl ExpectedClosure {
    /// Whether the graph has it now.
    pub fn has_happened(&mut self, graph: &PoseGraph) -> bool {
        let has_changed = self.edges != graph.edges().len();
        self.edges = graph.edges().len();
        has_changed
            && self.ends.iter().all(|&node| graph.contains(node))
            && has_way(graph, self.ends, self.most_m)
    }
}

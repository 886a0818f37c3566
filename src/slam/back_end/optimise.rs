//! Solves the pose graph, and gives each node its marginal covariance.

use nalgebra::Matrix3;

use super::calibration::variance_factor;
use super::solver::{Constraint, Solution, solve};
use crate::geometry::{DisjointSets, Location, Pose, PoseEstimate};
use crate::map::{Edge, EdgeId, EdgeKind, Edit, Editor, MapError, NodeId, PoseGraph};
use crate::slam::GATE_SIGMAS;

/// The solver stops once no node moves by more than this, in metres or radians.
const TOLERANCE: f64 = 1e-3;
/// The graph is solved up to this many times while its weights keep changing.
const MOST_REWEIGHING_ROUNDS: usize = 4;
/// The graph's weights are steady once a round changes them by less than this ratio.
const STEADY_WEIGHT_RATIO: f64 = 1.15;

/// An edge as the solver takes it, between the numbers of its nodes.
pub fn constraint(graph: &PoseGraph, edge: &Edge) -> Constraint {
    Constraint::new(graph.number(edge.from), graph.number(edge.to), &edge.measurement)
}

/// The sets of nodes that measured edges tie together, by their numbers.
fn components(graph: &PoseGraph) -> DisjointSets {
    let mut sets = DisjointSets::new(graph.nodes().len());
    for edge in graph.edges().iter().filter(|edge| edge.is_measured()) {
        sets.join(graph.number(edge.from), graph.number(edge.to));
    }
    sets
}

/// The best poses by all edges.
pub struct GraphSolution {
    /// The number of the node that defines the map's frame. The solver holds its first pose, so the two swap places.
    origin: usize,
    /// In the solver's order.
    pub solution: Solution,
}

impl GraphSolution {
    /// Iterates from a pose for each node. A gap counts only while nothing else holds its trajectory in place.
    pub fn new(graph: &PoseGraph, mut poses: Vec<Pose>) -> Option<Self> {
        let origin = graph.nodes().iter().position(|node| !node.location.is_lost())?;
        let (mut components, mut constraints) = (components(graph), vec![]);
        for edge in graph.edges() {
            let mut constraint = constraint(graph, edge);
            if edge.kind == EdgeKind::Gap {
                if !components.join(constraint.from, constraint.to) {
                    continue;
                }
                constraint.information = Matrix3::identity();
            }
            (constraint.from, constraint.to) =
                (swapped(constraint.from, origin), swapped(constraint.to, origin));
            constraints.push(constraint);
        }
        poses.swap(0, origin);
        Some(Self { origin, solution: solve(poses, &constraints, TOLERANCE)? })
    }

    /// The solver's index of the node with some number.
    pub fn index(&self, number: usize) -> usize {
        swapped(number, self.origin)
    }

    /// What the solver gives for each pose, in the order of the nodes.
    pub fn in_order<T>(&self, mut values: Vec<T>) -> Vec<T> {
        values.swap(0, self.origin);
        values
    }

    /// Each node's pose and marginal. A node that no measured edges tie to the origin is lost.
    fn locations(&self, graph: &PoseGraph) -> Vec<(NodeId, Location)> {
        let (mut components, origin) = (components(graph), &graph.nodes()[self.origin]);
        let from_origin = PoseEstimate::exact(origin.pose().inverse());
        let first_scan = origin.location * shared_noise(graph, origin.id);
        let mut locations = vec![];
        for (number, marginal) in self.in_order(self.solution.marginals()).into_iter().enumerate() {
            let location = if number == self.origin {
                origin.location
            } else if components.root(number) == components.root(self.origin) {
                first_scan * (from_origin * marginal)
            } else {
                Location::Lost(marginal.pose)
            };
            locations.push((graph.nodes()[number].id, location));
        }
        locations
    }
}

fn swapped(number: usize, origin: usize) -> usize {
    match number {
        _ if number == origin => 0,
        0 => origin,
        _ => number,
    }
}

/// The noise of the first scan that the solver has averaged away, although every edge at its node shares it.
///
/// At any other node such noise cancels between the way in and the way out. Here it shifts the whole map.
fn shared_noise(graph: &PoseGraph, origin: NodeId) -> PoseEstimate {
    let measured = graph.edges_at(origin).filter(|edge| edge.is_measured()).count().max(1);
    let tracked = graph.edges_at(origin).find(|edge| edge.kind == EdgeKind::Tracked && edge.from == origin);
    // Every scan along that edge was matched against the first, so the edge's noise is mostly that scan's.
    let own = tracked.map_or(Matrix3::zeros(), |edge| edge.scan_covariance);
    PoseEstimate { covariance: own * (1.0 - 1.0 / measured as f64), ..PoseEstimate::default() }
}

/// The closures whose squared error is too large, and near the worst: that one bends the others.
fn outliers(graph: &PoseGraph, poses: &[Pose]) -> Vec<EdgeId> {
    let closures = graph.edges().iter().filter(|edge| edge.is_closure());
    let errors = Vec::from_iter(closures.map(|edge| (edge.id(), constraint(graph, edge).chi_squared(poses))));
    let worst = errors.iter().map(|(_, error)| *error).fold(0.0, f64::max);
    let limit = GATE_SIGMAS.powi(2).max(worst / 2.0);
    errors.into_iter().filter(|(_, error)| *error > limit).map(|(id, _)| id).collect()
}

/// Solves the graph, fits the variance factor and takes back outliers, in turn until nothing changes.
pub fn optimise(map: &mut Editor) -> Result<(), MapError> {
    let mut poses = Vec::from_iter(map.graph().nodes().iter().map(|node| node.pose()));
    for round in 1..=MOST_REWEIGHING_ROUNDS {
        let Some(solved) = GraphSolution::new(map.graph(), poses) else { break };
        poses = solved.in_order(solved.solution.poses.clone());
        let factor = variance_factor(map.graph(), &poses);
        let ratio = factor / map.graph().variance_factor();
        map.apply(Edit::VarianceFactor(factor))?;
        if round < MOST_REWEIGHING_ROUNDS {
            if ratio.max(ratio.recip()) >= STEADY_WEIGHT_RATIO {
                continue;
            }
            let outliers = outliers(map.graph(), &poses);
            if !outliers.is_empty() {
                outliers.into_iter().try_for_each(|id| map.apply(Edit::RemoveEdge(id)))?;
                continue;
            }
        }
        return map.apply(Edit::Solved(solved.locations(map.graph())));
    }
    Ok(())
}

/// Adds a closure. If it is the first between two trajectories, the lost one is moved to fit it.
pub fn add_closure(map: &mut Editor, edge: Edge) -> Result<(), MapError> {
    let graph = map.graph();
    let (from, to) = (&graph[edge.from], &graph[edge.to]);
    if from.location.is_lost() || to.location.is_lost() {
        let mut components = components(graph);
        let [from_set, to_set] = [from, to].map(|node| components.root(graph.number(node.id)));
        let correction = from.pose() * edge.measurement.pose * to.pose().inverse();
        let (moved, correction) =
            if to.location.is_lost() { (to_set, correction) } else { (from_set, correction.inverse()) };
        if from_set != to_set {
            let mut locations = Vec::from_iter(graph.nodes().iter().map(|node| (node.id, node.location)));
            for (number, (_, location)) in locations.iter_mut().enumerate() {
                if components.root(number) == moved {
                    *location = location.moved_to(correction * location.pose());
                }
            }
            map.apply(Edit::Solved(locations))?;
        }
    }
    map.apply(Edit::Edge(edge))
}

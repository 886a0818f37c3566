//! What a route would do to the graph: the drift of driving on from a node, and the effect of closing a loop.

use nalgebra::{Matrix3, Vector3};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;

use super::atlas::LOCAL_NODES;
use super::closer::is_alignable;
use super::optimise::swapped;
use super::search::sightings;
use super::solver::{Constraint, Solution};
use super::{EdgeKind, PoseGraph};
use crate::geometry::{Dijkstra, Pose, PoseEstimate};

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

impl PoseGraph {
    /// The covariance that a metre of travel has added around a node, in the map's axes.
    fn drift(&self, node: usize) -> Matrix3<f64> {
        let near = node.saturating_sub(DRIFT_NODES)..self.nodes.len().min(node + DRIFT_NODES + 1);
        let edges = near.flat_map(|node| self.edges_at(node)).filter(|edge| edge.kind == EdgeKind::Tracked);
        let (mut sum, mut length_m) = (Matrix3::zeros(), 0.0);
        for edge in edges {
            sum += (PoseEstimate::exact(self.nodes[edge.from].pose) * edge.measurement).covariance;
            length_m += edge.measurement.pose.position.norm();
        }
        // The first edges hold a turn on the spot and uncalibrated wheels, and say little of the metres to come.
        let lacking_m = (LEAST_DRIFT_M - length_m).max(0.0);
        let usual = PoseEstimate::with_sigmas(Pose::default(), (FIRST_DRIFT_SIGMA_M, FIRST_DRIFT_SIGMA_RAD));
        (sum + usual.covariance * lacking_m) / (length_m + lacking_m)
    }

    /// A motion that takes some length of travel in any direction, with the drift that is usual around a node.
    fn travel(&self, node: usize, motion: Pose, length_m: f64) -> PoseEstimate {
        let drift = self.drift(node) * length_m;
        let position = (drift.m11 + drift.m22) / 2.0;
        drifting(motion, Matrix3::from_diagonal(&Vector3::new(position, position, drift.m33)))
    }

    /// Where some length of travel leads from a start near a node. It drifts as the robot did there, which between
    /// parallel walls is only along them.
    pub fn drive_on(&self, node: usize, start: &PoseEstimate, motion: Pose, length_m: f64) -> PoseEstimate {
        let to_start = start.pose.rotation().transpose();
        *start * drifting(motion, to_start * self.drift(node) * to_start.transpose() * length_m)
    }

    /// Whether measured edges lead from one node to another within some length.
    fn has_way(&self, [from, to]: [usize; 2], most_m: f64) -> bool {
        let mut search = Dijkstra::new(self.nodes.len(), most_m);
        search.relax(from, 0.0);
        while let Some((node, length_m)) = search.settle() {
            if node == to {
                return true;
            }
            for edge in self.edges_at(node).filter(|edge| edge.kind != EdgeKind::Gap) {
                search.relax(edge.from + edge.to - node, length_m + edge.measurement.pose.position.norm());
            }
        }
        false
    }

    /// Prepares to forecast closures, which costs about as much as solving.
    pub fn closure_forecast(&self) -> Option<ClosureForecast<'_>> {
        let (solution, mut random) =
            ((self.nodes.len() > LOCAL_NODES).then(|| self.solve())??, Pcg64Mcg::seed_from_u64(0));
        let draws =
            std::array::from_fn(|_| solution.draw(|| Vector3::from_fn(|_, _| random.sample(StandardNormal))));
        Some(ClosureForecast { graph: self, origin: self.origin(), solution, draws })
    }
}

/// Forecasts the loops of one graph. Each is a drive of some length from one node to another.
pub struct ClosureForecast<'a> {
    graph: &'a PoseGraph,
    origin: usize,
    solution: Solution,
    draws: [Vec<Vector3<f64>>; DRAWS],
}

/// What closing a loop would do.
pub struct ClosureEffect {
    /// Every node's marginal afterwards.
    pub nodes: Vec<PoseEstimate>,
    /// How many new nodes must recognise the place.
    pub sightings: usize,
}

impl ClosureForecast<'_> {
    fn constraint(&self, [from, to]: [usize; 2], length_m: f64) -> Constraint {
        let motion = self.graph.relative(from, to);
        // The match at either end is about as good as a metre of tracking.
        let [first, second] = [from, to].map(|node| self.graph.travel(node, motion, length_m + 2.0));
        let measurement =
            PoseEstimate { pose: motion, covariance: (first.covariance + second.covariance) / 2.0 };
        Constraint::new(swapped(from, self.origin), swapped(to, self.origin), &measurement)
    }

    /// Roughly how much the drive would teach: the variance between its ends now, over that of the drive itself.
    pub fn novelty(&self, ends: [usize; 2], length_m: f64) -> f64 {
        let constraint = self.constraint(ends, length_m);
        let (_, [by_from, by_to]) = constraint.linearise(&self.solution.poses);
        let errors =
            self.draws.iter().map(|draw| by_from * draw[constraint.from] + by_to * draw[constraint.to]);
        errors.map(|error| error.dot(&(constraint.information * error))).sum::<f64>() / (3 * DRAWS) as f64
    }

    /// The exact effect of a drive.
    pub fn effect(&self, ends: [usize; 2], length_m: f64) -> Option<ClosureEffect> {
        let (reductions, covariance) = self.solution.reductions(&self.constraint(ends, length_m))?;
        let reduced = |(node, reduction): (&PoseEstimate, Matrix3<f64>)| PoseEstimate {
            covariance: node.covariance - reduction,
            ..*node
        };
        let nodes = self.graph.nodes.iter().zip(self.graph.in_order(reductions)).map(reduced).collect();
        let between = PoseEstimate { covariance, ..PoseEstimate::default() };
        Some(ClosureEffect { nodes, sightings: if is_alignable(&between) { 1 } else { sightings(&between) } })
    }

    /// The nodes that the robot tracked its way along from one, nearest first.
    pub fn trail_from(&self, node: usize, count: usize) -> Vec<usize> {
        let near = self.graph.neighbours(node, count, |edge| edge.kind == EdgeKind::Tracked);
        near.into_iter().map(|(node, _)| node).collect()
    }

    /// What will show that a drive has closed its loop. There is none if the graph has a way that is about as short.
    pub fn expectation(&self, ends: [usize; 2], length_m: f64) -> Option<ExpectedClosure> {
        let most_m = 2.0 * length_m + SHORTCUT_SLACK_M;
        let edges = self.graph.edges().len();
        (!self.graph.has_way(ends, most_m)).then_some(ExpectedClosure { ends, most_m, edges })
    }
}

/// A way between two nodes that is not yet in the graph.
#[derive(Clone, Debug)]
pub struct ExpectedClosure {
    ends: [usize; 2],
    most_m: f64,
    /// How many edges the graph had when it was last looked at.
    edges: usize,
}

impl ExpectedClosure {
    /// Whether the graph has it now.
    pub fn has_happened(&mut self, graph: &PoseGraph) -> bool {
        std::mem::replace(&mut self.edges, graph.edges().len()) != graph.edges().len()
            && self.ends.iter().all(|&node| node < graph.nodes.len())
            && graph.has_way(self.ends, self.most_m)
    }
}

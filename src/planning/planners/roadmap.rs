//! A sparse graph over the space within reach. Routes are walks on it.

use std::cell::OnceCell;

use super::lattice::Lattice;
use super::regions::{Crossing, Regions};
use crate::geometry::{Cell, Dijkstra, Point};
use crate::planning::costmap::{Flood, straighten};
use crate::planning::{Context, Costmap};

/// The robot's own node.
pub(super) const ROBOT: usize = 0;
/// In units of the spacing. It takes in a knight's move, so that routes have sixteen directions.
const LONGEST_EDGE: f64 = 2.3;
/// A node within this distance of the robot's trail has been visited.
const VISITED_M: f64 = 0.3;

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub to: usize,
    /// In metres; a tight place counts for more.
    pub length: f32,
    /// Whether the straight line has room. If not, the length is that by way of the place where the regions touch.
    is_straight: bool,
}

/// For each node, its cost from the nearest source and the next node on the way there.
pub(super) type Descent = Vec<(f32, u32)>;

/// One node for each region of a lattice, joined to those of the regions that touch it.
pub(super) struct Roadmap<'a> {
    costmap: &'a Costmap,
    pub points: Vec<Point>,
    pub edges: Vec<Vec<Edge>>,
    /// The side of the lattice's smallest squares, in metres.
    pub spacing: f64,
    regions: Regions,
    descents: Vec<OnceCell<Descent>>,
}

impl<'a> Roadmap<'a> {
    /// It has further nodes on the cells `wanted`. They are its last, and have no regions of their own.
    pub fn new(context: &'a Context, lattice: &Lattice, wanted: &[Cell]) -> Self {
        let (costmap, regions) = (&context.costmap, Regions::new(context, lattice));
        let points =
            Vec::from_iter(regions.centres.iter().chain(wanted).map(|cell| cell.centre(costmap.cell_size)));
        let (edges, descents) = (vec![vec![]; points.len()], vec![OnceCell::new(); points.len()]);
        let exits = context.costmap.exits().iter().map(|&cell| (ROBOT, cell));
        let others = exits.chain((regions.centres.len()..).zip(wanted.iter().copied()));
        let others =
            others.filter_map(|(node, cell)| Some(Crossing { regions: [node, regions.at(cell)?], cell }));
        let crossings = Vec::from_iter(regions.crossings().chain(others));
        let mut roadmap = Self { costmap, points, edges, spacing: lattice.spacing_m(), regions, descents };
        crossings.iter().for_each(|crossing| roadmap.join(crossing));
        roadmap.straighten_edges(lattice);
        roadmap
    }

    /// Joins two nodes by way of a crossing, unless they have a cheaper one.
    fn join(&mut self, &Crossing { regions: [one, other], cell }: &Crossing) {
        let point = cell.centre(self.costmap.cell_size);
        let length = (self.points[one] - point).norm() + (self.points[other] - point).norm();
        let length =
            (length + f64::from(self.costmap.step_costs[cell] - 1) * length.min(self.spacing)) as f32;
        for (from, to) in [(one, other), (other, one)].into_iter().filter(|(from, to)| from != to) {
            match self.edges[from].iter_mut().find(|edge| edge.to == to) {
                Some(edge) => edge.length = edge.length.min(length),
                None => self.edges[from].push(Edge { to, length, is_straight: false }),
            }
        }
    }

    /// Makes edges straight where there is room, and adds the diagonals that the regions lack.
    fn straighten_edges(&mut self, lattice: &Lattice) {
        for from in 0..self.points.len() {
            let near = self.edges[from].iter().flat_map(|edge| self.edges[edge.to].iter().chain([edge]));
            let mut near: Vec<usize> = near.map(|edge| edge.to).filter(|&to| to > from).collect();
            near.sort_unstable();
            near.dedup();
            for to in near {
                let (a, b) = (self.points[from], self.points[to]);
                if (a - b).norm() < LONGEST_EDGE * lattice.spacing_at(a)
                    && self.costmap.is_roomy(a, b, self.costmap.comfort)
                {
                    for (from, to) in [(from, to), (to, from)] {
                        self.edges[from].retain(|edge| edge.to != to);
                        self.edges[from].push(Edge { to, length: (a - b).norm() as f32, is_straight: true });
                    }
                }
            }
        }
    }

    /// The node whose region holds a point.
    pub fn node_at(&self, point: Point) -> Option<usize> {
        self.regions.at(self.costmap.cell_of(point))
    }

    /// The node that a robot at a point of its trail has visited, if any.
    pub fn node_visited_from(&self, point: Point) -> Option<usize> {
        self.node_at(point).filter(|&node| (self.points[node] - point).norm() < VISITED_M)
    }

    /// The area of each node's region, in square metres.
    pub fn areas(&self) -> Vec<f64> {
        let mut areas = vec![0.0; self.points.len()];
        let cell_m2 = self.costmap.cell_size.powi(2);
        self.regions.lengths().for_each(|(node, cells)| areas[node] += cells as f64 * cell_m2);
        areas
    }

    /// The edge between two nodes.
    pub fn edge(&self, from: usize, to: usize) -> Option<&Edge> {
        self.edges[from].iter().find(|edge| edge.to == to)
    }

    /// Dijkstra from sources that each start at their own cost, with edges at `per_metre`.
    pub fn descend(&self, sources: impl IntoIterator<Item = (usize, f32)>, per_metre: f32) -> Descent {
        let mut descent: Descent = (0..self.points.len() as u32).map(|node| (f32::INFINITY, node)).collect();
        let mut search = Dijkstra::new(self.points.len(), f64::INFINITY);
        for (node, cost) in sources {
            search.relax(node, if cost > 0.0 { cost.into() } else { 0.0 });
        }
        while let Some((node, cost)) = search.settle() {
            descent[node].0 = cost as f32;
            for edge in &self.edges[node] {
                if search.relax(edge.to, (cost as f32 + edge.length * per_metre).into()) {
                    descent[edge.to].1 = node as u32;
                }
            }
        }
        descent
    }

    /// The nodes after `from` on the way to `to`, if heading for it works without a search.
    pub fn direct_way(&self, mut from: usize, to: usize) -> Option<Vec<usize>> {
        let distance = |node: usize| (self.points[node] - self.points[to]).norm() as f32;
        let mut way = vec![];
        while from != to {
            let left = distance(from);
            // The slight bias takes the longer of two edges that point the same way.
            let edges = self.edges[from].iter().map(|edge| (edge, distance(edge.to)));
            let nearer = edges
                .filter(|(_, rest)| *rest < left)
                .map(|(edge, rest)| (0.99 * edge.length + rest, edge.to));
            from = nearer.min_by(|a, b| a.0.total_cmp(&b.0))?.1;
            way.push(from);
        }
        Some(way)
    }

    /// Whether the ways to a node have been worked out already.
    pub fn knows_way_to(&self, node: usize) -> bool {
        self.descents[node].get().is_some()
    }

    /// The shortest ways to a node.
    pub fn towards(&self, node: usize) -> &Descent {
        self.descents[node].get_or_init(|| self.descend([(node, 0.0)], 1.0))
    }

    /// The centres of the cells on the way from one node to another.
    fn steps(&self, from: usize, to: usize) -> Vec<Point> {
        // The robot may stand where a way leads out, but none leads in.
        if to == ROBOT && from != ROBOT {
            return self.steps(to, from).into_iter().rev().collect();
        }
        let [from, to] = [from, to].map(|node| self.costmap.cell_of(self.points[node]));
        Flood::new(self.costmap, from).path_to(self.costmap, to)
    }

    /// The points to drive through for a walk, straying from its nodes by no more than a third of the spacing.
    pub fn path(&self, walk: &[usize]) -> Vec<Point> {
        let mut path = vec![self.points[ROBOT]];
        for step in walk.windows(2) {
            let is_straight = self.edge(step[0], step[1]).is_none_or(|edge| edge.is_straight);
            path.extend(if is_straight {
                vec![self.points[step[1]]]
            } else {
                self.steps(step[0], step[1]).split_off(1)
            });
        }
        straighten(self.costmap, &path, self.spacing / 3.0)
    }
}

/// The nodes from `node` down a descent to its source, both included.
pub(super) fn walk_down(descent: &Descent, node: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(node), |&node| Some(descent[node].1 as usize).filter(|&next| next != node))
}

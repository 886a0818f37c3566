//! A sparse graph over the space within reach. Routes are walks on it.

use std::cell::OnceCell;

use super::lattice::Lattice;
use crate::geometry::{Cell, Dijkstra, Point, Raster};
use crate::planning::flood::{Flood, straighten};
use crate::planning::goal::Reachability;
use crate::planning::terrain::Terrain;

/// The robot's own node.
pub(super) const ROBOT: usize = 0;
/// In units of the spacing. It takes in a knight's move, so that routes have sixteen directions.
const LONGEST_EDGE: f64 = 2.3;
/// A node within this distance of the robot's trail has been visited.
const VISITED_M: f64 = 0.3;
const NOBODY: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub to: usize,
    /// In metres; a tight place counts for more.
    pub length: f32,
    /// The two cells where the nodes' regions meet, if the way is not straight.
    crossing: Option<(Cell, Cell)>,
}

/// For each node, its cost from the nearest source and the next node on the way there.
pub(super) type Descent = Vec<(f32, u32)>;

/// One node in each square of a lattice, each owning the cells nearest to it. Neighbouring regions are joined.
pub(super) struct Roadmap<'a> {
    terrain: &'a Terrain,
    pub points: Vec<Point>,
    pub edges: Vec<Vec<Edge>>,
    /// The side of the lattice's smallest squares, in metres.
    pub spacing: f64,
    regions: Flood,
    owners: Raster<u32>,
    descents: Vec<OnceCell<Descent>>,
}

impl<'a> Roadmap<'a> {
    pub fn new(reachability: &'a Reachability, lattice: &Lattice) -> Self {
        let (terrain, seeds) = (&reachability.terrain, &lattice.cells);
        let regions = Flood::new(terrain, seeds);
        let mut owners = terrain.room.map(|_| NOBODY);
        seeds.iter().zip(0..).for_each(|(&seed, node)| owners[seed] = node);
        for &index in &regions.order {
            owners.values_mut()[index as usize] = owners.values()[regions.parent(index) as usize];
        }
        let mut roadmap = Self {
            terrain,
            points: seeds.iter().map(|seed| seed.centre(terrain.cell_size)).collect(),
            edges: vec![vec![]; seeds.len()],
            spacing: lattice.spacing_m,
            regions,
            owners,
            descents: vec![OnceCell::new(); seeds.len()],
        };
        roadmap.join_regions();
        roadmap.straighten_edges(lattice);
        roadmap
    }

    /// Joins each pair of regions that touch, where that is cheapest.
    fn join_regions(&mut self) {
        let (owners, width) = (self.owners.values(), self.owners.bounds().width());
        for (index, &from) in owners.iter().enumerate().filter(|(_, owner)| **owner != NOBODY) {
            for other in [index + 1, index + width - 1, index + width, index + width + 1] {
                let to = owners[other];
                if to == NOBODY || to == from {
                    continue;
                }
                let (near, far) = (self.owners.cell_at(index), self.owners.cell_at(other));
                let cost = |cell: Cell| self.regions.cost(cell).unwrap_or(0.0);
                let length = (cost(near)
                    + cost(far)
                    + (near.centre(1.0) - far.centre(1.0)).norm() * self.terrain.cell_size)
                    as f32;
                for (from, to, crossing) in [(from, to, (near, far)), (to, from, (far, near))] {
                    let (edges, new) = (
                        &mut self.edges[from as usize],
                        Edge { to: to as usize, length, crossing: Some(crossing) },
                    );
                    match edges.iter_mut().find(|edge| edge.to == new.to) {
                        Some(edge) if length < edge.length => *edge = new,
                        Some(_) => {}
                        None => edges.push(new),
                    }
                }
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
                    && self.terrain.is_roomy(a, b, self.terrain.comfort)
                {
                    for (from, to) in [(from, to), (to, from)] {
                        self.edges[from].retain(|edge| edge.to != to);
                        self.edges[from].push(Edge { to, length: (a - b).norm() as f32, crossing: None });
                    }
                }
            }
        }
    }

    /// The node whose region holds a point.
    pub fn node_at(&self, point: Point) -> Option<usize> {
        self.owners
            .get(self.terrain.cell_of(point))
            .filter(|&owner| owner != NOBODY)
            .map(|owner| owner as usize)
    }

    /// The node that a robot at a point of its trail has visited, if any.
    pub fn node_visited_from(&self, point: Point) -> Option<usize> {
        self.node_at(point).filter(|&node| (self.points[node] - point).norm() < VISITED_M)
    }

    /// The area of each node's region, in square metres.
    pub fn areas(&self) -> Vec<f64> {
        let mut areas = vec![0.0; self.points.len()];
        let owners = self.regions.order.iter().map(|&index| self.owners.values()[index as usize]);
        owners.for_each(|owner| areas[owner as usize] += self.terrain.cell_size.powi(2));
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

    /// The points to drive through for a walk, straying from its nodes by no more than a third of the spacing.
    pub fn path(&self, walk: &[usize]) -> Vec<Point> {
        let mut path = vec![self.points[ROBOT]];
        for step in walk.windows(2) {
            match self.edge(step[0], step[1]).and_then(|edge| edge.crossing) {
                Some((near, far)) => {
                    path.extend(self.regions.path_to(near).into_iter().skip(1));
                    path.extend(self.regions.path_to(far).into_iter().rev());
                }
                None => path.push(self.points[step[1]]),
            }
        }
        straighten(self.terrain, &path, self.spacing / 3.0)
    }
}

/// The nodes from `node` down a descent to its source, both included.
pub(super) fn walk_down(descent: &Descent, node: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(node), |&node| Some(descent[node].1 as usize).filter(|&next| next != node))
}

//! RRT and RRT* (Karaman and Frazzoli, 2011), for costs that need not be additive.

use std::f64::consts::PI;

use super::Cost;
use super::point_index::PointIndex;
use crate::geometry::Point;
use crate::planning::{Costmap, RrtParams};

struct Node<C: Cost> {
    point: Point,
    place: C::Place,
    parent: Option<usize>,
    children: Vec<usize>,
    /// The length of the edge from the parent, and of the whole path.
    edge: f32,
    length: f32,
    carry: C::Carry,
}

/// A tree of collision-free paths from one root.
pub struct Tree<'a, C: Cost> {
    costmap: &'a Costmap,
    params: &'a RrtParams,
    cost: C,
    /// RRT*'s gamma, or `None` for a plain RRT.
    gamma: Option<f64>,
    nodes: Vec<Node<C>>,
    index: PointIndex,
    neighbours: Vec<(usize, f32)>,
}

impl<'a, C: Cost> Tree<'a, C> {
    /// A root in `area` square metres of free space. With `rewires` it is an RRT*.
    pub fn new(
        costmap: &'a Costmap,
        params: &'a RrtParams,
        cost: C,
        root: Point,
        area: f64,
        rewires: bool,
    ) -> Self {
        let (bounds, cell_size) = (costmap.room.bounds(), costmap.cell_size);
        let side = 2.5 * (area / params.samples as f64).sqrt();
        let mut index = PointIndex::new(bounds.min.centre(cell_size), bounds.max.centre(cell_size), side);
        index.insert(root, 0);
        let (place, carry) = (cost.place(root), cost.start());
        let nodes =
            vec![Node { point: root, place, parent: None, children: vec![], edge: 0.0, length: 0.0, carry }];
        let gamma = rewires.then(|| 2.0 * (1.5 * area / PI).sqrt());
        Self { costmap, params, cost, gamma, nodes, index, neighbours: vec![] }
    }

    /// Takes one step towards a sample. Returns the new node.
    pub fn grow(&mut self, sample: Point) -> Option<usize> {
        let nearest = self.index.nearest(sample)?;
        let from = self.nodes[nearest].point;
        let point = from + (sample - from).cap_magnitude(self.params.step_m);
        self.costmap.is_clear(from, point).then(|| self.insert(point, nearest))
    }

    /// Adds a node at a goal, if one within the radius has a clear way to it.
    pub fn connect(&mut self, goal: Point) -> Option<usize> {
        self.index.within(goal, self.params.radius_m, &mut self.neighbours);
        self.neighbours.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut nearest_first = self.neighbours.iter().map(|&(node, _)| node);
        let parent = nearest_first.find(|&node| self.costmap.is_clear(self.nodes[node].point, goal))?;
        Some(self.insert(goal, parent))
    }

    /// The cost of a node, in metres.
    pub fn cost(&self, node: usize) -> f32 {
        self.nodes[node].length + self.cost.surcharge(self.nodes[node].carry)
    }

    /// The points from the root to a node.
    pub fn path_to(&self, node: usize) -> Vec<Point> {
        let mut path: Vec<_> = self.lineage(node).map(|node| self.nodes[node].point).collect();
        path.reverse();
        path
    }

    /// A node and its ancestors.
    fn lineage(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |&node| self.nodes[node].parent)
    }

    /// The cost of a place when it is reached from `parent` over an edge.
    fn cost_via(&self, parent: usize, edge: f32, place: C::Place) -> f32 {
        let parent = &self.nodes[parent];
        parent.length + edge + self.cost.surcharge(self.cost.extend(parent.carry, edge, place))
    }

    /// Adds a point that `fallback` has a clear way to.
    fn insert(&mut self, point: Point, fallback: usize) -> usize {
        let (node, place) = (self.nodes.len(), self.cost.place(point));
        let mut neighbours = std::mem::take(&mut self.neighbours);
        neighbours.clear();
        if let Some(gamma) = self.gamma {
            let count = node as f64 + 1.0;
            self.index.within(
                point,
                (gamma * (count.ln() / count).sqrt()).min(self.params.radius_m),
                &mut neighbours,
            );
        }
        let (parent, edge) = self.best_parent(point, place, fallback, &mut neighbours);
        let carry = self.cost.start();
        self.nodes.push(Node { point, place, parent: None, children: vec![], edge, length: 0.0, carry });
        self.index.insert(point, node);
        self.attach(node, parent, edge);

        for &(other, edge) in &neighbours {
            // A landmark resets the cost, so an ancestor can look cheaper from below: that would close a cycle.
            if self.cost_via(node, edge, self.nodes[other].place) < self.cost(other) - 1e-4
                && self.costmap.is_clear(point, self.nodes[other].point)
                && self.lineage(node).all(|ancestor| ancestor != other)
            {
                self.attach(other, node, edge);
            }
        }
        self.neighbours = neighbours;
        node
    }

    /// The cheapest neighbour with a clear way, and its distance. Those found blocked are dropped.
    fn best_parent(
        &self,
        point: Point,
        place: C::Place,
        fallback: usize,
        neighbours: &mut Vec<(usize, f32)>,
    ) -> (usize, f32) {
        let fallback = (fallback, (self.nodes[fallback].point - point).norm() as f32);
        loop {
            let mut best = (self.cost_via(fallback.0, fallback.1, place), None);
            for (at, &(other, edge)) in neighbours.iter().enumerate() {
                let cost = self.cost_via(other, edge, place);
                best = if cost < best.0 { (cost, Some(at)) } else { best };
            }
            match best.1 {
                None => return fallback,
                Some(at) if self.costmap.is_clear(self.nodes[neighbours[at].0].point, point) => {
                    return neighbours[at];
                }
                Some(at) => neighbours.swap_remove(at),
            };
        }
    }

    /// Gives a node a new parent, and works out the cost of everything below it again.
    fn attach(&mut self, node: usize, parent: usize, edge: f32) {
        if let Some(old) = self.nodes[node].parent.replace(parent) {
            self.nodes[old].children.retain(|&child| child != node);
        }
        self.nodes[parent].children.push(node);
        self.nodes[node].edge = edge;
        let (mut next, mut stale) = (Some((node, parent)), vec![]);
        while let Some((node, parent)) = next {
            let (length, carry) = (self.nodes[parent].length, self.nodes[parent].carry);
            let below = &mut self.nodes[node];
            (below.length, below.carry) =
                (length + below.edge, self.cost.extend(carry, below.edge, below.place));
            stale.extend(below.children.iter().map(|&child| (child, node)));
            next = stale.pop();
        }
    }
}

//! The cheapest way over the costmap's cells from a seed: Dijkstra with a bucket queue.

use super::Costmap;
use crate::geometry::{Cell, Point, Raster};

/// Steps to the eight neighbours, with their cost in fifths of a cell.
const STEPS: [(i32, i32, u32); 8] =
    [(1, 0, 5), (-1, 0, 5), (0, 1, 5), (0, -1, 5), (1, 1, 7), (-1, 1, 7), (1, -1, 7), (-1, -1, 7)];
/// A step between two cells that are shut costs this many times its length.
const ESCAPE: u32 = 8;
const BUCKETS: usize = 64;
const UNREACHED: u32 = u32::MAX;

/// The ways from one cell. They are found only as far as they are asked for, always on the same costmap.
#[derive(Clone, Debug)]
pub(in crate::planning) struct Flood {
    cost: Raster<u32>,
    /// For each cell, the index of the one before it. The seed is its own.
    parent: Vec<u32>,
    /// The index of every cell whose cost is final, cheapest first.
    order: Vec<u32>,
    /// The cells that wait, by their cost, and their number.
    buckets: Vec<Vec<u32>>,
    waiting: usize,
    /// No cost up to this one can fall any more.
    level: u32,
}

impl Flood {
    /// Starts at a cell inside the costmap's rim. That may be too near a wall, and finds its way out.
    pub fn new(costmap: &Costmap, seed: Cell) -> Self {
        let mut cost = Raster::filled(costmap.room.bounds(), UNREACHED);
        let (mut parent, mut buckets) = (vec![0; cost.values().len()], vec![vec![]; BUCKETS]);
        let index = cost.index_of(seed);
        (cost[seed], parent[index]) = (0, index as u32);
        buckets[0].push(index as u32);
        Self { cost, parent, order: vec![], buckets, waiting: 1, level: 0 }
    }

    /// Goes on until the cost of the cell with some index is final. Without one, it goes on to the end.
    fn advance(&mut self, costmap: &Costmap, target: Option<usize>) {
        let (step_costs, width) = (costmap.step_costs.values(), costmap.step_costs.bounds().width() as i32);
        let steps = STEPS.map(|(dx, dy, length)| ((dy * width + dx) as isize, length));
        let costs = self.cost.values_mut();
        while self.waiting > 0 && target.is_none_or(|target| costs[target] > self.level) {
            let Some(from) = self.buckets[self.level as usize % BUCKETS].pop() else {
                self.level += 1;
                continue;
            };
            self.waiting -= 1;
            let index = from as usize;
            if costs[index] != self.level {
                continue;
            }
            self.order.push(from);
            for (offset, length) in steps {
                let next = index.wrapping_add_signed(offset);
                let step_cost = match step_costs[next] {
                    0 if step_costs[index] == 0 && is_escape(costmap, index, next, self.level) => ESCAPE,
                    0 => continue,
                    step_cost => step_cost.into(),
                };
                let total = self.level + length * step_cost;
                if total < costs[next] {
                    (costs[next], self.parent[next]) = (total, from);
                    self.buckets[total as usize % BUCKETS].push(next as u32);
                    self.waiting += 1;
                }
            }
        }
    }

    /// The cost of getting to a cell, in metres of easy going.
    pub fn cost(&mut self, costmap: &Costmap, cell: Cell) -> Option<f64> {
        let index = self.cost.bounds().contains(cell).then(|| self.cost.index_of(cell))?;
        self.advance(costmap, Some(index));
        Some(self.cost[cell])
            .filter(|&cost| cost != UNREACHED)
            .map(|cost| f64::from(cost) * costmap.cell_size / 5.0)
    }

    /// The centres of the cells from the seed to a cell that can be reached.
    pub fn path_to(&mut self, costmap: &Costmap, cell: Cell) -> Vec<Point> {
        let last = self.cost.index_of(cell);
        self.advance(costmap, Some(last));
        let back = |&index: &usize| Some(self.parent[index] as usize).filter(|&parent| parent != index);
        let indices = std::iter::successors(Some(last), back);
        let mut path =
            Vec::from_iter(indices.map(|index| self.cost.cell_at(index).centre(costmap.cell_size)));
        path.reverse();
        path
    }

    /// The index of every cell that can be reached, cheapest first.
    pub fn order(&mut self, costmap: &Costmap) -> &[u32] {
        self.advance(costmap, None);
        &self.order
    }

    /// The cells at which the ways from a seed that is not passable first come to one that is, cheapest first.
    pub fn exits(&mut self, costmap: &Costmap) -> Vec<Cell> {
        self.advance(costmap, None);
        let is_passable = |index: u32| costmap.step_costs.values()[index as usize] > 0;
        let exits = self
            .order
            .iter()
            .filter(|&&index| is_passable(index) && !is_passable(self.parent[index as usize]));
        exits.map(|&index| self.cost.cell_at(index as usize)).collect()
    }
}

/// Whether a robot that stands where it should not may step on to another such cell.
fn is_escape(costmap: &Costmap, from: usize, to: usize, cost: u32) -> bool {
    /// This far, in metres, it may go in any direction: its own place may be unknown or drawn over.
    const SHUFFLE: f64 = 0.15;
    let (clearance, cell) = (costmap.clearance.values(), costmap.room.cell_at(to));
    let is_shuffle = f64::from(cost) * costmap.cell_size <= SHUFFLE * f64::from(5 * ESCAPE);
    let gains_room = clearance[from] < costmap.needed && clearance[to] > clearance[from];
    let is_outside =
        clearance[to] >= costmap.needed && !costmap.boundary.contains(cell.centre(costmap.cell_size));
    costmap.room.bounds().grown(-1).contains(cell)
        && (is_shuffle || (costmap.occupancy.values()[to].is_free() && (gains_room || is_outside)))
}

/// Straightens a path, giving up no clearance that matters and straying by at most `tolerance` metres.
pub(in crate::planning) fn straighten(costmap: &Costmap, path: &[Point], tolerance: f64) -> Vec<Point> {
    const LONGEST_RUN: usize = 40;
    let clearance = |point: &Point| costmap.clearance.get(costmap.cell_of(*point)).unwrap_or(0.0);
    let can_skip = |run: &[Point]| {
        let (from, to) = (run[0], run[run.len() - 1]);
        let strays = |point: &Point| {
            let along =
                ((point - from).dot(&(to - from)) / (to - from).norm_squared().max(1e-12)).clamp(0.0, 1.0);
            (from.lerp(&to, along) - point).norm() > tolerance
        };
        let tightest = run.iter().map(clearance).fold(costmap.comfort, f32::min);
        !run.iter().any(strays) && costmap.is_roomy(from, to, tightest)
    };
    let (mut straight, mut start) = (path.iter().take(1).copied().collect::<Vec<_>>(), 0);
    while start + 1 < path.len() {
        let ends = start + 2..path.len().min(start + LONGEST_RUN);
        start = ends.take_while(|&end| can_skip(&path[start..=end])).last().unwrap_or(start + 1);
        straight.push(path[start]);
    }
    straight
}

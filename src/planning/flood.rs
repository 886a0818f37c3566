//! The cheapest way over the terrain's cells from a seed: Dijkstra with a bucket queue.

use super::Terrain;
use crate::geometry::{Cell, Point, Raster};

/// Steps to the eight neighbours, with their cost in fifths of a cell.
const STEPS: [(i32, i32, u32); 8] =
    [(1, 0, 5), (-1, 0, 5), (0, 1, 5), (0, -1, 5), (1, 1, 7), (-1, 1, 7), (1, -1, 7), (-1, -1, 7)];
/// A step between two cells that are shut costs this many times its length.
const ESCAPE: u32 = 8;
const BUCKETS: usize = 64;
const UNREACHED: u32 = u32::MAX;

/// The ways from one cell. They are found only as far as they are asked for, always on the same terrain.
pub(super) struct Flood {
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
    /// Starts at a cell inside the terrain's rim. That may be too near a wall, and finds its way out.
    pub fn new(terrain: &Terrain, seed: Cell) -> Self {
        let mut cost = Raster::filled(terrain.room.bounds(), UNREACHED);
        let (mut parent, mut buckets) = (vec![0; cost.values().len()], vec![vec![]; BUCKETS]);
        let index = cost.index_of(seed);
        (cost[seed], parent[index]) = (0, index as u32);
        buckets[0].push(index as u32);
        Self { cost, parent, order: vec![], buckets, waiting: 1, level: 0 }
    }

    /// Goes on until the cost of the cell with some index is final. Without one, it goes on to the end.
    fn advance(&mut self, terrain: &Terrain, target: Option<usize>) {
        let (tolls, width) = (terrain.tolls.values(), terrain.tolls.bounds().width() as i32);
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
                let toll = match tolls[next] {
                    0 if tolls[index] == 0 && is_escape(terrain, index, next, self.level) => ESCAPE,
                    0 => continue,
                    toll => toll.into(),
                };
                let total = self.level + length * toll;
                if total < costs[next] {
                    (costs[next], self.parent[next]) = (total, from);
                    self.buckets[total as usize % BUCKETS].push(next as u32);
                    self.waiting += 1;
                }
            }
        }
    }

    /// The cost of getting to a cell, in metres of easy going.
    pub fn cost(&mut self, terrain: &Terrain, cell: Cell) -> Option<f64> {
        let index = self.cost.bounds().contains(cell).then(|| self.cost.index_of(cell))?;
        self.advance(terrain, Some(index));
        Some(self.cost[cell])
            .filter(|&cost| cost != UNREACHED)
            .map(|cost| f64::from(cost) * terrain.cell_size / 5.0)
    }

    /// The centres of the cells from the seed to a cell that can be reached.
    pub fn path_to(&mut self, terrain: &Terrain, cell: Cell) -> Vec<Point> {
        let last = self.cost.index_of(cell);
        self.advance(terrain, Some(last));
        let back = |&index: &usize| Some(self.parent[index] as usize).filter(|&parent| parent != index);
        let indices = std::iter::successors(Some(last), back);
        let mut path =
            Vec::from_iter(indices.map(|index| self.cost.cell_at(index).centre(terrain.cell_size)));
        path.reverse();
        path
    }

    /// The index of every cell that can be reached, cheapest first.
    pub fn order(&mut self, terrain: &Terrain) -> &[u32] {
        self.advance(terrain, None);
        &self.order
    }

    /// The cells at which the ways from a seed that is not passable first come to one that is, cheapest first.
    pub fn exits(&mut self, terrain: &Terrain) -> Vec<Cell> {
        self.advance(terrain, None);
        let is_passable = |index: u32| terrain.tolls.values()[index as usize] > 0;
        let exits = self
            .order
            .iter()
            .filter(|&&index| is_passable(index) && !is_passable(self.parent[index as usize]));
        exits.map(|&index| self.cost.cell_at(index as usize)).collect()
    }
}

/// Whether a robot that stands where it should not may step on to another such cell.
fn is_escape(terrain: &Terrain, from: usize, to: usize, cost: u32) -> bool {
    /// This far, in metres, it may go in any direction: its own place may be unknown or drawn over.
    const SHUFFLE: f64 = 0.15;
    let (clearance, cell) = (terrain.clearance.values(), terrain.room.cell_at(to));
    let is_shuffle = f64::from(cost) * terrain.cell_size <= SHUFFLE * f64::from(5 * ESCAPE);
    let gains_room = clearance[from] < terrain.needed && clearance[to] > clearance[from];
    let is_outside =
        clearance[to] >= terrain.needed && !terrain.boundary.contains(cell.centre(terrain.cell_size));
    terrain.room.bounds().grown(-1).contains(cell)
        && (is_shuffle || (terrain.occupancy.values()[to].is_free() && (gains_room || is_outside)))
}

/// Straightens a path, giving up no clearance that matters and straying by at most `tolerance` metres.
pub(super) fn straighten(terrain: &Terrain, path: &[Point], tolerance: f64) -> Vec<Point> {
    const LONGEST_RUN: usize = 40;
    let clearance = |point: &Point| terrain.clearance.get(terrain.cell_of(*point)).unwrap_or(0.0);
    let can_skip = |run: &[Point]| {
        let (from, to) = (run[0], run[run.len() - 1]);
        let strays = |point: &Point| {
            let along =
                ((point - from).dot(&(to - from)) / (to - from).norm_squared().max(1e-12)).clamp(0.0, 1.0);
            (from.lerp(&to, along) - point).norm() > tolerance
        };
        let tightest = run.iter().map(clearance).fold(terrain.comfort, f32::min);
        !run.iter().any(strays) && terrain.is_roomy(from, to, tightest)
    };
    let (mut straight, mut start) = (path.iter().take(1).copied().collect::<Vec<_>>(), 0);
    while start + 1 < path.len() {
        let ends = start + 2..path.len().min(start + LONGEST_RUN);
        start = ends.take_while(|&end| can_skip(&path[start..=end])).last().unwrap_or(start + 1);
        straight.push(path[start]);
    }
    straight
}

//! The cheapest way over the terrain's cells from the nearest of some seeds: Dijkstra with a bucket queue.

use super::Terrain;
use crate::geometry::{Cell, Point, Raster};

/// Steps to the eight neighbours, with their cost in fifths of a cell.
const STEPS: [(i32, i32, u32); 8] =
    [(1, 0, 5), (-1, 0, 5), (0, 1, 5), (0, -1, 5), (1, 1, 7), (-1, 1, 7), (1, -1, 7), (-1, -1, 7)];
/// A step costs up to this many times its length where it is tight, and `ESCAPE` times where it is shut.
const TIGHT: f32 = 3.0;
const ESCAPE: u32 = 8;
const BUCKETS: usize = 64;
const UNREACHED: u32 = u32::MAX;

/// The cells that can be reached from some seeds.
pub(super) struct Flood {
    cost: Raster<u32>,
    /// For each cell, the index of the one before it. A seed is its own.
    parent: Vec<u32>,
    /// The index of every cell reached, cheapest first.
    pub order: Vec<u32>,
    cell_size: f64,
}

impl Flood {
    /// Floods from cells inside the terrain's rim. A seed may be too near a wall, and finds its way out.
    pub fn new(terrain: &Terrain, seeds: &[Cell]) -> Self {
        let (room, clearance) = (terrain.room.values(), terrain.clearance.values());
        let per_cell = (TIGHT - 1.0) / (terrain.comfort - terrain.needed).max(1.0);
        let toll = |(&room, &clearance): (&f32, &f32)| {
            let toll = 1.0 + ((terrain.comfort - clearance) * per_cell).clamp(0.0, TIGHT - 1.0);
            if room > 0.0 { (toll + 0.5) as u8 } else { 0 }
        };
        let tolls: Vec<u8> = room.iter().zip(clearance).map(toll).collect();
        let width = terrain.room.bounds().width() as i32;
        let steps = STEPS.map(|(dx, dy, length)| ((dy * width + dx) as isize, length));

        let mut cost = Raster::filled(terrain.room.bounds(), UNREACHED);
        let (mut parent, mut order) = (vec![0; room.len()], vec![]);
        let mut buckets = vec![vec![]; BUCKETS];
        for &seed in seeds {
            let index = cost.index_of(seed);
            (cost[seed], parent[index]) = (0, index as u32);
            buckets[0].push(index as u32);
        }
        let (costs, mut level, mut waiting) = (cost.values_mut(), 0, seeds.len());
        while waiting > 0 {
            let Some(from) = buckets[level as usize % BUCKETS].pop() else {
                level += 1;
                continue;
            };
            waiting -= 1;
            let index = from as usize;
            if costs[index] != level {
                continue;
            }
            order.push(from);
            for (offset, length) in steps {
                let next = index.wrapping_add_signed(offset);
                let toll = match tolls[next] {
                    0 if tolls[index] == 0 && is_escape(terrain, index, next, level) => ESCAPE,
                    0 => continue,
                    toll => toll.into(),
                };
                let total = level + length * toll;
                if total < costs[next] {
                    (costs[next], parent[next]) = (total, from);
                    buckets[total as usize % BUCKETS].push(next as u32);
                    waiting += 1;
                }
            }
        }
        Self { cost, parent, order, cell_size: terrain.cell_size }
    }

    /// The cost of getting to a cell, in metres of easy going.
    pub fn cost(&self, cell: Cell) -> Option<f64> {
        self.cost
            .get(cell)
            .filter(|&cost| cost != UNREACHED)
            .map(|cost| f64::from(cost) * self.cell_size / 5.0)
    }

    /// The index of the cell before a reached one.
    pub fn parent(&self, index: u32) -> u32 {
        self.parent[index as usize]
    }

    /// The centres of the cells from a seed to a reached cell.
    pub fn path_to(&self, cell: Cell) -> Vec<Point> {
        let back = |&index: &u32| Some(self.parent(index)).filter(|&parent| parent != index);
        let indices = std::iter::successors(Some(self.cost.index_of(cell) as u32), back);
        let mut path: Vec<_> =
            indices.map(|index| self.cost.cell_at(index as usize).centre(self.cell_size)).collect();
        path.reverse();
        path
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

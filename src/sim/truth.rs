//! Scores the robot's maps against the true world.

use std::sync::Arc;

use super::{Floor, World};
use crate::geometry::{Bounds, Cell, Grid, Point, Raster};
use crate::grids::Grids;

/// A passage is open if it is this many times as wide as the robot.
const SWEEP_RADII: f64 = 1.75;

/// How much of the area in reach a run has seen.
///
/// In reach is the free area that a disc of 1.75 times the robot's radius can sweep from the start. Where no walls enclose
/// the start, it ends 25 m outside the rectangle around the world's shapes.
#[derive(Clone, Debug)]
pub struct Coverage {
    /// Its free cells are the pieces of the area in reach.
    in_reach: Arc<Floor>,
    /// For each cell of the tiles that the maps have, the pieces that lie in it and are yet to be seen.
    unseen: Grid<u32>,
    total: u64,
    seen: u64,
    revision: u64,
}

impl Coverage {
    /// The coverage of a run that has yet to begin, whose maps have cells of `cell_size`.
    pub fn new(world: &World, start: Point, cell_size: f64, robot_radius_m: f64) -> Self {
        let radius_m = SWEEP_RADII * robot_radius_m;
        let (floor, region) = world.reach(start, radius_m);
        let in_reach = Arc::new(floor.swept(&region, radius_m));
        let total = in_reach.solid.values().iter().filter(|&&solid| !solid).count() as u64;
        Self { in_reach, unseen: Grid::new(cell_size, 0), total, seen: 0, revision: 0 }
    }

    /// The area in reach, in square metres.
    #[allow(dead_code, reason = "tests use it")]
    pub fn area_in_reach_m2(&self) -> f64 {
        self.total as f64 * self.in_reach.cell_size.powi(2)
    }

    /// Counts the pieces of a tile when it first shows, so that memory follows the area seen.
    fn add_tile(&mut self, bounds: Bounds) {
        let corner = |cell: Cell| Point::new(cell.x.into(), cell.y.into()) * self.unseen.cell_size();
        let mut pieces = Raster::filled(bounds, 0);
        let centres = self.in_reach.free_centres(corner(bounds.min), corner(bounds.max));
        for cell in centres.map(|centre| self.unseen.cell_of(centre)).filter(|&cell| bounds.contains(cell)) {
            pieces[cell] += 1;
        }
        self.unseen.merge(&pieces, |_| true, |cell, count| *cell = count);
    }

    /// The fraction that the maps hold as seen now, which a redrawn map may have lowered.
    pub fn recount(&self, maps: &Grids) -> f64 {
        let unseen = Grid::new(self.unseen.cell_size(), 0);
        Self { in_reach: self.in_reach.clone(), unseen, total: self.total, seen: 0, revision: 0 }.update(maps)
    }

    /// The fraction seen, from 0 to 1. It reads only what changed since the last call with this run's maps.
    pub fn update(&mut self, maps: &Grids) -> f64 {
        let log_odds = &maps.dispersion.log_odds;
        for tile in log_odds.tiles_since(self.revision) {
            if self.unseen.tile(tile.bounds().min).is_none() {
                self.add_tile(tile.bounds());
            }
            self.unseen.merge(
                tile,
                |_| true,
                |pieces, log_odds| {
                    let newly_seen = if log_odds.is_nan() { 0 } else { *pieces };
                    *pieces -= newly_seen;
                    self.seen += u64::from(newly_seen);
                },
            );
        }
        self.revision = log_odds.revision();
        if self.total == 0 { 1.0 } else { self.seen as f64 / self.total as f64 }
    }
}

impl World {
    /// The RMS distance from the occupied cells' centres to the nearest true surface, if any cell is occupied.
    pub fn wall_error_m(&self, maps: &Grids) -> Option<f64> {
        let map = &maps.occupancy;
        let occupied = map
            .tiles_since(0)
            .flat_map(|tile| Bounds::cells(tile.bounds()).filter(|&cell| tile[cell].is_occupied()));
        let squares: Vec<f64> =
            occupied.map(|cell| self.distance_to_seen(cell.centre(map.cell_size())).powi(2)).collect();
        Some((squares.iter().sum::<f64>() / squares.len() as f64).sqrt()).filter(|error| error.is_finite())
    }
}

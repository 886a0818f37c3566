//! Scores the robot's maps against the true world.

use super::World;
use crate::geometry::{Bounds, Grid, Point};
use crate::mapping::Maps;

/// How much of the area in reach a run has seen.
///
/// In reach is the free area that a disc of radius 0.35 m can sweep from the start. Where no walls enclose
/// the start, it ends 25 m outside the rectangle around the world's shapes.
#[derive(Clone, Debug)]
pub struct Coverage {
    /// For each cell of the maps, the pieces of the area in reach that lie in it and are yet to be seen.
    unseen: Grid<u32>,
    piece_m2: f64,
    total: u64,
    seen: u64,
    revision: u64,
}

impl Coverage {
    /// The coverage of a run that has yet to begin, whose maps have cells of `cell_size`.
    pub fn new(world: &World, start: Point, cell_size: f64) -> Self {
        let (floor, region) = world.reach(start);
        let (mut unseen, mut total) = (Grid::new(cell_size, 0), 0);
        for piece in floor.swept(&region) {
            let cell = unseen.cell_of(piece);
            unseen.set(cell, unseen.get(cell) + 1);
            total += 1;
        }
        Self { unseen, piece_m2: floor.cell_size.powi(2), total, seen: 0, revision: 0 }
    }

    /// The area in reach, in square metres.
    pub fn area_in_reach_m2(&self) -> f64 {
        self.total as f64 * self.piece_m2
    }

    /// The fraction seen, from 0 to 1. It reads only what changed since the last call with this run's maps.
    pub fn update(&mut self, maps: &Maps) -> f64 {
        let log_odds = &maps.dispersion.log_odds;
        for tile in log_odds.tiles_since(self.revision) {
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
    pub fn wall_error_m(&self, maps: &Maps) -> Option<f64> {
        let map = &maps.occupancy;
        let occupied = map
            .tiles_since(0)
            .flat_map(|tile| Bounds::cells(tile.bounds()).filter(|&cell| tile[cell].is_occupied()));
        let squares: Vec<f64> =
            occupied.map(|cell| self.clearance(cell.centre(map.cell_size())).powi(2)).collect();
        Some((squares.iter().sum::<f64>() / squares.len() as f64).sqrt()).filter(|error| error.is_finite())
    }
}

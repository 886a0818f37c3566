//! The occupancy map and the uncertainty map, side by side.

use std::f64::consts::TAU;

use super::{MappingParams, Occupancy, OccupancyMap};
use crate::geometry::{Bounds, Cell, Grid, Point, direction};
use crate::uncertainty::DispersionMap;

/// Both maps. They share one lattice.
#[derive(Clone, Debug)]
pub struct Grids {
    /// What is where.
    pub occupancy: OccupancyMap,
    /// How well each place is known.
    pub dispersion: DispersionMap,
}

impl Grids {
    /// Whether a LiDAR of some range would have a wall well within it, judged along a few beams.
    pub fn has_wall_in_sight(&self, point: Point, range_m: f64) -> bool {
        const BEAMS: i32 = 16;
        let step = self.occupancy.cell_size();
        let along = (0..BEAMS).map(|beam| direction(f64::from(beam) * TAU / f64::from(BEAMS)));
        let mut ends = along.flat_map(|along| {
            (1..(0.7 * range_m / step) as i32).map(move |cells| along * f64::from(cells) * step)
        });
        ends.any(|end| self.occupancy.get(self.occupancy.cell_of(point + end)).is_occupied())
    }

    /// Grids in which nothing has been seen.
    pub fn new(params: &MappingParams, sigma_max: f64) -> Self {
        Self {
            occupancy: Grid::new(params.cell_size_m, Occupancy::UNKNOWN),
            dispersion: DispersionMap::new(params.cell_size_m, sigma_max, params.box_side_m),
        }
    }

    /// The tightest rectangle around all that either map knows. It holds at least one cell.
    pub fn known_bounds(&self) -> Bounds {
        let known =
            self.dispersion.seen_bounds().union(self.occupancy.bounds_where(|cell| !cell.is_unknown()));
        if known.area() == 0 { Bounds::around(Cell::default(), 0) } else { known }
    }
}

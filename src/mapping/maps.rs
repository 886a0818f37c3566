//! The occupancy map and the uncertainty map, side by side.

use super::{MappingParams, Occupancy, OccupancyMap};
use crate::geometry::{Bounds, Cell, Grid};
use crate::uncertainty::DispersionMap;

/// Both maps. They share one lattice.
#[derive(Clone, Debug)]
pub struct Maps {
    /// What is where.
    pub occupancy: OccupancyMap,
    /// How well each place is known.
    pub dispersion: DispersionMap,
}

impl Maps {
    /// Maps in which nothing has been seen.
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

//! Where the robot starts if nobody says: indoors, and far from any wall.

use super::floor::Floor;
use crate::geometry::{Cell, Point, Raster};
use crate::geometry::{Region, flood, innermost};

/// An indoor area this many times smaller than an open one may be the inside of a hollow object.
const HOLLOW_RATIO: usize = 20;
/// One of this size is a room, whatever lies around it.
const ROOM_M2: f64 = 10.0;
/// A smaller sheltered area is a nook between things that stand outdoors.
const NOOK_M2: f64 = 2.0;
/// The axes and the diagonals, each one way.
const DIRECTIONS: [(i32, i32); 4] = [(1, 0), (-1, 1), (0, 1), (1, 1)];

/// The spot furthest from any wall in the largest indoor area, or else in the largest open one.
pub(super) fn roomiest_spot(floor: &Floor) -> Option<Point> {
    let (mut roomy, inner) = floor.roomy_cells();
    let shelter = shelter(&floor.solid);
    let cells_in = |area_m2: f64| (area_m2 / floor.cell_size.powi(2)).ceil() as usize;
    let regions = inner.cells().map(|cell| flood(&mut roomy, inner, cell));
    let ranked = regions.filter(|region| !region.cells.is_empty()).map(|region| {
        let indoors = indoor_cells(&region, &shelter, cells_in(NOOK_M2));
        let rank = (indoors.len() >= cells_in(ROOM_M2), region.cells.len().max(indoors.len() * HOLLOW_RATIO));
        (rank, region.cells, indoors)
    });
    let (_, cells, indoors) = ranked.max_by_key(|(rank, ..)| *rank)?;
    // The view out of a door cuts strips from the indoor area, so the whole region measures room better.
    let (roomiest, indoors) = (innermost(&floor.mask(&cells))?, floor.mask(&indoors));
    let is_outdoors =
        indoors.get(Cell::containing(roomiest, 1.0)) != Some(true) && indoors.values().contains(&true);
    let spot = if is_outdoors { innermost(&indoors)? } else { roomiest };
    Some(floor.world_from_floor * (spot * floor.cell_size))
}

/// All of an enclosed region. Of one with a way out, the best sheltered part that has at least `least` cells.
fn indoor_cells(region: &Region, shelter: &Raster<u8>, least: usize) -> Vec<u32> {
    if !region.is_open {
        return region.cells.clone();
    }
    let sheltered = |walls: u8| {
        let cells = region.cells.iter().copied();
        Vec::from_iter(cells.filter(|&index| shelter.values()[index as usize] >= walls))
    };
    // Beside a wall or in the angle of two, a wall lies in up to five directions.
    (6..=8).rev().map(sheltered).find(|cells| cells.len() >= least).unwrap_or_default()
}

/// For each cell, in how many of eight directions something solid lies, however far.
fn shelter(solid: &Raster<bool>) -> Raster<u8> {
    let (bounds, mut walls) = (solid.bounds(), solid.map(|_| 0));
    for (x, y) in DIRECTIONS {
        for first in bounds.cells().filter(|cell| !bounds.contains(cell.offset(-x, -y))) {
            let next = |cell: &Cell| Some(cell.offset(x, y)).filter(|&cell| bounds.contains(cell));
            let line = Vec::from_iter(std::iter::successors(Some(first), next));
            let is_solid = |cell: &Cell| solid[*cell];
            if let (Some(from), Some(to)) = (line.iter().position(is_solid), line.iter().rposition(is_solid))
            {
                line[from..].iter().chain(&line[..=to]).for_each(|&cell| walls[cell] += 1);
            }
        }
    }
    walls
}

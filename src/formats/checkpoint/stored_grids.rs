//! Both grids as a checkpoint stores them: all their tiles, or those that have changed.

use std::collections::HashSet;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};

use crate::geometry::{Bounds, Cell, Grid, MAX_CELL_INDEX, Raster, TILE};
use crate::grids::{Grids, MappingParams, Occupancy};

/// The most cells in the tiles of one map: a square kilometre at 0.1 m.
const MAX_CELLS: usize = 100_000_000;

#[derive(Serialize, Deserialize)]
pub(super) struct StoredGrids {
    cell_size: f64,
    box_side: f64,
    sigma_max: f64,
    /// A signed byte of evidence per cell; -128 is unknown.
    occupancy: Vec<Patch>,
    /// A little-endian float32 per cell; NaN is never seen.
    log_odds: Vec<Patch>,
}

/// A rectangle of any size, in rows from the bottom, in base 64.
#[derive(Serialize, Deserialize)]
struct Patch {
    x: i32,
    y: i32,
    width: u16,
    height: u16,
    data: String,
}

impl StoredGrids {
    /// The tiles that were written after some revisions of the two grids.
    pub fn since(grids: &Grids, [occupancy, log_odds]: [u64; 2]) -> Self {
        Self {
            cell_size: grids.occupancy.cell_size(),
            box_side: grids.dispersion.box_side,
            sigma_max: grids.dispersion.sigma_max,
            occupancy: patches(&grids.occupancy, occupancy, |cell| cell.0.to_le_bytes()),
            log_odds: patches(&grids.dispersion.log_odds, log_odds, f32::to_le_bytes),
        }
    }

    /// Lays them over the grids so far, if there are any.
    pub fn lay_over(self, earlier: Option<Grids>) -> Result<Grids, String> {
        if ![self.cell_size, self.box_side, self.sigma_max].iter().all(|size| (1e-3..=1e3).contains(size)) {
            return Err("the maps' cell_size, box_side or sigma_max is out of range".into());
        }
        let params =
            MappingParams { cell_size_m: self.cell_size, box_side_m: self.box_side, ..Default::default() };
        let mut grids = earlier.unwrap_or_else(|| Grids::new(&params, self.sigma_max));
        check_extent(&self.occupancy, &grids.occupancy)?;
        check_extent(&self.log_odds, &grids.dispersion.log_odds)?;
        let log_odds = |bytes| f32::from_le_bytes(bytes).clamp(-70.0, 70.0);
        paste(&self.occupancy, &mut grids.occupancy, |bytes| Occupancy(i8::from_le_bytes(bytes)))
            .and_then(|()| paste(&self.log_odds, &mut grids.dispersion.log_odds, log_odds))
            .ok_or("a patch of the maps has data that does not fit its size")?;
        Ok(grids)
    }
}

impl Patch {
    fn bounds(&self) -> Bounds {
        Bounds::new(Cell::new(self.x, self.y), self.width.into(), self.height.into())
    }
}

/// Refuses patches that lie or spread too far, before any memory is given to them.
fn check_extent<T: Copy>(patches: &[Patch], grid: &Grid<T>) -> Result<(), String> {
    let mut tiles: HashSet<Cell> = grid.tiles_since(0).map(|tile| tile.bounds().min).collect();
    for patch in patches {
        if !Bounds::around(Cell::default(), MAX_CELL_INDEX).contains(Cell::new(patch.x, patch.y)) {
            return Err(format!("the maps reach beyond the limit of {MAX_CELL_INDEX} cells from the origin"));
        }
        // A patch with too little data is refused later, and takes no tiles.
        if patch.bounds().area() <= patch.data.len() {
            tiles.extend(patch.bounds().tiles().map(|tile| tile.min));
        }
        if tiles.len() > MAX_CELLS / (TILE * TILE) as usize {
            return Err(format!("the maps hold more than the limit of {MAX_CELLS} cells"));
        }
    }
    Ok(())
}

fn patches<T: Copy, const N: usize>(
    grid: &Grid<T>,
    revision: u64,
    encode: impl Fn(T) -> [u8; N],
) -> Vec<Patch> {
    let patch = |tile: &Raster<T>| Patch {
        x: tile.bounds().min.x,
        y: tile.bounds().min.y,
        width: tile.bounds().width() as u16,
        height: tile.bounds().height() as u16,
        data: STANDARD.encode(tile.map(&encode).values().as_flattened()),
    };
    grid.tiles_since(revision).map(patch).collect()
}

fn paste<T: Copy, const N: usize>(
    patches: &[Patch],
    grid: &mut Grid<T>,
    decode: impl Fn([u8; N]) -> T,
) -> Option<()> {
    for patch in patches {
        let bytes = STANDARD.decode(&patch.data).ok()?;
        let values = bytes.as_chunks().0.iter().map(|&bytes| decode(bytes)).collect();
        let raster = Raster::from_values(patch.bounds(), values)?;
        grid.merge(&raster, |_| true, |cell, value| *cell = value);
    }
    Some(())
}

//! Joined cells of a raster, and the point deepest inside them.

use super::{Bounds, Cell, Point, Raster, distance_field};

/// Cells that are joined, by their places in a raster.
pub struct Region {
    /// Nearest to the seed first.
    pub cells: Vec<u32>,
    /// Whether it reaches the floor's edge.
    pub is_open: bool,
}

/// Takes the true cells that are joined to a seed within `inner` out of a raster, nearest first.
pub fn flood(left: &mut Raster<bool>, inner: Bounds, seed: Cell) -> Region {
    let mut region = Region { cells: vec![], is_open: false };
    let (mut offered, mut done) = ([seed; 4], 0);
    loop {
        for cell in offered {
            match left.get(cell).filter(|_| inner.contains(cell)) {
                None => region.is_open = true,
                Some(false) => {}
                Some(true) => {
                    left[cell] = false;
                    region.cells.push(left.index_of(cell) as u32);
                }
            }
        }
        let Some(&index) = region.cells.get(done) else { return region };
        (offered, done) = (left.cell_at(index as usize).sides(), done + 1);
    }
}

/// The point of a mask that is furthest from its rim, in cells. Among equals, the most central.
pub fn innermost(mask: &Raster<bool>) -> Option<Point> {
    const REACH: u8 = 32;
    let mut framed = Raster::filled(mask.bounds().grown(1), false);
    mask.bounds().cells().for_each(|cell| framed[cell] = mask[cell]);
    let depths = distance_field(&framed, |inside| !inside, REACH);
    let deepest = depths.values().iter().copied().fold(0.0, f32::max);
    if deepest >= f32::from(REACH) {
        let Bounds { min, max } = mask.bounds();
        let half = Bounds { min: Cell::new(min.x >> 1, min.y >> 1), max: Cell::new(max.x >> 1, max.y >> 1) };
        let is_inside = |cell: Cell| {
            Bounds::new(Cell::new(2 * cell.x, 2 * cell.y), 2, 2)
                .cells()
                .all(|part| mask.get(part) == Some(true))
        };
        return Some(innermost(&Raster::from_values(half, half.cells().map(is_inside).collect())?)? * 2.0);
    }
    let best: Vec<Point> = depths
        .bounds()
        .cells()
        .filter(|&cell| depths[cell] == deepest)
        .map(|cell| cell.centre(1.0))
        .collect();
    let middle = best.iter().sum::<Point>() / best.len() as f64;
    best.into_iter().min_by(|one, other| (one - middle).norm().total_cmp(&(other - middle).norm()))
}

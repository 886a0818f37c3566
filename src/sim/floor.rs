//! The world as a raster: where the robot could go, and where it should start.

use super::shapes::{Solid, Surface, sides};
use crate::geometry::{Bounds, Cell, Point, Pose, Raster, cells_between, distance_field};

/// The area in reach is what a disc of this radius can sweep.
const SWEEP_RADIUS_M: f64 = 0.35;
/// Shapes are drawn in coarser cells if they would need more than this many.
const MAX_DRAWN_CELLS: f64 = 16e6;
/// An enclosed area this many times smaller than an open one is taken for the inside of a hollow object.
const HOLLOW_RATIO: usize = 20;
/// The furthest that [`distance_field`] measures, in cells.
const MAX_DISTANCE: u8 = 127;

/// Which cells are solid. So is everything beyond the edge.
#[derive(Clone, Debug)]
pub struct Floor {
    /// True for a solid cell.
    pub solid: Raster<bool>,
    /// The side of a cell, in metres.
    pub cell_size: f64,
    /// Where the cells' lattice lies.
    pub world_from_floor: Pose,
}

/// Cells that are joined, by their places in a raster.
pub(super) struct Region {
    pub cells: Vec<u32>,
    /// Whether it reaches the floor's edge.
    pub is_open: bool,
}

impl Floor {
    /// Draws shapes with a margin around them. A cell that one of them touches is solid.
    pub(super) fn draw(solids: &[Solid], (low, high): (Point, Point), margin: f64, cell_size: f64) -> Self {
        let (low, high) = (low.add_scalar(-margin), high.add_scalar(margin));
        let cell_size =
            cell_size * ((high - low).product() / MAX_DRAWN_CELLS / cell_size.powi(2)).sqrt().ceil();
        let cell = |point| Cell::containing(point, cell_size);
        let mut solid = Raster::filled(Bounds { min: cell(low), max: cell(high) }.grown(2), false);
        for shape in solids {
            // Pulled in a little, so that a side on the line between two cells claims only the inner one.
            let (mut corners, centre) = (shape.corners(), shape.centre());
            corners.iter_mut().for_each(|corner| *corner = corner.lerp(&centre, 1e-7));
            let mut rim: Vec<Cell> =
                sides(&corners).flat_map(|(from, to)| cells_between(from, to, cell_size)).collect();
            rim.sort_unstable_by_key(|cell| (cell.y, cell.x));
            for row in rim.chunk_by(|one, other| one.y == other.y) {
                solid.run_mut(row[0], (row[row.len() - 1].x - row[0].x) as usize + 1).fill(true);
            }
        }
        Self { solid, cell_size, world_from_floor: Pose::default() }
    }

    fn cell_of(&self, point: Point) -> Cell {
        Cell::containing(self.world_from_floor.inverse() * point, self.cell_size)
    }

    pub(super) fn is_solid(&self, point: Point) -> bool {
        self.solid.get(self.cell_of(point)).unwrap_or(true)
    }

    /// The lines between free and solid cells, each as long as it runs straight.
    pub(super) fn surfaces(&self) -> impl Iterator<Item = Surface> {
        let Bounds { min, max } = self.solid.bounds();
        let is_solid = |x, y| i8::from(self.solid.get(Cell::new(x, y)).unwrap_or(true));
        let level = (min.y..=max.y).flat_map(move |y| {
            runs(min.x, max.x, move |x| is_solid(x, y) - is_solid(x, y - 1))
                .map(move |ends| ends.map(|x| (x, y)))
        });
        let upright = (min.x..=max.x).flat_map(move |x| {
            runs(min.y, max.y, move |y| is_solid(x - 1, y) - is_solid(x, y))
                .map(move |ends| ends.map(|y| (x, y)))
        });
        level.chain(upright).map(|ends| {
            let [from, to] = ends.map(|(x, y)| Point::new(x.into(), y.into()) * self.cell_size);
            Surface::side(self.world_from_floor, from, to)
        })
    }

    /// The cells within the sweeping disc's radius of a marked one, or those further away.
    fn split_at_sweep_radius(&self, marked: &Raster<bool>, near: bool) -> Raster<bool> {
        let radius = (SWEEP_RADIUS_M / self.cell_size).min(f64::from(MAX_DISTANCE) - 1.0) as f32;
        let distances = distance_field(marked, |marked| marked, radius as u8 + 1);
        distances.map(|distance| if near { distance <= radius + 1e-3 } else { distance > radius - 1e-3 })
    }

    /// The places that the disc's centre can get to from a start, or from the nearest spot with room for it.
    pub(super) fn region_around(&self, start: Point) -> Region {
        let mut roomy = self.split_at_sweep_radius(&self.solid, false);
        let first = self.cell_of(start);
        let seed = match roomy.get(first) {
            Some(true) | None => Some(first),
            Some(false) => {
                let nearest_first = flood(&mut self.solid.map(|solid| !solid), first).cells;
                let index = nearest_first.into_iter().find(|&index| roomy.values()[index as usize]);
                index.map(|index| roomy.cell_at(index as usize))
            }
        };
        flood(&mut roomy, seed.unwrap_or(first))
    }

    /// The centre of each free cell that the disc covers from somewhere in a region, in the world's frame.
    pub(super) fn swept(&self, region: &Region) -> impl Iterator<Item = Point> {
        let covered = self.split_at_sweep_radius(&self.mask(region), true);
        let (origin, across) = (self.world_from_floor.position, self.world_from_floor.rotate(Point::x()));
        let cells = covered.bounds().cells().filter(move |&cell| covered[cell] && !self.solid[cell]);
        cells.map(move |cell| {
            let centre = cell.centre(self.cell_size);
            origin + across * centre.x + Point::new(-across.y, across.x) * centre.y
        })
    }

    fn mask(&self, region: &Region) -> Raster<bool> {
        let mut mask = Raster::filled(self.solid.bounds(), false);
        region.cells.iter().for_each(|&index| mask.values_mut()[index as usize] = true);
        mask
    }

    /// The spot furthest from any wall in the largest enclosed area, or else in the largest open one.
    pub(super) fn roomiest_spot(&self) -> Option<Point> {
        let mut roomy = self.split_at_sweep_radius(&self.solid, false);
        if !roomy.values().contains(&true) {
            roomy = self.solid.map(|solid| !solid);
        }
        let worth = |region: &Region| region.cells.len() * if region.is_open { 1 } else { HOLLOW_RATIO };
        let regions = roomy.bounds().cells().map(|cell| flood(&mut roomy, cell));
        let regions = regions.filter(|region| !region.cells.is_empty());
        let centre = innermost(&self.mask(&regions.max_by_key(worth)?))?;
        Some(self.world_from_floor * (centre * self.cell_size))
    }
}

/// The ends of each stretch over which `side` stays +1, and, swapped, of each over which it stays -1.
fn runs(first: i32, end: i32, side: impl Fn(i32) -> i8) -> impl Iterator<Item = [i32; 2]> {
    let mut open = (first, 0);
    (first..=end).filter_map(move |at| {
        let (here, (from, before)) = (if at < end { side(at) } else { 0 }, open);
        if here == before {
            return None;
        }
        open = (at, here);
        (before != 0).then_some(if before > 0 { [from, at] } else { [at, from] })
    })
}

/// Takes the true cells that are joined to a seed out of a raster, nearest first.
fn flood(left: &mut Raster<bool>, seed: Cell) -> Region {
    let mut region = Region { cells: vec![], is_open: false };
    let (mut offered, mut done) = ([seed; 4], 0);
    loop {
        for cell in offered {
            match left.get(cell) {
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
fn innermost(mask: &Raster<bool>) -> Option<Point> {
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

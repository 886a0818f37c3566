//! The world as a raster: where the robot could go.

use super::shapes::{Outline, Solid, Surface, sides};
use crate::geometry::{Bounds, Cell, Point, Pose, Raster, cells_between, distance_field};
use crate::geometry::{Region, flood};

/// A start is chosen where a disc of this radius has room.
const START_RADIUS_M: f64 = 0.35;
/// Shapes are drawn in coarser cells if they would need more than this many.
const MAX_DRAWN_CELLS: f64 = 16e6;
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

impl Floor {
    /// Draws shapes with a margin around them. A cell that one of them touches is solid.
    pub(super) fn draw<'a>(
        solids: impl Iterator<Item = &'a Solid>,
        (low, high): (Point, Point),
        margin: f64,
        cell_size: f64,
    ) -> Self {
        let (low, high) = (low.add_scalar(-margin), high.add_scalar(margin));
        let cell_size =
            cell_size * ((high - low).product() / MAX_DRAWN_CELLS / cell_size.powi(2)).sqrt().ceil();
        let cell = |point| Cell::containing(point, cell_size);
        let mut solid = Raster::filled(Bounds { min: cell(low), max: cell(high) }.grown(2), false);
        for shape in solids {
            if let Outline::Lines(lines) = &shape.outline {
                let cells = lines.iter().flat_map(|&[from, to]| cells_between(from, to, cell_size));
                cells.for_each(|cell| solid[cell] = true);
                continue;
            }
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

    /// A quick lower bound on the number of [`Self::surfaces`], since one begins at each corner.
    pub(super) fn corners(&self) -> usize {
        let rows = || self.solid.values().chunks(self.solid.bounds().width().max(1));
        let between = |(below, above): (&[bool], &[bool])| {
            let columns = || below.iter().zip(above);
            let is_corner = |((a, b), (c, d)): &((&bool, &bool), (&bool, &bool))| **a ^ **b ^ **c ^ **d;
            columns().zip(columns().skip(1)).filter(is_corner).count()
        };
        rows().zip(rows().skip(1)).map(between).sum()
    }

    /// In cells.
    fn sweep_radius(&self, radius_m: f64) -> f32 {
        (radius_m / self.cell_size).min(f64::from(MAX_DISTANCE) - 1.0) as f32
    }

    /// The cells at which the disc is clear of the floor's edge.
    fn inner(&self, radius_m: f64) -> Bounds {
        self.solid.bounds().grown(1 - (self.sweep_radius(radius_m) - 1e-3).ceil() as i32)
    }

    /// The cells within the sweeping disc's radius of a marked one, or those further away.
    fn split_at_sweep_radius(&self, marked: &Raster<bool>, radius_m: f64, near: bool) -> Raster<bool> {
        let radius = self.sweep_radius(radius_m);
        let distances = distance_field(marked, |marked| marked, radius as u8 + 1);
        distances.map(|distance| if near { distance <= radius + 1e-3 } else { distance > radius - 1e-3 })
    }

    /// The places that the disc's centre can get to from a start, or from the nearest spot with room for it.
    pub(super) fn region_around(&self, start: Point, radius_m: f64) -> Region {
        let mut roomy = self.split_at_sweep_radius(&self.solid, radius_m, false);
        let (first, inner) = (self.cell_of(start), self.inner(radius_m));
        let fits = |cell: &Cell| inner.contains(*cell) && roomy[*cell];
        let seed = Some(first).filter(fits).or_else(|| {
            let nearest_first = flood(&mut self.solid.map(|solid| !solid), self.solid.bounds(), first).cells;
            nearest_first.into_iter().map(|index| roomy.cell_at(index as usize)).find(fits)
        });
        flood(&mut roomy, inner, seed.unwrap_or(first))
    }

    /// The floor on which only those cells are free that the disc covers from somewhere in a region.
    pub(super) fn swept(&self, region: &Region, radius_m: f64) -> Self {
        let mut solid =
            self.split_at_sweep_radius(&self.mask(&region.cells), radius_m, true).map(|covered| !covered);
        solid
            .values_mut()
            .iter_mut()
            .zip(self.solid.values())
            .for_each(|(cell, was_solid)| *cell |= was_solid);
        Self { solid, ..*self }
    }

    /// The centre of each free cell in or near a rectangle of the world, in the world's frame.
    pub(super) fn free_centres(&self, low: Point, high: Point) -> impl Iterator<Item = Point> {
        let corners = [low, high, Point::new(low.x, high.y), Point::new(high.x, low.y)];
        let near = corners.map(|corner| Bounds::around(self.cell_of(corner), 1));
        let near = near.into_iter().fold(Bounds::default(), Bounds::union).intersection(self.solid.bounds());
        let (origin, across) = (self.world_from_floor.position, self.world_from_floor.rotate(Point::x()));
        near.cells().filter(|&cell| !self.solid[cell]).map(move |cell| {
            let centre = cell.centre(self.cell_size);
            origin + across * centre.x + Point::new(-across.y, across.x) * centre.y
        })
    }

    pub(super) fn mask(&self, cells: &[u32]) -> Raster<bool> {
        let mut mask = Raster::filled(self.solid.bounds(), false);
        cells.iter().for_each(|&index| mask.values_mut()[index as usize] = true);
        mask
    }

    /// The cells with room for the disc, or all free ones if there is none, and the bounds in which they count.
    pub(super) fn roomy_cells(&self) -> (Raster<bool>, Bounds) {
        let (roomy, inner) =
            (self.split_at_sweep_radius(&self.solid, START_RADIUS_M, false), self.inner(START_RADIUS_M));
        let has_room = inner.cells().any(|cell| roomy[cell]);
        if has_room { (roomy, inner) } else { (self.solid.map(|solid| !solid), self.solid.bounds()) }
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

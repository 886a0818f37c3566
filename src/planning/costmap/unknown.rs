//! The unknown part of the costmap: its pockets, its outside, and how much of it a ray crosses.

use fnv::FnvHashSet;

use super::{Costmap, stride};
use crate::geometry::{Bounds, Cell, Point, Raster, flood};
use crate::grids::Occupancy;

/// The largest pocket of unknown space, in square metres: a double bed, or what it hides.
const POCKET_M2: f64 = 6.0;

impl Costmap {
    /// Whether a cell has yet to be seen.
    pub(in crate::planning) fn is_unknown(&self, cell: Cell) -> bool {
        self.occupancy.get(cell).is_none_or(Occupancy::is_unknown)
    }

    /// The area of the unknown space beside a point, if that is a pocket: small, with known cells all round it.
    pub(in crate::planning) fn pocket_m2(&self, point: Point) -> Option<f64> {
        let most = (POCKET_M2 / self.cell_size.powi(2)) as usize;
        let mut open = Vec::from_iter(
            Bounds::around(self.cell_of(point), 3).cells().filter(|cell| self.is_unknown(*cell)),
        );
        let mut seen = FnvHashSet::from_iter(open.iter().copied());
        while let Some(cell) = open.pop().filter(|_| seen.len() <= most) {
            open.extend(cell.sides().into_iter().filter(|side| self.is_unknown(*side) && seen.insert(*side)));
        }
        (seen.len() <= most).then(|| seen.len() as f64 * self.cell_size.powi(2))
    }

    /// The unit vector from a point on a frontier into the unknown, or zero if that lies all round.
    pub(in crate::planning) fn outwards(&self, point: Point) -> Point {
        let unknown = Bounds::around(self.cell_of(point), 3).cells().filter(|cell| self.is_unknown(*cell));
        let outwards: Point = unknown.map(|cell| cell.centre(self.cell_size) - point).sum();
        outwards.try_normalize(1e-6).unwrap_or_default()
    }

    /// Marks the unknown cells that are joined to the rim.
    pub(in crate::planning) fn unknown_outside(&self) -> Raster<bool> {
        let mut unknown = self.occupancy.map(Occupancy::is_unknown);
        let bounds = unknown.bounds();
        let region = flood(&mut unknown, bounds, bounds.min);
        let mut outside = unknown.map(|_| false);
        region.cells.iter().for_each(|&index| outside.values_mut()[index as usize] = true);
        outside
    }

    /// How much unknown space a ray crosses, in metres, or `None` if it meets or grazes a wall on the way.
    pub(in crate::planning) fn unknown_depth(&self, from: Point, to: Point) -> Option<f64> {
        const STRIDE: f32 = 4.0;
        let mut depth = 0.0;
        let is_open = self.trace(from, to, |index| {
            let (is_unknown, clearance) = index.map_or((true, f32::MAX), |index| {
                (self.occupancy.values()[index].is_unknown(), self.clearance.values()[index])
            });
            if !is_unknown {
                return (clearance > 0.0).then_some(clearance);
            }
            // Unknown cells beside a wall are most likely more of it.
            let spare = clearance.min(STRIDE);
            depth += stride(spare);
            (clearance > 1.5).then_some(spare)
        });
        is_open.then_some(f64::from(depth) * self.cell_size)
    }
}

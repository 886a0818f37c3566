//! What the scan matcher would have to go by at a place.

use std::f64::consts::TAU;

use nalgebra::Matrix2;

use super::Costmap;
use crate::geometry::{Point, direction};

const RAYS: u32 = 32;
/// Beams are too sparse to match beyond this share of the range.
const MATCHED_SHARE: f64 = 0.8;

/// The matcher needs this length of wall in all.
const LEAST_WALL_M: f64 = 1.0;
/// The position is pinned if more than this length of wall lies across each direction.
const LEAST_PINNING_WALL_M: f64 = 0.4;
/// That must also be this share of all wall in sight, or else the view fits about as well further along.
const LEAST_PINNING_SHARE: f64 = 0.2;

/// The walls in sight from one place: the sum of the outer products of their normals, by their length in metres.
#[derive(Clone, Copy, Debug)]
pub(in crate::planning) struct Sight(Matrix2<f64>);

impl Sight {
    /// For a LiDAR of some range.
    pub fn new(costmap: &Costmap, point: Point, range_m: f64) -> Self {
        let wall_met = |ray: u32| {
            let end = point + direction(TAU * f64::from(ray) / f64::from(RAYS)) * MATCHED_SHARE * range_m;
            let (mut last, mut is_wall) = (None, false);
            costmap.trace(point, end, |index| {
                let clearance = costmap.clearance.values()[index?];
                // Two cells from a wall, the slope of the clearance is still that wall's normal.
                last = if clearance >= 2.0 { index } else { last };
                is_wall = clearance == 0.0;
                (!is_wall).then_some(clearance)
            });
            let cell = costmap.clearance.cell_at(last.filter(|_| is_wall)?);
            let (sides, range) =
                (cell.sides(), (cell.centre(costmap.cell_size) - point).norm() + 2.0 * costmap.cell_size);
            let [right, left, up, down] =
                sides.map(|side| f64::from(costmap.clearance.get(side).unwrap_or(0.0)));
            let normal = Point::new(right - left, up - down).try_normalize(1e-6)?;
            Some(normal * normal.transpose() * range * TAU / f64::from(RAYS))
        };
        Self((0..RAYS).filter_map(wall_met).sum())
    }

    /// Whether there is nothing to match.
    pub fn is_blind(&self) -> bool {
        self.0.trace() < LEAST_WALL_M
    }

    /// Whether the walls fix the position in every direction, which those of a bare corridor do not.
    pub fn is_pinned(&self) -> bool {
        self.0.symmetric_eigenvalues().min() > LEAST_PINNING_WALL_M.max(LEAST_PINNING_SHARE * self.0.trace())
    }
}

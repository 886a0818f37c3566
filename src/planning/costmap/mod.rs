//! Where the robot can drive and what it can see, frozen for one decision.

mod boundary;
mod flood;
mod reachability;
mod sight;
mod unknown;

use std::cell::OnceCell;

pub use boundary::{Boundary, BoundaryError};
pub(super) use flood::{Flood, straighten};
pub(super) use sight::Sight;

use self::reachability::Reachability;
use super::{Memory, PlannerParams};
use crate::geometry::{Bounds, Cell, Point, Raster, distance_field};
use crate::grids::{Occupancy, OccupancyMap};

/// Distances are exact up to this many cells beyond what safety needs. More makes rays quicker to trace.
const SPARE_CELLS: f64 = 8.0;
/// The radius of the disc that is shut where the robot got stuck, in metres.
const BLOCKAGE_RADIUS: f64 = 0.15;

/// The most that routes for a driver that takes goals keep from unknown space, in metres.
const UNKNOWN_MARGIN_M: f64 = 0.2;

/// A dense copy of the known part of the map, with a rim of cells that cannot be entered.
#[derive(Clone, Debug)]
pub struct Costmap {
    /// The side of a cell, in metres.
    pub cell_size: f64,
    /// The area of the cells that are not unknown, in square metres.
    pub(in crate::planning) known_m2: f64,
    pub(in crate::planning) occupancy: Raster<Occupancy>,
    /// From each cell to the nearest occupied one, in cells.
    pub(in crate::planning) clearance: Raster<f32>,
    /// From each cell to the nearest that the robot's centre may not enter, in cells.
    pub(in crate::planning) room: Raster<f32>,
    /// How many times its length a step into each cell costs, or 0 if the cell may not be entered.
    pub(in crate::planning) step_costs: Raster<u8>,
    /// The clearance that the robot needs, and the one that paths prefer, in cells.
    pub(in crate::planning) needed: f32,
    pub(in crate::planning) comfort: f32,
    pub(in crate::planning) boundary: Boundary,
    /// The cell that the robot is in, and what it can reach from there.
    robot: Cell,
    reachability: OnceCell<Reachability>,
}

impl Costmap {
    /// The costmap of a map, for a robot at `robot`.
    pub fn new(params: &PlannerParams, map: &OccupancyMap, robot: Point, memory: &Memory) -> Self {
        let cell_size = map.cell_size();
        // What has vanished behind a door that shut is no further off than a guess can reach.
        let known = map.bounds_where(|cell| !cell.is_unknown());
        let known = known.union(memory.once_reachable_bounds().intersection(known.grown(100)));
        // A robot far off the map gets a costmap of its own surroundings, rather than a huge one.
        let near = Bounds::around(map.cell_of(robot), 4);
        let bounds = if known.grown(100).contains(near.min) { known.union(near) } else { near };
        let occupancy = map.window(bounds.grown(2));

        let in_cells = |margin: f64| ((params.robot_radius_m + margin) / cell_size - 1e-6) as f32;
        let needed = in_cells(params.planning.margin_m);
        let comfort = in_cells(params.planning.comfort_margin_m).max(needed);
        let clearance =
            distance_field(&occupancy, Occupancy::is_occupied, (f64::from(comfort) + SPARE_CELLS) as u8);
        let boundary = Boundary::from_numbers(&params.mission.boundary_m).unwrap_or_default();

        let mut passable = occupancy.map(Occupancy::is_free);
        passable
            .values_mut()
            .iter_mut()
            .zip(clearance.values())
            .for_each(|(cell, &gap)| *cell &= gap >= needed);
        // A driver that is sent beside unknown space may find a wall there, and wedge.
        if params.has_goal_driver {
            let least = (needed - 1.0).min((UNKNOWN_MARGIN_M / cell_size) as f32);
            let mut gaps = distance_field(&occupancy, Occupancy::is_unknown, least as u8 + 2);
            // A LiDAR with a blind side starts beside unknown space.
            Bounds::around(map.cell_of(robot), least as i32 + 1)
                .intersection(bounds)
                .cells()
                .for_each(|cell| gaps[cell] = least);
            passable
                .values_mut()
                .iter_mut()
                .zip(gaps.values())
                .for_each(|(cell, &gap)| *cell &= gap >= least);
        }
        if boundary.is_set() {
            bounds.cells().for_each(|cell| passable[cell] &= boundary.contains(cell.centre(cell_size)));
        }
        for &blockage in &memory.blockages {
            let around = Bounds::around(map.cell_of(blockage), (BLOCKAGE_RADIUS / cell_size).ceil() as i32);
            for cell in around.intersection(bounds).cells() {
                passable[cell] &= (cell.centre(cell_size) - blockage).norm() > BLOCKAGE_RADIUS;
            }
        }
        let room = distance_field(&passable, |passable| !passable, SPARE_CELLS as u8);
        let known_m2 =
            occupancy.values().iter().filter(|cell| !cell.is_unknown()).count() as f64 * cell_size.powi(2);
        Self {
            cell_size,
            known_m2,
            occupancy,
            clearance,
            room,
            step_costs: Raster::default(),
            needed,
            comfort,
            boundary,
            robot: map.cell_of(robot),
            reachability: OnceCell::new(),
        }
        .with_costs()
    }

    /// The cost of a step rises from 1 at a comfortable clearance to 3 at the least that is needed.
    fn with_costs(mut self) -> Self {
        let (comfort, span) = (self.comfort, (self.comfort - self.needed).max(1.0));
        let step_cost = |clearance: f32| {
            let squeeze = (comfort - clearance) / span;
            1 + u8::from(squeeze >= 0.25) + u8::from(squeeze >= 0.75)
        };
        self.step_costs = self.clearance.map(step_cost);
        let cells = self.step_costs.values_mut().iter_mut().zip(self.room.values());
        cells.for_each(|(step_cost, &room)| *step_cost *= u8::from(room > 0.0));
        self
    }

    /// The same costmap with more cells open.
    pub(in crate::planning) fn with_open(&self, cells: impl Iterator<Item = Cell>) -> Self {
        let mut costmap = Self { reachability: OnceCell::new(), ..self.clone() };
        let inner = self.room.bounds().grown(-1);
        cells
            .filter(|&cell| inner.contains(cell))
            .for_each(|cell| costmap.room[cell] = self.room[cell].max(1.0));
        costmap.with_costs()
    }

    /// The cell that holds a point.
    pub fn cell_of(&self, point: Point) -> Cell {
        Cell::containing(point, self.cell_size)
    }

    /// Whether the robot's centre may be in a cell.
    pub fn is_passable(&self, cell: Cell) -> bool {
        self.room.get(cell).is_some_and(|room| room > 0.0)
    }

    /// Whether the robot can drive straight from one point to another.
    pub fn is_clear(&self, from: Point, to: Point) -> bool {
        self.trace(from, to, |index| index.map(|index| self.room.values()[index]).filter(|&room| room > 0.0))
    }

    /// Whether a straight drive is clear and keeps at least `clearance` cells from every obstacle.
    pub(in crate::planning) fn is_roomy(&self, from: Point, to: Point, clearance: f32) -> bool {
        let spare = |index: usize| self.clearance.values()[index] - clearance;
        self.is_clear(from, to)
            && self.trace(from, to, |index| index.map(spare).filter(|&spare| spare >= 0.0))
    }

    /// Whether no known obstacle hides a landmark, which is itself part of one.
    pub(in crate::planning) fn shows_landmark(&self, from: Point, landmark: Point) -> bool {
        const BODY: f64 = 0.35;
        let distance = (landmark - from).norm();
        let clearance = |index: usize| self.clearance.values()[index];
        distance <= BODY
            || self.trace(from, from.lerp(&landmark, 1.0 - BODY / distance), |index| {
                index.map(clearance).filter(|&clearance| clearance > 0.0)
            })
    }

    /// Walks a segment in strides. `spare` gives a cell's distance to trouble, or `None` to stop and fail.
    pub(in crate::planning) fn trace(
        &self,
        from: Point,
        to: Point,
        mut spare: impl FnMut(Option<usize>) -> Option<f32>,
    ) -> bool {
        let bounds = self.room.bounds();
        let (width, height) = (bounds.width() as f32, bounds.height() as f32);
        let corner = Point::new(bounds.min.x.into(), bounds.min.y.into());
        let (start, span) =
            ((from / self.cell_size - corner).cast::<f32>(), ((to - from) / self.cell_size).cast::<f32>());
        let length = span.norm();
        let (along, mut done) = (span / length.max(1e-6), 0.0_f32);
        loop {
            let at = start + along * done.min(length);
            let is_inside = at.x >= 0.0 && at.y >= 0.0 && at.x < width && at.y < height;
            let index = is_inside.then(|| at.y as u32 as usize * bounds.width() + at.x as u32 as usize);
            match spare(index) {
                None => return false,
                Some(_) if done >= length => return true,
                Some(spare) => done += stride(spare),
            }
        }
    }
}

/// The safe stride from anywhere in a cell whose centre is `spare` cells from trouble.
fn stride(spare: f32) -> f32 {
    (spare - 1.42).max(0.5)
}

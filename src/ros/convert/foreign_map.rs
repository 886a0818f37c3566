//! Someone else's OccupancyGrid, of any resolution and origin, as cells of ours.

use std::f64::consts::SQRT_2;

use anyhow::{Result, ensure};
use r2r::nav_msgs::msg::OccupancyGrid;

use super::{Lattice, MAX_MESSAGE_CELLS, read_pose, time_in};
use crate::geometry::{Bounds, Cell, MAX_CELL_INDEX, Point, Pose, Raster};
use crate::grids::Occupancy;

/// In a Nav2 costmap, the value of an obstacle. All below it are the margin around one.
const LETHAL: i8 = 100;
/// Its value within the robot's radius of an obstacle. It is also written over the unknown cells behind a wall.
const INSCRIBED: i8 = 99;
/// That margin is taken to be at most this many metres wide.
const WIDEST_MARGIN_M: f64 = 0.6;
/// Cartographer's value for a cell that it has barely seen.
const BARELY_SEEN: i8 = 50;

/// A map as it came.
pub struct ForeignMap {
    /// Counted from its origin.
    cells: Raster<i8>,
    resolution: f64,
    map_from_origin: Pose,
    /// Of our lattice.
    cell_size: f64,
    is_costmap: bool,
}

/// The cells of side `to` around a rectangle of cells of side `from`, once that has been moved.
fn carried(bounds: Bounds, from: f64, motion: Pose, to: f64) -> Bounds {
    let Bounds { min, max } = bounds;
    let corners = [(min.x, min.y), (max.x, min.y), (min.x, max.y), (max.x, max.y)];
    let cells = corners.map(|(x, y)| Cell::containing(motion * (Point::new(x.into(), y.into()) * from), to));
    cells.into_iter().fold(Bounds::default(), |all, cell| all.union(Bounds::around(cell, 0)))
}

impl ForeignMap {
    /// Checks a message. `around` is what our maps cover already. A costmap is one only if it has a lethal cell.
    pub fn read(message: OccupancyGrid, lattice: &Lattice, around: Bounds, is_costmap: bool) -> Result<Self> {
        time_in(&message.header, &lattice.frame)?;
        let (info, count) = (message.info, message.data.len());
        let (width, height, resolution) = (info.width, info.height, f64::from(info.resolution));
        let size = u64::from(width.max(1)) * u64::from(height.max(1));
        ensure!(
            size <= MAX_MESSAGE_CELLS as u64,
            "it has {width} x {height} cells; the limit is {MAX_MESSAGE_CELLS}"
        );
        ensure!((1e-4..=1e2).contains(&resolution), "its resolution is {resolution} m");
        let is_costmap = is_costmap && message.data.contains(&LETHAL);
        let cells =
            Raster::from_values(Bounds::new(Cell::default(), width as i32, height as i32), message.data);
        let Some(cells) = cells.filter(|_| count > 0) else {
            anyhow::bail!("it has {count} values for {width} x {height} cells");
        };
        let (map_from_origin, cell_size) = (read_pose(&info.origin)?, lattice.cell_size);
        let map = Self { cells, resolution, map_from_origin, cell_size, is_costmap };
        let extent = Bounds::around(Cell::default(), MAX_CELL_INDEX - 1);
        let is_near = extent.intersection(map.bounds()) == map.bounds();
        ensure!(is_near, "it reaches beyond the limit of {MAX_CELL_INDEX} cells from the origin");
        let is_small = around.union(map.bounds()).area() <= MAX_MESSAGE_CELLS;
        ensure!(is_small, "with it our maps would pass their limit of {MAX_MESSAGE_CELLS} cells");
        Ok(map)
    }

    /// The cells of ours that it touches.
    pub fn bounds(&self) -> Bounds {
        carried(self.cells.bounds(), self.resolution, self.map_from_origin, self.cell_size)
    }

    /// Applies an update, and returns the cells of ours that it touches.
    pub fn update(&mut self, update: &MapUpdate) -> Result<Bounds> {
        let (patch, whole) = (update.0.bounds(), self.cells.bounds());
        ensure!(
            patch.area() == 0 || whole.intersection(patch) == patch,
            "it reaches beyond the last whole map"
        );
        for start in
            (patch.min.y..patch.max.y).map(|y| Cell::new(patch.min.x, y)).filter(|_| patch.area() > 0)
        {
            self.cells.run_mut(start, patch.width()).copy_from_slice(update.0.run(start, patch.width()));
        }
        Ok(carried(patch, self.resolution, self.map_from_origin, self.cell_size).intersection(self.bounds()))
    }

    /// Whether a cell of a costmap's margin is joined to free space in a straight line.
    fn is_in_front_of_a_wall(&self, cell: Cell) -> bool {
        let steps = (WIDEST_MARGIN_M / self.resolution).clamp(1.0, 60.0) as i32;
        Bounds::around(Cell::default(), 1).cells().any(|way| {
            let mut values =
                (1..=steps).map(|step| self.cells.get(cell.offset(way.x * step, way.y * step)).unwrap_or(-1));
            values.find(|value| *value != INSCRIBED).is_some_and(|value| (0..INSCRIBED).contains(&value))
        })
    }

    /// A rectangle of our cells. One is occupied if any part of it is, and else free if any part of it is.
    pub fn resample(&self, bounds: Bounds) -> Raster<Occupancy> {
        let mut ours = Raster::filled(bounds, Occupancy::UNKNOWN);
        let origin_from_map = self.map_from_origin.inverse();
        let under = carried(bounds, self.cell_size, origin_from_map, self.resolution);
        // Points close enough that none of our cells falls between them, however the map is turned.
        let points = (SQRT_2 * self.resolution / self.cell_size) as i32 + 1;
        let (corner, step) = (self.map_from_origin.position, self.resolution / f64::from(points));
        let [right, up] = [Point::x(), Point::y()].map(|axis| self.map_from_origin * (axis * step) - corner);
        for cell in under.intersection(self.cells.bounds()).cells() {
            let value = match self.cells[cell] {
                ..0 => continue,
                INSCRIBED if self.is_costmap && !self.is_in_front_of_a_wall(cell) => continue,
                0..LETHAL if self.is_costmap => Occupancy::FREE,
                BARELY_SEEN => continue,
                percent => Occupancy::from_percent(percent),
            };
            for point in Bounds::new(Cell::new(cell.x * points, cell.y * points), points, points).cells() {
                let (along, across) = (f64::from(point.x) + 0.5, f64::from(point.y) + 0.5);
                let target = Cell::containing(corner + right * along + up * across, self.cell_size);
                if ours.get(target).is_some_and(|old| old.0 < value.0) {
                    ours[target] = value;
                }
            }
        }
        ours
    }
}

/// A `map_msgs/msg/OccupancyGridUpdate`: a rectangle of the last whole map's cells.
pub struct MapUpdate(Raster<i8>);

impl MapUpdate {
    /// Reads its CDR: a header, then x, y, width, height and the data.
    pub fn decode(message: &[u8]) -> Option<Self> {
        let [0, kind @ (0 | 1 | 6 | 7), _, _, body @ ..] = message else { return None };
        let read = if kind % 2 == 0 { u32::from_be_bytes } else { u32::from_le_bytes };
        let word = |at: usize| Some(read(*body.get(at..)?.first_chunk()?) as usize);
        let after_header = (word(8)?.min(body.len()) + 12).next_multiple_of(4);
        let [x, y, width, height, count] = [0, 4, 8, 12, 16].map(|offset| {
            word(after_header + offset)
                .filter(|&number| number <= MAX_MESSAGE_CELLS)
                .map(|number| number as i32)
        });
        let data = body.get(after_header + 20..)?.get(..count? as usize)?;
        let bounds = Bounds::new(Cell::new(x?, y?), width?, height?);
        Raster::from_values(bounds, data.iter().map(|&byte| byte as i8).collect()).map(Self)
    }
}

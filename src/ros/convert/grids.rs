//! Rectangles of the two maps.

use anyhow::{Context, Result, ensure};
use r2r::builtin_interfaces::msg::Time;
use r2r::nav_msgs::msg::{MapMetaData, OccupancyGrid};
use r2r::siren_slam::msg::DispersionMap as DispersionMessage;
use r2r::std_msgs::msg::Header;

use super::{pose_message, read_pose, time_in};
use crate::geometry::{Bounds, Cell, MAX_CELL_INDEX, Point, Pose, Raster};
use crate::grids::{Occupancy, OccupancyMap};
use crate::uncertainty::{DispersionMap, probability};

/// The most cells in one message: a square of 409 m at 0.1 m.
pub const MAX_MESSAGE_CELLS: usize = 1 << 24;
/// Beyond these log-odds a DP rounds to 0 or 1, and SiREn would be infinite.
const MAX_LOG_ODDS: f32 = 60.0;

/// A rectangle of the maps, to be sent.
pub struct Excerpt<'a> {
    /// The whole of one.
    pub occupancy: &'a OccupancyMap,
    /// The whole of the other.
    pub dispersion: &'a DispersionMap,
    /// The part to send.
    pub bounds: Bounds,
    /// Of the newest scan in them.
    pub header: Header,
    /// When they were begun.
    pub begun: Time,
}

impl Excerpt<'_> {
    fn info(&self) -> MapMetaData {
        let size = self.occupancy.cell_size();
        let corner = Point::new(self.bounds.min.x.into(), self.bounds.min.y.into()) * size;
        MapMetaData {
            map_load_time: self.begun.clone(),
            resolution: size as f32,
            width: self.bounds.width() as u32,
            height: self.bounds.height() as u32,
            origin: pose_message(Pose { position: corner, yaw: 0.0 }),
        }
    }

    /// The occupancy map: -1, 0 or 100.
    pub fn occupancy(&self) -> OccupancyGrid {
        let data = self.occupancy.window(self.bounds).values().iter().map(|cell| cell.percent()).collect();
        OccupancyGrid { header: self.header.clone(), info: self.info(), data }
    }

    /// The dispersion map, bit for bit.
    pub fn dispersion(&self) -> DispersionMessage {
        let map = self.dispersion;
        DispersionMessage {
            header: self.header.clone(),
            info: self.info(),
            sigma_max: map.sigma_max,
            box_side: map.box_side,
            log_odds: map.log_odds.window(self.bounds).values().to_vec(),
        }
    }

    /// U for rviz2's costmap colours: 0 (clear) where never seen, and from 1 up to 98 at sigma_max.
    pub fn heat(&self) -> OccupancyGrid {
        let (map, scale) = (self.dispersion, self.dispersion.scale());
        let limit = scale.uncertainty(scale.beta());
        let heat = |&log_odds: &f32| match log_odds.is_nan() {
            true => 0,
            false => 1 + (97.0 * (scale.uncertainty(probability(log_odds.into())) / limit).min(1.0)) as i8,
        };
        let data = map.log_odds.window(self.bounds).values().iter().map(heat).collect();
        OccupancyGrid { header: self.header.clone(), info: self.info(), data }
    }
}

/// A rectangle of one map, as received.
pub struct Patch<T> {
    /// Of the newest scan in it, in seconds.
    pub time: f64,
    /// When its map was begun.
    pub begun: Time,
    /// Its values.
    pub cells: Raster<T>,
}

/// The frame and the cells that a node's maps have.
pub struct Lattice {
    /// The map's frame.
    pub frame: String,
    /// Metres.
    pub cell_size: f64,
}

impl Lattice {
    /// An occupancy map.
    pub fn read_occupancy(&self, message: OccupancyGrid) -> Result<Patch<Occupancy>> {
        self.read(
            &message.header,
            message.info,
            message.data.into_iter().map(Occupancy::from_percent).collect(),
        )
    }

    /// A dispersion map, with its sigma_max and the side of its box.
    pub fn read_dispersion(&self, mut message: DispersionMessage) -> Result<(Patch<f32>, (f64, f64))> {
        let scale = (message.sigma_max, message.box_side);
        ensure!(
            [scale.0, scale.1].iter().all(|m| (1e-3..=1e3).contains(m)),
            "sigma_max or box_side is no length"
        );
        for value in &mut message.log_odds {
            *value = value.clamp(-MAX_LOG_ODDS, MAX_LOG_ODDS);
        }
        Ok((self.read(&message.header, message.info, message.log_odds)?, scale))
    }

    fn read<T: Copy>(&self, header: &Header, info: MapMetaData, values: Vec<T>) -> Result<Patch<T>> {
        let (time, bounds, count) = (time_in(header, &self.frame)?, self.bounds(&info)?, values.len());
        let cells = Raster::from_values(bounds, values)
            .with_context(|| format!("it has {count} values for {} x {} cells", info.width, info.height))?;
        Ok(Patch { time, begun: info.map_load_time, cells })
    }

    fn bounds(&self, info: &MapMetaData) -> Result<Bounds> {
        let (size, resolution, origin) = (self.cell_size, info.resolution, read_pose(&info.origin)?);
        let (width, height) = (f64::from(info.width), f64::from(info.height));
        let is_small = width * height <= MAX_MESSAGE_CELLS as f64;
        ensure!(is_small, "it has {width} x {height} cells; the limit is {MAX_MESSAGE_CELLS}");
        let is_same_size = (f64::from(resolution) / size - 1.0).abs() < 1e-5;
        ensure!(is_same_size, "its cells are {resolution} m, but `mapping.cell_size_m` is {size}");
        let corner = (origin.position / size).map(f64::round);
        let is_aligned = (origin.position / size - corner).norm() < 0.01 && origin.yaw.abs() < 1e-6;
        ensure!(is_aligned, "its origin is turned, or is not a whole number of cells from the frame's");
        let is_near = corner.amax().max((corner + Point::new(width, height)).amax()) <= MAX_CELL_INDEX.into();
        ensure!(is_near, "it reaches beyond the limit of {MAX_CELL_INDEX} cells from the origin");
        Ok(Bounds::new(Cell::new(corner.x as i32, corner.y as i32), width as i32, height as i32))
    }
}

//! The cells that one scan sees. Each cell looks up its beam, so it is visited once however many cross it.

use std::f64::consts::TAU;

use super::MappingParams;
use super::cell_noise::NoiseTable;
use crate::geometry::{Bounds, Cell, Point, Pose, PoseEstimate, Raster, turns};
use crate::sensing::Scan;

/// What a scan says is in a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Content {
    /// Out of view, or just behind a surface.
    Unknown,
    Empty,
    Obstacle,
}

/// What a scan says about a cell.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sight {
    /// Of the DP; NaN if the cell is out of view.
    pub log_odds: f32,
    pub content: Content,
}

impl Sight {
    const NONE: Self = Self { log_odds: f32::NAN, content: Content::Unknown };

    pub fn is_seen(self) -> bool {
        !self.log_odds.is_nan()
    }
}

/// A scan placed in the map.
pub(super) struct Fan<'a> {
    scan: &'a Scan,
    robot: Pose,
    origin: Point,
    /// Where the first beam's sector starts, in turns from 0 to 1.
    first_edge: f32,
    /// Negative for a scan that runs clockwise.
    beams_per_turn: f32,
}

impl<'a> Fan<'a> {
    pub fn new(scan: &'a Scan, robot: Pose) -> Self {
        let sensor = robot * scan.base_from_sensor;
        let first_edge = ((sensor.yaw + scan.angle_min - scan.angle_increment / 2.0) / TAU).rem_euclid(1.0);
        let beams_per_turn = (TAU / scan.angle_increment) as f32;
        Self { scan, robot, origin: sensor.position, first_edge: first_edge as f32, beams_per_turn }
    }

    /// The range of the beam nearest to a bearing, or NaN outside the field of view.
    fn range_at(&self, turns: f32) -> f32 {
        let beam = (turns - self.first_edge) * self.beams_per_turn;
        let beam = if beam < 0.0 { beam + self.beams_per_turn.abs() } else { beam };
        self.scan.ranges.get(beam as u32 as usize).copied().unwrap_or(f32::NAN)
    }

    /// Whether beams pass through all of a cell. Those that graze a wall pass through part of its cells.
    pub fn sees_through(&self, cell: Cell, cell_size: f64) -> bool {
        let centre = cell.centre(cell_size) - self.origin;
        [(-0.5, -0.5), (-0.5, 0.5), (0.5, -0.5), (0.5, 0.5), (0.0, 0.0)].into_iter().all(|(dx, dy)| {
            let corner = (centre + Point::new(dx, dy) * cell_size).cast::<f32>();
            corner.norm() < self.range_at(turns(corner.x, corner.y))
        })
    }

    /// What the scan says about each cell within its range.
    pub fn footprint(&self, params: &MappingParams, estimate: &PoseEstimate) -> Raster<Sight> {
        let (cell_size, reach) = (params.cell_size_m, self.scan.range_max);
        let noise = NoiseTable::new(params, estimate, self.origin - self.robot.position, reach.into());
        let radius = (f64::from(reach) / cell_size).ceil() as i32 + 1;
        let bounds = Bounds::around(Cell::containing(self.origin, cell_size), radius);
        let mut sights = Raster::filled(bounds, Sight::NONE);

        let corner = (bounds.min.centre(cell_size) - self.origin).cast::<f32>();
        let offsets: Vec<f32> = (0..bounds.width()).map(|index| index as f32 * cell_size as f32).collect();
        let (mut distances, mut bearings) = (offsets.clone(), offsets.clone());
        // A surface is seen to the depth of the DP's box, which keeps SiREn independent of the cell size.
        let depth = params.box_side_m as f32;
        for (row, y) in sights.values_mut().chunks_mut(bounds.width()).zip(&offsets) {
            for ((distance, bearing), x) in distances.iter_mut().zip(&mut bearings).zip(&offsets) {
                let (x, y) = (corner.x + x, corner.y + y);
                (*distance, *bearing) = ((x * x + y * y).sqrt(), turns(x, y));
            }
            for ((sight, &distance), &bearing) in row.iter_mut().zip(&distances).zip(&bearings) {
                let range = self.range_at(bearing);
                if distance <= reach && distance <= range + depth {
                    let content = if distance < range { Content::Empty } else { Content::Unknown };
                    *sight = Sight { log_odds: noise.at(distance, bearing), content };
                }
            }
        }

        for (beam, hit) in self.scan.hits(self.robot) {
            let cell = Cell::containing(hit, cell_size);
            if let Some(sight) = sights.get(cell) {
                let offset = (hit - self.origin).cast::<f32>();
                if !sight.is_seen() {
                    sights[cell].log_odds = noise.at(self.scan.ranges[beam], turns(offset.x, offset.y));
                }
                sights[cell].content = Content::Obstacle;
            }
        }
        sights
    }
}

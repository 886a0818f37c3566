//! The cells that one keyframe sees. Each cell looks up its beam, so it is visited once however many cross it.

use std::cell::OnceCell;
use std::f64::consts::TAU;

use super::MappingParams;
use super::cell_noise::NoiseTable;
use crate::geometry::{Bounds, Cell, Point, Raster, TILE, turns};
use crate::slam::Keyframe;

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

/// A keyframe placed on the lattice.
#[derive(Clone, Debug)]
pub(super) struct Footprint {
    pub keyframe: Keyframe,
    /// The sensor's position.
    origin: Point,
    /// Where the first beam's sector starts, in turns from 0 to 1.
    first_edge: f32,
    /// Negative for a scan that runs clockwise.
    beams_per_turn: f32,
    /// The cells within the scan's range.
    bounds: Bounds,
    /// The cells where beams end, each with the first of those beams.
    hits: Vec<(Cell, u32)>,
    noise: OnceCell<NoiseTable>,
}

impl Footprint {
    pub fn new(keyframe: Keyframe, cell_size: f64) -> Self {
        let (scan, robot) = (&keyframe.scan, keyframe.estimate.pose);
        let sensor = robot * scan.base_from_sensor;
        let first_edge =
            ((sensor.yaw + scan.angle_min - scan.angle_increment / 2.0) / TAU).rem_euclid(1.0) as f32;
        let radius = (f64::from(scan.range_max) / cell_size).ceil() as i32 + 1;
        let mut hits = Vec::from_iter(
            scan.hits(robot).map(|(beam, hit)| (Cell::containing(hit, cell_size), beam as u32)),
        );
        hits.dedup_by_key(|(cell, _)| *cell);
        hits.shrink_to_fit();
        Self {
            origin: sensor.position,
            first_edge,
            beams_per_turn: (TAU / scan.angle_increment) as f32,
            bounds: Bounds::around(Cell::containing(sensor.position, cell_size), radius),
            hits,
            noise: OnceCell::new(),
            keyframe,
        }
    }

    /// The beam nearest to a bearing, which may lie outside the field of view.
    fn beam_at(&self, turns: f32) -> usize {
        let beam = (turns - self.first_edge) * self.beams_per_turn;
        (if beam < 0.0 { beam + self.beams_per_turn.abs() } else { beam }) as u32 as usize
    }

    /// That beam's range, or NaN if there is none.
    fn range_at(&self, turns: f32) -> f32 {
        self.keyframe.scan.ranges.get(self.beam_at(turns)).copied().unwrap_or(f32::NAN)
    }

    /// Whether beams pass through all of a cell. Those that graze a wall pass through part of its cells.
    pub fn sees_through(&self, cell: Cell, cell_size: f64) -> bool {
        let centre = cell.centre(cell_size) - self.origin;
        [(-0.5, -0.5), (-0.5, 0.5), (0.5, -0.5), (0.5, 0.5), (0.0, 0.0)].into_iter().all(|(dx, dy)| {
            let corner = (centre + Point::new(dx, dy) * cell_size).cast::<f32>();
            corner.norm() < self.range_at(turns(corner.x, corner.y))
        })
    }

    /// The tiles that some beam may reach.
    pub fn tiles(&self, params: &MappingParams) -> impl Iterator<Item = Bounds> {
        let (scan, cell_size) = (&self.keyframe.scan, params.cell_size_m);
        let (depth, side) = ((params.box_side_m + cell_size) as f32, (f64::from(TILE) * cell_size) as f32);
        let longest = scan.ranges.iter().copied().fold(0.0, f32::max).min(scan.range_max) + depth;
        let is_reached = move |tile: &Bounds| {
            let low =
                (Point::new(tile.min.x.into(), tile.min.y.into()) * cell_size - self.origin).cast::<f32>();
            let nearest = low.map(|at| at.max(-at - side).max(0.0)).norm();
            if nearest <= depth || nearest > longest {
                return nearest <= depth;
            }
            // The tile's corners span less than half a turn, on both sides of its middle.
            let middle = turns(low.x + side / 2.0, low.y + side / 2.0);
            let corners = [(0.0, 0.0), (side, 0.0), (0.0, side), (side, side)];
            let offsets = corners.map(|(x, y)| (turns(low.x + x, low.y + y) - middle + 1.5).fract() - 0.5);
            let ends = [f32::min, f32::max].map(|extreme| offsets.into_iter().fold(0.0, extreme) * 1.001);
            let [first, last] = ends.map(|offset| self.beam_at((middle + offset + 1.0).fract()));
            let (first, last) = if self.beams_per_turn > 0.0 { (first, last) } else { (last, first) };
            let spans =
                if first <= last { [first..last + 1, 0..0] } else { [first..usize::MAX, 0..last + 1] };
            let beams = scan.ranges.len();
            let mut ranges =
                spans.into_iter().flat_map(|span| &scan.ranges[span.start.min(beams)..span.end.min(beams)]);
            ranges.any(|range| range + depth >= nearest)
        };
        let radius = (f64::from(longest) / cell_size).ceil() as i32 + 1;
        Bounds::around(Cell::containing(self.origin, cell_size), radius)
            .intersection(self.bounds)
            .tiles()
            .filter(is_reached)
    }

    /// What the scan says about each cell of one of [`Self::tiles`] that is within its range.
    pub fn sights(&self, params: &MappingParams, tile: Bounds) -> Raster<Sight> {
        let Keyframe { scan, estimate, .. } = &self.keyframe;
        let (cell_size, reach, bounds) = (params.cell_size_m, scan.range_max, tile.intersection(self.bounds));
        let noise = || NoiseTable::new(params, estimate, self.origin - estimate.pose.position, reach.into());
        let (noise, mut sights) = (self.noise.get_or_init(noise), Raster::filled(bounds, Sight::NONE));

        let corner = (self.bounds.min.centre(cell_size) - self.origin).cast::<f32>();
        let offset = |cells: i32| cells as f32 * cell_size as f32;
        let xs: [f32; TILE as usize] =
            std::array::from_fn(|column| corner.x + offset(bounds.min.x + column as i32 - self.bounds.min.x));
        // A surface is seen to the depth of the DP's box, which keeps SiREn independent of the cell size.
        let depth = params.box_side_m as f32;
        for (row, y) in sights.values_mut().chunks_mut(bounds.width().max(1)).zip(bounds.min.y..) {
            let (y, mut distances, mut bearings) = (corner.y + offset(y - self.bounds.min.y), xs, xs);
            for ((distance, bearing), x) in distances.iter_mut().zip(&mut bearings).zip(xs) {
                (*distance, *bearing) = ((x * x + y * y).sqrt(), turns(x, y));
            }
            for ((sight, distance), bearing) in row.iter_mut().zip(distances).zip(bearings) {
                let range = self.range_at(bearing);
                if distance <= reach && distance <= range + depth {
                    let content = if distance < range { Content::Empty } else { Content::Unknown };
                    *sight = Sight { log_odds: noise.at(distance, bearing), content };
                }
            }
        }

        for &(cell, beam) in self.hits.iter().filter(|(cell, _)| bounds.contains(*cell)) {
            if !sights[cell].is_seen() {
                let bearing = (self.first_edge + (beam as f32 + 0.5) / self.beams_per_turn).rem_euclid(1.0);
                sights[cell].log_odds = noise.at(scan.ranges[beam as usize], bearing);
            }
            sights[cell].content = Content::Obstacle;
        }
        sights
    }
}

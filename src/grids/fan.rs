//! The cells that one sensor sees. Each cell looks up its beam, so it is visited once however many cross it.

use std::cell::OnceCell;
use std::f32::consts::TAU;
use std::sync::Arc;

use super::beams::{Beams, fraction};
use super::cell_noise::{NoiseTable, SHORT_REACH_M};
use super::sight::{Content, Sight};
use super::{MappingParams, OccupancyMap};
use crate::geometry::{Bounds, Cell, Point, PoseEstimate, Raster, TILE, turns};
use crate::sensing::Scan;

/// One sensor's beams placed on the lattice.
#[derive(Clone, Debug)]
pub(super) struct Fan {
    pub scan: Arc<Scan>,
    /// The robot's pose.
    estimate: PoseEstimate,
    /// The sensor's position.
    origin: Point,
    pub beams: Beams,
    /// How far its longest beam goes.
    longest: f32,
    /// The cells within the scan's range, and those of them that lie in the rectangle around its beams.
    square: Bounds,
    bounds: Bounds,
    /// The cells where beams end, each with the first of those beams.
    hits: Vec<(Cell, u32)>,
    noise: OnceCell<NoiseTable>,
}

impl Fan {
    pub fn new(scan: Arc<Scan>, estimate: PoseEstimate, params: &MappingParams) -> Self {
        let (cell_size, robot) = (params.cell_size_m, estimate.pose);
        let sensor = robot * scan.base_from_sensor;
        let (beams, radius) =
            (Beams::new(&scan, sensor.yaw), (f64::from(scan.range_max) / cell_size).ceil() as i32 + 1);
        let (mut low, mut high, mut longest) = (Point::zeros(), Point::zeros(), 0.0_f32);
        for (beam, along) in scan.directions(sensor.yaw).enumerate() {
            let range = beams.reach(&scan, beam).range.max(0.0).min(scan.range_max);
            let end = along * f64::from(range);
            (low, high, longest) = (low.inf(&end), high.sup(&end), longest.max(range));
        }
        let slack = params.box_side_m + f64::from(longest) * scan.angle_increment.abs() + cell_size;
        let [low, high] = [low.add_scalar(-slack), high.add_scalar(slack)]
            .map(|corner| Bounds::around(Cell::containing(sensor.position + corner, cell_size), 1));
        let square = Bounds::around(Cell::containing(sensor.position, cell_size), radius);
        let mut hits = Vec::from_iter(
            scan.hits(robot).map(|(beam, hit)| (Cell::containing(hit, cell_size), beam as u32)),
        );
        hits.dedup_by_key(|(cell, _)| *cell);
        hits.shrink_to_fit();
        Self {
            origin: sensor.position,
            longest,
            beams,
            square,
            bounds: low.union(high).intersection(square),
            hits,
            noise: OnceCell::new(),
            scan,
            estimate,
        }
    }

    /// Whether the rectangle around its beams reaches into some cells.
    pub fn overlaps(&self, cells: Bounds) -> bool {
        self.bounds.intersection(cells).area() > 0
    }

    /// Whether beams pass through all of a cell. Those that graze a wall pass through part of its cells.
    pub fn sees_through(&self, cell: Cell, cell_size: f64) -> bool {
        let centre = cell.centre(cell_size) - self.origin;
        [(-0.5, -0.5), (-0.5, 0.5), (0.5, -0.5), (0.5, 0.5), (0.0, 0.0)].into_iter().all(|(dx, dy)| {
            let corner = (centre + Point::new(dx, dy) * cell_size).cast::<f32>();
            let reach = self.beams.reach(&self.scan, self.beams.at(turns(corner.x, corner.y)));
            corner.norm() < reach.range && !reach.is_guess
        })
    }

    /// Ends the beams with no return that pass through a wall's cell. Returns the cells that they no longer reach.
    pub fn block(&mut self, cell: Cell, cell_size: f64) -> Option<Bounds> {
        let offset = (cell.centre(cell_size) - self.origin).cast::<f32>();
        let (distance, side) = (offset.norm(), cell_size as f32);
        if self.beams.guesses.is_empty() || distance > self.longest || distance < side {
            return None;
        }
        let across = side * (offset.x.abs() + offset.y.abs()) / distance;
        let (bearing, half_width) = (turns(offset.x, offset.y), turns(distance - side / 2.0, across / 2.0));
        let (end, mut furthest) = (distance + 0.01 * side, 0.0_f32);
        for beam in self.beams.between(&self.scan, bearing, [-half_width, half_width]).into_iter().flatten() {
            let guess = &mut self.beams.guesses[beam];
            if guess.is_finite() && *guess > end {
                furthest = furthest.max(std::mem::replace(guess, end));
            }
        }
        let far = self.origin + (offset * (furthest / distance)).cast();
        let width = (furthest * half_width * TAU / side) as i32 + 2;
        (furthest > end + side / 2.0)
            .then(|| Bounds::around(Cell::containing(far, cell_size), width).union(Bounds::around(cell, 1)))
    }

    /// [`Self::block`] for every wall that a map has within its reach.
    pub fn block_by(&mut self, map: &OccupancyMap) {
        let longest =
            self.beams.guesses.iter().copied().filter(|guess| guess.is_finite()).fold(0.0, f32::max);
        let radius = (f64::from(longest) / map.cell_size()).ceil() as i32;
        let near = Bounds::around(map.cell_of(self.origin), radius).intersection(self.bounds);
        for tile in near.tiles().filter_map(|tile| map.tile(tile.min)).filter(|_| radius > 0) {
            let walls = tile.values().iter().enumerate().filter(|(_, value)| value.is_occupied());
            for cell in walls.map(|(index, _)| tile.cell_at(index)).filter(|cell| near.contains(*cell)) {
                self.block(cell, map.cell_size());
            }
        }
    }

    /// The tiles that some beam may reach.
    pub fn tiles(&self, params: &MappingParams) -> impl Iterator<Item = Bounds> {
        let (scan, cell_size) = (&self.scan, params.cell_size_m);
        let (depth, side) = ((params.box_side_m + cell_size) as f32, (f64::from(TILE) * cell_size) as f32);
        let longest = self.longest + depth;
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
            let offsets = corners.map(|(x, y)| fraction(turns(low.x + x, low.y + y) - middle + 1.5) - 0.5);
            let ends = [f32::min, f32::max].map(|extreme| offsets.into_iter().fold(0.0, extreme) * 1.001);
            let mut beams = self.beams.between(scan, middle, ends).into_iter().flatten();
            beams.any(|beam| self.beams.reach(scan, beam).range + depth >= nearest)
        };
        self.bounds.tiles().filter(is_reached)
    }

    /// What the scan says about each cell of one of [`Self::tiles`] that is within its range.
    pub fn sights(&self, params: &MappingParams, tile: Bounds) -> Raster<Sight> {
        let Self { scan, estimate, .. } = self;
        let (cell_size, bounds) = (params.cell_size_m, tile.intersection(self.bounds));
        let reach = scan.range_max.min(SHORT_REACH_M.max(self.longest + params.box_side_m as f32));
        let offset = self.origin - estimate.pose.position;
        let noise = || NoiseTable::new(params, estimate, (&scan.sensor, offset), reach.into());
        let (noise, mut sights) = (self.noise.get_or_init(noise), Raster::filled(bounds, Sight::NONE));

        let corner = (self.square.min.centre(cell_size) - self.origin).cast::<f32>();
        let offset = |cells: i32| cells as f32 * cell_size as f32;
        let xs: [f32; TILE as usize] =
            std::array::from_fn(|column| corner.x + offset(bounds.min.x + column as i32 - self.square.min.x));
        // A surface is seen to the depth of the DP's box, which keeps SiREn independent of the cell size.
        let depth = params.box_side_m as f32;
        // From here on the beams are more than a cell apart, and the nearest alone would look behind a slanted wall.
        let sparse_from = ((cell_size / scan.angle_increment.abs()) as f32).max(SHORT_REACH_M);
        for (row, y) in sights.values_mut().chunks_mut(bounds.width().max(1)).zip(bounds.min.y..) {
            let (y, mut distances, mut bearings) = (corner.y + offset(y - self.square.min.y), xs, xs);
            for ((distance, bearing), x) in distances.iter_mut().zip(&mut bearings).zip(xs) {
                (*distance, *bearing) = ((x * x + y * y).sqrt(), turns(x, y));
            }
            for ((sight, distance), bearing) in row.iter_mut().zip(distances).zip(bearings) {
                let mut beam = self.beams.reach(scan, self.beams.at(bearing));
                if distance > sparse_from && distance <= beam.range + depth {
                    beam = self.beams.reach_between(scan, bearing);
                }
                if distance <= reach && distance <= beam.range + if beam.is_guess { 0.0 } else { depth } {
                    let content = match distance < beam.range {
                        _ if beam.is_guess => Content::Open,
                        true => Content::Empty,
                        false => Content::Unknown,
                    };
                    let is_of_band = scan.sensor.sees_whole_band(distance.into());
                    *sight = Sight { log_odds: noise.at(distance, bearing), content, is_of_band };
                }
            }
        }

        for &(cell, beam) in self.hits.iter().filter(|(cell, _)| bounds.contains(*cell)) {
            if !sights[cell].is_seen() {
                sights[cell].log_odds =
                    noise.at(scan.ranges[beam as usize], self.beams.bearing(beam as usize));
            }
            (sights[cell].content, sights[cell].is_of_band) = (Content::Obstacle, scan.sensor.is_cloud);
        }
        sights
    }
}

//! Searches a window of poses for those where points fit a map: branch and bound (Hess et al. 2016).

use std::collections::BinaryHeap;
use std::f64::consts::PI;

use fnv::FnvHashSet;
use nalgebra::Rotation2;

use crate::geometry::{Bounds, Cell, Point, Pose, Raster, wrap_angle};

/// The most points that are scored. They are spread evenly over the surfaces.
const MAX_POINTS: usize = 150;
/// A cell is this share of the points' median range, within the limits that follow.
const CELL_SHARE: f64 = 0.04;
/// A cell of the search grid is at least this wide.
const SMALLEST_CELL_M: f64 = 0.15;
/// A cell that is sized by the points' range is at most this wide.
const LARGEST_CELL_M: f64 = 0.5;
/// The grid has at most this many cells to a side, and at most this many coarser copies.
const MAX_SIDE: f64 = 1200.0;
const MAX_LEVELS: u32 = 6;
/// A search that would score more candidates is made again with larger cells: these many times the first.
const MAX_CANDIDATES: usize = 200_000;
const COARSENINGS: [f64; 4] = [1.0, 1.7, 2.8, 4.5];
/// The most peaks that are returned, and the share of the best one's score that the others must reach.
const MAX_PEAKS: usize = 6;
const RIVAL_SHARE: f64 = 0.8;
/// Peaks are distinct if they are this many steps of the search apart, in position or in angle.
const PEAK_STEPS: f64 = 4.0;

/// The poses to search.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub centre: Pose,
    /// How far it reaches to each side, along x and along y.
    pub reach_m: Point,
    pub reach_rad: f64,
}

/// A square of 2^level by 2^level positions at one angle. The first field orders them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    bound: u32,
    level: u32,
    angle: usize,
    offset: Cell,
}

/// The search for some points on a map.
pub struct Correlation<'a> {
    map: &'a [Point],
    points: Vec<Point>,
    /// The distance of the farthest point, and the side of the finest cells.
    range: f64,
    cell_m: f64,
    /// The share of the points that must fit.
    least_share: f64,
    /// How many candidates have been scored.
    pub work: usize,
}

impl<'a> Correlation<'a> {
    /// None if there are no points.
    pub fn new(map: &'a [Point], mut points: Vec<Point>, least_share: f64) -> Option<Self> {
        let mut ranges: Vec<f64> = points.iter().map(Point::norm).collect();
        ranges.sort_unstable_by(f64::total_cmp);
        let cell_m = (CELL_SHARE * ranges.get(ranges.len() / 2)?).clamp(SMALLEST_CELL_M, LARGEST_CELL_M);
        // The farthest tenth would make the grid large and the angles fine, and add little.
        let range = ranges[ranges.len() * 9 / 10].max(1.0);
        points.retain(|point| point.norm() <= range);
        Some(Self { map, points, range, cell_m, least_share, work: 0 })
    }

    /// The best distinct poses in a window. There are none if it is too large to be sure of all rivals.
    pub fn peaks(&mut self, window: Window) -> Vec<Pose> {
        let first_m = self.finest_cell(window);
        let mut cells = COARSENINGS.into_iter().map(|factor| factor * first_m);
        let Some((cell_m, peaks)) = cells.find_map(|cell_m| Some((cell_m, self.search(window, cell_m)?)))
        else {
            return vec![];
        };
        if cell_m == self.cell_m {
            return peaks;
        }
        let (reach_m, reach_rad) = (Point::repeat(2.0 * cell_m), 2.0 * cell_m / self.range);
        let refined = |centre| {
            let window = Window { centre, reach_m, reach_rad };
            self.search(window, self.finest_cell(window))?.first().copied()
        };
        peaks.into_iter().filter_map(refined).collect()
    }

    fn finest_cell(&self, window: Window) -> f64 {
        self.cell_m.max(2.0 * (window.reach_m.max() + self.range) / MAX_SIDE)
    }

    /// One point in each of some larger cells, and few enough.
    fn thinned(&self, cell_m: f64) -> Vec<Point> {
        let mut seen = FnvHashSet::default();
        let is_first = |point: &Point| seen.insert(Cell::containing(*point, 1.5 * cell_m));
        let thinned: Vec<Point> = self.points.iter().copied().filter(is_first).collect();
        thinned.iter().copied().step_by(thinned.len().div_ceil(MAX_POINTS).max(1)).collect()
    }

    /// The peaks at one size of cell, best first, unless that takes too many candidates.
    fn search(&mut self, window: Window, cell_m: f64) -> Option<Vec<Pose>> {
        let cells = |metres: f64| (metres / cell_m).ceil() as i32;
        let (reach_x, reach_y) = (cells(window.reach_m.x), cells(window.reach_m.y));
        let levels = (reach_x.max(reach_y).max(1) as u32).ilog2().min(MAX_LEVELS);
        let offsets = Bounds::new(Cell::new(-reach_x, -reach_y), 2 * reach_x + 1, 2 * reach_y + 1);
        let step_rad = 1.3 * cell_m / self.range;
        let steps = (window.reach_rad.min(PI) / step_rad).ceil() as i32;
        let yaws =
            Vec::from_iter((-steps..=steps).map(|step| window.centre.yaw + f64::from(step) * step_rad));
        let corners = |low: i32, high: i32| (low..high).step_by(1 << levels);
        let rows = corners(offsets.min.y, offsets.max.y);
        let squares = Vec::from_iter(
            rows.flat_map(|y| corners(offsets.min.x, offsets.max.x).map(move |x| Cell::new(x, y))),
        );
        let mut scored = squares.len() * yaws.len();
        if scored > MAX_CANDIDATES / 2 {
            return None;
        }

        let (bounds, points) = (offsets.grown(cells(self.range) + 1), self.thinned(cell_m));
        let grids =
            pyramid(self.map.iter().map(|point| point - window.centre.position), bounds, cell_m, levels);
        let indices_at = |yaw: &f64| -> Vec<u32> {
            let turn = Rotation2::new(*yaw);
            let cell = |point| Cell::containing(turn * point, cell_m).offset(-reach_x, -reach_y);
            points.iter().map(|point| grids[0].index_of(cell(point)) as u32).collect()
        };
        let indices: Vec<Vec<u32>> = yaws.iter().map(indices_at).collect();
        let candidate = |level: u32, angle: usize, offset: Cell| {
            let shift = (offset.y + reach_y) as usize * bounds.width() + (offset.x + reach_x) as usize;
            let grid = &grids[level as usize].values()[shift..];
            let bound = indices[angle].iter().map(|&index| u32::from(grid[index as usize])).sum();
            Candidate { bound, level, angle, offset }
        };

        let mut floor = ((self.least_share * 255.0 * points.len() as f64) as u32).max(1);
        let roots = squares.iter().flat_map(|&square| (0..yaws.len()).map(move |angle| (angle, square)));
        let roots = roots.map(|(angle, square)| candidate(levels, angle, square));
        let mut queue: BinaryHeap<Candidate> = roots.filter(|root| root.bound >= floor).collect();
        let mut found: Vec<Pose> = vec![];
        while scored < MAX_CANDIDATES
            && found.len() < MAX_PEAKS
            && let Some(Candidate { bound, level, angle, offset }) =
                queue.pop().filter(|best| best.bound >= floor)
        {
            if let Some(level) = level.checked_sub(1) {
                let quarters =
                    [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(x, y)| offset.offset(x << level, y << level));
                let inside = quarters.into_iter().filter(|&quarter| offsets.contains(quarter));
                queue.extend(
                    inside.map(|quarter| candidate(level, angle, quarter)).filter(|next| next.bound >= floor),
                );
                scored += quarters.len();
                continue;
            }
            let position = window.centre.position + Point::new(offset.x.into(), offset.y.into()) * cell_m;
            let is_apart = |other: &Pose| {
                (other.position - position).norm() > PEAK_STEPS * cell_m
                    || wrap_angle(other.yaw - yaws[angle]).abs() > PEAK_STEPS * step_rad
            };
            if found.iter().all(is_apart) {
                floor = floor.max((RIVAL_SHARE * f64::from(bound)) as u32);
                found.push(Pose { position, yaw: wrap_angle(yaws[angle]) });
            }
        }
        // Filling a hundred cells costs about as much as scoring a candidate.
        self.work += scored + bounds.area() / 100;
        (scored < MAX_CANDIDATES).then_some(found)
    }
}

/// For each level, the best score within 2^level cells to the right of and above each cell.
fn pyramid(map: impl Iterator<Item = Point>, bounds: Bounds, cell_m: f64, levels: u32) -> Vec<Raster<u8>> {
    let mut finest = Raster::filled(bounds, 0_u8);
    for point in map {
        for cell in Bounds::around(Cell::containing(point, cell_m), 1).intersection(bounds).cells() {
            let squared = (cell.centre(cell_m) - point).norm_squared() / cell_m.powi(2);
            finest[cell] = finest[cell].max((255.0 * (1.15 - squared / 2.5).min(1.0)) as u8);
        }
    }
    let mut grids = vec![finest];
    for level in 0..levels as usize {
        let mut grid = grids[level].clone();
        for stride in [1 << level, bounds.width() << level] {
            let from = grid.values().get(stride..).unwrap_or_default().to_vec();
            grid.values_mut().iter_mut().zip(from).for_each(|(to, from)| *to = (*to).max(from));
        }
        grids.push(grid);
    }
    grids
}

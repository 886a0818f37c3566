//! The floor that was in view for long enough that another SLAM, which skips most scans, has had a look at it too.

use std::collections::VecDeque;

use super::OccupancyMap;
use crate::geometry::{Bounds, Grid, Point, Pose};
use crate::sensing::Scan;

/// slam_toolbox takes a scan about once in this many metres, and none while the robot turns.
const SCAN_SPACING_M: f64 = 0.9;
/// A view is kept once in this many metres.
const VIEW_SPACING_M: f64 = 0.3;
/// A robot that dithers keeps no more views than this.
const MOST_VIEWS: usize = 16;

/// A scan and the pose that it was taken from.
struct View {
    scan: Scan,
    base_from_map: Pose,
    position: Point,
}

impl View {
    /// Whether a beam reached a place, or ended within `slack_m` of it.
    fn shows(&self, point: Point, slack_m: f64) -> bool {
        let point = self.base_from_map * point;
        self.scan.with_companions().any(|scan| {
            let point = scan.base_from_sensor.inverse() * point;
            let range = scan.ranges.get(scan.beam_towards(point)).filter(|range| !range.is_nan());
            range.is_some_and(|range| f64::from(range.min(scan.range_max)) + slack_m >= point.norm())
        })
    }
}

/// Marks the free cells that were seen from two places a scan's spacing apart, or from nearer than that.
pub struct LastingView {
    /// Whether each cell is marked.
    pub cells: Grid<bool>,
    /// The newest comes last.
    views: VecDeque<View>,
}

impl LastingView {
    /// One that has marked nothing.
    pub fn new(cell_size: f64) -> Self {
        Self { cells: Grid::new(cell_size, false), views: VecDeque::new() }
    }

    /// Takes a keyframe that has been drawn into `map`. At the first one, all that the map holds is marked.
    pub fn observe(&mut self, scan: &Scan, pose: Pose, map: &OccupancyMap) {
        let (size, is_first) = (map.cell_size(), self.views.is_empty());
        let view =
            View { scan: scan.without_intensities(), base_from_map: pose.inverse(), position: pose.position };
        let apart = |other: &View| (other.position - view.position).norm();
        let earlier = self.views.iter().rfind(|other| apart(other) >= SCAN_SPACING_M);
        let reach_m = earlier.map_or(SCAN_SPACING_M, |_| scan.longest_range().into());
        let around = Bounds::around(map.cell_of(pose.position), (reach_m / size) as i32 + 1);
        let bounds = if is_first { map.bounds() } else { around.intersection(map.bounds()) };
        let lasts = |point: Point| {
            (point - view.position).norm() < SCAN_SPACING_M
                || earlier.is_some_and(|earlier| earlier.shows(point, size) && view.shows(point, size))
        };
        let (occupancy, marked) = (map.window(bounds), self.cells.window(bounds));
        for cell in bounds.cells().filter(|&cell| occupancy[cell].is_free() && !marked[cell]) {
            if is_first || lasts(cell.centre(size)) {
                self.cells.set(cell, true);
            }
        }
        if self.views.back().is_none_or(|last| apart(last) >= VIEW_SPACING_M) {
            self.views.drain(..usize::from(self.views.len() == MOST_VIEWS));
            self.views.push_back(view);
        }
    }
}

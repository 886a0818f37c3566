//! The layout of the view: a sheet around the map, and a camera position from which it fills rviz2's window.

use std::f64::consts::FRAC_PI_8;

use crate::geometry::Point;

/// The sheet's width and height, in its own units. Its origin is its middle.
const SIZE: Point = Point::new(100.0, 76.0);
/// The part of it that the map may fill, and that part's middle. The status is above it, and the legend below.
const MAP_SIZE: Point = Point::new(96.0, 50.0);
const MAP_MIDDLE: Point = Point::new(0.0, 2.0);
/// The sheet moves only when the map crosses a multiple of this many metres.
const STEP_M: f64 = 1.0;
/// The Distance of the camera in config/explore.rviz, in metres.
const ORBIT_DISTANCE_M: f64 = 30.0;

/// Where the sheet lies on the map.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sheet {
    middle: Point,
    /// The length of one of its units, in metres.
    pub unit: f64,
}

impl Default for Sheet {
    fn default() -> Self {
        Self::around(Point::repeat(-5.0), Point::repeat(5.0))
    }
}

impl Sheet {
    /// The sheet for a map with these corners.
    pub fn around(min: Point, max: Point) -> Self {
        let min = min.map(|value| ((value / STEP_M).ceil() - 1.0) * STEP_M);
        let max = max.map(|value| ((value / STEP_M).floor() + 1.0) * STEP_M);
        let unit = (max - min).component_div(&MAP_SIZE).max();
        Self { middle: (min + max) / 2.0 - MAP_MIDDLE * unit, unit }
    }

    /// The place on the map of a place on the sheet.
    pub fn at(&self, x: f64, y: f64) -> Point {
        self.middle + Point::new(x, y) * self.unit
    }

    /// The point for rviz2's camera to orbit, and its height. The camera looks straight down, and sees 45 degrees.
    pub fn focus(&self) -> (Point, f64) {
        (self.middle, SIZE.y / 2.0 * self.unit / FRAC_PI_8.tan() - ORBIT_DISTANCE_M)
    }
}

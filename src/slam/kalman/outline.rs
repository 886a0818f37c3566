//! Splits a scan into the unbroken surfaces that it shows.

use std::f64::consts::TAU;

use crate::geometry::Point;
use crate::sensing::Scan;

/// Returns are averaged into points about this far apart.
const SPACING_M: f64 = 0.05;
/// Neighbouring returns are on one surface if no further apart than this, plus so many beam spacings.
const GAP_M: f64 = 0.12;
const GAP_BEAMS: f64 = 4.0;

/// A run of neighbouring returns, in the sensor's frame.
#[derive(Clone, Debug, Default)]
pub struct Surface {
    /// Each return, and its beam.
    pub returns: Vec<Point>,
    pub beams: Vec<usize>,
    /// The same, evened out and with less noise.
    pub points: Vec<Point>,
    /// Whether the beams pass behind both of its ends, so that nothing hides a part of it.
    pub stands_free: bool,
}

impl Surface {
    /// The distance between its ends.
    pub fn width(&self) -> f64 {
        self.returns.first().zip(self.returns.last()).map_or(0.0, |(first, last)| (last - first).norm())
    }
}

/// The surfaces in a cleaned scan.
pub fn surfaces(scan: &Scan) -> Vec<Surface> {
    let (count, increment) = (scan.ranges.len(), scan.angle_increment.abs());
    let is_full_turn = scan.field_of_view() > TAU - 1.5 * increment;
    let first = if is_full_turn { deepest_step(&scan.ranges) } else { 0 };
    let directions: Vec<Point> = scan.directions(0.0).collect();
    let mut surfaces: Vec<Surface> = vec![];
    let mut previous: Option<Point> = None;
    for beam in (first..count).chain(0..first).filter(|&beam| !scan.ranges[beam].is_nan()) {
        let range = f64::from(scan.ranges[beam]);
        let here = range.is_finite().then(|| directions[beam] * range);
        if let Some(point) = here {
            let gap = GAP_M + GAP_BEAMS * range * increment;
            if previous.is_none_or(|previous| (point - previous).norm_squared() > gap * gap) {
                surfaces.push(Surface::default());
            }
            if let Some(surface) = surfaces.last_mut() {
                surface.returns.push(point);
                surface.beams.push(beam);
            }
        }
        previous = here;
    }
    for surface in &mut surfaces {
        surface.points = even_out(&surface.returns, increment);
        let is_open = |end: Option<&usize>, way| end.is_some_and(|&end| opens(scan, end, way, is_full_turn));
        surface.stands_free = is_open(surface.beams.first(), -1) && is_open(surface.beams.last(), 1);
    }
    surfaces
}

/// The beam after the largest change in range, where a full turn can be cut without cutting a surface.
fn deepest_step(ranges: &[f32]) -> usize {
    let step = |beam: usize| (ranges[beam] - ranges[(beam + ranges.len() - 1) % ranges.len()]).abs().max(0.0);
    (0..ranges.len()).max_by(|&a, &b| step(a).total_cmp(&step(b))).unwrap_or(0)
}

/// Whether the next valid beam beyond a surface's end goes well past it.
fn opens(scan: &Scan, end: usize, way: isize, is_full_turn: bool) -> bool {
    let count = scan.ranges.len() as isize;
    let beams = (1..=3).map(|step| end as isize + way * step);
    let beams = beams.filter(|beam| is_full_turn || (0..count).contains(beam));
    let mut ranges = beams.map(|beam| scan.ranges[beam.rem_euclid(count) as usize]);
    ranges
        .find(|range| !range.is_nan())
        .is_some_and(|range| range.min(scan.range_max) > scan.ranges[end] + 0.25)
}

fn even_out(mut returns: &[Point], increment: f64) -> Vec<Point> {
    let mut points = vec![];
    while let Some(first) = returns.first() {
        let most = (SPACING_M / (first.norm() * increment)).round().max(1.0) as usize;
        let is_near = |point: &&Point| (*point - first).norm_squared() < (1.5 * SPACING_M).powi(2);
        let (group, rest) = returns.split_at(returns.iter().take(most).take_while(is_near).count().max(1));
        points.push(group.iter().sum::<Point>() / group.len() as f64);
        returns = rest;
    }
    points
}

//! Finds corners in the ranges alone.
//!
//! A corner needs a straight arm on each side, on one unbroken surface. So an edge where one thing hides
//! another, which slides as the robot moves, is never taken for one.

use super::detection::{Detection, Shape};
use crate::geometry::{Line, Point};

/// Each arm of a corner must be at least this long.
const SHORTEST_ARM_M: f64 = 0.2;
/// No more than this length of each arm is used.
const LONGEST_ARM_M: f64 = 0.35;
const MAX_ARM_POINTS: usize = 16;
/// The arms must turn by 55 to 125 degrees.
const MAX_COSINE: f64 = 0.57;
const MAX_ROUGHNESS_M: f64 = 0.025;
/// The arms must cross this close to a point of the surface, which rules out a smooth bend.
const MAX_TIP_GAP_M: f64 = 0.08;

/// The corners of a surface, in its frame.
pub fn find_corners(points: &[Point]) -> Vec<Detection> {
    let arms: Vec<Option<(usize, usize)>> = (0..points.len()).map(|tip| arms(points, tip)).collect();
    let straightness = |(tip, arms): (usize, &Option<(usize, usize)>)| {
        let chords = arms.map(|(first, last)| (points[tip] - points[first], points[last] - points[tip]));
        chords.map_or(1.0, |(a, b)| a.dot(&b) / (a.norm_squared() * b.norm_squared()).sqrt())
    };
    let cosines: Vec<f64> = arms.iter().enumerate().map(straightness).collect();
    let corner_at = |tip: usize| {
        let (first, last) = arms[tip].filter(|_| cosines[tip] < MAX_COSINE)?;
        let mut nearby = (first + tip) / 2..=(tip + last).div_ceil(2);
        let is_sharpest = nearby.all(|other| (cosines[other], other) >= (cosines[tip], tip));
        is_sharpest.then(|| fit_corner(&points[first..tip], points[tip], &points[tip + 1..=last]))?
    };
    (0..points.len()).filter_map(corner_at).collect()
}

/// The far end of each arm of a point, if both are long enough.
fn arms(points: &[Point], tip: usize) -> Option<(usize, usize)> {
    let reach = |index: usize| (points[index] - points[tip]).norm_squared();
    let is_within = |index: &usize| reach(*index) <= LONGEST_ARM_M * LONGEST_ARM_M;
    let first = (0..tip).rev().take(MAX_ARM_POINTS).take_while(is_within).last()?;
    let last = (tip + 1..points.len()).take(MAX_ARM_POINTS).take_while(is_within).last()?;
    let is_long = |end: usize| end.abs_diff(tip) >= 3 && reach(end) >= SHORTEST_ARM_M * SHORTEST_ARM_M;
    (is_long(first) && is_long(last)).then_some((first, last))
}

fn fit_corner(before: &[Point], tip: Point, after: &[Point]) -> Option<Detection> {
    let (first, second) = (Line::fit(before)?, Line::fit(after)?);
    let position = first.crossing(&second)?;
    let is_corner = first.roughness.max(second.roughness) < MAX_ROUGHNESS_M
        && first.normal.dot(&second.normal).abs() < MAX_COSINE
        && (position - tip).norm() < MAX_TIP_GAP_M;
    let is_convex = first.normal.dot(&(second.centre - first.centre)) < 0.0;
    let facing = (first.normal + second.normal).try_normalize(1e-9)?;
    is_corner.then_some(Detection { position, shape: Shape::Corner { facing, is_convex } })
}

//! Finds reflective posts by their intensity.

use std::f64::consts::FRAC_PI_4;

use crate::geometry::{Point, direction};
use crate::sensing::Scan;

/// Bright returns this close together are on one thing, even if something splits them.
const MAX_GAP_M: f64 = 0.6;
/// Anything wider is a bright wall.
const MAX_WIDTH_M: f64 = 1.0;
/// A scan with more bright patches than this is not showing posts.
const MAX_POSTS: usize = 256;

/// The centre of each post that at least one beam returns from, in the sensor's frame.
pub fn find_reflectors(scan: &Scan, threshold: f32) -> Vec<Point> {
    let mut patches: Vec<Vec<Point>> = vec![];
    for (beam, (&range, &intensity)) in scan.ranges.iter().zip(&scan.intensities).enumerate() {
        if intensity > threshold && range.is_finite() && patches.len() <= MAX_POSTS {
            let point = direction(scan.angle(beam)) * f64::from(range);
            let is_near = |end: Option<&Point>| end.is_some_and(|end| (end - point).norm() < MAX_GAP_M);
            match patches.iter_mut().rev().find(|patch| is_near(patch.last()) || is_near(patch.first())) {
                Some(patch) => patch.push(point),
                None => patches.push(vec![point]),
            }
        }
    }
    let is_post = |patch: &&Vec<Point>| patch.iter().all(|point| (point - patch[0]).norm() < MAX_WIDTH_M);
    patches.iter().filter(is_post).map(|post| centre(post, scan.angle_increment)).collect()
}

/// The centre of a round post from the returns on its near side, in the sensor's frame.
pub fn centre(returns: &[Point], angle_increment: f64) -> Point {
    let along = returns.iter().sum::<Point>().try_normalize(1e-9).unwrap_or_else(Point::x);
    let bearings = returns.iter().map(|point| along.perp(point).atan2(along.dot(point)));
    let (low, high) = bearings.fold((0.0_f64, 0.0_f64), |(low, high), at| (low.min(at), high.max(at)));
    let half_angle = ((high - low + angle_increment.abs()) / 2.0).clamp(1e-9, 0.7);
    let mean_range = returns.iter().map(Point::norm).sum::<f64>() / returns.len() as f64;
    // The mean range of evenly spaced beams on a circle, as a fraction of the distance to its centre.
    along * mean_range / (half_angle.sin() * (1.0 / half_angle - FRAC_PI_4))
}

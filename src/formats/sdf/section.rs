//! The footprint of the part of a shape that lies at the robot's height.

use std::f64::consts::TAU;

use nalgebra::{Point3, Vector3};

use crate::geometry::{Point, direction};
use crate::sensing::Transform;
use crate::sim::Outline;

/// The robot rolls over anything lower than this.
pub(super) const FLOOR_M: f64 = 0.02;
/// It passes under anything higher than this.
pub(super) const HEIGHT_M: f64 = 0.3;

pub(super) fn of_box(pose: &Transform, size: [f64; 3]) -> Option<Outline> {
    let corners = [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)];
    of_prism(pose, &corners.map(|(x, y)| Point::new(x * size[0], y * size[1])), size[2])
}

pub(super) fn of_cylinder(pose: &Transform, radius: f64, length: f64) -> Option<Outline> {
    if (pose.rotation * Vector3::z()).xy().norm() * length.max(radius) > 2e-3 {
        let rim: Vec<_> = (0..24).map(|step| direction(f64::from(step) * TAU / 24.0) * radius).collect();
        return of_prism(pose, &rim, length);
    }
    (height_off(pose) < length / 2.0)
        .then(|| Outline::Circle { centre: pose.translation.vector.xy(), radius })
}

pub(super) fn of_sphere(pose: &Transform, radius: f64) -> Option<Outline> {
    let squared = radius.powi(2) - height_off(pose).powi(2);
    (squared > 0.0).then(|| Outline::Circle { centre: pose.translation.vector.xy(), radius: squared.sqrt() })
}

/// How far a shape's centre lies above or below the robot.
fn height_off(pose: &Transform) -> f64 {
    (pose.translation.z - pose.translation.z.clamp(FLOOR_M, HEIGHT_M)).abs()
}

/// The hull of the prism's edges, each cut to the robot's height.
fn of_prism(pose: &Transform, rim: &[Point], length: f64) -> Option<Outline> {
    let corner = |index: usize, end: f64| {
        pose * Point3::new(rim[index % rim.len()].x, rim[index % rim.len()].y, end * length)
    };
    let mut points = vec![];
    for index in 0..rim.len() {
        let (below, above) = (corner(index, -0.5), corner(index, 0.5));
        for (from, to) in [(below, above), (below, corner(index + 1, -0.5)), (above, corner(index + 1, 0.5))]
        {
            let (low, high) = if from.z <= to.z { (from, to) } else { (to, from) };
            if low.z < HEIGHT_M && high.z > FLOOR_M {
                let at = |z: f64| low.lerp(&high, (z - low.z) / (high.z - low.z));
                let ends = [
                    if low.z < FLOOR_M { at(FLOOR_M) } else { low },
                    if high.z > HEIGHT_M { at(HEIGHT_M) } else { high },
                ];
                points.extend(ends.map(|end| end.coords.xy()));
            }
        }
    }
    Some(hull(points)).filter(|corners| corners.len() >= 3).map(Outline::Polygon)
}

/// The convex hull, anticlockwise, by Andrew's monotone chain.
fn hull(mut points: Vec<Point>) -> Vec<Point> {
    // Rounded, so that the two ends of an upright edge are one point, and -0 sorts as 0.
    points.iter_mut().for_each(|point| *point = point.map(|metres| (metres * 1e9).round() / 1e9 + 0.0));
    points.sort_by(|one, other| one.x.total_cmp(&other.x).then(one.y.total_cmp(&other.y)));
    let mut corners = vec![];
    for _ in 0..2 {
        let mut chain: Vec<Point> = vec![];
        for &point in &points {
            while matches!(chain[..], [.., before, last] if (last - before).perp(&(point - last)) <= 0.0) {
                chain.pop();
            }
            chain.push(point);
        }
        chain.pop();
        corners.extend(chain);
        points.reverse();
    }
    corners
}

//! How far a disc can drive before it meets something that the range sensors have seen.

use std::f64::consts::TAU;

use crate::geometry::{Point, Pose, direction, wrap_angle};
use crate::sensing::Scan;

/// A return is remembered for this many seconds, while the beams that point at it are lost.
const MEMORY_S: f64 = 1.0;
/// One that has left its sensor's view, as a door's frame leaves a camera's, is remembered for this many.
const BLIND_MEMORY_S: f64 = 8.0;
/// A sensor with a blind side last sees a corner long before the robot gets there, so it takes this many metres more.
const BLIND_REACH_M: f64 = 1.5;
/// A beam that ends within this many metres behind a remembered return has met the same surface.
const SAME_SURFACE_M: f64 = 0.03;
/// A field of view of this many radians has no blind side, though rounding may leave it a seam.
const FULL_TURN: f64 = 0.999 * TAU;
/// An arc that bends less is straight, in radians per metre.
const STRAIGHT: f64 = 1e-3;

/// Something that a beam has met.
#[derive(Clone, Copy, Debug)]
struct Return {
    point: Point,
    /// Of its scan.
    time: f64,
    /// The index of its sensor. Another one may look over it, so only its own can say that it is gone.
    sensor: usize,
}

/// The returns near the robot, in its own frame.
#[derive(Clone, Debug, Default)]
pub(super) struct Obstacles {
    returns: Vec<Return>,
    /// Whether any beam that points forwards says anything.
    pub sees_ahead: bool,
}

/// Whether the beam that points at a place in the robot's frame has had no return, or said nothing.
fn is_lost(scan: &Scan, point: Point) -> bool {
    let beam = scan.beam_towards(scan.base_from_sensor.inverse() * point);
    scan.guesses.get(beam).is_some_and(|guess| guess.is_finite())
        || scan.ranges.get(beam).is_some_and(|range| range.is_nan())
}

/// Whether a place is so near a cloud's sensor that a low thing there may have sunk out of its view.
///
/// The top of such a thing seems to recede as the robot nears it, so a young return is kept even if the beam agrees.
fn may_be_overlooked(scan: &Scan, point: Point, age: f64) -> bool {
    let distance = (point - scan.base_from_sensor.position).norm();
    let is_passed =
        || scan.range_towards(point).is_some_and(|range| f64::from(range) > distance + SAME_SURFACE_M);
    distance < scan.sensor.floor_range_m && (age < MEMORY_S || (age < BLIND_MEMORY_S && is_passed()))
}

/// Whether a sensor has the robot's way in view, some distance ahead, and a forward beam that says anything.
fn sees_ahead(scan: &Scan, distance: f64) -> bool {
    let Pose { position, yaw } = scan.base_from_sensor;
    let points_ahead = |beam: usize| wrap_angle(yaw + scan.angle(beam)).abs() < 0.5;
    // Starting in the middle finds a forward beam at once on most sensors.
    let mut beams = (scan.ranges.len() / 2..scan.ranges.len()).chain(0..scan.ranges.len() / 2);
    // One on a rear corner has forward beams too, but they pass beside the robot.
    (scan.field_of_view() >= FULL_TURN || scan.faces(Point::new(position.x.max(0.0) + distance, 0.0)))
        && beams.any(|beam| !scan.ranges[beam].is_nan() && points_ahead(beam))
}

impl Obstacles {
    /// Takes the returns within `reach` of the robot's centre. It has made some motion since the last scan.
    pub fn update(&mut self, scan: &Scan, motion: Pose, reach: f64) {
        self.remember(scan, motion);
        for own in scan.with_companions() {
            let ahead = if own.field_of_view() < FULL_TURN { BLIND_REACH_M } else { 0.0 };
            let reach = (reach + ahead + own.base_from_sensor.position.norm()) as f32;
            let near = own.ranges.iter().enumerate().filter(|(_, range)| **range < reach);
            // What is too near to measure may be touching the sensor.
            let place = |(beam, &range): (usize, &f32)| Return {
                point: own.base_from_sensor * (direction(own.angle(beam)) * f64::from(range).max(0.01)),
                time: scan.time,
                sensor: own.sensor.index,
            };
            self.returns.extend(near.map(place));
        }
        self.sees_ahead = scan.with_companions().any(|own| sees_ahead(own, reach));
    }

    /// Keeps the earlier returns of which a new scan and its companions say nothing.
    fn remember(&mut self, scan: &Scan, motion: Pose) {
        let new_from_old = motion.inverse();
        self.returns.retain_mut(|Return { point, time, sensor }| {
            *point = new_from_old * *point;
            let age = (scan.time - *time).abs();
            match scan.with_companions().find(|own| own.sensor.index == *sensor) {
                Some(own) if own.faces(*point) || own.field_of_view() >= FULL_TURN => {
                    (age < MEMORY_S && is_lost(own, *point)) || may_be_overlooked(own, *point, age)
                }
                _ => age < BLIND_MEMORY_S,
            }
        });
    }

    fn least(&self, travel: impl Fn(Point) -> f64) -> f64 {
        self.returns.iter().map(|seen| travel(seen.point)).fold(f64::INFINITY, f64::min)
    }

    /// The free travel of a disc along a bearing. One that already overlaps something may still drive away.
    pub fn free_travel(&self, radius: f64, bearing: f64) -> f64 {
        let along = direction(bearing);
        self.least(|point| {
            let (ahead, aside) = (point.dot(&along), point.perp(&along));
            let chord = radius * radius - aside * aside;
            if ahead > 0.0 && chord > 0.0 { (ahead - chord.sqrt()).max(0.0) } else { f64::INFINITY }
        })
    }

    /// The same along an arc, which bends to the left by `curvature` radians a metre.
    pub fn free_arc(&self, radius: f64, curvature: f64) -> f64 {
        if curvature.abs() < STRAIGHT {
            return self.free_travel(radius, 0.0);
        }
        let turning_radius = curvature.abs().recip();
        self.least(|point| {
            // Seen from the centre of the turn, with the robot at an angle of zero.
            let seen = Point::new(turning_radius - point.y * curvature.signum(), point.x);
            let distance = seen.norm();
            let cosine = (turning_radius.powi(2) + distance.powi(2) - radius.powi(2))
                / (2.0 * turning_radius * distance);
            if cosine >= 1.0 {
                return f64::INFINITY;
            }
            turning_radius * (seen.y.atan2(seen.x).rem_euclid(TAU) - cosine.max(-1.0).acos()).max(0.0)
        })
    }
}

//! How far a disc can drive before it meets something in the live scan.

use crate::geometry::{Point, Pose, direction, wrap_angle};
use crate::sensing::Scan;

/// The returns near the robot, in its own frame.
pub(super) struct Obstacles {
    points: Vec<Point>,
    /// The robot's radius with its margin.
    radius: f64,
    /// Whether any beam that points forwards says anything.
    pub sees_ahead: bool,
}

impl Obstacles {
    /// Keeps the returns that matter for a drive of up to `horizon` metres.
    pub fn new(scan: &Scan, radius: f64, horizon: f64) -> Self {
        let reach = (radius + horizon + scan.base_from_sensor.position.norm()) as f32;
        let near = scan.ranges.iter().enumerate().filter(|(_, range)| **range < reach);
        let place = |(beam, &range): (usize, &f32)| {
            scan.base_from_sensor * (direction(scan.angle(beam)) * f64::from(range))
        };
        let Pose { yaw, .. } = scan.base_from_sensor;
        let points_ahead = |beam: usize| wrap_angle(yaw + scan.angle(beam)).abs() < 0.5;
        // Starting in the middle finds a forward beam at once on most sensors.
        let mut beams = (scan.ranges.len() / 2..scan.ranges.len()).chain(0..scan.ranges.len() / 2);
        let sees_ahead = beams.any(|beam| !scan.ranges[beam].is_nan() && points_ahead(beam));
        Self { points: near.map(place).collect(), radius, sees_ahead }
    }

    /// The free travel along a bearing. A robot that is already inside its margin may still drive away.
    pub fn free_travel(&self, bearing: f64) -> f64 {
        let along = direction(bearing);
        let travel = |point: &Point| {
            let (ahead, aside) = (point.dot(&along), point.perp(&along));
            let chord = self.radius * self.radius - aside * aside;
            if ahead > 0.0 && chord > 0.0 { (ahead - chord.sqrt()).max(0.0) } else { f64::INFINITY }
        };
        self.points.iter().map(travel).fold(f64::INFINITY, f64::min)
    }
}

//! Positions and poses in the plane.

use std::f64::consts::{PI, TAU};
use std::ops::Mul;

use nalgebra::{Matrix3, Rotation2, Vector2, Vector3};
use serde::{Deserialize, Serialize};

/// A position or displacement, in metres.
pub type Point = Vector2<f64>;

/// The same angle, within [-pi, pi).
pub fn wrap_angle(angle: f64) -> f64 {
    (angle + PI).rem_euclid(TAU) - PI
}

/// The unit vector at an angle.
pub fn direction(angle: f64) -> Point {
    let (sin, cos) = angle.sin_cos();
    Point::new(cos, sin)
}

/// The bearing of a vector in turns, from 0 to 1, within 2e-6. Unlike `atan2`, it vectorises.
#[inline]
pub fn turns(x: f32, y: f32) -> f32 {
    let (steep, across, along) = (y.abs() > x.abs(), x.abs(), y.abs());
    let slope = if steep { across / along } else { along / (across + f32::MIN_POSITIVE) };
    // The arctangent on [0, 1]: Abramowitz and Stegun, 4.4.47.
    let square = slope * slope;
    let series = 0.999_866
        + square * (-0.330_299_5 + square * (0.180_141 + square * (-0.085_133 + square * 0.020_835_1)));
    let octant = slope * series / TAU as f32;
    let quadrant = if steep { 0.25 - octant } else { octant };
    let half = if x < 0.0 { 0.5 - quadrant } else { quadrant };
    if y < 0.0 { 1.0 - half } else { half }
}

/// The length of a polyline.
pub fn path_length(path: &[Point]) -> f64 {
    path.windows(2).map(|leg| (leg[1] - leg[0]).norm()).sum()
}

/// A rigid transform. `a_from_b * b_from_c` is `a_from_c`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pose {
    /// Metres.
    pub position: Point,
    /// Radians, anticlockwise from the x axis.
    pub yaw: f64,
}

impl Pose {
    /// The pose at `(x, y)` that faces `yaw`.
    pub fn new(x: f64, y: f64, yaw: f64) -> Self {
        Self { position: Point::new(x, y), yaw }
    }

    /// The transform that undoes this one.
    pub fn inverse(self) -> Self {
        Self { position: -Self::new(0.0, 0.0, -self.yaw).rotate(self.position), yaw: -self.yaw }
    }

    /// Turns a vector by the yaw, without moving it.
    pub fn rotate(self, vector: Point) -> Point {
        let (sin, cos) = self.yaw.sin_cos();
        Point::new(cos * vector.x - sin * vector.y, sin * vector.x + cos * vector.y)
    }

    /// The matrix that turns a difference in x, y and yaw by its yaw.
    pub fn rotation(self) -> Matrix3<f64> {
        Rotation2::new(self.yaw).to_homogeneous()
    }

    /// Its difference from another pose in x, y and yaw.
    pub fn minus(self, other: Self) -> Vector3<f64> {
        (self.position - other.position).push(wrap_angle(self.yaw - other.yaw))
    }

    /// The pose that differs from this one by so much in x, y and yaw.
    pub fn plus(self, difference: Vector3<f64>) -> Self {
        Self { position: self.position + difference.xy(), yaw: wrap_angle(self.yaw + difference.z) }
    }

    /// Whether it holds no NaN or infinity.
    pub fn is_finite(self) -> bool {
        self.position.iter().all(|value| value.is_finite()) && self.yaw.is_finite()
    }
}

impl Mul<Point> for Pose {
    type Output = Point;

    #[expect(clippy::suspicious_arithmetic_impl, reason = "a rigid transform turns, then adds")]
    fn mul(self, point: Point) -> Point {
        self.position + self.rotate(point)
    }
}

impl Mul for Pose {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self { position: self * other.position, yaw: wrap_angle(self.yaw + other.yaw) }
    }
}

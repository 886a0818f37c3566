//! Poses with a covariance, and how that carries through compounding (Smith, Self and Cheeseman, 1990).

use std::ops::Mul;

use nalgebra::{Matrix2, Matrix3, Rotation2, Vector3};
use serde::{Deserialize, Serialize};

use super::{Point, Pose};

/// A pose, and its covariance along the axes of the frame that it is given in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PoseEstimate {
    /// The mean.
    pub pose: Pose,
    /// Of x, y and yaw.
    pub covariance: Matrix3<f64>,
}

impl PoseEstimate {
    /// An estimate with the same variance on both axes and an exact heading.
    pub fn isotropic(pose: Pose, variance: f64) -> Self {
        Self { pose, covariance: Matrix3::from_diagonal(&[variance, variance, 0.0].into()) }
    }

    /// A pose that is known exactly.
    pub fn exact(pose: Pose) -> Self {
        Self::isotropic(pose, 0.0)
    }

    /// An estimate with one standard deviation on both axes, and another in heading.
    pub fn with_sigmas(pose: Pose, (metres, radians): (f64, f64)) -> Self {
        Self {
            pose,
            covariance: Matrix3::from_diagonal(&Vector3::new(metres, metres, radians).map(|s| s * s)),
        }
    }

    /// The estimate of the inverse pose.
    pub fn inverse(&self) -> Self {
        let jacobian = self.pose.rotation().transpose() * lever(-self.pose.position);
        Self { pose: self.pose.inverse(), covariance: jacobian * self.covariance * jacobian.transpose() }
    }

    /// The inverse of the covariance, or zero if it has none.
    pub fn information(&self) -> Matrix3<f64> {
        self.covariance.cholesky().map_or(Matrix3::zeros(), |factor| factor.inverse())
    }

    /// The squared Mahalanobis distance of a pose.
    pub fn mahalanobis_squared(&self, pose: Pose) -> f64 {
        let difference = pose.minus(self.pose);
        difference.dot(&(self.information() * difference))
    }

    /// The standard deviation of the position along its worst direction, in metres.
    pub fn largest_sigma(&self) -> f64 {
        let (xx, xy, yy) = (self.covariance.m11, self.covariance.m12, self.covariance.m22);
        ((xx + yy) / 2.0 + ((xx - yy) / 2.0).hypot(xy)).max(0.0).sqrt()
    }

    /// The same covariance around a pose in another frame, turned into that frame.
    pub fn moved_to(&self, pose: Pose) -> Self {
        let turn = Rotation2::new(pose.yaw - self.pose.yaw).to_homogeneous();
        Self { pose, covariance: (turn * self.covariance * turn.transpose()).symmetric_part() }
    }

    /// The covariance of x and y.
    pub fn position_covariance(&self) -> Matrix2<f64> {
        self.covariance.fixed_view::<2, 2>(0, 0).into()
    }

    /// The geometric mean of the position's standard deviations, in metres.
    pub fn sigma(&self) -> f64 {
        self.position_covariance().determinant().max(0.0).sqrt().sqrt()
    }

    /// Whether its numbers are of a size to compute with, and its variances are not negative.
    pub fn is_sane(&self) -> bool {
        let mut numbers = self.covariance.iter().chain(&self.pose.position).chain([&self.pose.yaw]);
        numbers.all(|value| value.abs() < 1e12) && self.covariance.diagonal().min() > -1e-9
    }

    /// Whether it holds no NaN or infinity.
    pub fn is_finite(&self) -> bool {
        self.pose.is_finite() && self.covariance.iter().all(|value| value.is_finite())
    }
}

/// How an error in a pose shows at the end of an arm that is fixed to it.
fn lever(arm: Point) -> Matrix3<f64> {
    Matrix3::new(1.0, 0.0, -arm.y, 0.0, 1.0, arm.x, 0.0, 0.0, 1.0)
}

/// `a_from_b * b_from_c` is `a_from_c`, if their errors are independent.
impl Mul for PoseEstimate {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let turn = self.pose.rotation();
        let lever = lever(turn.fixed_view::<2, 2>(0, 0) * other.pose.position);
        let covariance =
            lever * self.covariance * lever.transpose() + turn * other.covariance * turn.transpose();
        Self { pose: self.pose * other.pose, covariance: covariance.symmetric_part() }
    }
}

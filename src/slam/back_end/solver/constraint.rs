//! A measured relative pose, and its error on SE(2) as GTSAM defines it.

use nalgebra::{Matrix3, Vector3};

use crate::geometry::{Pose, PoseEstimate};

/// Where one node was measured to be, seen from another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Constraint {
    /// The node in whose frame it is given.
    pub from: usize,
    /// The node that was measured.
    pub to: usize,
    /// The pose of `to` in the frame of `from`.
    pub measurement: Pose,
    /// The inverse covariance, along the axes of `to`, as in a g2o file.
    pub information: Matrix3<f64>,
}

/// h = (a / 2) cot(a / 2) and (1 - h) / a, which the logarithm and its derivative share.
fn half_angle_terms(angle: f64) -> (f64, f64) {
    if angle.abs() < 1e-4 {
        return (1.0 - angle * angle / 12.0, angle / 12.0);
    }
    let h = angle / 2.0 / (angle / 2.0).tan();
    (h, (1.0 - h) / angle)
}

impl Constraint {
    /// The constraint of an estimate that is given in the frame of `from`.
    pub fn new(from: usize, to: usize, estimate: &PoseEstimate) -> Self {
        let information = estimate.moved_to(Pose::default()).information();
        Self { from, to, measurement: estimate.pose, information }
    }

    /// The logarithm of what is left of a relative pose after the measurement.
    fn error(&self, relative: Pose) -> Vector3<f64> {
        let Pose { position: left, yaw } = self.measurement.inverse() * relative;
        let (h, _) = half_angle_terms(yaw);
        Vector3::new(h * left.x + yaw / 2.0 * left.y, h * left.y - yaw / 2.0 * left.x, yaw)
    }

    /// The squared Mahalanobis length of its error.
    pub fn chi_squared(&self, poses: &[Pose]) -> f64 {
        let error = self.error(poses[self.from].inverse() * poses[self.to]);
        error.dot(&(self.information * error))
    }

    /// The error, and its Jacobians by a step of `from` and of `to`, each in that node's own frame.
    pub fn linearise(&self, poses: &[Pose]) -> (Vector3<f64>, [Matrix3<f64>; 2]) {
        let relative = poses[self.from].inverse() * poses[self.to];
        let e = self.error(relative);
        let (h, k) = half_angle_terms(e.z);
        let by_to = Matrix3::new(
            h,
            -e.z / 2.0,
            k * e.x + e.y / 2.0,
            e.z / 2.0,
            h,
            k * e.y - e.x / 2.0,
            0.0,
            0.0,
            1.0,
        );
        let back = relative.inverse();
        let mut adjoint = back.rotation();
        (adjoint.m13, adjoint.m23) = (back.position.y, -back.position.x);
        (e, [-by_to * adjoint, by_to])
    }
}

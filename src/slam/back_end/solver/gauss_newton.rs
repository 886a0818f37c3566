//! Gauss-Newton over a pose graph whose first pose is held.

use nalgebra::{Matrix3, Vector3};

use super::Constraint;
use super::cholesky::BlockCholesky;
use crate::geometry::{Pose, PoseEstimate};

const MAX_ITERATIONS: usize = 50;
/// A step that raises the cost is halved, at most this many times.
const MAX_HALVINGS: i32 = 12;

/// The poses that fit the constraints best.
pub struct Solution {
    /// In the order given.
    pub poses: Vec<Pose>,
    /// The sum of the constraints' squared Mahalanobis errors.
    #[allow(dead_code, reason = "tests use it")]
    pub chi_squared: f64,
    /// Of the normal equations. Its variables are all poses but the first.
    factor: BlockCholesky,
}

impl Solution {
    /// Each pose with its marginal covariance, along the map's axes.
    pub fn marginals(&self) -> Vec<PoseEstimate> {
        let covariances = [Matrix3::zeros()].into_iter().chain(self.factor.inverse_diagonal());
        let estimate =
            |(&pose, covariance)| PoseEstimate { pose: Pose::default(), covariance }.moved_to(pose);
        self.poses.iter().zip(covariances).map(estimate).collect()
    }

    /// One draw of all poses' errors, each in its own frame, given draws from a standard normal.
    pub fn draw(&self, normal: impl FnMut() -> Vector3<f64>) -> Vec<Vector3<f64>> {
        [Vector3::zeros()].into_iter().chain(self.factor.draw(normal)).collect()
    }

    /// What one more constraint would take off each marginal, along the map's axes, and the covariance of its error now.
    ///
    /// It is a Kalman update of rank 3: P H' (H P H' + R)^-1 H P, whose P H' costs three solves.
    pub fn reductions(&self, constraint: &Constraint) -> Option<(Vec<Matrix3<f64>>, Matrix3<f64>)> {
        let (_, jacobians) = constraint.linearise(&self.poses);
        let ends = || [constraint.from, constraint.to].into_iter().zip(jacobians);
        let mut cross = vec![Matrix3::zeros(); self.poses.len()];
        for axis in 0..3 {
            let mut right = vec![Vector3::zeros(); self.poses.len()];
            ends().for_each(|(node, jacobian)| right[node] += jacobian.row(axis).transpose());
            let columns = cross[1..].iter_mut().zip(self.factor.solve(&right[1..]));
            columns.for_each(|(block, column)| block.set_column(axis, &column));
        }
        let prior: Matrix3<f64> = ends().map(|(node, jacobian)| jacobian * cross[node]).sum();
        let weight = (prior + constraint.information.try_inverse()?).try_inverse()?;
        let reduction = |(pose, cross): (&Pose, &Matrix3<f64>)| {
            let cross = pose.rotation() * cross;
            cross * weight * cross.transpose()
        };
        Some((self.poses.iter().zip(&cross).map(reduction).collect(), prior))
    }
}

/// Iterates from `poses` until no step is longer than `tolerance`, in metres or radians.
///
/// There is no solution unless the constraints tie every pose to the first.
pub fn solve(mut poses: Vec<Pose>, constraints: &[Constraint], tolerance: f64) -> Option<Solution> {
    let free = |constraint: &Constraint| constraint.from.checked_sub(1).zip(constraint.to.checked_sub(1));
    let links: Vec<_> = constraints.iter().filter_map(free).collect();
    let mut factor = BlockCholesky::new(poses.len().checked_sub(1)?, &links);
    let cost =
        |poses: &[Pose]| constraints.iter().map(|constraint| constraint.chi_squared(poses)).sum::<f64>();
    let mut chi_squared = cost(&poses);
    for _ in 0..MAX_ITERATIONS {
        let descent = normal_equations(&poses, constraints, &mut factor);
        factor.factorise()?;
        let steps = factor.solve(&descent);
        let tries = (0..=MAX_HALVINGS).map(|halvings| stepped(&poses, &steps, 0.5_f64.powi(halvings)));
        let mut tries = tries.map(|moved| (cost(&moved), moved));
        let Some(better) = tries.find(|(cost, _)| *cost <= chi_squared * (1.0 + 1e-12)) else { break };
        (chi_squared, poses) = better;
        if steps.iter().all(|step| step.amax() < tolerance) {
            break;
        }
    }
    Some(Solution { poses, chi_squared, factor })
}

/// Fills in J' W J, and returns -J' W e.
fn normal_equations(
    poses: &[Pose],
    constraints: &[Constraint],
    matrix: &mut BlockCholesky,
) -> Vec<Vector3<f64>> {
    let mut descent = vec![Vector3::zeros(); poses.len() - 1];
    matrix.clear();
    for constraint in constraints {
        let (error, jacobians) = constraint.linearise(poses);
        let variables = [constraint.from, constraint.to].map(|node| node.checked_sub(1));
        for (end, row) in variables.iter().enumerate() {
            let Some(row) = *row else { continue };
            let weighted = jacobians[end].transpose() * constraint.information;
            descent[row] -= weighted * error;
            for (column, jacobian) in variables[end..].iter().zip(&jacobians[end..]) {
                if let Some(column) = *column {
                    matrix.add(row, column, weighted * jacobian);
                }
            }
        }
    }
    descent
}

/// Each pose moves straight by its step, which bends a long chain less than following the step's arc.
fn stepped(poses: &[Pose], steps: &[Vector3<f64>], share: f64) -> Vec<Pose> {
    let step = |(pose, step): (&Pose, &Vector3<f64>)| {
        *pose * Pose { position: step.xy() * share, yaw: step.z * share }
    };
    poses[..1].iter().copied().chain(poses[1..].iter().zip(steps).map(step)).collect()
}

//! Aligns a scan with a local map: iterative closest point, point to line, with a robust loss.

use nalgebra::{Matrix3, Rotation2, Vector3};

use super::local_map::LocalMap;
use crate::geometry::{Point, Pose, PoseEstimate};
use crate::sensing::Surfel;

/// The scale of the robust loss starts at this many metres, and is halved with each iteration.
const FIRST_SCALE_M: f64 = 0.25;
/// In the end, a pair that is this many standard deviations apart has half its weight.
const LAST_SCALE: f64 = 2.5;
/// A pair within this distance, or within the last scale, fits.
const FIT_M: f64 = 0.07;
const MAX_ITERATIONS: usize = 25;
/// Pairs are sought again once the pose has moved by this much, and it has settled once it moves by the second.
const REPAIRING_M: f64 = 0.02;
const SETTLED_M: f64 = 3e-4;
/// A direction is left to the prior unless this many pairs resist motion along it.
const LEAST_SUPPORT_PAIRS: f64 = 0.7;
/// A direction is also left to the prior unless this share of all pairs resists motion along it.
const LEAST_SUPPORT_SHARE: f64 = 0.004;
/// The pairs' scatter is pooled with this many pairs' worth of their stated variance. A view of one short wall
/// fits closely and is still off by more than its scatter shows.
const PRIOR_PAIRS: f64 = 12.0;
/// A turn is weighed against a shift by how far it moves a point at this range.
const LEVER_M: f64 = 3.0;
/// A prior that is this many standard deviations off has half its weight: wheels slip.
const PRIOR_SCALE: f64 = 3.0;

/// Where a scan fits.
#[derive(Clone, Copy, Debug)]
pub struct Alignment {
    /// In the local map's frame, as everything here.
    pub pose: Pose,
    /// The closed-form inverse covariance of the scan alone. It is zero along a bare corridor.
    pub information: Matrix3<f64>,
    /// The share of the prior's error that the pose keeps: I - K H in a Kalman filter's terms.
    pub retained: Matrix3<f64>,
    /// The covariance that the scan's own noise gives the pose: K R K'.
    pub noise: Matrix3<f64>,
    /// The share of the scan's surfels that fit.
    pub overlap: f64,
}

/// A surfel of the scan, in the robot's frame, and its partner in the map.
struct Pair<'a> {
    own: &'a Surfel,
    other: &'a Surfel,
}

/// The normal equations of the pairs at one pose.
#[derive(Default)]
struct Equations {
    information: Matrix3<f64>,
    gradient: Vector3<f64>,
    /// The information with every pair's variance one, and free of what noisy normals seem to add.
    support: Matrix3<f64>,
    /// The sum of the weights, and the weighted sum of the squared errors in standard deviations.
    weight: f64,
    squares: f64,
    fitting: f64,
}

impl Equations {
    fn new(pairs: &[Pair], pose: Pose, scale_m: f64) -> Self {
        let (turn, mut sum) = (Rotation2::new(pose.yaw), Self::default());
        for Pair { own, other } in pairs {
            let (arm, own_normal) = (turn * own.position, turn * own.normal);
            let offset = pose.position + arm - other.position;
            let slope = |direction: Point| Vector3::new(direction.x, direction.y, arm.perp(&direction));
            let normal = match (own.is_flat, other.is_flat) {
                (true, true) => Some((own_normal + other.normal).normalize()),
                (true, false) => Some(own_normal),
                (false, true) => Some(other.normal),
                (false, false) => None,
            };
            // A wide scale also weakens each pair, so that a few stray ones cannot drag the pose from its prior.
            let variance = own.variance + other.variance + (scale_m / LAST_SCALE).powi(2);
            let squared = normal.map_or(offset.norm_squared(), |normal| normal.dot(&offset).powi(2));
            let scale_squared = LAST_SCALE.powi(2) * variance;
            // Geman and McClure's loss, scaled so that the weight is one half at the scale.
            let weight = (1.0 + 0.414 * squared / scale_squared).powi(-2);
            let mut add = |direction: Point| {
                let weighted = slope(direction) * (weight / variance);
                sum.information += weighted * slope(direction).transpose();
                sum.gradient += weighted * direction.dot(&offset);
            };
            match normal {
                Some(normal) => add(normal),
                None => [Point::x(), Point::y()].into_iter().for_each(add),
            }
            // The two normals' errors are independent, so their product has no bias where a square would.
            if own.is_flat && other.is_flat {
                sum.support += slope(own_normal) * (weight * slope(other.normal).transpose());
            } else if normal.is_none() {
                let [x, y] = [Point::x(), Point::y()].map(slope);
                sum.support += (x * x.transpose() + y * y.transpose()) * (weight / 2.0);
            }
            sum.weight += weight;
            sum.squares += weight * squared / variance;
            sum.fitting += f64::from(squared < FIT_M.powi(2).max(scale_squared));
        }
        sum
    }

    /// The information and the gradient, by the pairs' real scatter, and only along directions with support.
    fn supported(&self, is_final: bool) -> (Matrix3<f64>, Vector3<f64>) {
        let scale = Matrix3::from_diagonal(&Vector3::new(1.0, 1.0, 1.0 / LEVER_M));
        let support = scale * self.support.symmetric_part() * scale;
        let least = LEAST_SUPPORT_PAIRS.max(LEAST_SUPPORT_SHARE * self.weight);
        let mut keep = Matrix3::identity();
        if (support - keep * least).cholesky().is_none() {
            let Some(eigen) = support.try_symmetric_eigen(1e-12, 100) else { return Default::default() };
            let axes = eigen.eigenvectors.column_iter().zip(eigen.eigenvalues.iter());
            let strong =
                axes.filter(|(_, support)| **support > least).map(|(axis, _)| axis * axis.transpose());
            keep = Matrix3::from_diagonal(&Vector3::new(1.0, 1.0, LEVER_M))
                * strong.sum::<Matrix3<f64>>()
                * scale;
        }
        let variance = if is_final { (self.squares + PRIOR_PAIRS) / self.weight.max(1e-9) } else { 1.0 };
        (keep * self.information * keep.transpose() / variance, keep * self.gradient / variance)
    }
}

/// The pose near `start` at which the surfels fit the map best, given a prior.
pub fn align(map: &LocalMap, surfels: &[Surfel], start: Pose, prior: &PoseEstimate) -> Alignment {
    iterate(map, surfels, (start, FIRST_SCALE_M), prior)
}

/// The same from the prior's own pose, by only the pairs that nearly fit there.
pub fn refine(map: &LocalMap, surfels: &[Surfel], prior: &PoseEstimate) -> Alignment {
    iterate(map, surfels, (prior.pose, FIT_M), prior)
}

fn iterate(
    map: &LocalMap,
    surfels: &[Surfel],
    (mut pose, mut scale_m): (Pose, f64),
    prior: &PoseEstimate,
) -> Alignment {
    let stiffness = prior.information();
    let (mut pairs, mut unpaired_m, mut iterations) = (vec![], f64::INFINITY, 0);
    loop {
        if unpaired_m > REPAIRING_M {
            let placed = Surfel::transform(surfels, pose).zip(surfels);
            pairs.clear();
            pairs.extend(placed.filter_map(|(placed, own)| Some(Pair { own, other: map.partner(&placed)? })));
            unpaired_m = 0.0;
        }
        let equations = Equations::new(&pairs, pose, scale_m);
        let (information, gradient) = equations.supported(scale_m == 0.0);
        let from_prior = pose.minus(prior.pose);
        let stiffness = stiffness / (1.0 + from_prior.dot(&(stiffness * from_prior)) / PRIOR_SCALE.powi(2));
        let covariance = (information + stiffness).try_inverse().unwrap_or_default();
        let step = -covariance * (gradient + stiffness * from_prior);
        let moved_m = step.xy().norm() + LEVER_M * step.z.abs();
        (pose, unpaired_m, iterations) = (pose.plus(step), unpaired_m + moved_m, iterations + 1);
        if iterations == MAX_ITERATIONS || (scale_m == 0.0 && moved_m < SETTLED_M) {
            let (retained, noise) = (covariance * stiffness, covariance * information * covariance);
            let overlap = equations.fitting / surfels.len().max(1) as f64;
            return Alignment { pose, information, retained, noise: noise.symmetric_part(), overlap };
        }
        if moved_m < scale_m / 4.0 || iterations > MAX_ITERATIONS / 2 {
            scale_m = if scale_m > FIT_M / 2.0 { scale_m / 2.0 } else { 0.0 };
        }
    }
}

//! Refines odometry by aligning a scan with the previous one: point-to-line ICP with odometry as its prior.

use nalgebra::{Matrix3, Rotation2, Vector3};

use super::outline::Surface;
use crate::geometry::{Line, Point, Pose, SpatialHash, wrap_angle};

const MAX_POINTS: usize = 400;
/// Points further apart than this are not paired.
const REACH_M: f64 = 0.3;
/// Pairs are not independent, so each is given a standard deviation this many times their scatter, within bounds.
const INFLATION: f64 = 2.0;
/// A pair's standard deviation is at least this.
const LEAST_PAIR_SIGMA_M: f64 = 0.015;
/// A pair's standard deviation is at most this.
const MOST_PAIR_SIGMA_M: f64 = 0.05;
/// The distance at which a pair's weight is halved, in the end.
const OUTLIER_M: f64 = 0.03;
/// A direction is left to odometry unless this many pairs resist motion along it.
const LEAST_SUPPORT_PAIRS: f64 = 2.0;
/// A direction is also left to odometry unless this share of all pairs resists motion along it.
const LEAST_SUPPORT_SHARE: f64 = 0.01;
/// The match is dropped if fewer pairs than this agree.
const MIN_PAIRS: f64 = 15.0;
/// A turn is weighed against a shift by the distance that it moves a point at this range.
const LEVER_M: f64 = 2.0;

/// A motion in the robot's earlier frame, and the covariance of its x, y and yaw.
#[derive(Clone, Copy, Debug)]
pub struct Motion {
    pub mean: Pose,
    pub covariance: Matrix3<f64>,
}

/// What two scans say about the error of a guessed motion, in information form. It may say nothing on some axes.
#[derive(Clone, Copy, Debug)]
pub struct Alignment {
    information: Matrix3<f64>,
    pull: Vector3<f64>,
}

impl Alignment {
    /// The guess, corrected as far as its covariance allows.
    pub fn refine(&self, guess: Motion) -> Option<Motion> {
        let covariance = (self.information + guess.covariance.try_inverse()?).try_inverse()?.symmetric_part();
        let correction = covariance * self.pull;
        let mean =
            Pose { position: guess.mean.position + correction.xy(), yaw: guess.mean.yaw + correction.z };
        Some(Motion { mean, covariance })
    }
}

/// A scan's surfaces in the robot's frame, as points with normals.
#[derive(Clone, Debug, Default)]
pub struct Cloud {
    points: Vec<(Point, Point)>,
    index: SpatialHash,
}

/// The normal equations of the pairs at one motion.
#[derive(Clone, Copy, Default)]
struct Fit {
    information: Matrix3<f64>,
    gradient: Vector3<f64>,
    pairs: f64,
    /// The weighted sum of their squared distances.
    squares: f64,
}

impl Cloud {
    pub fn new(surfaces: &[Surface], base_from_sensor: Pose) -> Self {
        let total: usize = surfaces.iter().map(|surface| surface.points.len()).sum();
        let turn = Rotation2::new(base_from_sensor.yaw);
        let mut points = vec![];
        for surface in surfaces.iter().map(|surface| &surface.points).filter(|points| points.len() >= 3) {
            for index in (0..surface.len()).step_by(total.div_ceil(2 * MAX_POINTS)) {
                let line = Line::fit(&surface[index.saturating_sub(2)..surface.len().min(index + 3)]);
                let position = base_from_sensor.position + turn * surface[index];
                points.extend(line.map(|line| (position, turn * line.normal)));
            }
        }
        let mut index = SpatialHash::default();
        points.iter().for_each(|(point, _)| index.insert(*point));
        Self { points, index }
    }

    fn nearest(&self, point: Point) -> Option<&(Point, Point)> {
        let nearest = self.index.nearest(point, REACH_M, |index| self.points[index].0, |_| true);
        nearest.map(|index| &self.points[index])
    }

    /// What this cloud and a later one say about the motion between them, if they fit near the guess.
    pub fn align(&self, later: &Self, guess: Motion) -> Option<Alignment> {
        let stiffness = guess.covariance.try_inverse().filter(|_| !self.points.is_empty())?;
        let turn_sigma = guess.covariance[(2, 2)].sqrt();
        let turns: &[f64] = if turn_sigma > 0.04 { &[0.0, -1.5, 1.5] } else { &[0.0] };
        let start = |turn: &f64| Pose { yaw: guess.mean.yaw + turn * turn_sigma, ..guess.mean };
        let results = turns.iter().filter_map(|turn| self.descend(later, start(turn), guess.mean, stiffness));
        results.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(alignment, _)| alignment)
    }

    /// Gauss-Newton from one start. Returns the result and how many pairs agree with it.
    fn descend(
        &self,
        later: &Self,
        mut mean: Pose,
        guess: Pose,
        stiffness: Matrix3<f64>,
    ) -> Option<(Alignment, f64)> {
        let from_guess = |pose: Pose| (pose.position - guess.position).push(wrap_angle(pose.yaw - guess.yaw));
        let mut outlier_m = (2.0 / stiffness[(0, 0)].sqrt()).clamp(OUTLIER_M, REACH_M);
        for iteration in 1..=20 {
            let fit = self.fit(later, mean, outlier_m).without_weak_directions();
            let scatter = (fit.squares / fit.pairs.max(1.0)).sqrt();
            let variance = (INFLATION * scatter).clamp(LEAST_PAIR_SIGMA_M, MOST_PAIR_SIGMA_M).powi(2);
            let information = fit.information / variance;
            let pull = information * from_guess(mean) - fit.gradient / variance;
            let correction = (information + stiffness).try_inverse()? * pull;
            let change = correction - from_guess(mean);
            mean = Pose { position: mean.position + change.xy(), yaw: mean.yaw + change.z };
            let has_settled = change.xy().norm() + LEVER_M * change.z.abs() < 0.002;
            if iteration == 20 || (has_settled && outlier_m <= OUTLIER_M) {
                let is_sound = correction.dot(&(stiffness * correction)) < 50.0 && fit.pairs >= MIN_PAIRS;
                return is_sound.then_some((Alignment { information, pull }, fit.pairs));
            }
            outlier_m = (outlier_m * 0.6).max(OUTLIER_M);
        }
        None
    }

    fn fit(&self, later: &Self, motion: Pose, outlier_m: f64) -> Fit {
        let turn = Rotation2::new(motion.yaw);
        let mut fit = Fit::default();
        for (point, normal) in later.points.iter().step_by(later.points.len().div_ceil(MAX_POINTS).max(1)) {
            let (arm, normal) = (turn * point, turn * normal);
            let point = motion.position + arm;
            let Some((other, facing)) = self.nearest(point).filter(|other| other.1.dot(&normal) > 0.7) else {
                continue;
            };
            let normal = (normal + facing).normalize();
            let distance = normal.dot(&(point - other));
            let weight = 1.0 / (1.0 + (distance / outlier_m).powi(2));
            let slope = normal.push(arm.perp(&normal));
            fit.information += slope * (weight * slope.transpose());
            fit.gradient += slope * (weight * distance);
            fit.pairs += weight;
            fit.squares += weight * distance * distance;
        }
        fit
    }
}

impl Fit {
    /// Drops what noise alone seems to say, such as how far the robot went along a bare corridor.
    fn without_weak_directions(self) -> Self {
        let scale = Matrix3::from_diagonal(&Vector3::new(1.0, 1.0, 1.0 / LEVER_M));
        let unscale = Matrix3::from_diagonal(&Vector3::new(1.0, 1.0, LEVER_M));
        let Some(eigen) = (scale * self.information * scale).try_symmetric_eigen(1e-12, 100) else {
            return Self::default();
        };
        let floor = LEAST_SUPPORT_PAIRS.max(LEAST_SUPPORT_SHARE * self.pairs);
        let axes = eigen.eigenvectors.column_iter().zip(eigen.eigenvalues.iter());
        let strong = axes.filter(|(_, support)| **support > floor).map(|(axis, _)| axis * axis.transpose());
        let keep = unscale * strong.sum::<Matrix3<f64>>() * scale;
        Self {
            information: keep * self.information * keep.transpose(),
            gradient: keep * self.gradient,
            ..self
        }
    }
}

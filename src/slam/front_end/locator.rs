//! Finds the pose of a scan on the local map. Odometry is only the first guess.

use std::f64::consts::PI;

use super::motion_model::MOST_JITTER;
use crate::geometry::{Point, Pose, PoseEstimate};
use crate::sensing::View;
use crate::slam::matching::{
    AGREEMENT, Alignment, CHANCE_FIT, CONTRADICTION, Comparison, Correlation, LocalMap, Window, align,
    mismatch_chance, refine,
};

/// A match whose score falls short of the last one's by this much is doubted, and others are sought.
const SUSPICIOUS_DROP: f64 = 0.12;
/// So is one whose squared Mahalanobis distance from the prior is above this.
const SUSPICIOUS_DISTANCE: f64 = 9.0;
/// A slip can take the robot this far beyond the length of its step.
const SLIP_WINDOW_M: f64 = 0.6;
/// A slip can turn the robot by this angle.
const SLIP_WINDOW_RAD: f64 = 0.7;
/// A scan that contradicts the last one wherever a slip could lead is also sought this far away, in case the robot
/// was carried.
const CARRY_WINDOW_M: f64 = 2.0;
/// A robot that was carried may face any way.
const CARRY_WINDOW_RAD: f64 = PI;
/// Neighbouring surfels share their errors, so a view counts for at most this many. One with fewer is sparse.
const INDEPENDENT_SURFELS: usize = 60;
/// A narrow view counts for this many, since it fits in many places and any turn takes it off the map.
const INDEPENDENT_NARROW_SURFELS: usize = 10;
/// The degrees of freedom of the motion prior, a Student's t. Its heavy tail stands for slipping and being carried.
const PRIOR_FREEDOM: f64 = 3.0;

/// An alignment, and how well it agrees with what was seen.
#[derive(Clone, Copy)]
pub struct Fit {
    pub alignment: Alignment,
    /// With the last scan.
    pub comparison: Comparison,
    /// The overlap, less the share that is seen through.
    pub score: f64,
    /// The logarithm of the pose's posterior density, up to a constant.
    log_posterior: f64,
}

impl Fit {
    pub fn or_better(self, other: Self) -> Self {
        if other.is_better_than(&self) { other } else { self }
    }

    pub fn is_better_than(&self, other: &Self) -> bool {
        self.log_posterior > other.log_posterior
    }

    pub fn contradicts_last(&self) -> bool {
        self.comparison.is_contradiction(self.alignment.overlap)
    }

    /// Whether a slip explains it. If not the robot was carried, maybe to a twin of this place.
    pub fn is_within_slip(&self, predicted: Pose, step: Pose) -> bool {
        let off = self.alignment.pose.minus(predicted) / 1.5;
        off.xy().norm() < SLIP_WINDOW_M + step.position.norm() && off.z.abs() < SLIP_WINDOW_RAD
    }
}

/// What is known of the last scan. Poses are in the local map's frame.
pub struct Locator<'a> {
    pub local_map: &'a LocalMap,
    pub last_view: &'a View,
    pub last_pose: Pose,
    pub last_score: f64,
    /// The last step as the scans measured it.
    pub last_motion: Pose,
    /// The most that scans have lately seen through of each other.
    pub recent_conflict: f64,
    /// Whether to look further than a slip explains.
    pub may_be_carried: bool,
}

impl Locator<'_> {
    /// The best pose for a view that odometry predicts after a step, which may jitter by some metres and radians.
    pub fn locate(&self, view: &View, predicted: &PoseEstimate, step: Pose, jitter: (f64, f64)) -> Fit {
        // The usual jitter holds a sparse view in place. All else goes by the most that there may be.
        let jitter =
            if view.surfels().len() < INDEPENDENT_SURFELS { jitter } else { (MOST_JITTER, MOST_JITTER) };
        let [usual, prior] = [jitter, (MOST_JITTER, MOST_JITTER)]
            .map(|jitter| *predicted * PoseEstimate::with_sigmas(Pose::default(), jitter));
        let try_from =
            |start: Pose| self.fit(view, align(self.local_map, view.surfels(), start, &usual), &prior);
        let is_doubted = |best: &Fit| best.score < self.last_score - SUSPICIOUS_DROP;
        let mut best = try_from(predicted.pose);
        // A narrow view often shows one wall, along which a few new surfels would drag it to the wrong partners.
        if view.scan.is_narrow() {
            best = self.fit(view, refine(self.local_map, view.surfels(), &usual), &prior).or_better(best);
        }
        if is_doubted(&best) || prior.mahalanobis_squared(best.alignment.pose) > SUSPICIOUS_DISTANCE {
            // The wheels spin, the wheels are stuck, or the odometry does not know which way they turn.
            let motions = [Pose::default(), self.last_motion, Pose { position: -step.position, ..step }];
            best = motions
                .into_iter()
                .map(|motion| try_from(self.last_pose * motion))
                .fold(best, Fit::or_better);
        }
        let search = |best: Fit, (reach_m, reach_rad): (f64, f64)| {
            let window = Window {
                centre: predicted.pose,
                reach_m: Point::repeat(reach_m + step.position.norm()),
                reach_rad,
            };
            self.peaks(view, window).into_iter().map(try_from).fold(best, Fit::or_better)
        };
        if is_doubted(&best) {
            best = search(best, (SLIP_WINDOW_M, SLIP_WINDOW_RAD));
        }
        if is_doubted(&best) && self.may_be_carried && best.contradicts_last() {
            best = search(best, (CARRY_WINDOW_M, CARRY_WINDOW_RAD));
        }
        best
    }

    fn peaks(&self, view: &View, window: Window) -> Vec<Pose> {
        let [map, points] = [self.local_map.surfels(), view.surfels()]
            .map(|surfels| Vec::from_iter(surfels.iter().map(|surfel| surfel.position)));
        Correlation::new(&map, points, CONTRADICTION).map_or(vec![], |mut search| search.peaks(window))
    }

    fn fit(&self, view: &View, alignment: Alignment, prior: &PoseEstimate) -> Fit {
        let comparison = Comparison::of(self.last_view, view, self.last_pose.inverse() * alignment.pose);
        let score = alignment.overlap - comparison.conflict();
        let distance_squared = prior.mahalanobis_squared(alignment.pose);
        let log_prior = -(PRIOR_FREEDOM + 3.0) / 2.0 * (distance_squared / PRIOR_FREEDOM).ln_1p();
        Fit { alignment, comparison, score, log_posterior: self.log_likelihood(view, score) + log_prior }
    }

    /// How much likelier a score is at the right pose than by chance.
    ///
    /// The whole scan may be an outlier, as when the LiDAR tilts. That is as likely as not once recent scans have ceased
    /// to agree, and a poor score then says nothing.
    fn log_likelihood(&self, view: &View, score: f64) -> f64 {
        let most = if view.scan.is_narrow() { INDEPENDENT_NARROW_SURFELS } else { INDEPENDENT_SURFELS };
        let surfels = view.surfels().len().min(self.local_map.surfels().len()).min(most);
        let outlier_chance = mismatch_chance(self.recent_conflict * CONTRADICTION / AGREEMENT);
        ((1.0 - outlier_chance) * (surfels as f64 * (score - CHANCE_FIT)).exp() + outlier_chance).ln()
    }
}

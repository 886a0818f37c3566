//! Finds the pose of a scan on the local map. Odometry is only the first guess.

use std::f64::consts::PI;

use super::motion_model::MOST_JITTER;
use crate::geometry::{Point, Pose, PoseEstimate};
use crate::sensing::View;
use crate::slam::matching::{
    AGREEMENT, Alignment, CONTRADICTION, Comparison, Correlation, LocalMap, Window, align, refine,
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
/// A pose that is far from the prior must score this much better than a near one, and more if it scores under half.
const PRIOR_BONUS: f64 = 0.15;
/// A view of this many surfels fits well in so many places that only a conflict outweighs the prior.
const FEW_SURFELS: f64 = 20.0;
/// Where the scans have lately been at odds, as on a slope, only a score above this outweighs the prior.
const CONVINCING: f64 = 0.5;
/// The bonus is halved at this squared Mahalanobis distance.
const BONUS_DISTANCE: f64 = 50.0;

/// An alignment, and how well it agrees with what was seen.
#[derive(Clone, Copy)]
pub struct Fit {
    pub alignment: Alignment,
    /// With the last scan.
    pub comparison: Comparison,
    /// The overlap, less the share that is seen through.
    pub score: f64,
    /// The same with a bonus for being near the prior.
    merit: f64,
}

impl Fit {
    pub fn or_better(self, other: Self) -> Self {
        if other.is_better_than(&self) { other } else { self }
    }

    pub fn is_better_than(&self, other: &Self) -> bool {
        self.merit > other.merit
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
        let jitter = if (view.surfels().len() as f64) < 3.0 * FEW_SURFELS {
            jitter
        } else {
            (MOST_JITTER, MOST_JITTER)
        };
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
        let nearness = 1.0 / (1.0 + prior.mahalanobis_squared(alignment.pose) / BONUS_DISTANCE);
        let sparseness =
            (FEW_SURFELS / (view.surfels().len().min(self.local_map.surfels().len()) + 1) as f64).powi(2);
        // A narrow view fits in as many places as a sparse one, and any turn takes it off the map.
        let sparseness = sparseness.max(view.scan.is_narrow().into());
        let is_doubtful = self.recent_conflict > AGREEMENT && score < CONVINCING;
        let penalty = if is_doubtful { 1.0 - nearness } else { 0.0 };
        let bonus = PRIOR_BONUS
            + (0.5 - score).max(0.0)
            + sparseness * (1.0 - comparison.conflict() / AGREEMENT).max(0.0);
        Fit { alignment, comparison, score, merit: score + bonus * nearness - penalty }
    }
}

//! Notices a robot that was carried into the open or out of it, where no beam passes through a known wall.
//!
//! A beam with no return proves nothing alone. But walls do not all vanish, or all appear, in one short step.

use std::sync::Arc;

use super::step::Step;
use crate::geometry::{Point, Pose};
use crate::sensing::{Scan, Surfel, View};
use crate::slam::matching::LocalMap;

/// A longer step, in metres of travel, may change the whole view.
const SHORT_STEP_M: f64 = 0.35;
/// A surfel this near to a view's furthest one may have left the range in which the LiDAR answers, in metres.
const RIM_M: f64 = 0.5;
/// A view has something to lose if it has this many surfels nearer than that.
const LEAST_SURFELS: usize = 15;
/// A surfel is still there if the other view has one within this many metres.
const SAME_M: f64 = 0.3;
/// The view is broken if less than this share is still there.
const BROKEN_SHARE: f64 = 0.4;
/// On rough ground the view also changes at once. But this share of it still fits the local map,
const TILT_OVERLAP: f64 = 0.3;
/// and does so within this many metres or radians of where odometry has it.
const TILT_OFFSET: f64 = 0.15;
/// A LiDAR may fail for this many scans in a row, so an empty view is believed only after that.
const LONGEST_BLINK: usize = 4;

/// The last view that was in keeping with the one before.
#[derive(Clone, Debug)]
pub struct Continuity {
    view: Arc<View>,
    /// The robot's motion since then, and the number of empty views.
    motion: Pose,
    blinks: usize,
}

/// Whether a scan has a beam towards a place in the robot's frame, and that beam says anything.
fn looks_at(scan: &Scan, point: Point) -> bool {
    scan.range_towards(point).is_some_and(|range| !range.is_nan())
}

/// The share of a view's near walls that another view has too, if enough of them lie in its field.
fn share_kept(view: &View, other: &View, other_from_view: Pose) -> Option<f64> {
    let furthest = view.surfels().iter().map(|surfel| surfel.position.norm()).fold(0.0, f64::max);
    let is_due = |surfel: &Surfel| {
        surfel.is_flat
            && surfel.position.norm() < furthest - RIM_M
            && other.scan.with_companions().any(|scan| looks_at(scan, surfel.position))
    };
    let due = Vec::from_iter(Surfel::transform(view.surfels(), other_from_view).filter(is_due));
    let map = (due.len() >= LEAST_SURFELS).then(|| LocalMap::new([(other, Pose::default())]))?;
    let is_kept = |surfel: &&Surfel| {
        map.partner(surfel).is_some_and(|partner| (partner.position - surfel.position).norm() < SAME_M)
    };
    Some(due.iter().filter(is_kept).count() as f64 / due.len() as f64)
}

impl Continuity {
    pub fn new(view: Arc<View>) -> Self {
        Self { view, motion: Pose::default(), blinks: 0 }
    }

    /// Takes a view, odometry's step to it, the motion that the matcher found, and the share that fits the local map.
    ///
    /// Returns whether the view cannot be of the same place.
    pub fn breaks(&mut self, view: &Arc<View>, step: &Step, motion: Pose, overlap: f64) -> bool {
        let is_short = step.travel() < SHORT_STEP_M && !step.is_guess;
        let fits = overlap > TILT_OVERLAP && motion.minus(step.motion).norm() < TILT_OFFSET;
        let (old, by_odometry, motion) = (&self.view, self.motion * step.motion, self.motion * motion);
        // A door that opens adds walls and one that shuts hides them, but either keeps those on this side.
        let breaks_after = |motion: Pose| {
            let shares = [share_kept(old, view, motion.inverse()), share_kept(view, old, motion)];
            shares.into_iter().flatten().reduce(f64::max).is_some_and(|share| share < BROKEN_SHARE)
        };
        let is_suspect = is_short && (!fits || view.surfels().len() < LEAST_SURFELS);
        let is_broken = is_suspect && breaks_after(motion) && breaks_after(by_odometry);
        if is_broken && view.surfels().len() < LEAST_SURFELS && self.blinks < LONGEST_BLINK {
            (self.motion, self.blinks) = (motion, self.blinks + 1);
            return false;
        }
        *self = Self::new(view.clone());
        is_broken
    }
}

//! What the executive remembers between decisions, and across a checkpoint. All places are in the map frame.

use serde::{Deserialize, Serialize};

use super::correction::Correction;
use crate::geometry::{Bounds, Cell, MAX_CELL_INDEX, Point, PoseEstimate, Run, merged_runs};
use crate::planning::{Costmap, PlannerParams, Target, TargetKind};

/// However often things change, a place is tried at most this many times `planning.max_attempts`.
const ROUNDS: f64 = 3.0;
/// The trail has a point at about every this many metres.
const TRAIL_SPACING_M: f64 = 0.3;
/// Drives to places this near each other, in metres, close the same loop.
pub(in crate::planning) const SAME_LOOP_M: f64 = 3.0;

/// The tries at one target.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct GoalRecord {
    /// As it was at the last try.
    target: Target,
    /// Since it last changed, and in all. A path that was cut short counts as part of a try.
    recent: f64,
    total: f64,
}

impl GoalRecord {
    fn is_about(&self, target: &Target, params: &PlannerParams) -> bool {
        let radius_m = match target.kind {
            TargetKind::Loop => SAME_LOOP_M,
            _ => (0.4 * params.frontier_radius_m).clamp(0.4, 1.0),
        };
        std::mem::discriminant(&self.target.kind) == std::mem::discriminant(&target.kind)
            && (self.target.position - target.position).norm() <= radius_m
    }

    /// Whether a frontier has changed its size, or can now be seen from a better-known place.
    fn is_outdated(&self, target: &Target) -> bool {
        match (self.target.kind, target.kind) {
            (
                TargetKind::Frontier { cells: old, landmark_sigma: old_sigma },
                TargetKind::Frontier { cells: new, landmark_sigma: new_sigma },
            ) => old.abs_diff(new) > 3 + old.min(new) / 2 || new_sigma < 0.8 * old_sigma,
            _ => false,
        }
    }
}

/// The executive's memory. Checkpoints store it, so a field may be added but never renamed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Memory {
    /// Where the run began.
    pub(super) home: Option<Point>,
    goals: Vec<GoalRecord>,
    /// Places where the map showed a way, but the robot got stuck.
    pub(in crate::planning) blockages: Vec<Point>,
    /// Every cell that was ever within reach, as runs along a row: the first cell and their number.
    once_reachable: Vec<(Cell, u32)>,
    /// Where the robot has been, and the variance with which it mapped from there.
    pub(in crate::planning) trail: Vec<(Point, f64)>,
}

impl Memory {
    /// Whether a frontier or a closed way has tries left.
    pub(in crate::planning) fn may_try(&self, target: &Target, params: &PlannerParams) -> bool {
        let limit = params.planning.max_attempts as f64 - 1e-6;
        let mut earlier = self.goals.iter().filter(|record| record.is_about(target, params));
        earlier
            .all(|tried| tried.recent < limit || (tried.is_outdated(target) && tried.total < ROUNDS * limit))
    }

    /// Whether it has had some share of a try.
    pub(in crate::planning) fn has_tried(&self, target: &Target, share: f64, params: &PlannerParams) -> bool {
        self.goals.iter().any(|tried| tried.is_about(target, params) && tried.total >= share)
    }

    /// Counts a try, or a part of one.
    pub(super) fn note_attempt(&mut self, target: Target, share: f64, params: &PlannerParams) {
        match self.goals.iter_mut().find(|record| record.is_about(&target, params)) {
            Some(tried) => {
                tried.recent = share + if tried.is_outdated(&target) { 0.0 } else { tried.recent };
                tried.total += share;
                tried.target = Target { position: tried.target.position, ..target };
            }
            None => self.goals.push(GoalRecord { target, recent: share, total: share }),
        }
    }

    /// Adds to the trail, which keeps a forecast from promising again what a visit did not give.
    pub(super) fn note_position(&mut self, estimate: &PoseEstimate) {
        let position = estimate.pose.position;
        if self.trail.last().is_none_or(|(last, _)| (last - position).norm() >= TRAIL_SPACING_M) {
            self.trail.push((position, estimate.sigma().powi(2)));
        }
    }

    /// About how far the robot has come, in this run and in those that it resumes.
    pub(in crate::planning) fn trail_m(&self) -> f64 {
        self.trail.len() as f64 * TRAIL_SPACING_M
    }

    /// Moves every place along with the map.
    pub(super) fn correct(&mut self, correction: &Correction, cell_size: f64) {
        let targets = self.goals.iter_mut().map(|record| &mut record.target.position);
        let others =
            self.home.iter_mut().chain(&mut self.blockages).chain(self.trail.iter_mut().map(|(at, _)| at));
        targets.chain(others).for_each(|point| *point = correction.apply(*point));
        // A run is moved in pieces that are too short for a turn to show.
        const PIECE: u32 = 8;
        let pieces = |(first, count): (Cell, u32)| {
            (0..count)
                .step_by(PIECE as usize)
                .map(move |start| (first.offset(start as i32, 0), PIECE.min(count - start)))
        };
        let moved = |(first, count): (Cell, u32)| {
            (Cell::containing(correction.apply(first.centre(cell_size)), cell_size), count)
        };
        self.once_reachable = self.once_reachable.iter().copied().flat_map(pieces).map(moved).collect();
    }

    pub(super) fn once_reachable(&self) -> impl Iterator<Item = Cell> {
        self.once_reachable
            .iter()
            .flat_map(|&(first, count)| (0..count as i32).map(move |x| first.offset(x, 0)))
    }

    pub(in crate::planning) fn once_reachable_bounds(&self) -> Bounds {
        let runs = self.once_reachable.iter().filter(|(first, count)| {
            first.x.unsigned_abs().max(first.y.unsigned_abs()).max(*count) < MAX_CELL_INDEX as u32
        });
        runs.map(|&(first, count)| Bounds::new(first, count as i32, 1)).fold(Bounds::default(), Bounds::union)
    }

    /// Adds what the robot can reach now.
    pub(super) fn note_reachable(&mut self, costmap: &Costmap) {
        let bounds = costmap.room.bounds();
        let is_inside = |(first, count): &&(Cell, u32)| {
            bounds.contains(*first) && (1..=(bounds.max.x - first.x) as u32).contains(count)
        };
        let run =
            |&(first, count): &(Cell, u32)| Run { y: first.y, start: first.x, end: first.x + count as i32 };
        let runs =
            self.once_reachable.iter().filter(is_inside).map(run).chain(costmap.runs().iter().copied());
        self.once_reachable =
            merged_runs(runs.collect()).into_iter().map(|run| (run.first(), run.length() as u32)).collect();
    }
}

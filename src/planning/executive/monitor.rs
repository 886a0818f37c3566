//! Follows the robot between decisions, and learns from the way that each pursuit ends.

use super::Executive;
use super::watchdog::PATIENCE_M;
use crate::geometry::{Location, PoseEstimate};
use crate::grids::Grids;
use crate::map::PoseGraph;
use crate::planning::{Attempt, Intent, Outcome, Phase, StopReason, TargetKind};

/// A longer gap between two poses, in seconds, is an outage: it counts for no more than this.
const LONGEST_GAP: f64 = 1.0;
/// Travel is measured in strides of at least this length, so that a jittering pose adds none.
const SHORTEST_STRIDE_M: f64 = 0.1;
/// A longer stride than this is a correction of the pose, and no travel.
const LONGEST_STRIDE_M: f64 = 1.0;
/// The share of a try that a path counts for when the map overtakes it.
const OUTDATED_SHARE: f64 = 0.2;
/// A driver that gives up after this many seconds without headway has met an obstacle.
const STRUGGLE: f64 = 5.0;
/// A robot that is lost for this many seconds gives up.
const LONGEST_LOST: f64 = 180.0;

/// What a driver that takes goals has made of the present one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DriverNews {
    /// The robot is as near the goal as it will get.
    Arrived,
    /// The driver's map does not reach as far as the goal.
    GoalOffMap,
    /// The goal has failed.
    GaveUp,
}

impl Executive {
    /// Follows the robot. Returns whether a decision is due.
    pub fn monitor(&mut self, time: f64, location: &Location, grids: &Grids) -> bool {
        if !(location.is_sane() && time.is_finite()) {
            return false;
        }
        if matches!(self.status.phase, Phase::Finished(_)) {
            return self.requested_goal.is_some();
        }
        let position = location.pose().position;
        let (last_time, from) = self.last.unwrap_or((time, position));
        let (elapsed, stride) = ((time - last_time).clamp(0.0, LONGEST_GAP), (position - from).norm());
        self.last = Some((time, if stride < SHORTEST_STRIDE_M { from } else { position }));
        if !location.is_lost() {
            self.memory.home.get_or_insert(position);
        }
        if self.status.is_paused {
            return false;
        }
        self.status.duration_s += elapsed;
        let has_travelled = (SHORTEST_STRIDE_M..LONGEST_STRIDE_M).contains(&stride);
        if has_travelled {
            self.status.distance_m += stride;
        }
        self.watch_loss(location.is_lost(), elapsed);
        if self.status.phase == Phase::Exploring && self.user_goal.is_none() && self.is_over_budget() {
            self.end(StopReason::Budget);
        }
        let Location::Known(estimate) = location else { return false };
        if has_travelled {
            self.memory.note_position(estimate);
        }
        if let Some(outcome) = self.watch_pursuit(estimate, grids, elapsed) {
            self.conclude(outcome);
        }
        let needs_goal = self.pursuit.is_none() || self.requested_goal.is_some();
        needs_goal && self.is_exploring() && grids.occupancy.revision() > 0
    }

    /// Moves its memory and its goal along with the map, if a loop closure has moved that.
    pub fn follow_graph(&mut self, graph: &PoseGraph) {
        if self.pursuit.as_mut().is_some_and(|pursuit| pursuit.has_closed_loop(graph)) {
            if let Some(closure) = self.status.closures.last_mut() {
                closure.has_matched = true;
            }
            self.conclude(Outcome::Served);
        }
        let Some(correction) = self.graph.watch(graph) else { return };
        self.memory.correct(&correction, self.params.mapping.cell_size_m);
        if let Some((_, position)) = &mut self.last {
            *position = correction.apply(*position);
        }
        if let Some(goal) = &mut self.user_goal {
            goal.pose.position = correction.apply(goal.pose.position);
        }
        if let Some(mut pursuit) = self.pursuit.take() {
            pursuit.correct(&correction);
            self.pursue(Some(pursuit));
        }
    }

    /// Takes what a driver that takes goals has made of the present one.
    pub fn note_driver(&mut self, news: DriverNews) {
        let Some(pursuit) = &mut self.pursuit else { return };
        match news {
            DriverNews::Arrived => {
                let last_waypoint = pursuit.waypoint;
                pursuit.note_arrival();
                self.has_new_command |= pursuit.waypoint != last_waypoint;
            }
            DriverNews::GoalOffMap if pursuit.shorten_leg() => self.has_new_command = true,
            DriverNews::GoalOffMap | DriverNews::GaveUp => {
                // A driver that has tried for a while from one spot cannot get through there.
                if self.idle > STRUGGLE {
                    self.memory.blockages.extend(pursuit.obstacle(&self.params));
                }
                self.idle = 0.0;
                self.conclude(Outcome::Abandoned);
            }
        }
    }

    /// Drops the plan without counting a try, so that it decides again. A loop that is being closed is not dropped.
    pub fn reconsider(&mut self) {
        if self.pursuit.as_ref().is_some_and(|pursuit| pursuit.goal.closure().is_none()) {
            self.conclude(Outcome::Underway);
        }
    }

    /// Drops the plan when the robot gets lost or is found, and ends the run if it stays lost.
    fn watch_loss(&mut self, is_lost: bool, elapsed: f64) {
        self.lost_for = if is_lost { self.lost_for + elapsed } else { 0.0 };
        if std::mem::replace(&mut self.status.is_lost, is_lost) != is_lost {
            self.pursue(None);
        }
        if self.lost_for > LONGEST_LOST {
            self.status.phase = Phase::Finished(StopReason::Lost);
            self.pursue(None);
        }
    }

    /// Follows the present pursuit for some more seconds. Returns how it has ended, if it has.
    fn watch_pursuit(&mut self, estimate: &PoseEstimate, grids: &Grids, elapsed: f64) -> Option<Outcome> {
        let pursuit = self.pursuit.as_mut()?;
        let last_waypoint = pursuit.waypoint;
        let outcome = pursuit.watch(estimate, &grids.occupancy, elapsed, &mut self.idle, &self.params);
        self.has_new_command |= pursuit.waypoint != last_waypoint;
        let Some(centre) = pursuit.goal.target.map(|target| target.position) else {
            self.watchdog.excuse(self.status.distance_m);
            return outcome;
        };
        if !self.watchdog.has_expired(centre, pursuit.track.remaining(), self.status.distance_m) {
            return outcome;
        }
        self.notices.push(format!(
            "{PATIENCE_M} m of travel gained nothing, which counts as a failed try at ({:.1}, {:.1})",
            centre.x, centre.y
        ));
        Some(Outcome::Abandoned)
    }

    pub(super) fn is_over_budget(&self) -> bool {
        let is_spent = |used: f64, limit: f64| limit > 0.0 && used >= limit;
        is_spent(self.status.distance_m, self.params.mission.max_distance_m)
            || is_spent(self.status.duration_s, self.params.mission.max_duration_s)
    }

    /// Learns from the way that a pursuit ended.
    pub(super) fn conclude(&mut self, outcome: Outcome) {
        let Some(pursuit) = self.pursuit.take() else { return };
        let is_for_user = pursuit.goal.intent == Intent::UserGoal;
        if !is_for_user {
            self.last_attempt = Some(Attempt { progress_m: pursuit.track.progress(), outcome });
        }
        if let Outcome::Stuck(point) = outcome {
            self.memory.blockages.push(point);
        }
        let Some(target) = pursuit.goal.target else { return };
        // A long way is overtaken by the map as a matter of course, so only headway that is short counts in full.
        let share = match outcome {
            Outcome::Outdated => OUTDATED_SHARE / pursuit.track.progress().clamp(1.0, 4.0),
            Outcome::Served | Outcome::Underway => return,
            Outcome::Stuck(_) | Outcome::Near => 0.5,
            Outcome::Done if pursuit.goal.is_forced => 0.2,
            Outcome::Done | Outcome::Abandoned => 1.0,
        };
        if is_for_user {
            return self.conclude_user_goal(outcome, share);
        }
        self.memory.note_attempt(target, share * pursuit.goal.weight, &self.params);
        if outcome == Outcome::Done && target.kind == TargetKind::Place {
            self.memory.blockages.retain(|blockage| (blockage - target.position).norm() > 1.0);
        }
    }
}

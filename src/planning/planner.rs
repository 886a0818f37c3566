//! The planning stage: when to decide, what to pursue, and why to stop.

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use super::correction::GraphWatcher;
use super::ending::{stop_reason, unreached};
use super::goal::{Reachability, Subject};
use super::pursuit::{Outcome, Pursuit};
use super::second_look::{second_look, vanished};
use super::strategy::{Choice, Strategy, strategy};
use super::watchdog::{PATIENCE_M, Watchdog};
use super::{DriverNews, Memory, Phase, Plan, PlannerParams, Situation, Status, StopReason, Terrain};
use crate::geometry::{Point, PoseEstimate};
use crate::mapping::Maps;
use crate::slam::PoseGraph;

/// A longer gap between two poses, in seconds, is an outage: it counts for no more than this.
const LONGEST_GAP: f64 = 1.0;
/// Travel is measured in strides of at least this length, so that a jittering pose adds none.
const SHORTEST_STRIDE_M: f64 = 0.1;
/// A longer stride than this is a correction of the pose, and no travel.
const LONGEST_STRIDE_M: f64 = 1.0;
/// The robot is home within this distance, in metres.
const HOME_RADIUS: f64 = 0.5;
/// The share of a try that a path counts for when the map overtakes it.
const OUTDATED_SHARE: f64 = 0.2;
/// A driver that gives up after this many seconds without headway has met an obstacle.
const STRUGGLE: f64 = 5.0;
/// A robot that is lost for this many seconds gives up.
const LONGEST_LOST: f64 = 180.0;

/// The planning stage. Call [`Self::monitor`] with every pose, and [`Self::decide`] when it asks.
#[derive(Clone, Debug)]
pub struct Planner {
    params: PlannerParams,
    memory: Memory,
    strategy: Box<dyn Strategy>,
    rng: Pcg64Mcg,
    status: Status,
    pursuit: Option<Pursuit>,
    has_new_plan: bool,
    /// The time of the last pose, and the end of the last stride.
    last: Option<(f64, Point)>,
    /// Seconds without headway.
    idle: f64,
    graph: GraphWatcher,
    /// Seconds since the robot was lost, while it is.
    lost_for: Option<f64>,
    watchdog: Watchdog,
    notices: Vec<String>,
}

impl Planner {
    /// A planner that remembers nothing.
    pub fn new(params: &PlannerParams) -> Self {
        Self::resume(params, Memory::default())
    }

    /// A planner that goes on from an earlier one's memory, with fresh budgets.
    pub fn resume(params: &PlannerParams, memory: Memory) -> Self {
        Self {
            params: params.clone(),
            memory,
            strategy: strategy(params),
            rng: Pcg64Mcg::seed_from_u64(params.seed ^ u64::from_be_bytes(*b"planning")),
            status: Status::default(),
            pursuit: None,
            has_new_plan: false,
            last: None,
            idle: 0.0,
            graph: GraphWatcher::default(),
            lost_for: None,
            watchdog: Watchdog::default(),
            notices: vec![],
        }
    }

    /// What a checkpoint must hold.
    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// What it is doing.
    pub fn status(&self) -> &Status {
        &self.status
    }

    /// The plan, if it has changed since it was last taken.
    pub fn take_plan(&mut self) -> Option<Plan> {
        let is_new = std::mem::take(&mut self.has_new_plan);
        is_new.then(|| match &self.pursuit {
            Some(pursuit) if pursuit.track.progress() > 0.0 => {
                Plan { path: pursuit.track.rest(), ..pursuit.plan }
            }
            Some(pursuit) => pursuit.plan.clone(),
            // A boundary cannot be kept by a robot that does not know where it is.
            None if self.status.is_lost
                && self.is_exploring()
                && self.params.mission.boundary_m.is_empty() =>
            {
                Plan::roam()
            }
            None => Plan::default(),
        })
    }

    /// Stops the robot and freezes all timeouts and budgets, or lets it go on.
    pub fn set_paused(&mut self, is_paused: bool) {
        if is_paused != self.status.is_paused && (is_paused || self.status.is_lost) {
            self.pursue(None);
        }
        self.status.is_paused = is_paused;
    }

    fn is_exploring(&self) -> bool {
        !self.status.is_paused && !matches!(self.status.phase, Phase::Finished(_))
    }

    /// Moves its memory and its plan along with the map, if a loop closure has moved that.
    pub fn follow_graph(&mut self, graph: &PoseGraph) {
        if self.pursuit.as_mut().is_some_and(|pursuit| pursuit.purpose.is_closed(graph)) {
            self.status.closures.last_mut().into_iter().for_each(|closure| closure.has_matched = true);
            self.conclude(Outcome::Served);
        }
        let Some(correction) = self.graph.watch(graph) else { return };
        self.memory.correct(&correction, self.params.mapping.cell_size_m);
        self.strategy.correct(&correction);
        self.last.iter_mut().for_each(|(_, position)| *position = correction.apply(*position));
        if let Some(mut pursuit) = self.pursuit.take() {
            pursuit.correct(&correction);
            self.pursue(Some(pursuit));
        }
    }

    /// Drops the plan when the robot gets lost or is found, and ends the run if it stays lost.
    fn watch_loss(&mut self, is_lost: bool, elapsed: f64) {
        self.lost_for = is_lost.then(|| self.lost_for.unwrap_or(0.0) + elapsed);
        if std::mem::replace(&mut self.status.is_lost, is_lost) != is_lost {
            self.pursue(None);
        }
        if self.lost_for > Some(LONGEST_LOST) {
            self.status.phase = Phase::Finished(StopReason::Lost);
            self.pursue(None);
        }
    }

    /// Takes what a driver that takes goals has made of the present one.
    pub fn note_driver(&mut self, news: DriverNews) {
        let Some(pursuit) = &mut self.pursuit else { return };
        match news {
            DriverNews::Arrived => {
                let last_goal = pursuit.plan.goal;
                pursuit.note_arrival();
                self.has_new_plan |= pursuit.plan.goal != last_goal;
            }
            DriverNews::GoalOffMap if pursuit.shorten_leg() => self.has_new_plan = true,
            DriverNews::GoalOffMap | DriverNews::GaveUp => {
                // A driver that has tried for a while from one spot cannot get through there.
                self.memory.blockages.extend(pursuit.obstacle(&self.params).filter(|_| self.idle > STRUGGLE));
                self.idle = 0.0;
                self.conclude(Outcome::Abandoned);
            }
        }
    }

    /// Drops the plan without counting a try, so that it decides again. A loop that is being closed is not dropped.
    pub fn reconsider(&mut self) {
        if self.pursuit.as_ref().is_some_and(|pursuit| pursuit.purpose.closure().is_none()) {
            self.conclude(Outcome::Underway);
        }
    }

    /// From now on it plans for a robot of this radius.
    pub fn set_robot_radius(&mut self, radius_m: f64) {
        self.params.robot_radius_m = radius_m;
    }

    /// Warnings for the user that have come up since the last call.
    pub fn take_notices(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notices)
    }

    /// Follows the present pursuit for some more seconds. Returns how it has ended, if it has.
    fn watch_pursuit(&mut self, estimate: &PoseEstimate, maps: &Maps, elapsed: f64) -> Option<Outcome> {
        let pursuit = self.pursuit.as_mut()?;
        let last_goal = pursuit.plan.goal;
        let outcome = pursuit.watch(estimate, &maps.occupancy, elapsed, &mut self.idle, &self.params);
        self.has_new_plan |= pursuit.plan.goal != last_goal;
        let Some(centre) = pursuit.subject.map(|subject| subject.centre) else {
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

    /// Follows the robot. Returns whether a decision is due.
    pub fn monitor(&mut self, time: f64, estimate: &PoseEstimate, maps: &Maps) -> bool {
        if !(estimate.is_finite() && time.is_finite()) || matches!(self.status.phase, Phase::Finished(_)) {
            return false;
        }
        let position = estimate.pose.position;
        let (last_time, from) = self.last.unwrap_or((time, position));
        let (elapsed, stride) = ((time - last_time).clamp(0.0, LONGEST_GAP), (position - from).norm());
        self.last = Some((time, if stride < SHORTEST_STRIDE_M { from } else { position }));
        let is_lost = estimate.is_lost();
        self.memory.home = self.memory.home.or((!is_lost).then_some(position));
        if self.status.is_paused {
            return false;
        }
        self.status.duration_s += elapsed;
        if (SHORTEST_STRIDE_M..LONGEST_STRIDE_M).contains(&stride) {
            self.status.distance_m += stride;
            if !is_lost && self.strategy.needs_trail() {
                self.memory.note_position(estimate);
            }
        }
        self.watch_loss(is_lost, elapsed);
        if self.status.phase == Phase::Exploring && self.is_over_budget() {
            self.end(StopReason::Budget);
        }
        if let Some(outcome) = self.watch_pursuit(estimate, maps, elapsed) {
            self.conclude(outcome);
        }
        self.pursuit.is_none() && self.is_exploring() && !is_lost && maps.occupancy.revision() > 0
    }

    /// Chooses what to do next.
    pub fn decide(&mut self, situation: &Situation) {
        if self.status.is_paused || self.status.is_lost || !situation.estimate.is_finite() {
            return;
        }
        let params = self.params.clone();
        let terrain =
            Terrain::new(&params, &situation.maps.occupancy, situation.estimate.pose.position, &self.memory);
        let reachability = Reachability::new(&params, situation, terrain);
        self.memory.note_reachable(&reachability);
        self.status.decisions += 1;
        self.watchdog.note_area(reachability.terrain.known_m2, self.status.distance_m);
        if self.status.phase == Phase::Exploring {
            match self.explore(&reachability) {
                Ok(pursuit) => self.pursue(Some(pursuit.for_driver(&reachability))),
                Err(reason) => self.end(reason),
            }
        }
        if let Phase::Returning(reason) = self.status.phase {
            let pursuit = self.go_home(&reachability).map(|pursuit| pursuit.for_driver(&reachability));
            if pursuit.is_none() {
                self.status.phase = Phase::Finished(reason);
            }
            self.pursue(pursuit);
        }
    }

    fn explore(&mut self, reachability: &Reachability) -> Result<Pursuit, StopReason> {
        let (goals, left) = reachability.goals(self.params.planner.frontier_kind(), &self.memory);
        self.status.unreached = unreached(reachability, &left);
        let goals = self.strategy.wanted(reachability, goals);
        let choice =
            Choice { reachability, goals: &goals, memory: &self.memory, travelled_m: self.status.distance_m };
        let pursuit = self.strategy.choose(&choice, &mut self.rng);
        self.status.closures.extend(pursuit.as_ref().and_then(|pursuit| pursuit.purpose.closure()));
        let cut_off = left.iter().filter(|subject| self.memory.may_try(subject, &self.params));
        let gone = || vanished(&reachability.situation.maps.occupancy, &self.memory);
        let targets = || Vec::from_iter(cut_off.map(|subject| subject.centre).chain(gone()));
        let pursuit = pursuit.or_else(|| second_look(reachability, &targets(), &self.memory));
        pursuit.ok_or_else(|| {
            stop_reason(reachability, &*self.strategy, &self.memory, &mut self.status.unreached)
        })
    }

    fn go_home(&mut self, reachability: &Reachability) -> Option<Pursuit> {
        let home = self.memory.home.filter(|home| (home - reachability.robot()).norm() > HOME_RADIUS);
        self.status.is_home = home.is_none();
        let home = home?;
        let subject = Subject::place(home);
        let pursuit = match reachability.viewpoint(home) {
            _ if !self.memory.may_try(&subject, &self.params) => None,
            Some(cell) => Some(Pursuit::to_look(subject, home, reachability.path_to(cell), 1.0)),
            None => second_look(reachability, &[home], &self.memory),
        };
        if pursuit.is_none() {
            self.status.unreached.push(home);
        }
        pursuit
    }

    fn is_over_budget(&self) -> bool {
        let is_spent = |used: f64, limit: f64| limit > 0.0 && used >= limit;
        is_spent(self.status.distance_m, self.params.mission.max_distance_m)
            || is_spent(self.status.duration_s, self.params.mission.max_duration_s)
    }

    fn end(&mut self, reason: StopReason) {
        let phase = if self.params.mission.return_home { Phase::Returning } else { Phase::Finished };
        self.status.phase = phase(reason);
        self.pursue(None);
    }

    fn pursue(&mut self, pursuit: Option<Pursuit>) {
        self.status.goal = pursuit.as_ref().and_then(|pursuit| pursuit.plan.path.last().copied());
        (self.pursuit, self.has_new_plan) = (pursuit, true);
    }

    /// Learns from the way that a pursuit ended.
    fn conclude(&mut self, outcome: Outcome) {
        let Some(pursuit) = self.pursuit.take() else { return };
        self.strategy.note_outcome(pursuit.track.progress(), outcome);
        if let Outcome::Stuck(point) = outcome {
            self.memory.blockages.push(point);
        }
        let Some(subject) = pursuit.subject else { return };
        // A long way is overtaken by the map as a matter of course, so only headway that is short counts in full.
        let share = match outcome {
            Outcome::Outdated => OUTDATED_SHARE / pursuit.track.progress().clamp(1.0, 4.0),
            Outcome::Served | Outcome::Underway => return,
            Outcome::Stuck(_) | Outcome::Near => 0.5,
            Outcome::Done if pursuit.is_forced => 0.2,
            Outcome::Done | Outcome::Abandoned => 1.0,
        };
        self.memory.note_attempt(subject, share * pursuit.weight, &self.params);
        if outcome == Outcome::Done && subject.size == 0 {
            self.memory.blockages.retain(|blockage| (blockage - subject.centre).norm() > 1.0);
        }
    }
}

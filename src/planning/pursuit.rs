//! Watches the robot carry out one plan, and says when that is over.

use super::correction::Correction;
use super::goal::{Goal, Subject};
use super::legs::{Leg, legs, shortened};
use super::purpose::Purpose;
use super::reachability::Reachability;
use super::{Intent, Plan, PlannedClosure, PlannerParams};
use crate::geometry::{Bounds, Point, PoseEstimate, Track, path_length, wrap_angle};
use crate::mapping::OccupancyMap;
use crate::slam::ExpectedClosure;

/// The robot has arrived when this much of its path is left.
const ARRIVAL_M: f64 = 0.12;
/// A robot that has come to rest, as it does short of a wall, has arrived when this much of its path is left.
const ARRIVAL_AT_REST_M: f64 = 0.4;
/// It counts as at rest after this many seconds without headway.
const REST: f64 = 1.0;
/// On a path shorter than this it is there to look: it also faces its subject, and waits for the map.
const CLOSE: f64 = 1.0;
/// The path is checked against the map from this distance ahead.
const WATCHED_FROM_M: f64 = 0.3;
/// The path is checked against the map up to this distance ahead.
const WATCHED_TO_M: f64 = 4.0;
/// A driver that takes goals may cut this many metres of a leg short.
const SHORTCUT: f64 = 3.0;
/// This much headway restarts the progress timeout, in metres.
const HEADWAY: f64 = 0.15;

/// How a pursuit ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Outcome {
    /// It did what it set out to do.
    Done,
    /// What it was for has come about on the way.
    Served,
    /// The robot has come far enough to think again, and has no reason to doubt its goal.
    Underway,
    /// The map now shows the path blocked, or the robot is off it.
    Outdated,
    /// The robot is near enough to its goal to think again.
    Near,
    /// The robot cannot get past this point.
    Stuck(Point),
    /// Whoever drives the robot gave up.
    Abandoned,
}

/// One plan under way.
#[derive(Clone, Debug)]
pub(super) struct Pursuit {
    pub plan: Plan,
    /// What the plan is a try at, if anything.
    pub subject: Option<Subject>,
    /// The share of a try that it counts for.
    pub weight: f64,
    pub track: Track,
    /// Whether it goes where the map shows no way, and leaves safety to the live scan.
    pub is_forced: bool,
    /// It is done after this much of the path.
    done_after: f64,
    /// It ends early after this much of the path.
    early_end_m: f64,
    /// How it has ended, if it ends early.
    early_outcome: Outcome,
    pub purpose: Purpose,
    pub intent: Intent,
    /// For a driver that takes goals, the legs that are left, the last one first.
    legs: Vec<Leg>,
    /// Whether that driver has done all that it will.
    has_arrived: bool,
    /// How long to stay at the end, and how long the robot has been there.
    wait: f64,
    waited: f64,
    /// The progress when the timeout last restarted.
    headway: f64,
    /// The revision of the map that the path was last checked against.
    checked: u64,
}

impl Pursuit {
    /// Drives the first `distance` metres of a path.
    pub fn along(path: Vec<Point>, distance: f64) -> Self {
        let length = path_length(&path);
        let (track, done_after) =
            (Track::new(&path), distance.min((length - ARRIVAL_AT_REST_M).max(length / 2.0)));
        let plan = Plan { path, final_yaw: None, goal: None };
        Self {
            plan,
            subject: None,
            weight: 1.0,
            is_forced: false,
            track,
            done_after,
            early_end_m: f64::INFINITY,
            early_outcome: Outcome::Near,
            purpose: Purpose::Arrive,
            intent: Intent::Explore,
            legs: vec![],
            has_arrived: false,
            wait: 0.0,
            waited: 0.0,
            headway: 0.0,
            checked: 0,
        }
    }

    /// Drives to a goal.
    pub fn to_goal(goal: &Goal, path: Vec<Point>, params: &PlannerParams) -> Self {
        let wait =
            if path_length(&path) < CLOSE { params.mapping.refresh_period_s.min(5.0) + 0.5 } else { 0.0 };
        Self::to_look(goal.subject, goal.look_at, path, wait)
    }

    /// Drives a whole path, faces a point, and stays for `wait` seconds.
    pub fn to_look(subject: Subject, look_at: Point, path: Vec<Point>, wait: f64) -> Self {
        let facing = path.last().and_then(|end| (look_at - end).try_normalize(0.05));
        let mut pursuit = Self { subject: Some(subject), wait, ..Self::along(path, f64::INFINITY) };
        pursuit.plan.final_yaw = facing.map(|facing| facing.y.atan2(facing.x));
        pursuit.done_after = pursuit.track.remaining() - ARRIVAL_M;
        pursuit
    }

    /// Drives a path through a way that the map shows closed.
    pub fn to_force(subject: Subject, path: Vec<Point>) -> Self {
        Self { subject: Some(subject), is_forced: true, ..Self::along(path, f64::INFINITY) }
    }

    /// Says what it is for, if that is not to see unknown space.
    pub fn with_intent(self, intent: Intent) -> Self {
        Self { intent, ..self }
    }

    /// Has a long pursuit end some distance short, where the robot has seen what it came for, or not.
    pub fn rethinking(self, distance: f64) -> Self {
        let length = self.track.remaining();
        let near_after = if length > 1.5 * distance { length - distance } else { f64::INFINITY };
        Self { early_end_m: near_after, early_outcome: Outcome::Near, ..self }
    }

    /// Has it end after some travel, unless it is then almost done, and once some unknown places have been seen.
    pub fn until(self, travel_m: f64, awaited: Vec<Point>) -> Self {
        let travel_m =
            if travel_m + ARRIVAL_AT_REST_M < self.track.remaining() { travel_m } else { f64::INFINITY };
        Self {
            early_end_m: travel_m,
            early_outcome: Outcome::Underway,
            purpose: Purpose::See(awaited),
            ..self
        }
    }

    /// Has it end once a landmark is in view, from where one is expected to be.
    pub fn until_localised(self, expected_m: f64) -> Self {
        Self {
            purpose: Purpose::Localise {
                after_m: expected_m - ARRIVAL_M,
                last_variance: 0.0,
                grew_at_m: 0.0,
            },
            intent: Intent::Localise,
            ..self
        }
    }

    /// Drives a path until SLAM has recognised a place.
    pub fn to_close(path: Vec<Point>, closure: PlannedClosure, expected: ExpectedClosure) -> Self {
        let purpose = Purpose::Close(closure, expected);
        Self { purpose, intent: Intent::CloseLoop, ..Self::along(path, f64::INFINITY) }
    }

    /// Cuts it into legs, if the driver takes goals.
    pub fn for_driver(mut self, reachability: &Reachability) -> Self {
        if reachability.params.has_goal_driver {
            if reachability.situation.sees_all_round && self.intent != Intent::UserGoal {
                self.plan.final_yaw = None;
            }
            let stops =
                self.plan.final_yaw.is_some() || self.subject.is_some_and(|subject| subject.size == 0);
            self.legs = legs(reachability, &self.track, stops, self.plan.final_yaw);
            self.plan.goal = self.legs.last().map(|leg| leg.goal);
        }
        self
    }

    /// Goes on to the next leg, since the robot has come to the end of this one.
    pub fn end_leg(&mut self) {
        self.legs.pop().inspect(|leg| self.track.skip_to(leg.station));
        self.plan.goal = self.legs.last().map(|leg| leg.goal).or(self.plan.goal);
    }

    /// The same, on the driver's word.
    pub fn note_arrival(&mut self) {
        self.end_leg();
        self.has_arrived = self.legs.is_empty();
    }

    /// Puts a goal half way along the present leg. Returns whether that is long enough.
    pub fn shorten_leg(&mut self) -> bool {
        let half = self.legs.last().and_then(|leg| shortened(leg, &self.track));
        self.legs.extend(half);
        self.plan.goal = self.legs.last().map(|leg| leg.goal);
        half.is_some()
    }

    /// The place just ahead of a robot that is stuck.
    pub fn obstacle(&self, params: &PlannerParams) -> Option<Point> {
        self.track.ahead(params.robot_radius_m + 0.1)
    }

    /// Moves on along the path, and returns how far off it the robot is.
    fn advance(&mut self, robot: Point, params: &PlannerParams) -> f64 {
        let Some(leg) = self.legs.last().copied() else {
            return self.track.advance(robot, 1.5 * params.lookahead_m);
        };
        let offset = self.track.advance(robot, (leg.station - self.track.progress()).clamp(0.0, SHORTCUT));
        if leg.is_reached(robot) && leg.station < self.track.progress() + SHORTCUT {
            self.end_leg();
        }
        offset
    }

    /// Moves what is left of the plan along with the map.
    pub fn correct(&mut self, correction: &Correction) {
        self.track.displace(|point| correction.apply(point));
        self.plan.path = self.track.rest();
        self.purpose.correct(correction);
        let goals = self.legs.iter_mut().map(|leg| &mut leg.goal).chain(&mut self.plan.goal);
        goals.for_each(|goal| goal.position = correction.apply(goal.position));
        self.subject.iter_mut().for_each(|subject| subject.centre = correction.apply(subject.centre));
    }

    /// Follows the robot for `elapsed` more seconds. `idle` is its time without headway, across pursuits.
    pub fn watch(
        &mut self,
        estimate: &PoseEstimate,
        map: &OccupancyMap,
        elapsed: f64,
        idle: &mut f64,
        params: &PlannerParams,
    ) -> Option<Outcome> {
        let (pose, offset) = (estimate.pose, self.advance(estimate.pose.position, params));
        *idle += elapsed;
        if self.track.progress() >= self.headway + HEADWAY {
            (self.headway, *idle) = (self.track.progress(), 0.0);
        }
        let timeout = params.planning.progress_timeout_s;
        if offset > params.planning.max_deviation_m {
            return Some(Outcome::Outdated);
        }
        if self.track.progress() >= self.early_end_m {
            return Some(self.early_outcome);
        }
        if self.purpose.is_served(self.track.progress(), estimate.sigma().powi(2), map) {
            return Some(Outcome::Served);
        }
        let rests_at_end =
            *idle > REST && self.subject.is_some() && self.track.remaining() <= ARRIVAL_AT_REST_M;
        if self.track.progress() >= self.done_after || rests_at_end {
            let is_facing = self.plan.final_yaw.is_none_or(|yaw| wrap_angle(yaw - pose.yaw).abs() < 0.2);
            if is_facing || self.has_arrived || self.wait == 0.0 || *idle > timeout {
                self.waited += elapsed;
            }
            if self.waited < self.wait {
                return None;
            }
            *idle = 0.0;
            return Some(Outcome::Done);
        }
        if *idle > timeout {
            *idle = 0.0;
            return Some(Outcome::Stuck(self.obstacle(params).unwrap_or(pose.position)));
        }
        let has_changed = std::mem::replace(&mut self.checked, map.revision()) != map.revision();
        (has_changed && !self.is_forced && self.is_blocked(map, params.robot_radius_m))
            .then_some(Outcome::Outdated)
    }

    /// Whether an obstacle stands well within the robot's radius of the path. It can swerve for the rest.
    fn is_blocked(&self, map: &OccupancyMap, radius: f64) -> bool {
        let (step, radius) = (map.cell_size(), radius - map.cell_size() / 2.0);
        let distances = (0..).map(|index| WATCHED_FROM_M + f64::from(index) * step);
        let ahead = distances.take_while(|&distance| distance <= WATCHED_TO_M.min(self.track.remaining()));
        ahead.filter_map(|distance| self.track.ahead(distance)).any(|point| {
            let mut cells = Bounds::around(map.cell_of(point), (radius / step).round() as i32).cells();
            cells.any(|cell| map.get(cell).is_occupied() && (cell.centre(step) - point).norm() < radius)
        })
    }
}

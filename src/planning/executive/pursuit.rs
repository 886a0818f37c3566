//! Watches the robot pursue one goal, and says when that is over.

use super::correction::Correction;
use super::legs::{Leg, legs, shortened};
use crate::geometry::{Bounds, Point, Pose, PoseEstimate, Track, wrap_angle};
use crate::grids::OccupancyMap;
use crate::map::PoseGraph;
use crate::planning::goal::{ARRIVAL_AT_REST_M, Purpose};
use crate::planning::{Context, Goal, Intent, Outcome, Path, PlannerParams, TargetKind};

/// The robot counts as at rest after this many seconds without headway.
const REST: f64 = 1.0;
/// The path is checked against the map from this distance ahead.
const WATCHED_FROM_M: f64 = 0.3;
/// The path is checked against the map up to this distance ahead.
const WATCHED_TO_M: f64 = 4.0;
/// A driver that takes goals may cut this many metres of a leg short.
const SHORTCUT: f64 = 3.0;
/// This much headway restarts the progress timeout, in metres.
const HEADWAY: f64 = 0.15;
/// A frontier that recedes is seen at once, so the robot drives this many metres before it asks whether it has been.
const LEAST_LEG_M: f64 = 0.75;
/// A variance that has not grown over this many metres is held by a landmark.
const HELD_M: f64 = 0.3;

/// One goal under way.
#[derive(Clone, Debug)]
pub(super) struct Pursuit {
    pub goal: Goal,
    pub track: Track,
    /// For a driver that takes goals, the legs that are left, the last one first, and the pose that it has been given.
    legs: Vec<Leg>,
    pub waypoint: Option<Pose>,
    /// Whether that driver has done all that it will.
    has_arrived: bool,
    /// How long the robot has been at the end.
    waited_s: f64,
    /// The progress when the timeout last restarted.
    headway: f64,
    /// The robot's last variance, and the progress when that last grew.
    variance: f64,
    grew_at_m: f64,
    /// The revision of the map that the path was last checked against.
    checked: u64,
}

impl Pursuit {
    /// Sets out for a goal, in legs if the driver takes goals.
    pub fn new(mut goal: Goal, context: &Context) -> Self {
        let (track, mut all_legs) = (Track::new(&goal.path), vec![]);
        if context.params.has_goal_driver {
            if context.sees_all_round && goal.intent != Intent::UserGoal {
                goal.final_yaw = None;
            }
            let stops = goal.final_yaw.is_some()
                || goal.target.is_some_and(|target| target.kind == TargetKind::Place);
            all_legs = legs(context, &track, stops, goal.final_yaw);
        }
        Self {
            goal,
            track,
            waypoint: all_legs.last().map(|leg| leg.goal),
            legs: all_legs,
            has_arrived: false,
            waited_s: 0.0,
            headway: 0.0,
            variance: 0.0,
            grew_at_m: 0.0,
            checked: 0,
        }
    }

    /// What is left to drive.
    pub fn path(&self) -> Path {
        let points = if self.track.progress() > 0.0 { self.track.rest() } else { self.goal.path.clone() };
        Path { points, final_yaw: self.goal.final_yaw, waypoint: self.waypoint }
    }

    /// Whether it is to close a loop, and SLAM has done so.
    pub fn has_closed_loop(&mut self, graph: &PoseGraph) -> bool {
        match &mut self.goal.purpose {
            Purpose::Close(_, expected) => expected.has_happened(graph),
            _ => false,
        }
    }

    /// Whether the robot's travel has served its purpose.
    fn is_served(&mut self, variance: f64, map: &OccupancyMap) -> bool {
        let (progress_m, has_fallen) = (self.track.progress(), variance < self.variance);
        if variance > self.variance {
            self.grew_at_m = progress_m;
        }
        self.variance = variance;
        match &self.goal.purpose {
            Purpose::Arrive | Purpose::Close(..) => false,
            Purpose::See(places) => {
                let is_known = |place: &Point| !map.get(map.cell_of(*place)).is_unknown();
                progress_m >= LEAST_LEG_M && !places.is_empty() && places.iter().all(is_known)
            }
            Purpose::Localise { after_m } => {
                progress_m >= *after_m && (has_fallen || progress_m > self.grew_at_m + HELD_M)
            }
        }
    }

    /// Goes on to the next leg, since the robot has come to the end of this one.
    pub fn end_leg(&mut self) {
        if let Some(leg) = self.legs.pop() {
            self.track.skip_to(leg.station);
        }
        self.waypoint = self.legs.last().map(|leg| leg.goal).or(self.waypoint);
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
        self.waypoint = self.legs.last().map(|leg| leg.goal);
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
        self.goal.path = self.track.rest();
        let waypoints = self.legs.iter_mut().map(|leg| &mut leg.goal).chain(&mut self.waypoint);
        let mut places = Vec::from_iter(waypoints.map(|waypoint| &mut waypoint.position));
        places.extend(self.goal.target.as_mut().map(|target| &mut target.position));
        if let Purpose::See(awaited) = &mut self.goal.purpose {
            places.extend(awaited);
        }
        for place in places {
            *place = correction.apply(*place);
        }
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
        if let Some((after_m, outcome)) = self.goal.rethink
            && self.track.progress() >= after_m
        {
            return Some(outcome);
        }
        if self.is_served(estimate.sigma().powi(2), map) {
            return Some(Outcome::Served);
        }
        let rests_at_end =
            *idle > REST && self.goal.target.is_some() && self.track.remaining() <= ARRIVAL_AT_REST_M;
        if self.track.progress() >= self.goal.done_after_m || rests_at_end {
            let is_facing = self.goal.final_yaw.is_none_or(|yaw| wrap_angle(yaw - pose.yaw).abs() < 0.2);
            if is_facing || self.has_arrived || self.goal.wait_s == 0.0 || *idle > timeout {
                self.waited_s += elapsed;
            }
            if self.waited_s < self.goal.wait_s {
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
        (has_changed && !self.goal.is_forced && self.is_blocked(map, params.robot_radius_m))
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

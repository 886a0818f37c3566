//! A path as a row of goals, for a driver that finds its own way to each and stops short of it.

use crate::geometry::{Point, Pose, Track};
use crate::planning::Context;

/// The step in which a path is looked at, and the shortest leg, in metres.
const STEP_M: f64 = 0.1;
const SHORTEST_M: f64 = 0.7;
/// A leg is at most this many times as long as the shortest way between its ends, plus some slack.
const MOST_DETOUR_RATIO: f64 = 1.1;
/// A leg may exceed the length that the ratio allows by this much.
const DETOUR_SLACK_M: f64 = 0.3;
/// A goal lies past its leg's end by the first of these that there is room for, in metres. Nav2 slows down within
/// 0.55 m of a goal, so the robot passes the end at speed.
const OVERRUNS_M: [f64; 3] = [0.6, 0.4, 0.2];
/// Nav2 stops within 0.25 m of a goal.
const TOLERANCE_M: f64 = 0.3;

#[derive(Clone, Copy, Debug)]
pub(super) struct Leg {
    /// The length of the path up to its end.
    pub station: f64,
    pub goal: Pose,
    /// The robot has come to its end once it is this near the goal.
    reach_m: f64,
}

impl Leg {
    /// The leg up to a station of a track, with its goal at that very place.
    pub fn up_to(track: &Track, station: f64) -> Self {
        let at = |station: f64| track.ahead(station.max(0.0) - track.progress()).unwrap_or_default();
        let (position, course) = (at(station), at(station) - at(station - SHORTEST_M));
        Self { station, goal: Pose { position, yaw: course.y.atan2(course.x) }, reach_m: TOLERANCE_M }
    }

    fn overrunning(self, context: &Context) -> Self {
        let (costmap, end) = (&context.costmap, self.goal.position);
        let clearance = costmap.clearance.get(costmap.cell_of(end)).unwrap_or(0.0).min(costmap.comfort);
        let goal = |overrun: f64| self.goal * Pose::new(overrun, 0.0, 0.0);
        let overrun =
            OVERRUNS_M.into_iter().find(|&overrun| costmap.is_roomy(end, goal(overrun).position, clearance));
        overrun.map_or(self, |overrun| Self {
            goal: goal(overrun),
            reach_m: TOLERANCE_M.max(overrun + STEP_M),
            ..self
        })
    }

    pub fn is_reached(&self, robot: Point) -> bool {
        (self.goal.position - robot).norm() <= self.reach_m
    }
}

/// The legs of a track that starts at the robot, the last one first. Each is as long as a shortest way still follows
/// the path. If the robot `stops` at the end, it faces `final_yaw` there.
pub(super) fn legs(context: &Context, track: &Track, stops: bool, final_yaw: Option<f64>) -> Vec<Leg> {
    let (at, length) = (|station: f64| track.ahead(station).unwrap_or_default(), track.remaining());
    let (mut legs, mut from) = (vec![], 0.0);
    while legs.is_empty() || from < length {
        let is_direct = |station: &f64| {
            // The ways from the robot are known. Later legs can only be held against a straight line.
            let cell = legs.is_empty().then(|| context.costmap.cell_of(at(*station)));
            let known = cell.and_then(|cell| context.costmap.cost(cell));
            station - from
                <= MOST_DETOUR_RATIO * known.unwrap_or((at(*station) - at(from)).norm()) + DETOUR_SLACK_M
        };
        let stations =
            (1..).map(|step| from + f64::from(step) * STEP_M).take_while(|station| *station < length);
        let end = stations.take_while(is_direct).last().unwrap_or(from).max(from + SHORTEST_M);
        from = if end > length - TOLERANCE_M { length } else { end };
        let leg = Leg::up_to(track, from);
        legs.push(match stops && from == length {
            true => Leg { goal: Pose { yaw: final_yaw.unwrap_or(leg.goal.yaw), ..leg.goal }, ..leg },
            false => leg.overrunning(context),
        });
    }
    legs.reverse();
    legs
}

/// Half of the leg that is under way, unless too little of it is left.
pub(super) fn shortened(leg: &Leg, track: &Track) -> Option<Leg> {
    let half = (leg.station - track.progress()) / 2.0;
    (half > SHORTEST_M).then(|| Leg::up_to(track, track.progress() + half))
}

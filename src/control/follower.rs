//! The control stage: aims at a point ahead on the path, swerves for the live scan, and brakes in time.

use super::obstacles::Obstacles;
use super::{ControlParams, RobotParams};
use crate::geometry::{Pose, PoseEstimate, Track, wrap_angle};
use crate::planning::Plan;
use crate::sensing::Scan;

/// The path's end counts as reached within this distance, in metres.
const ARRIVAL: f64 = 0.08;
/// The robot drives only while it points within this angle of where it wants to go.
const DRIVING_CONE: f64 = 0.7;
/// It swerves in steps of this angle, and by no more than that many.
const SWERVE: (f64, i32) = (0.06, 28);
/// Rate of turn per radian of heading error.
const TURN_GAIN: f64 = 2.5;
/// A longer silence does not allow a larger change of speed, in seconds.
const LONGEST_PERIOD: f64 = 0.25;
/// A robot that is lost looks for this much room to drive in, in metres.
const ROAMING_M: f64 = 1.5;

/// A command to a differential drive.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Velocity {
    /// Forwards, in metres per second.
    pub linear: f64,
    /// Anticlockwise, in radians per second.
    pub angular: f64,
}

/// The bearing with the most room, and by preference the one that the robot has.
fn roam(obstacles: &Obstacles) -> f64 {
    let merit = |bearing: &f64| obstacles.free_travel(*bearing).min(ROAMING_M) - 0.3 * bearing.abs();
    let bearings = (-2 * SWERVE.1..=2 * SWERVE.1).map(|step| wrap_angle(f64::from(step) * SWERVE.0));
    bearings.max_by(|a, b| merit(a).total_cmp(&merit(b))).unwrap_or(0.0)
}

/// The control stage.
#[derive(Clone, Debug)]
pub struct Follower {
    robot: RobotParams,
    params: ControlParams,
    track: Track,
    has_joined: bool,
    /// Whether the plan is one for a robot that is lost.
    is_roaming: bool,
    final_yaw: Option<f64>,
    /// The last command, and the time of its scan.
    last: (Velocity, f64),
}

impl Follower {
    /// A follower at rest, with no plan.
    pub fn new(robot: &RobotParams, params: &ControlParams) -> Self {
        let (robot, params) = (robot.clone(), params.clone());
        Self {
            robot,
            params,
            track: Track::default(),
            has_joined: false,
            is_roaming: false,
            final_yaw: None,
            last: Default::default(),
        }
    }

    /// Replaces the plan. An empty one stops the robot.
    pub fn follow(&mut self, plan: &Plan) {
        (self.track, self.final_yaw, self.has_joined) = (Track::new(&plan.path), plan.final_yaw, false);
        self.is_roaming = *plan == Plan::roam();
    }

    /// Notes that the robot was stopped from outside, so that it starts again from rest.
    pub fn halt(&mut self) {
        self.last.0 = Velocity::default();
    }

    /// The command for a cleaned scan and the pose at its time.
    pub fn command(&mut self, estimate: &PoseEstimate, scan: &Scan) -> Velocity {
        let RobotParams { max_speed_m_s, max_acceleration_m_s2: braking, .. } = self.robot;
        let reaction = self.params.reaction_time_s;
        let stopping_distance = max_speed_m_s * (reaction + max_speed_m_s / (2.0 * braking));
        let horizon =
            stopping_distance.max(if estimate.is_lost() { ROAMING_M } else { self.params.lookahead_m });
        let obstacles = Obstacles::new(scan, self.robot.radius_m + self.params.margin_m, horizon);
        let (turn, travel) = match estimate.is_lost() {
            _ if !estimate.pose.is_finite() || self.is_roaming != estimate.is_lost() => (0.0, 0.0),
            true => (roam(&obstacles), ROAMING_M),
            false => self.aim(estimate.pose, &obstacles),
        };

        // The speed from which the robot stops within a distance, its reaction time included.
        let safe_speed =
            |distance: f64| braking * ((reaction.powi(2) + 2.0 * distance / braking).sqrt() - reaction);
        let free = if obstacles.sees_ahead { obstacles.free_travel(0.0) } else { 0.0 };
        let alignment = (1.0 - (turn / DRIVING_CONE).powi(2)).max(0.0);
        let linear = (max_speed_m_s * alignment).min(safe_speed(travel.min(free)));
        let angular =
            (TURN_GAIN * turn).clamp(-self.robot.max_turn_rate_rad_s, self.robot.max_turn_rate_rad_s);

        let (last, period) = (self.last.0, (scan.time - self.last.1).clamp(0.0, LONGEST_PERIOD));
        let ramp = |from: f64, to: f64, limit: f64| to.clamp(from - limit * period, from + limit * period);
        let command = Velocity {
            // The collision stop alone may ask for more than the acceleration limit.
            linear: ramp(last.linear, linear, braking).min((2.0 * braking * free).sqrt()),
            angular: ramp(last.angular, angular, self.robot.max_turn_acceleration_rad_s2),
        };
        self.last = (command, scan.time);
        command
    }

    /// The bearing to turn to, and how far the robot means to drive.
    fn aim(&mut self, pose: Pose, obstacles: &Obstacles) -> (f64, f64) {
        let lookahead = self.params.lookahead_m;
        if !std::mem::replace(&mut self.has_joined, true) {
            self.track.join(pose.position);
        }
        self.track.advance(pose.position, 1.5 * lookahead);
        // Where the path doubles back, the point ahead comes to meet the robot: look further.
        let mut targets = [1.0, 2.0, 3.0].into_iter().filter_map(|reach| self.track.ahead(reach * lookahead));
        let Some(target) = targets.find(|target| (target - pose.position).norm() > ARRIVAL) else {
            let error = self.final_yaw.map_or(0.0, |yaw| wrap_angle(yaw - pose.yaw));
            return (if error.abs() < 0.05 { 0.0 } else { error }, 0.0);
        };
        let offset = pose.inverse() * target;
        let (bearing, distance) = (offset.y.atan2(offset.x), offset.norm().min(lookahead));
        let travel = self.track.remaining().max(distance);
        if obstacles.free_travel(bearing) >= distance {
            return (bearing, travel);
        }
        // Else take the bearing that ends nearest to the target, preferring the one that the robot has.
        let shortfall = |swerve: f64| {
            let run = obstacles.free_travel(bearing + swerve).min(distance * swerve.cos().max(0.25));
            let miss = (distance * distance + run * run - 2.0 * distance * run * swerve.cos()).sqrt();
            miss - 0.5 * run + 0.02 * wrap_angle(bearing + swerve).abs()
        };
        let swerves = (-SWERVE.1..=SWERVE.1).map(|step| f64::from(step) * SWERVE.0);
        let best = swerves.map(|swerve| (shortfall(swerve), swerve)).min_by(|a, b| a.0.total_cmp(&b.0));
        (wrap_angle(bearing + best.map_or(0.0, |(_, swerve)| swerve)), travel)
    }
}

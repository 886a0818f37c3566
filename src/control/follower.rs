//! The control stage: aims at a point ahead on the path, swerves for the live scan, and brakes in time.

use super::braking::Brakes;
use super::obstacles::Obstacles;
use super::reckoning::Commands;
use super::{ControlParams, RobotParams};
use crate::geometry::{Location, Point, Pose, Track, wrap_angle};
use crate::planning::Command;
use crate::sensing::Scan;

/// The path's end counts as reached within this distance, in metres.
const ARRIVAL: f64 = 0.08;
/// The robot drives only while it points within this angle of where it wants to go.
const DRIVING_CONE: f64 = 0.7;
/// The robot swerves in steps of this angle.
const SWERVE_STEP_RAD: f64 = 0.06;
/// The robot swerves from its path by no more than this many steps to either side.
const MOST_SWERVE_STEPS: i32 = 28;
/// Rate of turn per radian of heading error.
const TURN_GAIN: f64 = 2.5;
/// A longer silence does not allow a larger change of speed, in seconds.
const LONGEST_PERIOD: f64 = 0.25;
/// The path bends where it runs at more than this angle to the way to the point ahead.
const BEND: f64 = 0.35;
/// A robot that is lost looks for this much room to drive in, in metres.
const WANDER_M: f64 = 1.5;

/// A command to a differential drive.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Velocity {
    /// Forwards, in metres per second.
    pub linear: f64,
    /// Anticlockwise, in radians per second.
    pub angular: f64,
}

/// The bearing with the most room, and by preference the one that the robot has.
fn wander(obstacles: &Obstacles, radius: f64) -> f64 {
    let merit = |bearing: &f64| obstacles.free_travel(radius, *bearing).min(WANDER_M) - 0.3 * bearing.abs();
    let bearings = (-2 * MOST_SWERVE_STEPS..=2 * MOST_SWERVE_STEPS)
        .map(|step| wrap_angle(f64::from(step) * SWERVE_STEP_RAD));
    bearings.max_by(|a, b| merit(a).total_cmp(&merit(b))).unwrap_or(0.0)
}

/// The control stage.
#[derive(Clone, Debug)]
pub struct Follower {
    robot: RobotParams,
    params: ControlParams,
    track: Track,
    has_joined: bool,
    /// Whether the command is that for a robot that is lost.
    is_wandering: bool,
    final_yaw: Option<f64>,
    commands: Commands,
    obstacles: Obstacles,
}

impl Follower {
    /// A follower at rest, with no path.
    pub fn new(robot: &RobotParams, params: &ControlParams) -> Self {
        let (robot, params) = (robot.clone(), params.clone());
        Self {
            robot,
            params,
            track: Track::default(),
            has_joined: false,
            is_wandering: false,
            final_yaw: None,
            commands: Commands::default(),
            obstacles: Obstacles::default(),
        }
    }

    /// Replaces the command.
    pub fn follow(&mut self, command: &Command) {
        self.track = command.path().map_or(Track::default(), |path| Track::new(&path.points));
        self.final_yaw = command.path().and_then(|path| path.final_yaw);
        self.has_joined = false;
        self.is_wandering = *command == Command::Wander;
    }

    /// Notes that the robot was stopped from outside at some time, so that it starts again from rest.
    pub fn halt(&mut self, time: f64) {
        self.commands.push(time, Velocity::default());
    }

    /// The velocity for a cleaned scan and the pose at its time.
    pub fn velocity(&mut self, location: &Location, scan: &Scan) -> Velocity {
        self.velocity_after(scan.time, location, scan)
    }

    /// The same for a pose of an earlier time, which the commands since then carry on.
    pub fn velocity_after(&mut self, pose_time: f64, location: &Location, scan: &Scan) -> Velocity {
        let RobotParams { max_speed_m_s, max_acceleration_m_s2: deceleration, radius_m, .. } = self.robot;
        let (last_time, last) = self.commands.last();
        let since_last = if last == Velocity::default() { 0.0 } else { scan.time - last_time };
        let brakes = Brakes { deceleration, reaction: self.params.reaction_time_s.max(1.5 * since_last) };
        let stopping_distance = brakes.stopping_distance(max_speed_m_s);
        let horizon =
            stopping_distance.max(if location.is_lost() { WANDER_M } else { self.params.lookahead_m });
        let radius = radius_m + self.params.margin_m;
        self.obstacles.update(scan, self.commands.motion(last_time, scan.time), radius + horizon);
        let (turn, travel) = match location.is_lost() {
            _ if !location.pose().is_finite() || self.is_wandering != location.is_lost() => (0.0, 0.0),
            true => (wander(&self.obstacles, radius), WANDER_M),
            false => {
                let pose = location.pose() * self.commands.motion(pose_time, scan.time);
                let (turn, travel) = self.aim(pose, radius);
                (turn, travel.min(self.straight_run(pose, stopping_distance)))
            }
        };

        let free = if self.obstacles.sees_ahead { self.obstacles.free_travel(radius, 0.0) } else { 0.0 };
        let alignment = (1.0 - (turn / DRIVING_CONE).powi(2)).max(0.0);
        let linear = (max_speed_m_s * alignment).min(brakes.safe_speed(travel.min(free)));
        let angular =
            (TURN_GAIN * turn).clamp(-self.robot.max_turn_rate_rad_s, self.robot.max_turn_rate_rad_s);

        let period = (scan.time - last_time).clamp(0.0, LONGEST_PERIOD);
        let ramp = |from: f64, to: f64, limit: f64| to.clamp(from - limit * period, from + limit * period);
        let wanted = Velocity {
            linear: ramp(last.linear, linear, deceleration),
            angular: ramp(last.angular, angular, self.robot.max_turn_acceleration_rad_s2),
        };
        let body = radius_m + self.params.margin_m / 2.0;
        let mut command = brakes.guard(wanted, last, period, &self.obstacles, body);
        self.commands.push(scan.time, command);
        // The collision stop alone may ask for more than the acceleration limit.
        if command.linear > 0.0 {
            let arc = self.obstacles.free_arc(body, command.angular / command.linear);
            let room = if self.obstacles.sees_ahead { arc.max(free) } else { 0.0 };
            command.linear = command.linear.min((2.0 * deceleration * room).sqrt());
        }
        command
    }

    /// How far the path runs before it bends, if it does within a distance. A fast robot must slow down for that.
    fn straight_run(&self, pose: Pose, within: f64) -> f64 {
        let lookahead = self.params.lookahead_m;
        let bearing = |from: Point, to: Point| (to - from).y.atan2((to - from).x);
        let is_bend = |distance: &f64| {
            let [first, from, to] =
                [lookahead, *distance, distance + lookahead].map(|ahead| self.track.ahead(ahead));
            first.zip(from.zip(to)).is_some_and(|(first, (from, to))| {
                from != to && wrap_angle(bearing(from, to) - bearing(pose.position, first)).abs() > BEND
            })
        };
        let mut distances =
            (1..).map(|step| f64::from(step) * lookahead).take_while(|distance| *distance < within);
        distances.find(is_bend).unwrap_or(f64::INFINITY)
    }

    /// The bearing to turn to, and how far the robot means to drive.
    fn aim(&mut self, pose: Pose, radius: f64) -> (f64, f64) {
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
        if self.obstacles.free_travel(radius, bearing) >= distance {
            return (bearing, travel);
        }
        // Else take the bearing that ends nearest to the target, preferring the one that the robot has.
        let shortfall = |swerve: f64| {
            let run =
                self.obstacles.free_travel(radius, bearing + swerve).min(distance * swerve.cos().max(0.25));
            let miss = (distance * distance + run * run - 2.0 * distance * run * swerve.cos()).sqrt();
            miss - 0.5 * run + 0.02 * wrap_angle(bearing + swerve).abs()
        };
        let swerves = (-MOST_SWERVE_STEPS..=MOST_SWERVE_STEPS).map(|step| f64::from(step) * SWERVE_STEP_RAD);
        let best = swerves.map(|swerve| (shortfall(swerve), swerve)).min_by(|a, b| a.0.total_cmp(&b.0));
        (wrap_angle(bearing + best.map_or(0.0, |(_, swerve)| swerve)), travel)
    }
}

//! The simulated robot: a disc on a differential drive.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use super::lidar::Lidar;
use super::odometer::Odometer;
use super::people::People;
use super::shapes::{Solid, Surface};
use super::{SimParams, SimulatorParams, World};
use crate::control::{RobotParams, Velocity};
use crate::geometry::{Point, Pose, direction};
use crate::sensing::{Odometry, Scan};

/// The list of nearby surfaces serves until the robot has moved this far.
const NEARBY_SLACK_M: f64 = 0.5;
/// A contact is over once the robot is this far from everything. It must exceed one move.
const RELEASE_M: f64 = 0.05;
/// The longest move between two tests for a collision.
const MAX_MOVE_M: f64 = 0.03;
/// The wheels stall at the end of each period of this many seconds.
const STALL_PERIOD_S: f64 = 60.0;
/// A robot that is kidnapped is turned by this angle.
const KIDNAP_TURN: f64 = 2.0;
/// Keeps the simulator's randomness apart from that of the stages, which start from the same seed.
const STREAM: u64 = 0x5173_5173_5173_5173;

/// Names an obstacle that was added in mid-run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct ObstacleId(u64);

/// The robot in its world. The same seed and commands give the same readings.
///
/// Its LiDAR is never dead, so a caller may set `scan.trust_empty` for the stages that it feeds.
#[derive(Clone, Debug)]
pub struct Simulator {
    world: Arc<World>,
    obstacles: BTreeMap<ObstacleId, Solid>,
    next_obstacle: ObstacleId,
    /// The surfaces within sight.
    nearby: Vec<Surface>,
    /// Where those surfaces were gathered, unless they are out of date.
    gathered_at: Option<Point>,
    /// The first, and perhaps a second.
    lidars: Vec<Lidar>,
    odometer: Odometer,
    people: People,
    robot: RobotParams,
    params: SimParams,
    start: Pose,
    /// Where it was a period ago.
    pose_before: Pose,
    /// Where odometry had it a period ago.
    odometry_before: Pose,
    periods: u64,
    pose: Pose,
    velocity: Velocity,
    /// How far the robot can move in any direction without touching anything.
    leeway_m: f64,
    is_touching: bool,
    collisions: usize,
}

impl Simulator {
    /// A robot at rest, at a start that [`World::start`] has passed.
    pub fn new(world: impl Into<Arc<World>>, params: &SimulatorParams, start: Pose) -> Self {
        let mut seeds = Pcg64Mcg::seed_from_u64(params.seed ^ STREAM);
        let mut random = || Pcg64Mcg::seed_from_u64(rand::RngCore::next_u64(&mut seeds));
        let (world, lidar) = (world.into(), Lidar::new(&params.sim, random()));
        let odometer = Odometer::new(&params.sim, &params.filter, random());
        let people =
            People::new(params.sim.people, &world, (start.position, params.robot.radius_m), random());
        let second = params.sim.of_second_lidar().map(|params| Lidar::new(&params, random()));
        Self {
            people,
            world,
            obstacles: BTreeMap::new(),
            next_obstacle: ObstacleId::default(),
            nearby: vec![],
            gathered_at: None,
            lidars: [lidar].into_iter().chain(second).collect(),
            odometer,
            robot: params.robot.clone(),
            params: params.sim.clone(),
            start,
            pose_before: start,
            odometry_before: Pose::default(),
            periods: 0,
            pose: start,
            velocity: Velocity::default(),
            leeway_m: 0.0,
            is_touching: false,
            collisions: 0,
        }
    }

    /// A raw scan, and the odometry at the same moment.
    pub fn sense(&mut self) -> (Scan, Odometry) {
        (self.scan(0), self.odometer.reading())
    }

    /// The second LiDAR's raw scan, if there is such a LiDAR and its scan is due.
    pub fn sense_second(&mut self) -> Option<Scan> {
        let is_due = self.periods.is_multiple_of(self.params.second_periods as u64);
        (self.lidars.len() > 1 && is_due).then(|| self.scan(1))
    }

    fn scan(&mut self, lidar: usize) -> Scan {
        let here = self.pose.position;
        if self.gathered_at.is_none_or(|there| (here - there).norm() > NEARBY_SLACK_M) {
            let reach = self.lidars.iter().map(Lidar::reach).fold(0.0, f64::max);
            let fixed = self.world.surfaces_near(here, reach + NEARBY_SLACK_M);
            (self.nearby, self.gathered_at) =
                (fixed.chain(self.obstacles.values().flat_map(Solid::surfaces)).collect(), Some(here));
        }
        let people = Vec::from_iter(self.people.solids().flat_map(|person| person.surfaces()));
        let (time, poses) = (self.time(), [self.pose, self.pose_before]);
        let mut scan = self.lidars[lidar].scan(time, poses, &self.nearby, &people);
        scan.sensor.index = lidar;
        if self.params.skew {
            scan.sweep = self.odometer.reading().odom_from_base.inverse() * self.odometry_before;
        }
        scan
    }

    /// Follows a command for one period, within the limits of speed and acceleration. NaN means stop.
    pub fn drive(&mut self, command: Velocity) {
        let approach = |now: f64, wanted: f64, top: f64, acceleration: f64| {
            let wanted = if wanted.is_nan() { 0.0 } else { wanted.clamp(-top, top) };
            wanted.clamp(now - acceleration * self.params.period_s, now + acceleration * self.params.period_s)
        };
        let (robot, Velocity { linear, angular }) = (&self.robot, self.velocity);
        let linear = approach(linear, command.linear, robot.max_speed_m_s, robot.max_acceleration_m_s2);
        let angular =
            approach(angular, command.angular, robot.max_turn_rate_rad_s, robot.max_turn_acceleration_rad_s2);
        self.velocity = Velocity { linear, angular };

        let moves =
            (linear.abs() * self.params.period_s / MAX_MOVE_M.min(robot.radius_m) - 1e-9).ceil().max(1.0);
        let (before, turn) = (self.pose, angular * self.params.period_s / moves);
        for _ in 0..moves as usize {
            let position = direction(turn / 2.0) * (self.velocity.linear * self.params.period_s / moves);
            let wanted = self.pose * Pose { position, yaw: turn };
            self.pose.yaw = wanted.yaw;
            self.move_to(wanted.position);
        }
        let motion = before.inverse() * self.pose;
        if self.time() % STALL_PERIOD_S > STALL_PERIOD_S * (1.0 - self.params.stall_share) {
            (self.pose, self.leeway_m) = (before, 0.0);
        }
        (self.pose_before, self.odometry_before) = (before, self.odometer.reading().odom_from_base);
        self.odometer.advance(motion, (before.inverse() * self.pose).yaw);
        self.people.walk(&self.world, self.pose.position, self.params.period_s);
        self.leeway_m *= f64::from(self.params.people == 0);
        let was_early = self.time() < self.params.kidnap_s;
        self.periods += 1;
        if was_early && self.time() >= self.params.kidnap_s {
            self.carry_to(self.start * Pose::new(0.0, 0.0, KIDNAP_TURN));
        }
    }

    /// A move that would press into something stops the robot instead.
    fn move_to(&mut self, position: Point) {
        self.leeway_m -= (position - self.pose.position).norm();
        if self.leeway_m <= 0.0 {
            let gap = self.gap(position);
            if gap < 0.0 && gap < self.gap(self.pose.position) {
                self.collisions += usize::from(!self.is_touching);
                (self.is_touching, self.velocity.linear) = (true, 0.0);
                return;
            }
            self.is_touching &= gap < RELEASE_M;
            self.leeway_m = if self.is_touching { 0.0 } else { gap };
        }
        self.pose.position = position;
    }

    /// The distance from the rim of a robot at some position to the nearest surface.
    fn gap(&self, position: Point) -> f64 {
        let people = self.people.solids().flat_map(|person| person.surfaces());
        let added = self.obstacles.values().flat_map(Solid::surfaces).chain(people);
        let added = added.map(|surface| surface.distance(position));
        added.fold(self.world.clearance(position), f64::min) - self.robot.radius_m
    }

    /// Puts the robot down elsewhere, at rest, without its odometry or its IMU noticing.
    pub fn carry_to(&mut self, pose: Pose) {
        (self.pose, self.velocity, self.leeway_m) = (pose, Velocity::default(), 0.0);
        (self.pose_before, self.odometry_before) = (pose, self.odometer.reading().odom_from_base);
    }

    /// Puts something into the world, such as a person or a closed door.
    #[allow(dead_code, reason = "tests use it")]
    pub fn add_obstacle(&mut self, solid: Solid) -> ObstacleId {
        self.next_obstacle.0 += 1;
        self.obstacles.insert(self.next_obstacle, solid);
        (self.gathered_at, self.leeway_m) = (None, 0.0);
        self.next_obstacle
    }

    /// Takes it away again.
    #[allow(dead_code, reason = "tests use it")]
    pub fn remove_obstacle(&mut self, id: ObstacleId) {
        self.obstacles.remove(&id);
        self.gathered_at = None;
    }

    /// Seconds since the start.
    pub fn time(&self) -> f64 {
        self.periods as f64 * self.params.period_s
    }

    /// Where the robot really is.
    pub fn true_pose(&self) -> Pose {
        self.pose
    }

    /// How fast it really moves.
    pub fn velocity(&self) -> Velocity {
        self.velocity
    }

    /// How many times it has run into something. One contact counts once, however long it lasts.
    pub fn collisions(&self) -> usize {
        self.collisions
    }

    /// The world, without the obstacles that were added.
    pub fn world(&self) -> &World {
        &self.world
    }
}

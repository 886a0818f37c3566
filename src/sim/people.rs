//! People who walk straight on, and turn away from walls and from the robot.

use std::f64::consts::TAU;

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use super::{Solid, World};
use crate::geometry::{Point, Pose, direction};

const RADIUS_M: f64 = 0.18;
const SPEED_M_S: f64 = 0.8;
/// They come no nearer to the robot's rim than this, in metres.
const COURTESY_M: f64 = 0.5;
/// The people have walked for this many steps when the run begins.
const HEAD_START_STEPS: usize = 100;
/// Each step of the people's head start lasts this long.
const HEAD_START_STEP_S: f64 = 0.1;

#[derive(Clone, Debug)]
pub(super) struct People {
    walkers: Vec<Pose>,
    robot_radius: f64,
    random: Pcg64Mcg,
}

impl People {
    /// Those who find no room to get away from the robot's start stay at home.
    pub fn new(
        count: usize,
        world: &World,
        (start, robot_radius): (Point, f64),
        mut random: Pcg64Mcg,
    ) -> Self {
        let walkers =
            (0..count).map(|_| Pose { position: start, yaw: random.random_range(0.0..TAU) }).collect();
        let mut people = Self { walkers, robot_radius, random };
        (0..HEAD_START_STEPS).for_each(|_| people.walk(world, start, HEAD_START_STEP_S));
        people
            .walkers
            .retain(|walker| (walker.position - start).norm() > robot_radius + RADIUS_M + COURTESY_M);
        people
    }

    pub fn walk(&mut self, world: &World, robot: Point, seconds: f64) {
        let length = (SPEED_M_S * seconds).min(RADIUS_M);
        for walker in &mut self.walkers {
            let next = walker.position + direction(walker.yaw) * length;
            let (apart, keep) = ((next - robot).norm(), self.robot_radius + RADIUS_M + COURTESY_M);
            let is_rude = apart < keep && apart < (walker.position - robot).norm();
            if is_rude || world.clearance(next) < RADIUS_M {
                walker.yaw = self.random.random_range(0.0..TAU);
            } else {
                walker.position = next;
            }
        }
    }

    pub fn solids(&self) -> impl Iterator<Item = Solid> {
        self.walkers.iter().map(|walker| Solid::post(walker.position, RADIUS_M, 0.0))
    }
}

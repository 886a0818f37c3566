//! Measures travel from odometry whose noise may be larger than its steps.
//!
//! The length of a path with noise of the paper's Q is twice the travel, which would double that Q. Noise cancels
//! along the mean direction of motion.

use crate::geometry::Point;

/// The means are over about this many steps.
const MEMORY: f64 = 100.0;

#[derive(Clone, Debug, Default)]
pub struct Pedometer {
    last: Point,
    /// Of the steps, of their squared length, and of the squared difference between neighbours.
    mean: Point,
    power: f64,
    roughness: f64,
}

impl Pedometer {
    /// The travel in a step, which is given in the robot's frame. Noise may make it negative.
    pub fn travel(&mut self, step: Point) -> f64 {
        let change = step - std::mem::replace(&mut self.last, step);
        self.mean += (step - self.mean) / MEMORY;
        self.power += (step.norm_squared() - self.power) / MEMORY;
        self.roughness += (change.norm_squared() - self.roughness) / MEMORY;
        // White noise has twice its power as roughness, and smooth motion has next to none.
        let direction = self.mean.try_normalize(1e-9).filter(|_| self.roughness > self.power);
        direction.map_or(step.norm(), |direction| step.dot(&direction))
    }
}

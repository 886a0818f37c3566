//! The rule that keeps the robot off what it sees: it drives only along arcs on which it can still stop.

use super::Velocity;
use super::obstacles::Obstacles;

/// Below this speed, in metres per second, a turn is one on the spot.
const CRAWL: f64 = 1e-3;

/// How a robot stops.
#[derive(Clone, Copy, Debug)]
pub(super) struct Brakes {
    pub deceleration: f64,
    /// The seconds for which a command holds before the next can take effect.
    pub reaction: f64,
}

impl Brakes {
    pub fn stopping_distance(self, speed: f64) -> f64 {
        speed * (self.reaction + speed / (2.0 * self.deceleration))
    }

    /// The speed from which the robot stops within a distance.
    pub fn safe_speed(self, distance: f64) -> f64 {
        self.deceleration
            * ((self.reaction.powi(2) + 2.0 * distance / self.deceleration).sqrt() - self.reaction)
    }

    /// A command on whose arc a disc can stop. If the wanted one is none, the robot brakes along its last arc.
    pub fn guard(
        self,
        wanted: Velocity,
        last: Velocity,
        period: f64,
        obstacles: &Obstacles,
        radius: f64,
    ) -> Velocity {
        let is_safe = |Velocity { linear, angular }: &Velocity| {
            *linear < CRAWL || self.stopping_distance(*linear) <= obstacles.free_arc(radius, angular / linear)
        };
        let slower = (last.linear - self.deceleration * period).clamp(0.0, wanted.linear);
        let along_last = Velocity { linear: slower, angular: last.angular * slower / last.linear.max(CRAWL) };
        [wanted, Velocity { linear: slower, ..wanted }].into_iter().find(is_safe).unwrap_or(along_last)
    }
}

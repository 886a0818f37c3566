//! A plan as a row of goals, for a driver that finds its own way to each. The route is what lowers uncertainty.

use crate::geometry::{Point, Pose, Track};
use crate::planning::Plan;

/// The least and the most of the path between two goals, in metres.
const SPACING: (f64, f64) = (0.7, 3.0);
/// The most that the path may stray from the straight line between two goals, in metres.
const STRAY: f64 = 0.3;
/// The next goal is given this near to the last, in metres: before Nav2 would slow down and turn on the spot.
const HANDOVER: f64 = 0.55;
/// The step in which the path is looked at, in metres.
const STEP: f64 = 0.1;

/// A path, and how far along it the present goal lies.
pub struct Route {
    track: Track,
    final_yaw: Option<f64>,
    station: f64,
}

impl Route {
    /// None for an empty plan.
    pub fn new(plan: &Plan) -> Option<Self> {
        plan.path.first()?;
        let mut route = Self { track: Track::new(&plan.path), final_yaw: plan.final_yaw, station: 0.0 };
        route.advance();
        Some(route)
    }

    /// The goal for a robot at this place.
    pub fn goal(&mut self, robot: Point) -> Pose {
        while !self.is_at_last() && (self.at(self.station) - robot).norm() < HANDOVER {
            self.advance();
        }
        let (position, behind) = (self.at(self.station), self.at(self.station - 3.0 * STEP));
        let course = (position.y - behind.y).atan2(position.x - behind.x);
        Pose { position, yaw: self.final_yaw.filter(|_| self.is_at_last()).unwrap_or(course) }
    }

    /// Whether the present goal is the path's end.
    pub fn is_at_last(&self) -> bool {
        self.station >= self.track.remaining()
    }

    /// Moves on to the furthest point up to which the path is all but straight.
    pub fn advance(&mut self) {
        let from = self.station;
        let is_straight = |length: &f64| {
            let (start, end) = (self.at(from), self.at(from + length));
            let mut shares = (1..(length / STEP) as usize).map(|step| step as f64 * STEP / length);
            shares.all(|share| (self.at(from + share * length) - start.lerp(&end, share)).norm() <= STRAY)
        };
        let most = SPACING.1.min(self.track.remaining() - from);
        let mut lengths =
            (0..).map(|step| most - f64::from(step) * STEP).take_while(|&length| length > SPACING.0);
        let station = from + lengths.find(is_straight).unwrap_or(SPACING.0);
        self.station = if station > self.track.remaining() - STEP { self.track.remaining() } else { station };
    }

    fn at(&self, station: f64) -> Point {
        self.track.ahead(station.max(0.0)).unwrap_or_default()
    }
}

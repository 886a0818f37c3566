//! Notices travel that gains nothing: it shows nothing new, and brings no goal nearer than that has been before.

use crate::geometry::Point;

/// It is noticed after this many metres. A decision follows within three more.
pub(super) const PATIENCE_M: f64 = 12.0;
/// This much more known area is a gain.
const GAIN_M2: f64 = 0.5;
/// So is this much less way to a goal, which is more than driving in a tight circle brings.
const GAIN_M: f64 = 1.5;
/// Goals within this many metres of each other are the same.
const SAME_GOAL_M: f64 = 1.0;

#[derive(Clone, Debug, Default)]
pub(super) struct Watchdog {
    /// The most that has been known.
    known_m2: f64,
    /// Each goal since that last grew, with the shortest way that there has been to it.
    approaches: Vec<(Point, f64)>,
    /// The travel at the last gain.
    gained_at_m: f64,
}

impl Watchdog {
    /// Takes the area that is known at a decision.
    pub fn note_area(&mut self, known_m2: f64, travelled_m: f64) {
        if known_m2 > self.known_m2 + GAIN_M2 {
            *self = Self { known_m2, approaches: vec![], gained_at_m: travelled_m };
        }
    }

    /// Lets travel pass that is for no frontier. Its planner bounds that.
    pub fn excuse(&mut self, travelled_m: f64) {
        self.gained_at_m = travelled_m;
    }

    /// Takes the way that is left to the present goal. Returns whether patience has run out, which it then renews.
    pub fn has_expired(&mut self, goal: Point, left_m: f64, travelled_m: f64) -> bool {
        match self.approaches.iter_mut().find(|(old, _)| (old - goal).norm() < SAME_GOAL_M) {
            Some((_, least_m)) if left_m < *least_m - GAIN_M => {
                (*least_m, self.gained_at_m) = (left_m, travelled_m)
            }
            Some(_) => {}
            None => self.approaches.push((goal, left_m)),
        }
        let has_expired = travelled_m - self.gained_at_m > PATIENCE_M;
        if has_expired {
            self.approaches.clear();
            self.gained_at_m = travelled_m;
        }
        has_expired
    }
}

//! A clock that never goes back, made from stamps that may.

use super::Notices;
use crate::geometry::CLOCK_JUMP;

/// Where the stamps jump back, later ones are shifted to follow on.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct SteadyClock {
    /// The time of the last stamp.
    pub now: Option<f64>,
    shift: f64,
}

impl SteadyClock {
    /// Takes a stamp, and returns its time.
    pub fn tick(&mut self, stamp: f64, notices: &mut Notices) -> f64 {
        let time = stamp + self.shift;
        let latest = self.now.unwrap_or(time);
        if time < latest - CLOCK_JUMP {
            let back = latest - time;
            self.shift += back;
            notices.say(format!("the clock jumps back by {back:.1} s; later times are shifted to follow on"));
        }
        *self.now.insert(time.max(latest))
    }
}

//! Dead reckoning by the commands that were given.

use std::collections::VecDeque;

use super::Velocity;
use crate::geometry::{Pose, direction};

/// Commands are kept for this many seconds.
const KEPT_S: f64 = 10.0;

/// The latest commands, each with the time of its scan.
#[derive(Clone, Debug, Default)]
pub(super) struct Commands(VecDeque<(f64, Velocity)>);

impl Commands {
    pub fn last(&self) -> (f64, Velocity) {
        self.0.back().copied().unwrap_or_default()
    }

    pub fn push(&mut self, time: f64, command: Velocity) {
        self.0.retain(|(then, _)| (time - KEPT_S..time).contains(then));
        self.0.push_back((time, command));
    }

    /// How far they have moved the robot from one time to a later one.
    pub fn motion(&self, from: f64, to: f64) -> Pose {
        let ends = self.0.iter().skip(1).map(|(time, _)| *time).chain([to]);
        let spans =
            self.0.iter().zip(ends).map(|(&(start, command), end)| (command, end.min(to) - start.max(from)));
        spans.filter(|(_, seconds)| *seconds > 0.0).fold(Pose::default(), |pose, (command, seconds)| {
            let yaw = command.angular * seconds;
            pose * Pose { position: direction(yaw / 2.0) * command.linear * seconds, yaw }
        })
    }
}

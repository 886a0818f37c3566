//! When a scan is due to become a keyframe.

use crate::geometry::{Point, Pose, wrap_angle};

/// A scan becomes a keyframe once any of these has passed since the last.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct KeyframeSpacing {
    /// Travel.
    pub distance_m: f64,
    /// A turn.
    pub angle_rad: f64,
    /// Time.
    pub period_s: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Pacer {
    spacing: KeyframeSpacing,
    /// The time and pose of the last keyframe.
    last: Option<(f64, Pose)>,
    /// Where travel last made one, and how far past its due point that was.
    last_moved: Option<(Point, f64)>,
}

impl Pacer {
    pub fn new(spacing: KeyframeSpacing) -> Self {
        Self { spacing, last: None, last_moved: None }
    }

    /// If a keyframe is due, whether travel is the reason.
    pub fn take_turn(&mut self, time: f64, pose: Pose) -> Option<bool> {
        let KeyframeSpacing { distance_m: step, angle_rad, period_s } = self.spacing;
        let travel = self.last_moved.map_or(step, |(from, carried)| (pose.position - from).norm() + carried);
        let has_moved = travel >= step - 1e-9;
        let is_stale = self.last.is_none_or(|(then, last)| {
            (time - then).abs() >= period_s || wrap_angle(pose.yaw - last.yaw).abs() >= angle_rad
        });
        if has_moved {
            self.last_moved = Some((pose.position, (travel - step).clamp(0.0, step / 2.0)));
        }
        if has_moved || is_stale {
            self.last = Some((time, pose));
        }
        (has_moved || is_stale).then_some(has_moved)
    }
}

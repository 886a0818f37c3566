//! Keyframes: the scans that the maps are made of, each with its pose and covariance.

use std::sync::Arc;

use crate::geometry::{Point, Pose, PoseEstimate, wrap_angle};
use crate::sensing::Scan;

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

/// A cleaned scan with a pose and a covariance.
#[derive(Clone, Debug)]
pub struct Keyframe {
    /// What the LiDAR saw.
    pub scan: Arc<Scan>,
    /// From where.
    pub estimate: PoseEstimate,
    /// Whether travel made it a keyframe. One that only a turn or time did improves no cell's uncertainty.
    pub has_moved: bool,
}

/// What has become of the keyframes.
#[derive(Clone, Debug, Default)]
pub struct KeyframeChanges {
    /// The new ones, in order.
    pub added: Vec<Keyframe>,
}

/// Chooses the keyframes.
#[derive(Clone, Debug)]
pub struct Keyframes {
    spacing: KeyframeSpacing,
    /// The time and pose of the last one.
    last: Option<(f64, Pose)>,
    /// Where travel last made one, and how far past its due point that was.
    last_moved: Option<(Point, f64)>,
}

impl Keyframes {
    /// None yet.
    pub fn new(spacing: KeyframeSpacing) -> Self {
        Self { spacing, last: None, last_moved: None }
    }

    /// Makes a scan a keyframe if one is due.
    pub fn offer(&mut self, scan: &Scan, estimate: &PoseEstimate) -> KeyframeChanges {
        let keyframe = |has_moved| Keyframe { scan: Arc::new(scan.clone()), estimate: *estimate, has_moved };
        let due = estimate.is_finite().then(|| self.take_turn(scan.time, estimate.pose)).flatten();
        KeyframeChanges { added: due.map(keyframe).into_iter().collect() }
    }

    /// If a keyframe is due, whether travel is the reason.
    fn take_turn(&mut self, time: f64, pose: Pose) -> Option<bool> {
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

//! Chooses the scans that become keyframes, and drops those that newer ones make redundant.

use std::sync::Arc;

use crate::geometry::{Point, Pose, wrap_angle};
use crate::map::{Edit, Editor, Keyframe, MapError, Placement};
use crate::sensing::Scan;

/// A node keeps this many keyframes, so that their number follows the area mapped and not the time spent.
const PER_NODE: usize = 8;
/// The newest of them are never dropped: it takes that many to redraw a door that has opened.
const PROTECTED: usize = 4;
/// A keyframe that travel made counts as this much further from the others, in metres.
const TRAVEL_BONUS_M: f64 = 0.04;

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

/// Chooses the keyframes of one robot.
#[derive(Clone, Debug)]
pub struct KeyframeSelector {
    spacing: KeyframeSpacing,
    /// A keyframe keeps nothing beyond this range.
    range_m: f32,
    /// The time and pose of the last keyframe.
    last: Option<(f64, Pose)>,
    /// Where travel last made one, and how far past its due point that was.
    last_moved: Option<(Point, f64)>,
}

/// Of a node's keyframes, the one that a newer one comes nearest to. If they tie, one that a standstill made goes.
fn most_redundant(keyframes: &[&Keyframe]) -> Option<u64> {
    let pose = |keyframe: &Keyframe| keyframe.placement.anchor.unwrap_or_default().node_from_base.pose;
    let novelty = |index: usize| {
        let gaps =
            keyframes[index + 1..].iter().map(|newer| pose(newer).minus(pose(keyframes[index])).norm());
        gaps.fold(f64::INFINITY, f64::min) + if keyframes[index].has_moved { TRAVEL_BONUS_M } else { 0.0 }
    };
    let unprotected = 0..keyframes.len().saturating_sub(PROTECTED);
    unprotected.min_by(|&a, &b| novelty(a).total_cmp(&novelty(b))).map(|index| keyframes[index].id)
}

impl KeyframeSelector {
    /// One for which the next scan is due, and that maps out to some range.
    pub fn new(spacing: KeyframeSpacing, range_m: f64) -> Self {
        Self { spacing, range_m: range_m as f32, last: None, last_moved: None }
    }

    /// Adds the scan of some time to the map as a keyframe, if one is due.
    pub fn offer(
        &mut self,
        map: &mut Editor,
        time: f64,
        scan: &Scan,
        placement: Placement,
    ) -> Result<(), MapError> {
        let pose = placement.location.pose();
        let travel_past_due = self.travel_past_due(pose.position);
        let has_moved = travel_past_due.is_some();
        let is_stale = self.last.is_none_or(|(then, last)| {
            (time - then).abs() >= self.spacing.period_s
                || wrap_angle(pose.yaw - last.yaw).abs() >= self.spacing.angle_rad
        });
        if !has_moved && !is_stale {
            return Ok(());
        }
        let scan = Arc::new(scan.without_intensities().within(self.range_m));
        map.apply(Edit::Keyframe(Keyframe { id: map.next_keyframe_id(), scan, placement, has_moved }))?;
        self.last = Some((time, pose));
        self.last_moved = travel_past_due.map(|past| (pose.position, past)).or(self.last_moved);
        let Some(anchor) = placement.anchor else { return Ok(()) };
        let kept = Vec::from_iter(map.keyframes_at(anchor.node));
        if kept.len() > PER_NODE
            && let Some(id) = most_redundant(&kept)
        {
            map.apply(Edit::RemoveKeyframe(id))?;
        }
        Ok(())
    }

    /// If the robot has travelled far enough for a keyframe, how much further it has come.
    fn travel_past_due(&self, position: Point) -> Option<f64> {
        let step = self.spacing.distance_m;
        let travel = self.last_moved.map_or(step, |(from, carried)| (position - from).norm() + carried);
        (travel >= step - 1e-9).then(|| (travel - step).clamp(0.0, step / 2.0))
    }
}

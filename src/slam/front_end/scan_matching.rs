//! The pose graph's front end: turns odometry into steps, has the tracker match each scan, and reports bad sensors.

use std::sync::Arc;

use nalgebra::Vector3;

use super::step::Step;
use super::tracker::{Outcome, Tracker};
use super::{FrontEnd, Observation};
use crate::geometry::{Pose, PoseEstimate};
use crate::map::{Editor, Placement};
use crate::sensing::{Fault, ImuCheck, Odometry, View};
use crate::slam::{Notices, SlamError};

/// A longer gap between two scans counts as this many seconds.
const LONGEST_GAP_S: f64 = 3600.0;
/// Odometry has slipped once its recent errors add up to this many metres, or radians.
const SLIP: f64 = 0.5;
/// An error counts for this share less with each scan.
const FADING: f64 = 0.05;

/// The front end of pose-graph SLAM.
pub struct ScanMatching {
    /// Where the robot is taken to be at the first scan.
    start: PoseEstimate,
    /// The tracker, and the time and the odometry of its last scan.
    running: Option<(Tracker, f64, Odometry)>,
    imu_check: ImuCheck,
    /// The sum of odometry's recent errors, and whether that has been reported.
    slip: Vector3<f64>,
    is_slipping: bool,
}

impl ScanMatching {
    /// On an empty map the start defines the frame. On any other, the robot is sought near it and then everywhere.
    pub fn new(start: PoseEstimate) -> Self {
        Self {
            start,
            running: None,
            imu_check: ImuCheck::default(),
            slip: Vector3::zeros(),
            is_slipping: false,
        }
    }

    /// A tracker for the first scan, and the way from its node to that scan unless the scan is the node's own.
    fn begin(&self, map: &mut Editor, view: &Arc<View>) -> Result<(Tracker, Vec<Step>), SlamError> {
        let distance = |pose: Pose| (pose.position - self.start.pose.position).norm();
        let known = map.graph().nodes().iter().filter(|node| !node.location.is_lost());
        let Some(nearest) =
            known.min_by(|a, b| distance(a.on_map().pose()).total_cmp(&distance(b.on_map().pose())))
        else {
            return Ok((Tracker::on_new_map(map, view.clone(), self.start)?, vec![]));
        };
        let guess = Step {
            motion: nearest.on_map().pose().inverse() * self.start.pose,
            is_guess: true,
            ..Step::default()
        };
        Ok((Tracker::on_stored_map(map, nearest.id), vec![guess]))
    }

    /// Reports odometry that has jumped by some metres, or that has lately disagreed with the scans.
    fn judge_odometry(&mut self, outcome: &Outcome, jump_m: Option<f64>, pose: Pose, notices: &mut Notices) {
        self.slip *= 1.0 - FADING;
        match jump_m {
            Some(jump) if outcome.step == 0 => notices.report(
                Fault::OdometryJump,
                format!("odometry jumped by {jump:.3} m or restarted; the jump was ignored"),
            ),
            Some(_) => {}
            None => self.slip += outcome.odometry_error,
        }
        let was_slipping = self.is_slipping;
        self.is_slipping = self.slip.norm() > if was_slipping { SLIP / 5.0 } else { SLIP };
        if self.is_slipping && !was_slipping {
            let place = format!("({:.1}, {:.1})", pose.position.x, pose.position.y);
            let cause = "odometry disagrees with the scans, as when wheels slip or stall";
            notices.report(Fault::WheelSlip, format!("near {place} {cause}; the scans are followed"));
        }
    }
}

impl FrontEnd for ScanMatching {
    fn track(
        &mut self,
        map: &mut Editor,
        observation: &Observation,
        notices: &mut Notices,
    ) -> Result<Placement, SlamError> {
        let (time, view) = (observation.time, Arc::new(View::new(observation.scan)));
        let odometry = self.imu_check.screen(time, &observation.odometry);
        let (tracker, steps, jump_m) = match self.running.take() {
            Some((tracker, last_time, last)) => {
                let (steps, jump_m) = Step::readings(&last, &odometry, (time - last_time).min(LONGEST_GAP_S));
                (tracker, steps, jump_m)
            }
            None => {
                let (tracker, steps) = self.begin(map, &view)?;
                (tracker, steps, None)
            }
        };
        let (tracker, ..) = self.running.insert((tracker, time, odometry));
        let outcome = tracker.track(map, view, &steps)?;
        tracker.recalibrate(map)?;
        let anchor = tracker.anchor;
        let location = map.graph()[anchor.node].on_map() * anchor.node_from_base;

        self.judge_odometry(&outcome, jump_m, location.pose(), notices);
        if odometry.is_absent {
            notices.report_once(Fault::NoOdometry);
        }
        if self.imu_check.judge(outcome.turn) {
            notices.report_once(Fault::BadImu);
        }
        Ok(Placement { location, anchor: Some(anchor) })
    }
}

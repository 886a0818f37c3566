//! What the user should hear of while the robot is tracked.

use nalgebra::Vector3;

use super::tracker::Outcome;
use crate::geometry::PoseEstimate;
use crate::sensing::{Fault, Faults};

/// Odometry has slipped once its recent errors add up to this many metres, or radians.
const SLIP: f64 = 0.5;
/// An error counts for this share less with each scan.
const FADING: f64 = 0.05;

#[derive(Clone, Debug, Default)]
pub struct Notices {
    pub faults: Faults,
    lines: Vec<String>,
    is_lost: bool,
    /// The sum of odometry's recent errors, and whether that has been reported.
    slip: Vector3<f64>,
    is_slipping: bool,
}

impl Notices {
    /// Takes what became of a scan. `jump_m` is how far odometry jumped, if it did.
    pub fn note(&mut self, outcome: Outcome, jump_m: Option<f64>, estimate: &PoseEstimate) {
        if let Some(jump) = jump_m.filter(|_| outcome.step == 0) {
            self.faults.insert(Fault::OdometryJump);
            self.lines.push(format!("odometry jumped by {jump:.3} m or restarted; the jump was ignored"));
        }
        self.faults.extend((outcome.is_lost || estimate.is_lost()).then_some(Fault::Lost));
        let place = || format!("({:.1}, {:.1})", estimate.pose.position.x, estimate.pose.position.y);
        match (std::mem::replace(&mut self.is_lost, estimate.is_lost()), self.is_lost) {
            (false, true) => self.lines.push(
                "the robot is lost: its scans do not fit the map, and none is mapped until it is found again"
                    .into(),
            ),
            (false, false) if outcome.is_lost => {
                self.lines
                    .push(format!("the robot was lost, as if carried, and was found again at {}", place()));
            }
            (true, false) => {
                self.lines.push(format!("the robot was lost, and is found again at {}", place()))
            }
            _ => {}
        }
        self.slip = self.slip * (1.0 - FADING) + outcome.odometry_error * f64::from(jump_m.is_none());
        let limit = if self.is_slipping { SLIP / 5.0 } else { SLIP };
        if !std::mem::replace(&mut self.is_slipping, self.slip.norm() > limit) && self.is_slipping {
            self.faults.insert(Fault::WheelSlip);
            self.lines.push(format!(
                "near {} odometry disagrees with the scans, as when wheels slip or stall; the scans are followed",
                place()
            ));
        }
    }

    /// Says once that there is no odometry, and that the IMU was dropped.
    pub fn note_sensors(&mut self, lacks_odometry: bool, drops_imu: bool) {
        let faults = [lacks_odometry.then_some(Fault::NoOdometry), drops_imu.then_some(Fault::BadImu)];
        let new = faults.into_iter().flatten().filter(|fault| self.faults.insert(*fault));
        self.lines.extend(new.map(|fault| fault.describe().into()));
    }

    pub fn take(&mut self) -> Vec<String> {
        std::mem::take(&mut self.lines)
    }
}

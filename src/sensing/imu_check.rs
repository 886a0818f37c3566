//! Drops an IMU that contradicts the wheels and the scans.

use super::Odometry;
use crate::geometry::wrap_angle;

/// The wheels plainly turn the robot only above this rate.
const PLAIN_TURN_RAD_S: f64 = 0.15;
/// The wheels plainly turn the robot only if they turn it by more than this angle between two scans.
const PLAIN_TURN_RAD: f64 = 0.01;
/// An IMU whose turn is below this share of the wheels' looks frozen.
const FROZEN: f64 = 0.05;
/// An IMU looks reversed if the ratio of its turn to the wheels' is in this range.
const REVERSED: std::ops::Range<f64> = -1.3..-0.7;
/// An IMU that has agreed with the wheels over this angle is suspect only if it stops dead: else the wheels spin.
const PROVEN_RAD: f64 = 0.3;
/// An IMU is dropped only once its recent errors add up to this angle.
const CONTRADICTION_RAD: f64 = 0.3;
/// An IMU is dropped only once its recent errors are this many times those of the wheels.
const CONTRADICTION_RATIO: f64 = 3.0;
/// An error counts for this share less with each scan.
const FADING: f64 = 0.02;
/// One error counts up to this many radians, since a reset of the IMU is no lasting fault.
const LARGEST_ERROR: f64 = 0.15;

/// The turns between two scans.
#[derive(Clone, Copy, Debug)]
struct Turns {
    imu: f64,
    wheels: f64,
    /// Whether the IMU looks frozen or reversed.
    is_suspect: bool,
}

/// The record of one IMU.
#[derive(Clone, Debug, Default)]
pub struct ImuCheck {
    last: Option<(f64, Odometry)>,
    turns: Option<Turns>,
    /// The sums of the recent errors of the IMU and of the wheels.
    errors: [f64; 2],
    /// The angle over which it has agreed with the wheels.
    agreed: f64,
    is_dropped: bool,
}

impl ImuCheck {
    /// The reading, without its heading if that is not to be believed.
    pub fn screen(&mut self, time: f64, odometry: &Odometry) -> Odometry {
        self.turns = self.last.replace((time, *odometry)).and_then(|(then, last)| {
            let imu = wrap_angle(odometry.heading? - last.heading?);
            let wheels = wrap_angle(odometry.wheels()?.yaw - last.wheels()?.yaw);
            let is_turning = wheels.abs() > (PLAIN_TURN_RAD_S * (time - then)).max(PLAIN_TURN_RAD);
            self.agreed += if is_turning && REVERSED.contains(&(-imu / wheels)) { imu.abs() } else { 0.0 };
            let looks_wrong = (imu / wheels).abs() < FROZEN || REVERSED.contains(&(imu / wheels));
            let is_suspect = is_turning && if self.agreed > PROVEN_RAD { imu == 0.0 } else { looks_wrong };
            Some(Turns { imu, wheels, is_suspect })
        });
        let is_refused = self.is_dropped || self.turns.is_some_and(|turns| turns.is_suspect);
        Odometry { heading: odometry.heading.filter(|_| !is_refused), ..*odometry }
    }

    /// Takes the turn that the scans measured for the last reading, if they did. Returns whether that drops the IMU.
    pub fn judge(&mut self, by_scans: Option<f64>) -> bool {
        let Some(Turns { imu, wheels, is_suspect }) = self.turns.take().filter(|_| !self.is_dropped) else {
            return false;
        };
        let truth = by_scans.or(is_suspect.then_some(wheels));
        for (sum, turn) in self.errors.iter_mut().zip([imu, wheels]) {
            let error =
                truth.map_or(0.0, |truth| wrap_angle(turn - truth).clamp(-LARGEST_ERROR, LARGEST_ERROR));
            *sum = *sum * (1.0 - FADING) + error;
        }
        let [imu, wheels] = self.errors.map(f64::abs);
        self.is_dropped = imu > CONTRADICTION_RAD.max(CONTRADICTION_RATIO * wheels);
        self.is_dropped
    }
}

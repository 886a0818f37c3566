//! What scan matching shows of odometry's errors.
//!
//! With it a robot crosses open space, or follows a bare wall, on what it learnt among clutter.

use super::scan_match::Motion;
use crate::geometry::Pose;

/// A slope starts at zero with this weight, in m^2 or rad^2.
const PRIOR_WEIGHT: f64 = 0.8;
/// A slope rests on no more than this weight, in m^2 or rad^2.
const MOST_WEIGHT: f64 = 20.0;
/// A step that is off by a larger fraction has slipped, and says no more than one that is off by this.
const MAX_SLOPE: f64 = 0.1;
/// The scatter of turns is averaged over this many steps.
const MEMORY_STEPS: f64 = 50.0;
/// A match counts on an axis if it leaves less than this share of the variance.
const DECISIVE: f64 = 0.25;

/// An error in proportion to some motion, fitted by recursive least squares.
#[derive(Clone, Copy, Debug, Default)]
struct Slope {
    value: f64,
    weight: f64,
}

impl Slope {
    /// Takes the error that was left after correcting this much motion.
    fn learn(&mut self, motion: f64, error: f64) {
        let most = MAX_SLOPE * motion.abs().max(0.2);
        self.weight = (self.weight.max(PRIOR_WEIGHT) + motion * motion).min(MOST_WEIGHT);
        self.value =
            (self.value + motion * error.clamp(-most, most) / self.weight).clamp(-MAX_SLOPE, MAX_SLOPE);
    }
}

/// The steady errors of the wheels, and the scatter of turns that remains.
#[derive(Clone, Debug, Default)]
pub struct Calibration {
    stretch: Slope,
    /// Heading per metre ahead, and per radian turned.
    veer: Slope,
    oversteer: Slope,
    /// The mean squared error of one step's turn, and the same per step of noise that it owed.
    pub turn_variance: f64,
    pub turn_variance_per_step: f64,
    turns: f64,
}

impl Calibration {
    /// A motion without the wheels' steady errors. A turn that an IMU measured is left alone.
    pub fn correct(&self, Pose { position, yaw }: Pose, has_imu: bool) -> Pose {
        let turn = if has_imu { 0.0 } else { self.veer.value * position.x + self.oversteer.value * yaw };
        let bent = if turn == 0.0 { position } else { Pose::new(0.0, 0.0, turn / 2.0).rotate(position) };
        Pose { position: bent * (1.0 + self.stretch.value), yaw: yaw + turn }
    }

    /// Takes a corrected motion over some steps, and the same as found by matching scans.
    pub fn learn(&mut self, guess: &Motion, found: &Motion, steps: f64, has_imu: bool) {
        let (way, turn_error) = (guess.mean.position, found.mean.yaw - guess.mean.yaw);
        if let Some(ahead) = way.push(0.0).try_normalize(1e-3) {
            let variance = |motion: &Motion| ahead.dot(&(motion.covariance * ahead));
            if variance(found) < DECISIVE * variance(guess) {
                self.stretch.learn(way.norm(), ahead.xy().dot(&(found.mean.position - way)));
            }
        }
        if found.covariance[(2, 2)] < DECISIVE * guess.covariance[(2, 2)] {
            if !has_imu {
                self.veer.learn(way.x, turn_error);
                self.oversteer.learn(guess.mean.yaw, turn_error);
            }
            let excess = turn_error.powi(2) - found.covariance[(2, 2)];
            self.turns = (self.turns + 1.0).min(MEMORY_STEPS);
            self.turn_variance += (excess - self.turn_variance) / self.turns;
            self.turn_variance_per_step += (excess / steps - self.turn_variance_per_step) / self.turns;
        }
    }
}

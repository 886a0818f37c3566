//! Moves the filter by odometry, and decides when it steps.

use nalgebra::{Matrix3, Rotation2, Vector3};

use super::association::{WIDE_GATE, mahalanobis};
use super::calibration::Calibration;
use super::filter::Filter;
use super::pedometer::Pedometer;
use super::scan_match::{Cloud, Motion};
use crate::geometry::Pose;
use crate::sensing::Odometry;
use crate::slam::{NoiseModel, SlamParams};

/// If the heading is not exact, a turn of one radian counts as this much travel.
const METRES_PER_RADIAN: f64 = 0.8;
/// The variance of the turns that scan matching searches, per metre of travel.
const SEARCH_RAD2_PER_M: f64 = 2.5e-3;
/// The standard deviation of an IMU's steady drift, in radians per second: about a degree a minute.
const IMU_DRIFT_SIGMA: f64 = 3e-4;
/// An IMU's offset gains this variance each second, besides what its drift adds.
const IMU_OFFSET_WALK_RAD2_S: f64 = 2e-7;
/// An IMU's drift gains this variance each second.
const IMU_DRIFT_WALK_RAD2_S3: f64 = 1e-12;

/// The motion that the filter has not taken in yet.
#[derive(Clone, Debug)]
pub struct Predictor {
    params: SlamParams,
    last_reading: Option<(f64, Odometry)>,
    /// Since the last step, in the robot's frame at that step.
    pub motion: Pose,
    seconds: f64,
    /// The travel that no step has accounted for.
    travel_m: f64,
    pedometer: Pedometer,
    /// The last step's scan.
    cloud: Cloud,
    has_imu_offset: bool,
    /// The variance that a step has lately added to the position.
    usual_variance: f64,
    calibration: Calibration,
}

impl Predictor {
    pub fn new(params: &SlamParams) -> Self {
        Self {
            params: params.clone(),
            last_reading: None,
            motion: Pose::default(),
            seconds: 0.0,
            travel_m: 0.0,
            pedometer: Pedometer::default(),
            cloud: Cloud::default(),
            has_imu_offset: false,
            calibration: Calibration::default(),
            usual_variance: params.process_variance_m2,
        }
    }

    /// A filter for a robot that starts here.
    pub fn new_filter(params: &SlamParams, start: Pose) -> Filter {
        let mut filter = Filter::new(start, params.initial_variance_m2);
        filter.drift_imu(0.0, 0.0, IMU_DRIFT_SIGMA.powi(2));
        filter
    }

    fn is_heading_exact(&self) -> bool {
        self.params.heading_variance_rad2 == 0.0
    }

    /// Whether turns come from something better than the wheels.
    fn has_imu(&self) -> bool {
        self.is_heading_exact() || self.last_reading.is_some_and(|(_, odometry)| odometry.heading.is_some())
    }

    /// Takes a reading. If the filter is due to step, returns how many steps' noise it owes.
    pub fn advance(&mut self, time: f64, odometry: &Odometry, notices: &mut Vec<String>) -> Option<f64> {
        let Some((last_time, last)) = self.last_reading.replace((time, *odometry)) else { return Some(0.0) };
        let seconds = if time > last_time { (time - last_time).min(3600.0) } else { 0.0 };
        self.seconds += seconds;
        // Whatever a drifting IMU says, a robot whose wheels are still does not turn.
        if !self.is_heading_exact() && odometry.odom_from_base == last.odom_from_base {
            return None;
        }
        let increment = odometry.since(&last, seconds);
        if let Some(jump) = increment.jump_m {
            notices.push(format!("odometry jumped by {jump:.3} m or restarted; the jump was ignored"));
        }
        self.motion = self.motion * self.calibration.correct(increment.motion, self.has_imu());
        self.travel_m += self.pedometer.travel(increment.motion.position);
        let turn_m = if self.is_heading_exact() { 0.0 } else { METRES_PER_RADIAN * self.motion.yaw.abs() };
        let owed = (self.travel_m + turn_m) / self.params.step_m + 1e-9;
        if owed < 1.0 {
            return None;
        }
        let steps = if self.is_heading_exact() { owed.floor() } else { owed };
        self.travel_m = (self.travel_m - steps * self.params.step_m).max(0.0);
        Some(steps)
    }

    /// Moves the filter to the last reading. `cloud` is its scan, or empty if scans are not matched.
    pub fn predict(&mut self, filter: &mut Filter, steps: f64, cloud: Cloud) {
        let (shift, turn) = (self.params.process_variance_m2, self.turn_variance());
        let covariance = Matrix3::from_diagonal(&Vector3::new(shift, shift, turn)) * steps;
        let mut motion = Motion { mean: std::mem::take(&mut self.motion), covariance };
        if self.params.match_scans && steps > 0.0 {
            motion = self.match_scans(&cloud, motion, steps);
            let to_map = Rotation2::new(filter.estimate().pose.yaw).to_homogeneous();
            motion.covariance = (to_map * motion.covariance * to_map.transpose()).symmetric_part();
            let variance = (motion.covariance[(0, 0)] + motion.covariance[(1, 1)]) / 2.0 / steps;
            self.usual_variance += 0.02 * (variance - self.usual_variance);
        }
        self.cloud = cloud;
        filter.predict(motion.mean, motion.covariance);
        if !self.is_heading_exact() {
            self.read_imu(filter);
        }
    }

    /// The scans are aligned over a wider range of turns than odometry should need, which shows if it does.
    fn match_scans(&mut self, cloud: &Cloud, mut guess: Motion, steps: f64) -> Motion {
        let mut search = guess;
        let widest = guess.covariance[(2, 2)].max(SEARCH_RAD2_PER_M * steps * self.params.step_m);
        search.covariance[(2, 2)] = if self.is_heading_exact() { 1e-12 } else { widest };
        let Some(alignment) = self.cloud.align(cloud, search) else { return guess };
        let Some(mut found) = alignment.refine(search) else { return guess };
        self.calibration.learn(&search, &found, steps, self.has_imu());
        if self.is_heading_exact() {
            found.mean.yaw = guess.mean.yaw;
            found.covariance.row_mut(2).fill(0.0);
            found.covariance.column_mut(2).fill(0.0);
            return found;
        }
        guess.covariance[(2, 2)] = self.turn_variance() * steps;
        alignment.refine(guess).unwrap_or(guess)
    }

    fn turn_variance(&self) -> f64 {
        self.params.heading_variance_rad2.max(self.calibration.turn_variance_per_step)
    }

    fn read_imu(&mut self, filter: &mut Filter) {
        let seconds = std::mem::take(&mut self.seconds);
        filter.drift_imu(seconds, IMU_OFFSET_WALK_RAD2_S * seconds, IMU_DRIFT_WALK_RAD2_S3 * seconds);
        let Some(heading) = self.last_reading.and_then(|(_, odometry)| odometry.heading) else { return };
        // A turn is the difference of two readings.
        let variance = self.params.imu_sigma_rad.powi(2).max(self.calibration.turn_variance / 2.0);
        let reading = filter.imu_reading(heading, variance);
        let innovation_covariance = filter.between(&reading, &reading) + reading.noise;
        if self.has_imu_offset && mahalanobis(reading.innovation, innovation_covariance) < 4.0 * *WIDE_GATE {
            filter.correct(&[reading]);
        } else {
            filter.rebase_imu(heading, variance);
            self.has_imu_offset = true;
        }
    }

    /// How the covariance can be expected to change.
    pub fn noise_model(&self) -> NoiseModel {
        NoiseModel {
            step_m: self.params.step_m,
            process_variance: self.usual_variance,
            measurement_variance: self.params.measurement_variance_m2,
        }
    }
}

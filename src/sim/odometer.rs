//! The simulated wheel odometry and IMU. Both start at zero, as a real robot's do.

use rand::Rng;
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;

use super::SimParams;
use crate::geometry::{Point, Pose, wrap_angle};
use crate::sensing::Odometry;
use crate::slam::SlamParams;

/// Errors that last a whole run are cut off at this many standard deviations: beyond it, one recalibrates.
const MAX_BIAS: f64 = 2.0;

#[derive(Clone, Debug)]
pub(super) struct Odometer {
    params: SimParams,
    random: Pcg64Mcg,
    /// This run's errors.
    distance_scale: f64,
    turn_scale: f64,
    veer_rad_per_m: f64,
    imu_drift_rad_s: f64,
    /// The filter's step, and the standard deviation that its Q gives each.
    step_m: f64,
    step_sigma_m: f64,
    /// Travel since the last such step.
    travel_m: f64,
    odom_from_base: Pose,
    heading: f64,
}

impl Odometer {
    pub fn new(params: &SimParams, filter: &SlamParams, mut random: Pcg64Mcg) -> Self {
        let mut params = params.clone();
        if params.noise_equals_q {
            (params.distance_error, params.slip_m) = (0.0, 0.0);
        }
        let mut bias = |sigma: f64| {
            let mut draws = (&mut random).sample_iter::<f64, _>(StandardNormal);
            sigma * draws.find(|draw| draw.abs() <= MAX_BIAS).unwrap_or(0.0)
        };
        Self {
            distance_scale: 1.0 + bias(params.distance_error),
            turn_scale: 1.0 + bias(params.turn_error),
            veer_rad_per_m: bias(params.veer_rad_per_m),
            imu_drift_rad_s: bias(params.imu_drift_rad_s),
            step_m: filter.step_m,
            step_sigma_m: filter.process_variance_m2.sqrt(),
            travel_m: 0.0,
            odom_from_base: Pose::default(),
            heading: 0.0,
            params,
            random,
        }
    }

    pub fn reading(&self) -> Odometry {
        let heading = self.params.imu.then_some(self.heading);
        if self.params.odometry {
            Odometry::new(self.odom_from_base, heading)
        } else {
            Odometry::absent(heading)
        }
    }

    /// Takes one period's motion of the wheels, in the robot's frame at its start, and the robot's true turn.
    pub fn advance(&mut self, motion: Pose, true_turn: f64) {
        let (distance, seconds) = (motion.position.norm(), self.params.period_s);
        let mut slip_m = self.params.slip_m * distance.sqrt();
        if self.params.noise_equals_q {
            let steps = ((self.travel_m + distance) / self.step_m).floor();
            self.travel_m += distance - steps * self.step_m;
            slip_m = self.step_sigma_m * steps.sqrt();
        }
        let [along, across, turn, walk] = [(); 4].map(|()| self.random.sample::<f64, _>(StandardNormal));
        let position = motion.position * self.distance_scale + Point::new(along, across) * slip_m;
        let yaw = motion.yaw * self.turn_scale
            + self.veer_rad_per_m * motion.position.x
            + turn * self.params.slip_rad * (distance + motion.yaw.abs()).sqrt();
        self.odom_from_base = self.odom_from_base * Pose { position, yaw };
        let drift = self.imu_drift_rad_s * seconds + walk * self.params.imu_walk_rad * seconds.sqrt();
        self.heading = wrap_angle(self.heading + true_turn * self.params.imu_scale + drift);
    }
}

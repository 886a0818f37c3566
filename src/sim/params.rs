//! The parameters of the simulator.

use std::f64::consts::TAU;

use crate::control::RobotParams;
use crate::parameters::parameters;
use crate::slam::SlamParams;

/// All that the simulator is given.
#[derive(Clone, Debug)]
pub struct SimulatorParams {
    /// Its sensors.
    pub sim: SimParams,
    /// The body that it moves.
    pub robot: RobotParams,
    /// The filter whose Q `sim.noise_equals_q` copies.
    pub filter: SlamParams,
    /// The source of its randomness.
    pub seed: u64,
}

parameters! {
    /// The built-in simulator. The robot's own stages never read these.
    pub struct SimParams {
        /// The time between scans, and between commands.
        period_s: f64 = 0.1, in 0.005..=1.0;
        /// The LiDAR's beams per scan.
        beams: usize = 720, in 8.0..=100_000.0;
        /// Its range.
        range_m: f64 = 5.0, in 0.5..=100.0;
        /// Its field of view, centred on the way that it faces.
        field_of_view_rad: f64 = TAU, in 0.1..=6.3;
        /// The standard deviation of its ranges.
        range_noise_m: f64 = 0.012, in 0.0..=1.0;
        /// How far ahead of the robot's centre it sits.
        lidar_x_m: f64 = 0.0, in -3.0..=3.0;
        /// How far to the left of the robot's centre it sits.
        lidar_y_m: f64 = 0.0, in -3.0..=3.0;
        /// The way that it faces, anticlockwise from straight ahead.
        lidar_yaw_rad: f64 = 0.0, in -7.0..=7.0;
        /// The standard deviation of odometry's error in distance, as a fraction. Drawn once per run.
        distance_error: f64 = 0.02, in 0.0..=0.4;
        /// The standard deviation of odometry's error in turns, as a fraction. Drawn once per run.
        turn_error: f64 = 0.0, in 0.0..=0.4;
        /// The standard deviation of the veer that unequal wheels give odometry. Drawn once per run.
        veer_rad_per_m: f64 = 0.0, in 0.0..=1.0;
        /// The standard deviation of odometry's random error per axis after one metre.
        slip_m: f64 = 0.01, in 0.0..=1.0;
        /// The standard deviation of odometry's random error in heading after one metre or one radian.
        slip_rad: f64 = 0.0, in 0.0..=1.0;
        /// Replaces `distance_error` and `slip_m` with noise of the filter's variance Q, once per filter step.
        /// Raise `slam.max_drift` to 10 with it.
        noise_equals_q: bool = false;
        /// Whether the robot has an IMU that gives its heading.
        imu: bool = true;
        /// The standard deviation of the IMU's steady drift. Drawn once per run.
        imu_drift_rad_s: f64 = 0.0, in 0.0..=1.0;
        /// The standard deviation of the IMU's random drift after one second.
        imu_walk_rad: f64 = 0.0, in 0.0..=1.0;
    }
}

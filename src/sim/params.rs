//! The parameters of the simulator.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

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

/// A real robot that the simulator can stand for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SimPreset {
    /// The profile's own, whose LiDAR has no faults.
    #[default]
    Ideal,
    /// A TurtleBot3 Burger.
    Burger,
    /// A small base with a 12 m hobby LiDAR and no IMU.
    Hobby,
    /// A robot whose only range sensor is a depth camera.
    DepthCamera,
}

parameters! {
    /// The built-in simulator. The robot's own stages never read these.
    pub struct SimParams {
        /// `ideal`, `burger`, `hobby` or `depth_camera`: a real robot, which brings defaults for `sim`, `robot` and `scan`.
        preset: SimPreset = SimPreset::Ideal;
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
        /// The metres that are added to that for each square metre of range, as with a depth camera.
        range_noise_growth: f64 = 0.0, in 0.0..=1.0;
        /// How far ahead of the robot's centre it sits.
        lidar_x_m: f64 = 0.0, in -3.0..=3.0;
        /// How far to the left of the robot's centre it sits.
        lidar_y_m: f64 = 0.0, in -3.0..=3.0;
        /// The way that it faces, anticlockwise from straight ahead.
        lidar_yaw_rad: f64 = 0.0, in -7.0..=7.0;
        /// Where a second LiDAR sits, as `x, y, yaw`, or nothing for none. It has the first one's beams and faults.
        second_lidar: Vec<f64> = vec![], in -7.0..=7.0;
        /// The second LiDAR's range.
        second_range_m: f64 = 5.0, in 0.5..=100.0;
        /// The second LiDAR's field of view.
        second_field_of_view_rad: f64 = PI, in 0.1..=6.3;
        /// The standard deviation of the second LiDAR's ranges.
        second_range_noise_m: f64 = 0.012, in 0.0..=1.0;
        /// The second LiDAR scans once in this many of the first one's periods.
        second_periods: usize = 1, in 1.0..=1000.0;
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
        /// Replaces `distance_error` and `slip_m` with noise of the variance `slam.process_variance_m2`, once per filter step.
        /// It raises the default of `slam.max_drift` to 10.
        noise_equals_q: bool = false;
        /// Whether the robot has an IMU that gives its heading.
        imu: bool = true;
        /// The standard deviation of the IMU's steady drift. Drawn once per run.
        imu_drift_rad_s: f64 = 0.0, in 0.0..=1.0;
        /// The standard deviation of the IMU's random drift after one second.
        imu_walk_rad: f64 = 0.0, in 0.0..=1.0;
        /// What the IMU makes of a turn of one radian: 0 if it is frozen, and -1 if it is reversed.
        imu_scale: f64 = 1.0, in -3.0..=3.0;
        /// Whether the robot has odometry.
        odometry: bool = true;
        /// The share of each minute for which the wheels spin and the robot does not move.
        stall_share: f64 = 0.0, in 0.0..=0.5;
        /// The time at which the robot is carried back to its start and turned round. At 0 it never is.
        kidnap_s: f64 = 0.0, in 0.0..=1e9;
        /// Whether the beams of a scan are spread over its period, so that motion skews it.
        skew: bool = false;
        /// The share of the beams that are lost one by one.
        lost_beams: f64 = 0.0, in 0.0..=0.9;
        /// The share of the beams that are lost in runs of about 10 degrees.
        lost_runs: f64 = 0.0, in 0.0..=0.9;
        /// The share of the LiDAR's stated range within which it answers.
        answered_share: f64 = 1.0, in 0.05..=1.0;
        /// A beam is lost if it meets a surface at less than this angle.
        least_grazing_rad: f64 = 0.0, in 0.0..=1.5;
        /// The share of the surfaces that are dark, and answer only within a third of the range.
        dark_share: f64 = 0.0, in 0.0..=1.0;
        /// The share of the surfaces that are glass. Beams pass through, unless they meet it within 0.15 rad of square.
        glass_share: f64 = 0.0, in 0.0..=1.0;
        /// Whether the LiDAR reports no return as 0, as TurtleBot3's does, and not as infinity.
        no_return_is_zero: bool = false;
        /// How many people walk about. They set out near the robot's start.
        people: usize = 0, in 0.0..=100.0;
    }
}

impl SimParams {
    /// The same with the second LiDAR in the place of the first, if there is one.
    pub(super) fn of_second_lidar(&self) -> Option<Self> {
        let [lidar_x_m, lidar_y_m, lidar_yaw_rad] = self.second_lidar[..] else { return None };
        Some(Self {
            lidar_x_m,
            lidar_y_m,
            lidar_yaw_rad,
            range_m: self.second_range_m,
            field_of_view_rad: self.second_field_of_view_rad,
            range_noise_m: self.second_range_noise_m,
            range_noise_growth: 0.0,
            ..self.clone()
        })
    }
}

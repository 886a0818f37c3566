//! The robot's body and the follower's parameters.

use crate::parameters::parameters;

parameters! {
    /// The robot: a disc on a differential drive.
    pub struct RobotParams {
        /// The radius of the disc that holds the whole robot.
        radius_m: f64 = 0.2, in 0.02..=3.0;
        /// Its top speed.
        max_speed_m_s: f64 = 0.3, in 0.01..=5.0;
        /// Its top rate of turn.
        max_turn_rate_rad_s: f64 = 1.2, in 0.05..=10.0;
        /// How hard it speeds up and brakes.
        max_acceleration_m_s2: f64 = 0.6, in 0.05..=20.0;
        /// How hard it starts and stops turning.
        max_turn_acceleration_rad_s2: f64 = 3.0, in 0.1..=100.0;
    }
}

parameters! {
    /// The path follower.
    pub struct ControlParams {
        /// How far ahead on the path it aims.
        lookahead_m: f64 = 0.4, in 0.05..=5.0;
        /// The gap that it keeps between the robot and anything in the live scan.
        margin_m: f64 = 0.08, in 0.0..=2.0;
        /// The delay allowed for between a scan and the wheels' answer to it.
        reaction_time_s: f64 = 0.4, in 0.0..=5.0;
    }
}

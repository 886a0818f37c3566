//! The defaults that a profile, a planner, a kind of SLAM and a simulated robot bring.

use serde::{Deserialize, Serialize};

use super::Config;
use crate::planning::PlannerKind;
use crate::sensing::MAX_RANGE_M;
use crate::sim::SimPreset;
use crate::slam::Backend;

/// In the `robot` profile, frontier cells keep this far from walls, or the radius of a smaller robot.
const FRONTIER_CLEARANCE_M: f64 = 0.2;

/// A set of defaults.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Profile {
    /// The paper's noise model: reflective posts and an exact heading.
    #[default]
    Paper,
    /// Realistic noise, the pose graph, and margins that fit a 0.7 m door.
    Robot,
}

impl Config {
    /// The defaults of a profile and a planner.
    pub fn preset(profile: Profile, planner: PlannerKind) -> Self {
        let backend = if profile == Profile::Robot { Backend::Graph } else { Backend::Kalman };
        Self::preset_with(profile, planner, backend)
    }

    /// The same with either kind of SLAM.
    pub fn preset_with(profile: Profile, planner: PlannerKind, backend: Backend) -> Self {
        let mut config = Self { profile, planner, ..Self::default() };
        config.slam.backend = backend;
        if planner == PlannerKind::Pps3 {
            config.sigma_max = 0.6;
        }
        if planner == PlannerKind::Gain {
            config.frontier.min_size_m = 0.5;
        }
        if profile == Profile::Robot {
            config.use_robot_sensing();
            config.use_robot_navigation();
            config.use_robot_simulation();
        }
        if profile == Profile::Robot && backend == Backend::Graph {
            // The start defines the map's frame, so it is as certain as a number can usefully be.
            config.slam.initial_variance_m2 = 1e-6;
            config.scan.max_range_m = MAX_RANGE_M.into();
        }
        config
    }

    /// The same, with the body, the sensors and the faults of a real robot.
    pub(super) fn simulating(mut self, preset: SimPreset) -> Self {
        let (sim, robot) = (&mut self.sim, &mut self.robot);
        match preset {
            SimPreset::Ideal => return self,
            SimPreset::DepthCamera => {
                (sim.field_of_view_rad, sim.range_m, sim.beams) = (87.0_f64.to_radians(), 4.0, 348);
                (sim.range_noise_m, sim.range_noise_growth, sim.lidar_x_m) = (0.003, 0.004, 0.1);
                // The user of such a camera states how its noise grows, as its maker does.
                (sim.preset, self.scan.sensor_sigma_growths) = (preset, vec![sim.range_noise_growth]);
                return self;
            }
            SimPreset::Burger => {
                (robot.radius_m, robot.max_speed_m_s, robot.max_turn_rate_rad_s) = (0.11, 0.22, 1.8);
                (sim.range_m, sim.beams, sim.period_s, sim.lidar_x_m) = (3.5, 360, 0.2, -0.032);
                (sim.range_noise_m, sim.no_return_is_zero) = (0.015, true);
            }
            SimPreset::Hobby => {
                (sim.range_m, sim.beams, sim.period_s, sim.answered_share) = (12.0, 720, 0.15, 0.7);
                (sim.range_noise_m, sim.imu, sim.distance_error, sim.turn_error) = (0.02, false, 0.02, 0.03);
            }
        }
        (sim.lost_beams, sim.lost_runs, sim.dark_share, sim.least_grazing_rad) = (0.1, 0.1, 0.15, 0.17);
        (sim.preset, sim.skew, sim.stall_share, self.scan.loses_beams) = (preset, true, 0.02, true);
        self
    }

    /// The same, with the defaults that follow from other parameters.
    pub(super) fn with_derived_defaults(mut self) -> Self {
        if self.profile == Profile::Robot {
            // A frontier counts if the robot would fit through the opening that it spans.
            let clearance = self.robot.radius_m.min(FRONTIER_CLEARANCE_M);
            self.frontier.obstacle_clearance_m = clearance;
            self.frontier.min_size_m = 2.0 * clearance.max(self.robot.radius_m - clearance);
        }
        if self.sim.noise_equals_q {
            self.slam.max_drift = 10.0;
        }
        self
    }

    fn use_robot_sensing(&mut self) {
        self.scan.loses_beams = true;
        self.mapping.range_sigma_m = 0.05;
        self.slam.step_m = 0.4;
        self.slam.initial_variance_m2 = 1e-4;
        self.slam.process_variance_m2 = 1e-3;
        self.slam.measurement_variance_m2 = 4e-3;
        self.slam.heading_variance_rad2 = 1e-4;
        self.slam.imu_sigma_rad = 0.003;
        self.slam.natural_landmarks = true;
        self.slam.match_scans = true;
    }

    fn use_robot_navigation(&mut self) {
        self.frontier.threshold_follows_sigma_max = true;
        self.frontier.obstacle_clearance_m = FRONTIER_CLEARANCE_M;
        self.frontier.min_size_m = 2.0 * FRONTIER_CLEARANCE_M;
        self.frontier.max_radius_m = 1.0;
        self.planning.margin_m = 0.02;
        self.planning.max_attempts = 2;
        self.gain.effort = 60;
        self.control.margin_m = 0.03;
        self.mission.max_distance_m = 10_000.0;
    }

    /// Calibrated wheels on a hard floor, and a consumer gyro that drifts by about 0.3 degrees a minute.
    fn use_robot_simulation(&mut self) {
        self.sim.distance_error = 0.01;
        self.sim.turn_error = 0.01;
        self.sim.veer_rad_per_m = 0.003;
        self.sim.slip_rad = 0.005;
        self.sim.imu_drift_rad_s = 1e-4;
        self.sim.imu_walk_rad = 3e-4;
    }
}

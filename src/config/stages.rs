//! Hands each stage its own share of the tree.

use super::Config;
use crate::pipeline::PipelineParams;
use crate::planning::PlannerParams;
use crate::sim::SimulatorParams;
use crate::slam::{Backend, SlamSetup};

impl Config {
    /// For the SLAM stage.
    pub fn for_slam(&self) -> SlamSetup {
        SlamSetup {
            params: self.slam.clone(),
            scan: self.scan.clone(),
            spacing: self.mapping.keyframe_spacing(),
            has_external_poses: false,
        }
    }

    /// For the planning stage.
    pub fn for_planner(&self) -> PlannerParams {
        PlannerParams {
            planner: self.planner,
            sigma_max: self.sigma_max,
            seed: self.seed,
            has_linear_filter: self.slam.backend == Backend::Kalman && self.slam.heading_variance_rad2 == 0.0,
            max_drift: self.slam.max_drift,
            has_goal_driver: false,
            robot_radius_m: self.robot.radius_m,
            lookahead_m: self.control.lookahead_m,
            frontier_radius_m: self.frontier.max_radius_m,
            mapping: self.mapping.clone(),
            mission: self.mission.clone(),
            planning: self.planning.clone(),
            rrt: self.rrt.clone(),
            gain: self.gain.clone(),
        }
    }

    /// For all of the robot's stages.
    pub fn for_pipeline(&self) -> PipelineParams {
        PipelineParams {
            slam: self.for_slam(),
            mapping: self.mapping.clone(),
            frontier: self.frontier.clone(),
            planner: self.for_planner(),
            robot: self.robot.clone(),
            control: self.control.clone(),
        }
    }

    /// For the simulator.
    pub fn for_simulator(&self) -> SimulatorParams {
        SimulatorParams {
            sim: self.sim.clone(),
            robot: self.robot.clone(),
            filter: self.slam.clone(),
            seed: self.seed,
        }
    }
}

//! The pipeline driving the simulator, one period at a time, with no file or clock.

use std::sync::Arc;

use super::{Ending, Recorder, Run, short_name};
use crate::config::{Config, Setup};
use crate::control::Velocity;
use crate::formats::checkpoint::Checkpoint;
use crate::formats::config_file;
use crate::formats::run_folder::Row;
use crate::geometry::Pose;
use crate::pipeline::{Pipeline, PipelineParams, StepError};
use crate::planning::{Phase, StopReason};
use crate::sim::{Coverage, Simulator, World};

/// A run whose every scan has been refused for this long, in seconds, cannot go on.
const LONGEST_FAULT: f64 = 10.0;

/// A simulated run.
pub struct Simulation {
    setup: Setup,
    simulator: Simulator,
    pipeline: Pipeline,
    recorder: Recorder,
    earlier_collisions: usize,
    /// Since when the pipeline has been refusing scans.
    faulty_since: Option<f64>,
    notices: Vec<String>,
    stop_reason: Option<StopReason>,
}

impl Simulation {
    /// A run that is about to begin. The setup's start must have passed [`World::start`].
    pub fn new(world: impl Into<Arc<World>>, setup: Setup) -> Self {
        let start = setup.start.unwrap_or_default();
        let pipeline = Pipeline::new(&Self::pipeline_params(&setup.config), start);
        Self::resume(world, setup, start, pipeline, vec![], 0)
    }

    /// A run that goes on from an earlier one's pipeline, trajectory and collisions, truly at `pose`.
    pub fn resume(
        world: impl Into<Arc<World>>,
        setup: Setup,
        pose: Pose,
        pipeline: Pipeline,
        trajectory: Vec<Row>,
        earlier_collisions: usize,
    ) -> Self {
        let simulator = Simulator::new(world, &setup.config.for_simulator(), pose);
        let mut recorder = Recorder::resume(trajectory);
        recorder.coverage = Some(Coverage::new(
            simulator.world(),
            pose.position,
            setup.config.mapping.cell_size_m,
            setup.config.robot.radius_m,
        ));
        Self {
            setup,
            simulator,
            pipeline,
            recorder,
            earlier_collisions,
            faulty_since: None,
            notices: Default::default(),
            stop_reason: None,
        }
    }

    /// The parameters for the robot's stages. A simulated LiDAR is never dead, so an empty scan is believed.
    pub fn pipeline_params(config: &Config) -> PipelineParams {
        let mut params = config.for_pipeline();
        params.slam.scan.trust_empty = true;
        params
    }

    /// Senses, decides and drives for one period. Once the run is over it only says why.
    pub fn step(&mut self) -> Option<StopReason> {
        self.step_with(|_, command| command)
    }

    /// [`Self::step`] for a robot that is steered from outside, given its true pose and its own command.
    pub fn step_with(&mut self, steer: impl FnOnce(Pose, Velocity) -> Velocity) -> Option<StopReason> {
        if self.stop_reason.is_some() {
            return self.stop_reason;
        }
        let (time, truth) = (self.simulator.time(), self.simulator.true_pose());
        let result = self.sense_and_decide();
        if let (Err(error), None) = (&result, self.faulty_since) {
            self.notices.push(format!("at {time:.1} s the robot stopped, because {error}"));
        }
        self.faulty_since = result.is_err().then(|| self.faulty_since.unwrap_or(time));
        self.recorder.record(time, Some(truth), &self.pipeline.slam.placement(), self.pipeline.grids());
        self.stop_reason = match self.pipeline.executive.status().phase {
            Phase::Finished(reason) => Some(reason),
            _ => self
                .faulty_since
                .filter(|since| time - since > LONGEST_FAULT)
                .map(|_| StopReason::Interrupted),
        };
        if self.stop_reason.is_none() {
            self.simulator.drive(steer(truth, result.unwrap_or_default()));
        }
        self.stop_reason
    }

    fn sense_and_decide(&mut self) -> Result<Velocity, StepError> {
        let (scan, odometry) = self.simulator.sense();
        if let Some(second) = self.simulator.sense_second() {
            // A second LiDAR's unusable scan stops nothing, and shows in the run's faults.
            let _ = self.pipeline.input.hold(second);
        }
        match self.pipeline.input.take(scan, &odometry)? {
            Some(scan) => self.pipeline.step(&scan, &odometry, None),
            None => Ok(Velocity::default()),
        }
    }

    /// Steps to the end.
    #[allow(dead_code, reason = "tests use it")]
    pub fn run(&mut self) -> Run {
        while self.step().is_none() {}
        self.finish()
    }

    /// The run so far. One that is not over counts as interrupted.
    pub fn finish(&mut self) -> Run {
        self.pipeline.settle();
        let config = &self.setup.config;
        let mut run = self.recorder.finish(Ending {
            title: format!("{} · {} · seed {}", self.world_name(), config.planner.name(), config.seed),
            setup: self.setup.clone(),
            stop_reason: self.stop_reason.unwrap_or(StopReason::Interrupted),
            maps: self.pipeline.grids(),
            landmarks: self.pipeline.slam.landmarks().map_or(vec![], |map| map.landmarks),
            graph: self.pipeline.slam.map.graph_if_any(),
            unreached: &self.pipeline.executive.status().unreached,
            faults: self.pipeline.faults(),
        });
        run.outcome.summary.collisions = Some(self.collisions());
        run.outcome.summary.wall_error_m = self.simulator.world().wall_error_m(self.pipeline.grids());
        run
    }

    /// All that it takes to go on from here.
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            config: Some(config_file::to_tree(&self.setup)),
            slam: Some(self.pipeline.slam.state()),
            grids: Some(self.pipeline.grids().clone()),
            planner: Some(self.pipeline.executive.memory().clone()),
            trajectory: Some(self.recorder.trajectory()),
            collisions: self.collisions(),
        }
    }

    /// What was asked for.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// The world's name, with no folder or extension.
    pub fn world_name(&self) -> String {
        short_name(self.setup.world.as_deref().unwrap_or("world"))
    }

    /// The robot's stages.
    pub fn pipeline(&mut self) -> &mut Pipeline {
        &mut self.pipeline
    }

    /// The world and the true robot.
    pub fn simulator(&mut self) -> &mut Simulator {
        &mut self.simulator
    }

    /// The record so far.
    pub fn recorder(&self) -> &Recorder {
        &self.recorder
    }

    /// Those of earlier outings included.
    pub fn collisions(&self) -> usize {
        self.earlier_collisions + self.simulator.collisions()
    }

    /// Warnings for the user that have come up since the last call.
    pub fn take_notices(&mut self) -> Vec<String> {
        [std::mem::take(&mut self.notices), self.pipeline.take_notices()].concat()
    }
}

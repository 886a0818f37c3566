//! The explorer driving the simulator, one period at a time, with no file or clock.

use std::sync::Arc;

use super::{Ending, Recorder, Run, short_name};
use crate::config::{Config, Setup};
use crate::control::Velocity;
use crate::explorer::{Explorer, ExplorerParams};
use crate::formats::run_folder::Row;
use crate::geometry::Pose;
use crate::planning::{Phase, StopReason};
use crate::sim::{Coverage, Simulator, World};

/// A run whose every scan has been refused for this long, in seconds, cannot go on.
const LONGEST_FAULT: f64 = 10.0;

/// A simulated run.
pub struct Simulation {
    setup: Setup,
    simulator: Simulator,
    explorer: Explorer,
    recorder: Recorder,
    earlier_collisions: usize,
    /// Since when the explorer has been refusing scans.
    faulty_since: Option<f64>,
    notices: Vec<String>,
    stop_reason: Option<StopReason>,
}

impl Simulation {
    /// A run that is about to begin. The setup's start must have passed [`World::start`].
    pub fn new(world: impl Into<Arc<World>>, setup: Setup) -> Self {
        let start = setup.start.unwrap_or_default();
        let explorer = Explorer::new(&Self::explorer_params(&setup.config), start);
        Self::resume(world, setup, start, explorer, vec![], 0)
    }

    /// A run that goes on from an earlier one's explorer, trajectory and collisions, truly at `pose`.
    pub fn resume(
        world: impl Into<Arc<World>>,
        setup: Setup,
        pose: Pose,
        explorer: Explorer,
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
        let (faulty_since, notices, stop_reason) = Default::default();
        Self { setup, simulator, explorer, recorder, earlier_collisions, faulty_since, notices, stop_reason }
    }

    /// The parameters for the robot's stages. A simulated LiDAR is never dead, so an empty scan is believed.
    pub fn explorer_params(config: &Config) -> ExplorerParams {
        let mut params = config.for_explorer();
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
        let (scan, odometry) = self.simulator.sense();
        let (time, truth) = (self.simulator.time(), self.simulator.true_pose());
        // A second LiDAR's unusable scan stops nothing, and shows in the run's faults.
        self.simulator.sense_second().into_iter().for_each(|second| _ = self.explorer.hear(second));
        let result = self.explorer.step(scan, &odometry);
        if let (Err(error), None) = (&result, self.faulty_since) {
            self.notices.push(format!("at {time:.1} s the robot stopped, because {error}"));
        }
        self.faulty_since = result.is_err().then(|| self.faulty_since.unwrap_or(time));
        self.recorder.record(time, Some(truth), &self.explorer.placement(), self.explorer.maps());
        self.stop_reason = match self.explorer.status().phase {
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

    /// Steps to the end.
    pub fn run(&mut self) -> Run {
        while self.step().is_none() {}
        self.finish()
    }

    /// The run so far. One that is not over counts as interrupted.
    pub fn finish(&mut self) -> Run {
        self.explorer.settle();
        let config = &self.setup.config;
        let mut run = self.recorder.finish(Ending {
            title: format!("{} · {} · seed {}", self.world_name(), config.planner.name(), config.seed),
            setup: self.setup.clone(),
            stop_reason: self.stop_reason.unwrap_or(StopReason::Interrupted),
            maps: self.explorer.maps(),
            landmarks: self.explorer.landmarks().landmarks,
            graph: self.explorer.slam().graph(),
            unreached: &self.explorer.status().unreached,
            faults: self.explorer.faults(),
        });
        run.outcome.summary.collisions = Some(self.collisions());
        run.outcome.summary.wall_error_m = self.simulator.world().wall_error_m(self.explorer.maps());
        run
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
    pub fn explorer(&mut self) -> &mut Explorer {
        &mut self.explorer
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
        [std::mem::take(&mut self.notices), self.explorer.take_notices()].concat()
    }
}

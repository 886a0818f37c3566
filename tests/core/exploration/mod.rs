//! Whole explorations in the built-in simulator.

mod braking;
mod buildings;
mod driver;
mod field_cases;
mod follower;
mod handover;
mod lost;
mod missions;
mod orders;
mod own_planner;
mod sensors;
mod tour;
mod warehouse;

use siren_slam::internals::config::{Config, Profile, Setup};
use siren_slam::internals::formats::run_folder::Summary;
use siren_slam::internals::geometry::Pose;
use siren_slam::internals::run::Simulation;
use siren_slam::internals::study::Site;
use siren_slam::internals::uncertainty::Score;

use crate::graph::floor;
use crate::support::settings;

fn begin(world: &str, with: &str) -> Simulation {
    let site = Site::load(world).unwrap();
    Simulation::new(site.world.clone(), site.setup(None, &settings(with)).unwrap())
}

/// A run with the `robot` profile from the origin, in a rectangle with more walls inside it.
pub fn begin_in_room(room: [f64; 4], walls: &[[f64; 4]], with: &str) -> Simulation {
    let config = Config::resolve(Profile::Robot, &settings(with)).unwrap();
    Simulation::new(floor(room, walls), Setup { config, world: None, start: Some(Pose::default()) })
}

/// Runs to the end, which must come within a simulated day and with no collision.
fn finish(simulation: &mut Simulation) -> Summary {
    assert!((0..864_000).any(|_| simulation.step().is_some()), "the run does not end");
    let summary = simulation.finish().outcome.summary;
    assert_eq!(summary.collisions, Some(0), "{summary:?}");
    summary
}

/// The score of the grids as they are now.
fn score(simulation: &mut Simulation) -> Score {
    let sigma_max = simulation.setup().config.sigma_max;
    Score::of(&simulation.pipeline().grids().dispersion, sigma_max)
}

/// Steps until something holds, which must be before the run ends.
pub fn step_until(simulation: &mut Simulation, mut holds: impl FnMut(&mut Simulation) -> bool) {
    while !holds(simulation) {
        assert_eq!(simulation.step(), None);
    }
}

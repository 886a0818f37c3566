//! Explorations with a depth camera alone, and with two LiDARs.

use siren_slam::internals::config::{Config, Profile, Setup};
use siren_slam::internals::geometry::Pose;
use siren_slam::internals::planning::StopReason;
use siren_slam::internals::report::save_run;
use siren_slam::internals::run::{Simulation, mean};

use super::{begin, finish};
use crate::graph::furnished_room;
use crate::slam_scene::nees;
use crate::support::{scored, settings, shared};

const TWO_LIDARS: &str = "sim.field_of_view_rad=3.3 sim.beams=330 sim.lidar_x_m=0.15 \
                          sim.second_lidar=-0.15,0.05,3.1 sim.second_field_of_view_rad=3.3 sim.second_periods=2";

/// Explores a room to the end, and returns the mean NEES of the live estimate.
fn explore_room(with: &str) -> f64 {
    let config = Config::resolve(Profile::Robot, &settings(with)).unwrap();
    let setup = Setup { config, world: None, start: Some(Pose::new(1.5, 1.5, 0.0)) };
    let (mut simulation, mut errors) = (Simulation::new(furnished_room(), setup), vec![]);
    while let truth = simulation.simulator().true_pose().position
        && simulation.step().is_none()
    {
        errors.push(nees(&simulation.pipeline().slam.location().known().unwrap(), truth));
    }
    let summary = finish(&mut simulation);
    assert!(summary.stop_reason == StopReason::Explored && summary.coverage.unwrap() > 0.95, "{summary:?}");
    assert!(summary.wall_error_m.unwrap() < 0.2, "{summary:?}");
    mean(errors).unwrap()
}

#[test]
fn a_depth_camera_alone_explores_a_room_with_an_honest_sigma() {
    let runs = (0..3).map(|seed| explore_room(&format!("sim.preset=depth_camera seed={seed}")));
    let nees = mean(runs).unwrap();
    assert!((0.1..6.0).contains(&nees), "{nees}");
}

#[test]
fn a_front_and_a_slower_rear_lidar_explore_it_too() {
    let nees = explore_room(TWO_LIDARS);
    assert!(nees < 6.0, "{nees}");
}

#[test]
#[ignore = "reads ../shared"]
fn a_depth_camera_alone_explores_real_buildings() {
    for map in ["my_map", "depot"] {
        let (world, folder) = (shared(&format!("data/maps/{map}.yaml")), tempfile::tempdir().unwrap());
        let mut simulation = begin(world.to_str().unwrap(), "sim.preset=depth_camera");
        assert!(finish(&mut simulation).coverage.unwrap() > 0.95);
        save_run(folder.path(), &simulation.finish()).unwrap();
        let figures = scored("score_building.py", &[&world, folder.path(), "--range=4".as_ref()]);
        assert!(figures["nees"] < 6.0 && figures["walls_honest"] > 0.99, "{map}: {figures:?}");
    }
}

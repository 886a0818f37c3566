//! The filter with the `robot` profile, in closed loop, through whole buildings.

use std::collections::BTreeMap;

use siren_slam::internals::config::Setting;
use siren_slam::internals::run::Simulation;
use siren_slam::internals::study::Site;

use crate::slam_scene::nees;
use crate::support::shared;

/// Sightings of one landmark that are truly further apart than this are of different things.
const MISMATCH_M: f64 = 0.5;

#[track_caller]
fn assert_keeps_its_place(world: &str, has_imu: bool, most_rmse_m: f64) {
    let site = Site::load(world).unwrap();
    let settings = [
        ("profile", "robot"),
        ("slam.backend", "kalman"),
        ("planner", "pps1"),
        ("sim.imu", &has_imu.to_string()),
    ];
    let setup = site.setup(None, &settings.map(|(key, value)| Setting::new(key, value, "test"))).unwrap();
    let mut simulation = Simulation::new(site.world, setup);
    let (mut first_seen, mut distances, mut covariance) = (BTreeMap::new(), vec![], None);
    let mut truth = simulation.simulator().true_pose();
    while simulation.step().is_none() {
        let slam = &simulation.pipeline().slam;
        let estimate = slam.location().known().unwrap();
        // The covariance changes with each step of the filter, and stays between them.
        if covariance != Some(estimate.covariance) {
            covariance = Some(estimate.covariance);
            distances.push(nees(&estimate, truth.position));
            assert!(estimate.sigma() < 1.0, "{world}");
            for (id, place) in slam.sightings().iter().map(|used| (used.id, truth * used.offset)) {
                assert!(
                    (*first_seen.entry(id).or_insert(place) - place).norm() < MISMATCH_M,
                    "{world}: {place}"
                );
            }
        }
        truth = simulation.simulator().true_pose();
    }
    let summary = simulation.finish().outcome.summary;
    assert!(summary.path_m > 30.0 && summary.pose_rmse_m < Some(most_rmse_m), "{summary:?}");
    let within = distances.iter().filter(|&&squared| squared < 3.5 * 3.5).count();
    assert!(10 * within >= 9 * distances.len(), "{world}: {within} of {}", distances.len());
}

#[test]
fn in_generated_buildings_the_error_is_small_and_within_sigma() {
    assert_keeps_its_place("generated-1", true, 0.25);
    assert_keeps_its_place("generated-2", false, 0.4);
}

#[test]
#[ignore = "reads ../shared"]
fn in_real_buildings_the_error_is_small_and_within_sigma() {
    let runs = [
        ("my_map", false, 0.1),
        ("depot", true, 0.3),
        ("warehouse", true, 0.5),
        ("warehouse", false, 0.8),
        ("willow-2010-02-18-0.10", true, 0.5),
    ];
    for (name, has_imu, most_rmse_m) in runs {
        assert_keeps_its_place(
            shared(&format!("data/maps/{name}.yaml")).to_str().unwrap(),
            has_imu,
            most_rmse_m,
        );
    }
}

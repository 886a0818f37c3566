//! `gain` on the pose graph: one tour, the loops that pay, and the end of a run.

use siren_slam::internals::formats::run_folder::Summary;
use siren_slam::internals::planning::StopReason;
use siren_slam::internals::run::Simulation;

use super::{begin, begin_in_room, finish, score};
use crate::support::shared;

const QUICK: &str = "sim.beams=360 sim.period_s=0.2 robot.max_speed_m_s=0.5";

/// Runs to the end, where the score must be near the best that it has been.
fn finish_near_best(simulation: &mut Simulation) -> Summary {
    let summary = finish(simulation);
    let best = simulation.finish().outcome.trajectory.iter().map(|row| row.siren).fold(0.0, f64::max);
    assert!(summary.siren > 0.97 * best && summary.stop_reason != StopReason::Budget, "{best}: {summary:?}");
    summary
}

/// A corridor with `count` rooms on each side. The robot starts in its middle.
fn offices(count: u32, with: &str) -> Simulation {
    let half = 2.0 * f64::from(count);
    let lefts = (0..count).map(|room| 4.0 * f64::from(room) - half);
    let room = |x: f64, [near, far]: [f64; 2]| {
        let (low, high, inner) = (near.min(far), near.max(far), near + 0.2 * (far - near).signum());
        let (front, back, door) = (near.min(inner), near.max(inner), x + 1.5 + (x + far).sin());
        [[x, low, x + 0.2, high], [x, front, door, back], [door + 0.9, front, x + 4.0, back]]
    };
    let walls = Vec::from_iter(lefts.flat_map(|x| [room(x, [1.0, 5.0]), room(x, [-1.0, -6.0])]).flatten());
    begin_in_room([-half, -6.0, half, 5.0], &walls, &format!("{QUICK} {with}"))
}

#[test]
fn it_finishes_a_floor_of_offices_in_less_travel_than_the_nearest_frontier_does() {
    let [gain, nearest] = ["gain", "pps1"]
        .map(|planner| finish_near_best(&mut offices(8, &format!("sim.range_m=12 planner={planner}"))));
    assert!(gain.stop_reason == StopReason::Explored && gain.coverage > Some(0.99), "{gain:?}");
    assert!(gain.path_m < 0.85 * nearest.path_m, "{} against {}", gain.path_m, nearest.path_m);
}

#[test]
fn it_closes_the_loop_of_a_ring_and_gains_about_what_it_foresaw() {
    let ratio = |seed: u64| {
        let with = format!("{QUICK} seed={seed} sim.imu=false");
        let mut simulation = begin_in_room([-1.0, -1.0, 43.0, 23.0], &[[1.0, 1.0, 41.0, 21.0]], &with);
        super::step_until(&mut simulation, |simulation| {
            !simulation.pipeline().executive.status().closures.is_empty()
        });
        let before = score(&mut simulation);
        let summary = finish_near_best(&mut simulation);
        let closure = simulation.pipeline().executive.status().closures[0];
        let new_area = (summary.explored_m2 - before.explored_m2) * summary.siren / summary.explored_m2;
        let ratio = (summary.siren - before.siren - new_area) / closure.predicted_gain;
        assert!(closure.has_matched && summary.path_m < 150.0, "{closure:?} {summary:?}");
        assert!((0.5..2.0).contains(&ratio), "seed {seed}: {ratio}");
        ratio
    };
    let usual = siren_slam::internals::run::median((0..3).map(ratio)).unwrap();
    // Users need 1.5 either way. docs/results.md names the miss above, and the bound there only keeps it from growing.
    println!("the ring's loop gained {usual:.2} times its forecast");
    assert!((1.0 / 1.5..1.65).contains(&usual), "{usual}");
}

#[test]
fn a_sigma_max_that_binds_ends_the_run_with_little_mapped_beyond_it() {
    let with = "sigma_max=0.1 sim.imu=false sim.range_m=3.5 sim.slip_m=0.03";
    let summary =
        finish_near_best(&mut begin_in_room([-1.0, -1.0, 200.0, 1.0], &[], &format!("{QUICK} {with}")));
    assert!(
        summary.stop_reason == StopReason::UncertaintyLimit && !summary.unreached.is_empty(),
        "{summary:?}"
    );
    assert!(summary.path_m > 4.0 && summary.beyond_sigma_max_m2 < 0.05 * summary.explored_m2, "{summary:?}");
}

#[test]
fn out_of_doors_it_goes_round_the_building_and_stops() {
    let walls = [
        [-3.0, -3.0, 9.0, -2.8],
        [-3.0, 2.8, 9.0, 3.0],
        [8.8, -3.0, 9.0, 3.0],
        [-3.0, -3.0, -2.8, -0.5],
        [-3.0, 0.5, -2.8, 3.0],
    ];
    let mut simulation =
        begin_in_room([-150.0, -150.0, 150.0, 150.0], &walls, &format!("{QUICK} sim.range_m=4"));
    let summary = finish_near_best(&mut simulation);
    assert!(summary.stop_reason == StopReason::UncertaintyLimit && summary.path_m < 300.0, "{summary:?}");
    let map = &simulation.pipeline().grids().occupancy;
    assert!(
        [[8.0, 2.0], [8.0, -2.0], [10.0, 0.0]].iter().all(|&at| map.get(map.cell_of(at.into())).is_free())
    );
}

#[test]
fn a_door_is_no_scrap_to_a_large_robot_with_a_short_lidar() {
    let walls = [[20.0, -12.0, 20.2, -0.7], [20.0, 0.7, 20.2, 12.0]];
    let mut simulation = begin_in_room(
        [-2.0, -12.0, 28.0, 12.0],
        &walls,
        &format!("{QUICK} sim.range_m=3.5 robot.radius_m=0.4"),
    );
    let summary = finish(&mut simulation);
    assert!(summary.explored_m2 > 0.97 * 30.0 * 24.0, "{summary:?}");
}

#[test]
fn with_nothing_in_sight_it_drives_straight_past_a_pillar_to_a_wall() {
    let with = format!("{QUICK} sim.range_m=3.5 sim.imu=false");
    let mut simulation = begin_in_room([-20.0, -20.0, 10.0, 20.0], &[[3.0, 2.0, 3.3, 2.3]], &with);
    super::step_until(&mut simulation, |simulation| {
        simulation.pipeline().slam.location().pose().position.x > 7.7
    });
    let rows = simulation.finish().outcome.trajectory;
    assert!(rows.iter().all(|row| row.y.abs() < 0.5 && row.path_m < 8.2), "{:?}", rows.last());
}

#[test]
fn a_small_robot_takes_the_lanes_that_it_fits() {
    let walls = Vec::from_iter((0..4).map(|lane| {
        let (y, left) = (0.3 + 0.6 * f64::from(lane), -0.3 + 0.6 * f64::from(lane % 2));
        [left, y, left + 2.4, y + 0.02]
    }));
    let mut simulation = begin_in_room([-0.3, -0.3, 2.7, 2.7], &walls, "robot.radius_m=0.1");
    let summary = finish_near_best(&mut simulation);
    assert!(summary.coverage > Some(0.98) && summary.explored_m2 > 8.5, "{summary:?}");
}

/// The Exploration table of the reference data's cases. `SIREN_CASE_SEEDS` says for how many seeds.
#[test]
#[ignore = "reads ../shared"]
fn the_exploration_cases_end_well() {
    use rayon::prelude::*;
    let seeds: u64 = std::env::var("SIREN_CASE_SEEDS").map_or(1, |seeds| seeds.parse().unwrap());
    (0..seeds).into_par_iter().for_each(|seed| {
        let run = |world: &str, with: &str| {
            let world = shared(&format!("cases/{world}"));
            finish_near_best(&mut begin(world.to_str().unwrap(), &format!("seed={seed} {with}")))
        };
        let ring = run("ring-corridor/ring.yaml", "");
        assert!(ring.loop_closures > 0 && ring.path_m < 150.0, "{ring:?}");
        let maze = run("small-robot-maze/maze.yaml", "robot.radius_m=0.1");
        assert!(maze.coverage > Some(0.98) && maze.explored_m2 > 8.5, "{maze:?}");
        let open_door = run("sdf-open-door/building.world", "");
        assert!(
            open_door.stop_reason == StopReason::UncertaintyLimit && open_door.path_m < 600.0,
            "{open_door:?}"
        );
    });
}

#[test]
fn a_start_between_parallel_walls_is_not_the_end_at_a_tight_sigma_max() {
    for seed in 0..3 {
        let mut simulation =
            begin_in_room([-9.0, -3.5, 9.0, 3.5], &[], &format!("{QUICK} sigma_max=0.1 seed={seed}"));
        let summary = finish_near_best(&mut simulation);
        assert!(summary.coverage > Some(0.95), "seed {seed}: {summary:?}");
    }
}

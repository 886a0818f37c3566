//! A robot that is carried while it explores.

use siren_slam::internals::geometry::Pose;
use siren_slam::internals::planning::StopReason;
use siren_slam::internals::run::Simulation;

use super::{begin_in_room, finish, score, step_until};

const BLOCKS: [[f64; 4]; 4] =
    [[2.5, 1.5, 5.0, 2.5], [-1.5, 4.5, 1.0, 5.5], [7.7, -1.5, 8.5, 0.9], [3.5, -1.5, 4.1, -0.9]];

fn after_two_metres(room: [f64; 4], walls: &[[f64; 4]]) -> Simulation {
    let mut simulation = begin_in_room(room, walls, "planner=pps2 sim.beams=180 sim.period_s=0.2");
    step_until(&mut simulation, |simulation| simulation.pipeline().executive.status().distance_m > 2.0);
    simulation
}

#[test]
fn it_roams_until_it_knows_the_place_and_then_finishes_the_map() {
    let mut simulation = after_two_metres([-1.5, -1.5, 8.5, 5.5], &BLOCKS);
    simulation.simulator().carry_to(Pose::new(7.0, 4.5, 2.5));
    let summary = finish(&mut simulation);
    assert!(simulation.take_notices().iter().any(|notice| notice.contains("found again at")));
    assert!(summary.stop_reason == StopReason::Explored && summary.wall_error_m < Some(0.06), "{summary:?}");
    assert!((62.0..70.0).contains(&summary.explored_m2), "{summary:?}");
}

#[test]
fn with_no_way_back_to_its_map_it_gives_up_and_has_drawn_nothing_more() {
    let walls = [&BLOCKS[..], &[[8.5, -1.5, 8.7, 5.5], [8.7, 1.5, 12.0, 5.5]]].concat();
    let mut simulation = after_two_metres([-1.5, -1.5, 12.0, 5.5], &walls);
    let before = score(&mut simulation).explored_m2;
    simulation.simulator().carry_to(Pose::new(10.0, 0.0, 1.0));
    let summary = finish(&mut simulation);
    assert!(summary.stop_reason == StopReason::Lost && summary.explored_m2 < before + 0.1, "{summary:?}");
}

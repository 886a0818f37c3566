//! Situations that have stranded other explorers, each with the default planner and the nearest-frontier one.

use siren_slam::internals::geometry::Point;
use siren_slam::internals::planning::{DriverNews, StopReason};
use siren_slam::internals::run::Simulation;
use siren_slam::internals::sim::Solid;

use super::{begin_in_room, finish, step_until};

const PLANNERS: [&str; 2] = ["planner=gain gain.effort=10", "planner=pps1"];

/// Two rooms, with a door of some width at x = 7.
fn two_rooms(door_m: f64, with: &str) -> Simulation {
    let walls = [[7.0, -3.0, 7.2, -door_m / 2.0], [7.0, door_m / 2.0, 7.2, 3.0]];
    begin_in_room([-2.0, -3.0, 15.0, 3.0], &walls, with)
}

fn x(simulation: &mut Simulation) -> f64 {
    simulation.simulator().true_pose().position.x
}

fn assert_sees_all(simulation: &mut Simulation) {
    let summary = finish(simulation);
    assert!(summary.coverage.unwrap() > 0.98, "{summary:?}");
}

#[test]
fn a_ring_of_frontier_round_the_robot_makes_it_move() {
    for planner in PLANNERS {
        assert_sees_all(&mut begin_in_room([-8.0, -8.0, 8.0, 8.0], &[], planner));
    }
}

#[test]
fn a_narrow_field_of_view_finishes_the_rooms() {
    for planner in PLANNERS {
        assert_sees_all(&mut two_rooms(1.0, &format!("{planner} sim.field_of_view_rad=1.571 sim.beams=180")));
    }
}

#[test]
fn the_robot_fits_through_a_door_of_70_cm() {
    for (planner, seed) in PLANNERS.into_iter().flat_map(|planner| (0..3).map(move |seed| (planner, seed))) {
        assert_sees_all(&mut two_rooms(0.7, &format!("{planner} seed={seed}")));
    }
}

#[test]
fn what_lies_behind_a_slit_is_listed_as_unreached() {
    for planner in PLANNERS {
        let summary = finish(&mut two_rooms(0.36, &format!("{planner} sim.range_m=7")));
        assert_eq!(summary.stop_reason, StopReason::Unreachable, "{summary:?}");
        assert!(
            !summary.unreached.is_empty() && summary.unreached.iter().all(|[x, _]| *x > 7.0),
            "{summary:?}"
        );
    }
}

#[test]
fn a_failed_first_try_at_each_goal_is_followed_by_another() {
    for planner in PLANNERS {
        let (mut simulation, mut failed) = (two_rooms(1.0, planner), Vec::<Point>::new());
        while simulation.step().is_none() {
            let goal = simulation.pipeline().executive.status().goal;
            if let Some(goal) = goal.filter(|goal| failed.iter().all(|old| (old - goal).norm() > 1.0)) {
                failed.push(goal);
                simulation.pipeline().executive.note_driver(DriverNews::GaveUp);
            }
        }
        assert!(failed.len() > 1);
        assert_sees_all(&mut simulation);
    }
}

#[test]
fn a_robot_whose_wheels_never_turn_gives_up_and_says_so() {
    for planner in PLANNERS {
        let mut simulation = two_rooms(1.0, planner);
        let reason = (0..20_000).find_map(|_| simulation.step_with(|_, _| Default::default()));
        assert_eq!(reason, Some(StopReason::Unreachable), "{planner}");
    }
}

#[test]
fn a_door_that_shuts_for_20_seconds_is_tried_again() {
    for planner in PLANNERS {
        let mut simulation = two_rooms(1.0, planner);
        step_until(&mut simulation, |simulation| x(simulation) > 6.0);
        let door = simulation.simulator().add_obstacle(Solid::wall([7.0, -0.5, 7.2, 0.5]));
        let opens = simulation.simulator().time() + 20.0;
        step_until(&mut simulation, |simulation| simulation.simulator().time() > opens);
        simulation.simulator().remove_obstacle(door);
        assert_sees_all(&mut simulation);
    }
}

#[test]
fn someone_who_steps_into_the_path_is_not_hit() {
    for planner in PLANNERS {
        let mut simulation = two_rooms(1.0, planner);
        step_until(&mut simulation, |simulation| {
            x(simulation) > 2.0 && simulation.simulator().velocity().linear > 0.25
        });
        let ahead = simulation.simulator().true_pose() * Point::new(0.6, 0.0);
        simulation.simulator().add_obstacle(Solid::post(ahead, 0.2, 0.0));
        assert_sees_all(&mut simulation);
    }
}
